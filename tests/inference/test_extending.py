"""A new index and a new target, built outside the core. The contributor's page prints both."""

import numpy as np
import pytest

import cci_toolkit as cci
from cci_toolkit.algebra.kinds import Kind
from cci_toolkit.algebra.rank_weights import RankWeight
from cci_toolkit.algebra.targets import Target
from cci_toolkit.analyses.indices import index_and_mean, ratio
from cci_toolkit.fitting.joint import rank_population
from cci_toolkit.inference.infer import infer
from tests.discrete import MASS, TABLE, derivative, exact_fit, standard_error, stratified

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")


class Cosine(RankWeight):
    def h(self, rank):
        return -np.cos(np.pi * rank) / 2

    def integral(self, rank):
        return -np.sin(np.pi * rank) / (2 * np.pi)


class CosineIndex(Kind):
    rank_weight = Cosine()


def lottery(fit, chances):
    """The index and mean if a lottery gave everyone level e with probability ``chances[e]``."""
    study, repeat = fit.study, fit.repeats[0]
    design, level = study.sample.design, study.exposure
    weight = np.take(chances, level) / repeat.propensity[np.arange(fit.n), level]
    assigned = {e: np.full(fit.n, chance) for e, chance in enumerate(chances)}
    target = Target(level, weight / design.mean(weight), assigned)
    people = rank_population(study.sample, target, repeat.outcome, fit.models["rank"], repeat.folds)
    kind = Kind("standard")
    both = index_and_mean(ratio, people.moments(kind), design, kind, "the lottery")
    return infer(both, design).table


def index_by_bands(mass, integral):
    people, ill = (np.bincount(TABLE["income"], mass * y)[1:] for y in (1, TABLE["ill"]))
    edges = np.r_[0, people.cumsum()] / people.sum()
    return ill @ (np.diff(integral(edges)) / np.diff(edges)) / ill.sum()


def assert_right(row, function):
    assert row["estimate"] == pytest.approx(function(MASS), abs=1e-9)
    assert row["std_error"] == pytest.approx(standard_error(derivative(function)), rel=1e-6)


def test_a_new_index():
    result = cci.doubly_robust(exact_fit(), kind=CosineIndex("standard"))
    to_mid = {"low": "mid", "high": "mid"}
    assert_right(
        result.indices.loc["mid"],
        lambda mass: index_by_bands(
            stratified(TABLE, mass, to_mid), lambda p: -np.sin(np.pi * p) / np.pi
        ),
    )


def test_a_new_target():
    chances = {"low": 0.2, "mid": 0.5, "high": 0.3}

    def truth(mass):
        parts = [q * stratified(TABLE, mass, dict.fromkeys(chances, e)) for e, q in chances.items()]
        return index_by_bands(sum(parts), lambda p: p * p - p)

    assert_right(lottery(exact_fit(), list(chances.values())).iloc[0], truth)

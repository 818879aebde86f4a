"""Estimates and influence values against the functional itself, on discrete data."""

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from tests.conftest import slow_index
from tests.discrete import COLUMNS, LEVELS, SATURATED, TABLE, derivative, exact_fit, stratified

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
SCALES = {
    "standard": lambda mean: 1,
    "generalized": lambda mean: mean,
    "erreygers": lambda mean: 4 * mean,
    "wagstaff": lambda mean: 1 / (1 - mean),
}


def functional(mass, moves, kind="standard"):
    mass = stratified(TABLE, mass, moves)
    return slow_index(TABLE["ill"], TABLE["income"], mass) * SCALES[kind](mass @ TABLE["ill"])


@pytest.fixture(scope="module")
def exact():
    return exact_fit()


@pytest.mark.parametrize("kind", SCALES)
@pytest.mark.parametrize("estimator", [cci.doubly_robust, cci.one_step])
def test_influence_is_the_numerical_derivative(exact, kind, estimator):
    result = estimator(exact, kind=kind)
    for level in LEVELS:
        moves = dict.fromkeys(LEVELS, level)
        slopes = derivative(lambda mass, moves=moves: functional(mass, moves, kind))
        np.testing.assert_allclose(result.influence[level], slopes, atol=1e-6)


@pytest.mark.parametrize("kind", SCALES)
@pytest.mark.parametrize(
    "moves", [{"low": "mid"}, {"low": "mid", "mid": "high"}, {"low": "high", "high": "low"}]
)
def test_policy_and_its_influence_are_exact(exact, moves, kind):
    result = cci.policy_effect(exact, moves, kind=kind)
    for row, policy in [("observed", {}), ("policy", moves)]:
        value = functional(TABLE["probability"].to_numpy(), policy, kind)
        assert result.indices.loc[row, "estimate"] == pytest.approx(value, abs=1e-9)
        slopes = derivative(lambda mass, policy=policy: functional(mass, policy, kind))
        np.testing.assert_allclose(result.influence[row], slopes, atol=1e-6)


def test_naive_influence_is_the_numerical_derivative(exact):
    member = (TABLE["education"] == "mid").to_numpy()
    slopes = derivative(lambda mass: slow_index(TABLE["ill"], TABLE["income"], mass * member))
    np.testing.assert_allclose(cci.naive(exact).influence["mid"], slopes, atol=1e-6)


@pytest.mark.parametrize(("learners", "tolerance"), [(SATURATED, 1e-9), ({}, 1e-4)])
def test_one_categorical_covariate_gives_exact_stratification(learners, tolerance):
    data = cci.simulation.simulate_town(1500, rng=0)
    data["background"] = data["background"].astype(str) + np.tile([" a", " b"], 750)
    fit = cci.fit_nuisances(data, **COLUMNS, covariates=["background"], **learners)
    result = cci.doubly_robust(fit)
    for level in LEVELS:
        mass = stratified(data, np.full(1500, 1 / 1500), dict.fromkeys(LEVELS, level))
        expected = slow_index(data["ill"], data["income"], mass)
        assert result.indices.loc[level, "estimate"] == pytest.approx(expected, abs=tolerance)
        assert result.means.loc[level, "estimate"] == pytest.approx(
            mass @ data["ill"], abs=tolerance
        )


def test_standard_errors_come_from_the_influence_values(fit):
    result = cci.one_step(fit)
    pd.testing.assert_frame_equal(cci.eif_variance(fit), result.influence.cov() / fit.n)
    difference = result.influence["high"] - result.influence["low"]
    assert result.contrasts.loc["high", "std_error"] == pytest.approx(difference.sem())


def test_the_four_estimators_follow_their_formulas(fit):
    plug, robust = cci.plugin(fit), cci.doubly_robust(fit)
    big_b, big_a = (
        plug.means["estimate"],
        plug.means["estimate"] * (plug.indices["estimate"] + 1) / 2,
    )
    b = robust.means["estimate"] - big_b
    a = robust.means["estimate"] * (robust.indices["estimate"] + 1) / 2 - big_a
    table = cci.compare(fit).loc["index"]
    one_step = big_a / big_b + a / big_b - big_a * b / big_b**2
    np.testing.assert_allclose(table["one_step"], 2 * one_step - 1)
    np.testing.assert_allclose(
        table["estimating_equation"], 2 * (2 * big_a + a) / (2 * big_b + b) - 1
    )
    assert "half" in repr(cci.estimating_equation(fit))

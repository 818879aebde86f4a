"""A new statistic, index and study design, built outside the core, for the contributor's page."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from cci_toolkit.algebra.kinds import Kind
from cci_toolkit.algebra.rank_weights import RankWeight
from cci_toolkit.algebra.targets import Target
from cci_toolkit.causal.adjustment import adjust
from cci_toolkit.descriptive.index import Index
from cci_toolkit.descriptive.observed import observe
from cci_toolkit.fitting.population import rank_population
from cci_toolkit.inference.analysis import StudyDesign, analyse
from cci_toolkit.inference.linearized import Linearized
from cci_toolkit.inference.record import Method, Quantity, Statistic
from cci_toolkit.inputs.sample import Names
from tests.conftest import DESIGN
from tests.discrete import MASS, TABLE, derivative, exact_fit, standard_error, stratified

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")


class RankCorrelation(Statistic):
    """The correlation of the outcome with the income rank: C over the root of var(Y)·V."""

    title = "rank correlation"

    def estimate(self, population):
        design = population.sample.design
        # The slope index's moments are C, the mean B, and V, the variance of the rank.
        moments = Linearized.of_moments(population.moments(Kind("slope")), design)
        square = Linearized.of_moments(population.averages(lambda y: [y**2]), design)

        def correlation(c, b, v, mean_square):
            return c / np.sqrt((mean_square - b**2) * v)

        return {self.title: Linearized.stack([moments, square]).map(correlation)}

    def reading(self, record):
        return [f"Below 0, {record.names.outcome} falls as income rises."]


def rank_correlation(data, *, outcome, income, among=None, by=None, **survey):
    study = observe(data, Names.of(outcome, income, **survey), among=among, by=by)
    return analyse(study, RankCorrelation())


def counterfactual_correlation(fit, *, among=None):
    return analyse(adjust(fit, among=among), RankCorrelation())


class Cosine(RankWeight):
    def h(self, rank):
        return -np.cos(np.pi * rank) / 2

    def integral(self, rank):
        return -np.sin(np.pi * rank) / (2 * np.pi)


class CosineIndex(Kind):
    rank_weight = Cosine()


class ByLottery(Method):
    estimator = "doubly robust"

    def estimand(self, record, subject):
        return f"We estimated the {subject} that a lottery for {record.names.exposure} would give."


@dataclass(frozen=True, kw_only=True)
class Lottery(StudyDesign):
    """One population, in which everyone gets level e with probability ``chances[e]``."""

    fit: cci.Nuisances
    chances: list

    def population(self, label, split):
        fit, fitted = self.fit, self.fit.repeats[split]
        level = fit.study.exposure
        weight = np.take(self.chances, level) / fitted.propensity[np.arange(fit.n), level]
        assigned = {e: np.full(fit.n, chance) for e, chance in enumerate(self.chances)}
        target = Target(level, weight / self.sample.design.mean(weight), assigned)
        return rank_population(
            self.sample, target, fitted.outcome, fit.models["rank"], fitted.folds
        )


def lottery(fit, chances, statistic):
    study = Lottery(sample=fit.study.sample, method=ByLottery(), fit=fit, chances=chances)
    return analyse(study, statistic)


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


def test_a_new_index_is_written_up_under_its_own_name(nhefs):
    columns = {"outcome": "died", "income": "income"}
    own = cci.concentration_index(nhefs, **columns, kind=CosineIndex("standard"))
    for text in (repr(own), cci.methods_paragraph(own), str(cci.results_table({"a": own}).index)):
        assert "cosine index" in text.lower()
        assert "concentration index of" not in text.lower()
    with pytest.raises(ValueError, match="kinds of index"):
        cci.difference(own, cci.concentration_index(nhefs, **columns))


def correlation_of(y, income, mass):
    rank = (np.sign(income[:, None] - income) + 1) / 2 @ mass / mass.sum()
    covariance = np.cov(y, rank, aweights=mass)
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


def correlation_in_table(mass):
    return correlation_of(TABLE["ill"].to_numpy(), TABLE["income"].to_numpy(), mass)


def test_a_new_design_serves_any_statistic():
    chances = {"low": 0.2, "mid": 0.5, "high": 0.3}

    def law(mass):
        return sum(
            q * stratified(TABLE, mass, dict.fromkeys(chances, e)) for e, q in chances.items()
        )

    index = lottery(exact_fit(), list(chances.values()), Index(Kind("standard")))
    assert_right(index.to_frame().iloc[0], lambda m: index_by_bands(law(m), lambda p: p * p - p))
    assert "that a lottery for education would give" in cci.methods_paragraph(index)
    other = lottery(exact_fit(), list(chances.values()), RankCorrelation())
    assert_right(other.to_frame().iloc[0], lambda mass: correlation_in_table(law(mass)))


def test_a_new_statistic_has_a_counterfactual_version():
    result = counterfactual_correlation(exact_fit())
    rows = result.to_frame().set_index(["quantity", "term"])

    def at(level, mass):
        return correlation_in_table(
            stratified(TABLE, mass, dict.fromkeys(exact_fit().levels, level))
        )

    assert_right(rows.loc["rank correlation", "mid"], lambda mass: at("mid", mass))
    assert_right(rows.loc["contrast", "high"], lambda mass: at("high", mass) - at("low", mass))
    assert "rank correlation of ill by income that would be seen" in cci.methods_paragraph(result)
    assert cci.equality_test(result).df == 2


def correlate(data, **options):
    return rank_correlation(data, outcome="died", income="income", **DESIGN, **options)


def test_a_new_statistic_gets_subgroups_and_survey_errors(survey):
    """The errors are those of each cluster's derivative, by the formula for strata."""
    women = survey.query("female == 1")
    y, income, weight = (women[name].to_numpy(float) for name in ("died", "income", "w"))
    slopes = pd.Series(0.0, pd.MultiIndex.from_product([range(10), range(4)]))
    for stratum, psu in slopes.index:
        step = 1e-5 * weight * ((women["stratum"] == stratum) & (women["psu"] == psu)).to_numpy()
        up, down = (correlation_of(y, income, weight + sign * step) for sign in (1, -1))
        slopes[stratum, psu] = (up - down) / 2e-5
    [row] = correlate(survey, among={"female": 1}).to_frame().itertuples()
    assert row.estimate == pytest.approx(correlation_of(y, income, weight))
    assert row.std_error == pytest.approx(
        np.sqrt(4 * slopes.groupby(level=0).var().sum()), rel=1e-6
    )


def test_a_new_statistic_is_subtracted_pooled_tabled_and_described(survey):
    men, women = (correlate(survey, among={"female": value}) for value in (0, 1))
    gap, by_sex = cci.difference(women, men), correlate(survey, by="female")
    numbers = ["estimate", "std_error", "ci_low", "ci_high"]
    np.testing.assert_allclose(gap.to_frame()[numbers], by_sex.to_frame()[numbers].tail(1))

    copies = [
        correlate(survey.assign(income=survey["income"].mask(survey.index < 99, x)))
        for x in (13, 20)
    ]
    pooled, each = cci.pool(copies), pd.concat([copy.to_frame() for copy in copies])
    variance = (each["std_error"] ** 2).mean() + 1.5 * each["estimate"].var()
    assert pooled.to_frame()["std_error"][0] == pytest.approx(np.sqrt(variance))

    table = cci.results_table({"Women": women, "Gap": gap, "Pooled": pooled, "Sexes": by_sex})
    assert list(table.index.unique("quantity")) == [
        "Rank correlation",
        "Difference in the rank correlation",
        "Contrast in the rank correlation",
    ]
    assert "Below 0, died falls as income rises." in table.attrs["notes"]
    text = cci.methods_paragraph(pickle.loads(pickle.dumps(women)))
    assert text.startswith("We estimated the rank correlation of died by income among those with")
    assert "clusters (psu)" in text and repr(women).startswith("Rank correlation of died")
    with pytest.raises(ValueError, match="one type"):
        cci.difference(women, cci.concentration_index(survey, outcome="died", income="income"))


class TwoMoments(Statistic):
    title = "pair of moments"

    def estimate(self, population):
        moments = population.averages(lambda y: [y, y**2])
        mean, square = Linearized.of_moments(moments, population.sample.design)
        return {"mean": mean, "square": square}


class Spread(TwoMoments):
    def derive(self, value):
        return {"sd": np.sqrt(value["square"] - value["mean"] ** 2)}

    def quantities(self, record):
        return [
            Quantity("sd", "standard deviation", null=None),
            Quantity("mean", "mean", null=None),
        ]


def test_each_of_several_quantities_gets_its_contrasts(nhefs):
    study = observe(nhefs, Names.of("age", "income"), by="female")
    frame = analyse(study, Spread()).to_frame().set_index("quantity")["estimate"]
    by_sex = nhefs.groupby("female")["age"]
    assert frame["contrast"] == pytest.approx(by_sex.std(ddof=0).diff()[1])
    assert frame["mean contrast"] == pytest.approx(by_sex.mean().diff()[1])
    with pytest.raises(ValueError, match="estimates 'mean', 'square', but reports none"):
        analyse(study, TwoMoments())

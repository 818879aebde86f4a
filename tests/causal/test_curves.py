"""Curves, and inference about several quantities at once."""

import numpy as np
import pytest
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

import cci_toolkit as cci
from benchmarks import designs
from cci_toolkit.inference.simultaneous import simultaneous_value
from tests.conftest import DESIGN, fit_nhefs

GRID = np.arange(101) / 100


def slow_curve(data, weight):
    people, deaths = (np.bincount(data["income"], weight * y).cumsum() for y in (1, data["died"]))
    return np.interp(GRID, people / people[-1], deaths / deaths[-1])


def test_observed_curves_join_the_band_totals(survey):
    curve = cci.concentration_curve(survey, outcome="died", income="income", **DESIGN)
    np.testing.assert_allclose(curve.table["estimate"], slow_curve(survey, survey["w"]), atol=1e-12)
    table = cci.observed_curves(fit_nhefs(survey, **DESIGN)).table
    expected = slow_curve(survey, survey["w"] * (survey["education"] == "mid"))
    np.testing.assert_allclose(table.loc["mid", "estimate"], expected, atol=1e-12)
    assert (table["band_low"] <= table["ci_low"]).all()
    assert (table["band_high"] >= table["ci_high"]).all()


def test_observed_standard_errors_match_the_bootstrap(nhefs):
    curve = cci.concentration_curve(nhefs, outcome="died", income="income").table["std_error"]
    rng = np.random.default_rng(0)
    draws = [slow_curve(nhefs, rng.exponential(size=len(nhefs))) for _ in range(600)]
    np.testing.assert_allclose(curve.iloc[10:100:20], np.std(draws, axis=0)[10:100:20], rtol=0.1)


@pytest.mark.parametrize(
    "options", [{}, DESIGN, {"repeats": 2}, {"rank_learner": DecisionTreeRegressor(max_depth=3)}]
)
def test_the_area_agrees_with_the_index(survey, options):
    fit = fit_nhefs(survey, **options)
    pairs = [(cci.counterfactual_curves, cci.doubly_robust), (cci.observed_curves, cci.naive)]
    for curves, estimator in pairs:
        np.testing.assert_allclose(
            curves(fit).indices, estimator(fit).indices["estimate"], atol=1e-3
        )


@pytest.mark.slow
def test_counterfactual_curves_find_the_truth_where_observed_ones_do_not():
    data = designs.multiplicative(30_000, np.random.default_rng(0)).frame()
    fit = cci.fit_nuisances(data, **designs.COLUMNS, rng=0)
    truth = designs.true_curves(designs.multiplicative, 500_000).ravel()
    for curves, holds in [(cci.counterfactual_curves, True), (cci.observed_curves, False)]:
        table = curves(fit, level=0.999).table
        assert ((table["band_low"] <= truth) & (truth <= table["band_high"])).all() == holds


def test_the_simultaneous_value_is_sidaks_for_independent_estimates():
    value = simultaneous_value(np.diag([1.0, 4, 9]), np.array([1.0, 2, 3]), 0.95, np.inf)
    assert value == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / 3)) / 2), abs=0.02)


def test_simultaneous_intervals_have_their_joint_probability(fit):
    result = cci.doubly_robust(fit)
    table = cci.simultaneous_intervals(result)
    margin = (table["ci_high"] - table["estimate"]).to_numpy()
    differences = result.influence[["mid", "high"]].sub(result.influence["low"], axis=0)
    law = stats.multivariate_normal(cov=differences.cov() / fit.n)
    assert law.cdf(margin, lower_limit=-margin) == pytest.approx(0.95, abs=0.004)


def test_the_equality_test(survey):
    two = survey.query("education != 'mid'")
    for design in [{}, DESIGN]:
        result = cci.doubly_robust(fit_nhefs(two, **design))
        assert cci.equality_test(result).p_value == pytest.approx(
            result.contrasts["p_value"].item()
        )
    results = [
        cci.doubly_robust(fit_nhefs(survey, reference=x, **DESIGN), interval="normal")
        for x in ("low", "mid")
    ]
    first, second = map(cci.equality_test, results)
    assert first.statistic == pytest.approx(second.statistic)
    precision, index = np.linalg.inv(results[0].covariance), results[0].indices["estimate"]
    gaps = index - (precision @ index).sum() / precision.sum()
    assert first.p_value == pytest.approx(stats.f.sf(gaps @ precision @ gaps * 29 / 60, 2, 29))

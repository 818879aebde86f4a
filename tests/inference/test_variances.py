"""Every variance formula, against a numerical derivative or a formula written out."""

import numpy as np
import pytest
from scipy import stats

import cci_toolkit as cci
from cci_toolkit.inference.linearized import Linearized
from tests.conftest import DESIGN, fit_nhefs
from tests.discrete import LEVELS, MASS, TABLE, derivative, exact_fit, standard_error, stratified

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
ILL = TABLE["ill"].to_numpy()


def at(level, mass):
    return stratified(TABLE, mass, dict.fromkeys(LEVELS, level))


@pytest.mark.parametrize("estimator", [cci.doubly_robust, cci.one_step, cci.estimating_equation])
def test_means_and_their_contrasts(estimator):
    result = estimator(exact_fit())
    slopes = {e: derivative(lambda mass, e=e: at(e, mass) @ ILL) for e in LEVELS}
    np.testing.assert_allclose(
        result.means["std_error"], [standard_error(slopes[e]) for e in LEVELS], rtol=1e-6
    )
    expected = [standard_error(slopes[e] - slopes["low"]) for e in LEVELS[1:]]
    np.testing.assert_allclose(result.mean_contrasts["std_error"], expected, rtol=1e-6)


def test_naive_means(nhefs, fit):
    groups = nhefs.groupby("education", observed=True)["died"]
    expected = np.sqrt(groups.var(ddof=0) / groups.size() * fit.n / (fit.n - 1))
    np.testing.assert_allclose(cci.naive(fit).means["std_error"], expected)


def test_counterfactual_curves_in_a_trial_are_the_groups_own(survey):
    fit = fit_nhefs(survey, covariates=[], **DESIGN)
    found, expected = cci.counterfactual_curves(fit).table, cci.observed_curves(fit).table
    # Apart from the small shift that makes the area agree with the index.
    np.testing.assert_allclose(found["estimate"], expected["estimate"], atol=1e-3)
    np.testing.assert_allclose(found["std_error"], expected["std_error"], rtol=0.02, atol=1e-12)


def test_a_counterfactual_curve_within_a_band():
    """The slope is smoothed over a wide reach in so small a table, so the match is rough."""

    def height(mass):
        people, ill = (np.bincount(TABLE["income"], at("low", mass) * y).cumsum() for y in (1, ILL))
        return np.interp(0.5, people, ill / ill[-1])

    row = cci.counterfactual_curves(exact_fit()).table.loc[("low", 0.5)]
    assert row["estimate"] == pytest.approx(height(MASS), abs=1e-3)
    assert row["std_error"] == pytest.approx(standard_error(derivative(height)), rel=0.05)


def test_curves_add_the_spread_between_splits(nhefs):
    fit = fit_nhefs(nhefs, repeats=2)
    singles = [type(fit)(**vars(fit) | {"repeats": (r,)}) for r in fit.repeats]
    a, b = (cci.counterfactual_curves(single).table.loc[("high", 0.3)] for single in singles)
    expected = (a["std_error"] ** 2 + b["std_error"] ** 2) / 2 + (a - b)["estimate"] ** 2 / 4
    found = cci.counterfactual_curves(fit).table.loc[("high", 0.3), "std_error"]
    assert found**2 == pytest.approx(expected)


def test_sensitivity_limits():
    """The bound as a function of the table's masses, through ψ as well as σ² and ν²."""
    x, e = (TABLE[name].cat.codes.to_numpy() for name in ("background", "education"))
    cell, income = 3 * x + e, TABLE["income"].to_numpy()
    pairs = (ILL[:, None] - ILL) * np.sign(income[:, None] - income) / 4

    def bounds(mass):
        psi, indices = np.zeros(len(mass)), []
        for k, level in enumerate(LEVELS):
            law = at(level, mass)
            c, b = law @ pairs @ law, law @ ILL
            psi += (e == k) * 2 * (2 * pairs @ law / b - c * ILL / b**2)
            indices.append(2 * c / b)
        share = np.bincount(cell, mass)[cell]
        residual = psi - np.bincount(cell, mass * psi)[cell] / share
        sigma2, nu2 = (
            mass @ ((e != 1) * v**2) for v in (residual, np.bincount(x, mass)[x] / share)
        )
        return indices[2] - indices[0] + np.array([-1, 1]) * np.sqrt(sigma2 * nu2 * 0.3 * 0.4 / 0.6)

    strengths = {"outcome_r2": 0.3, "exposure_r2": 0.4}
    row = cci.sensitivity(exact_fit(), **strengths, interval="normal").bounds.loc["high"]
    np.testing.assert_allclose(row[["lower", "upper"]], bounds(MASS))
    margins = [row["lower"] - row["ci_low"], row["ci_high"] - row["upper"]]
    expected = stats.norm.ppf(0.975) * standard_error(derivative(bounds))
    np.testing.assert_allclose(margins, expected, rtol=1e-6)


def test_the_delta_method_carries_influence_and_the_spread_between_splits():
    pair = Linearized(np.array([3.0, 2.0]), np.array([[1.0, -1], [2, -2]]), np.diag([4.0, 16]))
    ratio = pair.map(lambda a, b: a / b)
    assert ratio.estimate == pytest.approx([1.5])
    np.testing.assert_allclose(ratio.influence, [[-1, 1]])
    np.testing.assert_allclose(ratio.between_splits, [[4 / 4 + 16 * 9 / 16]])
    np.testing.assert_allclose((pair[:1] - pair[1:]).between_splits, [[20]])

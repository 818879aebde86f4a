"""The paper's recipe against slow, explicit versions of it."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import norm

import cci_toolkit as cci
from cci_toolkit.fitting.probit import mean_comparison, pairwise_probit
from cci_toolkit.simulation import SCENARIOS, fit_as_paper, simulate_paper

pytestmark = pytest.mark.filterwarnings("ignore:.*is negative")


def explicit_probit(x, income):
    """Every ordered pair twice, so that a tie counts half each way."""
    i, j = np.nonzero(~np.eye(len(x), dtype=bool))
    richer = np.r_[income[j] < income[i], income[j] <= income[i]].astype(float)
    return sm.Probit(richer, np.tile(x[i] - x[j], (2, 1))).fit(disp=0, tol=1e-12, maxiter=99).params


def draw(n, slope=1.0):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, 3))
    return x, x @ [slope, 0.5, -0.3] + rng.normal(size=n)


@pytest.mark.parametrize("slope", [0, 1, 12])
@pytest.mark.parametrize("ties", [False, True])
def test_pairwise_probit_equals_statsmodels(slope, ties):
    x, income = draw(300, slope)
    income = np.round(income) if ties else income
    beta, converged = pairwise_probit(x, income)
    assert converged
    np.testing.assert_allclose(beta, explicit_probit(x, income), atol=1e-6, rtol=0)


def test_row_blocks_do_not_matter(monkeypatch):
    x, income = draw(300)
    expected = pairwise_probit(x, income)[0]
    monkeypatch.setattr("cci_toolkit.fitting.thresholds._BLOCK", 1)
    x, income = np.repeat(x, 5, axis=0), np.repeat(income, 5)
    np.testing.assert_allclose(pairwise_probit(x, income)[0], expected, atol=1e-6)


def test_weights_act_as_copies_and_collinear_columns_do_no_harm():
    x, income = draw(120)
    copies = np.resize([1, 2, 3], 120)
    expected = x @ explicit_probit(np.repeat(x, copies, axis=0), np.repeat(income, copies))
    wide = np.column_stack([x, x[:, 0] - 2 * x[:, 1], np.zeros(120)])
    np.testing.assert_allclose(wide @ pairwise_probit(wide, income, copies)[0], expected, atol=1e-6)


def test_mean_comparison_equals_the_full_matrix():
    rng = np.random.default_rng(0)
    score, masses = np.r_[rng.normal(0, 5, 200), 1e6], rng.random((201, 2)) / 200
    expected = norm.cdf(score[:, None] - score) @ masses
    np.testing.assert_allclose(mean_comparison(score, masses), expected, atol=1e-7)


def test_separation_warns_and_stays_near_the_truth():
    data = simulate_paper(2000, rng=0, potential=True)
    data["income"] = 2 * data["x1"] + 1
    with pytest.warns(cci.CCIWarning, match="separate almost perfectly"):
        result = cci.one_step(fit_as_paper(data))
    truth = [cci.simulation.index_of(data[f"outcome_{k}"], data["income"]) for k in range(3)]
    np.testing.assert_allclose(result.indices["estimate"], truth, atol=0.005)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("scenario", "bands"), [("all_wrong", False), ("wrong_outcome", False), ("correct", True)]
)
@pytest.mark.slow
def test_estimates_match_explicit_pairs_and_a_logit_at_every_income(scenario, bands):
    data = simulate_paper(500, rng=0)
    if bands:
        data["income"] = np.round(data["income"] / 3)
    fit = fit_as_paper(data, scenario)
    result, y, x = cci.one_step(fit), data["outcome"], data[SCENARIOS[scenario]["rank"]].to_numpy()
    for level in range(3):
        here = (data["exposure"] == level).to_numpy()
        income, m = data["income"].to_numpy()[here], fit.outcome_regression[level].to_numpy()
        score = x @ explicit_probit(x[here], income)
        poorer = norm.cdf(score[:, None] - score)
        r, q = poorer.mean(axis=1), (1 - poorer) @ m / len(m)

        values, design = np.unique(income), sm.add_constant((x - x.mean(0)) / x.std(0))
        at_or_below = [
            sm.Logit(income <= t, design[here])
            .fit(disp=0, method="bfgs", maxiter=200, skip_hessian=True)
            .predict(design)
            for t in values[:-1]
        ]
        cdf = np.vstack([np.zeros(len(x)), *at_or_below, np.ones(len(x))])
        mid = ((cdf[1:] + cdf[:-1]) / 2)[np.searchsorted(values, income)]
        xi, h = np.zeros((2, len(x)))
        xi[here], h[here] = mid.mean(axis=1), (1 - mid) @ m / len(m)

        w, a, b = here / fit.propensity[level], np.mean(m * r), m.mean()
        phi_a = w * (y * xi - m * r) + m * r + w * (h - q) + q - 2 * a
        phi = 2 * phi_a / b - 2 * a * (w * (y - m) + m - b) / b**2
        assert cci.plugin(fit).indices.loc[level, "estimate"] == pytest.approx(
            2 * a / b - 1, abs=1e-6
        )
        row = result.indices.loc[level]
        assert row["estimate"] == pytest.approx(2 * a / b - 1 + phi.mean(), abs=0.002)
        assert row["std_error"] == pytest.approx(phi.sem(), rel=0.03)


@pytest.mark.slow
def test_cross_fitting_finds_the_truth():
    columns = {name: name for name in ("outcome", "income", "exposure")}
    data, options = simulate_paper(20_000, rng=0), {"identification": "independent", "rng": 0}
    fit = cci.fit_nuisances(data, **columns, covariates=["x1", "x2"], **options)
    for estimator in (cci.plugin, cci.one_step):
        table = cci.simulation.by_target(estimator(fit, level=0.999))
        assert cci.simulation.paper_truth().between(table["ci_low"], table["ci_high"]).all()
    whole = cci.fit_nuisances(data, **columns, covariates=["x1", "x2"], folds=1, **options)
    np.testing.assert_allclose(cci.eif_variance(fit), cci.eif_variance(whole), atol=5e-7)


@pytest.mark.parametrize(
    "call",
    [
        cci.counterfactual_curves,
        lambda fit: cci.policy_effect(fit, {}),
        lambda fit: cci.sensitivity(fit, outcome_r2=0, exposure_r2=0),
    ],
)
def test_extensions_ask_for_the_joint_identification(call):
    with pytest.raises(ValueError, match='needs identification="joint"'):
        call(fit_as_paper(simulate_paper(300, rng=0)))

"""The case study's learners, against other solvers of the same problems and on the cohort."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.special import expit, softmax
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from statsmodels.discrete.count_model import ZeroInflatedPoisson
from statsmodels.discrete.discrete_model import Poisson

import cci_toolkit as cci
from cci_toolkit.fitting.logit import logit
from cci_toolkit.learners import l1_multinomial_logit, l1_zero_inflated_poisson
from cci_toolkit.simulation import COHORT_COVARIATES, by_target, cohort_truth, simulate_cohort

RNG = np.random.default_rng(0)
X = np.column_stack([RNG.normal(size=600), RNG.integers(2, size=600), RNG.normal(5, 3, 600)])
SIGNAL = 0.5 * X[:, 0] - 0.8 * X[:, 0] * X[:, 1]
LEVEL = (RNG.random((600, 1)) > softmax(np.outer(SIGNAL, [-1, 0, 1]), axis=1).cumsum(1)).sum(1)
DAYS = (RNG.random(600) < expit(X[:, 0])) * RNG.poisson(np.exp(1 + SIGNAL))
DIED = (RNG.random(600) < expit(SIGNAL - 2)).astype(int)
TERMS = make_pipeline(
    StandardScaler(),
    PolynomialFeatures(interaction_only=True, include_bias=False),
    StandardScaler(),
).fit_transform(X)
DESIGN = np.column_stack([np.ones(600), TERMS])
SLSQP = {"disp": False, "acc": 1e-12, "maxiter": 2000, "trim_mode": "off"}

each_model = pytest.mark.parametrize(
    ("make", "y"),
    [
        (l1_multinomial_logit, LEVEL),
        (l1_zero_inflated_poisson, DAYS),
        (l1_zero_inflated_poisson, DIED),
    ],
    ids=["logit", "counts", "0/1"],
)


def predictions(model, x=X):
    return getattr(model, "predict_proba", model.predict)(x)


def capped(means, y):
    return np.minimum(means, means[y > 0].max())


@pytest.mark.parametrize("y", [LEVEL, DIED], ids=["three levels", "two levels"])
def test_logit_agrees_with_saga(y):
    ours = l1_multinomial_logit(0.01).fit(X, y)
    saga = logit(1 / 6, l1_ratio=1, solver="saga", tol=1e-10, max_iter=10_000, random_state=0)
    if saga.get_params().get("penalty") == "l2":  # Before scikit-learn 1.8.
        saga.set_params(penalty="elasticnet")
    saga.fit(TERMS, y)
    np.testing.assert_allclose(ours.predict_proba(X), saga.predict_proba(TERMS), atol=1e-6)
    np.testing.assert_array_equal(ours.predict(X), saga.predict(TERMS))
    assert (ours.coef_ == 0).any()


def test_counts_agree_with_statsmodels_own_solver():
    ours = l1_zero_inflated_poisson(0.01).fit(X, DAYS)
    alpha = np.tile(np.r_[0, np.full(6, 600 * 0.01)], 2)
    model = ZeroInflatedPoisson(DAYS, DESIGN, exog_infl=DESIGN)
    theirs = model.fit_regularized(np.zeros(14), alpha=alpha, **SLSQP)
    coefficients = np.column_stack([ours.intercept_, ours.coef_]).ravel()
    np.testing.assert_allclose(coefficients, theirs.params, atol=1e-4)
    np.testing.assert_allclose(ours.predict(X), capped(theirs.predict(), DAYS), rtol=1e-3)


@pytest.mark.parametrize("y", [DIED, DAYS + 1], ids=["0/1", "no zeros"])
def test_without_extra_zeros_it_is_a_poisson_regression(y):
    ours = l1_zero_inflated_poisson(0.01).fit(X, y)
    theirs = Poisson(y, DESIGN).fit_regularized(alpha=np.r_[0, np.full(6, 600 * 0.01)], **SLSQP)
    np.testing.assert_allclose(ours.predict(X), capped(theirs.predict(), y), rtol=1e-3)
    assert ours.intercept_[0] == -np.inf


@each_model
def test_a_huge_penalty_leaves_the_mean(make, y):
    mean = np.bincount(y) / 600 if make is l1_multinomial_logit else y.mean()
    assert np.abs(predictions(make(100).fit(X, y)) - mean).max() < 1e-7


@each_model
def test_weights_act_as_copies_whatever_their_scale(make, y):
    copies = np.random.default_rng(1).integers(4, size=600)
    weighted = make().fit(X, y, sample_weight=1000 * copies)
    copied = make().fit(X.repeat(copies, axis=0), y.repeat(copies))
    np.testing.assert_allclose(predictions(weighted), predictions(copied), rtol=1e-6)


@each_model
def test_units_and_constant_columns_do_not_matter_and_fits_repeat(make, y):
    first = predictions(make().fit(X, y))
    np.testing.assert_array_equal(first, predictions(make().fit(X, y)))
    x = np.column_stack([X * [1e6, -1, 1e-6] + [1e7, 1, 0], np.full(600, 0.1)])
    np.testing.assert_allclose(predictions(make().fit(x, y), x), first, rtol=1e-6)


@each_model
@pytest.mark.parametrize("case", ["collinear", "separated", "few rows", "constant"])
def test_awkward_covariates_converge(make, y, case):
    x = {
        "collinear": np.column_stack([X, X[:, 0] + X[:, 2], 1 - X[:, 1]]),
        "separated": np.column_stack([X, y == 0]),
        "few rows": X[:15],
        "constant": np.ones((600, 1)),
    }[case]
    assert np.isfinite(predictions(make().fit(x, y[: len(x)]), x)).all()


def test_large_counts_converge():
    model = l1_zero_inflated_poisson().fit(X, 10_000 * DAYS)
    assert model.predict(X).mean() == pytest.approx(10_000 * DAYS.mean(), rel=0.05)


@pytest.mark.parametrize("y", [DAYS, DIED], ids=["counts", "0/1"])
def test_predictions_far_from_the_data_stop_at_the_largest_fitted_mean(y):
    model = l1_zero_inflated_poisson().fit(X, y)
    far = model.predict(1e4 * (X - X.mean(axis=0)))
    assert far.max() == pytest.approx(model.predict(X[y > 0]).max())


def test_indicators_of_one_covariate_are_not_multiplied():
    x = np.column_stack([X[:, 0], LEVEL == 1, LEVEL == 2])
    assert l1_multinomial_logit().fit(x, DIED).coef_.shape == (2, 3 + 2)


@each_model
def test_a_fit_that_has_not_converged_is_refused(make, y):
    model = make(max_iter=2)
    with pytest.raises(ValueError, match="did not converge"):
        model.fit(X, y)
    with pytest.raises(ValueError, match="not fitted"):
        model.predict(X)


@each_model
def test_bad_arguments(make, y):
    for penalty in [0, -1, np.nan, "auto"]:
        with pytest.raises(ValueError, match="above 0"):
            make(penalty).fit(X, y)
    with pytest.raises(ValueError, match="sample_weight"):
        make().fit(X, y, sample_weight=X[:, 0])
    with pytest.raises(ValueError, match="too many"):
        make().fit(np.tile(X, 14), y)


@pytest.mark.parametrize("y", [DAYS + 0.5, DAYS - 1])
def test_outcomes_that_are_not_counts_are_refused(y):
    with pytest.raises(ValueError, match="needs counts"):
        l1_zero_inflated_poisson().fit(X, y)


def test_the_penalty_can_be_cross_validated():
    grid = {"penalty": [0.01, 10]}
    search = GridSearchCV(l1_multinomial_logit(), grid, scoring="neg_log_loss", cv=2)
    assert search.fit(X, LEVEL).best_params_ == {"penalty": 0.01}


@pytest.mark.slow
def test_statsmodels_is_imported_only_when_needed():
    code = "import sys, cci_toolkit.learners; assert 'statsmodels' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def fit_case_study(data, outcome, **options):
    recipe = {
        "covariates": COHORT_COVARIATES,
        "identification": "independent",
        "propensity_learner": l1_multinomial_logit(),
        "outcome_learner": l1_zero_inflated_poisson(),
        "folds": 1,
        "overlap": "trim",
        "min_propensity": 0.01,
    }
    return cci.fit_nuisances(
        data, outcome=outcome, income="income", exposure="education", rng=0, **recipe | options
    )


@pytest.mark.parametrize("outcome", ["died", "hospital_days", "cvd_days"])
@pytest.mark.slow
def test_on_the_cohort_the_plugin_is_near_zero_and_the_one_step_near_the_truth(outcome):
    with pytest.warns(cci.CCIWarning, match="Trimmed"):
        fit = fit_case_study(simulate_cohort(rng=0), outcome)
    assert 200 < fit.n_trimmed < 800
    plugin, one_step = by_target(cci.plugin(fit)), by_target(cci.one_step(fit))
    truth = cohort_truth(outcome)
    published = cci.datasets.load_published_case_study().query("outcome == @outcome")
    assert (plugin["estimate"].abs() < 0.09).all()
    np.testing.assert_allclose(plugin["estimate"], published["plugin"], atol=0.03)
    psi_1 = cohort_truth(outcome, identification="independent")
    np.testing.assert_allclose(plugin["estimate"], psi_1, atol=0.03)
    assert ((one_step["estimate"] - truth).abs() < 3 * one_step["std_error"]).all()
    assert ((plugin["estimate"] - truth).head(3) > 0.08).all()


def test_survey_weights_reach_both_learners():
    data = simulate_cohort(4000, rng=0).assign(weight=lambda d: 1 + 2 * d["died"] + d["female"])
    options = {"covariates": ["female", "place_at_15"]}
    weighted = fit_case_study(data, "hospital_days", weights="weight", **options)
    copies = data.loc[data.index.repeat(data["weight"])]
    copied = fit_case_study(copies.reset_index(drop=True), "hospital_days", **options)
    assert not [note for note in weighted.notes if "learner" in note]
    first = ~copies.index.duplicated()
    np.testing.assert_allclose(weighted.propensity, copied.propensity[first], rtol=1e-6)
    np.testing.assert_allclose(
        weighted.outcome_regression, copied.outcome_regression[first], rtol=1e-6
    )


@pytest.mark.filterwarnings("ignore:Trimmed")
def test_they_can_be_cross_fitted_under_the_joint_identification():
    fit = fit_case_study(simulate_cohort(8000, rng=0), "cvd_days", identification="joint", folds=2)
    assert fit.outcome_regression.max(axis=None) < 60  # The longest stay. Uncapped, it is 100,000.
    table = by_target(cci.doubly_robust(fit))
    assert ((table["estimate"] - cohort_truth("cvd_days")).abs() < 3 * table["std_error"]).all()


@pytest.mark.filterwarnings("ignore:Trimmed")
def test_fit_nuisances_passes_on_the_refusal():
    data = simulate_cohort(2000, rng=0).assign(weeks=lambda d: d["hospital_days"] / 7)
    with pytest.raises(ValueError, match="needs counts"):
        fit_case_study(data, "weeks")

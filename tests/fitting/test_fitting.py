"""Folds, learners and overlap."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

import cci_toolkit as cci
from cci_toolkit.fitting.default_models import SmallLogit, SmallRidge
from cci_toolkit.fitting.logit import logit as penalized
from tests.conftest import fit_nhefs, numbers


class TinyForTheOld(ClassifierMixin, BaseEstimator):
    def fit(self, x, y):
        return self

    def predict_proba(self, x):
        return np.where(x[:, :1] > 68, [0.5, 0.5 - 1e-6, 1e-6], [0.4, 0.4, 0.2])


def test_tiny_propensities_are_clipped_counted_and_stored(nhefs):
    count = (nhefs["age"] > 68).sum()
    with pytest.warns(cci.CCIWarning) as caught:
        fit = fit_nhefs(nhefs, propensity_learner=TinyForTheOld())
    assert f"clipped in {count} rows, for 'high'" in str(caught[0].message)
    assert fit.n_clipped == count == cci.diagnose(fit).overlap.loc["high", "clipped"]
    assert fit.propensity.min().min() == 0.01
    w = (nhefs["education"] == "high") / fit.propensity["high"]
    m = fit.outcome_regression["high"]
    mean = (m + w / w.mean() * (nhefs["died"] - m)).mean()
    assert cci.doubly_robust(fit).means.loc["high", "estimate"] == pytest.approx(mean)


def test_trimming_analyses_the_rows_that_remain(nhefs):
    options = {"propensity_learner": TinyForTheOld(), "folds": 1}
    with pytest.warns(cci.CCIWarning, match="Trimmed"):
        fit = fit_nhefs(nhefs, overlap="trim", **options)
    assert (fit.n_trimmed, fit.n_clipped) == ((nhefs["age"] > 68).sum(), 0)
    np.testing.assert_allclose(
        numbers(fit), numbers(fit_nhefs(nhefs.query("age <= 68"), **options))
    )


def test_folds_are_stratified_by_exposure(nhefs, fit):
    counts = pd.crosstab(fit.repeats[0].folds.of_row, nhefs["education"])
    assert counts.shape == (5, 3)
    assert (counts.max() - counts.min()).max() <= 1


def test_predictions_are_out_of_fold(nhefs):
    rng = np.random.default_rng(0)
    noise = nhefs.assign(died=rng.random(len(nhefs)), age=rng.random(len(nhefs)))
    scores = {
        folds: cci.diagnose(
            fit_nhefs(noise, outcome_learner=DecisionTreeRegressor(), folds=folds)
        ).model_fit["outcome"]
        for folds in (1, 5)
    }
    assert (scores[1] > 0.999).all()
    assert (scores[5] < 0).all()


def test_repeats_average_and_add_their_spread(nhefs):
    fit = fit_nhefs(nhefs, repeats=3)
    singles = [
        cci.doubly_robust(fit.__class__(**vars(fit) | {"repeats": (r,)})) for r in fit.repeats
    ]
    estimates = np.array([single.contrasts["estimate"] for single in singles])
    variances = np.array([single.contrasts["std_error"] ** 2 for single in singles])
    pooled = cci.doubly_robust(fit).contrasts
    assert estimates.std(axis=0).min() > 0
    np.testing.assert_allclose(pooled["estimate"], estimates.mean(axis=0))
    np.testing.assert_allclose(pooled["std_error"] ** 2, variances.mean(0) + estimates.var(0))


@pytest.mark.parametrize("identification", ["independent", "joint"])
def test_means_agree_with_econml(nhefs, identification):
    econml = pytest.importorskip("econml.dr")
    logit = LogisticRegression(solver="newton-cholesky", tol=1e-12)
    options = {"outcome_learner": LinearRegression(), "propensity_learner": logit}
    fit = fit_nhefs(nhefs, identification=identification, **options)

    class ByLevel(BaseEstimator):
        """econml hands over the covariates and then two exposure indicators."""

        def expand(self, x):
            base = np.column_stack([np.ones(len(x)), x[:, :3]])
            return np.hstack([base, base * x[:, [3]], base * x[:, [4]]])

        def fit(self, x, y):
            self.model_ = LinearRegression().fit(self.expand(x), y)
            return self

        def predict(self, x):
            return self.model_.predict(self.expand(x))

    folds = list(fit.repeats[0].folds.split(np.ones(fit.n, bool)))
    learner = econml.DRLearner(model_propensity=logit, model_regression=ByLevel(), cv=folds)
    covariates = nhefs[["age", "female", "nonwhite"]].to_numpy(float)
    y, level = nhefs["died"].to_numpy(), nhefs["education"].cat.codes.to_numpy()
    learner.fit(y, level, W=covariates, cache_values=True)
    means = learner._cached_values.nuisances[0].mean(axis=0)
    np.testing.assert_allclose(means[1:] - means[0], [learner.ate(T1=k).item() for k in (1, 2)])
    if identification == "joint":
        # The joint recipe scales its weights to mean 1, and econml does not.
        plugin = cci.plugin(fit).means["estimate"].to_numpy()
        means = plugin + (means - plugin) / (np.eye(3)[level] / fit.propensity).mean()
    np.testing.assert_allclose(cci.doubly_robust(fit).means["estimate"], means, atol=1e-8)


def test_the_default_regression_is_ridge():
    rng = np.random.default_rng(0)
    x, y, weight = rng.normal(size=(50, 4)), rng.normal(size=(50, 2)), rng.random(50)
    for w in (None, weight):
        expected = Ridge(alpha=2).fit(x, y, w).predict(x)
        np.testing.assert_allclose(SmallRidge(2).fit(x, y, w).predict(x), expected)


@pytest.mark.parametrize("classes", [2, 4])
def test_the_default_logit_is_scikit_learns(classes):
    rng = np.random.default_rng(0)
    x, weight = rng.normal(size=(9000, 4)), rng.random(9000)
    y = np.argmax(3 * x[:, :classes] + rng.gumbel(size=(9000, classes)), axis=1)
    for w in (None, weight):
        expected = penalized(0.5, solver="newton-cholesky", tol=1e-12).fit(x, y, w).predict_proba(x)
        np.testing.assert_allclose(SmallLogit(2).fit(x, y, w).predict_proba(x), expected, atol=1e-7)


def test_a_wild_covariate_value_does_not_steer_the_default_models(nhefs, fit):
    """Past the fence its size is irrelevant, and it moves an estimate far less than chance does."""
    far, wild = (nhefs.assign(age=nhefs["age"].mask(nhefs.index == 0, age)) for age in (200, 10**7))
    found, clean = numbers(fit_nhefs(wild)), numbers(fit)
    np.testing.assert_array_equal(found, numbers(fit_nhefs(far)))
    assert (np.abs(found - clean).max(axis=1) < clean[:, 1] / 4).all()


def test_few_events_and_heavy_weights_warn(nhefs):
    with pytest.warns(cci.CCIWarning, match="Level '(mid|high)' of 'education' has few events"):
        fit_nhefs(nhefs.sample(300, random_state=0), min_propensity=0)
    nhefs["w"] = np.where(nhefs.index == 0, 500, 1)
    with pytest.warns(cci.CCIWarning, match="Level 'low'.*a few large weights"):
        fit_nhefs(nhefs, weights="w", covariates=[])


def test_a_learner_that_extrapolates_wildly_is_warned_of(nhefs):
    nhefs.loc[0, "age"] = 10**4
    with pytest.warns(cci.CCIWarning, match="Level '(mid|high)'.*far outside the observed 0 to 1"):
        fit_nhefs(nhefs, outcome_learner=Ridge())


def test_candidates_in_a_search_are_seeded(nhefs):
    forest = RandomForestRegressor(2)
    search = GridSearchCV(make_pipeline(Ridge()), {"ridge": [forest]}, cv=2)
    first, second = (numbers(fit_nhefs(nhefs, outcome_learner=search, folds=2)) for _ in "ab")
    np.testing.assert_array_equal(first, second)
    assert forest.random_state is None


def test_trimming_leaves_nothing_to_clip_in_any_repeat(nhefs):
    with pytest.warns(cci.CCIWarning, match="Trimmed"):
        fit = fit_nhefs(nhefs, overlap="trim", repeats=3, min_propensity=0.08)
    assert fit.n_trimmed > 0 == fit.n_clipped


def test_centring_a_large_logit_leaves_its_predictions_alone():
    data = cci.simulation.simulate_paper(25_000, rng=0)
    logit, covariates = penalized(0.01, solver="lbfgs", tol=1e-10, max_iter=5000), ["x1", "x2"]
    columns = {"outcome": "outcome", "income": "income", "exposure": "exposure"}
    fit = cci.fit_nuisances(
        data, **columns, covariates=covariates, propensity_learner=logit, folds=1
    )
    expected = logit.fit(data[covariates], data["exposure"]).predict_proba(data[covariates])
    np.testing.assert_allclose(fit.propensity, expected, atol=1e-5)

"""Any scikit-learn learner works, with weights and clusters, or is refused by name."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from scipy.special import expit
from sklearn import ensemble, linear_model
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.compose import (
    TransformedTargetRegressor,
    make_column_selector,
    make_column_transformer,
)
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import StackingClassifier, StackingRegressor, VotingRegressor
from sklearn.feature_selection import RFECV, SelectFromModel, SequentialFeatureSelector
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    RandomizedSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import cci_toolkit as cci
from cci_toolkit.fitting.learners.use import fit_copy, seeded
from cci_toolkit.fitting.logit import logit
from tests.conftest import DESIGN, fit_nhefs, numbers

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::cci_toolkit.CCIWarning")

# A synthetic survey of 40 villages.
RNG = np.random.default_rng(0)
X, W, VILLAGE = RNG.normal(size=(400, 3)), RNG.uniform(0.5, 3, 400), RNG.integers(40, size=400)
Y = 5 + X[:, 0] + RNG.normal(size=40)[VILLAGE] + RNG.normal(size=400)
LEVEL = (RNG.random(400) < expit(X[:, 0] / 2 - 0.7)).astype(int)
DATA = pd.DataFrame(X, columns=list("abc")).assign(
    y=Y, ill=(Y > 5).astype(int), income=RNG.random(400), level=LEVEL, w=W, village=VILLAGE
)
SURVEY = {"weights": "w", "cluster": "village"}


def fit(**options):
    columns = {"outcome": "y", "income": "income", "exposure": "level", "covariates": list("abc")}
    return cci.fit_nuisances(DATA, **columns | {"folds": 2, "repeats": 1, "rng": 0} | options)


def fitted(learner, y=Y, weight=W, groups=VILLAGE, x=X):
    return fit_copy(seeded(learner, 0), "outcome", x, y, weight, groups)


def scaled(learner):
    return make_pipeline(StandardScaler(), learner)


def tuned(learner, **options):
    return GridSearchCV(scaled(learner), {"standardscaler__with_mean": [True]}, **options)


@pytest.mark.parametrize("c", [0.1, np.inf])
@pytest.mark.filterwarnings("error")
def test_logit_has_the_penalty_asked_for(c):
    level = LEVEL + (Y > 5)
    model = logit(c, solver="newton-cholesky", tol=1e-12).fit(X, level, W)
    slope = (np.eye(3)[level] - model.predict_proba(X)).T * W @ X
    np.testing.assert_allclose(slope, model.coef_ / c, atol=1e-6)


@pytest.mark.parametrize(
    "learner",
    [
        LinearRegression(),
        make_pipeline(StandardScaler(), make_pipeline(LinearRegression())),
        GridSearchCV(Ridge(), {"alpha": [1e-9]}, cv=2),
        GridSearchCV(scaled(Ridge()), {"ridge__alpha": [1e-9]}, cv=2),
        VotingRegressor([("a", scaled(LinearRegression())), ("b", Ridge(1e-9)), ("c", "drop")]),
        TransformedTargetRegressor(),
        RFECV(LinearRegression(), min_features_to_select=3, cv=2),
    ],
)
def test_weights_reach_learners_inside_pipelines_and_searches(survey, learner):
    fit = fit_nhefs(survey, outcome_learner=learner, folds=1, weights="w")
    x, here = survey[["age", "female", "nonwhite"]], survey["education"] == "mid"
    expected = LinearRegression().fit(x[here], survey["died"][here], survey["w"][here]).predict(x)
    np.testing.assert_allclose(fit.outcome_regression["mid"], expected, atol=1e-8)
    assert not [note for note in fit.notes if "outcome learner" in note]


@pytest.mark.parametrize(
    "learner",
    [
        scaled(KNeighborsRegressor(50)),
        VotingRegressor([("a", Ridge()), ("b", KNeighborsRegressor(50))]),
        GridSearchCV(make_pipeline(Ridge()), {"ridge": [KNeighborsRegressor(50)]}, cv=2),
    ],
)
def test_a_learner_that_cannot_take_weights_is_reported(survey, learner):
    with pytest.warns(cci.CCIWarning, match="outcome learner.*cannot take sample weights"):
        fit = fit_nhefs(survey, outcome_learner=learner, **DESIGN)
    assert "cannot take sample weights" in cci.methods_paragraph(cci.doubly_robust(fit))


class Spy(BaseEstimator):
    """Finds its rows from their first column, and records what it is fitted to and asked."""

    seen = []

    def fit(self, x, y, sample_weight=None):
        self.rows_, self.classes_ = np.isin(X[:, 0], x[:, 0]), np.unique(y)
        assert sorted(zip(x[:, 0], sample_weight, strict=True)) == sorted(
            zip(X[self.rows_, 0], W[self.rows_], strict=True)
        )
        return self

    def look(self, x):
        asked = np.isin(X[:, 0], x[:, 0])
        if not (asked & self.rows_).any():
            self.seen.append(set(VILLAGE[asked]) & set(VILLAGE[self.rows_]))
        return x[:, 0]


class SpyRegressor(RegressorMixin, Spy):
    def predict(self, x):
        return self.look(x)


class SpyClassifier(ClassifierMixin, Spy):
    def predict_proba(self, x):
        return expit(np.outer(self.look(x), [-1, 1]))

    def predict(self, x):
        return (self.look(x) > 0).astype(int)


def search(learner, **options):
    return GridSearchCV(make_pipeline(learner), {}, error_score="raise", **options)


@pytest.mark.parametrize(
    ("learner", "held_out"),
    [
        (search(SpyRegressor()), 5),
        (search(SpyRegressor(), cv=GroupKFold(3)), 3),
        (search(SpyRegressor(), cv=KFold(4, shuffle=True)), 4),
        (search(SpyClassifier(), cv=3), 3),
        (CalibratedClassifierCV(SpyClassifier(), cv=3), 3),
        (StackingRegressor([("a", search(SpyRegressor(), cv=2))], cv=3), 2 + 3 * (2 + 1)),
        (StackingClassifier([("a", search(SpyClassifier(), cv=2))], cv=3), 2 + 3 * (2 + 1)),
        (search(StackingRegressor([("a", SpyRegressor())], cv=3), cv=2), 3 + 2 * (3 + 1)),
    ],
)
def test_every_inner_fit_has_its_own_weights_and_whole_clusters(learner, held_out):
    Spy.seen.clear()
    fitted(learner, LEVEL)
    assert Spy.seen == [set()] * held_out


def test_a_tuned_stack_is_the_one_worked_by_hand():
    alphas = [1, 30, 1000]

    def folds(rows):
        groups = pd.factorize(VILLAGE[rows])[0]
        return [(rows[a], rows[b]) for a, b in GroupKFold(3).split(rows, groups=groups)]

    def ridge(alpha, rows):
        return Ridge(alpha).fit(X[rows], Y[rows], W[rows])

    def best(rows):
        def score(alpha):
            return sum(ridge(alpha, a).score(X[b], Y[b], W[b]) for a, b in folds(rows))

        return ridge(max(alphas, key=score), rows)

    everyone, held_out = np.arange(400), np.empty((400, 1))
    for train, test in folds(everyone):
        held_out[test, 0] = best(train).predict(X[test])
    expected = LinearRegression().fit(held_out, Y, W).predict(best(everyone).predict(X)[:, None])
    member = GridSearchCV(make_pipeline(Ridge()), {"ridge__alpha": alphas}, cv=3)
    stack = StackingRegressor([("ridge", member)], LinearRegression(), cv=3)
    np.testing.assert_allclose(fitted(stack).predict(X), expected)


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error", ["r2", "explained_variance"]])
def test_scores_use_the_weights(scoring):
    y = (np.arange(400) % 4 == 0).astype(float)  # Its mean is 0.25, and 0.87 when weighted.
    grid = {"dummyregressor__constant": [0.25, 0.87]}
    learner = GridSearchCV(
        make_pipeline(DummyRegressor(strategy="constant")),
        grid,
        scoring=scoring,
        refit="r2" if isinstance(scoring, list) else True,
    )
    assert fitted(learner, y, 1 + 19 * y).predict(X[:1]) == 0.87
    assert fitted(learner, y, None).predict(X[:1]) == 0.25


@pytest.mark.parametrize("scoring", [None, "accuracy", "f1_macro"])
def test_probabilities_are_tuned_by_log_loss(scoring):
    def learner(scoring):
        grid = {"min_samples_leaf": [200, 40]}
        return GridSearchCV(DecisionTreeClassifier(max_depth=1), grid, scoring=scoring, cv=3)

    mine = learner(scoring)
    changed, asked = (fit(propensity_learner=m) for m in (mine, learner("neg_log_loss")))
    np.testing.assert_array_equal(changed.propensity, asked.propensity)
    assert "tuned by log loss" in str(changed.notes) and "log loss" not in str(asked.notes)
    assert mine.scoring == scoring
    rare = (np.arange(400) % 10 < 1 + 3 * (X[:, 0] > 0.7)).astype(int)  # Never the likelier class.
    assert np.ptp(fitted(mine, rare, None, None).predict_proba(X)[:, 1]) > 0.1


BALANCED = LogisticRegression(class_weight="balanced")


@pytest.mark.parametrize(
    ("learner", "even"),
    [
        (BALANCED, LogisticRegression()),
        (scaled(BALANCED), scaled(LogisticRegression())),
        (
            GridSearchCV(
                scaled(LogisticRegression()), {"logisticregression__class_weight": ["balanced"]}
            ),
            scaled(LogisticRegression()),
        ),
    ],
)
def test_class_weights_are_switched_off(learner, even):
    before, result = repr(learner), fit(propensity_learner=learner)
    np.testing.assert_allclose(result.propensity, fit(propensity_learner=even).propensity)
    assert "class_weight was switched off" in str(result.notes)
    assert repr(learner) == before


class Rebalanced(ClassifierMixin, BaseEstimator):
    """Another library's classifier, which weights the classes by a setting of its own."""

    def __init__(self, auto_class_weights=None):
        self.auto_class_weights = auto_class_weights

    def fit(self, x, y):
        self.model_ = LogisticRegression(class_weight=self.auto_class_weights).fit(x, y)
        return self

    def predict_proba(self, x):
        return self.model_.predict_proba(x)


@pytest.mark.parametrize(
    ("role", "message"),
    [
        ("propensity", "average 0.3., where the share at 'high' is 0.19|where the share at 'low'"),
        ("outcome", "average 0.4., where the mean at 'low' is 0.3"),
    ],
)
def test_one_check_of_mean_predictions_finds_any_class_weights(nhefs, role, message):
    with pytest.warns(cci.CCIWarning, match=f"The {role} learner's predictions.*({message})"):
        fit_nhefs(nhefs, **{f"{role}_learner": Rebalanced("balanced")})
    assert "predictions" not in str(fit_nhefs(nhefs, **{f"{role}_learner": Rebalanced()}).notes)


def test_the_model_of_being_complete_is_checked_too(nhefs):
    nhefs["died"] = nhefs["died"].mask(nhefs.index % 5 == 0)
    with pytest.warns(cci.CCIWarning, match="response learner's predictions.*share complete"):
        fit_nhefs(nhefs, missing="weight", propensity_learner=Rebalanced("balanced"))


@pytest.mark.parametrize(
    "learner",
    [
        CalibratedClassifierCV(BALANCED),
        StackingClassifier([("a", BALANCED)], LogisticRegression()),
        make_pipeline(SelectFromModel(Lasso(0.01)), LogisticRegression()),
        OneVsRestClassifier(LogisticRegression()),
    ],
)
def test_sound_learners_are_left_alone_when_each_row_is_a_cluster(learner):
    ours = fitted(learner, LEVEL, None, np.arange(400)).predict_proba(X)
    np.testing.assert_array_equal(ours, sklearn.clone(learner).fit(X, LEVEL).predict_proba(X))


@pytest.mark.parametrize("design", [{}, SURVEY], ids=["plain", "survey"])
@pytest.mark.parametrize(
    ("role", "learner"),
    [
        ("outcome", StackingRegressor([("a", Ridge()), ("b", scaled(Lasso(0.01)))], cv=2)),
        ("outcome", RidgeCV()),
        ("outcome", linear_model.LassoCV(cv=2)),
        ("outcome", RandomizedSearchCV(Ridge(), {"alpha": [1, 2]}, n_iter=2, cv=2)),
        (
            "outcome",
            make_pipeline(SelectFromModel(linear_model.LassoCV(cv=2), threshold=0), Ridge()),
        ),
        ("outcome", make_pipeline(SequentialFeatureSelector(Ridge(), cv=2), Ridge())),
        ("outcome", RFECV(Ridge(), cv=2)),
        ("rank", tuned(Ridge(), cv=2)),
        ("propensity", StackingClassifier([("a", LogisticRegression())], cv=2)),
        ("propensity", OneVsRestClassifier(LogisticRegression())),
        ("propensity", RFECV(LogisticRegression(), cv=2)),
        ("propensity", CalibratedClassifierCV(cv=2)),
        ("propensity", TunedThresholdClassifierCV(LogisticRegression(), cv=2)),
        ("propensity", linear_model.LogisticRegressionCV(cv=2)),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_wrappers_come_close_to_the_default_learners(role, learner, design):
    result = fit(**{f"{role}_learner": learner}, **design)
    ours, expected = numbers(result), numbers(fit(**design))
    assert (np.abs(ours - expected) < expected[:, 1:]).all()
    assert not [note for note in result.notes if note.warns and "learner," in note]


def test_a_tuned_stack_in_a_survey():
    tree = GridSearchCV(DecisionTreeRegressor(min_samples_leaf=20), {"max_depth": [1, 3]}, cv=2)
    stack = StackingRegressor([("linear", scaled(Ridge())), ("tree", tree)], cv=2)
    result = fit(outcome_learner=stack, **SURVEY)
    ours, expected = numbers(result), numbers(fit(**SURVEY))
    assert (np.abs(ours[:, 0] - expected[:, 0]) < expected[:, 1]).all()
    np.testing.assert_allclose(ours[:, 1], expected[:, 1], rtol=0.25)
    assert [note for note in result.notes if "outcome learner" in note] == [
        "In the outcome learner, the inner folds were made of whole clusters."
    ]


def test_the_users_own_routing_setting_does_not_matter():
    options = {"outcome": "ill", "outcome_learner": tuned(LogisticRegression(), cv=2), **SURVEY}
    with sklearn.config_context(enable_metadata_routing=True):
        result = fit(**options)
    np.testing.assert_array_equal(result.outcome_regression, fit(**options).outcome_regression)
    assert "In the outcome learner, the inner folds were made of whole clusters." in result.notes


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (ensemble.BaggingRegressor(RidgeCV(), 2), "folds of RidgeCV split clusters"),
        (tuned(Ridge(), cv=2, scoring=lambda m, x, y: m.score(x, y)), "tuned without the weights"),
    ],
)
def test_what_the_design_cannot_reach_is_warned_of(learner, message):
    with pytest.warns(cci.CCIWarning, match=message):
        fit(outcome_learner=learner, **SURVEY)


BY_TYPE = make_column_transformer((StandardScaler(), make_column_selector(dtype_include=float)))


@pytest.mark.parametrize(
    ("role", "learner", "message"),
    [
        ("rank", linear_model.PoissonRegressor(), "never negative"),
        ("rank", scaled(DecisionTreeRegressor(criterion="poisson")), "never negative"),
        ("outcome", make_pipeline(BY_TYPE, Ridge()), "Pick columns by position"),
        ("outcome", tuned(Ridge(), cv=GroupKFold(2)), "cluster="),
        ("outcome", tuned(Ridge(), refit=False), "refit=True"),
        ("outcome", RidgeCV(cv=[([0, 1], [2, 3])]), "a number of folds"),
        ("outcome", linear_model.MultiTaskLasso(), "several targets"),
        ("outcome", KMeans(), "unsupervised"),
        ("outcome", Ridge(alpha=-1), "could not be fitted.*'alpha' parameter"),
        ("outcome", KNeighborsRegressor(1000), "could not predict.*n_neighbors"),
    ],
)
def test_refusals_name_the_argument_the_learner_and_the_cause(role, learner, message):
    with pytest.raises(ValueError, match=message) as caught:
        fit(**{f"{role}_learner": learner})
    assert f"{role}_learner" in str(caught.value) and type(learner).__name__ in str(caught.value)


def test_a_search_that_could_score_nothing_is_refused():
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="could score none"):
        fitted(tuned(Ridge(), cv=2, scoring=lambda learner, x, y: np.nan))


@pytest.mark.parametrize("learner", [LinearRegression(), scaled(Ridge()), Lasso(0.01, tol=1e-12)])
def test_sparse_features_give_the_dense_fit(learner, monkeypatch):
    monkeypatch.setattr("cci_toolkit.fitting.learners.use.BLOCK_CELLS", 500)
    x = sparse.csr_array(X)
    np.testing.assert_allclose(fitted(learner, x=x).predict(x), fitted(learner).predict(X))


def test_a_matrix_too_large_to_make_dense_is_refused():
    with pytest.raises(ValueError, match=r"outcome_learner=Pipeline needs a dense.*3\.2 GB"):
        fitted(scaled(Ridge()), x=sparse.csr_array((400, 1_000_000)))

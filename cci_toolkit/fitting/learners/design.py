"""Carry survey weights and clusters to every part of a learner, however deeply it is nested.

scikit-learn's metadata routing cuts arrays to the rows of each inner fit, but every part must ask
for them, and a stack does not give clusters to its own folds. So each member is put in a
``Member``, which asks for both and, given its own rows, does the same for the level below.
"""

from inspect import signature
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import RidgeCV
from sklearn.metrics import check_scoring, get_scorer, r2_score
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

from cci_toolkit.fitting.learners.parts import (
    SLOTS,
    classifies,
    has_folds,
    is_estimator,
    passes_on,
    setting,
    takes_weights,
)

INNER_FOLDS = 5


def _asking(method: str, *names: str) -> MetadataRequest:
    request = MetadataRequest(owner="cci_toolkit")
    for name in names:
        getattr(request, method).add_request(param=name, alias=True)
    return request


def splits_by_group(cv: Any) -> bool:
    return hasattr(cv, "split") and bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def _whole_cluster_folds(learner: Any, y: np.ndarray, clusters: np.ndarray) -> Any:
    # Numbered as they first appear, so that labels cannot affect a split.
    _, first, codes = np.unique(clusters, return_index=True, return_inverse=True)
    groups, cv = np.argsort(np.argsort(first))[codes], learner.cv
    if len(first) == len(y) and not splits_by_group(cv):  # Each row is its own cluster.
        return cv
    if len(first) < 2:
        raise ValueError(
            f"{type(learner).__name__} needs inner folds, but its rows are all in one cluster. "
            "Merge exposure levels, or use a learner that needs no tuning."
        )
    if not splits_by_group(cv):
        asked = cv if isinstance(cv, int | np.integer) else getattr(cv, "n_splits", INNER_FOLDS)
        count = min(max(int(asked), 2), len(first))
        if classifies(setting(learner, "estimator", learner)):
            folds = list(StratifiedGroupKFold(count).split(y, y, groups))
            if all(len(test) for _, test in folds):
                return folds
        cv = GroupKFold(count)
    return list(cv.split(y, y, groups))


def score_takes_weights(scoring: Any) -> bool:
    if isinstance(scoring, dict | list | tuple | set):
        several = scoring.values() if isinstance(scoring, dict) else scoring
        return all(map(score_takes_weights, several))
    scorer = get_scorer(scoring) if isinstance(scoring, str) and scoring != "warn" else scoring
    metric = getattr(scorer, "_score_func", scorer)
    return not callable(metric) or "sample_weight" in signature(metric).parameters


class WeightedScore:
    """A scorer that asks for the weights of the rows that it scores."""

    def __init__(self, scoring: Any) -> None:
        self.scoring = scoring

    def get_metadata_routing(self) -> MetadataRequest:
        return _asking("score", "sample_weight")

    def __call__(self, learner: Any, x: Any, y: Any, sample_weight: Any = None) -> float:
        weighted = sample_weight is not None and score_takes_weights(self.scoring)
        weights = {"sample_weight": sample_weight} if weighted else {}
        with config_context(enable_metadata_routing=False):
            if self.scoring is None:
                return learner.score(x, y, **weights)
            return check_scoring(learner, self.scoring)(learner, x, y, **weights)


def _weighted(scoring: Any) -> Any:
    if isinstance(scoring, dict):
        return {name: WeightedScore(one) for name, one in scoring.items()}
    if isinstance(scoring, list | tuple | set):
        return {name: WeightedScore(name) for name in scoring}
    return WeightedScore(scoring)


class Member:
    """Stands in for a learner within another, and takes ``sample_weight`` and ``clusters``."""

    def __init__(self, learner: Any) -> None:
        self.learner = learner

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in ("learner", "fitted_", "set_callbacks"):
            raise AttributeError(name)
        return getattr(vars(self).get("fitted_", self.learner), name)

    def __sklearn_clone__(self) -> "Member":
        return Member(clone(self.learner))

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.learner)

    def __sklearn_is_fitted__(self) -> bool:
        return "fitted_" in vars(self)

    def get_metadata_routing(self) -> MetadataRequest:
        return _asking("fit", "sample_weight", "clusters")

    def set_params(self, **settings: Any) -> "Member":
        self.learner.set_params(**settings)
        return self

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> "Member":
        self.fitted_ = clone(self.learner)
        fit_in_design(self.fitted_, X, y, sample_weight, clusters)
        return self

    def fit_transform(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Any:
        self.fitted_ = clone(self.learner)
        if hasattr(self.fitted_, "fit_transform"):
            return fit_in_design(self.fitted_, X, y, sample_weight, clusters, "fit_transform")
        return self.fit(X, y, sample_weight, clusters).transform(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        if sample_weight is None:
            return self.fitted_.score(X, y)
        if "sample_weight" in signature(self.fitted_.score).parameters:
            return self.fitted_.score(X, y, sample_weight=sample_weight)
        return r2_score(y, self.fitted_.predict(X), sample_weight=sample_weight)


def _member(value: Any) -> Any:
    return Member(value) if is_estimator(value) else value


def _prepare(learner: Any, y: Any, weight: Any, clusters: Any) -> tuple[dict[str, Any], bool]:
    """Ready a learner for these rows. Returns arguments for ``fit``, and whether to route them."""
    design = {"sample_weight": weight, "clusters": clusters}
    design = {name: values for name, values in design.items() if values is not None}
    if isinstance(learner, Pipeline):
        learner.steps = [(name, _member(step)) for name, step in learner.steps]
        names = [name for name, step in learner.steps if isinstance(step, Member)]
        return {f"{name}__{key}": design[key] for name in names for key in design}, False
    if weight is not None and not takes_weights(learner):
        del design["sample_weight"]
    # Its default threshold depends on the class of its member, which a stand-in would hide.
    if isinstance(learner, SelectFromModel) and "Lasso" in type(learner.estimator).__name__:
        return _prepare(learner.estimator, y, weight, clusters)
    if clusters is not None and has_folds(learner):
        learner.cv = _whole_cluster_folds(learner, y, clusters)
    routed = passes_on(learner)
    if routed:
        for slot in vars(learner).keys() & SLOTS:
            setattr(learner, slot, _member(getattr(learner, slot)))
        if setting(learner, "estimators"):
            learner.estimators = [(name, _member(one)) for name, one in learner.estimators]
    else:
        design.pop("clusters", None)
        routed = bool(design) and isinstance(learner, RidgeCV) and learner.cv is not None
    if routed and isinstance(learner, TunedThresholdClassifierCV):  # It takes its scorer apart.
        with config_context(enable_metadata_routing=True):
            learner.scoring = get_scorer(learner.scoring).set_score_request(sample_weight=True)
    elif routed and "scoring" in vars(learner):
        learner.scoring = _weighted(learner.scoring)
    return design, routed


def fit_in_design(
    learner: Any, x: Any, y: Any, weight: Any, clusters: Any, method: str = "fit"
) -> Any:
    """Fit a learner, which is changed in place, with whichever of the two it can use."""
    if weight is None and clusters is None:
        arguments, routed = dict[str, Any](), False
    else:
        arguments, routed = _prepare(learner, y, weight, clusters)
    with config_context(enable_metadata_routing=routed):
        result = getattr(learner, method)(x, y, **arguments)
    score = setting(learner, "best_score_")
    if isinstance(score, float) and np.isnan(score):
        raise ValueError(
            f"{type(learner).__name__} could score none of its candidates, so chose blindly. Use "
            'fewer inner folds or another scoring; error_score="raise" shows what failed.'
        )
    return result

"""Check, seed and fit a scikit-learn learner, and say what was done to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_selector
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import PredefinedSplit
from sklearn.pipeline import Pipeline

from cci_toolkit.fitting.learners.changes import adapt
from cci_toolkit.fitting.learners.design import fit_in_design, score_takes_weights, splits_by_group
from cci_toolkit.fitting.learners.parts import (
    classifies,
    estimators,
    has_folds,
    is_estimator,
    parts,
    reached,
    setting,
    tags,
    takes_weights,
)
from cci_toolkit.inputs.sample import Sample
from cci_toolkit.notices import Note, caution, note, rows

LARGE = 20_000  # rows
DENSE_BYTES = 2e9  # the most that a sparse matrix may grow to
BLOCK_CELLS = 10_000_000  # made dense at a time, for prediction


def seeded(learner: Any, seed: int) -> Any:
    """A fresh, adapted copy, with ``seed`` wherever the learner, or a part of it, has none."""
    copy = clone(learner)
    adapt(copy)
    for part in parts(copy):
        if is_estimator(part) and part.get_params(deep=False).get("random_state", 0) is None:
            part.set_params(random_state=seed)
        elif hasattr(part, "get_n_splits") and getattr(part, "random_state", 0) is None:
            part.random_state = seed
    return copy


@contextmanager
def _named_errors(learner: Any, role: str, task: str) -> Iterator[None]:
    try:
        yield
    except (Warning, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"The {role} learner, {type(learner).__name__}, could not {task}. Change its settings, "
            f"or pass another {role}_learner. It raised {type(error).__name__}: {error}"
        ) from error


@dataclass(frozen=True)
class FittedLearner:
    """A fitted learner that names itself in errors, and takes sparse rows if it needs dense."""

    learner: Any
    role: str
    dense: bool

    def predict(self, x: Any) -> np.ndarray:
        return self._apply("predict", x)

    def predict_proba(self, x: Any) -> np.ndarray:
        return self._apply("predict_proba", x)

    def _apply(self, method: str, x: Any) -> np.ndarray:
        with _named_errors(self.learner, self.role, "predict"):
            predict = getattr(self.learner, method)
            if not (self.dense and sparse.issparse(x)):
                return np.asarray(predict(x))
            x, step = x.tocsr(), max(BLOCK_CELLS // x.shape[1], 1)
            starts = range(0, x.shape[0], step)
            return np.concatenate([predict(x[i : i + step].toarray()) for i in starts])


def _needs_dense(learner: Any, role: str, x: Any) -> bool:
    size = 8 * x.shape[0] * x.shape[1]
    if type(learner) in (LinearRegression, Ridge):  # Their sparse solvers stop well short.
        return size <= DENSE_BYTES
    if type(learner) is LogisticRegression or learner.__module__.startswith("cci_toolkit.fitting."):
        return False
    inputs = [getattr(tags(part), "input_tags", None) for part in estimators(learner)]
    if inputs and all(getattr(accepted, "sparse", False) for accepted in inputs):
        return False
    if size > DENSE_BYTES:
        raise ValueError(
            f"{role}_learner={type(learner).__name__} needs a dense matrix, and {rows(x.shape[0])} "
            f"of {x.shape[1]:,} encoded covariates would take {size / 1e9:.1f} GB. Merge "
            "categories, or use a learner that takes sparse input, such as the default."
        )
    return True


def fit_copy(
    learner: Any,
    role: str,
    x: Any,
    y: np.ndarray,
    weight: np.ndarray | None,
    groups: np.ndarray | None,
) -> FittedLearner:
    """A copy of a seeded learner, fitted with the survey weights and clusters, if there are any."""
    dense = sparse.issparse(x) and _needs_dense(learner, role, x)
    if dense:
        x = x.toarray()
    if weight is not None and not takes_weights(learner):
        weight = None
    copy = deepcopy(learner)
    with _named_errors(learner, role, f"be fitted to {rows(len(y))}"):
        fit_in_design(copy, x, y, weight, groups)
    return FittedLearner(copy, role, dense)


def _cluster_notes(learner: Any, where: str) -> Iterator[Note]:
    regrouped = [part for part in reached(learner) if has_folds(part)]
    if not all(splits_by_group(part.cv) for part in regrouped):
        yield note(f"In {where}, the inner folds were made of whole clusters.")
    for part in estimators(learner):
        name = type(part).__name__
        if "cv" in vars(part) and not any(part is other for other in regrouped):
            yield caution(
                f"In {where}, the inner folds of {name} split clusters, so it may overfit.",
                "Clusters reach scikit-learn's own pipelines, searches and stacks, but not the "
                "inside of other wrappers. Tune outside the wrapper, or fix the settings.",
            )
        if setting(part, "early_stopping", bool(setting(part, "n_iter_no_change"))) is True:
            yield note(
                f"In {where}, {name} stopped early on rows held out without regard to clusters.",
                "To respect them, tune the number of steps with GridSearchCV.",
            )


def learner_notes(role: str, learner: Any, sample: Sample) -> Iterator[Note]:
    copy, where = clone(learner), f"the {role} learner"
    yield from adapt(copy, where)
    if sample.design.cluster is not None and sample.names.cluster is not None:
        yield from _cluster_notes(copy, where)
    if not np.ptp(sample.design.weight):
        return
    if not takes_weights(copy):
        yield caution(
            f"The {role} learner, {type(learner).__name__}, cannot take sample weights "
            "and was fitted without them; ranks, means and variances still use them.",
            "Choose a learner that takes sample_weight.",
        )
        return
    for part in filter(has_folds, estimators(copy)):
        if not (takes_weights(part) and score_takes_weights(setting(part, "scoring"))):
            yield caution(
                f"In {where}, {type(part).__name__} was tuned without the weights.",
                "Give it a learner and a scoring function that take sample_weight.",
            )


def conditioned(learner: Any, features: Any) -> Any:
    """The features, centred where that leaves the model the same and saves much time.

    A logistic regression's free intercept absorbs the shift, and its default solver then needs a
    fraction of the steps. Smaller samples are left alone, so that their fits match the user's own
    to the last digit rather than to the solver's tolerance.
    """
    plain = type(learner) is LogisticRegression and learner.solver in ("lbfgs", "auto")
    if plain and learner.fit_intercept and not sparse.issparse(features) and len(features) > LARGE:
        return features - features.mean(axis=0)
    return features


def _needs_positive(learner: Any) -> bool:
    losses = [setting(learner, name) for name in ("loss", "criterion", "objective")]
    tagged = getattr(getattr(tags(learner), "target_tags", None), "positive_only", False)
    return tagged or any(loss in ("poisson", "gamma", "tweedie") for loss in losses)


def _faults(role: str, learner: Any, sample: Sample) -> Iterator[str]:
    """Each reason why an adapted learner cannot fill the role, with its remedy."""
    probabilities, classifier = hasattr(learner, "predict_proba"), classifies(learner)
    if (
        hasattr(learner, "cv")
        and hasattr(learner, "estimator")
        and not setting(learner, "refit", 1)
    ):
        yield "never fits its best candidate, so cannot predict. Pass refit=True."
    if not (probabilities or hasattr(learner, "predict")):
        yield "must be a scikit-learn estimator that predicts, such as LinearRegression()."
    kind = getattr(tags(learner), "estimator_type", None)
    if kind in ("clusterer", "outlier_detector", "density_estimator", "DensityEstimator"):
        yield "is unsupervised, so ignores what it should predict. Use a regressor or classifier."
    if role == "rank" and classifier:
        yield "is a classifier, but ranks are continuous. Use a regressor."
    if (role == "propensity" or classifier) and not probabilities:
        yield "has no predict_proba. Use a classifier that gives probabilities."
    if role == "outcome" and classifier and len(np.unique(sample.outcome)) > 2:
        yield f"is a classifier, but outcome {sample.names.outcome!r} is not 0/1. Use a regressor."
    if not getattr(getattr(tags(learner), "target_tags", None), "single_output", True):
        yield "needs several targets, but is given one at a time. Use its single-target form."
    last = learner.steps[-1][1] if isinstance(learner, Pipeline) else learner
    if role == "rank" and _needs_positive(last):
        yield (
            "needs a target that is never negative, but is given centred ranks and their products "
            "with the outcome. Use a regressor with squared error."
        )
    for part in estimators(learner):
        chosen = [step[2] for step in setting(part, "transformers", [])]
        if any(isinstance(column, str | make_column_selector) for column in parts(chosen)):
            yield (
                "picks columns by name or type, but learners are given a numeric matrix: the "
                "covariates in the order listed, with categories already made into indicators. "
                "Pick columns by position, or leave out the ColumnTransformer."
            )
        cv = setting(part, "cv")
        if isinstance(cv, str | list | tuple | np.ndarray | PredefinedSplit):
            yield (
                "has a cv that is prefitted or lists fixed rows, but it is fitted afresh to "
                "several subsets of the rows. Give cv a number of folds."
            )
        if splits_by_group(cv) and sample.names.cluster is None:
            yield (
                f"splits by groups with {type(cv).__name__}, but there are no clusters. Name "
                "their column with cluster=, or give cv a number of folds."
            )


def check_learner(role: str, learner: Any, sample: Sample) -> None:
    name = f"{role}_learner={' '.join(repr(learner).split())}"
    if not is_estimator(learner):
        raise ValueError(
            f"{name} must be a scikit-learn estimator that predicts, such as LinearRegression()."
        )
    with _named_errors(learner, role, "be copied and inspected"):
        fault = next(_faults(role, seeded(learner, 0), sample), None)
    if fault:
        raise ValueError(f"{name} {fault}")

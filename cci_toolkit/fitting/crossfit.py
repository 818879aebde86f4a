"""Pair each learner with its features, and predict each fold of the rows from the others."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from threadpoolctl import ThreadpoolController

from cci_toolkit.fitting.default_models import (
    SmallLogit,
    SmallRidge,
    Term,
    default_learner,
    product_features,
    row_blocks,
    spline_features,
)
from cci_toolkit.fitting.learners.use import check_learner, conditioned, fit_copy, seeded
from cci_toolkit.inputs.covariates import side_by_side
from cci_toolkit.inputs.sample import Sample
from cci_toolkit.inputs.study import Study

_LARGE = 1_000_000  # training rows


@dataclass(frozen=True, eq=False)
class Model:
    """An unfitted learner, its features, and the survey weights and clusters, if there are any."""

    role: str
    learner: Any
    features: Any
    weight: np.ndarray | None
    cluster: np.ndarray | None
    default: bool
    extra: np.ndarray | None = None  # further features, kept apart to spare a copy of the rest

    @property
    def classifies(self) -> bool:
        return hasattr(self.learner, "predict_proba")

    def take(self, rows: np.ndarray) -> Any:
        if sparse.issparse(self.features):
            x = self.features[rows]
            return x if self.extra is None else side_by_side([x, self.extra[rows]])
        if self.extra is None:
            return self.features.take(rows, 0)
        x = np.empty((len(rows), self.features.shape[1] + self.extra.shape[1]))
        for part in row_blocks(len(rows)):
            np.concatenate([m.take(rows[part], 0) for m in (self.features, self.extra)], 1, x[part])
        return x

    def rows(self, keep: np.ndarray) -> "Model":
        parts = {name: getattr(self, name) for name in ("features", "weight", "cluster", "extra")}
        return replace(self, **{name: x[keep] for name, x in parts.items() if x is not None})

    def for_products(self, score: np.ndarray, outcome: np.ndarray, sample: Sample) -> "Model":
        """The model for a product of health and rank. A user's learner finds its own features."""
        if not self.default or not self.features.shape[1]:
            return self
        return replace(self, extra=product_features(score, outcome, sample))


def build_models(
    study: Study, learners: Mapping[str, Any], terms: Sequence[Term] = ()
) -> dict[str, Model]:
    """A model for each role in ``learners``. None is the default, which gets the ``terms``."""
    # The default penalty is set against distinct rows, so that copying rows does not weaken it.
    weight, share = study.sample.design.weight, study.distinct_share()
    design = weight if np.ptp(weight) else None, study.sample.design.cluster
    features: dict[tuple[Any, bool], Any] = {}
    models = {}
    for role, learner in learners.items():
        names, default = study.covariates_of(role), learner is None
        key = names, default
        if key not in features and default:
            own = [term for term in terms if set(term) <= set(names)]
            features[key] = spline_features({k: study.covariates[k] for k in names}, weight, own)
        elif key not in features:
            features[key] = study.matrix(role)
        x = features[key]
        if default:
            learner = default_learner(role, study, x, share)
        else:
            check_learner("propensity" if role == "response" else role, learner, study.sample)
            x = x if sparse.issparse(x) else conditioned(learner, x)
        models[role] = Model(role, clone(learner), x, *design, default)
    return models


@dataclass(frozen=True, eq=False)
class Folds:
    """Each row's fold, and what else a fit needs in order to be repeated exactly."""

    of_row: np.ndarray
    count: int
    seed: int
    n_jobs: int

    def split(self, among: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Positions of the training rows, which are ``among`` those marked, and of the fold."""
        for fold in range(self.count):
            held_out = self.of_row == fold
            if held_out.any():
                training = among & ~held_out if self.count > 1 else among
                yield np.flatnonzero(training), np.flatnonzero(held_out)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep numerical libraries to one thread, so that ``n_jobs`` cannot change their rounding."""
    with _thread_pools().limit(limits=1), config_context(enable_metadata_routing=False):
        yield


def _least_squares(model: Model) -> bool:
    learner, dense = model.learner, isinstance(model.features, np.ndarray)
    return (
        type(learner) is LinearRegression
        and learner.fit_intercept
        and not learner.positive
        and dense
    )


def _fit(model: Model, y: np.ndarray, train: np.ndarray) -> Any:
    weight, cluster = (
        None if part is None else part[train] for part in (model.weight, model.cluster)
    )
    if len(train) > 5000 and _least_squares(model):
        with suppress(np.linalg.LinAlgError):  # the same fit, in a fraction of the time
            return SmallRidge(0).fit(model.take(train), y, weight)
    if not model.default:
        role = "propensity" if model.role == "response" else model.role
        return fit_copy(model.learner, role, model.take(train), y, weight, cluster)
    learner = copy(model.learner)
    start = slice(None, None, len(train) // 50_000 + 1)
    large = isinstance(learner, SmallLogit) and len(train) > _LARGE
    if large and len(np.unique(y[start])) == y.max() + 1:
        learner = _fit(model, y[start], train[start])  # from there Newton's method needs few steps
    return learner.fit(model.take(train), y, sample_weight=weight)


def _fit_predict(
    model: Model, target: np.ndarray, train: np.ndarray, test: np.ndarray, parallel: bool = False
) -> np.ndarray:
    y = target[train]
    if np.all(y == y[0]):
        return np.full((len(test), *y.shape[1:]), y[0], dtype=float)
    two_valued = model.classifies and model.role != "propensity"
    classes = y == y.max() if two_valued else y
    with one_thread() if parallel else nullcontext():
        learner = _fit(model, classes.astype(int) if model.classifies else y, train)
        predict = learner.predict_proba if model.classifies else learner.predict
        parts = row_blocks(len(test)) if model.default else [slice(None)]
        predicted = np.concatenate([predict(model.take(test[rows])) for rows in parts])
    if two_valued:
        return y.min() + np.ptp(y) * predicted[:, 1]
    return predicted if model.classifies else predicted.reshape(len(test), *y.shape[1:])


@one_thread()
def crossfit(
    model: Model, target: np.ndarray, among: np.ndarray, weight: np.ndarray, folds: Folds
) -> np.ndarray:
    """Out-of-fold predictions for every row, from models trained on the rows ``among``.

    A propensity model returns a column per level. Other targets may have several columns.
    """
    if not model.features.shape[1]:
        values = np.eye(target.max() + 1)[target] if model.role == "propensity" else target
        mean = values[0] + np.average(values[among] - values[0], axis=0, weights=weight[among])
        return np.full(values.shape, mean)
    # Least squares fits several targets as it would fit each. Other learners may couple them.
    if target.ndim == 2 and not (model.default or type(model.learner) in (LinearRegression, Ridge)):
        return np.column_stack([crossfit(model, y, among, weight, folds) for y in target.T])
    if not model.default:
        model = replace(model, learner=seeded(model.learner, folds.seed))
    parts = (
        Parallel(n_jobs=folds.n_jobs, return_as="generator")(
            delayed(_fit_predict)(model, target, *split, True) for split in folds.split(among)
        )
        if folds.n_jobs != 1
        else (_fit_predict(model, target, *split) for split in folds.split(among))
    )
    width = (int(target.max()) + 1,) if model.role == "propensity" else target.shape[1:]
    predictions = np.empty((len(target), *width))
    for part, fold in zip(parts, np.flatnonzero(np.bincount(folds.of_row)), strict=True):
        predictions[folds.of_row == fold] = part
    if not np.isfinite(predictions).all():
        raise ValueError(
            f"The {model.role} learner, {type(model.learner).__name__}, predicted missing or "
            "infinite values. Penalize it, or choose another."
        )
    return predictions

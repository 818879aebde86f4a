"""Split the rows into folds, and predict each fold from the others."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn import config_context
from sklearn.linear_model import LinearRegression, Ridge
from threadpoolctl import ThreadpoolController

from cci_toolkit.fitting.learners.use import fit_copy, seeded
from cci_toolkit.fitting.models import Model
from cci_toolkit.fitting.small_models import SmallLogit, SmallRidge, row_blocks
from cci_toolkit.fitting.splines import few_values
from cci_toolkit.inputs.study import Study

FEW_CLUSTERS = 5
_LARGE = 1_000_000  # training rows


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


def _by_appearance(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes numbered afresh as they first appear, so that labels cannot affect a split."""
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    order = np.argsort(first)
    return np.argsort(order)[codes], order[: np.count_nonzero(first < len(codes))]


def confined(study: Study) -> list[Hashable]:
    """The categorical covariates that many rows share only with their own few clusters.

    Folds of whole clusters would have to predict such a category without having seen it.
    """
    cluster, found = study.sample.design.cluster, []
    if cluster is None or study.sample.names.cluster is None:
        return []
    for name, covariate in study.covariates.items():
        if (values := few_values(covariate)) is not None and len(values):
            codes = np.unique(covariate.values, return_inverse=True)[1]
            pairs = np.unique(codes * (cluster.max() + 1) + cluster)
            clusters = np.bincount(pairs // (cluster.max() + 1))
            few = clusters <= min(FEW_CLUSTERS, len(np.unique(cluster)) / 2)
            if study.sample.design.mean(few[codes]) > 0.05:
                found.append(name)
    return found


def assign_folds(study: Study, count: int, seed: int, n_jobs: int, within: bool = False) -> Folds:
    """Deal whole clusters into folds, or the rows ``within`` each, spreading the levels evenly."""
    design, n = study.sample.design, len(study.exposure)
    if count == 1:
        return Folds(np.zeros(n, int), count, seed, n_jobs)
    level = _by_appearance(study.exposure)[0]
    cluster, stratum = np.arange(n), np.zeros(n, int)
    if within and design.cluster is not None:
        stratum = _by_appearance(design.cluster)[0]
    elif design.cluster is not None and design.stratum is not None:
        cluster, used = _by_appearance(design.cluster)
        stratum = _by_appearance(design.stratum[used])[0]
    if len(stratum) < count:
        raise ValueError(
            f"Column {study.sample.names.cluster!r} has {len(stratum)} clusters, too few for "
            f"folds={count}. Use fewer folds."
        )
    rarest = np.zeros(len(stratum), int)
    for k in np.argsort(-np.bincount(level), kind="stable"):
        rarest[cluster[level == k]] = k
    rng = np.random.default_rng(seed)
    shuffled = rng.permutation(len(stratum))
    keys = stratum[shuffled], rarest[shuffled]
    order = shuffled[np.lexsort(keys[::-1] if within else keys)]
    fold = np.empty(len(stratum), int)
    fold[order] = np.arange(len(stratum)) % count
    return Folds(
        fold[cluster].astype(np.min_scalar_type(count)), count, int(rng.integers(2**31)), n_jobs
    )


def check_folds(study: Study, folds: Folds) -> None:
    for k, label in enumerate(study.levels):
        if folds.count > 1 and np.ptp(folds.of_row[study.observed == k]) == 0:
            raise ValueError(
                f"Level {label!r} of {study.levels.name!r} lies in too few clusters to be "
                "cross-fitted. Merge it with another level."
            )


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
    learner, start = copy(model.learner), slice(None, None, len(train) // 50_000 + 1)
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

"""The default models: a ridge or a logit, on splines, indicators and chosen products.

They put one penalty on every feature, so a feature's scale is the prior standard deviation of its
effect. Straight lines are nearly free, indicators lightly penalized, and bends held back most. The
fits are scikit-learn's, but skip input checks that cost more than a small fit does, and work on a
block of rows at a time, so that a large sample is not copied.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from sklearn.base import BaseEstimator
from sklearn.linear_model import Ridge

from cci_toolkit.algebra.influence import centred
from cci_toolkit.algebra.ranks import income_groups, mid_ranks
from cci_toolkit.fitting.logit import logit
from cci_toolkit.inputs.covariates import Covariate, side_by_side
from cci_toolkit.inputs.sample import Sample
from cci_toolkit.inputs.study import Study

_BLOCK = 2**13  # rows handled at once
MOST_INDICATORS = 10
_KNOTS = np.array([0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95])
_LINE, _INDICATOR, _BEND = 5.0, 2.5, 1.0

Term = tuple[Hashable, ...]


def row_blocks(n: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, n, _BLOCK))


def _standard(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    x = x - np.average(x, axis=0, weights=weight)
    return x / np.maximum(np.sqrt(np.average(x**2, axis=0, weights=weight)), 1e-300)


def _fenced(x: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """Values held within fences that keep outliers from steering, and the knots of a spline."""
    low, *inner, high = np.quantile(x, _KNOTS - 1e-9, weights=weight, method="inverted_cdf")
    if high > low:
        x = np.clip(x, low - (high - low) / 2, high + (high - low) / 2)
    first, last = x.min(), x.max()
    return x, [first] * 4 + [k for k in np.unique(inner) if first < k < last] + [last] * 4


def _continuous(x: np.ndarray, weight: np.ndarray, bend: float) -> np.ndarray:
    """A line and cubic B-splines."""
    x, knots = _fenced(x, weight)
    features = np.empty((len(x), len(knots) - 3))
    features[:, 0] = _LINE * _standard(x, weight)
    for rows in row_blocks(len(x)):
        features[rows, 1:] = bend * BSpline.design_matrix(x[rows], knots, 3).toarray()
    return features


def few_values(covariate: Covariate) -> np.ndarray | None:
    """The values that get an indicator each; None for a measurement that has many."""
    if covariate.kept is not None:
        return covariate.kept
    if len(np.unique(covariate.values[:1000])) > MOST_INDICATORS:
        return None
    values = np.unique(covariate.values)
    if len(values) > MOST_INDICATORS:
        return None
    return values[1:] if len(values) <= 2 else values


def small_block(covariate: Covariate, weight: np.ndarray, line: bool = False) -> np.ndarray:
    """What a covariate brings to a product: centred indicators, or two powers of its rank."""
    x = covariate.values
    values = few_values(covariate)
    if values is not None:
        indicators = x[:, None] == values
        return 2 * (indicators - np.average(indicators, axis=0, weights=weight))
    rank = _standard(mid_ranks(income_groups(x), weight / weight.sum()), weight)
    block = np.column_stack([rank, _standard(rank**2, weight)])
    return np.column_stack([_standard(_fenced(x, weight)[0], weight), block / 2]) if line else block


def products(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """Every product of one column from each block."""
    return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), blocks)


def spline_features(
    covariates: Mapping[Hashable, Covariate], weight: np.ndarray, terms: Sequence[Term] = ()
) -> Any:
    """Expand each covariate. Only covariates are used, so one expansion serves every fold."""
    few = {name: few_values(covariate) for name, covariate in covariates.items()}
    # The bends share one budget, so that many covariates do not overfit a small sample.
    bend = _BEND / np.sqrt(max(1, sum(values is None for values in few.values())))
    blocks = [np.empty((len(weight), 0))]
    for name, covariate in covariates.items():
        if few[name] is None:
            blocks.append(_continuous(covariate.values, weight, bend))
        elif covariate.wide:
            blocks.append(_INDICATOR * covariate.matrix())
        else:
            blocks.append(_INDICATOR * (covariate.values[:, None] == few[name]))
    for term in terms:
        blocks.append(products([small_block(covariates[name], weight, True) for name in term]))
    return side_by_side(blocks)


def product_features(score: np.ndarray, outcome: np.ndarray, sample: Sample) -> np.ndarray:
    """Powers of the predicted rank, alone and times the predicted outcome.

    The pseudo-outcome multiplies health by rank, so its regression has these interactions even
    when health and income are both additive in the covariates.
    """
    mass = sample.design.weight / len(score)
    spread = np.sqrt(mass @ centred(sample.outcome, mass) ** 2) or 1.0
    m = np.clip(centred(outcome, mass) / spread, -5, 5)
    s = 2 * np.clip(score, -0.25, 1.25) - 1
    return np.column_stack([s * s, s * s * s, m * s, m * s * s, m * s * s * s])


class SmallRidge(BaseEstimator):
    """scikit-learn's ``Ridge``."""

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha

    def fit(
        self, x: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None
    ) -> "SmallRidge":
        weight = np.ones(len(x)) if sample_weight is None else sample_weight
        centre, mean = weight @ x / weight.sum(), weight @ y / weight.sum()
        gram, moment = self.alpha * np.eye(x.shape[1]), np.zeros((x.shape[1], *y.shape[1:]))
        for rows in row_blocks(len(x)):
            block = x[rows] - centre
            weighted = block.T if sample_weight is None else block.T * weight[rows]
            gram += weighted @ block
            moment += weighted @ (y[rows] - mean)
        if not self.alpha and not np.linalg.cond(gram) < 1e4:
            raise np.linalg.LinAlgError("The normal equations would lose digits.")
        self.coef_ = np.linalg.solve(gram, moment)
        self.intercept_ = mean - centre @ self.coef_
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.intercept_ + x @ self.coef_


class SmallLogit(BaseEstimator):
    """scikit-learn's ``LogisticRegression``, step for step as its Newton solver fits it."""

    def __init__(self, alpha: float, tol: float = 1e-8) -> None:
        self.alpha, self.tol = alpha, tol

    @staticmethod
    def _log_chances(coef: np.ndarray, x: np.ndarray) -> np.ndarray:
        """A row per class. Of two classes, only the second has coefficients."""
        eta = coef[:, 1:] @ x.T + coef[:, :1]
        eta = np.vstack([np.zeros(len(x)), eta]) if len(coef) == 1 else eta
        eta -= eta.max(axis=0)
        return eta - np.log(np.exp(eta).sum(axis=0))

    def _loss(
        self, coef: np.ndarray, x: np.ndarray, y: np.ndarray, weight: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The penalized loss, its gradient, and the chances of the classes with coefficients."""
        gradient = self.alpha * coef * (np.arange(coef.shape[1]) > 0)
        loss, chances = float(np.sum(gradient * coef)) / 2, np.empty((len(coef), len(x)))
        for rows in row_blocks(len(x)):
            logs = self._log_chances(coef, x[rows])
            seen = y[rows] == np.arange(len(logs))[:, None]
            loss -= (logs * seen).sum(axis=0) @ weight[rows]
            chances[:, rows] = np.exp(logs[-len(coef) :])
            errors = (chances[:, rows] - seen[-len(coef) :]) * weight[rows]
            gradient += np.column_stack([errors.sum(axis=1), errors @ x[rows]])
        return loss, gradient, chances

    def _hessian(self, chances: np.ndarray, x: np.ndarray, weight: np.ndarray) -> np.ndarray:
        count, width = len(chances), x.shape[1] + 1
        parts = np.zeros((count, width, count, width))
        for rows in row_blocks(len(x)):
            block = np.column_stack([np.ones(len(x[rows])), x[rows]])
            for j, k in combinations_with_replacement(range(count), 2):
                curvature = weight[rows] * chances[j, rows] * ((j == k) - chances[k, rows])
                rooted = block * np.sqrt(np.abs(curvature))[:, None]
                parts[j, :, k] += (1 if j == k else -1) * (rooted.T @ rooted)
                parts[k, :, j] = parts[j, :, k]
        if count > 1:  # adding one number to every intercept changes nothing, so pin their sum
            parts[:, 0, :, 0] += weight.sum()
        penalty = self.alpha * (np.arange(count * width) % width > 0)
        return parts.reshape(len(penalty), -1) + np.diag(penalty)

    def fit(
        self, x: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None
    ) -> "SmallLogit":
        """``y`` numbers the classes from 0. A second fit starts from the first."""
        weight = np.ones(len(x)) if sample_weight is None else sample_weight
        count, small = int(y.max()) + 1, self.tol * weight.sum()
        coef = getattr(self, "coef_", np.zeros((1 if count == 2 else count, x.shape[1] + 1)))
        loss, gradient, chances = self._loss(coef, x, y, weight)
        for _ in range(500):
            step = np.linalg.solve(self._hessian(chances, x, weight), -gradient.ravel())
            slope, step = step @ gradient.ravel(), step.reshape(coef.shape)
            for length in 0.5 ** np.arange(30):
                trial = self._loss(coef + length * step, x, y, weight)
                if trial[0] - loss <= length * slope / 2048 + 1e-13 * loss:
                    break
            coef, (loss, gradient, chances) = coef + length * step, trial
            if np.abs(gradient).max() <= small and -slope / 2 <= small:
                self.coef_ = coef
                return self
        raise ValueError(
            "The default logit did not converge. Check the weights and covariates for extreme "
            "values."
        )

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self._log_chances(self.coef_, x)).T


def default_learner(role: str, study: Study, features: Any, share: float) -> Any:
    y = study.sample.outcome
    binary = np.ptp(y) > 0 and np.all((y == y.min()) | (y == y.max()))
    if role in ("propensity", "response") or (role == "outcome" and binary):
        if sparse.issparse(features) or features.shape[1] * len(study.levels) > 1000:
            return logit(share, solver="newton-cg", tol=1e-8, max_iter=500)
        return SmallLogit(alpha=1 / share)
    if sparse.issparse(features):
        return Ridge(alpha=1 / share, solver="lsqr", tol=1e-8)
    return SmallRidge(alpha=1 / share)

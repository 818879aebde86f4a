"""Pair each learner, the user's or the default, with its features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import Ridge

from cci_toolkit.fitting.learners.use import check_learner, conditioned
from cci_toolkit.fitting.logit import logit
from cci_toolkit.fitting.small_models import SmallLogit, SmallRidge, row_blocks
from cci_toolkit.fitting.splines import (
    Term,
    product_features,
    spline_features,
)
from cci_toolkit.inputs.covariates import side_by_side
from cci_toolkit.inputs.sample import Sample
from cci_toolkit.inputs.study import Study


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


def _default_learner(role: str, study: Study, features: Any, share: float) -> Any:
    y = study.sample.outcome
    binary = np.ptp(y) > 0 and np.all((y == y.min()) | (y == y.max()))
    if role in ("propensity", "response") or (role == "outcome" and binary):
        if sparse.issparse(features) or features.shape[1] * len(study.levels) > 1000:
            return logit(share, solver="newton-cg", tol=1e-8, max_iter=500)
        return SmallLogit(alpha=1 / share)
    if sparse.issparse(features):
        return Ridge(alpha=1 / share, solver="lsqr", tol=1e-8)
    return SmallRidge(alpha=1 / share)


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
        if (key := (names, default)) not in features and default:
            own = [term for term in terms if set(term) <= set(names)]
            features[key] = spline_features({k: study.covariates[k] for k in names}, weight, own)
        elif key not in features:
            features[key] = study.matrix(role)
        x = features[key]
        if default:
            learner = _default_learner(role, study, x, share)
        else:
            check_learner("propensity" if role == "response" else role, learner, study.sample)
            x = x if sparse.issparse(x) else conditioned(learner, x)
        models[role] = Model(role, clone(learner), x, *design, default)
    return models

"""The estimators of the index at each level. None refits or changes anything.

With plug-in moments (C, B) and corrections (c, b), they differ only in how they apply the
corrections.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cci_toolkit.algebra.kinds import PAPERS
from cci_toolkit.causal.adjustment import Adjusted, adjust
from cci_toolkit.causal.fit import Nuisances, check_fit
from cci_toolkit.descriptive.index import Bounds, Estimate, Formula, Index, read_kind
from cci_toolkit.inference.analysis import StudyDesign, analyse
from cci_toolkit.inference.estimates import Estimates
from cci_toolkit.inference.linearized import Linearized, jacobian
from cci_toolkit.notices import Note, caution, note

_NEEDS_RANKS = note(
    "Under the independent identification, this estimator survives a wrong propensity or "
    "outcome model, but needs the rank models to be right."
)


@dataclass(frozen=True)
class Corrected(Index):
    """The index from a fit, whose corrections can carry it out of its range."""

    rule: str = "doubly_robust"

    def apply(self, formula: Formula, corrected: Linearized, plugin: Any) -> Linearized:
        if self.rule in ("doubly_robust", "naive"):
            return corrected.map(formula)
        start = replace(corrected, estimate=plugin).map(formula)
        if self.rule == "one_step":
            step = jacobian(formula, plugin) @ (corrected.estimate - plugin)
            return replace(start, estimate=start.estimate + step)
        if self.rule == "estimating_equation":
            index, _ = formula(*(plugin + corrected.estimate) / 2)
            return replace(start, estimate=np.array([index, corrected.estimate[1]]))
        return start

    def doubts(self, estimates: Estimates, study: StudyDesign) -> Iterator[Note]:
        if study.sample.outcome.min() >= 0 or np.isfinite(self.kind.low):
            indices, means = (estimates.select(x).values.estimate for x in ("index", "mean"))
            for label, index, mean in zip(study.labels, indices, means, strict=True):
                low, high = self.kind.limits(mean)
                if not low - 1e-9 <= index <= high + 1e-9:
                    yield caution(
                        f"The index at {label!r}, {index:.3g}, is outside its possible range of "
                        f"{low:.3g} to {high:.3g}, because a few large weights decide it.",
                        "Use calibrated, which cannot leave the range, and check overlap with "
                        "diagnose.",
                    )
        yield from super().doubts(estimates, study)


def read_index(study: Adjusted, kind: Any, bounds: Bounds, aversion: float | None) -> Corrected:
    """The statistic that a call asks for, if the fit and the estimator can give it."""
    index, rule = read_kind(kind, bounds, aversion, study.sample), str(study.method.estimator)
    if rule != "naive" and index.title not in PAPERS.values():
        check_fit(study.fit, f"kind={index.name!r}")
    if rule in ("plugin", "one_step", "estimating_equation") and index.name not in PAPERS:
        raise ValueError(
            f"The paper's {rule} estimator has no version for kind={index.name!r}. "
            "Use doubly_robust or calibrated."
        )
    return Corrected(index, rule)


def doubly_robust(
    fit: Nuisances,
    *,
    kind: str = "standard",
    bounds: Bounds = None,
    aversion: float | None = None,
    among: Any = None,
    ranks: str = "within",
    level: float = 0.95,
    interval: str = "auto",
) -> Estimate:
    """The recommended estimator of G(e): correct C and B, then divide, 2(C + c)/(B + b).

    Under the joint identification it is consistent if the propensity model is right, or if the
    regressions of the outcome, the ranks and the pseudo-outcome are. Its intervals need both sides
    to be nearly right. It is not in the paper. See :ref:`ch-estimators`.

    Parameters
    ----------
    fit
        The result of :func:`fit_nuisances`.
    kind
        ``"standard"``, ``"generalized"``, ``"erreygers"`` or ``"wagstaff"``; ``"extended"``,
        ``"symmetric"`` or ``"achievement"``; or, from a straight line in the rank, ``"slope"``
        (SII) or ``"relative"`` (RII, its top over its bottom, with a log-scale interval and a
        null of 1). Contrasts are always differences.
    bounds
        The ends of the outcome's scale. The Erreygers and Wagstaff indices need them unless the
        outcome is 0/1. The others only check them.
    aversion
        For the extended, symmetric and achievement indices: above 1, and by default 2.
    among
        The subgroup to estimate for: a mapping from covariates to a value, a list of values or a
        ``pd.Interval``, or a boolean series. The exposure in the mapping selects those observed
        at that level. It cannot depend on the outcome, or on income that follows the exposure.
    ranks
        Whether a subgroup is ranked ``"within"`` itself, or keeps its ranks in the
        ``"population"``. Either way C is the covariance of outcome and rank in the subgroup.
    level
        The confidence level.
    interval
        ``"auto"`` uses Student's t where few events or heavy tails leave a standard error under
        30 degrees of freedom, and says so in the notes. ``"normal"`` has only the design's.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> fit = cci.fit_nuisances(
    ...     cci.simulation.simulate_town(20_000, rng=0),
    ...     outcome="ill", income="income", exposure="education", covariates=["background"], rng=0,
    ... )
    >>> cci.doubly_robust(fit).contrasts["estimate"].round(2).to_dict()
    {'mid': 0.03, 'high': 0.12}
    """
    study = adjust(fit, "doubly_robust", among, ranks)
    if fit.settings.identification == "independent":
        study = replace(study, notes=[*study.notes, _NEEDS_RANKS])
    return analyse(study, read_index(study, kind, bounds, aversion), level, interval)


def plugin(
    fit: Nuisances,
    *,
    kind: str = "standard",
    bounds: Bounds = None,
    aversion: float | None = None,
    among: Any = None,
    ranks: str = "within",
    level: float = 0.95,
    interval: str = "normal",
) -> Estimate:
    """The plug-in estimator of G(e), 2C/B, which is only as good as the regressions.

    As in the paper, it borrows the one-step estimator's standard errors. The arguments are those
    of :func:`doubly_robust`.

    Returns
    -------
    Estimate
        By default with the paper's normal intervals. See :ref:`paper-estimators`.
    """
    study = adjust(fit, "plugin", among, ranks)
    return analyse(study, read_index(study, kind, bounds, aversion), level, interval)


def one_step(
    fit: Nuisances,
    *,
    kind: str = "standard",
    bounds: Bounds = None,
    aversion: float | None = None,
    among: Any = None,
    ranks: str = "within",
    level: float = 0.95,
    interval: str = "normal",
) -> Estimate:
    """The paper's one-step estimator of G(e), 2(C/B + c/B − Cb/B²).

    It corrects the ratio to first order, so a wrong outcome model leaves a small bias that does
    not shrink with n. The arguments are those of :func:`doubly_robust`.

    Returns
    -------
    Estimate
        By default with the paper's normal intervals. See :ref:`paper-estimators`.
    """
    study = adjust(fit, "one_step", among, ranks)
    return analyse(study, read_index(study, kind, bounds, aversion), level, interval)


def estimating_equation(
    fit: Nuisances,
    *,
    kind: str = "standard",
    bounds: Bounds = None,
    aversion: float | None = None,
    among: Any = None,
    ranks: str = "within",
    level: float = 0.95,
    interval: str = "normal",
) -> Estimate:
    """The paper's estimating-equation estimator of G(e), 2(2C + c)/(2B + b), as published.

    It applies half of each correction, and so keeps about half of the plug-in's bias. Its
    ``means`` are B + b, which solves the equation for the mean alone. The arguments are those of
    :func:`doubly_robust`.

    Returns
    -------
    Estimate
        By default with the paper's normal intervals. See :ref:`paper-estimators`.
    """
    study = adjust(fit, "estimating_equation", among, ranks)
    return analyse(study, read_index(study, kind, bounds, aversion), level, interval)


def naive(
    fit: Nuisances,
    *,
    kind: str = "standard",
    bounds: Bounds = None,
    aversion: float | None = None,
    among: Any = None,
    ranks: str = "within",
    level: float = 0.95,
    interval: str = "auto",
) -> Estimate:
    """The ordinary index within each exposure group, with no adjustment for confounding.

    People are ranked within their group, which is also the "population" whose ranks a subgroup
    may keep. The arguments are those of :func:`doubly_robust`.

    Returns
    -------
    Estimate
        See :ref:`ch-causal`.
    """
    study = adjust(fit, "naive", among, ranks)
    return analyse(study, read_index(study, kind, bounds, aversion), level, interval)


def eif_variance(fit: Nuisances, *, kind: str = "standard", bounds: Bounds = None) -> pd.DataFrame:
    """The paper's covariance matrix of the estimates of G(e), labelled by level.

    It is the variance of the mean of the paper's influence function at the plug-in values, which
    :func:`plugin`, :func:`one_step` and :func:`estimating_equation` share. For
    :func:`doubly_robust`, use the result's own ``covariance``. See :ref:`paper-estimators`.

    Returns
    -------
    DataFrame
    """
    return one_step(fit, kind=kind, bounds=bounds).covariance


def compare(
    fit: Nuisances, *, kind: str = "standard", bounds: Bounds = None, among: Any = None
) -> pd.DataFrame:
    """Every estimator side by side, with rows ``("index", level)`` and ``("contrast", level)``.

    ``eif_se`` is the standard error that the paper's three estimators share. See
    :ref:`ch-cohort`.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> fit = cci.fit_nuisances(
    ...     cci.simulation.simulate_town(2000, rng=0),
    ...     outcome="ill", income="income", exposure="education", covariates=["background"], rng=0,
    ... )
    >>> list(cci.compare(fit))
    ['naive', 'naive_se', 'plugin', 'one_step', 'estimating_equation', 'eif_se', 'doubly_robust',
     'doubly_robust_se']
    """
    errors = {naive: "naive_se", estimating_equation: "eif_se", doubly_robust: "doubly_robust_se"}
    columns = {}
    for estimator in (naive, plugin, one_step, estimating_equation, doubly_robust):
        result = estimator(fit, kind=kind, bounds=bounds, among=among)
        table = pd.concat({"index": result.indices, "contrast": result.contrasts})
        columns[estimator.__name__] = table["estimate"]
        if estimator in errors:
            columns[errors[estimator]] = table["std_error"]
    return pd.DataFrame(columns)

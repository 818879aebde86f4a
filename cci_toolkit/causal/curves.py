"""Concentration curves at each level of a fit."""

from dataclasses import replace
from typing import Any

from cci_toolkit.causal.adjustment import adjust
from cci_toolkit.causal.fit import Nuisances, check_fit
from cci_toolkit.descriptive.curves import Curves, trace


def observed_curves(fit: Nuisances, *, among: Any = None, level: float = 0.95) -> Curves:
    """The curve within each exposure group, unadjusted. Its area agrees with :func:`naive`.

    Returns
    -------
    Curves
        See :ref:`ch-surveys`.
    """
    study = replace(adjust(fit, "naive", among), reference=None)
    return trace(study, "observed concentration curves", level)


def counterfactual_curves(fit: Nuisances, *, among: Any = None, level: float = 0.95) -> Curves:
    """The curve if everyone had each level. Its area agrees with :func:`doubly_robust`.

    It needs the joint identification, and fits the rank learner at each decile. A subgroup is
    ranked within itself. See :ref:`ch-surveys`.

    Returns
    -------
    Curves

    Examples
    --------
    >>> fit = cci.fit_nuisances(
    ...     cci.simulation.simulate_town(2000, rng=0),
    ...     outcome="ill", income="income", exposure="education", covariates=["background"], rng=0,
    ... )
    >>> gap = cci.counterfactual_curves(fit).indices - cci.doubly_robust(fit).indices["estimate"]
    >>> bool(gap.abs().max() < 0.001)
    True
    """
    check_fit(fit, "counterfactual_curves")
    study = replace(adjust(fit, among=among), reference=None)
    return trace(study, "counterfactual concentration curves", level)

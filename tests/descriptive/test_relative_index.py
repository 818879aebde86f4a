"""A relative index whose line ends near zero is unstable, and every route to it says so."""

import warnings

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci

NAMES = {"outcome": "ill", "income": "income"}


def people(richest, direction):
    """Synthetic: the risk runs evenly from 0.4 to ``richest``, in two like groups."""
    rank = (np.arange(600) + 0.5) / 600
    ill = np.diff(np.round(np.cumsum(0.4 + (richest - 0.4) * rank)), prepend=0)
    half = pd.DataFrame({"ill": ill, "income": 2 + direction * rank})
    return pd.concat([half.assign(group=0), half.assign(group=1)], ignore_index=True)


def fit(data):
    return cci.fit_nuisances(data, **NAMES, exposure="group", covariates=[], folds=1, rng=0)


ROUTES = {
    "ordinary": lambda d, **k: cci.concentration_index(d, **NAMES, **k),
    "by group": lambda d, **k: cci.indices_by(d, **NAMES, by="group", **k),
    "inequity": lambda d, **k: cci.horizontal_inequity(d, **NAMES, need=["group"], **k),
    "doubly robust": lambda d, **k: cci.doubly_robust(fit(d), **k),
    "calibrated": lambda d, **k: cci.calibrated(fit(d), **k),
    "naive": lambda d, **k: cci.naive(fit(d), **k),
    "policy": lambda d, **k: cci.policy_effect(fit(d), {0: 1}, **k),
    "sensitivity": lambda d, **k: cci.sensitivity(fit(d), outcome_r2=0.01, exposure_r2=0.01, **k),
}


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_an_end_near_zero_is_warned_of(route, direction):
    with pytest.warns(cci.CCIWarning, match="'ill'.* standard errors of zero.*slope"):
        result = route(people(0.02, direction), kind="relative")
    if not isinstance(result, cci.Sensitivity):  # which has no notes
        assert any("unstable" in note for note in result.notes)


@pytest.mark.parametrize(("richest", "kind"), [(0.15, "relative"), (0.02, "slope")])
@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_a_clear_end_and_the_slope_are_quiet(route, richest, kind):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        route(people(richest, 1), kind=kind)
    assert not caught

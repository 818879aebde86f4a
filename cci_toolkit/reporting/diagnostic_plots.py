"""Plots of a fit's diagnostics. Each takes optional ``labels``, and an ``ax`` that it returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cci_toolkit.causal.diagnostics import Diagnostics
from cci_toolkit.display import Labels
from cci_toolkit.notices import check_result
from cci_toolkit.reporting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _dots(table: pd.DataFrame, xlabel: str, ax: Axes | None) -> Axes:
    """A row per row of the table, and a kind of marker per column."""
    ax, handles, rows = canvas.axes(ax), [], np.arange(len(table))
    for k in range(table.shape[1]):
        handles += ax.plot(table.iloc[:, k], rows, canvas.marker(k), color=canvas.colour(k))
    canvas.label_rows(ax, table.index)
    canvas.zero_line(ax)
    if len(handles) > 1:
        canvas.legend(ax, handles, table.columns, frameon=True)
    ax.grid(axis="y", color="0.92")
    ax.set_xlabel(xlabel)
    return ax


def plot_overlap(
    diagnostics: Diagnostics, ax: Axes | None = None, *, labels: Mapping[Any, str] | None = None
) -> Axes:
    """The distribution, over everyone, of each level's propensity. Trouble lies near 0.

    Returns
    -------
    Axes
        See :ref:`ch-real-data`.
    """
    check_result(diagnostics, Diagnostics, "diagnose")
    ax, handles, propensity = canvas.axes(ax), [], diagnostics.propensity
    for k, values in enumerate(propensity.to_numpy().T):
        counts, edges = np.histogram(values, 40, (0, 1))
        handles.append(ax.stairs(counts, edges, lw=1.6, color=canvas.colour(k), ls=canvas.line(k)))
    levels = Labels(labels).levels(propensity.columns)
    canvas.legend(ax, handles, levels, levels.name)
    ax.set(xlabel="Propensity of the level", ylabel="Rows", xlim=(0, 1))
    return ax


def plot_sample_size(
    diagnostics: Diagnostics, ax: Axes | None = None, *, labels: Mapping[Any, str] | None = None
) -> Axes:
    """Each level's rows beside its effective sample size.

    Returns
    -------
    Axes
        See :ref:`ch-real-data`.
    """
    check_result(diagnostics, Diagnostics, "diagnose")
    table = diagnostics.sample_size[["rows", "effective"]]
    return _dots(table.set_axis(Labels(labels).levels(table.index)), "Sample size", ax)


def plot_balance(
    diagnostics: Diagnostics, ax: Axes | None = None, *, labels: Mapping[Any, str] | None = None
) -> Axes:
    """Each covariate's largest standardized difference, before and after weighting.

    Returns
    -------
    Axes
        See :ref:`ch-real-data`.
    """
    check_result(diagnostics, Diagnostics, "diagnose")
    table = diagnostics.worst_balance.rename(index=Labels(labels).term)
    ax = _dots(table, "Largest standardized difference", ax)
    ax.axvline(0.1, color="0.6", linewidth=0.8, linestyle="--", zorder=0)
    return ax


def plot_model_fit(
    diagnostics: Diagnostics, ax: Axes | None = None, *, labels: Mapping[Any, str] | None = None
) -> Axes:
    """The R² of each model at each level.

    Returns
    -------
    Axes
        See :ref:`ch-real-data`.
    """
    check_result(diagnostics, Diagnostics, "diagnose")
    table = diagnostics.model_fit
    return _dots(table.set_axis(Labels(labels).levels(table.index)).T, "R²", ax)


def plot_influence(
    diagnostics: Diagnostics, ax: Axes | None = None, *, labels: Mapping[Any, str] | None = None
) -> Axes:
    """How far each of the most influential rows moves an index.

    Returns
    -------
    Axes
        See :ref:`ch-real-data`.
    """
    check_result(diagnostics, Diagnostics, "diagnose")
    table, words, exposure = diagnostics.influential, Labels(labels), diagnostics.overlap.index.name
    names = [f"row {row} ({words.value(exposure, at)})" for row, at in table["level"].items()]
    return _dots(table[["in_std_errors"]].set_axis(names), "Contribution, in standard errors", ax)

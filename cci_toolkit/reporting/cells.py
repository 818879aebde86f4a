"""Round a frame's numbers, and lay it out as the text of a printed table."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

HEADINGS = {
    "estimate": "Estimate",
    "std_error": "SE",
    "p_value": "p",
    "share": "Share",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "robustness_value": "Robustness value",
}
_IN_UNITS = ("estimate", "std_error", "ci_low", "ci_high", "lower", "upper")


@dataclass(frozen=True)
class Layout:
    """``stubs`` columns of labels and then the values. A row of one cell heads those below it."""

    header: list[str]
    rows: list[list[str]]
    stubs: int


def decimals(size: float, digits: int) -> int:
    """The decimal places that show ``digits`` figures of a number of this size."""
    if not 1e-12 < abs(size) < np.inf:
        return digits
    return max(0, digits - 1 - int(np.floor(np.log10(abs(size)))))


def number(value: float, places: int) -> str:
    text = f"{abs(value):,.{places}f}"
    return f"−{text}" if value < 0 and text.strip("0.") else text


def is_blank(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))


def _cell(value: Any, places: int | None = None) -> str:
    if is_blank(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return str(value).replace("-", "−") if abs(int(value)) < 10_000 else number(int(value), 0)
    if places is None:
        places = (
            decimals(float(value), 3)
            if abs(float(value)) >= 1
            else max(3, decimals(float(value), 1))
        )
    return number(float(value), places)


def _places(table: pd.DataFrame) -> list[int | None]:
    """Enough to show two figures of each standard error, or else three of each interval's width."""
    floats = table.select_dtypes("floating").astype(float)
    if "std_error" in floats:
        return [decimals(size, 2) if size > 1e-12 else None for size in floats["std_error"]]
    if "ci_low" in floats and "ci_high" in floats:
        widths = floats["ci_high"] - floats["ci_low"]
        return [decimals(size, 3) if size > 1e-12 else None for size in widths]
    return [None] * len(table)


def _values(table: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """Each column's heading and text. The two ends of an interval share a column."""
    known = table.columns.is_unique and table.columns.nlevels == 1 and "estimate" in table
    places = _places(table) if known else [None] * len(table)
    interval = known and "ci_low" in table and "ci_high" in table
    columns = []
    for name, column in table.items():
        heading = ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        cells = list(map(_cell, column, places) if name in _IN_UNITS else map(_cell, column))
        if known and name == "p_value" and column.dtype.kind == "f":
            cells = ["<0.001" if p < 0.001 else _cell(p, 3) for p in column.astype(float)]
        if interval and name == "ci_low":
            level, highs = table.attrs.get("level"), map(_cell, table["ci_high"], places)
            heading = f"{100 * level:g}% interval" if isinstance(level, float) else "Interval"
            cells = [f"{a} to {b}" if a or b else "" for a, b in zip(cells, highs, strict=True)]
        if not (interval and name == "ci_high"):
            columns.append((HEADINGS.get(heading, heading) if known else heading, cells))
    return columns


def is_counter(index: pd.Index) -> bool:
    """Whether the index only numbers the rows."""
    return isinstance(index, pd.RangeIndex) and index.name is None


def lay_out(table: pd.DataFrame) -> Layout:
    """Of two labels, the first is blank where it repeats. Of more, all but one make a heading."""
    depth = 0 if is_counter(table.index) else table.index.nlevels
    columns, rows, above = _values(table), [], None
    for k, key in enumerate(table.index):
        labels = list(map(str, key if isinstance(table.index, pd.MultiIndex) else [key]))[:depth]
        if depth > 2:
            *outer, last = [label for label in labels if label] or [""]
            if outer != above:
                rows.append([": ".join(outer)])
            labels, above = [last], outer
        elif depth == 2:
            outer = labels[:1]
            if outer == above:
                labels[0] = ""
            above = outer
        rows.append(labels + [cells[k] for _, cells in columns])
    names = [None] if depth > 2 else table.index.names[:depth]
    stubs = ["" if name is None else str(name) for name in names]
    return Layout(stubs + [heading for heading, _ in columns], rows, len(stubs))


def footnote(table: pd.DataFrame) -> str:
    notes = table.attrs.get("notes", ())
    return notes if isinstance(notes, str) else " ".join(map(str, notes))

"""Leave out the lines of a file that are surely totals, and stop at those that may be."""

import numpy as np
import pandas as pd

from cci_toolkit.files.cells import MARKS, number
from cci_toolkit.files.layout import doubt, numbered
from cci_toolkit.files.request import Request
from cci_toolkit.screening import totals, words


def _numbers(column: pd.Series, decimal: str | None) -> np.ndarray:
    """The column's numbers, with zero for everything else."""
    if column.dtype.kind in "if":
        return column.to_numpy(na_value=0)
    sample = column.iloc[:: len(column) // 200 + 1].tolist()
    read = {m: sum(not np.isnan(number(c, m)) for c in sample) for m in decimal or MARKS}
    mark = max(read, key=lambda mark: read[mark])
    if not read[mark]:
        return np.zeros(len(column))
    codes, cells = pd.factorize(column)
    return np.nan_to_num([number(cell, mark) for cell in cells.tolist()])[codes]


def _labelled(cells: pd.DataFrame) -> tuple[list[set[int]], dict[int, str]]:
    """Sets of lines whose labels could mean a total, and the lines whose label surely does."""
    groups: list[set[int]] = []
    sure: dict[int, str] = {}
    for _, column in cells.items():
        counts = {c: n for c, n in column.value_counts().items() if isinstance(c, str)}
        labels = [label for label in counts if words.mentions_total(label)]
        exact = [c for c in labels if words.is_total(c) and not words.is_statistic(c)]
        groups += [set(cells.index[column.isin(some)]) for some in (labels, exact) if some]
        # "Total" or "average" on several rows may be an answer that people gave.
        lone = [c for c in column.iloc[[0, -1]] if counts.get(c) == 1 and words.is_statistic(c)]
        if sum(len(label) == 1 for label in counts) > 1:  # N is then a letter like the others
            lone = [c for c in lone if len(c) > 1]
        lone += [c for c in exact if counts[c] == 1 or words.plain(c).startswith(("sub", "grand"))]
        if lone:
            sure |= column[column.isin(lone)].to_dict()
    if groups:
        groups.insert(0, set().union(*groups))
    return groups, sure


@np.errstate(over="ignore", invalid="ignore")
def without_totals(data: pd.DataFrame, cells: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The data without the rows that are labelled as totals and add up. Others raise a doubt.

    The labels are looked for in ``cells``, which holds every column, and the sums in ``data``.
    """
    groups, sure = _labelled(cells)
    numbers = {name: _numbers(column, request.decimal) for name, column in data.items()}
    problems = []
    for group in groups:
        marked = data.index.isin(group)
        others = ~data.index.isin([*group, *sure])
        where = numbered(sorted(group))
        exact = any(totals.each_is_a_sum(values, marked, others) for values in numbers.values())
        if exact and request.skip_rows != set():
            request.notes.append(f"Skipped {where} as totals of the other rows.")
            return without_totals(data[~marked], cells.drop(index=list(group)), request)
        if exact or any(totals.hold_the_sum(v, marked, others) for v in numbers.values()):
            problems.append(f"There seems to be a totals row on {where}.")
    for line, text in sorted(sure.items()):
        problems.append(f"Line {line} looks like a summary of the rows: it holds {text!r}.")
    for name, values in numbers.items():
        rows = totals.in_saved_order(values)
        if rows:
            where = numbered(data.index[rows].tolist())
            cause = f"{name!r} holds the sum of other rows"
            problems.append(f"There seems to be a totals row on {where}: {cause}.")
    for suspect in totals.grand_totals(numbers):
        if suspect.sure:
            where = numbered(data.index[suspect.rows].tolist())
            problems.append(f"There seems to be a totals row on {where}, {suspect.evidence}.")
    if problems:
        doubt(problems[0], request)
    return data

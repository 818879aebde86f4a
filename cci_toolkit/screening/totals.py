"""Find rows that sum up other rows, by their labels and by their arithmetic.

``values`` is a whole column, with 0 for what is missing. ``marked`` picks the rows whose labels
could mean a total, and ``others`` the rows that they would be the total of.
"""

from collections.abc import Hashable, Iterator, Mapping
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cci_toolkit.notices import listing
from cci_toolkit.screening import words

Numbers = Mapping[Hashable, np.ndarray]


class Suspect(NamedTuple):
    rows: np.ndarray  # positions
    evidence: str
    sure: bool


def _close(first: Any, second: Any, within: float) -> Any:
    return np.abs(first - second) <= within * np.abs(second)


def each_is_a_sum(values: np.ndarray, marked: np.ndarray, others: np.ndarray) -> bool:
    """Whether each marked row is the sum of all the others, or of the run next to it."""
    ours = values[marked]
    if np.count_nonzero(values[others]) <= 2 * len(ours) or not ours.any():
        return False
    running = np.cumsum(values * others)
    grand = _close(ours, running[-1], 1e-3)
    above = np.diff(running[marked], prepend=0)
    below = np.diff(running[marked], append=running[-1])
    if not any((grand | _close(ours, run, 1e-3)).all() for run in (above, below)):
        return False
    # Against chance: they account for every row, or are several and each exceeds every row.
    covers = grand.all() or _close(ours[~grand].sum(), running[-1], 1e-3)
    return bool(covers or (len(ours) > 1 and ours.min() > values[others].max()))


def hold_the_sum(values: np.ndarray, marked: np.ndarray, others: np.ndarray) -> bool:
    """Whether the marked rows together hold the sum of the others: once, or again as subtotals."""
    ours, rest = values[marked], values[others]
    if np.count_nonzero(rest) < 2 * len(ours):
        return False
    if ours.max() > rest.max():
        return bool(_close(ours.sum(), rest.sum() * np.arange(1, 4), 2e-3).any())
    return bool(rest.sum() > 20 and _close(ours.sum(), rest.sum(), 1e-6))


def _is_share(value: float, total: float, parts: int) -> bool:
    """A total is half of its column's sum; or a third, if there are subtotals too."""
    return bool(total and _close(parts * float(value), total, 2e-5))


def grand_totals(numbers: Numbers) -> Iterator[Suspect]:
    """Rows that are the largest of a column, and the sum of the rest of it."""
    sums: dict[int, dict[Hashable, int]] = {}
    for name, values in numbers.items():
        row = int(values.argmax())
        top, total = values[row], values.sum(dtype=float)
        for parts, least in [(2, 6), (3, 12)]:
            # Gains and losses can cancel to any small sum.
            if _is_share(top, total, parts) and top > max(0, -3.0 * values.min()):
                count = int(np.count_nonzero(values))
                if count >= least and np.count_nonzero(values == top) < parts:
                    sums.setdefault(row, {})[name] = count
    for row, counts in sums.items():
        # Among a few small counts, one can equal the sum of the others by chance.
        if len(counts) > 1 or sum(counts.values()) > 20:
            evidence = f"with the sum of the other rows in {listing(counts)}"
            yield Suspect(np.array([row]), evidence, sure=len(counts) > 1)


def _subtotals(values: np.ndarray) -> list[int]:
    """Rows that each hold the sum of those since the last one, through to the end."""
    found = []
    total, count = 0.0, 0
    for row, value in enumerate(values.tolist()):
        if count > 4 and value and abs(value - total) <= 1e-5 * abs(value):
            found.append(row)
            total, count = 0.0, 0
        elif value:
            total += value
            count += 1
    return found if len(found) > 1 and count <= 1 else []


def in_saved_order(values: np.ndarray) -> list[int]:
    """Sums that stand where a saved table has them: first, last, or beside each run of rows."""
    last = len(values) - 1
    total = values.sum(dtype=float)
    for row, least in [(int(values.argmax()), 20), (last, 5), (0, 5)]:
        if _is_share(values[row], total, 2) and np.count_nonzero(values) > least:
            return [row]
    if len(values) > 20_000:
        return []
    return _subtotals(values) or sorted(last - row for row in _subtotals(values[::-1]))


def _partial(numbers: Numbers, tops: Mapping[Hashable, int]) -> Iterator[Suspect]:
    """A row that holds, in two columns, the sums of the same run of rows next to it."""
    for name, other in permutations(list(numbers)[:3], 2):
        row = tops[name]
        for way, side in [(-1, "before"), (1, "after")]:
            first = numbers[name][row::way][:50_000]
            second = numbers[other][row::way][:50_000]
            ends = np.flatnonzero(_close(np.cumsum(first[1:], dtype=float), first[0], 1e-9)) + 2
            for end in {*ends[:1], *ends[-1:]}:
                a, b = first[1:end], second[1:end]
                enough = np.count_nonzero(a) >= 10 and np.count_nonzero(b) >= 3
                if enough and b.min() >= 0 and (a != b).any() and _close(b.sum(), second[0], 1e-9):
                    evidence = f"with the sums of the {end - 1:,} rows {side} it"
                    evidence += f" in {name!r}, {other!r}"
                    yield Suspect(np.array([row]), evidence, sure=False)


def _labelled(data: pd.DataFrame, numbers: Numbers, rows: list[int]) -> Iterator[Suspect]:
    """A whole column of labels is read only if one of these ``rows`` gives cause."""
    text = [k for k, dtype in enumerate(data.dtypes) if dtype.kind in "OSU"]
    places: list[Any] = [data.iloc[:, k].array for k in text]
    if data.index.dtype.kind in "OSU" and data.index.nlevels == 1:
        places.append(data.index.array)
    elif any(words.may_be_summary(str(data.index[row])) for row in rows):
        places += [data.index.get_level_values(k).array for k in range(data.index.nlevels)]
    for cells in places:
        seen = [cells[row] for row in rows if words.may_be_summary(cells[row])]
        if not seen:
            continue
        codes, labels = pd.factorize(cells)
        for test in (words.may_be_summary, words.is_total):
            marked = np.isin(codes, [k for k, label in enumerate(labels) if test(label)])
            if not 0 < marked.sum() <= len(marked) / 3:
                continue
            found = np.flatnonzero(marked)
            evidence = f"labelled {listing(dict.fromkeys(cells[found[:3]]))}"
            sums = [name for name in numbers if hold_the_sum(numbers[name], marked, ~marked)]
            if sums:
                evidence += f", with the sum of other rows in {listing(sums)}"
                yield Suspect(found, evidence, sure=True)
            elif test is words.is_total and any(map(test, seen)):
                # On several rows, "total" may be an answer that people gave.
                largest = (v[marked].min() > v[~marked].max() for v in numbers.values())
                if len(found) == 1 or any(largest):
                    yield Suspect(found, evidence, sure=False)


def suspects(data: pd.DataFrame, numbers: Numbers) -> list[Suspect]:
    """Rows of a frame that look like totals, the sure ones first.

    A total is the largest value of its column, and a row of means stands first or last. So only
    those few rows are examined.
    """
    tops = {name: int(values.argmax()) for name, values in numbers.items()}
    edges = [row % len(data) for row in (0, 1, -3, -2, -1)]
    found = [
        *_labelled(data, numbers, sorted({*tops.values(), *edges})),
        *grand_totals(numbers),
        *_partial(numbers, tops),
    ]
    return sorted(found, key=lambda suspect: not suspect.sure)

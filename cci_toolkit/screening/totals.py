"""Find rows of a frame that sum up other rows, by their labels and by their arithmetic.

A total is the largest value of its column, and a row of means stands first or last. So only those
few rows are examined, and a whole column of labels is read only if one of them gives cause.
"""

from collections.abc import Hashable, Iterator, Mapping
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from cci_toolkit.notices import listing
from cci_toolkit.screening import words

Numbers = Mapping[Hashable, np.ndarray]
Suspect = tuple[np.ndarray, str, bool]  # positions, the evidence, and whether it leaves no doubt


def _close(first: Any, second: Any, within: float) -> Any:
    return np.abs(first - second) <= within * np.abs(second)


def _adds_up(values: np.ndarray, marked: np.ndarray) -> bool:
    """Whether the marked rows hold the sum of the others: once, or again as subtotals."""
    if not marked[values == values.max()].all():
        return False
    ours, others = values[marked], values[~marked]
    if np.count_nonzero(others) < 2 * len(ours):
        return False
    return bool(_close(ours.sum(), others.sum() * np.arange(1, 4), 2e-3).any())


def _labelled(data: pd.DataFrame, numbers: Numbers, rows: list[int]) -> Iterator[Suspect]:
    text = [k for k, dtype in enumerate(data.dtypes) if dtype.kind in "OSU"]
    places: list[Any] = [data.iloc[:, k].array for k in text]
    if data.index.dtype.kind in "OSU" and data.index.nlevels == 1:
        places.append(data.index.array)
    elif any(words.may_be_total(str(data.index[row])) for row in rows):
        places += [data.index.get_level_values(k).array for k in range(data.index.nlevels)]
    for cells in places:
        if not (seen := [cells[row] for row in rows if words.may_be_total(cells[row])]):
            continue
        codes, labels = pd.factorize(cells)
        for test in (words.may_be_total, words.is_total):
            marked = np.isin(codes, [k for k, label in enumerate(labels) if test(label)])
            if not 0 < marked.sum() <= len(marked) / 3:
                continue
            found = np.flatnonzero(marked)
            label = f"labelled {listing(dict.fromkeys(cells[found[:3]]))}"
            if sums := [name for name, values in numbers.items() if _adds_up(values, marked)]:
                yield found, f"{label}, with the sum of other rows in {listing(sums)}", True
            elif test is words.is_total and any(map(test, seen)):
                # On several rows, "total" may be an answer that people gave.
                largest = (v[marked].min() > v[~marked].max() for v in numbers.values())
                if len(found) == 1 or any(largest):
                    yield found, label, False


def _grand(numbers: Numbers, tops: Mapping[Hashable, int]) -> Iterator[Suspect]:
    """A row that is half of its column's sum; or a third, if there are subtotals too."""
    sums: dict[int, dict[Hashable, int]] = {}
    for name, values in numbers.items():
        total, top = values.sum(dtype=float), float(values[tops[name]])
        for times, least in [(2, 6), (3, 12)]:
            if top > 0 and _close(times * top, total, 2e-5):
                # Gains and losses can cancel to any small sum.
                alone = np.count_nonzero(values == top) < times
                if alone and top > -3.0 * values.min() and np.count_nonzero(values) >= least:
                    sums.setdefault(tops[name], {})[name] = int(np.count_nonzero(values))
    for row, counts in sums.items():
        # Among a few small counts, one can equal the sum of the others by chance.
        if len(counts) > 1 or sum(counts.values()) > 20:
            evidence = f"with the sum of the other rows in {listing(counts)}"
            yield np.array([row]), evidence, len(counts) > 1


def _partial(numbers: Numbers, tops: Mapping[Hashable, int]) -> Iterator[Suspect]:
    """A row that holds, in two columns, the sums of the same run of rows next to it."""
    for name, other in permutations(list(numbers)[:3], 2):
        row = tops[name]
        for way in (-1, 1):
            first, second = (numbers[key][row::way][:50_000] for key in (name, other))
            ends = np.flatnonzero(_close(np.cumsum(first[1:], dtype=float), first[0], 1e-9)) + 2
            for end in {*ends[:1], *ends[-1:]}:
                a, b = first[1:end], second[1:end]
                enough = np.count_nonzero(a) >= 10 and np.count_nonzero(b) >= 3
                if enough and b.min() >= 0 and (a != b).any() and _close(b.sum(), second[0], 1e-9):
                    where = f"the {end - 1:,} rows {'before' if way < 0 else 'after'} it"
                    yield np.array([row]), f"with the sums of {where} in {name!r}, {other!r}", False


def suspects(data: pd.DataFrame, numbers: Numbers) -> Iterator[Suspect]:
    """Rows that look like totals. ``numbers`` holds whole columns, with 0 for what is missing."""
    tops = {name: int(values.argmax()) for name, values in numbers.items()}
    edges = [row % len(data) for row in (0, 1, -3, -2, -1)]
    found = [
        *_labelled(data, numbers, sorted({*tops.values(), *edges})),
        *_grand(numbers, tops),
        *_partial(numbers, tops),
    ]
    yield from sorted(found, key=lambda suspect: not suspect[2])

"""Tell a number that stands for "missing" from a value that is merely large or common.

A code must look like one, and must also stand apart from the rest of its column. The functions
take the column's distinct ``values`` in order, with their ``counts``.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

_CODE = re.compile(r"[789]|9+[0-9]|9{2,}\.9*[0-9]|99\.9|7{2,}|8{2,}|6{2,}|5{3,}")
_OVERFLOWS = (32767, 65535, 2147483647)  # the largest that short and long integers hold


def is_sas_zero(values: np.ndarray) -> np.ndarray:
    """Where the values are 2**-260, which ``pd.read_sas`` makes of a transport file's zero."""
    return (values > 5.3e-79) & (values < 5.5e-79)  # a text file may have rounded it


def looks_like_code(value: float) -> bool:
    """7 to 9, runs such as 77 and 9998, their negatives, -1 to -9, and a format's largest number.

    >>> [looks_like_code(v) for v in (9, 98, 777, 999.9, -1, -99, 90, 100, 23.9)]
    [True, True, True, True, True, True, False, False, False]
    """
    size = abs(value)
    if size > 1e30 or size in _OVERFLOWS or (value < 0 and size in range(1, 10)):
        return True
    if size == round(size):
        text = f"{size:.0f}"
    elif size < 1e5:
        text = f"{size:.7g}"  # single precision stores 999.9 as 999.90002
    else:
        text = f"{size:.2f}"
    return bool(_CODE.fullmatch(text)) and not 90 <= size < 95


def _chance_of_gap(values: np.ndarray, counts: np.ndarray, cut: int) -> float:
    """How often a tail as heavy as that below ``values[cut]`` would leave so wide a gap.

    In a Pareto tail, the j-th gap from the top between logarithms, times j, is exponential with
    one mean for all j. Lighter tails leave smaller gaps. Ties are spread over their rounding step.
    """
    step = np.diff(values[max(cut - 20, 0) : cut]).min()
    top: list[float] = []
    for value, count in zip(values[:cut][::-1][:21], counts[:cut][::-1], strict=False):
        top += list(value + step * (0.5 - (np.arange(min(count, 21)) + 0.5) / count))
    heights = np.log(np.array([values[cut] - step / 2, *top[:21]]) - values[0] + step)
    gaps = -np.diff(heights) * (counts[cut:].sum() + np.arange(len(heights) - 1))
    return float((gaps[1:].sum() / gaps.sum()) ** (len(gaps) - 1))


def _stands_apart(values: np.ndarray, counts: np.ndarray, cut: int) -> bool:
    """Whether ``values[cut:]`` lie too far above the rest to be more of the same."""
    code, rest = values[cut], values[:cut]
    gap = code - rest[-1]
    span = rest[-1] - rest[0]
    if cut == 1:
        return bool(abs(code) >= 99 and gap > 9 * abs(rest[0]) > 0 and counts[0] > counts[1:].sum())
    if (rest[-3:] % 100 == 99).all():  # the upper limits of bands: 4999, 9999, 19999
        return bool(gap > 9 * span)
    wide = span if abs(code) >= 999 else 10 * span
    if abs(code) >= 77 and gap >= wide and gap > abs(rest[-1]):
        return True
    steps = np.diff(rest[-6:])
    if gap < 2 * steps.max() or (0 < code < 10 and steps.max() > 1):
        return False
    if gap < span / 2 and counts[cut:].sum() < 3:  # one person may well be 99 years old
        return False
    return _chance_of_gap(values, counts, cut) < 0.001


def _above(values: np.ndarray, counts: np.ndarray, sign: int = 1) -> list[float]:
    """The codes at the top of the column; or with ``sign=-1``, at its bottom."""
    values, counts = sign * values[::sign], counts[::sign]
    found = []
    for cut in range(len(values) - 1, 0, -1):
        if values[cut] <= 0 or not looks_like_code(sign * values[cut]):
            break
        if _stands_apart(values, counts, cut):
            found = list(sign * values[cut:])
    return found


def _negative(values: np.ndarray, counts: np.ndarray, bands: bool) -> list[float]:
    """Negative codes in a column that is otherwise never negative, and is no scale through 0."""
    below = values[values < 0]
    if not 0 < len(below) < len(values) - 1 or not all(map(looks_like_code, below)):
        return []
    if values[0] == -values[-1] and len(values) - 2 * len(below) in (0, 1):
        return []
    zeros, ones = counts[values == 0].sum(), counts[values == 1].sum()
    like_a_scale = values[-1] < -5 * below[0] or zeros < ones
    if zeros and below[-1] >= -2 and like_a_scale and (not bands or len(below) > 2):
        return []
    return list(below)


def at_the_ends(values: np.ndarray, counts: np.ndarray, bands: bool = False) -> list[float]:
    """The codes below and above the true values."""
    low = sorted(_negative(values, counts, bands) or _above(values, counts, -1))
    high = _above(values[len(low) :], counts[len(low) :])
    if not low and high:  # the codes above may have hidden the scale from those below
        low = _negative(values[: -len(high)], counts[: -len(high)], bands)
    return low + high


def after_bands(values: np.ndarray) -> list[float]:
    """The codes that follow a gap, where bands are numbered in steps of one.

    >>> after_bands(np.array([1, 2, 3, 4, 7, 9])), after_bands(np.array([1, 2, 3, 5, 8, 12]))
    ([7, 9], [])
    """
    values = values[values >= 0]
    steps = np.diff(values)
    if len(steps) < 2 or steps[0] != 1 or (steps == 1).all() or (values % 1).any():
        return []
    for cut in np.flatnonzero(steps > 1) + 1:
        empty = values[cut - 1] - values[0] + 1 - cut
        if empty > 1 or (empty == 1 and cut <= 4):  # one of many bands may be empty
            break
        far = cut > 2 and values[cut] > 3 * values[cut - 1] and len(values) - cut <= 3
        if far or all(map(looks_like_code, values[cut:])):
            return values[cut:].tolist()
    return []


def among_labelled(codes: Iterable[Any]) -> list[float]:
    """Which of the codes that a file gives labels to seem to be those of non-answers.

    >>> among_labelled([1, 2, 3, 77, -9]), among_labelled([-2, -1, 0, 1, 2])
    ([-9.0, 77.0], [])
    """
    values = np.unique([float(code) for code in codes if not isinstance(code, str)])
    if not len(values):
        return []
    found = after_bands(values) + at_the_ends(values, np.full(len(values), 1000), bands=True)
    # Labelled codes are chosen and not measured, so a smaller break in their order is a clue.
    scale = values[values >= 0]
    if len(scale) > 1 and values[0] != -values[-1]:
        found += list(values[values < 0])
    steps = np.diff(scale)
    for k in range(1, len(steps)):
        before, rest = steps[:k], scale[k + 1 :]
        far = before.max() == before.min() and steps[k] >= 3 * steps[0] and len(rest) <= k + 1
        if far or (steps[k] > before.min() and all(map(looks_like_code, rest))):
            found += list(rest)
            break
    return sorted(set(map(float, found)))


def heaps(values: np.ndarray, counts: np.ndarray) -> list[float]:
    """Codes inside a measurement's range, held by far more rows than any value near them."""
    if len(values) < 30:
        return []
    inside = np.flatnonzero((counts >= 5) & ((values >= 999) | (values < 0)))
    found = []
    for k in inside[(inside > 0) & (inside < len(values) - 1)]:
        nearby = np.sort(counts[max(k - 10, 0) : k + 11])
        if looks_like_code(values[k]) and counts[k] >= 5 * nearby[-3]:
            found.append(values[k])
    return found

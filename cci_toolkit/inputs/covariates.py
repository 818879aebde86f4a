"""Encode covariates as a numeric matrix."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cci_toolkit.inputs import columns
from cci_toolkit.notices import Note, listing, note

ROLES = ("outcome", "propensity", "rank")
MAX_CATEGORIES = 10_000
MOST_DENSE = 100  # categories; a covariate with more is kept sparse
MAX_COLUMNS = 500


@dataclass(frozen=True, eq=False)
class Covariate:
    """One covariate: numbers, or codes with an indicator for each category that is ``kept``."""

    labels: tuple[str, ...]
    values: np.ndarray
    kept: np.ndarray | None = None
    meanings: tuple[np.ndarray, pd.Index] | None = None  # codes, and the user's value for each

    @property
    def wide(self) -> bool:
        return len(self.labels) >= MOST_DENSE

    def matrix(self) -> Any:
        if self.kept is None:
            return self.values[:, None]
        if not self.wide:
            return (self.values[:, None] == self.kept).astype(float)
        n = len(self.values)
        ones = sparse.csr_matrix(
            (np.ones(n), self.values, np.arange(n + 1)), (n, len(self.kept) + 1)
        )
        return ones[:, self.kept]

    def series(self, name: Hashable) -> pd.Series:
        """The values as the user knows them."""
        if self.meanings is None:
            return pd.Series(self.values, name=name)
        return pd.Series(self.meanings[1].take(self.meanings[0]), name=name)

    def subset(self, keep: np.ndarray) -> "Covariate":
        meanings = None if self.meanings is None else (self.meanings[0][keep], self.meanings[1])
        return replace(self, values=self.values[keep], meanings=meanings)


def side_by_side(blocks: Sequence[Any]) -> Any:
    return (
        sparse.hstack([sparse.csr_matrix(b) for b in blocks], "csr")
        if any(map(sparse.issparse, blocks))
        else np.hstack(blocks)
    )


def by_role(covariates: Any) -> dict[str, tuple[Hashable, ...]]:
    """The covariate names for each of the three models."""
    if not isinstance(covariates, Mapping):
        covariates = dict.fromkeys(ROLES, covariates)
    if set(covariates) != set(ROLES):
        raise ValueError(
            f"A covariates mapping needs exactly the keys {listing(ROLES)}; "
            f"this one has {listing(covariates)}."
        )
    for names in covariates.values():
        listed = isinstance(names, list | tuple | pd.Index | np.ndarray)
        if not listed or not all(isinstance(name, Hashable) for name in names):
            raise ValueError(
                'Give covariates as a list of column names, such as ["age"], or [] for a trial; '
                f"got a {type(names).__name__}."
            )
    return {role: tuple(dict.fromkeys(covariates[role])) for role in ROLES}


def categorical(column: pd.Series) -> tuple[Covariate, list[Note]]:
    distinct = column.unique()
    if len(distinct) > MAX_CATEGORIES:
        raise ValueError(
            f"Covariate {column.name!r} has {len(distinct):,} categories; the limit is "
            f"{MAX_CATEGORIES:,}. Merge them into broader groups, or remove it if it is an "
            "identifier."
        )
    codes, labels, notes = columns.as_labels(column)
    notes += columns.kept_non_answers(f"Covariate {column.name!r}", labels, "a category")
    kept = np.delete(np.arange(len(labels)), np.bincount(codes).argmax())
    names = tuple(f"{column.name}: {labels[k]}" for k in kept)
    codes = codes.astype(np.int16)
    return Covariate(names, codes, kept, (codes, pd.Index(labels, tupleize_cols=False))), notes


def encode(column: pd.Series) -> tuple[Covariate, list[Note]]:
    if columns.is_measurement(column):
        values = columns.as_numbers(column)
        return Covariate((str(column.name),), values), columns.identifier_notes(column, values)
    return categorical(column)


def same_split(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two columns put the rows into the same groups."""
    if len(first) > 200 and not same_split(first[:200], second[:200]):
        return False  # the first rows settle nearly every comparison
    return bool(np.array_equal(pd.factorize(first)[0], pd.factorize(second)[0]))


def repeats(first: Covariate, second: Covariate) -> bool:
    """Whether two varying covariates are one and the same, up to units or labels."""
    if len(first.labels) != 1 or len(second.labels) != 1:
        return same_split(first.values, second.values)
    for rows in (slice(200), slice(None)):  # the first rows settle nearly every comparison
        a, b = (x.values[rows] - x.values[rows].mean() for x in (first, second))
        if abs(a @ b) < (1 - (1e-6 if rows.stop else 1e-12)) * np.sqrt(a @ a) * np.sqrt(b @ b):
            return False
    return True


def informative(
    names: Sequence[Hashable], encoded: Mapping[Hashable, Covariate]
) -> tuple[tuple[Hashable, ...], list[Note]]:
    """The names left once constant and repeated covariates are set aside, each with a note."""
    width = sum(len(encoded[name].labels) for name in names if not encoded[name].wide)
    if width > MAX_COLUMNS:
        raise ValueError(
            f"The covariates make {width:,} columns once encoded; the limit is {MAX_COLUMNS}. "
            "Merge categories or use fewer covariates."
        )
    kept: list[Hashable] = []
    notes = []
    for name in names:
        if not np.ptp(encoded[name].values):
            notes.append(note(f"Covariate {name!r} is constant and was not used."))
            continue
        twins = [other for other in kept if repeats(encoded[name], encoded[other])]
        if twins:
            notes.append(note(f"Covariate {name!r} repeats {twins[0]!r} and was not used."))
        else:
            kept.append(name)
    return tuple(kept), notes

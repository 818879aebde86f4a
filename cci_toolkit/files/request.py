"""What the caller asked for, and the notes that say what was done about it."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cci_toolkit.files.cells import clean
from cci_toolkit.notices import listing


@dataclass(frozen=True)
class Request:
    columns: list[str] | None
    na_values: Mapping[str | None, list[Any]]  # under None, those of every column
    decimal: str | None
    skip_rows: set[int] | None
    notes: list[str] = field(default_factory=list)

    def markers(self, name: str) -> list[Any]:
        return self.na_values.get(name, self.na_values.get(None, []))

    def named_in(self, cells: Sequence[Any]) -> bool:
        """Whether the cells hold the name of every column asked for."""
        wanted = {clean(name).casefold() for name in self.columns or ()}
        return wanted <= {clean(cell).casefold() for cell in cells}

    def positions(self, names: Sequence[str]) -> dict[str, int]:
        """Where each column asked for stands. Its name may differ in case or spaces."""
        found = {}
        folded = [clean(name).casefold() for name in names]
        for name in names if self.columns is None else self.columns:
            key = clean(name).casefold()
            places = [k for k, own in enumerate(names) if own == name]
            places = places or [k for k, own in enumerate(folded) if own == key]
            if len(places) > 1:
                raise ValueError(
                    f"Several columns are called {name!r}. Rename them, or pass columns= without."
                )
            if not places:
                close = [names[folded.index(c)] for c in difflib.get_close_matches(key, folded, 1)]
                hint = f"Did you mean {close[0]!r}? " if close else ""
                raise ValueError(
                    f"The requested column {name!r} is not in the data. {hint}"
                    f"Choose from {listing(names, 20)}."
                )
            if names[places[0]] != name:
                self.notes.append(f"Column {name!r} is called {names[places[0]]!r} in the file.")
            found[name] = places[0]
        unknown = [name for name in self.na_values if name is not None and name not in found]
        if unknown:
            choices = listing(found, 20)
            raise ValueError(f"na_values names {listing(unknown)}. Choose from {choices}.")
        return found

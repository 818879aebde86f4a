"""Citations and lists of references, from the book's BibTeX file."""

from collections.abc import Iterable
from pathlib import Path

from pybtex.backends.markdown import Backend
from pybtex.database import parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style


class Sources:
    def __init__(self, path: Path) -> None:
        self.entries = parse_file(str(path)).entries
        self.style = Style()  # made once, since it searches every installed package for plugins

    def authors(self, key: str) -> str:
        persons = self.entries[key].persons
        names = [
            str(Text.from_latex(" ".join(person.prelast_names + person.last_names)))
            for person in persons.get("author") or persons["editor"]
        ]
        return " and ".join(names) if len(names) < 3 else f"{names[0]} et al."

    def year(self, key: str) -> str:
        return self.entries[key].fields.get("year", "n.d.")

    def references(self, keys: Iterable[str]) -> str:
        entries = self.style.format_entries([self.entries[key] for key in keys])
        return "\n".join(f"- {entry.text.render(Backend())}" for entry in entries)

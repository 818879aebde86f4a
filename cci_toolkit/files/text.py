"""Split delimited text into cells: the csv module for the layout, and pandas for the bulk."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from cci_toolkit.files.cells import MARKS, MISSING, is_number, number
from cci_toolkit.files.layout import Lines
from cci_toolkit.files.request import Request
from cci_toolkit.notices import warn

SAMPLE = 200  # lines from each end of a long file, and from all along it, that show its layout
# Before 3.1, pandas rounds the last digit of a number wrongly unless asked not to.
_OLD = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD else {}
_ENCODINGS = ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
_ENCODINGS += ["utf-32", "utf-32-le", "utf-32-be"]


def as_utf8(raw: bytes | str, encoding: str | None, notes: list[str]) -> bytes:
    import chardet  # slow to import, and only text files need it

    if isinstance(raw, str):
        return raw.encode(errors="replace")
    if encoding is None and raw.isascii() and b"\0" not in raw:  # there is nothing to decode
        notes.append("The encoding is utf-8.")
        return raw
    advice = 'Pass encoding=, such as "cp1250" or "shift_jis", or save the table as CSV in UTF-8.'
    name = encoding
    if name is None:
        name = chardet.detect(raw, include_encodings=_ENCODINGS, max_bytes=len(raw))["encoding"]
    if name is None:
        raise ValueError(f"The file is neither text nor in a format that is read. {advice}")
    notes.append(f"The encoding is {name.lower()}.")
    try:
        text = raw.decode(name)
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"The file cannot be read as {name} text ({error}). {advice}") from None
    if encoding is None and name == "Windows-1252":
        words = re.finditer(r"[\w\x80-\uffff]+", text)
        example = next((word[0] for word in words if not word[0].isascii()), "")
        warn(
            "The file is not UTF-8, so it was read as Western European Windows text. If "
            f'{example!r} looks wrong, pass encoding=, as "cp1250".'
        )
    return text.encode(errors="replace")


def _separator(lines: list[str]) -> str:
    """The mark that splits most lines alike, into names and cells that hold no other mark."""
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]
    fits: dict[str, list[list[str]]] = {}
    for mark in ",;\t| ":
        split = [line.split(mark.strip(" ") or None) for line in lines if mark in line]
        if split and (mark != " " or all(len(found) < 2 for found in fits.values())):
            [(width, _)] = Counter(map(len, split)).most_common(1)
            fits[mark] = [cells for cells in split if abs(len(cells) - width) <= 1]
    if 2 * len(fits.get(" ", ())) <= len(lines):
        fits.pop(" ", None)
    scores = {}
    for mark, split in fits.items():
        if 2 * len(split) > max(map(len, fits.values())):
            names = [not is_number(c) and not re.search(r",(?! )|[;\t|]", c) for c in split[0]]
            cells = [is_number(c) or not re.search("[,;\t|]", c) for r in split[-20:] for c in r]
            scores[mark] = (np.mean(names), np.mean(cells))
    best = [mark for mark, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        start = "".join(lines[:1])[:50]
        problem = "several separators" if best else "no separator"
        raise ValueError(
            f'The file, which starts {start!r}, has {problem}. Pass sep=, such as ";".'
        )
    return best[0]


def _find(raw: bytes, mark: str, step: int = 2**18) -> np.ndarray:
    """Every position of a mark, sought in pieces that fit the processor's cache."""
    if mark.encode() not in raw:
        return np.zeros(0, int)
    codes = np.frombuffer(raw, "u1")
    return np.concatenate(
        [k + np.flatnonzero(codes[k : k + step] == ord(mark)) for k in range(0, len(raw), step)]
    )


def _text_type(sample: pd.Series) -> Any:
    """A category is quicker, but pandas keeps its cells as text only if one is surely a word."""
    cells = sample.unique()
    words = (c for c in cells if re.fullmatch(r"(?i)(?!true|false|inf|nan)[^\W\d].*", c))
    return "category" if 4 * len(cells) < len(sample) and any(words) else object


class Text:
    """A text file whose ``sample`` holds every line, or in a long file all that need a look."""

    def __init__(self, raw: bytes, sep: str | None, request: Request) -> None:
        raw = raw.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").removesuffix(b"\x1a")
        if b"\r" in raw and re.search(rb"\r(?!\n)", raw):
            raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self.raw = raw if raw.endswith(b"\n") else raw + b"\n"
        self.starts = np.append(0, _find(self.raw, "\n") + 1)
        self.request = request
        self.n = len(self.starts) - 1
        self.blank = {line - 1 for line in request.skip_rows or () if line <= self.n}
        if declared := re.fullmatch(r'"?sep=(.)"?', self._line(0)):
            sep = sep or declared[1]
            self.blank.add(0)
        self.sep = sep or _separator([self._line(k) for k in range(min(self.n, SAMPLE))])
        request.notes.append(f"The separator is {self.sep!r}.")
        self.unseen = self._regular()
        self.sample: Lines = {}
        self.ends: dict[int, int] = {}  # of the rows that take several lines
        end = 0
        for k in np.flatnonzero(~self.unseen).tolist():
            if k >= end:
                self.sample[k + 1], end = self._record(k)

    def quoted(self, cell: str) -> bool:
        return f'"{cell}"'.encode() in self.raw

    def _line(self, k: int) -> str:
        line = b"" if k in self.blank else self.raw[self.starts[k] : self.starts[k + 1]]
        return line.decode().rstrip("\r\n")

    def _regular(self) -> np.ndarray:
        """Which lines are plainly one whole row of data, with the usual number of fields."""
        raw = self.raw
        sep = self.sep.encode()
        if self.n <= 10 * SAMPLE or sep == b" " or len(sep) > 1:
            return np.zeros(self.n, bool)
        marks = raw.translate(None, bytes(set(range(256)) - set(sep + b'"\n')))
        if b'"' in marks:
            marks = re.sub(rb'"[^"\n]*"', b"", marks.replace(b'""', b""))
        ends = _find(marks, "\n")
        widths = np.diff(ends, prepend=-1)
        regular = widths == np.bincount(widths).argmax()
        regular[np.searchsorted(ends, _find(marks, '"'))] = False
        lengths = np.diff(self.starts)
        top = regular.argmax()
        codes = np.frombuffer(raw, "u1")
        first = codes[self.starts[:-1]]
        second = codes.take(self.starts[:-1] + 1, mode="clip")
        void = np.isin(np.arange(256), list(sep + b'" \t\r\n'))
        regular &= ~(void[first] & void[second] & (lengths <= 5 * widths))  # perhaps empty
        regular &= (first != ord("#")) | ~void[second]  # a comment
        # Files that were joined repeat their header.
        regular &= (lengths != lengths[top]) | (first != first[top]) | (second != second[top])
        for clue in [b"otal", b"OTAL"] if b"O" in raw else [b"otal"]:
            found = [match.end() for match in islice(re.finditer(clue, raw), 100 * SAMPLE)]
            regular[np.searchsorted(self.starts, found, "right") - 1] = False
        regular[:SAMPLE] = regular[-SAMPLE:] = regular[:: self.n // SAMPLE] = False
        regular[list(self.blank)] = False
        return regular

    def _record(self, k: int) -> tuple[list[str], int]:
        """The cells of the row that starts on line ``k``, and the line after its end."""
        line = self._line(k)
        sep = self.sep
        rest = (self._line(at).strip(" ") + "\n" for at in range(k, self.n))
        reader = csv.reader(rest, delimiter=sep, skipinitialspace=True, strict=True)
        try:
            cells = [line] if line.startswith("# ") and '"' in line else next(reader)
        except csv.Error as error:
            if sep not in line and line.count('"') % 2 == 0:  # a title that quotes a word
                return [line], k + 1
            raise ValueError(
                f"Line {k + 1} has a quotation mark that does not enclose a whole field ({error}). "
                f"Correct it, or pass sep= if the separator is not {sep!r}."
            ) from None
        end = k + max(reader.line_num, 1)
        if end > k + 1:
            if any("\n" in cell and cell.count(sep) >= len(cells) - 1 for cell in cells):
                warn(f"A quoted field on line {k + 1} seems to swallow other rows. Check it.")
            self.ends[k + 1] = end
            self.unseen[k:end] = False
        return cells, end

    def _kinds(self, column: pd.Series, mark: str) -> str:
        """The NumPy kinds of number that pandas may make of a column, judged by its sample."""
        cells = [c for c in column.unique() if c and c not in MISSING]
        pattern = re.compile(rf"-?(0|[1-9][0-9]{{0,14}})([{mark}][0-9]+)?([eE][-+]?[0-9]+)?")
        if not cells or not all(map(pattern.fullmatch, cells)):
            return ""
        places = {len(c.partition(mark)[2]) for c in cells}
        quoted = f'"{cells[0]}"' in self._line(column.eq(cells[0]).idxmax() - 1)
        padded = len(places) > 1 and any(re.search(r"\.\d*[1-9]0+$", c) for c in cells)
        if mark == "." and (quoted or padded) and 0 < max(places) < 5:
            return ""  # perhaps identifiers, such as "1.1" and "1.10"
        other = "," if mark == "." else "."
        if self.request.decimal or any(np.isnan(number(c, other)) for c in cells if mark in c):
            return "if"
        # Nothing settles the decimal mark, so pandas must not meet a number like 1.000.
        return "i" if all(c.lstrip("-").isdigit() for c in column) else ""

    def columns(self, cells: pd.DataFrame, places: list[int]) -> pd.DataFrame:
        """The columns at these ``places`` in full, given the ``cells`` of the sample's data."""
        if not self.unseen.any():
            return cells[places]
        body = self.unseen.copy()
        body[cells.index - 1] = True
        lines = np.flatnonzero(body) + 1
        for line in cells.index.intersection(list(self.ends)):
            body[line : self.ends[line]] = True
        runs = self.starts[np.flatnonzero(np.diff(body, prepend=False, append=False))]
        pieces = [memoryview(self.raw)[start:end] for start, end in runs.reshape(-1, 2)]
        whole = runs[1] == len(self.raw)  # then nothing need be copied
        content = io.BytesIO(self.raw if whole else b"".join(pieces))
        marks = self.request.decimal or MARKS
        kinds = {mark: {k: self._kinds(cells[k], mark) for k in places} for mark in marks}
        mark = max(kinds, key=lambda mark: sum(map(len, kinds[mark].values())))

        def parse(wanted: list[int], numbers: dict[int, str]) -> pd.DataFrame:
            content.seek(runs[0] if whole else 0)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    content,
                    sep=self.sep,
                    decimal=mark,
                    header=None,
                    usecols=wanted,
                    dtype={k: _text_type(cells[k]) for k in wanted if k not in numbers},
                    na_values={k: ["", *MISSING] for k in numbers if "f" in numbers[k]},
                    keep_default_na=False,
                    skipinitialspace=b" " in self.raw and f"{self.sep} ".encode() in self.raw,
                    **_EXACT,
                )

        numbers = {k: kind for k, kind in kinds[mark].items() if kind}
        data = parse(places, numbers)
        again = [
            k
            for k in numbers
            if data[k].dtype.kind not in numbers[k] or data[k].abs().max() >= 1e15
        ]
        if again:
            data[sorted(again)] = parse(again, {})
        if len(data) != len(lines):
            raise ValueError("The file's quotation marks do not pair up. Export it again.")
        return data[places].set_axis(lines)

"""Get the cells out of a spreadsheet. An error such as #DIV/0! is kept as its text."""

import io
import warnings
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import pandas as pd

from cci_toolkit.files.layout import Lines
from cci_toolkit.files.request import Request
from cci_toolkit.files.sources import reading
from cci_toolkit.notices import listing

Book = tuple[list[str], Callable[[str], Iterable[Any]]]  # the sheets' names, and each one's rows


def _xlsx(raw: bytes) -> Book:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record too few rows
    return [sheet.title for sheet in book.worksheets], lambda name: book[name].values


def _xls(raw: bytes) -> Book:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())
    meaning: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda value: xlrd.xldate_as_datetime(value, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }
    return book.sheet_names(), lambda name: (
        [meaning[c.ctype](c.value) if c.ctype in meaning else c.value for c in row]
        for row in book[name]
    )


def _ods(raw: bytes) -> Book:
    from odf import opendocument  # noqa: F401  (pandas would not say plainly that it is absent)

    options: dict[str, Any] = {"header": None, "dtype": object, "na_filter": False}
    book = pd.read_excel(io.BytesIO(raw), None, engine="odf", **options)
    return list(book), lambda name: book[name].to_numpy(object, na_value="#N/A").tolist()


_READERS = {"xlsx": (_xlsx, "openpyxl"), "xls": (_xls, "xlrd"), "ods": (_ods, "odfpy")}


def _cell(value: Any) -> Any:
    """Logical cells become words, since True would equal 1, and whole numbers become integers."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def read_sheet(name: str, kind: str, raw: bytes, sheet: str | None, request: Request) -> Lines:
    reader, library = _READERS[kind]
    with reading(name, library), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which we do not use
        names, rows = reader(raw)
        if sheet is None:
            tops = {s: [c for r in islice(rows(s), 50) for c in r if _cell(c) != ""] for s in names}
            found = [s for s, top in tops.items() if top and request.named_in(top)] or names
            sheet = found[0] if len(found) == 1 else None
        table = [list(map(_cell, row)) for row in rows(sheet)] if sheet in names else None
    if table is None:
        raise ValueError(f"Choose a sheet: pass sheet= as one of {listing(names, 20)}.")
    request.notes.append(f"The sheet is {sheet!r}.")
    width = max(map(len, table), default=0)
    return {
        line: cells + [""] * (width - len(cells))
        for line, cells in enumerate(table, 1)
        if line not in (request.skip_rows or ())
    }

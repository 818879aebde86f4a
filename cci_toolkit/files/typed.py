"""Read the formats that record each column's type: Stata, SPSS, SAS, Parquet and Feather."""

import datetime
import io
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import pandas as pd

from cci_toolkit.files.cells import clean
from cci_toolkit.files.columns import blank, from_labels, from_numbers, tidy
from cci_toolkit.files.request import Request
from cci_toolkit.files.sources import reading
from cci_toolkit.notices import listing, warn
from cci_toolkit.screening import missing_codes

Meanings = Mapping[Any, str]  # the label of each code
_MAKERS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "xpt": "SAS", "sas7bdat": "SAS"}


def _arrow(name: str, kind: str, raw: bytes, request: Request) -> dict[str, pd.Series]:
    with reading(name, "pyarrow"):
        from pyarrow import BufferReader, feather, ipc, parquet

        if kind == "parquet":
            schema = parquet.read_schema(BufferReader(raw))
        else:
            read = ipc.open_file if raw.startswith(b"ARROW") else feather.read_table
            schema = read(BufferReader(raw)).schema
        names = [own for own in schema.names if not re.fullmatch(r"__index_level_\d+__", own)]
    places = request.positions(names)
    with reading(name, "pyarrow"):
        wanted = list(dict.fromkeys(names[k] for k in places.values()))
        library = parquet if kind == "parquet" else feather
        table = library.read_table(BufferReader(raw), columns=wanted)
        table.validate(full=True)
        data = table.to_pandas(ignore_metadata=True)
    return {column: data[names[k]] for column, k in places.items()}


def _readstat(
    name: str, kind: str, raw: bytes, encoding: str | None, request: Request
) -> tuple[dict[str, pd.Series], dict[str, Meanings]]:
    options = {} if kind == "por" else {"encoding": encoding}
    with reading(name, "pyreadstat", ", or pass encoding="):
        import pyreadstat

        if kind == "xpt" and len(raw) % 80:  # its reader would stop there without a word
            raise EOFError("its last record is incomplete")
        read = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
        names = read(io.BytesIO(raw), metadataonly=True, **options)[1].column_names
    own = {column: names[k] for column, k in request.positions(names).items()}
    with reading(name, "pyreadstat", ", or pass encoding="):
        data, meta = read(io.BytesIO(raw), usecols=list(set(own.values())), **options)
        data = data.infer_objects()
        for column, form in meta.original_variable_types.items():
            if re.match("%-?t?d", form or "") and data[column].dtype.kind in "if":
                data[column] = pd.to_datetime(data[column], unit="D", origin="1960-01-01")
        columns = {column: data[source] for column, source in own.items()}
    request.notes.append(f"Values that {_MAKERS[kind]} marks as missing are missing.")
    return columns, {column: meta.variable_value_labels.get(own[column], {}) for column in own}


def _with_labels(column: pd.Series, meanings: Meanings, notes: list[str]) -> dict[str, Any]:
    """The code of each label in order, if every code in use has a label of its own."""
    name = column.name
    codes = sorted(column.dropna().unique().tolist())
    used = {code: clean(meanings[code]) for code in codes if code in meanings}
    if used and (len(used) < len(codes) or len(set(used.values())) < len(codes)):
        warn(
            f"Column {name!r} keeps its codes, because they do not each have a label of "
            f"their own: {listing(f'{code} = {label}' for code, label in used.items())}. "
            "Add any that mean missing to na_values=."
        )
        return {}
    if used:
        notes.append(f"Column {name!r} has labels, in code order: {listing(used.values())}.")
    apart = missing_codes.among_labelled(meanings)
    odd = {label: code for code, label in used.items() if code in apart}
    if odd:
        warn(
            f"Column {name!r} has labels whose codes stand apart from the rest, as those of "
            f"non-answers do: {listing(f'{code:.15g} = {label}' for label, code in odd.items())}. "
            f"They are ordered by their codes. If they mean missing, pass "
            f"na_values={{{name!r}: {list(odd)!r}}}."
        )
    return {label: code for code, label in used.items()}


def _convert(column: pd.Series, markers: list[Any], notes: list[str]) -> pd.Series:
    first = next(iter(column.dropna()), None) if column.dtype.kind == "O" else None
    if isinstance(column.dtype, pd.CategoricalDtype):
        texts = {clean(marker) for marker in markers}
        gone = [label for label in column.cat.categories if clean(label) in texts]
        return blank(column, gone, notes).cat.remove_categories(gone)
    if isinstance(first, datetime.date):
        return column.astype("datetime64[us]")
    if isinstance(first, str):
        return from_labels(tidy(column, markers, notes))
    if isinstance(first, Decimal | bool):
        column = column.astype(float)
    return from_numbers(column, markers, notes) if column.dtype.kind in "iuf" else column


def read_typed(
    name: str, kind: str, raw: bytes, encoding: str | None, labels: bool, request: Request
) -> pd.DataFrame:
    """The frame, with the codes of its labelled columns in ``attrs["codes"]``."""
    if request.skip_rows:
        raise ValueError("skip_rows is for text and spreadsheets. Drop rows after reading.")
    if kind in _MAKERS:
        columns, meanings = _readstat(name, kind, raw, encoding, request)
    else:
        columns = _arrow(name, kind, raw, request)
        meanings = {}
    codes = {}
    for key, column in columns.items():
        own = meanings.get(key, {})
        texts = {clean(marker) for marker in request.markers(key)}  # each a code or its label
        by_label = [code for code, label in own.items() if clean(label) in texts]
        column = _convert(column.rename(key), request.markers(key) + by_label, request.notes)
        found = _with_labels(column, own, request.notes) if labels and own else {}
        if found:
            column = column.map({code: label for label, code in found.items()})
            column = column.astype(pd.CategoricalDtype(list(found), ordered=True))
            codes[key] = found
        columns[key] = column
    data = pd.DataFrame(columns)
    if data.empty:
        raise ValueError("The file has no rows of data. Export it again.")
    if codes:
        data.attrs["codes"] = codes
    return data

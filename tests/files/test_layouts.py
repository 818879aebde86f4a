"""One synthetic table, whose index is -0.25, saved in many layouts and formats."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci

pytestmark = pytest.mark.filterwarnings("error::cci_toolkit.CCIWarning")

TABLE = pd.DataFrame(
    {
        "region": np.repeat(["North", "South"], 200),
        "y": [int(k < ill) for ill in (40, 30, 20, 10) for k in range(100)],
        "income": np.repeat([1, 2, 3, 4], 100),
    }
)
CSV = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = CSV.splitlines()
NORTH, SOUTH = ROWS[:200], ROWS[200:]
SHEETS = ["xlsx", "xls", "ods"]
FORMATS = [*SHEETS, "dta", "sav", "por", "xpt", "sas7bdat", "parquet", "feather"]


def save(data, path, **options):
    """Write the frame in the format that the extension names."""
    kind = path.suffix[1:]
    if kind == "xls":
        book = pytest.importorskip("xlwt").Workbook()
        sheet = book.add_sheet("data")
        for row, cells in enumerate([list(data), *data.to_numpy(object).tolist()]):
            for k, cell in enumerate(cells):
                if cell in ("#N/A", "#DIV/0!"):
                    sheet.row(row).set_cell_error(k, cell.replace("#N/A", "#N/A!"))
                elif not pd.isna(cell):
                    sheet.write(row, k, cell)
        book.save(path)
    elif kind in SHEETS:
        pytest.importorskip("odf" if kind == "ods" else "openpyxl")
        data.to_excel(path, index=False, engine="odf" if kind == "ods" else "openpyxl")
    elif kind in ("parquet", "feather"):
        pytest.importorskip("pyarrow")
        getattr(data, f"to_{kind}")(path)
    else:
        writer = "write_xport" if kind == "xpt" else f"write_{kind}"
        if not (write := getattr(pytest.importorskip("pyreadstat"), writer, None)):
            pytest.skip(f"this pyreadstat cannot write .{kind}")
        write(data, path, **options)
    return path


def read(*lines, **options):
    return cci.read_table(io.StringIO("\n".join(lines)), **options)


def assert_table(data):
    pd.testing.assert_frame_equal(data[list(TABLE)], TABLE)
    index = cci.concentration_index(data, outcome="y", income="income")
    assert index.estimate == pytest.approx(-0.25)


LAYOUTS = [
    (["Table 3", HEADER, *ROWS], "line 1 above"),
    (["Table 3. Illness, by income, 2020", "", HEADER, *ROWS], "line 1 above"),
    (["Table 3,,", ",,", "Rows,400,", HEADER, *ROWS], "lines 1, 3 above"),
    (["# a, b, c", "# Source: synthetic", HEADER, *ROWS], "lines 1, 2 above"),
    (["Where,Measures,", HEADER, *ROWS], "line 1 above"),
    ([HEADER, ",0/1,quartile", *ROWS], "line 2 as units"),
    ([HEADER, "(name),(yes = 1),(band)", *ROWS], "line 2 as units"),
    ([HEADER, ",,dollars", *ROWS], "line 2 as units"),
    ([HEADER, *ROWS, "", "Confidential"], "line 403 as notes"),
    ([HEADER, ",-,-", *ROWS], "line 2 as units"),
    ([HEADER, *NORTH, ",,", "", *SOUTH], "no values"),
    ([HEADER, *NORTH, "# second batch", *SOUTH], "line 202 as notes"),
    ([HEADER, *NORTH, HEADER, *SOUTH], "line 202 as a repeat"),
    ([HEADER, *ROWS, "", "Source: synthetic, 2020, table 3"], "line 403 as notes"),
    ([HEADER, *ROWS, "* provisional,,", "Made up for a test,,"], "lines 402, 403 as notes"),
    ([HEADER, *ROWS, "(400 rows)"], "line 402 as notes"),
    ([HEADER, "Total,100,1000", *ROWS], "line 2 as totals"),
    ([HEADER, *ROWS, "Total,100,1000", "Source: synthetic"], "line 402 as totals"),
    ([HEADER, *ROWS, "All regions,100,2.5"], "line 402 as totals"),
    ([HEADER, *ROWS, ",100,Insgesamt"], "line 402 as totals"),
    ([HEADER, *NORTH, "TOTAL,100,", *SOUTH], "line 202 as totals"),
    ([HEADER, *NORTH, "North total,70,300", *SOUTH, "South total,30,700"], "202, 403 as totals"),
    (
        [HEADER, "Total,100,", "Subtotal,70,", *NORTH, "Subtotal,30,", *SOUTH],
        "lines 2, 3, 204 as totals",
    ),
]


@pytest.mark.parametrize(("lines", "said"), LAYOUTS, ids=[said for _, said in LAYOUTS])
def test_what_is_not_data_is_skipped_and_reported(lines, said, capsys):
    assert_table(read(*lines))
    assert said in capsys.readouterr().out
    assert_table(read(*lines, columns=list(TABLE)))
    assert_table(read(*(line.replace(",", "\t") for line in lines)))


def test_a_title_with_quotation_marks():
    assert_table(read('"Ill" by income', '# the 5" disk, copy 2', HEADER, *ROWS))


def test_the_columns_asked_for_settle_which_line_is_the_header():
    assert_table(read("Where,Ill,Band", HEADER, *ROWS, columns=list(TABLE)))
    assert_table(read(HEADER, "Where,Ill,Band", *ROWS, columns=list(TABLE)))


def test_a_total_is_found_by_a_label_in_a_column_that_is_not_read():
    assert len(read(HEADER, "Total,100,1000", *ROWS, columns=["y", "income"])) == 400


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ([",100,1000", *ROWS], [2]),
        ([*NORTH, "Jumla,100,1000", *SOUTH], [202]),
        ([*ROWS, ",100,", "Source: synthetic"], [402]),
        ([*NORTH, "North,70,300", *SOUTH, "South,30,700"], [202, 403]),
        (["North,70,300", *NORTH, "South,30,700", *SOUTH], [2, 203]),
        ([*ROWS, "Total,70,300", "Total,30,700"], [402, 403]),
        ([*ROWS, "N,400,400"], [402]),
        ([*ROWS, "Total,0.25,2.5"], [402]),
        ([*ROWS, "Total,100,1000", "Mean,0.25,2.5"], [403]),
    ],
)
def test_a_doubtful_total_is_named(lines, named):
    with pytest.raises(ValueError, match=f"ines? {str(named)[1:-1]}\\b.*skip_rows="):
        read(HEADER, *lines)
    assert_table(read(HEADER, *lines, skip_rows=named))


def test_totals_can_be_kept():
    with pytest.warns(cci.CCIWarning, match="totals row on line 402"):
        assert len(read(HEADER, *ROWS, "Total,100,1000", skip_rows=[])) == 401


@pytest.mark.parametrize("sep", ", \t")
def test_row_names_as_r_writes_them(sep):
    rows = [f'"{k}",{row}' for k, row in enumerate(ROWS, 1)]
    for header in ['"region","y","income"', '"","region","y","income"']:
        assert_table(read(*(line.replace(",", sep) for line in [header, *rows])))
    with pytest.warns(cci.CCIWarning, match="one name short"):
        assert_table(read(HEADER, *rows))


@pytest.mark.parametrize("sep", "\t;")
def test_a_comma_in_a_name(sep):
    data = TABLE.assign(**{"Weight, kg": 70.5})
    for decimal in ".,":
        text = data.to_csv(index=False, sep=sep, decimal=decimal)
        pd.testing.assert_frame_equal(read("Table 3, by region", text), data)


def test_columns_not_in_use_are_not_judged():
    extra = f",1.234,{'9' * 400},1e999,a,b"
    lines = [HEADER + ",p,q,r,twin,twin", *(row + extra for row in ROWS)]
    assert_table(read(*lines, columns=list(TABLE)))


@pytest.mark.parametrize("words", [("False", "True"), ("FALSE", "TRUE"), ("FALSCH", "WAHR")])
def test_logical_words(words):
    assert_table(read(TABLE.assign(y=np.take(words, TABLE["y"])).to_csv(index=False)))


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_by_path_open_file_and_archive(kind, tmp_path):
    path = save(TABLE, tmp_path / f"data.{kind}")
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.write(path, path.name)
        archive.writestr("README.txt", "Synthetic.")
    for source in [path, io.BytesIO(path.read_bytes()), tmp_path / "data.zip"]:
        assert_table(cci.read_table(source, columns=list(TABLE)))


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_text(suffix, module, tmp_path):
    (path := tmp_path / f"data.csv.{suffix}").write_bytes(module.compress(CSV.encode()))
    assert_table(cci.read_table(path))
    with module.open(path, "rt") as file:
        assert_table(cci.read_table(file))
        assert not file.closed


def test_an_archive_of_several_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("a.csv", CSV)
        archive.writestr("b.csv", CSV)
    with pytest.raises(ValueError, match="'a.csv', 'b.csv'. Unpack"):
        cci.read_table(tmp_path / "data.zip")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (b"%PDF-1.7", "a PDF"),
        (TABLE.to_json(orient="records").encode(), "a JSON"),
        (b"<table><tr><td>1</td></tr></table>", "an HTML"),
        (b"SQLite format 3\0", "a database"),
        (bytes(range(1, 256)), "neither text nor"),
    ],
    ids=range(6),
)
def test_formats_that_are_not_read_are_named(content, name):
    with pytest.raises(ValueError, match=name):
        cci.read_table(io.BytesIO(content))


def test_what_is_not_a_file(tmp_path):
    for source, message in [(tmp_path, "no file"), (CSV, "no file"), (TABLE, "not a DataFrame")]:
        with pytest.raises(ValueError, match=message):
            cci.read_table(source)


@pytest.mark.parametrize("kind", SHEETS)
def test_spreadsheet_errors(kind, tmp_path):
    data = pd.DataFrame({"a": [1, "#N/A", 3, 4], "b": [1, "#DIV/0!", 3, 4], "c": [5, 6, 7, 8]})
    path = save(data, tmp_path / f"data.{kind}")
    np.testing.assert_array_equal(cci.read_table(path, columns=["a"])["a"], [1, np.nan, 3, 4])
    with pytest.warns(cci.CCIWarning, match="'#DIV/0!' on line 3"):
        cci.read_table(path)
    assert cci.read_table(path, na_values=["#DIV/0!"])["b"].sum() == 8


@pytest.mark.parametrize("kind", ["dta", "parquet"])
def test_a_missing_code_in_single_precision(kind, tmp_path):
    pytest.importorskip("pyreadstat")
    data, path = pd.DataFrame({"x": np.float32([1.5, 99.9])}), tmp_path / f"data.{kind}"
    data.to_stata(path) if kind == "dta" else save(data, path)
    np.testing.assert_array_equal(cci.read_table(path, na_values=[99.9])["x"], [1.5, np.nan])


def test_sas_zeros_are_zero(tmp_path, capsys):
    path = save(TABLE, tmp_path / "data.xpt", file_format_version=5)
    assert_table(cci.read_table(path))
    assert_table(read(TABLE.assign(y=TABLE["y"] + 16.0**-65).to_csv(index=False)))
    assert "read as 0 in 300 rows" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["dta", "sav", "xpt", "xlsx", "ods", "parquet"])
def test_dates_are_dates(kind, tmp_path):
    days = pd.date_range("2020-01-30", periods=3)
    path = save(pd.DataFrame({"day": days.date, "x": [1, 2, 3]}), tmp_path / f"data.{kind}")
    column = cci.read_table(path)["day"]
    assert column.dtype.kind == "M" and column.tolist() == days.tolist()


def test_a_stata_date_with_its_own_display_format(tmp_path):
    formats = {"variable_format": {"day": "%tdDD/NN/CCYY"}}
    path = save(pd.DataFrame({"day": [0.0, 366.0]}), tmp_path / "data.dta", **formats)
    assert cci.read_table(path)["day"].dt.year.tolist() == [1960, 1961]


def test_parquet_keeps_an_order_and_a_named_index(tmp_path):
    band = pd.Categorical(["rich", "poor", "?"], ["poor", "rich", "?"], ordered=True)
    data = pd.DataFrame({"band": band}, pd.Index([5, 3, 9], name="id"))
    read = cci.read_table(save(data, tmp_path / "data.parquet"), na_values=["?"])
    assert read["band"].dtype == pd.CategoricalDtype(["poor", "rich"], ordered=True)
    assert read["id"].tolist() == [5, 3, 9]


def labelled(path, codes):
    labels = {code: f"svar {code}" for code in codes}
    return save(pd.DataFrame({"band": codes}), path, variable_value_labels={"band": labels})


@pytest.mark.parametrize(
    ("scale", "odd"),
    [
        ([1, 2, 3, 4], [77]),
        ([1, 2], [7, 9]),
        ([1, 2, 3, 4], [50]),
        ([1, 2, 3, 4, 5, 6, 7], [9]),
        ([1, 2, 3, 5, 6], [77, 99]),
        ([1, 2, 3], [-9, -1]),
    ],
)
def test_a_gap_in_the_codes_names_the_label(scale, odd, tmp_path):
    path = labelled(tmp_path / "data.dta", scale + odd)
    with pytest.warns(cci.CCIWarning, match=f"stand apart.*'{odd[0]} = svar {odd[0]}'.*na_values"):
        data = cci.read_table(path)
    assert data.attrs["codes"] == {"band": {f"svar {code}": code for code in scale + odd}}
    data = cci.read_table(path, na_values=[f"svar {code}" for code in odd])
    assert list(data.attrs["codes"]["band"].values()) == scale


@pytest.mark.parametrize(
    "codes", [[10, 20, 30], [1, 2, 3, 4, 6, 7], [-2, -1, 0, 1, 2], [500, 1500, 3500, 20000], [0, 1]]
)
def test_ordinary_codes_draw_no_warning(codes, tmp_path):
    assert cci.read_table(labelled(tmp_path / "data.sav", codes))["band"].cat.ordered


@pytest.mark.slow
def test_text_needs_no_extra_and_other_formats_say_what_to_install(tmp_path):
    needs = {"xlsx": "openpyxl", "xls": "xlrd", "ods": "odfpy", "dta": "pyreadstat"}
    needs["parquet"] = "pyarrow"
    for kind in needs:
        save(TABLE.head(), tmp_path / f"data.{kind}")
    script = f"""
import io, sys
sys.modules.update(dict.fromkeys(["openpyxl", "xlrd", "odf", "pyreadstat", "pyarrow"]))
import cci_toolkit as cci
print(cci.read_table(io.StringIO("a,b\\n" + "x,1\\n" * 5000))["b"].sum())
for kind in {list(needs)}:
    try:
        cci.read_table({str(tmp_path / "data.")!r} + kind)
    except ValueError as error:
        print(error)
"""
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "\n5000\n" in said.stdout, said.stderr
    for library in needs.values():
        assert f"pip install --upgrade {library}" in said.stdout

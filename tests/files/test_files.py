"""read_table gives the values that were saved, or says why it cannot."""

import io
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci

pytestmark = pytest.mark.filterwarnings("error::cci_toolkit.CCIWarning")

PLAIN = "degree,income,ill\nNone,1200.5,1\nÉcole,30.25,0\nBA,,1\n"
SEMICOLONS = PLAIN.replace(",", ";")
LONG = "group,x,y\n" + "".join(f"g{k % 2},{k + 0.5},{k % 3}\n" for k in range(8))


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cci.read_table(path, **options)

    return read


def assert_plain(data):
    assert list(data) == ["degree", "income", "ill"]
    assert data["degree"].tolist() == ["None", "École", "BA"]
    np.testing.assert_array_equal(data["income"], [1200.5, 30.25, np.nan])
    assert data["ill"].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        SEMICOLONS,
        SEMICOLONS.replace(".", ","),
        SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
        SEMICOLONS.replace(".", ",").replace("1200", "1\u00a0200"),
        "sep=;\n" + SEMICOLONS,
        PLAIN.replace("1200.5", '"1,200.5"'),
        PLAIN.replace("1200.5", "1.2005E+03"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("1\n", "1,\n").replace("0\n", "0,\n"),
        PLAIN.replace("\nBA", "\n\n  \n,,\nBA"),
        PLAIN.replace(",,", ",NA,"),
        PLAIN.replace(",,", ",.,"),
        PLAIN.replace("É", "E\u0301"),
        *(PLAIN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    ],
)
def test_forms_of_one_table(read, content):
    assert_plain(read(content))


def test_says_what_it_detected(read, capsys):
    read(SEMICOLONS.replace(".", ",").encode("utf-16"))
    said = capsys.readouterr().out
    assert all(part in said for part in ["3 rows", "utf-16", "';'", "'1200,5' is 1200.5"])
    read(PLAIN, verbose=False)
    assert not capsys.readouterr().out


def test_windows_encodings(read):
    with pytest.warns(cci.CCIWarning, match="'École' looks wrong.*encoding="):
        assert_plain(read(PLAIN.encode("cp1252")))
    assert read("a,b\nŁódź,1\n".encode("cp1250"), encoding="cp1250")["a"][0] == "Łódź"
    with pytest.warns(cci.CCIWarning, match="'Ã‰cole' looks wrong.*encoding="):
        read(PLAIN.encode() + "École,1,1\n".encode("cp1252"))


UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
WESTERN = ["Växjö", "Åre", "ÅÄÖ", "Conceição", "à côté", "œuf", "Größe", "München", "°C", "€"]


@pytest.mark.parametrize("encoding", ["cp1252", *UNICODE])
@pytest.mark.parametrize(("before", "times"), [(0, 1), (0, 2), (0, 50), (2500, 1)])
def test_letters_are_read_however_few_or_many(encoding, before, times):
    for word, end in zip(WESTERN, ["\n", "\r", "\r\n", "\r", "\n"] * 2, strict=True):
        labels = ["north"] * before + [word] * times
        text = "a;b" + end + "".join(f"{label};1{end}" for label in labels)
        warned = pytest.warns(cci.CCIWarning, match="looks wrong")
        with warned if encoding == "cp1252" else nullcontext():
            data = cci.read_table(io.BytesIO(text.encode(encoding)), verbose=False)
        assert data["a"].tolist() == labels


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("word", ["Łódź", "Москва", "北京", "ગુજરાત"])
def test_other_scripts_in_unicode(read, capsys, encoding, word):
    assert read(f"town,n\n{word},1\n".encode(encoding))["town"].tolist() == [word]
    assert f"The encoding is {encoding}." in capsys.readouterr().out


@pytest.mark.parametrize("encoding", [*UNICODE, "latin1", "Windows-1252", "macroman", "cp850"])
def test_a_named_encoding_is_used_without_a_warning(read, encoding):
    assert_plain(read(PLAIN.encode(encoding), encoding=encoding))


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (PLAIN.encode("cp1252"), "utf-8"),
        (PLAIN.encode("utf-16")[:-1], None),
        ("a,b\n東京、大阪,1\n".encode("shift_jis"), None),
        ("a,b\nšťastný,12\n".encode("cp1250"), None),
    ],
)
def test_where_no_encoding_fits(read, content, encoding):
    with pytest.raises(ValueError, match="Pass encoding="):
        read(content, encoding=encoding)


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_ambiguous_numbers_are_never_guessed(read, sep, cell, point, comma):
    content = f'a{sep}b\n7{sep}2\n"{cell}"{sep}3\n'
    with pytest.raises(ValueError, match=f"'a' is ambiguous: '{cell}' on line 3.*decimal="):
        read(content)
    assert read(content, decimal=".")["a"].tolist() == [7, point]
    assert read(content, decimal=",")["a"].tolist() == [7, comma]
    assert read(content, columns=["b"])["b"].tolist() == [2, 3]


def test_a_column_settles_its_own_decimal_mark(read):
    data = read("a;b;c\n1.234;1,234;1.234\n0.500;−2,5;1.234.567\n")
    assert data.to_dict("list") == {"a": [1.234, 0.5], "b": [1.234, -2.5], "c": [1234, 1234567]}


@pytest.mark.parametrize("cell", ["None", "2,5", "about 3", "#DIV/0!", "12%", "1.2.3"])
def test_an_odd_cell_is_not_turned_into_missing(read, cell):
    with pytest.warns(cci.CCIWarning, match="left as text.* on line 4"):
        assert read(f"a;b\n1.5;1\n2.5;1\n{cell};1\n")["a"].tolist() == ["1.5", "2.5", cell]


def test_missing_values(read):
    content = "country,age,pay\nNA,999,999\nSE,40,5\nDK,999.0,refused\n"
    with pytest.warns(cci.CCIWarning, match="keeps 'NA' as text"):
        data = read(content, na_values={"age": [999], "pay": ["refused"]})
    assert data["country"].tolist() == ["NA", "SE", "DK"]
    np.testing.assert_array_equal(data[["age", "pay"]].T, [[np.nan, 40, np.nan], [999, 5, np.nan]])
    assert read(content, na_values=["NA", 999, "refused"]).isna().sum().tolist() == [1, 2, 2]


@pytest.mark.parametrize("twin", ["Low", "low.", "ｌｏｗ"])
def test_nearly_equal_labels(read, twin):
    with pytest.warns(cci.CCIWarning, match="nearly the same"):
        read(f"a,b\nlow,1\n{twin},2\n")


def test_long_identifiers_stay_distinct(read):
    assert read("a,b\n12345678901234567,1\n12345678901234568,2\n")["a"].nunique() == 2


def test_quotes_that_swallow_rows(read):
    with pytest.warns(cci.CCIWarning, match="line 2 seems to swallow"):
        read('a,b,c\n1,",2\n3,",4\n')
    assert read('a,b,c\n1,"two\nlines",2\n')["b"].tolist() == ["two lines"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows"),
        ("a,b\n1,2\n1,5,2\n", {}, "Line 3 has 3 fields"),
        ("a,b\n1,2\n1,5,\n", {}, "Line 3 has 3 fields"),
        ("a,b\n1,2,3\n4,5,6\n", {}, "Line 2 has 3 fields"),
        ("a,b\n1,2\n3", {}, "Line 3 has 1 fields"),
        ('a,b\n1,"x\n2,y\n', {}, "Line 2 has a quotation mark"),
        ("a,b;c\nd,e;f\n", {}, "several separators.*sep="),
        ("a\n1\n", {}, "no separator.*sep="),
        (PLAIN, {"skip_rows": [0]}, "counted from 1"),
        (PLAIN, {"columns": [0]}, "as text"),
        (PLAIN, {"sep": '"'}, "one character"),
        ("a,a\n1,2\n", {}, "Several columns are called 'a'"),
        ("1,2\n3,4\n", {}, "does not name the columns"),
        (PLAIN, {"columns": ["incom"]}, "Did you mean 'income'"),
        (PLAIN, {"na_values": {"Income": [9]}}, "na_values names 'Income'"),
        (PLAIN, {"na_values": "NA"}, "as a list"),
        (PLAIN, {"skip_rows": 2}, "as a list"),
        (PLAIN, {"decimal": ";"}, "not an option"),
        (PLAIN, {"encoding": "windows"}, "encoding="),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "line"),
    [("Who,What,How\n" + LONG, 2), (LONG + "Total,,\n", 10), (LONG + ",32,7\n", 10)],
)
def test_a_line_that_may_not_be_data_is_named(read, content, line):
    with pytest.raises(ValueError, match=f"[Ll]ine {line}.*skip_rows="):
        read(content)
    pd.testing.assert_frame_equal(read(content, skip_rows=[1 if line == 2 else line]), read(LONG))


def test_options(read):
    assert read('a  b\n 1  "x y" \n', sep=" ").to_dict("list") == {"a": [1], "b": ["x y"]}
    assert read("AGE,b\n1,2\n", columns=["age"]).to_dict("list") == {"age": [1]}
    with pytest.warns(cci.CCIWarning, match="totals row"):
        assert len(read(LONG + ",32,7\n", skip_rows=[])) == 9


def test_excel(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "data.XLSX"
    table = {
        "degree": ["None", "École", "BA"],
        "income": ["1 200,5", 30.25, None],
        "ill": [1, 0, 1],
    }
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"a": [1.234, 2.345], "b": [True, 1]}).to_excel(book, sheet_name="other")
        pd.DataFrame({"a": [1, 2, "#DIV/0!"]}).to_excel(book, sheet_name="errors", index=False)
        pd.DataFrame(table).to_excel(book, sheet_name="data", index=False, startrow=2, startcol=1)
    with pytest.raises(ValueError, match="sheet= as one of 'other', 'errors', 'data'"):
        cci.read_table(path)
    assert_plain(cci.read_table(path, sheet="data"))
    assert_plain(cci.read_table(path, columns=list(table)))
    with pytest.raises(ValueError, match="Choose a sheet"):
        cci.read_table(path, columns=["a"])
    assert len(cci.read_table(path, sheet="data", skip_rows=[4]).query("degree != 'None'")) == 2
    assert cci.read_table(path, sheet="other", columns=["a"])["a"].tolist() == [1.234, 2.345]
    with pytest.warns(cci.CCIWarning, match="'#DIV/0!' on line 4"):
        cci.read_table(path, sheet="errors")


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels(tmp_path, suffix):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / f"data.{suffix}"
    data = pd.DataFrame(
        {"band": [3, 1, 2, 9, 5, 4], "y": [3, 5, 4, 9, 1, 2], "town": ["a", "", "None", *"bcd"]}
    )
    order = ["poorest", "poor", "middle", "rich", "richest"]
    labels = {"band": dict(enumerate(order, 1)) | {9: "refused"}, "y": {9: "don't know"}}
    getattr(pyreadstat, f"write_{suffix}")(data, path, variable_value_labels=labels)

    with pytest.warns(cci.CCIWarning, match="'y' keeps its codes.*don't know"):
        assert cci.read_table(path, columns=["y"])["y"].tolist() == [3, 5, 4, 9, 1, 2]
    read = cci.read_table(path, na_values={"band": ["refused"], "y": [9]})
    assert list(read["band"].cat.categories) == order
    assert read["town"].isna().tolist() == [False, True, False, False, False, False]
    index = cci.concentration_index(read.dropna(subset="y"), outcome="y", income="band")
    assert index.estimate == pytest.approx(-4 / 15)
    assert cci.read_table(path, labels=False)["band"].tolist() == [3, 1, 2, 9, 5, 4]


def test_spss_declared_missing(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / "data.sav"
    pyreadstat.write_sav(pd.DataFrame({"age": [30, 99]}), path, missing_ranges={"age": [99]})
    np.testing.assert_array_equal(cci.read_table(path)["age"], [30, np.nan])


@pytest.mark.parametrize("name", ["data.dta", "data.sav", "data.xlsx"])
def test_text_under_another_extension(read, name):
    with pytest.raises(ValueError, match="extension"):
        read(PLAIN, name)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$9,100.50", "$12", "-$3.25", "($1,000.00)"], [9100.5, 12, -3.25, -1000]),
        (["$9,100", "$800"], [9100, 800]),
        (["9.100,50 €", "12 €", "0"], [9100.5, 12, 0]),
        (["9 100 kr", "80 kr"], [9100, 80]),
        (["USD 5.5", "USD 7"], [5.5, 7]),
        (["₹1,20,000", "₹900"], [120000, 900]),
        (["12.5%", "3%"], [12.5, 3]),
        (["12", "12.0", "007"], [12, 12, 7]),
        (["TRUE", "False", "", "NA"], [1, 0, np.nan, np.nan]),
        (["FALSE", "FALSE"], [0, 0]),
        (["5.397605346934028e-79", "5.4e-79", "1"], [0, 0, 1]),
    ],
)
def test_ways_to_write_a_number(read, cells, values):
    data = read("a;b\n" + "".join(f"{cell};x\n" for cell in cells))
    np.testing.assert_array_equal(data["a"], values)


@pytest.mark.parametrize(
    "cells", [["$1", "$2", "€3"], ["1", "2", "1000 kr"], ["1", "2", "1e999"], ["1", "2", "inf"]]
)
def test_mixed_currencies_and_overflow_stay_text(read, cells):
    with pytest.warns(cci.CCIWarning, match=f"left as text, because '{cells[2]}' on line 4"):
        assert read("a,b\n" + "".join(f"{cell},1\n" for cell in cells))["a"].tolist() == cells


@pytest.mark.parametrize("cells", [["NO", "NO"], ["F", "M"], ["yes", "no"], ["#1", "#2"]])
def test_labels_that_resemble_something_else(read, cells):
    assert read("a,b\n" + "".join(f"{cell},1\n" for cell in cells))["a"].tolist() == cells


@pytest.mark.parametrize("pair", [("1.1", "1.10"), ("01", "1"), ("1E3", "1000")])
def test_identifiers_that_equal_as_numbers(read, pair):
    assert read('a,b\n"{}",1\n"{}",2\n'.format(*pair))["a"].tolist() == list(pair)
    with pytest.warns(cci.CCIWarning, match="same number.*quotation marks"):
        assert read("a,b\n{},1\n{},2\n".format(*pair))["a"].nunique() == 1


@pytest.mark.parametrize(
    "content",
    [
        "a,b\nx,y\nz,w\n",
        ",b\nx,y\nz,w\n",
        "name,2019\nx,1\ny,2\n",
        "#,b\n1,x\n2,y\n",
        "id,b,c\nP1,1,2\nP2,3,4\nP3,,\n",
        "id,b,c\nP1,,\nP2,3,4\nP3,5,6\n",
        "note,b\nNote: late,1\nfine,2\nSource: him,3\n",
        "care,b\ntotal,1\npartial,2\npartial,2\ntotal,3\n",
        "x,y\n1,a;b;c;d\n2,a;b;c;e\n",
        "name,town,b\nAnn Lee,York,1\nBo Ek,Bath,2\nMary Ann Vries,,\n",
    ],
)
def test_rows_of_data_are_never_taken_for_layout(read, content):
    expected = pd.read_csv(io.StringIO(content)).rename(columns={"Unnamed: 0": "column 1"})
    pd.testing.assert_frame_equal(read(content), expected)


def test_a_first_row_of_non_answers_is_data(read):
    content = "id,pay\nP1,refused\nP2,5\nP3,6\nP4,7\n"
    assert read(content, na_values=["refused"])["pay"].isna().tolist() == [True] + 3 * [False]
    with pytest.warns(cci.CCIWarning, match="'refused' on line 2"):
        assert len(read(content, columns=["id", "pay"])) == 4

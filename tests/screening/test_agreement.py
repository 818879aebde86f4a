"""read_table and the analyses judge the same table in the same way."""

import io

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from cci_toolkit.inputs.coding import coding_notes
from cci_toolkit.inputs.columns import as_labels
from cci_toolkit.screening import words
from tests.files.test_layouts import HEADER, NORTH, ROWS, SOUTH, TABLE, labelled, read

pytestmark = pytest.mark.filterwarnings("error::cci_toolkit.CCIWarning")


def index(data):
    return cci.concentration_index(data, outcome="y", income="income").estimate


def by_pandas(*lines):
    return pd.read_csv(io.StringIO("\n".join(lines)))


@pytest.mark.parametrize(
    "label",
    ["Total", "Gesamt", "Gesamtergebnis", "Alle", "Yhteensä", "Yhteensa", "Ogółem", "Összesen"]
    + ["ИТОГО", "合計", "All regions", "Overall"],
)
def test_a_total_that_an_analysis_refuses_is_skipped(label):
    lines = [HEADER, *ROWS, f"{label},100,1000"]
    with pytest.raises(ValueError, match=f"Row 400 looks like a total.*{label}"):
        index(by_pandas(*lines))
    assert index(read(*lines)) == pytest.approx(-0.25)


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS, "Sweden,100,1000"],
        [*ROWS, "Total,70,300", "Total,30,700"],
        [*ROWS, "Total,70,300", "Total,30,700", "Total,100,1000"],
        [*NORTH, *SOUTH, "North,70,300", "South,30,700", "Sweden,100,1000"],
        [*["North,1,2"] * 4, "Sweden,8,20", *["South,1,3"] * 4],
    ],
)
def test_other_sums_stop_both(rows):
    with pytest.raises(ValueError, match="like a total"):
        index(by_pandas(HEADER, *rows))
    with pytest.raises(ValueError, match="totals row.*skip_rows="):
        read(HEADER, *rows)


def test_answers_that_sound_like_totals_stop_neither():
    data = TABLE.assign(region=np.resize(["Total", "Partial", "Average", "Alle"], 400))
    assert index(data) == index(read(data.to_csv(index=False))) == pytest.approx(-0.25)


def findings(column, role, **attrs):
    data = column.to_frame()
    data.attrs.update(attrs)
    return " ".join(coding_notes(data, [(role, column)]))


@pytest.mark.parametrize(
    ("scale", "odd"),
    [
        ([1, 2, 3, 4], 77),
        ([1, 2, 3, 4], 10),
        ([10, 20, 30], 99),
        ([1, 2, 3], -10),
        ([1, 2, 3, 4, 5, 6, 7, 8, 10, 11], 40),
    ],
)
def test_a_code_that_stands_apart(scale, odd, tmp_path):
    with pytest.warns(cci.CCIWarning, match=f"stand apart.*: '{odd} = svar {odd}'\\."):
        data = cci.read_table(labelled(tmp_path / "data.dta", [*scale, odd]))
    assert f"the label 'svar {odd}', which" in findings(data["band"], "exposure", **data.attrs)
    data = cci.read_table(labelled(tmp_path / "data.dta", scale))
    assert not findings(data["band"], "exposure", **data.attrs)


@pytest.mark.parametrize("pair", words.LOGICAL)
def test_logical_words(pair):
    data = TABLE.assign(y=np.take([word.upper() for word in pair], TABLE["y"]))
    assert read(data.to_csv(index=False))["y"].equals(TABLE["y"])
    assert index(data) == pytest.approx(-0.25)


@pytest.mark.parametrize(("tiny", "zero"), [(2.0**-260, True), (5.47e-79, True), (6e-79, False)])
def test_sas_zeros(tiny, zero):
    data = TABLE.assign(y=TABLE["y"] + tiny)
    assert (read(data.to_csv(index=False))["y"].min() == 0) == zero
    assert ("read as 0" in findings(data["y"], "outcome")) == zero


@pytest.mark.parametrize("twin", ["Low", "low.", "low,", "ｌｏｗ", "low\u200b", "\ufefflow"])
def test_labels_that_are_nearly_the_same(twin):
    with pytest.warns(cci.CCIWarning, match="nearly the same"):
        data = read("a;b", "low;1", f"{twin};2")
    assert "differ only" in as_labels(data["a"])[2][0]


def test_labels_that_differ_in_an_accent_are_two_labels():
    assert not as_labels(read("a;b", "Åre;1", "Are;2")["a"])[2]

"""Codings that would give a wrong number are read rightly or reported. Clean data stays quiet."""

import datetime

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from cci_toolkit.inputs.coding import coding_notes
from cci_toolkit.inputs.columns import as_frame
from tests.conftest import fit_nhefs, numbers

SAS_ZERO = 2.0**-260
BANDS = ["poorest", "poor", "rich", "richest"]


@pytest.fixture
def data():
    """Four incomes of 100 people, of whom 40, 30, 20 and 10 have y = 1. The index is -0.25."""
    y = np.concatenate([np.arange(100) < k for k in (40, 30, 20, 10)]).astype(int)
    income = np.repeat([1, 2, 3, 4], 100)
    return pd.DataFrame({"region": np.resize(["north", "south"], 400), "y": y, "income": income})


def index(data, **options):
    return cci.concentration_index(data, outcome="y", income="income", **options)


def findings(values, role):
    column = pd.Series(values, name="x")
    return " ".join(coding_notes(column.to_frame(), [(role, column)]))


def total(data, label="Total"):
    return pd.DataFrame({"region": [label], "y": data["y"].sum(), "income": data["income"].sum()})


def stack(*parts):
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("label", ["Total", "Summa", "All regions", "Sweden", None])
@pytest.mark.parametrize("row", [0, 150, 400])
def test_a_row_of_totals_is_named(data, label, row):
    with pytest.raises(ValueError, match=f"Row {row} looks like a total"):
        index(stack(data[:row], total(data, label), data[row:]))


def test_totals_before_a_source_note_and_beside_missing_values(data):
    table = stack(data, total(data), pd.DataFrame({"region": ["Source: a register"]}))
    table.loc[3, "y"] = np.nan
    with pytest.raises(ValueError, match="Row 400 .*'Total'"):
        index(table, missing="drop")


@pytest.mark.parametrize("grand", [False, True])
def test_subtotals(data, grand):
    parts = [[g, total(g, f"{name} total")] for name, g in data.groupby("region")]
    with pytest.raises(ValueError, match="Rows 200, 401.* each look like a total"):
        index(stack(*sum(parts, []), *[total(data)] * grand))


def test_unlabelled_subtotals_and_rows_of_means_draw_a_warning(data):
    parts = [[g, total(g, "")] for _, g in data.groupby("income")]
    with pytest.warns(cci.CCIWarning, match="looks like a total.* 100 rows before it"):
        index(stack(*sum(parts, [])))
    data = data.astype({"y": float, "income": float})
    data.loc["Total"] = [None, 0.25, 2.5]
    with pytest.warns(cci.CCIWarning, match="Row 'Total' looks like a total"):
        index(data)


def test_a_total_that_is_left_out_does_no_harm(data):
    with pytest.warns(cci.CCIWarning, match="Dropped 1 row"):
        result = index(stack(data, total(data).assign(income=np.nan)), missing="drop")
    assert (result.estimate, len(result.notes)) == (pytest.approx(-0.25), 1)


def test_the_total_of_a_table_of_group_means():
    groups = {"group": [*BANDS, "All"], "income": [1, 2, 3, 4, 2.5], "n": [100] * 4 + [400]}
    table = pd.DataFrame(groups).assign(y=[0.4, 0.3, 0.2, 0.1, 0.25])
    with pytest.raises(ValueError, match="Row 4 .*'All', with the sum of other rows in 'n'"):
        index(table, design=cci.SurveyDesign(counts="n"))


def test_total_may_be_an_answer(data):
    data["loss"] = np.resize(["Total", "Partial", "None", "Average"], 400)
    assert index(data).notes == ()


def with_band(data, label, bands=BANDS):
    more = stack(data, pd.DataFrame({"y": np.arange(60) % 2, "income": 5}))
    return more.assign(income=pd.Categorical.from_codes(more["income"] - 1, [*bands, label], True))


@pytest.mark.parametrize(
    "label",
    ["Refused to answer", "Don’t know / refused", "77. Prefer not to say", "Weiß nicht", "NS/NC"]
    + ["Keine Angabe", "Ne sait pas", "Não sabe", "Vill ej svara", "Income not stated", "Total"],
)
def test_a_non_answer_has_no_rank(data, label):
    with pytest.raises(ValueError, match=f"{label}.*no rank"):
        index(with_band(data, label))


@pytest.mark.parametrize("code", [7, 9, 20, 77, 9999, -1])
def test_a_files_codes_give_away_a_non_answer_in_any_language(data, code):
    table = with_band(data, "Sijui")
    table.attrs["codes"] = {"income": dict(zip([*BANDS, "Sijui"], [1, 2, 3, 4, code], strict=True))}
    with pytest.warns(cci.CCIWarning, match=rf"'Sijui'.*\({code}\)"):
        index(table)
    table.attrs["codes"]["income"]["Sijui"] = 5
    assert len(index(table).notes) == 1  # the order of the bands


def test_a_last_band_that_names_no_amount(data):
    amounts = ["0-9", "10-19", "20-29", "30-39"]
    with pytest.warns(cci.CCIWarning, match="'Sijui'.*names no amount"):
        index(with_band(data, "Sijui", amounts))
    assert len(index(with_band(data, "More than that", amounts)).notes) == 1


def draws(n=400, seed=0):
    rng = np.random.default_rng(seed)
    spending = rng.lognormal(6, 1.6, n) * (rng.random(n) < 0.8)
    return {
        "binary": rng.integers(2, size=n),
        "bands": rng.integers(1, 5, n),
        "deciles": rng.integers(10, size=n),
        "bmi": rng.normal(23, 3, n).round(1),
        "z": rng.normal(size=n),
        "change": rng.normal(1, 3, n).round(),
        "likert": rng.integers(-2, 3, n),
        "signs": rng.choice([-1, 1], n),
        "doses": rng.choice([0, 1, 2, 4, 8], n),
        "age": rng.integers(18, 86, n),
        "old": np.append(rng.integers(18, 91, n - 1), 99),
        "oldest": np.minimum(rng.normal(80, 12, n).round(), 99),
        "days": np.minimum(rng.geometric(0.15, n) - 1, 30),
        "visits": rng.negative_binomial(0.5, 0.12, n),
        "children": rng.poisson(1.7, n),
        "spending": spending.round(),
        "capped": np.minimum(rng.lognormal(10.7, 0.7, n).round(), 99999),
        "heaped": np.minimum(rng.lognormal(10.7, 0.7, n).round(-3), 99999),
        "limits": rng.choice([4999, 9999, 19999, 49999, 99999], n),
        "earnings": rng.lognormal(11, 0.8, n).round(),
        "weight": rng.lognormal(0, 0.5, n),
    }


@pytest.mark.parametrize(
    ("kind", "role", "codes", "each"),
    [
        ("bmi", "outcome", [9998], 1),
        ("bmi", "outcome", [99], 1),
        ("bmi", "covariate", [99.9], 3),
        ("bmi", "outcome", [-9, 999], 2),
        ("binary", "outcome", [9], 1),
        ("binary", "covariate", [7, 9], 5),
        ("binary", "outcome", [-9], 1),
        ("days", "outcome", [77, 88, 99], 4),
        ("visits", "outcome", [-1], 10),
        ("visits", "outcome", [999], 1),
        ("bands", "income", [77], 60),
        ("bands", "income", [7, 9], 1),
        ("bands", "income", [20], 9),
        ("bands", "income", [-8, -1], 9),
        ("deciles", "income", [98, 99], 9),
        ("bands", "exposure", [9], 20),
        ("age", "covariate", [99], 15),
        ("age", "covariate", [-1], 1),
        ("oldest", "covariate", [999], 1),
        ("z", "covariate", [-99], 1),
        ("earnings", "income", [9999999], 1),
        ("earnings", "income", [99999], 30),
        ("earnings", "income", [-9], 2),
        ("weight", "weights", [9999], 1),
    ],
)
@pytest.mark.parametrize("dtype", [float, "float32", "Float64", object])
def test_codes_for_missing_are_named(kind, role, codes, each, dtype):
    values = pd.Series(np.append(draws()[kind], np.repeat(codes, each))).astype(dtype)
    assert f"holds {', '.join(map(str, codes))} in {each * len(codes)} row" in findings(
        values, role
    )


def test_one_code_among_many_rows_reaches_the_result():
    table = pd.DataFrame(draws(20_000)).rename(columns={"bmi": "y", "earnings": "income"})
    table.loc[7, "y"] = 9998
    with pytest.warns(cci.CCIWarning, match="'y' holds 9998 in 1 row"):
        paragraph = cci.methods_paragraph(index(table))
    assert "9998" in paragraph and "NaN" not in paragraph


@pytest.mark.parametrize("n", [60, 400, 6000])
def test_ordinary_distributions_are_quiet(n):
    for seed in range(5):
        for kind, values in draws(n, seed).items():
            assert not findings(values, "outcome"), (kind, seed)


def test_bundled_and_simulated_data_are_quiet():
    tables = [cci.datasets.load_nhefs(), cci.datasets.load_rand_hie()]
    tables += [cci.simulation.simulate_survey(0), cci.simulation.simulate_town(2000, rng=0)]
    tables += [cci.simulation.simulate_paper(2000, 0), cci.simulation.simulate_cohort(5000, rng=0)]
    for table in tables:
        used = [("income" if name == "income" else "covariate", table[name]) for name in table]
        assert list(coding_notes(table, used)) == []


def test_one_and_two_show_the_recoding(data):
    with pytest.warns(cci.CCIWarning, match=r"data\['y'\].map\(\{1: 1, 2: 0\}\)"):
        index(data.assign(y=2 - data["y"]))
    both = findings(np.append(2 - data["y"], [7, 9]), "outcome")
    assert "holds 7, 9" in both and "{1: 1, 2: 0}" in both
    assert not findings(2 - data["y"], "covariate")


@pytest.mark.parametrize(
    "labels",
    [("No", "Yes"), ("FALSE", "TRUE"), ("2. no", "1. yes "), ("Nej", "Ja"), (b"N", b"Y")],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_yes_and_no_are_read_with_a_note(data, labels, dtype):
    result = index(data.assign(y=data["y"].map(dict(enumerate(labels))).astype(dtype)))
    assert result.estimate == pytest.approx(-0.25)
    assert result.notes == (f"Column 'y' was read with {labels[0]!r} as 0 and {labels[1]!r} as 1.",)


def test_a_third_answer_is_not_read_as_no(data):
    data["y"] = np.resize(["No", "Yes", "Refused"], 400)
    with pytest.raises(ValueError, match="'Refused' beside yes and no"):
        index(data)
    with pytest.raises(ValueError, match="must hold numbers.*'Maybe'"):
        index(data.replace("Refused", "Maybe"))


def test_sas_zeros_are_zeros_in_every_role(nhefs):
    table = nhefs.assign(education=nhefs["education"].cat.codes, income=nhefs["income"] - 11)
    table = table.assign(w=table.index % 7, psu=table.index % 40, stratum=table.index % 2)
    table = table.astype(float)
    saved = table.replace(0, SAS_ZERO).astype({"female": "category"})
    options = {"weights": "w", "cluster": "psu", "strata": "stratum", "reference": 0, "folds": 2}
    fit = fit_nhefs(saved, **options)
    expected = fit_nhefs(table.astype({"female": "category"}), **options)
    np.testing.assert_array_equal(numbers(fit, kind="wagstaff"), numbers(expected, kind="wagstaff"))
    assert sum("5.4e-79" in note for note in fit.notes) == 8
    assert saved["died"].min() == SAS_ZERO


DAYS = [datetime.date(2020, 1, day) for day in range(1, 29)]


@pytest.mark.parametrize(
    "dates",
    [DAYS, pd.to_datetime(DAYS), pd.to_datetime(DAYS).to_period("D")]
    + [[day.strftime(form) for day in DAYS] for form in ("%Y-%m-%d", "%d.%m.%Y", "%d%b%Y")],
)
def test_dates_among_covariates(nhefs, dates):
    nhefs["seen"] = pd.Series(dates).iloc[nhefs.index % 28].array
    with pytest.raises(ValueError, match="'seen' holds date.*a year or a count of days"):
        fit_nhefs(nhefs, covariates=["seen"])


@pytest.mark.parametrize("labels", [["0", "1", "2", "3+"], [0, 1, 2, "3 or more"]])
def test_covariates_that_only_look_wrong_are_used(nhefs, labels):
    nhefs["children"] = np.resize(np.array(labels, object), len(nhefs))
    nhefs["aid"] = np.random.default_rng(0).integers(5000, size=len(nhefs))
    fit = fit_nhefs(nhefs, covariates=["aid", "children"], folds=2)
    assert fit.study.matrix("outcome").shape[1] == 4


def test_a_polars_frame_needs_no_arrow(nhefs, fit, monkeypatch):
    pl = pytest.importorskip("polars")
    table = pl.DataFrame({name: nhefs[name].tolist() for name in nhefs}).with_columns(
        pl.col("education").cast(pl.Enum(["low", "mid", "high"])),
        pl.col("died").cast(bool),
        notes=pl.lit(None, pl.String),
        day=pl.date(2020, 1, 1),
        visits=pl.concat_list("age", "female"),
    )
    for method in ("to_arrow", "to_pandas"):
        monkeypatch.delattr(pl.DataFrame, method)
        monkeypatch.delattr(pl.Series, method)
    np.testing.assert_array_equal(numbers(fit_nhefs(table)), numbers(fit))
    with pytest.raises(ValueError, match=r"\.collect\(\)"):
        fit_nhefs(table.lazy())


@pytest.mark.parametrize("kind", ["String", "Categorical"])
def test_polars_nulls_and_long_identifiers(data, kind):
    pl = pytest.importorskip("polars")
    y = pl.Series([*data["y"].map({0: "No", 1: "Yes"}), None, "No"], dtype=getattr(pl, kind))
    psu = [*(2**60 + k % 20 for k in range(401)), None]
    table = pl.DataFrame({"y": y, "income": [*data["income"], 1, 1], "psu": psu})
    with pytest.warns(cci.CCIWarning, match="Dropped 2 rows"):
        result = index(table, cluster="psu", missing="drop")
    assert (result.estimate, result.df) == (pytest.approx(-0.25), 19)


def test_polars_categories_are_sorted_and_an_enum_keeps_its_order():
    pl = pytest.importorskip("polars")
    labels = ["mid", "low", None, "high"]
    enum = pl.Series(labels, dtype=pl.Enum(["low", "mid", "high"]))
    frame = as_frame(pl.DataFrame({"a": pl.Series(labels, dtype=pl.Categorical), "b": enum}))
    assert list(frame["a"].cat.categories) == ["high", "low", "mid"] and not frame["a"].cat.ordered
    assert frame["b"].dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered=True)


def test_labels_stay_text_on_a_page_and_in_a_figure(nhefs):
    from matplotlib.figure import Figure

    labels = ["<b>=1+1</b>", r"$5 \oops to $9", "_50% & more"]
    nhefs["education"] = nhefs["education"].cat.rename_categories(labels)
    fit = fit_nhefs(nhefs, folds=2)
    page = cci.doubly_robust(fit)._repr_html_()
    assert "&lt;b&gt;=1+1&lt;/b&gt;" in page and "$5" not in page and "_50% &amp; more" in page
    ax = cci.plot_overlap(cci.diagnose(fit), Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text().replace(r"\$", "$") for text in ax.get_legend().texts] == labels

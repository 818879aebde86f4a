"""Input as people have it: the right value, or an error that says what to do."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import cci_toolkit as cci
from tests.conftest import fit_nhefs, numbers, ordinary

BANDS = ["poorest", "poorer", "middle", "richer", "richest"]
BY_NAME = make_pipeline(make_column_transformer((StandardScaler(), ["age"])), LinearRegression())


def test_missing_values_raise_or_are_dropped_before_ranking():
    with pytest.raises(ValueError, match=r"'y' \(1 row\).*missing=\"drop\""):
        ordinary([1, 2, None, 4])
    with pytest.warns(cci.CCIWarning, match="Dropped 1 row"):
        result = ordinary([1, 2, None, 4], missing="drop")
    assert (result.estimate, result.n) == (pytest.approx(2 / 7), 3)
    assert list(result.influence.index) == [0, 1, 3]


def test_dropping_equals_dropping_by_hand(nhefs):
    nhefs.loc[:9, "age"], nhefs.loc[5:14, "education"] = np.nan, np.nan
    with pytest.warns(cci.CCIWarning, match="Dropped 15 rows"):
        fit = fit_nhefs(nhefs, missing="drop")
    assert fit.n_dropped == 15
    np.testing.assert_array_equal(numbers(fit), numbers(fit_nhefs(nhefs.dropna())))


def test_ordered_income():
    result = ordinary([5, 4, 3, 2, 1], pd.Categorical(BANDS, BANDS, ordered=True))
    assert result.estimate == pytest.approx(-4 / 15)
    assert "from 'poorest' (poorest) to 'richest' (richest)" in result.notes[0]


@pytest.mark.parametrize(
    ("income", "message"),
    [
        (BANDS, "ordered=True"),
        (pd.Categorical(BANDS), "ordered=True"),
        (["1 200,50", "900,00", "10", "20", "30"], "'income'.*'1 200,50'.*decimal="),
        (["$1,200", "$900", "$10", "$20", "$30"], r"'income'.*'\$1,200'.*pd.to_numeric"),
        (["1200", ".", "10", "20", "30"], r"'income'.*'\.'.*na_values="),
        ([1, 2, "don't know", 4, "refused"], "don't know.*refused"),
        (pd.Categorical([1, 2, 3, 4, "DK"], [1, 2, 3, 4, "DK"], ordered=True), "labels 'DK'"),
        (pd.Categorical([*BANDS[:4], "Refused"], ordered=True), "'Refused', which have no rank"),
        (pd.date_range("2020", periods=5), "'income' holds datetime"),
    ],
)
def test_unusable_income(income, message):
    with pytest.raises(ValueError, match=message):
        ordinary([5, 4, 3, 2, 1], income)


@pytest.mark.parametrize(
    "convert",
    [
        lambda d: d.convert_dtypes(),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        lambda d: pa.Table.from_pandas(d).to_pandas(types_mapper=pd.ArrowDtype),
        lambda d: d.astype({"died": bool, "female": "boolean", "age": "int8", "income": "uint8"}),
        lambda d: d.astype({"died": "category", "income": "category", "age": "float32"}),
        lambda d: d.astype({"died": object, "age": object, "income": "Float64"}),
        lambda d: d.set_axis(["same"] * len(d)),
        lambda d: d.set_index([d["age"].rename("a"), d.index[::-1]]),
    ],
)
def test_column_types_and_indexes(nhefs, fit, convert):
    data = convert(nhefs)
    result = cci.doubly_robust(fit_nhefs(data))
    pd.testing.assert_frame_equal(result.indices, cci.doubly_robust(fit).indices)
    assert result.influence.index.equals(data.index)


def test_frames_straight_from_files(nhefs, fit, tmp_path):
    nhefs.to_stata(tmp_path / "a.dta", write_index=False)
    nhefs.to_excel(tmp_path / "a.xlsx", index=False)
    nhefs.to_csv(tmp_path / "a.csv", index=False)
    labels = {"education": {0: "low", 1: "mid", 2: "high"}, "female": {0: "man", 1: "woman"}}
    coded = nhefs.assign(education=nhefs["education"].cat.codes)
    pyreadstat.write_sav(coded, str(tmp_path / "a.sav"), variable_value_labels=labels)
    readers = {"dta": pd.read_stata, "xlsx": pd.read_excel, "csv": pd.read_csv, "sav": pd.read_spss}
    for suffix, read in readers.items():
        result = cci.doubly_robust(fit_nhefs(read(tmp_path / f"a.{suffix}"), reference="low"))
        expected = cci.doubly_robust(fit).contrasts
        np.testing.assert_allclose(result.contrasts.loc[["mid", "high"]], expected, atol=1e-6)


def test_a_partly_labelled_stata_column(nhefs, tmp_path):
    nhefs.loc[3, "age"] = 99
    nhefs.to_stata(tmp_path / "a.dta", value_labels={"age": {99: "don't know"}})
    with pytest.raises(ValueError, match="'age' mixes numbers with the labels \"don't know\""):
        fit_nhefs(pd.read_stata(tmp_path / "a.dta"))


@pytest.mark.parametrize(
    "labels",
    [[False, True], [10, -3], [0.5, 2.5], [pd.Interval(0, 1), pd.Interval(1, 2)], [(0, 1), (1, 1)]],
)
def test_levels_keep_the_users_labels(nhefs, labels):
    nhefs["education"] = [labels[level == "low"] for level in nhefs["education"]]
    fit = fit_nhefs(nhefs, reference=labels[1])
    result = cci.doubly_robust(fit)
    assert cci.observed_curves(fit).indices.index.tolist() == sorted(labels)
    assert result.indices.index.tolist() == sorted(labels)
    assert result.contrasts.index.tolist() == [labels[0]]


def cycle(values):
    return lambda data: np.resize(np.array(values, dtype=object), len(data))


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"outcome": "Died"}, "Did you mean 'died'"),
        ({" Wealth ": 1}, {"income": "wealth"}, "Did you mean ' Wealth '"),
        ({}, {"exposure": "zzz"}, "exposure column 'zzz' is not in the data. Choose from"),
        ({}, {"outcome": np.ones(3)}, "as a column name"),
        ({}, {"covariates": "age"}, "list of column names"),
        ({}, {"covariates": {"outcome": ["age"]}}, "exactly the keys"),
        ({}, {"covariates": ["died"]}, "'died' is the outcome"),
        ({}, {"covariates": ["income"]}, "'income' is the income"),
        ({}, {"covariates": ["education"]}, "'education' is the exposure"),
        ({}, {"exposure": "died"}, "both the exposure and the outcome"),
        ({"x": lambda d: d["died"]}, {"covariates": ["x"]}, "'x' is a copy of the outcome"),
        ({"x": lambda d: d["education"].cat.codes}, {"covariates": ["x"]}, "copy of the exposure"),
        ({"x": lambda d: "p" + d.index.astype(str)}, {"covariates": ["x"]}, "identifier"),
        ({"age": lambda d: d["age"].astype(str)}, {}, "'age' holds numbers as text"),
        ({"age": cycle(["1,5", "2,5", "."])}, {}, "'age' holds numbers as text"),
        ({"age": np.inf}, {}, "'age' is infinite"),
        ({"died": cycle(["alive", "dead"])}, {}, "'died' must hold numbers.*map"),
        ({"education": cycle(["Low", "low ", "LOW", "high"])}, {}, "'LOW', 'Low', 'low '"),
        ({"education": lambda d: d["age"] / 3}, {}, "49 different values; the limit is 20"),
        ({"education": "low"}, {}, "one level only, 'low'"),
        ({"education": lambda d: d.index < 3}, {}, "Level True of 'education' has 3 rows"),
        ({"died": lambda d: d["died"] * (d["education"] != "mid")}, {}, "Level 'mid'.*zero in"),
        ({}, {"reference": "Low"}, "Choose from 'low', 'mid', 'high'"),
        ({}, {"folds": 0}, "folds=0"),
        ({}, {"repeats": 1.5}, "repeats=1.5"),
        ({}, {"rng": "a"}, "rng='a'"),
        ({}, {"min_propensity": 0.4}, "must be below 0.333"),
        ({}, {"overlap": "drop"}, "'clip', 'trim'"),
        ({}, {"missing": "omit"}, "'raise', 'drop'"),
        ({}, {"outcome_learner": LinearRegression}, "must be a scikit-learn estimator"),
        ({}, {"outcome_learner": StandardScaler()}, "estimator that predicts"),
        ({}, {"outcome_learner": BY_NAME}, "picks columns by name"),
        ({}, {"propensity_learner": LinearRegression()}, "no predict_proba"),
        ({}, {"outcome_learner": LinearSVC()}, "no predict_proba"),
        ({}, {"rank_learner": LogisticRegression()}, "Use a regressor"),
        ({}, {"outcome": "income", "outcome_learner": LogisticRegression()}, "is not 0/1"),
        ({}, {"identification": "independent", "rank_learner": LinearRegression()}, "no use for"),
    ],
)
def test_errors(nhefs, columns, options, message):
    with pytest.raises(ValueError, match=message):
        fit_nhefs(nhefs.assign(**columns), **options)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"x": lambda d: np.log(d["income"])}, {"covariates": ["x"]}, "determines the income"),
        ({"x": lambda d: d["income"].astype("category")}, {"covariates": ["x"]}, "the income"),
        ({"x": lambda d: 1 - d["died"]}, {"covariates": ["x"]}, "determines the outcome"),
        ({"x": cycle(["a", "a.", "b", "ｂ"])}, {"covariates": ["x"]}, "'a', 'a.', 'b', 'ｂ'"),
        ({"x": cycle(["a", "A ", "b"])}, {"covariates": ["x"]}, "differ only in case"),
        ({"education": lambda d: d.index < 12}, {"covariates": []}, "has only 12 rows"),
        ({}, {"outcome": "income", "identification": "independent"}, "cannot be independent"),
    ],
)
def test_doubts_are_warned_of_and_kept(nhefs, columns, options, message):
    with pytest.warns(cci.CCIWarning) as caught:
        fit = fit_nhefs(nhefs.assign(**columns), **options)
    assert {str(warning.message) for warning in caught} <= set(fit.notes)
    assert any(message in note for note in fit.notes)


def test_results_share_no_labels_with_the_data_or_the_fit(nhefs):
    fit = fit_nhefs(nhefs)
    for table in (cci.doubly_robust(fit).influence, fit.propensity):
        table.index.name = table.columns.name = "renamed"
    assert (nhefs.index.name, fit.propensity.columns.name) == (None, "education")


def test_the_wrong_separator(nhefs, tmp_path):
    nhefs.to_csv(tmp_path / "a.csv", sep=";", index=False)
    with pytest.raises(ValueError, match="sep=';'"):
        fit_nhefs(pd.read_csv(tmp_path / "a.csv"))


def test_duplicate_column_names(nhefs):
    with pytest.raises(ValueError, match="Several columns are called 'age'"):
        fit_nhefs(pd.concat([nhefs, nhefs["age"]], axis=1))


def test_warnings_point_at_the_callers_line(nhefs):
    nhefs["region"] = np.resize(["north", "south", "Refused"], len(nhefs))
    with pytest.warns(cci.CCIWarning, match="'Refused' as a category") as caught:
        cci.fit_nuisances(
            nhefs, outcome="died", income="income", exposure="education", covariates=["region"]
        )
    assert caught[0].filename == __file__


def test_data_sets():
    nhefs = cci.datasets.load_nhefs()
    assert list(nhefs) == ["died", "income", "education", "age", "female", "nonwhite"]
    assert nhefs["education"].cat.ordered
    assert nhefs.notna().all(axis=None)
    plans = cci.datasets.load_rand_hie()["plan"].value_counts().to_dict()
    assert plans == {"free": 1872, "moderate": 1493, "high": 2273}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("x", lambda rows: rows + 1000),
        ("x", lambda rows: rows * 7 + 1000),
        ("hhid", lambda rows: rows**2),
        ("hh_id", lambda rows: rows // 2 * 37),
    ],
)
def test_numbers_that_may_be_an_identifier_draw_a_warning(nhefs, name, values):
    nhefs[name] = values(nhefs.index)
    with pytest.warns(cci.CCIWarning, match=f"'{name}' looks like an identifier.*cluster="):
        fit_nhefs(nhefs, covariates=[name])

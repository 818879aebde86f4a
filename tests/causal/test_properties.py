"""Changes to the input that must not change the answer."""

import dataclasses
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.pipeline import make_pipeline

import cci_toolkit as cci
from benchmarks import designs
from tests.conftest import fit_nhefs, numbers

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
DESIGNS = [designs.rare_deaths, designs.curved_bands, designs.multiplicative]
ESTIMATORS = [cci.plugin, cci.one_step, cci.estimating_equation, cci.doubly_robust, cci.naive]


@pytest.fixture(params=DESIGNS)
def data(request):
    return request.param(1200, np.random.default_rng(1)).frame()


@pytest.fixture(params=["joint", "independent"])
def analyse(request):
    def run(data, **options):
        options = designs.COLUMNS | {"identification": request.param, "rng": 0} | options
        fit = cci.fit_nuisances(data, **options)
        return np.array([numbers(fit, estimator) for estimator in ESTIMATORS])

    return run


def test_increasing_transforms_of_income_and_rescaled_outcomes(data, analyse):
    expected = analyse(data)
    np.testing.assert_array_equal(analyse(data.assign(income=data["income"] ** 3 - 7)), expected)
    np.testing.assert_allclose(analyse(data.assign(y=data["y"] * 250)), expected, atol=1e-8)


def test_relabelling_levels(data, analyse):
    relabelled = data.assign(level=data["level"].map({0: "z", 1: "m", 2: "a"}))
    result = analyse(relabelled, reference="z")[:, [2, 1, 0, 4, 3]]
    np.testing.assert_allclose(result, analyse(data), atol=1e-7)


def test_row_order_and_covariate_units(data, analyse):
    expected = analyse(data, folds=1)
    shuffled = data.sample(frac=1, random_state=0)
    np.testing.assert_allclose(analyse(shuffled, folds=1), expected, atol=1e-7)
    rescaled = data.assign(x1=1e6 + 1e4 * data["x1"])
    np.testing.assert_allclose(analyse(rescaled, folds=1), expected, atol=1e-7)


def test_a_constant_outcome_gives_zero(data, analyse):
    assert not analyse(data.assign(y=0.7)).any()


def test_a_constant_income_gives_zero(data, analyse):
    assert not analyse(data.assign(income=3)).any()


@pytest.mark.slow
def test_the_same_rng_gives_the_same_numbers_with_unseeded_forests(nhefs):
    forests = {
        "outcome_learner": make_pipeline(RandomForestClassifier(5, min_samples_leaf=20)),
        "propensity_learner": RandomForestClassifier(5, min_samples_leaf=40),
        "rank_learner": RandomForestRegressor(5, min_samples_leaf=20),
        "folds": 2,
    }
    first = fit_nhefs(nhefs, **forests, rng=None)
    for options in [{}, {"n_jobs": 2}]:
        again = fit_nhefs(nhefs, **forests, rng=first.seed, **options)
        np.testing.assert_array_equal(numbers(again), numbers(first))
    assert not np.array_equal(numbers(fit_nhefs(nhefs, **forests)), numbers(first))
    assert forests["rank_learner"].random_state is None
    assert not hasattr(forests["rank_learner"], "estimators_")


@pytest.mark.parametrize("identification", ["joint", "independent"])
def test_unused_categories_and_redundant_covariates(nhefs, identification):
    nhefs["region"] = np.resize(["north", "south", "east", "south"], len(nhefs))
    covariates = ["age", "female", "region"]
    expected = numbers(fit_nhefs(nhefs, covariates=covariates, identification=identification))
    padded = nhefs.assign(
        education=nhefs["education"].cat.set_categories(["none", "low", "mid", "high"]),
        region=pd.Categorical(nhefs["region"], ["east", "north", "south", "west"]),
        area=nhefs["region"].str.upper(),
        one=1,
        text="same",
        months=12 * nhefs["age"],
        male=1 - nhefs["female"],
    )
    extra = ["area", "one", "text", "months", "male", "age"]
    fit = fit_nhefs(padded, covariates=covariates + extra, identification=identification)
    np.testing.assert_array_equal(numbers(fit), expected)
    assert "Covariate 'months' repeats 'age' and was not used." in fit.notes


def test_a_trial_without_covariates_is_the_comparison_of_groups(nhefs):
    fit = fit_nhefs(nhefs, covariates=[])
    np.testing.assert_allclose(numbers(fit), numbers(fit, cci.naive), atol=1e-12)
    for level, group in nhefs.groupby("education"):
        index = cci.concentration_index(group, outcome="died", income="income")
        row = cci.naive(fit).indices.loc[level]
        assert row["estimate"] == pytest.approx(index.estimate)
        assert row["std_error"] == pytest.approx(index.std_error, rel=0.005)


def test_the_data_and_the_fit_are_never_changed(nhefs):
    data = nhefs.astype({"died": float, "age": float})
    before = data.copy(deep=True)
    fit = fit_nhefs(data)
    expected = numbers(fit)
    cci.policy_effect(fit, {"low": "mid"})
    cci.compare(fit)
    pd.testing.assert_frame_equal(data, before)
    data.loc[:, "died"] = 1.0
    np.testing.assert_array_equal(numbers(fit), expected)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.notes = ()
    with pytest.raises(ValueError, match="read-only"):
        fit.repeats[0].propensity[0] = 1


def test_nothing_builds_an_n_by_n_array(analyse):
    n = 20_000
    data = designs.rare_deaths(n, np.random.default_rng(0)).frame()
    tracemalloc.start()
    analyse(data, folds=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n / 10

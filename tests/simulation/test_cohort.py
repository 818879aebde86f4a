"""The synthetic cohort, against its own potential outcomes and the paper's tables."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from cci_toolkit import concentration_index
from cci_toolkit.datasets import load_published_case_study
from cci_toolkit.simulation import COHORT_COVARIATES, cohort_truth, simulate_cohort

LEVELS = ["low", "mid", "high"]
OUTCOMES = ["died", "hospital_days", "cvd_days"]
PUBLISHED = load_published_case_study().set_index(["outcome", "target"])


@pytest.fixture(scope="module")
def people():
    return simulate_cohort(600_000, rng=0, potential=True)


def encoded(people):
    return pd.get_dummies(people[COHORT_COVARIATES], drop_first=True).to_numpy(float)


def test_columns():
    data = simulate_cohort(rng=0)
    assert len(data) == 104_172
    assert list(data) == ["education", *COHORT_COVARIATES, "income", *OUTCOMES]
    assert data["education"].dtype == pd.CategoricalDtype(LEVELS, ordered=True)
    for place in ["place_at_15", "mother_place"]:
        assert list(data[place].cat.categories) == ["rural", "mixed", "city"]
    assert data.notna().all(axis=None)
    assert set(data["died"]) == {0, 1}
    assert data["cvd_days"].between(0, data["hospital_days"]).all()
    assert data[["income", "father_income"]].min(axis=None) == 1
    assert 0.005 < (data["income"] == 1).mean() < 0.02


def test_the_seed_alone_decides_the_sample():
    data = simulate_cohort(500, rng=1)
    again = simulate_cohort(500, np.random.default_rng(1), potential=True)
    pd.testing.assert_frame_equal(data, again[data.columns])
    assert not data.equals(simulate_cohort(500, rng=2))


def test_people_show_the_potential_outcomes_of_their_level(people):
    for level, group in people.groupby("education", observed=True):
        for name in ["income", *OUTCOMES]:
            assert (group[name] == group[f"{name}_{level}"]).all()


def test_shares_are_the_papers(people):
    counts = PUBLISHED.loc["died", "n"].dropna().to_numpy(float)
    shares = people["education"].value_counts(normalize=True, sort=False)
    np.testing.assert_allclose(shares, counts / counts.sum(), atol=0.003)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_quadrature_agrees_with_drawn_potential_outcomes(people, outcome):
    truth = cohort_truth(outcome)
    assert list(truth.index) == list(PUBLISHED.loc[outcome].index)
    for level in LEVELS:
        drawn = concentration_index(people, outcome=f"{outcome}_{level}", income=f"income_{level}")
        assert abs(drawn.estimate - truth[f"G({level})"]) < 4 * drawn.std_error


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_naive_indices_are_near_the_published_ones(people, outcome):
    for level, group in people.groupby("education", observed=True):
        naive = concentration_index(group, outcome=outcome, income="income")
        published = PUBLISHED.loc[(outcome, f"G({level})"), "naive"]
        assert abs(naive.estimate - published) < 0.003 + 3 * naive.std_error


@pytest.mark.parametrize("level", LEVELS)
def test_inequality_between_strata_is_psi_1_and_near_the_published_plugin(people, level):
    father = pd.qcut(people["father_income"], 8)
    stratum = people.groupby(["female", "place_at_15", father], observed=True).ngroup()
    rank = people[f"income_{level}"].rank(pct=True).groupby(stratum).transform("mean")
    for outcome in OUTCOMES:
        y = people[f"{outcome}_{level}"]
        published = PUBLISHED.loc[(outcome, f"G({level})"), "plugin"]
        psi_1 = cohort_truth(outcome, identification="independent")[f"G({level})"]
        between = 2 * y.cov(rank) / y.mean()
        assert between == pytest.approx(published, abs=0.006)
        assert between == pytest.approx(psi_1, abs=0.006)


def test_education_is_confounded_and_a_few_hundred_lack_overlap(people):
    cohort = people.head(104_172)
    x, education = encoded(cohort), cohort["education"]
    propensity = LogisticRegression(solver="newton-cholesky").fit(x, education).predict_proba(x)
    assert 200 < (propensity.min(axis=1) < 0.01).sum() < 800
    means = people.groupby("education", observed=True)[["died_low", "income_low"]].mean()
    assert means["died_low"].is_monotonic_decreasing
    assert means["income_low"].is_monotonic_increasing


def test_bad_arguments():
    with pytest.raises(ValueError, match="whole number"):
        simulate_cohort(0)
    with pytest.raises(ValueError, match="hospital_days"):
        cohort_truth("income")
    with pytest.raises(ValueError, match="independent"):
        cohort_truth("died", identification="psi1")

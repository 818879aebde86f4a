"""The synthetic survey has the design and the truth that it claims."""

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from cci_toolkit.simulation.survey import survey_distribution, survey_truth

DESIGN = {"weights": "weight", "strata": "region", "cluster": "area"}
COLUMNS = {"outcome": "ill", "income": "income"}


@pytest.fixture(scope="module")
def pooled():
    """Forty surveys as one, each with regions of its own."""
    surveys = [cci.simulation.simulate_survey(rng=seed) for seed in range(40)]
    return pd.concat([s.assign(region=s["region"] + 20 * k) for k, s in enumerate(surveys)])


def test_a_seed_fixes_the_survey():
    first, second = (cci.simulation.simulate_survey(rng=1) for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    assert not first.equals(cci.simulation.simulate_survey(rng=2))
    assert cci.concentration_index(first, **COLUMNS, **DESIGN).df == 80 - 20


def test_each_scenario_is_a_distribution():
    np.testing.assert_allclose(survey_distribution().groupby("scenario")["probability"].sum(), 1)


def test_weights_recover_the_population(pooled):
    totals = pooled.groupby(["income", "ill"])["weight"].sum() / (40 * 20 * 4 * 200)
    expected = survey_distribution().loc["observed", "probability"]
    np.testing.assert_allclose(totals, expected, atol=0.003)


@pytest.mark.slow
def test_the_design_recovers_the_truth_and_ignoring_it_does_not(pooled):
    def errors(**design):
        options = {"exposure": "education", "covariates": ["background", "age"], "folds": 1}
        fit = cci.fit_nuisances(pooled, **COLUMNS, **options, **design, rng=0)
        table = cci.simulation.by_target(cci.doubly_robust(fit))
        return ((table["estimate"] - survey_truth()) / table["std_error"]).abs()

    assert errors(**DESIGN).max() < 3
    assert errors()["G(low)"] > 10


def test_neighbours_are_alike(pooled):
    clustered = cci.concentration_index(pooled, **COLUMNS, **DESIGN)
    independent = cci.concentration_index(pooled, **COLUMNS, weights="weight")
    assert clustered.std_error > 1.3 * independent.std_error


def test_the_example_file_is_every_second_row_of_one_survey():
    saved = cci.read_table(cci.datasets.data_file("synthetic_survey.csv"), verbose=False)
    drawn = cci.simulation.simulate_survey(rng=0).iloc[::2]
    drawn = drawn.assign(weight=(2 * drawn["weight"]).round(2))
    assert saved.to_dict("list") == drawn.to_dict("list")

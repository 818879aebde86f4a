"""Quick seeded versions of the benchmark's checks against known truth."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from benchmarks import designs, survey, targets
from benchmarks.gallery import first, run
from cci_toolkit.simulation import by_target, monte_carlo

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")]


@pytest.mark.parametrize("study", first.STUDIES[:4], ids=lambda study: study.name)
def test_coverage(study):
    """The margins are three simulation errors of a single target."""
    found = pd.DataFrame(run.measure(study, replicates=100, n_jobs=1))
    assert found["coverage"].mean() > 0.885
    assert found["error_over_sd"].mean() == pytest.approx(1, abs=0.21)
    assert (found["bias_in_sd"].abs() < 0.35).all()


@pytest.mark.parametrize("side", targets.USELESS)
def test_double_robustness(side):
    design = designs.strong_confounding
    data = design(300_000, np.random.default_rng(0)).frame()
    fit = cci.fit_nuisances(data, **designs.COLUMNS, **targets.USELESS[side], folds=2, rng=0)

    def error(result, truth):
        return (by_target(result)["estimate"] - truth).abs().max()

    assert error(cci.doubly_robust(fit), designs.truth(design)) < 0.005
    assert error(cci.policy_effect(fit, {0: 1}), designs.policy_truth(design)) < 0.005
    assert error(cci.naive(fit), designs.truth(design)) > 0.02


def test_the_counterfactual_gini():
    population = designs.rare_deaths(20_000, np.random.default_rng(0))
    fit = cci.fit_nuisances(population.frame(), **designs.COLUMNS | {"outcome": "income"}, rng=0)
    table = cci.doubly_robust(fit, level=0.999).indices
    truth = [cci.simulation.index_of(income, income) for income in population.income.T]
    assert ((table["ci_low"] < truth) & (truth < table["ci_high"])).all()


def indices(data, rng, **options):
    return cci.doubly_robust(cci.fit_nuisances(data, **designs.COLUMNS, rng=rng, **options))


def test_survey_coverage_needs_the_design():
    truth = designs.truth(designs.survey_population).filter(like="theta")
    coverage = {}
    for name, design in [("design", survey.SURVEY), ("ignored", {})]:
        analyse = partial(indices, **design)
        result = monte_carlo(
            designs.survey_sample, analyse, truth, replicates=40, rng=0, progress=False
        )
        coverage[name] = result.summary["coverage"].mean()
    assert coverage["design"] > 0.85
    assert coverage["ignored"] < 0.5

"""The runner, the paper's design, and the stored tables."""

import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import cci_toolkit as cci
from benchmarks import tables
from cci_toolkit import simulation
from cci_toolkit.datasets import data_file

TRUTH = simulation.town_truth()


def analyse(data, rng):
    columns = {"outcome": "ill", "income": "income", "exposure": "education"}
    return cci.doubly_robust(cci.fit_nuisances(data, **columns, covariates=[], rng=rng))


def run(analyse=analyse, truth=TRUTH, **options):
    options = {"replicates": 12, "rng": 0, "progress": False} | options
    return simulation.monte_carlo(partial(simulation.simulate_town, 900), analyse, truth, **options)


def test_the_summary_follows_from_the_draws(capsys):
    result = run(progress=True)
    assert "12/12" in capsys.readouterr().err
    draws, truth = result.draws.query("target == 'theta(mid)'"), TRUTH["theta(mid)"]
    row = result.summary.loc[("doubly_robust", "theta(mid)")]
    covered = (draws["ci_low"] < truth) & (truth < draws["ci_high"])
    expected = {
        "bias": draws["estimate"].mean() - truth,
        "bias_se": draws["estimate"].std() / np.sqrt(12),
        "mc_sd": draws["estimate"].std(),
        "estimated_sd": draws["std_error"].mean(),
        "coverage": covered.mean(),
        "coverage_se": covered.std(ddof=0) / np.sqrt(12),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_failures_and_warnings_are_counted():
    def flaky(data, rng):
        if data["ill"].sum() % 2:
            raise ArithmeticError("odd")
        warnings.warn("even", stacklevel=1)
        return analyse(data, rng)

    with pytest.warns(cci.CCIWarning, match="of 12 replicates failed.*ArithmeticError: odd"):
        result = run(flaky)
    assert set(result.summary["failed"]) == {len(result.failures)}
    assert len(result.failures) + (result.warnings["message"] == "even").sum() == 12
    with pytest.raises(ValueError, match="12 of 12 replicates failed"):
        run(lambda data, rng: 1 / 0)
    with pytest.raises(ValueError, match=r"truth names 'G\(top\)'"):
        run(truth={"G(top)": 0})


@pytest.mark.slow
def test_serial_parallel_and_dask_runs_are_identical():
    call = partial(simulation.run_paper_simulation, 300, replicates=4, rng=0, progress=False)
    serial = call().draws
    pd.testing.assert_frame_equal(call(n_jobs=2).draws, serial, check_exact=True)
    cluster = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with Client(**cluster, dashboard_address=None) as client, joblib.parallel_config("dask"):
        pd.testing.assert_frame_equal(call().draws, serial, check_exact=True)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


@pytest.mark.parametrize(
    ("simulate", "truth", "outcome", "levels"),
    [
        (simulation.simulate_paper, simulation.paper_truth, "outcome", [0, 1, 2]),
        (simulation.simulate_town, simulation.town_truth, "ill", ["low", "mid", "high"]),
    ],
)
def test_exact_truths_match_potential_outcomes(simulate, truth, outcome, levels):
    data = simulate(1_000_000, 0, potential=True)
    indices = {e: simulation.index_of(data[f"{outcome}_{e}"], data[f"income_{e}"]) for e in levels}
    np.testing.assert_allclose(simulation.with_contrasts(indices), truth(), atol=0.003)


@pytest.mark.parametrize("n", tables.SIZES)
@pytest.mark.parametrize("scenario", simulation.SCENARIOS)
def test_stored_replicates_are_current(n, scenario):
    """If this fails after a deliberate change, run `make tables`."""
    stored = pd.read_csv(data_file("simulation_replicates.csv"))
    stored = stored[(stored["n"] == n) & (stored["scenario"] == scenario)]
    draws = simulation.run_paper_simulation(
        n, scenario, replicates=tables.STORED, rng=n, progress=False
    ).draws
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(draws[columns], stored[columns], atol=1e-6)


def test_the_tables_hold_every_published_cell():
    table = cci.datasets.load_simulation_tables()
    assert table["published_bias"].count() == 2 * 4 * 3 * 3
    assert (table["replicates"] == tables.REPLICATES).all()

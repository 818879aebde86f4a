"""Coverage of 95% intervals after ``difference`` and ``pool``, on synthetic data."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import cci_toolkit as cci
from benchmarks.descriptive import CASES, COLUMNS, population

REPLICATES = 1000
COPIES = 5
RANKS = [0.2, 0.5, 0.8]
TOWN = {"exposure": "education", "covariates": ["background"], **COLUMNS}
STRENGTHS = {"outcome_r2": 0.03, "exposure_r2": 0.03}

Intervals = dict[str, np.ndarray]  # each target's estimate and two limits


def intervals(name: str, result: Any) -> Intervals:
    """Every row that a paper would report. A curve gives three ranks, and its whole band."""
    frame, found = result.to_frame().query("quantity != 'term'"), {}
    if "band_low" in frame:
        band = frame[["estimate", "band_low", "band_high"]].iloc[1:-1]
        found[f"{name}: whole band"] = band.to_numpy().T
        frame = frame[frame["term"].isin(RANKS)].assign(quantity="rank")
    for row in frame.itertuples():
        term = str(row.term).lower()
        target = (
            f"{name}: {row.quantity}" if term == row.quantity else f"{name}: {row.quantity} {term}"
        )
        found[target] = np.array([row.estimate, row.ci_low, row.ci_high])
    return found


def differences(first: pd.DataFrame, second: pd.DataFrame | None, **design: str) -> Intervals:
    """Women less everyone in one sample; or with a ``second`` sample, women less its men."""
    found: Intervals = {}
    for name, analysis, options in [
        ("means by income", cci.means_by_income, {}),
        ("decomposition", cci.decompose, {"covariates": ["chronic", "area"]}),
        ("curve", cci.concentration_curve, {}),
    ]:
        call = COLUMNS | design | options
        women = analysis(first, among={"female": 1}, **call)
        if second is None:
            gap = cci.difference(women, analysis(first, **call))
        else:
            men = analysis(second, among={"female": 0}, **call)
            gap = cci.difference(women, men, independent=True)
        found |= intervals(name, gap)
    return found


def imputed(data: pd.DataFrame, cells: list[str], rng: np.random.Generator) -> list[pd.DataFrame]:
    """Lose 35% of the ill's incomes and 20% of the rest. A Bayesian bootstrap fills each cell."""
    lost = rng.random(len(data)) < np.where(data["ill"], 0.35, 0.2)
    incomes = np.tile(data["income"].to_numpy(), (COPIES, 1))
    for rows in data.groupby(cells, observed=True).indices.values():
        donors, gaps = rows[~lost[rows]], rows[lost[rows]]
        for income in incomes:
            chances = rng.dirichlet(np.ones(len(donors)))
            income[gaps] = income[rng.choice(donors, len(gaps), p=chances)]
    return [data.assign(income=income) for income in incomes]


def bounds(town: pd.DataFrame, rng: Any) -> cci.Sensitivity:
    return cci.sensitivity(cci.fit_nuisances(town, **TOWN, rng=rng), **STRENGTHS)


def subtracted(sample: str, separate: bool) -> tuple[Intervals, Callable[[Any], Intervals]]:
    draw, banded, design = CASES[sample]
    whole = population(banded)
    truth = differences(whole, whole if separate else None, weights="weight")
    return truth, lambda rng: differences(draw(rng), draw(rng) if separate else None, **design)


def pooled_curve(sample: str) -> tuple[Intervals, Callable[[Any], Intervals]]:
    draw, banded, design = CASES[sample]

    def analyse(rng: np.random.Generator) -> Intervals:
        copies = imputed(draw(rng), ["ill", "area"], rng)
        curves = [cci.concentration_curve(copy, **COLUMNS, **design) for copy in copies]
        return intervals("curve", cci.pool(curves))

    whole = cci.concentration_curve(population(banded), **COLUMNS, weights="weight")
    return intervals("curve", whole), analyse


def pooled_bounds() -> tuple[Intervals, Callable[[Any], Intervals]]:
    def analyse(rng: np.random.Generator) -> Intervals:
        town = cci.simulation.simulate_town(4000, rng)
        copies = imputed(town, ["ill", "education", "background"], rng)
        return intervals("bounds", cci.pool([bounds(copy, rng) for copy in copies]))

    return intervals("bounds", bounds(cci.simulation.simulate_town(3_000_000, 0), 0)), analyse


STUDIES = {
    ("pooled", "plain"): [(pooled_curve, "plain"), (pooled_bounds,)],
    ("pooled", "clustered survey"): [(pooled_curve, "clustered survey")],
    **{("one sample", sample): [(subtracted, sample, False)] for sample in CASES},
    **{("two samples", sample): [(subtracted, sample, True)] for sample in CASES},
}


def measure(operation: str, sample: str, make: Any, *arguments: Any) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore", cci.CCIWarning)
    truth, analyse = make(*arguments)
    covered = dict.fromkeys(truth, 0)
    for rng in np.random.default_rng(0).spawn(REPLICATES):
        for name, (_, low, high) in analyse(rng).items():
            covered[name] += bool(np.all((low <= truth[name][0]) & (truth[name][0] <= high)))
    shared = {"operation": operation, "sample": sample, "replicates": REPLICATES}
    return [shared | {"target": name, "coverage": n / REPLICATES} for name, n in covered.items()]


def combined() -> Iterator[dict[str, Any]]:
    jobs = (delayed(measure)(*key, *job) for key, listed in STUDIES.items() for job in listed)
    for rows in Parallel(n_jobs=-1)(jobs):
        yield from rows

"""Seeded calls, written against release 0.1.0, whose results every later release must give."""

from functools import cache, partial

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.tree import DecisionTreeRegressor

import cci_toolkit as cci

NHEFS = {"outcome": "died", "income": "income"}
STUDY = NHEFS | {"exposure": "education", "covariates": ["age", "female", "nonwhite"], "rng": 0}
DESIGN = {"weights": "w", "strata": "stratum", "cluster": "psu"}
KINDS = ["standard", "generalized", "erreygers", "wagstaff"]
ESTIMATORS = ["doubly_robust", "plugin", "one_step", "estimating_equation", "naive"]
sim = cci.simulation


def survey():
    """NHEFS with a synthetic design."""
    data, rng = cci.datasets.load_nhefs(), np.random.default_rng(0)
    n = len(data)
    return data.assign(
        w=rng.uniform(0.5, 3, n), stratum=rng.integers(10, size=n), psu=rng.integers(4, size=n)
    )


def nhefs_fit(data=None, **options):
    return cci.fit_nuisances(survey() if data is None else data, **STUDY | options)


def gaps():
    return survey().assign(age=lambda data: data["age"].mask(data.index % 17 == 0))


def paper_fit(**options):
    columns = {name: name for name in ("outcome", "income", "exposure")}
    # Not seed 1, where a separated threshold logit turns rounding into 1e-7, even in the release.
    data = sim.simulate_paper(600, 2)
    return cci.fit_nuisances(data, **columns, covariates=["x1", "x2"], rng=2, **options)


FITS = {
    "default": nhefs_fit,
    "survey": partial(nhefs_fit, **DESIGN),
    "repeats": partial(nhefs_fit, repeats=3, reference="mid", folds=3, rng=5),
    "trial": partial(nhefs_fit, covariates=[]),
    "clipped": partial(nhefs_fit, min_propensity=0.1),
    "trimmed": partial(nhefs_fit, min_propensity=0.08, overlap="trim", repeats=2, **DESIGN),
    "dropped": lambda: nhefs_fit(gaps(), missing="drop", weights="w"),
    "roles": partial(
        nhefs_fit, covariates={"outcome": ["age"], "propensity": ["age", "female"], "rank": []}
    ),
    "learners": partial(
        nhefs_fit,
        outcome_learner=LinearRegression(),
        rank_learner=DecisionTreeRegressor(max_depth=2),
        propensity_learner=LogisticRegression(solver="newton-cholesky", tol=1e-12),
    ),
    "continuous": paper_fit,
    "independent": partial(nhefs_fit, identification="independent", **DESIGN),
    "as_paper": lambda: sim.fit_as_paper(sim.simulate_paper(500, 3), "wrong_outcome"),
}


@cache
def fit(name):
    return FITS[name]()


def on_fit(function, name, *arguments, **options):
    return lambda: getattr(cci, function)(fit(name), *arguments, **options)


def small_study(data, rng):
    columns = {"outcome": "ill", "income": "income", "exposure": "education"}
    return cci.one_step(cci.fit_nuisances(data, **columns, covariates=["background"], rng=rng))


def monte_carlo():
    generate, options = partial(sim.simulate_town, 800), {"rng": 0, "progress": False}
    return sim.monte_carlo(generate, small_study, sim.town_truth(), replicates=3, **options)


def calls():
    found = {}
    for name in FITS:
        found[f"{name} fit"] = partial(fit, name)
        for function in [*ESTIMATORS, "diagnose"]:
            found[f"{name} {function}"] = on_fit(function, name)
    strengths = {"outcome_r2": 0.05, "exposure_r2": 0.1, "rho": 0.8}
    for name in ["default", "survey", "repeats", "learners", "continuous"]:
        moves, covariate = ({0: 1}, "x1") if name == "continuous" else ({"low": "mid"}, "age")
        found[f"{name} policy"] = on_fit("policy_effect", name, moves)
        found[f"{name} sensitivity"] = on_fit("sensitivity", name, **strengths)
        found[f"{name} benchmark"] = on_fit("benchmark_confounder", name, [covariate])
        for function in ["observed_curves", "counterfactual_curves", "compare", "eif_variance"]:
            found[f"{name} {function}"] = on_fit(function, name)
        for function in [cci.equality_test, cci.simultaneous_intervals]:
            found[f"{name} {function.__name__}"] = lambda f=function, name=name: f(
                cci.one_step(fit(name))
            )
    swap = {"low": "high", "high": "low"}
    for kind in KINDS:
        for function in ESTIMATORS:
            found[f"{kind} {function}"] = on_fit(function, "survey", kind=kind, level=0.9)
        found[f"{kind} policy"] = on_fit("policy_effect", "default", swap, kind=kind)
        found[f"{kind} sensitivity"] = on_fit("sensitivity", "default", **strengths, kind=kind)
        found[f"{kind} index"] = lambda kind=kind: cci.concentration_index(
            survey(), **NHEFS, kind=kind, **DESIGN
        )
    rand = cci.datasets.load_rand_hie
    return found | {
        "visits index": lambda: cci.concentration_index(rand(), outcome="mdvis", income="income"),
        "visits curve": lambda: cci.concentration_curve(rand(), outcome="mdvis", income="income"),
        "survey curve": lambda: cci.concentration_curve(survey(), **NHEFS, **DESIGN),
        "town": lambda: sim.simulate_town(500, 0),
        "paper": lambda: sim.simulate_paper(500, 0),
        "cohort": lambda: sim.simulate_cohort(500, 0),
        "synthetic survey": lambda: sim.simulate_survey(0),
        "truths": lambda: pd.concat([sim.town_truth(), sim.paper_truth(), sim.survey_truth()]),
        "monte carlo": monte_carlo,
    }


def stored_results():
    """A small result of every kind."""
    data = survey().head(400)
    penalized = cci.learners.l1_multinomial_logit(0.01)
    small = nhefs_fit(data, propensity_learner=penalized, folds=2, **DESIGN)
    estimate = cci.doubly_robust(small, kind="erreygers")
    return {
        "estimate": estimate,
        "policy": cci.policy_effect(small, {"low": "mid"}),
        "naive": cci.naive(small),
        "index": cci.concentration_index(data, **NHEFS),
        "curves": cci.observed_curves(small),
        "sensitivity": cci.sensitivity(small, outcome_r2=0.1, exposure_r2=0.1),
        "diagnostics": cci.diagnose(small),
        "test": cci.equality_test(estimate),
        "monte carlo": monte_carlo(),
    }

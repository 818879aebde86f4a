"""Seeded calls, written against release 0.2.0, whose results every later release must give."""

import io
import json
import os
import tempfile
import warnings
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import hadamard
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV

import cci_toolkit as cci
from tests.release.v0_1_0.calls import DESIGN, NHEFS, STUDY, monte_carlo, survey

KINDS = "standard generalized erreygers wagstaff extended symmetric achievement slope relative"
WOMEN, MEN = {"female": 1}, {"female": 0}
STRENGTHS = {"outcome_r2": 0.05, "exposure_r2": 0.1}
REPLICATES = [f"rep{k}" for k in range(32)]
BALANCED = LogisticRegression(class_weight="balanced", solver="newton-cholesky", tol=1e-12)


@cache
def people():
    """NHEFS with a synthetic design, half-samples, counts and a second outcome."""
    data, rng = survey(), np.random.default_rng(1)
    pair, side = 2 * data["stratum"] + data["psu"] // 2, 2 * (data["psu"] % 2) - 1
    factors = 1 + 0.7 * hadamard(32)[1 + pair] * side.to_numpy()[:, None]
    replicates = pd.DataFrame(factors * data[["w"]].to_numpy(), columns=REPLICATES)
    return data.join(replicates).assign(
        k=rng.integers(1, 4, len(data)),
        clusters=10 + data["stratum"],
        days=rng.poisson(np.exp(data["age"] / 30 - (data["income"] - 18) / 10)),
        region=data["stratum"] // 2,
    )


DESIGNS = {
    "plain": {},
    "survey": DESIGN,
    "strata": {"weights": "w", "strata": "stratum"},
    "finite": {"design": cci.SurveyDesign(**DESIGN, fpc="clusters")},
    "counts": {"design": cci.SurveyDesign(counts="k")},
    "fay": {"design": cci.SurveyDesign(weights="w", replicates=REPLICATES, method="fay", fay=0.3)},
}


def imputed(data):
    noise = np.random.default_rng(2).normal(0, 2, (3, len(data))) * (data.index % 4 == 0)
    return [data.assign(income=data["income"] + values) for values in noise]


def describe(function, data=None, **options):
    return getattr(cci, function)(people() if data is None else data, **NHEFS | options)


index = partial(describe, "concentration_index")


def nhefs_fit(data=None, **options):
    return cci.fit_nuisances(people() if data is None else data, **STUDY | {"folds": 3} | options)


def lost():
    return people().assign(died=lambda data: data["died"].mask(data.index % 7 == 0))


FITS = {
    "plain": nhefs_fit,
    "survey": partial(nhefs_fit, repeats=2, **DESIGN),
    "fay": partial(nhefs_fit, **DESIGNS["fay"]),
    "days": partial(nhefs_fit, outcome="days", interactions=[("age", "female")]),
    "baseline": partial(nhefs_fit, baseline_income=True),
    "trial": partial(nhefs_fit, propensity={"low": 0.4, "mid": 0.41, "high": 0.19}),
    "lost": lambda: nhefs_fit(lost(), missing="weight", **DESIGN),
}
OTHER_FITS = {
    "counted": partial(nhefs_fit, **DESIGNS["counts"]),
    "automatic": partial(nhefs_fit, repeats="auto"),
    "balanced": partial(nhefs_fit, propensity_learner=BALANCED),
    "tuned": partial(
        nhefs_fit,
        propensity_learner=GridSearchCV(cci.learners.l1_multinomial_logit(), {"penalty": [0.01]}),
        **DESIGN,
    ),
}


@cache
def fit(name):
    return (FITS | OTHER_FITS)[name]()


def on_fit(function, name, *arguments, **options):
    return lambda: getattr(cci, function)(fit(name), *arguments, **options)


def table_of_means():
    table = pd.DataFrame({"income": range(5), "died": [0.3, 0.26, 0.22, 0.19, 0.15], "n": 1000})
    return table.assign(sd=np.sqrt(table["died"] * (1 - table["died"])))


def descriptive_calls():
    statistics = {
        "index": index,
        "groups": partial(describe, "indices_by", by="education", reference="mid"),
        "fifths": partial(describe, "means_by_income"),
        "parts": partial(describe, "decompose", covariates=["age", "female", "education"]),
        "inequity": partial(describe, "horizontal_inequity", need=["age"], controls=["education"]),
    }
    found = {}
    for name, design in DESIGNS.items():
        for statistic, call in statistics.items():
            found[f"{name} {statistic}"] = partial(call, **design)
            found[f"{name} {statistic} among"] = partial(call, **design, among=WOMEN, level=0.9)
            if name in ("plain", "survey", "fay"):
                found[f"{name} {statistic} pooled"] = lambda call=call, design=design: cci.pool(
                    [call(copy, **design) for copy in imputed(people())]
                )
        found[f"{name} dominance"] = lambda design=design: cci.dominance(
            describe("concentration_curve", **design)
        )
        for what, a, b in [("sexes", {"among": WOMEN}, {"among": MEN}), ("outcomes", {}, {})]:
            b = b or {"outcome": "days"}
            for independent in (False, True):
                found[f"{name} difference of {what}, independent={independent}"] = (
                    lambda a=a | design, b=b | design, independent=independent: cci.difference(
                        index(**a), index(**b), independent=independent
                    )
                )
    for kind in KINDS.split():
        options = {"kind": kind, "aversion": 3 if kind in KINDS.split()[4:7] else None}
        found[f"{kind} index"] = partial(index, **options, **DESIGN)
        found[f"{kind} groups"] = partial(statistics["groups"], **options)
        found[f"{kind} adjusted"] = on_fit("doubly_robust", "survey", **options)
    grouped = {"design": cci.SurveyDesign(counts="n"), "outcome_sd": "sd"}
    return found | {
        "regions": partial(describe, "indices_by", by="region", **DESIGN),
        "regions by replicates": partial(describe, "indices_by", by="region", **DESIGNS["fay"]),
        "population ranks": partial(index, among=WOMEN, ranks="population", **DESIGN),
        "groups, population ranks": partial(statistics["groups"], ranks="population"),
        "curve among": partial(describe, "concentration_curve", among=WOMEN, **DESIGN),
        "table index": lambda: index(table_of_means(), **grouped),
        "table fifths": lambda: describe("means_by_income", table_of_means(), **grouped),
        "outcome redefined": lambda: cci.difference(
            index(outcome="days"), index(people().eval("days = days ** 0.5"), outcome="days")
        ),
        "dropped difference": lambda: cci.difference(index(lost(), missing="drop"), index()),
    }


def causal_calls():
    found = {f"{name} adjusted": on_fit("doubly_robust", name) for name in OTHER_FITS}
    uptake = {"low": {"low": 0.7, "mid": 0.3}}
    for name in FITS:
        found[f"{name} fit"] = partial(fit, name)
        for function in ["doubly_robust", "calibrated", "naive", "one_step", "diagnose"]:
            found[f"{name} {function}"] = on_fit(function, name)
        for function in ["counterfactual_curves", "observed_curves"]:
            found[f"{name} {function}"] = on_fit(function, name)
        for ranks in ["within", "population"]:
            found[f"{name} among, {ranks}"] = on_fit("doubly_robust", name, among=MEN, ranks=ranks)
        found[f"{name} exposed"] = on_fit("doubly_robust", name, among={"education": "low"})
        found[f"{name} policy"] = on_fit("policy_effect", name, uptake, offered=WOMEN)
        if name != "lost":
            found[f"{name} sensitivity"] = on_fit("sensitivity", name, **STRENGTHS)
    for function, options in [
        ("sensitivity", STRENGTHS | {"kind": "slope"}),
        ("benchmark_confounder", {"covariates": ["age"]}),
        ("policy_effect", {"policy": {"low": "mid"}}),
        ("counterfactual_curves", {}),
        ("naive", {"ranks": "population"}),
        ("compare", {}),
    ]:
        found[f"{function} among"] = on_fit(function, "survey", among=MEN, **options)
    days = on_fit("doubly_robust", "days")

    def by_sex(fit):
        return cci.difference(*(cci.doubly_robust(fit, among=sex) for sex in (WOMEN, MEN)))

    @cache
    def copies():
        return [nhefs_fit(copy, outcome="days", **DESIGN) for copy in imputed(people())]

    def pooled():
        return cci.pool([cci.doubly_robust(copy, interval="normal") for copy in copies()])

    return found | {
        "dominance of levels": lambda: cci.dominance(cci.counterfactual_curves(fit("survey"))),
        "difference of subgroups": lambda: by_sex(fit("survey")),
        "difference of outcomes": lambda: cci.difference(days(), cci.doubly_robust(fit("plain"))),
        "pooled": pooled,
        "pooled differences": lambda: cci.pool([by_sex(copy) for copy in copies()]),
        "pooled test": lambda: cci.equality_test(pooled()),
        "pooled intervals": lambda: cci.simultaneous_intervals(pooled()),
        "test": lambda: cci.equality_test(days()),
        "intervals": lambda: cci.simultaneous_intervals(cci.doubly_robust(fit("survey"))),
    }


def template(**settings):
    """Run the whole saved template in an empty folder, and return the results that it made."""
    notebook = json.loads(Path(__file__).with_name("template.ipynb").read_text("utf-8"))
    names = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(),
        plt.rc_context(),
        mock.patch.object(plt, "show", partial(plt.close, "all")),
        redirect_stdout(io.StringIO()),
    ):
        for cell in notebook["cells"]:
            exec("".join(cell["source"]), names)
            if "settings" in cell["metadata"].get("tags", []):
                names |= {"OUTPUT": folder} | settings
        assert {"estimates.csv", "report.docx", "methods.txt"} <= set(os.listdir(folder))
    return {name: names[name] for name in ("overall", "fifths", "result", "policy", "hidden")}


def calls():
    return descriptive_calls() | causal_calls() | {"template": template}


def stored_results():
    """A small result of every type, plain and combined."""
    data = people().head(400)
    small = nhefs_fit(data, folds=2, repeats=2, **DESIGN)
    curves = cci.counterfactual_curves(small)
    found = {
        "estimate": cci.doubly_robust(small, kind="erreygers"),
        "adjusted women": cci.doubly_robust(small, among=WOMEN),
        "adjusted men": cci.doubly_robust(small, among=MEN),
        "policy": cci.policy_effect(small, {"low": {"low": 0.5, "mid": 0.5}}, offered=WOMEN),
        "naive": cci.naive(small),
        "women": index(data, among=WOMEN),
        "men": index(data, among=MEN),
        "later": index(people().tail(400).reset_index(drop=True), among=MEN),
        "relative": index(data, outcome="days", kind="relative", **DESIGNS["fay"]),
        "table": index(table_of_means(), design=cci.SurveyDesign(counts="n"), outcome_sd="sd"),
        "inequity": describe("horizontal_inequity", data, need=["age"], controls=["female"]),
        "curves": curves,
        "dominance": cci.dominance(curves),
        "sensitivity": cci.sensitivity(small, **STRENGTHS, among=MEN),
        "diagnostics": cci.diagnose(small),
        "design": DESIGNS["fay"]["design"],
        "monte carlo": monte_carlo(),
    }
    for name, call in {
        "index": index,
        "groups": partial(describe, "indices_by", by="female", **DESIGN),
        "fifths": partial(describe, "means_by_income", **DESIGN),
        "parts": partial(describe, "decompose", covariates=["age", "education"]),
    }.items():
        copies = [call(copy) for copy in imputed(data)[:2]]
        found |= {name: copies[0], f"other {name}": copies[1], f"pooled {name}": cci.pool(copies)}
    return found | {
        "test": cci.equality_test(found["estimate"]),
        "difference": cci.difference(found["women"], found["men"]),
        "waves": cci.difference(found["later"], found["men"], independent=True),
        "adjusted difference": cci.difference(found["adjusted women"], found["adjusted men"]),
    }


def uses():
    """What could be done with the stored results."""

    def use(function, *names, **options):
        return lambda stored: function(*(stored[name] for name in names), **options)

    def pool(*results):
        return cci.pool(results)

    names = ["index", "groups", "fifths", "parts"]
    return {f"pool {name}": use(pool, name, f"other {name}") for name in names} | {
        "subtract": use(cci.difference, "women", "men"),
        "subtract waves": use(cci.difference, "later", "men", independent=True),
        "subtract estimates": use(cci.difference, "adjusted women", "adjusted men"),
        "subtract differences": use(cci.difference, "waves", "waves", independent=True),
        "subtract a fresh result": lambda stored: cci.difference(
            stored["women"], index(people().head(400), among=MEN)
        ),
        "subtract totals": lambda stored: cci.difference(stored["parts"].total, stored["index"]),
        "pool differences": use(pool, "adjusted difference", "adjusted difference"),
        "intervals": use(cci.simultaneous_intervals, "estimate"),
        "pooled intervals": use(cci.simultaneous_intervals, "pooled groups"),
        "pooled test": use(cci.equality_test, "pooled groups"),
        "dominance": use(cci.dominance, "curves"),
    }


def words(stored):
    """The paragraph, the table's rows and its footnotes, of each stored result that had them."""
    reported = cci.Estimate | cci.ConcentrationIndex | cci.IncomeMeans | cci.Decomposition
    labels = {"died": "Death", "age": "Age", "low": "Low", ("female", 1): "Women"}
    show = ["indices", "contrasts", "means", "mean_contrasts"]
    found = {}
    for name, result in stored.items():
        if isinstance(result, reported):
            table = cci.results_table({name: result}, show=show, labels=labels)
            rows = table.round(8).to_csv(lineterminator="\n")
            found[name] = [cci.methods_paragraph(result), rows, table.attrs["notes"]]
    return found

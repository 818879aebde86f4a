"""The descriptive analyses, against other tools, numerical derivatives and repeated rows."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import cci_toolkit as cci
from cci_toolkit.algebra.kinds import AVERSE, TITLES
from tests.discrete import derivative

NHEFS, RAND = cci.datasets.load_nhefs(), cci.datasets.load_rand_hie()
DIED, VISITS = {"outcome": "died", "income": "income"}, {"outcome": "mdvis", "income": "income"}
Y = {"outcome": "y", "income": "income"}
COUNTS = cci.SurveyDesign(counts="n")
SUMS = [kind for kind in TITLES if kind not in ("achievement", "relative")]


def options(kind):
    return {"kind": kind, "bounds": (0, 20)} | ({"aversion": 3} if kind in AVERSE else {})


# From R 4.2.2 (survey 4.1, rineq 0.3.0, healthequal 1.0.0), and conindex's formulas.
@pytest.mark.parametrize(
    ("kind", "aversion", "nhefs", "jackknife", "rand"),
    [
        ("slope", None, -0.2893068740, 0.03635, 1.3637343040),
        ("relative", None, 0.1473240526, 0.05878, 1.6209789943),
        ("extended", 1.5, -0.1345708011, 0.01680, 0.0462145130),
        ("extended", 3, -0.4041259519, 0.04809, 0.1239409744),
        ("symmetric", 1.5, -0.2057330619, 0.02624, 0.0700047063),
        ("symmetric", 3, -0.2892815087, None, 0.0946552455),
        ("achievement", 3, 0.2732982867, None, 2.5212723925),
    ],
)
def test_kinds_match_other_tools(kind, aversion, nhefs, jackknife, rand):
    first = cci.concentration_index(NHEFS, **DIED, kind=kind, aversion=aversion)
    second = cci.concentration_index(RAND, **VISITS, kind=kind, aversion=aversion)
    assert_allclose([first.estimate, second.estimate], [nhefs, rand], rtol=0, atol=1e-9)
    assert jackknife is None or first.std_error == pytest.approx(jackknife, rel=0.03)


@pytest.mark.parametrize(
    ("data", "columns", "need", "controls", "expected"),
    [
        (
            NHEFS,
            DIED,
            ["age", "female"],
            ["nonwhite", "education"],
            [3.2268357383, -0.0977932764, -0.1021555757, -0.1491164106, -0.1444589183],
        ),
        (
            RAND,
            VISITS,
            ["age", "female", "chronic"],
            ["plan", "site"],
            [0.1436763792, 0.0033377624, 0.0425428163, 0.0742523931, 0.0733634841],
        ),
    ],
)
def test_decomposition_and_inequity_match_other_tools(data, columns, need, controls, expected):
    parts = cci.decompose(data, **columns, covariates=need + controls)
    table = parts.contributions
    found = [*table.loc["age", ["elasticity", "estimate"]], table.loc["residual", "estimate"]]
    found += [
        cci.horizontal_inequity(data, **columns, need=need, controls=c).estimate
        for c in (controls, [])
    ]
    assert_allclose(found, expected, rtol=0, atol=1e-9)
    index = cci.concentration_index(data, **columns)
    assert_allclose([table["estimate"].sum(), table["share"].sum()], [index.estimate, 1])
    assert parts.total.std_error == pytest.approx(index.std_error)
    assert_allclose(parts.terms["elasticity"] * parts.terms["index"], parts.terms["estimate"])


@cache
def cells(most=10**8):
    """A table of counts, with tied incomes."""
    rng, size = np.random.default_rng(0), 48
    table = pd.DataFrame({"income": rng.integers(0, 7, size), "x": rng.normal(2, 1, size)})
    table["g"], table["in"] = rng.choice(list("abc"), size), rng.random(size) < 0.7
    table["x"] += table["income"] / 4
    table["y"] = 5 + table["x"] + (table["g"] == "b") + rng.uniform(-2, 2, size)
    return table.assign(n=rng.integers(most // 4, most, size), w=rng.uniform(1, 2, size))


def check_against_derivative(found, function, among):
    """``function`` gives the estimates from the shares of the rows, with nothing from the core."""
    table = cells()
    mass, inside = (table["n"] / table["n"].sum()).to_numpy(), table["in"].to_numpy() | (not among)

    def in_domain(m):
        return function(table, m * inside / (m @ inside))

    assert_allclose(found["estimate"], in_domain(mass), atol=1e-10)
    error = np.sqrt(mass @ derivative(in_domain, mass, 1e-5) ** 2 / table["n"].sum())
    assert_allclose(found["std_error"], error, rtol=1e-5)


def band(table, mass):
    income = table["income"].to_numpy()
    return (income[:, None] > income) @ mass, (income[:, None] >= income) @ mass


def slow_index(table, mass, part, kind):
    lower, upper = np.clip(band(table, mass), 0, 1)
    mean, rank = mass @ table["y"].to_numpy(), (lower + upper) / 2
    h = 2 * rank - 1
    if kind in ("extended", "achievement"):
        h = 1 + ((1 - upper) ** 3 - (1 - lower) ** 3) / (upper - lower)
    if kind == "symmetric":
        h = (abs(2 * upper - 1) ** 3 - abs(2 * lower - 1) ** 3) / 4 / (upper - lower)
    c = mass @ (part * h)
    slope = c / 2 / (mass @ (rank - 0.5) ** 2)
    special = {
        "generalized": c,
        "erreygers": c / 5,
        "wagstaff": c / mean / (1 - mean / 20),
        "slope": slope,
    }
    special |= {"achievement": mean - c, "relative": (mean + slope / 2) / (mean - slope / 2)}
    return special.get(kind, c / mean)


def slow_terms(table, mass):
    x = np.column_stack([np.ones(len(table)), table["x"], table["g"] == "b", table["g"] == "c"])
    return (x * np.linalg.solve(x.T * mass @ x, x.T * mass @ table["y"].to_numpy())).T[1:]


@pytest.mark.parametrize("among", [None, {"in": True}])
@pytest.mark.parametrize("kind", TITLES)
def test_regression_parts_have_the_numerical_derivative(kind, among):
    call = Y | options(kind) | {"design": COUNTS, "among": among}

    def slow(table, mass):
        y, (x, b, c) = table["y"].to_numpy(), slow_terms(table, mass)
        parts = [y - x, x, b + c, y - x - b - c, x, b, c][: None if kind in SUMS else 1]
        return np.array([slow_index(table, mass, part, kind) for part in parts])

    fair = cci.horizontal_inequity(cells(), **call, need=["x"], controls=["g"])
    found = [pd.DataFrame({"estimate": [fair.estimate], "std_error": [fair.std_error]})]
    if kind in SUMS:
        parts = cci.decompose(cells(), **call, covariates=["x", "g"])
        found += [parts.contributions, parts.terms]
    check_against_derivative(pd.concat(found), slow, among)


@pytest.mark.parametrize("among", [None, {"in": True}])
def test_group_means_have_the_numerical_derivative(among):
    def slow(table, mass):
        lower, upper = band(table, mass)
        below = np.clip((np.arange(5)[:, None] / 4 - lower) / (upper - lower), 0, 1)
        means = 4 * np.diff(below, axis=0) @ (mass * table["y"].to_numpy())
        return np.r_[means, means[-1] - means[0], means[-1] / means[0]]

    found = cci.means_by_income(cells(), **Y, groups=4, design=COUNTS, among=among)
    check_against_derivative(pd.concat([found.means, found.gaps]), slow, among)
    ratio = found.gaps.loc["ratio"]
    assert ratio["ci_low"] * ratio["ci_high"] == pytest.approx(ratio["estimate"] ** 2, rel=1e-13)


def test_the_error_of_a_fifth_allows_for_its_boundary():
    """For a uniform outcome that is its own income, fixed groups would give 0.45 of this."""
    n = 20_000
    data = pd.DataFrame({"income": (np.arange(n) + 0.5) / n})
    found = cci.means_by_income(data, outcome="income", income="income").means
    assert_allclose(found["estimate"], [0.1, 0.3, 0.5, 0.7, 0.9])
    assert found.loc[1, "std_error"] == pytest.approx(np.sqrt((0.2 / 3 - 0.01) / n), rel=1e-3)


def everything(data, **call):
    means = cci.means_by_income(data, **Y, **call)
    parts = cci.decompose(data, **Y, **call, covariates=["x", "g"])
    fair = cci.horizontal_inequity(data, **Y, **call, need=["g"], controls=["x"])
    tables = [means.means, means.gaps, parts.contributions, parts.terms]
    columns = ["estimate", "std_error", "ci_low", "ci_high"]
    return np.vstack([*(table[columns] for table in tables), [getattr(fair, x) for x in columns]])


@pytest.mark.parametrize("among", [None, {"in": True}])
def test_counts_are_repeated_rows(among):
    table = cells(40)
    people = table.loc[table.index.repeat(table["n"])]
    counted = everything(table, design=replace(COUNTS, weights="w"), among=among)
    assert_allclose(counted, everything(people, weights="w", among=among), rtol=1e-7)


def test_clusters_of_copies_add_nothing():
    table = cells(40)
    people = table.loc[table.index.repeat(table["n"])].reset_index(drop=True)
    copies = people.loc[people.index.repeat(3)].reset_index(names="home")
    assert_allclose(everything(copies, cluster="home")[7:, :2], everything(people)[7:, :2])
    means = [cci.means_by_income(d, **Y, cluster=c) for d, c in [(copies, "home"), (people, None)]]
    assert_allclose(means[0].means["std_error"], means[1].means["std_error"], rtol=0.05)
    assert means[0].df == len(people) - 1


def test_a_table_of_group_means_gives_the_peoples_fifths():
    groups = NHEFS.groupby("income")["died"]
    table = pd.DataFrame({"died": groups.mean(), "sd": groups.std(ddof=0), "n": groups.size()})
    found = cci.means_by_income(table.reset_index(), **DIED, design=COUNTS, outcome_sd="sd")
    assert_allclose(found.gaps, cci.means_by_income(NHEFS, **DIED).gaps, atol=1e-9)


@cache
def constant():
    data = cci.simulation.simulate_town(600, rng=0).assign(y=3.3)
    return data, cci.fit_nuisances(
        data, **Y, exposure="education", covariates=["background"], rng=0
    )


@pytest.mark.parametrize("kind", TITLES)
def test_a_constant_outcome_with_tied_incomes_has_no_inequality(kind):
    (data, fit), call = constant(), options(kind)
    assert data["income"].nunique() < 20
    none = {"achievement": 3.3, "relative": 1}.get(kind, 0)
    found = [
        cci.concentration_index(data, **Y, **call).estimate,
        cci.horizontal_inequity(data, **Y, **call, need=["background"]).estimate,
        *cci.doubly_robust(fit, **call).indices["estimate"],
    ]
    assert_allclose(found, none, rtol=1e-10)
    if kind in SUMS:
        table = cci.decompose(data, **Y, **call, covariates=["background"]).contributions
        assert (table["estimate"] == 0).all() and (table["p_value"] == 1).all()


def test_a_constant_outcome_has_no_gap_and_no_dominance():
    data, fit = constant()
    gaps = cci.means_by_income(data, **Y).gaps
    assert gaps[["estimate", "p_value"]].to_numpy().tolist() == [[0, 1], [1, 1]]
    for curves in cci.concentration_curve(data, **Y), cci.counterfactual_curves(fit):
        assert (cci.dominance(curves).table == "undecided").all(axis=None)


@pytest.mark.parametrize(
    ("shape", "verdicts"),
    [
        (lambda p: 2 - p, ["above", "above"]),
        (lambda p: 1 + p, ["below", "below"]),
        (lambda p: 1 + abs(p - 0.5), ["crosses", "undecided"]),
        (lambda p: 1 + (p < 0.5) * (0.25 - p), ["above", "undecided"]),
    ],
)
def test_the_two_rules_of_dominance(shape, verdicts):
    rank = (np.arange(4000) + 0.5) / 4000
    data = pd.DataFrame({"income": rank, "y": shape(rank) + np.tile([-0.1, 0.1], 2000)})
    assert cci.dominance(cci.concentration_curve(data, **Y)).table.iloc[0].tolist() == verdicts


def test_gaps_between_curves_use_their_joint_covariance():
    data = cci.simulation.simulate_town(3000, rng=0)
    fit = cci.fit_nuisances(
        data, outcome="ill", income="income", exposure="education", covariates=["background"], rng=0
    )
    curves = cci.counterfactual_curves(fit)
    found, (low, mid, high) = cci.dominance(curves, level=0.9), curves.table.index.unique(0)
    assert found.table.loc[high].index.tolist() == ["equality", low, mid]
    points, gap = [(high, 0.5), (low, 0.5)], found.gaps.loc[(high, low, 0.5)]
    assert gap["estimate"] == pytest.approx(curves.table.loc[points, "estimate"] @ [1, -1])
    variance = np.array([1, -1]) @ curves.covariance.loc[points, points].to_numpy() @ [1, -1]
    assert gap["ci_high"] - gap["estimate"] == pytest.approx(1.6448536 * np.sqrt(variance))
    assert_allclose(
        found.gaps.loc[(mid, "equality"), "std_error"],
        curves.table.loc[mid, "std_error"].iloc[5:100:5],
    )
    with pytest.raises(ValueError, match=r"version 0\.1\.0"):
        cci.dominance(replace(curves, covariance=None))


def test_inequity_can_be_subtracted_pooled_and_described():
    women, men = (
        cci.horizontal_inequity(NHEFS, **DIED, need=["age"], among={"female": k}) for k in (1, 0)
    )
    assert cci.difference(women, men).std_error == pytest.approx(
        np.hypot(women.std_error, men.std_error)
    )
    pooled = cci.pool([women, women])
    assert pooled.estimate == pytest.approx(women.estimate)
    for text in repr(pooled), cci.methods_paragraph(pooled):
        assert "standardized for need" in text and "age" in text
        assert "no adjustment" not in text and "ill health" not in text
    with pytest.raises(ValueError, match="differ"):
        cci.pool([women, cci.concentration_index(NHEFS, **DIED, among={"female": 1})])


def test_a_domain_has_its_own_categories_and_constants():
    among, call = {"education": "low", "female": 1}, {"covariates": ["age", "education", "female"]}
    found = cci.decompose(NHEFS, **DIED, **call, among=among)
    cut = cci.decompose(
        NHEFS.query("education == 'low' and female == 1"), **DIED, covariates=["age"]
    )
    assert_allclose(found.contributions["estimate"], cut.contributions["estimate"])
    assert "'female' is constant" in " ".join(found.notes)
    fair = cci.horizontal_inequity(NHEFS, **DIED, need=["female"], among=among)
    assert fair.estimate == pytest.approx(found.total.estimate)


def test_the_decomposition_says_that_it_is_not_causal():
    parts = cci.decompose(NHEFS.rename(columns={"age": "$a$"}), **DIED, covariates=["$a$"])
    ax = cci.plot_decomposition(parts, Figure().subplots())
    assert all("not causal" in text for text in (repr(parts), parts._repr_html_(), ax.get_xlabel()))
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$a\$", "Residual", "Total"]
    widths = [bar.get_width() for bar in ax.patches]
    assert_allclose(widths, [*parts.contributions["estimate"], parts.total.estimate])


def test_a_constant_income_has_no_gap():
    gaps = cci.means_by_income(NHEFS, **DIED, among={"income": 18}).gaps
    assert gaps[["estimate", "p_value"]].to_numpy().tolist() == [[0, 1], [1, 1]]


def test_replicate_weights_agree_with_their_clusters():
    table = cells(40)
    people = table.loc[table.index.repeat(table["n"])].reset_index(drop=True)
    psu = np.random.default_rng(0).integers(0, 30, len(people))
    replicates = {f"r{k}": people["w"] * (psu != k) for k in range(30)}
    design = cci.SurveyDesign(weights="w", replicates=list(replicates), method="jk1")
    people = people.assign(psu=psu, **replicates)
    expected = everything(people, weights="w", cluster="psu")[:, :2]
    assert_allclose(everything(people, design=design)[:, :2], expected, rtol=0.02)


def test_a_group_with_no_events_has_no_ratio():
    data = pd.DataFrame(
        {"income": np.arange(500), "y": (np.arange(500) >= 100) * (np.arange(500) % 2)}
    )
    with pytest.warns(cci.CCIWarning, match="In income group 1, fewer than 10"):
        found = cci.means_by_income(data, **Y)
    assert found.means.loc[1, "estimate"] == 0 and found.gaps.loc["ratio"].isna().all()
    assert "no ratio" in repr(found)


@pytest.mark.parametrize(
    ("function", "call", "message"),
    [
        (cci.means_by_income, {"groups": 1}, "groups=1 must be a whole number"),
        (cci.means_by_income, {"groups": 101}, "at most 100"),
        (cci.means_by_income, {"missing": "weight"}, "needs covariates"),
        (cci.decompose, {"covariates": "age"}, "list of column names"),
        (cci.decompose, {"covariates": ["Age"]}, "Did you mean 'age'"),
        (cci.decompose, {"covariates": ["died"]}, "'died' is the outcome"),
        (cci.decompose, {"covariates": ["residual"]}, "Rename it"),
        (cci.decompose, {"covariates": ["gappy"]}, "missing in 'gappy'"),
        (cci.decompose, {"covariates": ["age"], "kind": "relative"}, "kind='slope'"),
        (cci.decompose, {"covariates": ["age"], "kind": "achievement"}, "kind='extended'"),
        (
            cci.decompose,
            {"covariates": ["nonwhite", "age", "female", "sum"]},
            "Covariates 'age', 'female', 'sum' are collinear",
        ),
        (cci.horizontal_inequity, {"need": []}, "need as a list.*empty"),
        (cci.horizontal_inequity, {"need": ["age"], "controls": ["age"]}, "both list 'age'"),
        (cci.horizontal_inequity, {"need": ["income"]}, "from need to controls"),
    ],
)
def test_clear_errors(function, call, message):
    data = NHEFS.assign(sum=NHEFS["age"] + NHEFS["female"], gappy=NHEFS["age"].shift())
    with pytest.raises(ValueError, match=message):
        function(data, **DIED, **call)


@pytest.mark.parametrize("function", [cci.dominance, cci.plot_decomposition])
def test_the_wrong_result_is_named(function):
    with pytest.raises(ValueError, match="not a DataFrame"):
        function(NHEFS)

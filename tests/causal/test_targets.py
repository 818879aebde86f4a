"""Subgroups, policies, missing values and rank weights against their exact functionals."""

import numpy as np
import pytest

import cci_toolkit as cci
from tests.discrete import COLUMNS, LEVELS, SATURATED, derivative, standard_error
from tests.two_covariates import (
    OUTCOMES,
    fitted,
    laws,
    masses,
    members,
    table,
    target,
    transitions,
)

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
STUDIES = ["plain", "missing", "baseline", "known"]
WOMEN, EXPOSED = {"female": 1}, {"education": "low"}
BOTH = {"area": "north", "education": ["low", "high"]}
GROUPS = [
    {},
    *({"among": g, "ranks": r} for g in (WOMEN, EXPOSED, BOTH) for r in ("within", "population")),
]
KINDS = [
    {"kind": "extended", "aversion": 3},
    {"kind": "extended", "aversion": 1.5},
    {"kind": "symmetric", "aversion": 1.5},
    {"kind": "achievement", "aversion": 4},
    {"kind": "slope"},
    {"kind": "relative"},
    {"kind": "wagstaff", "bounds": (0, 5)},
]
PARTIAL = {"low": {"low": 0.5, "mid": 0.3, "high": 0.2}, "mid": "high"}


def label(value):
    return "-".join(map(str, value.values())) if isinstance(value, dict) else None


def check(result, row, study, policy, slopes=True, **options):
    """One row's index and mean and, with ``slopes``, its influence and standard errors."""
    mass = masses(study)
    index = target(study, policy, **options)
    mean = target(study, policy, **options | {"kind": "mean"})
    assert result.indices.loc[row, "estimate"] == pytest.approx(index(mass), abs=1e-7)
    assert result.means.loc[row, "estimate"] == pytest.approx(mean(mass), abs=1e-7)
    if slopes:
        influence = derivative(index, mass)
        np.testing.assert_allclose(result.influence[row], influence, atol=1e-5)
        for frame, values in [(result.indices, influence), (result.means, derivative(mean, mass))]:
            error = standard_error(values, mass)
            assert frame.loc[row, "std_error"] == pytest.approx(error, rel=1e-5)


@pytest.mark.parametrize("group", GROUPS, ids=label)
@pytest.mark.parametrize("study", STUDIES)
def test_subgroups(study, group):
    result = cci.doubly_robust(fitted(study), **group)
    check(result, "mid", study, "mid", **group)


@pytest.mark.parametrize("kind", KINDS, ids=label)
@pytest.mark.parametrize(
    ("study", "group"),
    [("plain", {}), ("missing", {"among": BOTH}), ("baseline", {"among": WOMEN})],
    ids=label,
)
def test_kinds(study, group, kind):
    check(cci.doubly_robust(fitted(study), **group, **kind), "mid", study, "mid", **group, **kind)


@pytest.mark.parametrize("kind", [{"kind": "generalized"}, KINDS[-1]], ids=label)
@pytest.mark.parametrize("study", ["missing", "baseline"])
def test_kinds_with_population_ranks(study, kind):
    options = {"among": BOTH, "ranks": "population", **kind}
    check(cci.doubly_robust(fitted(study), **options), "mid", study, "mid", **options)


@pytest.mark.parametrize("ranks", ["within", "population"])
def test_a_subgroup_by_baseline_income(ranks):
    options = {"among": {"income": [1, 2]}, "ranks": ranks}
    check(cci.doubly_robust(fitted("baseline"), **options), "mid", "baseline", "mid", **options)


# With a useless propensity, ranks are exact only if they need no model. Otherwise the richer rank
# correction waits for evidence that so small a table cannot give: see test_defaults.py.
USELESS = [("baseline", "no propensity"), *((study, "no regressions") for study in STUDIES[:3])]
POLICIES = [
    {},
    {"offered": WOMEN},
    {"offered": {"female": 0, "education": "low"}, "kind": "extended", "aversion": 3},
    {"offered": WOMEN, "among": BOTH, "kind": "slope"},
    {"offered": WOMEN, "among": EXPOSED, "ranks": "population"},
]


@pytest.mark.parametrize("options", POLICIES, ids=label)
@pytest.mark.parametrize("study", STUDIES)
def test_policies(study, options):
    result = cci.policy_effect(fitted(study), PARTIAL, **options)
    check(result, "policy", study, PARTIAL, **options)
    check(result, "observed", study, {}, **options)


def test_a_policy_offered_by_baseline_income():
    result = cci.policy_effect(fitted("baseline"), PARTIAL, offered={"income": 1})
    check(result, "policy", "baseline", PARTIAL, offered={"income": 1})


@pytest.mark.parametrize("options", [*GROUPS[:1], *GROUPS[-2:], KINDS[0]], ids=label)
@pytest.mark.parametrize(("study", "models"), USELESS)
def test_either_side_may_be_useless(study, models, options):
    result = cci.doubly_robust(fitted(study, models), **options)
    for level in LEVELS:
        check(result, level, study, level, slopes=False, **options)


@pytest.mark.parametrize("options", POLICIES[3:], ids=label)
@pytest.mark.parametrize(("study", "models"), USELESS)
def test_either_side_may_be_useless_for_a_policy(study, models, options):
    result = cci.policy_effect(fitted(study, models), PARTIAL, **options)
    check(result, "policy", study, PARTIAL, slopes=False, **options)
    check(result, "observed", study, {}, slopes=False, **options)


@pytest.mark.parametrize(
    "options", [{}, {"among": BOTH}, {"among": WOMEN, **KINDS[0]}, KINDS[5]], ids=label
)
@pytest.mark.parametrize("study", STUDIES[:3])
@pytest.mark.parametrize("estimator", [cci.calibrated, cci.one_step])
def test_other_estimators(estimator, study, options):
    if estimator is cci.one_step and "kind" in options:
        with pytest.raises(ValueError, match="one_step estimator has no version"):
            estimator(fitted(study), **options)
    else:
        check(estimator(fitted(study), **options), "mid", study, "mid", **options)


@pytest.mark.parametrize("among", [None, WOMEN, EXPOSED], ids=label)
@pytest.mark.parametrize("study", STUDIES[:3])
def test_plugin_with_right_models(study, among):
    check(cci.plugin(fitted(study), among=among), "mid", study, "mid", slopes=False, among=among)


@pytest.mark.parametrize(
    "group", [g for g in GROUPS[:3] if g.get("ranks") != "population"], ids=label
)
@pytest.mark.parametrize("study", ["plain", "missing"])
def test_naive_is_the_index_of_those_observed(study, group):
    result = cci.naive(fitted(study), **group)
    among = group.get("among", {}) | {"education": "mid"}
    check(result, "mid", study, {}, among=among)


@pytest.mark.parametrize(
    ("ranks", "kind"), [("population", {}), *(("within", k) for k in KINDS)], ids=label
)
def test_the_ordinary_index_of_a_domain(ranks, kind):
    options, mass = {"among": BOTH, "ranks": ranks, **kind}, masses("plain")
    result = cci.concentration_index(
        table(), outcome="ill", income="income", weights="mass", **options
    )
    index = target("plain", {}, **options)
    assert result.estimate == pytest.approx(index(mass), abs=1e-9)
    assert result.std_error == pytest.approx(standard_error(derivative(index, mass), mass), 1e-5)


def test_the_relative_index_has_a_log_interval_and_contrasts_that_subtract():
    result = cci.doubly_robust(fitted(), kind="relative", interval="normal")
    row, mass = result.indices.loc["mid"], masses("plain")
    half = 1.959964 * row["std_error"] / row["estimate"]
    limits = row["estimate"] * np.exp([-half, half])
    np.testing.assert_allclose(row[["ci_low", "ci_high"]], limits, rtol=1e-6)
    mid, low = (target("plain", level, kind="relative") for level in ("mid", "low"))
    error = standard_error(derivative(lambda mass: mid(mass) - low(mass), mass), mass)
    np.testing.assert_allclose(
        result.contrasts.loc["mid", ["estimate", "std_error"]], [mid(mass) - low(mass), error], 1e-5
    )


@pytest.mark.parametrize("among", [None, WOMEN, BOTH], ids=label)
@pytest.mark.parametrize("study", STUDIES[:3])
@pytest.mark.parametrize("curves", [cci.counterfactual_curves, cci.observed_curves])
def test_curves(curves, study, among):
    observed = curves is cci.observed_curves
    moves = transitions({} if observed else dict.fromkeys(LEVELS, "high"))
    chosen = members(among) & members({"education": "high"} if observed else None)

    def heights(mass):
        group = laws(mass, moves, chosen, "baseline" in study)[1]
        people, health = np.r_[0, group.sum(axis=1).cumsum()], np.r_[0, (group @ OUTCOMES).cumsum()]
        return np.interp([0.1, 0.5, 0.9], people, health / health[-1])

    if observed:  # A level may not be empty.
        among = {k: v for k, v in among.items() if k != "education"} if among else None
    mass = masses(study)
    rows = curves(fitted(study), among=among).table.loc["high"].iloc[[10, 50, 90]]
    np.testing.assert_allclose(rows["estimate"], heights(mass), atol=1e-7)
    errors = [standard_error(slopes, mass) for slopes in derivative(heights, mass).T]
    # A curve's slope is smoothed over nearby ranks, so its influence is not the exact derivative.
    np.testing.assert_allclose(rows["std_error"], errors, rtol=0.05)


@pytest.mark.parametrize("options", [{"among": WOMEN}, {"among": EXPOSED}, KINDS[0]], ids=label)
@pytest.mark.parametrize("study", ["plain", "baseline"])
def test_no_confounding_gives_the_estimators_interval(study, options):
    bounds = cci.sensitivity(fitted(study), outcome_r2=0, exposure_r2=0, **options).bounds
    contrasts = cci.doubly_robust(fitted(study), **options).contrasts
    columns = ["estimate", "ci_low", "ci_high"]
    np.testing.assert_allclose(bounds[columns], contrasts[columns], atol=1e-8)


def test_sensitivity_in_a_subgroup_is_that_of_the_subgroup_alone():
    fit, strengths = fitted(), {"outcome_r2": 0.1, "exposure_r2": 0.2}
    alone = cci.fit_nuisances(
        table().query("female == 1"), **COLUMNS, **SATURATED, covariates=["area"], weights="mass"
    )
    whole, part = (
        cci.sensitivity(fit, among=WOMEN, **strengths),
        cci.sensitivity(alone, **strengths),
    )
    columns = ["estimate", "lower", "upper", "robustness_value"]
    np.testing.assert_allclose(whole.bounds[columns], part.bounds[columns], atol=1e-7)
    margins = [
        cci.sensitivity(f, among=among, interval="normal", **strengths).bounds.eval(
            "ci_high - upper"
        )
        / np.sqrt(f.n / (f.n - 1))
        for f, among in [(fit, WOMEN), (alone, None)]
    ]
    np.testing.assert_allclose(*margins, rtol=1e-5)


def test_naive_population_ranks_are_those_of_each_whole_level():
    result = cci.naive(fitted(), among=WOMEN, ranks="population").indices.loc["mid", "estimate"]
    level = table().query("education == 'mid'")
    options = {"outcome": "ill", "income": "income", "weights": "mass", "ranks": "population"}
    assert result == pytest.approx(cci.concentration_index(level, among=WOMEN, **options).estimate)

"""Replicate weights, finite populations and counts, against R's survey and repeated rows."""

import numpy as np
import pytest

import cci_toolkit as cci
from tests.conftest import numbers
from tests.synthetic_survey import replicated, survey

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
NAMES = {"outcome": "y", "income": "income"}
DESIGN = {"weights": "w", "strata": "stratum", "cluster": "psu"}
WOMEN = {"female": 1}

# R's survey 4.1.1 on the same rows, with the index recomputed in each replicate:
#   index <- function(w, d) {
#     p <- w / sum(w); m <- tapply(p, d$income, sum)
#     2 * sum(p * d$y * (cumsum(m) - m / 2)[as.character(d$income)]) / sum(p * d$y) - 1 }
#   s <- svrepdesign(data = d, weights = ~w, repweights = "rep[0-9]+", mse = TRUE, type = ...)
#   withReplicates(s, function(w, d) c(index(w, d), index(w * d$female, d))); degf(s)
# The types are "BRR"; "Fay", rho = 0.3; "JK1", scale = 29 / 30; "JKn", scale = 1,
# rscales = rep(0.5, 30); "bootstrap"; and "successive-difference".
ESTIMATES = [-0.1482051395, -0.1458588368]
R = {
    "brr": ([0.010033093, 0.015017249], 15),
    "fay": ([0.0099172871, 0.0148890163], 15),
    "jk1": ([0.011308286, 0.015932796], 29),
    "jkn": ([0.0096632402, 0.0146547270], 15),
    "bootstrap": ([0.0085081592, 0.0138827113], 15),
    "sdr": ([0.010415360, 0.014156002], 29),
}


def index(data, among=None, **design):
    return cci.concentration_index(data, **NAMES, among=among, design=cci.SurveyDesign(**design))


def fit(data, **design):
    options = {"exposure": "treated", "covariates": ["old", "female"], "interactions": []}
    return cci.fit_nuisances(data, **NAMES, **options, folds=1, design=cci.SurveyDesign(**design))


def with_replicates(method):
    data, columns = replicated(method)
    design = {"weights": "w", "replicates": columns, "method": method}
    return data, design | ({"fay": 0.3} if method == "fay" else {})


# SE(svymean(~phi, s)), where phi is everyone's influence values.
R_LINEARIZED = {
    "brr": 0.009632485122,
    "fay": 0.009640845386,
    "jk1": 0.01113364348,
    "jkn": 0.009661086161,
    "bootstrap": 0.008459868747,
    "sdr": 0.01019530743,
}


@pytest.mark.parametrize("method", R_LINEARIZED)
def test_replicate_weights_on_influence_values_are_rs(method):
    data, design = with_replicates(method)
    result = index(data, **design)
    assert result.std_error == pytest.approx(R_LINEARIZED[method], rel=1e-8)
    assert result.df == R[method][1]


# With half-samples of only 15 strata, recomputing the index adds second-order terms that
# influence values lack: R's errors above are larger by 4.2% (BRR), 2.9% (Fay) and 2.2% (SDR).
@pytest.mark.parametrize("method", ["jk1", "jkn", "bootstrap"])
def test_replicate_weights_agree_with_r(method):
    data, design = with_replicates(method)
    results = [index(data, among, **design) for among in (None, WOMEN)]
    np.testing.assert_allclose([r.estimate for r in results], ESTIMATES, atol=1e-9)
    np.testing.assert_allclose([r.std_error for r in results], R[method][0], rtol=0.02)
    assert results[0].df == R[method][1]


def test_a_scale_replaces_the_methods_multiplier():
    data, design = with_replicates("brr")
    error = index(data, **design).std_error
    for scale in (4 / 16, [4 / 16] * 16):
        assert index(data, **design, scale=scale).std_error == pytest.approx(2 * error)


def test_replicates_carry_the_design_to_adjusted_estimates():
    data, design = with_replicates("fay")
    got, expected = (numbers(fit(data, **d), among=WOMEN) for d in (design, DESIGN))
    np.testing.assert_allclose(got, expected, rtol=0.02)


def test_a_domains_replicate_degrees_of_freedom_are_its_own():
    data, design = with_replicates("jkn")
    assert index(data, data["stratum"] < 3, **design).df == 3


def test_finite_population_corrections_agree_with_r():
    # s <- svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, fpc = ~clusters, data = d)
    # withReplicates(as.svrepdesign(s, "JKn", mse = TRUE), ...)
    data = survey().assign(fraction=lambda d: 2 / d["clusters"])
    for fpc in ("clusters", "fraction"):
        errors = [index(data, among, **DESIGN, fpc=fpc).std_error for among in (None, WOMEN)]
        np.testing.assert_allclose(errors, [0.0070932885, 0.0109461903], rtol=0.02)


@pytest.mark.parametrize(
    ("design", "errors"),
    [
        (DESIGN | {"fpc": "clusters"}, [0.07946070396, 0.07678508053]),
        ({"weights": "w", "strata": "stratum", "fpc": "people"}, [0.07386218849, 0.06922515077]),
    ],
)
def test_domain_means_in_a_finite_population_are_rs(design, errors):
    # SE(svyby(~y, ~female, s, svymean)), with ids = ~psu and with ids = ~1
    result = cci.indices_by(survey(), **NAMES, by="female", design=cci.SurveyDesign(**design))
    np.testing.assert_allclose(result.means["std_error"], errors, rtol=1e-8)


def test_domain_degrees_of_freedom_are_rs():
    # degf(subset(s, stratum < 3)), and so on
    data = survey()
    domains = [data["stratum"] < 3, data["id"] < 7, WOMEN]
    assert [index(data, among, **DESIGN).df for among in domains] == [3, 3, 15]
    assert index(data, WOMEN, weights="w", strata="stratum").df == 615
    assert cci.doubly_robust(fit(data, **DESIGN), among=domains[1]).df == 3


COUNTED = [
    {},
    {"weights": "w"},
    {"strata": "stratum"},
    {"cluster": "id"},
    DESIGN,
    DESIGN | {"fpc": "clusters"},
    {"strata": "stratum", "fpc": "people"},
]


def counted_and_repeated():
    data = survey().iloc[::4]
    return data, data.loc[data.index.repeat(data["k"])].reset_index(drop=True)


@pytest.mark.parametrize("among", [None, WOMEN])
@pytest.mark.parametrize("design", COUNTED, ids="-".join)
def test_counts_are_repeated_rows(design, among):
    data, repeated = counted_and_repeated()
    a, b = index(data, among, **design, counts="k"), index(repeated, among, **design)
    for name in ("estimate", "std_error", "ci_low", "p_value", "df"):
        assert getattr(a, name) == pytest.approx(getattr(b, name), rel=1e-8), name


@pytest.mark.parametrize(
    "design", [{}, {"weights": "w", "strata": "stratum"}, DESIGN], ids="-".join
)
def test_counts_are_repeated_rows_in_a_fit(design):
    data, repeated = counted_and_repeated()
    a, b = fit(data, **design, counts="k"), fit(repeated, **design)
    np.testing.assert_allclose(numbers(a), numbers(b), rtol=1e-6)
    a, b = (cci.sensitivity(f, outcome_r2=0.1, exposure_r2=0.1).bounds for f in (a, b))
    np.testing.assert_allclose(a, b, rtol=1e-6)


@pytest.mark.parametrize("kind", ["standard", "generalized", "extended", "slope", "relative"])
@pytest.mark.parametrize("among", [None, WOMEN])
def test_group_means_with_their_spread_are_the_people(kind, among):
    people = survey().assign(income=lambda d: d["income"].round())
    groups = people.groupby(["income", "female"])["y"]
    table = groups.agg(y="mean", k="size").assign(sd=groups.std(ddof=0)).reset_index()
    options = {"kind": kind, "among": among, **NAMES}
    a = cci.concentration_index(
        table, outcome_sd="sd", design=cci.SurveyDesign(counts="k"), **options
    )
    b = cci.concentration_index(people, **options)
    assert (a.estimate, a.std_error) == pytest.approx((b.estimate, b.std_error), rel=1e-9)


BRR = {"weights": "w", "replicates": [f"rep{r}" for r in range(16)], "method": "brr"}


@pytest.mark.parametrize(
    ("design", "name"),
    [
        (BRR | {"strata": "stratum"}, "strata"),
        (BRR | {"cluster": "id"}, "cluster"),
        (BRR | {"fpc": "clusters"}, "fpc"),
        (BRR | {"single_cluster": "adjust"}, "single_cluster"),
        (BRR | {"fay": 0.3}, "fay"),
        (BRR | {"method": "fay"}, "fay"),
        (BRR | {"method": "fay", "fay": 1}, "fay"),
        (BRR | {"method": None}, "method"),
        (BRR | {"method": "jackknife"}, "method"),
        (BRR | {"weights": None}, "weights"),
        (BRR | {"scale": -1}, "scale"),
        (BRR | {"scale": np.nan}, "scale"),
        (BRR | {"scale": [1, 2]}, "scale"),
        (BRR | {"replicates": "rep1"}, "replicates"),
        (BRR | {"replicates": []}, "replicates"),
        (BRR | {"replicates": ["rep1", "rep1", "rep2"]}, "rep"),
        (BRR | {"replicates": ["rep1", "absent"]}, "absent"),
        ({"method": "brr"}, "method"),
        ({"scale": 2}, "scale"),
        ({"fay": 0.5}, "fay"),
        ({"counts": "w"}, "w"),
        ({"counts": "income"}, "income"),
        (DESIGN | {"fpc": "k"}, "fpc"),
        ({"strata": "stratum", "fpc": "clusters"}, "clusters"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused_by_name(design, name):
    with pytest.raises(ValueError, match=name):
        index(replicated("brr")[0], **design)


@pytest.mark.parametrize(("name", "value"), [*DESIGN.items(), ("single_cluster", "adjust")])
def test_a_design_is_given_once(name, value):
    with pytest.raises(ValueError, match=name):
        cci.concentration_index(
            survey(), **NAMES, design=cci.SurveyDesign(counts="k"), **{name: value}
        )

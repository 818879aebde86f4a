"""The ordinary index against other tools, hand-worked values and the jackknife."""

import itertools

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from tests.conftest import DESIGN, ordinary, slow_index

pytestmark = pytest.mark.filterwarnings("ignore:.*few events")


@pytest.mark.parametrize(
    ("kind", "estimate", "jackknife"),
    [
        ("standard", -0.24062686348562, 0.029015),
        ("generalized", -0.0468354775769714, 0.005896),
        ("erreygers", -0.187341910307886, 0.023582),
        ("wagstaff", -0.298781533345457, 0.035817),
    ],
)
def test_nhefs_matches_rineq(nhefs, kind, estimate, jackknife):
    result = cci.concentration_index(nhefs, outcome="died", income="income", kind=kind)
    assert result.estimate == pytest.approx(estimate, abs=1e-9)
    assert result.std_error == pytest.approx(jackknife, rel=0.02)
    assert result.ci_high - result.estimate == pytest.approx(1.959964 * result.std_error)


def test_rand_matches_rineq():
    result = cci.concentration_index(cci.datasets.load_rand_hie(), outcome="mdvis", income="income")
    assert result.estimate == pytest.approx(0.0789725864449154, abs=1e-9)
    assert result.std_error == pytest.approx(0.010877, rel=0.02)


@pytest.mark.parametrize(
    ("y", "options", "expected"),
    [
        ([20, 30, 40, 50, 60], {"weights": [78, 91, 162, 103, 105]}, 0.1777686),
        ([0.2, 0.4, 0.6, 0.8], {"kind": "erreygers", "bounds": (0, 1)}, 0.5),
        ([20, 40, 60, 80], {"kind": "wagstaff", "bounds": (0, 100)}, 0.5),
        ([20, 40, 60, 80], {"kind": "wagstaff", "bounds": (10, 110)}, 12.5 * 100 / (60 * 40)),
        ([20, 40, 60, 80], {"bounds": (10, 100)}, 0.25),
        ([20, 40, 60, 80], {"kind": "generalized", "bounds": (10, 100)}, 12.5),
    ],
)
def test_hand_worked_values(y, options, expected):
    assert ordinary(y, **options).estimate == pytest.approx(expected, abs=1e-7)


def test_ties_do_not_depend_on_row_order():
    for rows in itertools.permutations([(0, 1), (1, 1), (0, 2), (1, 2)]):
        assert ordinary(*zip(*rows, strict=True)).estimate == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_the_scale_of_weights_does_not_matter(scale):
    result = ordinary([1, 2, 3, 4], weights=scale * np.array([4, 3, 2, 1]))
    assert result.estimate == pytest.approx(0.27)
    assert result.std_error == pytest.approx(ordinary([1, 2, 3, 4], weights=[4, 3, 2, 1]).std_error)


def test_constant_income_gives_zero_and_a_warning():
    with pytest.warns(cci.CCIWarning, match="does not vary"):
        result = ordinary([0.1, 0.7, 0.3], [5, 5, 5])
    assert (result.estimate, result.std_error, result.p_value) == (0, 0, 1)


def test_negative_outcomes_warn():
    with pytest.warns(cci.CCIWarning, match="negative in 1 row, so the index is not bounded"):
        assert ordinary([-5, 0, 10]).estimate == pytest.approx(2)


def test_gini_is_the_mean_absolute_difference():
    y = np.random.default_rng(0).lognormal(size=200)
    result = cci.concentration_index(pd.DataFrame({"y": y}), outcome="y", income="y")
    assert result.estimate == pytest.approx(np.abs(y[:, None] - y).mean() / (2 * y.mean()))
    assert "Gini" in repr(result)


def test_design_error_matches_the_stratified_jackknife(survey):
    result = cci.concentration_index(survey, outcome="died", income="income", **DESIGN)
    full, variance = slow_index(survey["died"], survey["income"], survey["w"]), 0
    for stratum, psu in itertools.product(range(10), range(4)):
        factor = np.where(survey["stratum"] == stratum, (survey["psu"] != psu) * 4 / 3, 1)
        left = cci.simulation.index_of(survey["died"], survey["income"], survey["w"] * factor)
        variance += 3 / 4 * (left - full) ** 2
    assert result.estimate == pytest.approx(full, abs=1e-12)
    assert result.std_error == pytest.approx(np.sqrt(variance), rel=0.02)
    assert result.df == 30
    assert result.ci_high - result.estimate == pytest.approx(2.042272 * result.std_error)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([20, 40, 60, 80], {"kind": "wagstaff"}, r"bounds=\(low, high\)"),
        ([0.2, 0.4, 0.6, 0.8], {"kind": "erreygers"}, r"bounds=\(low, high\)"),
        ([20, 40, 60, 80], {"bounds": (0, 50)}, "'y' runs from 20 to 80.*2 rows"),
        ([1, 2, 3], {"bounds": (5, 0)}, "low first"),
        ([1, 2, 3], {"bounds": 5}, "two finite numbers"),
        ([1, 2, 3], {"kind": "Gini"}, "Use one of 'standard'"),
        ([1, 2, 3], {"level": 95}, "level=95"),
        ([0, 0, 0], {}, "'y' is zero in every row"),
        ([1, 1, 1], {"kind": "wagstaff"}, "strictly between 0 and 1"),
        ([-0.1, -0.2, 0.3], {}, "mean zero"),
        ([1, np.inf, 3], {}, "'y' is infinite in 1 row"),
        ([1, 2, 3], {"weights": [1, -1, 1]}, "'weights' is negative in 1 row"),
        ([1, 2, 3], {"weights": [1, np.inf, 1]}, "'weights' is infinite"),
        ([1, 2, 3], {"weights": [0, 0, 0]}, "Only 0 rows"),
        ([1, 2, 3], {"cluster": [1, 1, 1]}, "'cluster' leaves no stratum with two clusters"),
    ],
)
def test_errors(y, options, message):
    with pytest.raises(ValueError, match=message):
        ordinary(y, **options)

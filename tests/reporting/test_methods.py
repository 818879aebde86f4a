"""The methods paragraph says what was done, and nothing else."""

import re

import numpy as np
import pytest

import cci_toolkit as cci
from tests.inference.test_combining import (
    DATA,
    DESIGN,
    GAPS,
    HALF,
    WOMEN,
    adjusted,
    copies,
    fit,
    index,
    plain,
)
from tests.inputs.test_survey_design import with_replicates

pytestmark = pytest.mark.filterwarnings("ignore::cci_toolkit.CCIWarning")
ADVICE = r"\b(you|your|consider|try|should|please)\b|\w=|`"


def robust(data=DATA, **options):
    return cci.doubly_robust(fit(data, **options))


def fay():
    data, design = with_replicates("fay")
    return index(data, design=cci.SurveyDesign(**design))


# An analysis, what its paragraph must say, and what it must not.
CASES = {
    "subgroup": (lambda: cci.doubly_robust(fit(), among=WOMEN), ["female 1"], "sampling weights"),
    "population ranks": (
        lambda: adjusted(among=WOMEN, ranks="population"),
        ["whole population"],
        "replicate",
    ),
    "exposed": (
        lambda: adjusted(among={"treated": 1}, kind="extended", aversion=3),
        ["treated 1", "aversion 3", "2-fold", "15 design"],
        "everyone had",
    ),
    "trial": (lambda: robust(covariates=[], propensity=HALF), ["known"], "spline|floor"),
    "trial with losses": (
        lambda: robust(GAPS, propensity=HALF, missing="weight"),
        ["known", "80 rows", "being missing depends"],
        "floor|Dropped",
    ),
    "baseline": (
        lambda: cci.calibrated(fit(baseline_income=True), kind="relative"),
        ["calibrated", "kept their rank", "log scale"],
        "rank model|doubly",
    ),
    "unadjusted": (
        lambda: cci.naive(fit(GAPS, missing="weight")),
        ["no adjustment", "Complete rows"],
        "causal reading",
    ),
    "policy": (
        lambda: cci.policy_effect(plain(), {0: HALF}, offered=WOMEN),
        ["probability 0.5", "female 1"],
        "everyone had",
    ),
    "counts": (
        lambda: index(design=cci.SurveyDesign(counts="k")),
        ["people in each row"],
        "sampling weights",
    ),
    "finite": (
        lambda: index(design=cci.SurveyDesign(**DESIGN, fpc="clusters")),
        ["finite-population"],
        "normal",
    ),
    "replicates": (fay, ["16 replicate weights", "Fay", "0.3"], "strata|folds"),
    "joint": (
        lambda: cci.difference(index(among=WOMEN), index()),
        ["joint covariance"],
        "independent",
    ),
    "pooled": (
        lambda: cci.pool([index(data) for data in copies()]),
        ["3 imputed", "Barnard"],
        "normal",
    ),
    "long tail": (lambda: index(DATA.assign(y=np.exp(DATA["y"]))), ["long right tail"], "design"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_paragraph_is_true_and_gives_no_advice(case):
    analysis, facts, falsehoods = CASES[case]
    text = " ".join(cci.methods_paragraph(analysis()).split())
    assert [fact for fact in facts if fact not in text] == []
    assert not re.search(falsehoods, text)
    assert not re.search(ADVICE, text, re.IGNORECASE)

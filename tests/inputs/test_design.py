"""Weights, strata and clusters."""

import numpy as np
import pandas as pd
import pytest

import cci_toolkit as cci
from tests.conftest import DESIGN, fit_nhefs, numbers, ordinary

pytestmark = pytest.mark.filterwarnings("ignore:.*(Dropped|Trimmed|degrees of freedom|clipped)")


@pytest.mark.parametrize("identification", ["joint", "independent"])
def test_rows_duplicated_inside_their_own_cluster(nhefs, identification):
    options = {"folds": 1, "identification": identification}
    doubled = pd.concat([nhefs, nhefs]).reset_index(names="person")
    expected = numbers(fit_nhefs(nhefs, **options))
    result = numbers(fit_nhefs(doubled, cluster="person", **options))
    np.testing.assert_allclose(result, expected, atol=1e-7)


def test_weights_scale_freely_and_zero_weights_contribute_nothing(survey):
    expected = numbers(fit_nhefs(survey, **DESIGN))
    junk = survey.head(50).assign(w=0.0, died=np.nan, education="other", age=500)
    padded = pd.concat([junk, survey.assign(w=1000 * survey["w"])])
    result = cci.doubly_robust(fit_nhefs(padded, reference="low", **DESIGN))
    np.testing.assert_allclose(result.indices.iloc[[1, 2, 0], :2], expected[:3], atol=1e-7)
    assert "Left out 50 rows with zero 'w'." in result.notes


def test_clusters_are_numbered_within_strata_and_stay_whole_in_folds(survey):
    fit = fit_nhefs(survey, **DESIGN)
    folds = survey.assign(fold=fit.repeats[0].folds.of_row).groupby(["stratum", "psu"])["fold"]
    assert folds.nunique().max() == 1
    assert folds.first().value_counts().tolist() == [8] * 5
    unique = survey.assign(psu="c" + (100 * survey["stratum"] + survey["psu"]).astype(str))
    np.testing.assert_allclose(numbers(fit_nhefs(unique, **DESIGN)), numbers(fit))


def test_dropping_a_whole_cluster_keeps_the_design(survey):
    survey["psu"] %= 2
    survey["died"] = survey["died"].mask((survey["stratum"] == 0) & (survey["psu"] == 0))
    result = cci.doubly_robust(fit_nhefs(survey, missing="drop", **DESIGN))
    weight = survey["w"][result.influence.index]
    terms = (result.influence["mid"] * weight / weight.sum()).reindex(survey.index, fill_value=0)
    totals = terms.groupby([survey["stratum"], survey["psu"]]).sum().unstack()
    assert result.df == 9
    expected = np.sqrt(((totals[0] - totals[1]) ** 2).sum())
    assert result.indices.loc["mid", "std_error"] == pytest.approx(expected)


def test_trimming_keeps_the_design(survey):
    fit = fit_nhefs(survey, overlap="trim", min_propensity=0.1, **DESIGN)
    assert fit.n_trimmed > 0
    assert cci.doubly_robust(fit).df == 30


def test_a_stratum_with_one_cluster():
    y, design = [1, 5, 2, 8, 3, 9], {"strata": list("aaaabb"), "cluster": [1, 1, 2, 2, 1, 1]}
    with pytest.raises(ValueError, match="single cluster: 'b'.*single_cluster="):
        ordinary(y, **design)
    certain, adjusted = (ordinary(y, **design, single_cluster=x) for x in ("certainty", "adjust"))
    totals = certain.influence.to_numpy().reshape(3, 2).sum(axis=1) / 6
    assert certain.std_error == pytest.approx(abs(totals[0] - totals[1]))
    assert adjusted.std_error**2 == pytest.approx(certain.std_error**2 + totals[2] ** 2)


def test_too_few_clusters(survey):
    with pytest.raises(ValueError, match="'psu' has 4 clusters, too few for folds=5"):
        fit_nhefs(survey, cluster="psu")
    survey["psu"] = np.where(survey["education"] == "high", -1, survey["stratum"])
    with pytest.raises(ValueError, match="Level 'high'.*too few clusters"):
        fit_nhefs(survey, cluster="psu")

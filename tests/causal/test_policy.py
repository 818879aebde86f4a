import numpy as np
import pytest

import cci_toolkit as cci
from tests.conftest import DESIGN, fit_nhefs

pytestmark = pytest.mark.filterwarnings("ignore:.*clipped")


@pytest.mark.parametrize("design", [{}, DESIGN])
def test_moving_nobody_and_moving_everyone(survey, design):
    fit = fit_nhefs(survey, repeats=2, min_propensity=0.1, **design)
    for kind in ["standard", "generalized", "erreygers", "wagstaff"]:
        index = cci.concentration_index(
            survey, outcome="died", income="income", kind=kind, **design
        )
        nobody = cci.policy_effect(fit, {"low": "low"}, kind=kind)
        np.testing.assert_allclose(
            nobody.indices.iloc[:, :2], [[index.estimate, index.std_error]] * 2
        )
        np.testing.assert_allclose(nobody.contrasts.loc["policy"], [0, 0, 0, 0, 1], atol=1e-9)
        everyone = cci.policy_effect(fit, {"low": "mid", "high": "mid"}, kind=kind)
        expected = cci.doubly_robust(fit, kind=kind).indices.loc["mid"]
        np.testing.assert_allclose(everyone.indices.loc["policy"], expected)


@pytest.mark.parametrize(
    ("policy", "message"),
    [({"low": "top"}, "'top', which is not a level"), ("mid", "must map levels to levels")],
)
def test_errors(fit, policy, message):
    with pytest.raises(ValueError, match=message):
        cci.policy_effect(fit, policy)

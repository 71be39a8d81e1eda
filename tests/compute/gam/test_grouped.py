"""Random effects: their variances, and predictions without them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import GAM
from tests import reference

BIKES = reference.example("bike_rentals").iloc[::5]


@pytest.fixture(scope="module", params=reference.cases("grouped"), ids=lambda case: case["family"])
def fitted(request):
    case = request.param
    return case, GAM(case["formula"], case["family"]).fit(BIKES)


def test_the_variance_components_are_mgcv_s(fitted):
    case, gam = fitted
    ours = gam.variance_components_.set_index("term")
    expected = pd.DataFrame(case["components"]).set_index("term").drop("s(hour)")
    assert list(ours.index) == list(expected.index)
    assert_allclose(ours[["sd", "lower", "upper"]], expected, rtol=0.01)


def test_predictions_without_a_term_are_mgcv_s(fitted):
    case, gam = fitted
    rows, exclude = BIKES[:20], [case["excluded"]]
    apart = gam.predict(rows, "link", exclude=exclude) - case["fit"]
    assert np.abs(apart / case["standard_error"]).max() < 0.1
    assert_allclose(gam.standard_error(rows, exclude=exclude), case["standard_error"], rtol=0.05)


def test_a_balanced_design_gives_the_variances_of_its_analysis_of_variance():
    random = np.random.default_rng(0)
    y = 3 * random.normal(size=(12, 1)) + random.normal(size=(12, 5))
    frame = pd.DataFrame({"g": pd.Categorical(np.arange(12).repeat(5)), "y": y.ravel()})
    within = y.var(axis=1, ddof=1).mean()
    between = y.mean(axis=1).var(ddof=1) - within / 5
    components = GAM("y ~ s(g, bs='re')").fit(frame).variance_components_
    assert_allclose(components["sd"], np.sqrt([between, within]), rtol=1e-3)


def test_an_excluded_term_needs_no_column_and_must_exist():
    gam = GAM("rentals ~ temperature + s(weekday, bs='re')").fit(BIKES)
    intercept, slope = gam.coefficients_["estimate"]
    typical = gam.predict(pd.DataFrame({"temperature": [10.0]}), exclude="s(weekday)")
    assert_allclose(typical, intercept + 10 * slope)
    only_the_intercept = gam.predict(BIKES[:3], exclude=["temperature", "s(weekday)"])
    assert np.ptp(only_the_intercept) == 0
    with pytest.raises(ValueError, match=r"no term 's\(day\)'"):
        gam.predict(BIKES, exclude=["s(day)"])

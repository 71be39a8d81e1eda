import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.smoothing.local_regression import (
    DEGENERATE,
    LocalRegression,
    Neighbourhoods,
    distinct_rows,
)
from orangecontrib.reglab.compute.smoothing.moments import fits_from_moments
from orangecontrib.reglab.compute.smoothing.weightings import WEIGHTINGS


def regression_on(x, span, degree=2, weighting="tricube", is_weighted=False):
    random = np.random.default_rng(1)
    points, order, places = distinct_rows(x)
    windows = Neighbourhoods(points, np.bincount(places), span, weighting)
    y = np.sin(x.sum(axis=1))[order] + random.normal(size=len(x))
    weights, robustness = random.uniform(0.1, 1, (2, len(x))) ** is_weighted
    return LocalRegression.of_rows(windows, degree, places, y, weights, robustness)


def assert_same_as_the_loop(regression, queries):
    found, expected = fits_from_moments(regression, queries), regression.evaluate(queries)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-8)
    return found


@given(
    st.integers(3, 4),
    st.integers(0, 2),
    st.sampled_from(list(WEIGHTINGS)),
    st.floats(0.05, 1.5),
    st.booleans(),
)
def test_the_fits_are_those_of_the_loop(n_axes, degree, weighting, span, is_weighted):
    x = 1e4 + np.random.default_rng(0).normal(size=(1500, n_axes)).round(1)
    assert_same_as_the_loop(regression_on(x, span, degree, weighting, is_weighted), x[:20])


@pytest.mark.parametrize("distance", [30, 1e3, 1e8])
def test_a_cluster_far_from_the_others_loses_no_digits(distance):
    x = np.random.default_rng(0).normal(size=(1200, 3))
    x[::3] += distance
    assert_same_as_the_loop(regression_on(x, 0.2), x[:300])


def test_a_window_that_cannot_determine_its_polynomial_is_flagged():
    x = np.random.default_rng(0).normal(size=(500, 3))
    x[:, 2] = x[:, 2] > 0
    assert assert_same_as_the_loop(regression_on(x, 0.75), x[:9])[:, DEGENERATE].all()

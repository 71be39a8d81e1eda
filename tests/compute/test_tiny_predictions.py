"""Among many classes, a probability can be too small for its inverse to be a number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.distributions.estimand import Estimand


@pytest.mark.parametrize(
    ("estimand", "usual"), [(Estimand.of_class("a"), 4), (Estimand("count", 0, np.inf), 2)]
)
def test_the_open_scale_keeps_a_finite_slope(estimand, usual):
    values = np.array([1e-320, 1e-300, 0.5])
    _, slopes = estimand.to_open_scale(values)
    assert np.isfinite(slopes).all()
    assert_allclose(slopes[1:], [1e300, usual])

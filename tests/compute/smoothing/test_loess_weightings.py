"""LOESS's other weight functions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.smoothing import Loess, RunningLine
from orangecontrib.reglab.compute.smoothing.weightings import WEIGHTINGS
from tests.compute.smoothing.test_loess import wave

FUNCTIONS = {
    "tricube": lambda u: (1 - u**3) ** 3,
    "bisquare": lambda u: (1 - u**2) ** 2,
    "epanechnikov": lambda u: 1 - u**2,
    "triangular": lambda u: 1 - u,
    "gaussian": lambda u: np.exp(-((2.5 * u) ** 2) / 2),
    "uniform": np.ones_like,
}
every_weighting = pytest.mark.parametrize("weighting", WEIGHTINGS)


def hat_matrix(x, at, span, degree, weighting):
    rows = []
    for point in at:
        distance = np.abs(x - point)
        u = distance / np.sort(distance)[int(len(x) * span) - 1]
        root = np.sqrt(np.where(u <= 1, FUNCTIONS[weighting](u), 0))
        basis = np.vander(x - point, degree + 1, increasing=True)
        rows.append(np.linalg.pinv(basis * root[:, None])[0] * root)
    return np.array(rows)


@every_weighting
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_it_equals_the_definition(weighting, degree):
    x, y = wave(40)
    fit = pickle.loads(pickle.dumps(Loess(0.5, degree, weighting=weighting).fit(x, y)))
    hat = hat_matrix(x, x, 0.5, degree, weighting)
    assert_allclose(fit.predict(x), hat @ y, atol=1e-9)
    assert_allclose(fit.standard_error(x), fit.sigma_ * np.linalg.norm(hat, axis=1))
    assert fit.edf_ == pytest.approx(np.trace(hat))


@every_weighting
def test_many_rows_stay_within_a_thousandth(weighting):
    x, y = wave(6000)
    fit = Loess(0.25, 1, weighting=weighting).fit(x, y)
    expected = hat_matrix(x, x[:150], 0.25, 1, weighting) @ y
    assert_allclose(fit.predict(x[:150]), expected, rtol=0, atol=1e-3 * y.std())


def test_uniform_weights_make_the_running_line():
    x, y = wave(40)
    expected = RunningLine(10).fit(x, y).predict(x)
    assert_allclose(Loess(0.25, 1, weighting="uniform").fit(x, y).predict(x), expected)


def test_an_unknown_weighting_is_refused():
    with pytest.raises(ValueError, match=r"no weighting 'box'.*'uniform'"):
        Loess(weighting="box").fit(*wave(20))

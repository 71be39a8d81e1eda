import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from orangecontrib.reglab.compute.checks import correlogram


def test_one_series_gives_the_textbook_autocorrelation():
    r = np.random.default_rng(0).normal(size=100).cumsum()
    centred = r - r.mean()
    plain = [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in range(1, 21)]
    assert_allclose(correlogram(r).correlations, plain)


def test_short_interleaved_series_suggest_their_rho_which_then_leaves_nothing():
    noise = np.random.default_rng(0).normal(size=(60, 2000))
    r = signal.lfilter([1], [1, -0.6], noise, axis=0)[-4:].ravel()
    series = np.tile(np.arange(2000), 4)
    assert abs(correlogram(r).correlations[0]) < 0.04
    assert_allclose(correlogram(r, series).correlations, 0.6 ** np.arange(1, 4), atol=0.05)
    whitened = correlogram(r, series, rho=0.6, level=0.999)
    assert (np.abs(whitened.correlations) < whitened.limits).all()
    assert whitened.suggested_rho == pytest.approx(0.6, abs=0.03)
    with pytest.raises(ValueError, match="Too few rows follow another"):
        correlogram(r, np.arange(len(r)))

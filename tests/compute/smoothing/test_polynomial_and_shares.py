"""The polynomial, chances from zeros and ones, and training error beside test error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.compute.smoothing import (
    TRUTHS,
    Experiment,
    Loess,
    Polynomial,
    RunningMean,
    simulate_fits,
    tradeoff,
)
from orangecontrib.reglab.compute.smoothing.shares import chance_estimate


@given(st.integers(0, 8), st.integers(0, 99))
def test_a_polynomial_is_weighted_least_squares_with_its_standard_errors(degree, seed):
    x, y, weights = np.random.default_rng(seed).uniform(0.5, 2, (3, 40))
    fitted = Polynomial(degree).fit(x, y, weights)
    design = np.vander(x - x.mean(), degree + 1)
    inverse = np.linalg.pinv(design * np.sqrt(weights)[:, None])
    fit = design @ inverse @ (y * np.sqrt(weights))
    sigma = np.sqrt(weights @ (y - fit) ** 2 / (39 - degree))
    assert_allclose(fitted.predict(x), fit, atol=1e-7)
    errors = sigma * np.linalg.norm(design @ inverse, axis=1)
    assert_allclose(fitted.standard_error(x), errors, rtol=1e-6)
    assert fitted.equivalent_kernel([x[0]]) @ y == pytest.approx(fit[0])


def test_few_values_limit_the_degree():
    with pytest.warns(RepairWarning, match="a degree of only 2"):
        fitted = Polynomial(9).fit([1, 1, 2, 2, 3, 3], [0, 2, 4, 6, 1, 3])
    assert_allclose(fitted.predict([1, 2, 3]), [1, 5, 2])


def test_the_band_of_a_plain_share_is_wilson_s():
    y = np.arange(40) < 7
    found = chance_estimate(Polynomial(0).fit(np.arange(40.0), y), np.zeros((1, 1)), 0.95, 40)
    expected = stats.binomtest(7, 40).proportion_ci(method="wilson")
    assert_allclose(np.ravel(found.confidence), expected)


def test_the_band_of_a_chance_covers_it():
    random, x = np.random.default_rng(0), np.linspace(-3, 3, 300)
    truth, held = special.expit(x), []
    for _ in range(100):
        fitted = Loess().fit(x, random.random(300) < truth)
        lower, upper = chance_estimate(fitted, x[::20, None], 0.95, 300).confidence
        held.append((lower <= truth[::20]) & (truth[::20] <= upper))
    assert 0.93 < np.mean(held) < 0.98


@pytest.mark.parametrize("smoother", [RunningMean(), Polynomial()])
def test_the_exact_training_error_is_that_of_simulated_samples(smoother):
    experiment = Experiment(TRUTHS["wave"], n_rows=40, n_samples=300)
    row = tradeoff(smoother, experiment, with_errors=True).iloc[-8]
    knob = smoother.knob(experiment.x[:, None])
    fits = simulate_fits(smoother.turned(knob, int(row["value"])), experiment)
    assert row["training_error"] == pytest.approx(fits.training_error, rel=0.03)
    assert row["test_error"] == pytest.approx(fits.mean_parts["error"] + 0.25, rel=0.03)

"""Tuning on many rows shares work between the values of a knob, and gives what separate fits do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.smoothing import (
    Loess,
    RunningLine,
    RunningMean,
    SmoothingSpline,
    cross_validate,
    sweeps,
)
from orangecontrib.reglab.compute.smoothing.base import Knob
from orangecontrib.reglab.compute.smoothing.curve import Sample, outlines

_random = np.random.default_rng(0)
X = _random.uniform(0, 10, 8000)
Y = np.sin(X) + _random.normal(0, 0.3, len(X))
WEIGHTS = np.arange(len(X)) % 3.0


@pytest.mark.parametrize(
    ("smoother", "knob", "tolerance"),
    [
        (Loess(), Knob("span", "", (0.1, 2)), 1e-3),
        (RunningMean(), Knob("k", "", (3, 200, 9000)), 1e-9),
        (RunningLine(), Knob("k", "", (40, 200)), 1e-9),
        (SmoothingSpline(), Knob("lam", "", (1e-5, 0.1)), 1e-9),
    ],
)
def test_a_sweep_equals_separate_fits(smoother, knob, tolerance, monkeypatch):
    x = pd.DataFrame({"x": X.round(2)})
    turned = [smoother.turned(knob, value) for value in knob.values]
    sample = Sample.of(x, pd.Series(Y, name="y"), WEIGHTS)

    def tune():
        tuning = cross_validate(smoother, x, Y, WEIGHTS, folds=3, knob=knob)
        return tuning, outlines(turned, x, WEIGHTS, sample)

    separate, separate_curves = tune()
    monkeypatch.setattr(sweeps, "FEWEST_ROWS", 0)
    assert sweeps.can_sweep(turned, x.shape)
    swept, swept_curves = tune()
    assert_allclose(swept.errors, separate.errors, rtol=tolerance)
    assert_allclose(swept.edf, separate.edf, rtol=1e-12)
    assert_allclose(swept_curves, separate_curves, rtol=0, atol=tolerance * Y.std())


@pytest.mark.parametrize("shape", ["even", "skewed", "gap", "spike", "ties"])
def test_a_swept_loess_stays_near_the_exact_fit(shape):
    x = {"skewed": np.exp(X), "gap": X + 20 * (X > 5), "ties": X.round()}.get(shape, X)
    y = np.exp(-(((X - 3.3) / 0.02) ** 2)) if shape == "spike" else Y
    smoothers, at = [Loess(0.03), Loess(0.5)], x[:1500, None]
    curves = sweeps.sweep(smoothers, x[:, None], y, np.ones(len(y)), at)
    for smoother, curve in zip(smoothers, curves, strict=True):
        assert_allclose(curve, smoother.sketch(x, y, None, at), rtol=0, atol=1e-3 * y.std())


@pytest.mark.parametrize(
    "smoothers",
    [
        [Loess(0.3), Loess(0.5, degree=1)],
        [Loess(robust=True)],
        [SmoothingSpline()],
        [SmoothingSpline(df=4)],
        [RunningMean(), RunningLine()],
    ],
)
def test_smoothers_that_share_too_little_are_fitted_separately(smoothers):
    assert not sweeps.can_sweep(smoothers, (10**6, 1))

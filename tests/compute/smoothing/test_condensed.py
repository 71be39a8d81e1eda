"""Local fits on a condensed line equal those on every point."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.smoothing import Loess, condensed, local_regression
from orangecontrib.reglab.compute.smoothing.local_regression import FIT, VARIANCE
from tests.compute.smoothing.test_loess import wave
from tests.compute.smoothing.test_loess_weightings import every_weighting, hat_matrix

X, Y = wave(5000)
LINES = {
    "even": X,
    "skewed": np.exp(2 * X),
    "gap": X + 1e4 * (X > 5),
    "ties": X.round(3) * (X > 2),
    "far from zero": 1e15 + np.arange(len(X)),
    "a few far out": np.r_[X[2:], -1e4, 1e6],
}


@every_weighting
def test_it_equals_the_definition(weighting):
    at = np.r_[X[:10], -1, 10.5]
    regression = Loess(0.4, weighting=weighting)._on_line(X[:, None], Y, np.ones(len(X)))
    assert regression._condensed is not None
    values = regression.evaluate(at[:, None] / 16)
    hat = hat_matrix(X, at, 0.4, 2, weighting)
    assert_allclose(values[:, FIT], hat @ Y, rtol=0, atol=1e-9)
    assert_allclose(values[:, VARIANCE], (hat**2).sum(axis=1), rtol=1e-9)


@pytest.mark.parametrize("span", [0.0001, 0.1, 0.75, 3])
@pytest.mark.parametrize("shape", LINES)
def test_awkward_lines_and_weights_change_nothing(shape, span, monkeypatch):
    x = LINES[shape]
    weights = np.exp(np.random.default_rng(1).normal(0, 3, len(x)))
    weights[-2:] = 1e-30  # as for the outliers of a robust fit
    regression = Loess(span)._on_line(x[:, None], Y, weights)
    at = regression.neighbourhoods.points[::-20]
    found = regression.evaluate(at)
    monkeypatch.setattr(local_regression, "MOST_UNCONDENSED", np.inf)
    plain = replace(regression).evaluate(at)
    assert_allclose(found[:, FIT], plain[:, FIT], rtol=1e-7, atol=1e-7)
    assert_allclose(found[:, 1:], plain[:, 1:], rtol=1e-6)


def test_a_window_is_covered_by_few_points():
    x, y = wave(100_000)
    found = Loess()._on_line(x[:, None], y, np.ones(len(x)))._condensed
    points, sums, _ = found.windows(np.array([0.3]), np.array([0.25]))
    assert points.size < 1500
    is_inside = np.abs(points[0]) < 0.25
    assert sums[0, is_inside].sum() == pytest.approx(np.sum(np.abs(x / 16 - 0.3) < 0.25))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_two_halves_are_condensed_alike_in_threads(monkeypatch, is_weighted):
    random = np.random.default_rng(0)
    line, y, weights = np.sort(random.random(5000)), random.normal(size=5000), random.random(5000)
    weights = weights**is_weighted
    sums = np.array([weights, y, weights**2, weights])
    alone = condensed.CondensedLine.of(line, sums).node_sums
    assert_allclose(alone[1, [0, 2, 3]].sum(axis=1), sums[[0, 2, 3]].sum(axis=1))
    monkeypatch.setattr(condensed, "_FEWEST_FOR_THREADS", 0)
    assert_allclose(condensed.CondensedLine.of(line, sums).node_sums, alone, rtol=1e-12)

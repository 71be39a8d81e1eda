"""LOESS of three predictors on a sharp surface: halved splines, and the jitter that they lack."""

import pickle
from functools import partial
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from orangecontrib.reglab.compute.smoothing import Loess, scattered
from orangecontrib.reglab.compute.smoothing.counting import Boxes
from orangecontrib.reglab.compute.smoothing.jitter import Jitter, SplineWithJitter
from orangecontrib.reglab.compute.smoothing.local_regression import (
    FIT,
    VARIANCE,
    LocalRegression,
    Neighbourhoods,
)
from orangecontrib.reglab.compute.smoothing.polyharmonic import HalvedSpline, PolyharmonicSpline
from orangecontrib.reglab.compute.smoothing.regions import ProbedRegion, prime_suspects


def sharp(n_rows):
    random = np.random.default_rng(0)
    x = random.random((n_rows, 3))
    return x, np.sin(12 * x[:, 0]) * np.cos(9 * x[:, 1]) + x[:, 2] + random.normal(0, 0.3, n_rows)


@pytest.mark.parametrize(("n_rows", "n_axes"), [(1000, 3), (1024, 4), (5, 3)])
def test_boxes_count_the_rows_in_a_ball(n_rows, n_axes):
    random = np.random.default_rng(0)
    rows, points = random.normal(size=(n_rows, n_axes)), random.normal(size=(300, n_axes))
    radii = np.r_[0, np.inf, random.uniform(0, 6, 298)]
    plain = (cdist(points, rows) <= radii[:, None]).sum(axis=1)
    assert_array_equal(Boxes.of(rows).count_within(points, radii), plain)


def test_a_sharp_surface_is_interpolated_near_the_exact_fit():
    x, y = sharp(15_000)
    fit = pickle.loads(pickle.dumps(Loess().fit(x, y)))
    spline = fit._patchwork.spline
    assert isinstance(spline, SplineWithJitter)
    # Rows, new rows, and points far from any.
    random = np.random.default_rng(1)
    at = np.vstack([x[:400], random.random((200, 3)), random.uniform(-9, 9, (20, 3))])
    assert spline.evaluate(fit._scaled(at))[1][:600].mean() > 0.7
    exact = fit._patchwork.regression.evaluate(fit._scaled(at))
    assert_allclose(fit.predict(at), fit._y_offset + exact[:, FIT], rtol=0, atol=1e-3 * y.std())
    assert_allclose(fit.standard_error(at), fit.sigma_ * np.sqrt(exact[:, VARIANCE]), rtol=0.01)
    assert_allclose(fit.predict(at[-3:]), fit.predict(at)[-3:])


def test_nodes_that_nearly_coincide_do_not_spoil_a_spline():
    random = np.random.default_rng(0)
    places = random.uniform(0, 5, (100, 3))
    nodes = np.repeat(places, 6, axis=0) + random.normal(0, 1e-5, (600, 3))
    values = np.sin(nodes[:, :1]) + random.normal(0, 1e-5, (600, 1))
    spline = PolyharmonicSpline.of_columns(nodes, values, reach=1)
    assert_allclose(spline.columns(nodes)[0], values, rtol=0, atol=1e-4)


def test_the_worst_miss_beside_a_narrow_bump_is_a_suspect():
    points = sharp(5000)[0]
    values = np.full((len(points), 5), 1e-3)
    values[:, FIT] = np.sin(points[:, 0]) + np.exp(-(((points - 0.4) / 0.07) ** 2).sum(axis=1))
    gaps = cdist(points, points[:400], "sqeuclidean").min(axis=1)
    region = ProbedRegion(points, gaps, np.ones(len(points)), values, points[:400], values[:400])
    misses = np.abs(region.spline().evaluate(points)[0] - values)[:, FIT]
    suspects = prime_suspects(region, region.spline())
    assert misses.argmax() in suspects
    assert suspects.min() >= 400


def test_a_side_without_a_spline_is_left_to_exact_fits():
    nodes = sharp(60)[0]
    flat = PolyharmonicSpline.through(nodes, np.ones((len(nodes), 5)), reach=1)
    values, holds = HalvedSpline(1, 0.5, None, flat).evaluate(nodes)
    assert_array_equal(holds, nodes[:, 1] >= 0.5)
    assert_allclose(values[holds, FIT], 1)


@pytest.mark.parametrize("span", [1, 0.0501])
def test_windows_that_cannot_narrow_by_some_rows_have_no_jitter(span):
    x, y = sharp(230)
    regression = Loess(span, degree=0).fit(x, y)._patchwork.regression
    assert Jitter.of(regression, x[:30], y[:30], 1e-3) is None


def test_a_surface_that_no_spline_can_follow_is_fitted_exactly(monkeypatch):
    monkeypatch.setattr(scattered, "FEWEST_POINTS", 0)
    x, y = sharp(1500)
    fit = Loess(0.1).fit(x, y)
    assert fit._patchwork.spline is None
    assert_allclose(fit.predict(x[:50]), fit.sketch(x, y, None, x[:50]))


def bell_shaped(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(20_000, 3))
    surface = np.sin(3 * x[:, 0]) * np.cos(2 * x[:, 1]) + 0.3 * x[:, 2]
    return x, surface + random.normal(0, 0.3, len(x))


def test_rows_at_the_rim_of_the_data_are_near_the_exact_fit():
    x, y = bell_shaped(6)
    fit = Loess().fit(x, y)
    assert fit._patchwork.spline is not None
    rim = x[np.linalg.norm(x, axis=1) > 3]
    assert_allclose(fit.predict(rim), fit.sketch(x, y, None, rim), rtol=0, atol=1e-3 * y.std())


def test_a_long_tail_leaves_the_other_rows_to_a_spline():
    random = np.random.default_rng(0)
    x = random.random((12_000, 3))
    y = np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2] + random.normal(0, 0.3, len(x))
    x[:40, 0] = np.geomspace(10, 1e5, 40)
    fit = Loess().fit(x, y)
    assert fit._patchwork.spline.evaluate(fit._scaled(x[40:]))[1].all()
    at = x[:300]
    assert_allclose(fit.predict(at), fit.sketch(x, y, None, at), rtol=0, atol=1e-3 * y.std())


@pytest.fixture(scope="module")
def jitter_and_its_truth():
    """A function that makes a jitter, 500 points, and the jitter that their true radii give."""
    x, y = sharp(6000)
    windows = Neighbourhoods(x[np.argsort(x[:, 0])], np.ones(len(x), dtype=int), 0.75)
    ones = np.ones(len(x))
    in_order = y[np.argsort(x[:, 0])]
    regression = LocalRegression.of_rows(windows, 2, np.arange(len(x)), in_order, ones, ones)
    nodes, points = x[:400], x[400:900]
    make = partial(Jitter.of, regression, nodes, regression.evaluate(nodes)[:, FIT])
    smooth, _, slopes = make(1).guide.columns(points)[0].T
    radii = np.sort(cdist(points, x), axis=1)[:, 4499]
    return make, points, slopes * (np.log(radii) - smooth)


@pytest.mark.parametrize("tolerance", [1e-4, 4e-4, 2e-3])
def test_jitter_is_found_to_within_the_tolerance(jitter_and_its_truth, tolerance):
    make, points, truth = jitter_and_its_truth
    assert np.abs(truth).max() > tolerance
    assert_allclose(make(tolerance).at(points), truth, rtol=0, atol=tolerance)


def test_no_rows_are_counted_for_negligible_jitter(jitter_and_its_truth):
    make, points, truth = jitter_and_its_truth
    jitter = make(100 * np.abs(truth).max())
    with mock.patch.object(Boxes, "count_within", wraps=jitter._boxes.count_within) as count:
        assert not jitter.at(points).any()
    assert [len(call.args[0]) for call in count.call_args_list] == [0, 0]

"""Glyphs of the residuals that have no known distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orangecontrib.reglab.compute.checks import Residuals, grid_check
from orangecontrib.reglab.compute.checks.glyphs import shapes_of
from orangecontrib.reglab.compute.distributions import Normal
from orangecontrib.reglab.compute.runtime.messages import RepairWarning

SCALES = np.repeat([1.0, 3.0], 4000)
CELLS = [np.arange(4000), np.arange(4000, 8000)]


def residuals_of(y, kind):
    return Residuals.of(Normal(np.zeros(len(SCALES)), SCALES), y, kind)


def test_each_cell_s_worm_stands_against_its_own_distribution():
    y = SCALES * np.random.default_rng(1).normal(size=8000) + (SCALES > 1)
    right, shifted = shapes_of("worm", residuals_of(y, "response"), CELLS, 0.95, 60)
    scores = np.linspace(-2.6, 2.6, 40)
    assert_allclose([right.x, shifted.x / 3], [scores, scores], atol=0.04)
    assert (np.median(right.y), np.median(shifted.y)) == pytest.approx((0, 1), abs=0.1)
    assert np.abs(right.y).max() < 0.25
    assert right.flagged.mean() < 0.2
    assert shifted.flagged.mean() > 0.9


def test_a_density_s_reference_is_the_model_s_smoothed_alike():
    y = SCALES * np.random.default_rng(1).normal(size=8000)
    shapes = shapes_of("density", residuals_of(y, "response"), CELLS, 0.95, 40)
    for shape, scale in zip(shapes, (1, 3), strict=True):
        step = shape.x[1] - shape.x[0]
        variance = scale**2 + (4.5 * 4000**-0.2 * step) ** 2 + step**2 / 12
        assert_allclose(shape.reference, stats.norm.pdf(shape.x, 0, np.sqrt(variance)), atol=0.004)
        assert_allclose(shape.y, shape.reference, atol=0.02)


@pytest.mark.parametrize("kind", ["quantile", "uniform", "pearson", "deviance"])
def test_a_correct_model_s_worms_leave_their_band_as_its_level_says(kind):
    random = np.random.default_rng(2)
    r = residuals_of(SCALES * random.normal(size=8000), kind)
    found = grid_check(r, random.random((8000, 2)), n_simulations=40, glyph="worm", worm_level=0.6)
    flags = np.concatenate([shape.flagged for shape in found.glyphs])
    assert flags.mean() == pytest.approx(0.4, abs=0.1)


def test_too_few_rows_for_any_glyph_get_a_notice():
    values = np.random.default_rng(0).normal(size=(30, 3))
    with pytest.warns(RepairWarning, match="No cell has"):
        assert grid_check(values[:, 0], values[:, 1:], glyph="worm").glyphs == ()

"""A term of two numbers, with ways to show how sure it is (Fasiolo et al. 2020)."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator
from scipy import special
from scipy.spatial import KDTree

from ...drawing.scatter import thin
from ...runtime.arrays import Floats, Seed
from ..inference.effects import Effect
from .parts import EffectSurface, faded

# On the unit square, how far from the nearest row a surface is still shown.
_TOO_FAR = 0.1
_SAMPLED_RESIDUALS = 500


def surface_of(
    effect: Effect,
    moving: tuple[int, ...],
    rows: Floats,
    rescale: Callable[[Floats], Floats],
    seed: Seed,
    baseline: float = 0.0,
) -> EffectSurface:
    """`effect` is on the scale of the link, where `baseline` stands for no effect.

    `rows` has three coordinates, the last rescaled.
    """
    x, y = (effect.grid[index] for index in moving)
    fit, error = (
        values.reshape(len(x), len(y)) for values in (effect.effect, effect.standard_error)
    )
    known = np.flatnonzero(np.isfinite(rows[0] + rows[1]))
    low = np.array([x[0], y[0]])
    extent = np.array([np.ptp(x) or 1, np.ptp(y) or 1])
    is_near = np.ones(fit.shape, dtype=bool)
    if len(known):
        tree = KDTree(np.unique((rows[:2, thin(known, 50_000)].T - low) / extent, axis=0))
        cells = (np.stack(np.meshgrid(x, y, indexing="ij"), -1) - low) / extent
        is_near = tree.query(cells)[0] <= _TOO_FAR
    p_value = special.ndtr(-np.abs(fit - baseline) / np.maximum(error, 1e-300))
    certainty = 1 - np.maximum(p_value - 0.05, 0)
    noisy = rescale(fit + error * np.random.default_rng(seed).standard_normal(fit.shape))
    reach = np.abs(fit[is_near] - baseline).max(initial=0)
    heights = baseline + np.linspace(-1, 1, 11)[1:-1] * reach
    contours = {}
    for masked in (False, True):
        lines = contour_generator(x, y, np.ma.array(fit, mask=masked & ~is_near).T)
        contours[masked] = [np.asarray(line) for height in heights for line in lines.lines(height)]
    sample = rows[:, thin(known[np.isfinite(rows[2, known])], _SAMPLED_RESIDUALS)]
    return EffectSurface(is_near, noisy, faded(certainty), contours, sample, certainty)

"""Small plots of one bin's quantile residuals, to lay over a grid check."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..arrays import Floats, Mask
from .qq import qq_curve

_POINTS = 40


class Shape(NamedTuple):
    """A line in any units, against a `reference` line at the same x. All glyphs share one scale."""

    x: Floats
    y: Floats
    reference: Floats | None = None
    flagged: Mask | None = None  # the points to draw attention to


def worm(residuals: Floats) -> Shape:
    """The QQ curve less its line, flagged where it leaves the 95% band."""
    curve = qq_curve(residuals, _POINTS)
    # The few rows in the far tails would set the scale of every worm.
    kept = np.abs(curve.theoretical) <= 2.6
    outside = (curve.observed < curve.lower) | (curve.observed > curve.upper)
    x = curve.theoretical[kept]
    return Shape(x, curve.observed[kept] - x, np.zeros(len(x)), outside[kept])


def density(residuals: Floats) -> Shape:
    """A kernel estimate, beside the standard normal smoothed alike."""
    edges = np.linspace(-4, 4, _POINTS + 1)
    step = edges[1] - edges[0]
    shares = np.histogram(residuals, edges)[0] / len(residuals), np.diff(special.ndtr(edges))
    width = 0.9 * len(residuals) ** -0.2 / step
    observed, normal = (ndimage.gaussian_filter1d(s, width, mode="constant") / step for s in shares)
    return Shape(edges[1:] - step / 2, observed, normal)


Glyph = Callable[[Floats], Shape | tuple[Floats, Floats]]
GLYPHS: dict[str, Glyph] = {"worm": worm, "density": density}

"""Small plots of one bin's residuals, to lay over a grid check."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.progress import checkpoint
from .histogram import plotted_range
from .qq import qq_curve
from .residual import Residuals
from .simulation import interval

_POINTS = 40
# In normal scores. The few rows in the far tails would set the scale of every worm.
_WORM_REACH = 2.6


class Shape(NamedTuple):
    """A line in any units, against a `reference` line at the same x. All glyphs share one scale."""

    x: Floats
    y: Floats
    reference: Floats | None = None
    flagged: Mask | None = None  # the points to draw attention to


def worm(residuals: Floats, level: float = 0.95) -> Shape:
    """The QQ curve of quantile residuals less its line, flagged where it leaves its band."""
    curve = qq_curve(residuals, _POINTS, level)
    kept = np.abs(curve.theoretical) <= _WORM_REACH
    outside = (curve.observed < curve.lower) | (curve.observed > curve.upper)
    x = curve.theoretical[kept]
    return Shape(x, curve.observed[kept] - x, np.zeros(len(x)), outside[kept])


def density(residuals: Floats) -> Shape:
    """A kernel estimate of quantile residuals, beside the standard normal smoothed alike."""
    edges = np.linspace(-4, 4, _POINTS + 1)
    normal = _smoothed(np.diff(special.ndtr(edges)), edges, len(residuals))
    return Shape(_middles(edges), _estimate(residuals, edges), normal)


Glyph = Callable[[Floats], Shape | tuple[Floats, Floats]]
GLYPHS: dict[str, Glyph] = {"worm": worm, "density": density}


def shapes_of(
    glyph: str | Glyph, source: Residuals, cells: list[Indices], level: float, n_simulations: int
) -> list[Shape]:
    """A glyph for the rows of each cell."""
    if isinstance(glyph, str) and source.kind != "quantile":
        if glyph == "worm":
            return _simulated_worms(source, cells, level, n_simulations)
        return _simulated_densities(source, cells, n_simulations)
    draw = GLYPHS[glyph] if isinstance(glyph, str) else glyph
    if draw is worm:
        draw = partial(worm, level=level)
    shapes = []
    for rows in cells:
        checkpoint()
        shapes.append(Shape(*draw(source.values[rows])))
    return shapes


def _simulated_worms(
    source: Residuals, cells: list[Indices], level: float, n_simulations: int
) -> list[Shape]:
    """Each cell has a reference of its own, since these residuals' law varies with the rows."""
    chances = special.ndtr(np.linspace(-_WORM_REACH, _WORM_REACH, _POINTS))

    def quantiles(values: Floats) -> Floats:
        return np.array([np.quantile(values[rows], chances, method="hazen") for rows in cells])

    observed = quantiles(source.values)
    simulated = np.array(list(source.simulations(quantiles, n_simulations)))
    lower, upper = interval(simulated, level)
    outside = (observed < lower) | (observed > upper)
    return [
        Shape(expected, found - expected, np.zeros(_POINTS), flagged)
        for expected, found, flagged in zip(simulated.mean(axis=0), observed, outside, strict=True)
    ]


def _simulated_densities(
    source: Residuals, cells: list[Indices], n_simulations: int
) -> list[Shape]:
    low, high = plotted_range(source.values[np.concatenate(cells)])
    edges = np.linspace(low, high, _POINTS + 1)

    def densities(values: Floats) -> Floats:
        return np.array([_estimate(values[rows], edges) for rows in cells])

    expected = sum(source.simulations(densities, n_simulations), np.zeros(())) / n_simulations
    pairs = zip(densities(source.values), expected, strict=True)
    return [Shape(_middles(edges), found, reference) for found, reference in pairs]


def _estimate(residuals: Floats, edges: Floats) -> Floats:
    return _smoothed(np.histogram(residuals, edges)[0] / len(residuals), edges, len(residuals))


def _smoothed(shares: Floats, edges: Floats, n_rows: int) -> Floats:
    """Silverman's bandwidth, for edges that span eight standard deviations."""
    width = 0.9 * n_rows**-0.2 * _POINTS / 8
    return ndimage.gaussian_filter1d(shares, width, mode="constant") / (edges[1] - edges[0])


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2

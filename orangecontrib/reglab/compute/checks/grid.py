"""A statistic of binned residuals, against simulations (Fasiolo et al. 2020, section 3.2)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.axis import Axis
from ..data.covariates import Covariate, covariates
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, check_level, notify, quoted
from ..runtime.progress import stage
from ..runtime.public import brief
from .bins import STATISTICS, Bins
from .glyphs import GLYPHS, Glyph, Shape, shapes_of
from .residual import Residuals
from .simulation import interval

MOST_BINS = 100
_GLYPH_GRID = (6, 4)
_FEWEST_ROWS_IN_GLYPH = 20


@brief
@dataclass(frozen=True)
class GridCheck:
    """A statistic of the residuals in each bin. It is NaN where a bin has too few rows.

    Attributes
    ----------
    axes : tuple of Axis
        The one or two variables.
    bins : Bins
        Their `centres` and `counts`, and each row's bin.
    position : ndarray of shape (n_bins, n_variables)
        Along one number, the mean of each bin's rows; otherwise its centre.
    observed, expected : ndarray of shape (n_bins,)
        The statistic, and its mean over the simulations.
    lower, upper : ndarray of shape (n_bins,)
        The interval of the simulations.
    score : ndarray of shape (n_bins,)
        Observed less expected, in simulated standard deviations.
    level : float
        The interval's level.
    glyphs : tuple of Shape
        Small plots to lay over the grid, in the variables' coordinates.
    """

    axes: tuple[Axis, ...]
    bins: Bins
    position: Floats
    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    score: Floats
    level: float
    glyphs: tuple[Shape, ...]

    @property
    def outside(self) -> Mask:
        """For each bin, whether its statistic lies outside its interval."""
        return (self.observed < self.lower) | (self.observed > self.upper)

    def to_frame(self) -> pd.DataFrame:
        """The bins as a table.

        Returns
        -------
        DataFrame
            A row for each bin, with its position, `count`, `observed`, `expected`, `lower`, `upper`
            and `score`.
        """
        names = "observed", "expected", "lower", "upper", "score"
        figures = pd.DataFrame(
            {"count": self.bins.counts, **{name: getattr(self, name) for name in names}}
        )
        return pd.concat([*map(Axis.column, self.axes, self.position.T), figures], axis=1)


def grid_check(
    r: Residuals | ArrayLike,
    x: Any,
    statistic: str | Callable[[Floats], float] = "mean",
    bins: int = 20,
    n_simulations: int = 100,
    level: float = 0.95,
    glyph: str | Glyph | None = None,
    worm_level: float = 0.95,
    limits: tuple[float, float] | None = None,
) -> GridCheck:
    """Compare a statistic of binned residuals with simulations of a correct model.

    Parameters
    ----------
    r : Residuals or array of shape (n_rows,)
        The residuals. A plain array is taken for quantile residuals.
    x : DataFrame, or array of shape (n_rows,) or (n_rows, 2)
        One or two variables. Two numbers get hexagonal bins.
    statistic : {"mean", "sd", "skewness", "kurtosis"} or callable, default "mean"
        A function takes the residuals of one bin, and returns a number.
    bins : int, default 20
        How many bins go across a number.
    n_simulations : int, default 100
        How many simulations.
    level : float, default 0.95
        The chance with which the band should hold.
    glyph : {"worm", "density"} or callable, optional
        Small plots for two variables. A function takes the residuals of one cell, and returns the x
        and y of a line.
    worm_level : float, default 0.95
        The level of the band outside which a worm is flagged.
    limits : tuple of (float, float), optional
        A range that the bins of the first variable must span, so that several checks can share
        them. It is widened where the variable goes beyond it.

    Returns
    -------
    GridCheck

    Examples
    --------
    >>> x = np.linspace(-1, 1, 2000)
    >>> missed_a_bend = 2 * x**2 + np.random.default_rng(0).standard_normal(2000)
    >>> grid_check(missed_a_bend, x, bins=5).score.round() > 10
    array([ True, False, False, False,  True])
    """
    check_level(level)
    check_level(worm_level)
    for value, what, known in ((statistic, "statistic", STATISTICS), (glyph, "glyph", GLYPHS)):
        if isinstance(value, str) and value not in known:
            raise InputError(f"There is no {what} '{value}'. They are {quoted(known)}.")
    if not 2 <= bins <= MOST_BINS:
        raise InputError(f"The number of bins must be from 2 to {MOST_BINS}.")
    source = Residuals.coerce(r)
    variables, rows = covariates(x, source.values, most=2)
    if limits is not None and not variables[0].axis.levels:
        low, high = variables[0].limits
        variables[0] = replace(variables[0], limits=(min(low, limits[0]), max(high, limits[1])))
    if len(variables) == 2 and not any(each.axis.levels for each in variables):
        grid = Bins.hexagonal(variables, rows, bins)
    else:
        grid = Bins.rectangular(variables, rows, [bins] * len(variables))
    summarise = grid.summariser(statistic)
    observed = summarise(source.values)
    if np.isnan(observed).all():
        raise InputError("No bin has enough rows for this statistic. Use fewer bins.")
    with stage(0.1, 0.9):
        simulated = np.array(list(source.simulations(summarise, n_simulations)))
    # A simulated bin of equal counts has no shape; it stands in as a typical one.
    known = ~np.isnan(simulated)
    n_known = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    expected = np.nansum(simulated, axis=0) / n_known
    simulated = np.where(known, simulated, expected)
    # Equal simulations, as where a classifier is certain, have a spread only by rounding.
    spread = np.where(np.ptp(simulated, axis=0) > 0, simulated.std(axis=0, ddof=1), 0)
    lower, upper = interval(simulated, level)
    glyphs: tuple[Shape, ...] = ()
    if glyph and len(variables) == 2:
        draw = partial(shapes_of, glyph, source, level=worm_level, n_simulations=n_simulations)
        glyphs = _glyphs(draw, variables, rows)
    return GridCheck(
        axes=tuple(each.axis for each in variables),
        bins=grid,
        position=_positions(grid, variables),
        observed=observed,
        expected=expected,
        lower=lower,
        upper=upper,
        score=(observed - expected) / np.where(spread > 0, spread, np.nan),
        level=level,
        glyphs=glyphs,
    )


def _positions(grid: Bins, variables: list[Covariate]) -> Floats:
    if len(variables) == 1 and not variables[0].axis.levels:
        return grid.means(variables[0].values)[:, None]
    for index, each in enumerate(variables):
        if each.axis.levels:
            grid.centres[:, index] = np.round(grid.centres[:, index])
    return grid.centres


def _glyphs(
    draw: Callable[[list[Indices]], list[Shape]], variables: list[Covariate], rows: Mask
) -> tuple[Shape, ...]:
    cells = Bins.rectangular(variables, rows, _GLYPH_GRID)
    full = {i: each for i, each in enumerate(cells.groups()) if len(each) >= _FEWEST_ROWS_IN_GLYPH}
    if not full:
        notify(f"No cell has the {_FEWEST_ROWS_IN_GLYPH} rows that a glyph needs.")
        return ()
    shapes = dict(zip(full, draw(list(full.values())), strict=True))
    across = np.concatenate([shape.x for shape in shapes.values()])
    up = np.concatenate(
        [line for s in shapes.values() for line in (s.y, s.reference) if line is not None]
    )
    size = 0.85 * np.ptp(cells.outline, axis=0)

    def placed(values: Floats, every: Floats, index: int, axis: int) -> Floats:
        share = (values - every.min()) / (np.ptp(every) or 1) - 0.5
        return cells.centres[index, axis] + share * size[axis]

    return tuple(
        Shape(
            placed(shape.x, across, index, 0),
            placed(shape.y, up, index, 1),
            None if shape.reference is None else placed(shape.reference, up, index, 1),
            shape.flagged,
        )
        for index, shape in shapes.items()
    )

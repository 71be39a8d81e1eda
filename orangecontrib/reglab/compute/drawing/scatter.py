"""Scatters reduced to a size that draws quickly, however many rows there are."""

import math
from dataclasses import dataclass

import numpy as np

from ..data.axis import Axis
from ..runtime.arrays import Floats, Indices

MOST_POINTS = 4000
_FEWEST_FOR_STRAYS = 100


@dataclass(frozen=True)
class Points:
    x: Floats
    y: Floats
    rows: Indices


@dataclass(frozen=True)
class Density:
    """Rows counted in equal cells; `counts[i, j]` is the i-th cell across and the j-th up."""

    counts: Indices
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def count_at(self, x: float, y: float) -> int:
        if not (
            self.x_range[0] <= x <= self.x_range[1] and self.y_range[0] <= y <= self.y_range[1]
        ):
            return 0
        across, up = self.counts.shape
        i = _cell(np.array(x), self.x_range, across)
        j = _cell(np.array(y), self.y_range, up)
        return int(self.counts[i, j])


Scatter = Points | Density


def scatter(
    x: Floats, y: Floats, cells: tuple[int, int] = (100, 80), dense: bool = False
) -> Scatter:
    """The complete rows as points or, if `dense` or above `MOST_POINTS`, as a density."""
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    x, y = x[rows], y[rows]
    if len(rows) == 0 or (len(rows) <= MOST_POINTS and not dense):
        return Points(x, y, rows)
    x_range, across = _cells(x, cells[0])
    y_range, up = _cells(y, cells[1])
    places = _cell(x, x_range, across) * up + _cell(y, y_range, up)
    return Density(np.bincount(places, minlength=across * up).reshape(across, up), x_range, y_range)


def thin(rows: Indices, most: int = MOST_POINTS) -> Indices:
    """At most `most` of the rows, the same ones each time."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def rug(x: Floats, cells: int = 400) -> Floats:
    """One of the values from each occupied cell along x."""
    x = x[np.isfinite(x)]
    if len(x) == 0 or np.ptp(x) == 0:
        return x[:1]
    marks = np.full(cells, np.nan)
    marks[_cell(x, (x.min(), x.max()), cells)] = x
    return marks[~np.isnan(marks)]


def is_skewed(x: Floats) -> bool:
    """Whether they are positive, span a tenfold range, and lie mostly in its lowest quarter."""
    if not len(x) or x.min() <= 0:
        return False
    return bool(x.max() >= 10 * x.min() and np.median(x) - x.min() < np.ptp(x) / 4)


def limits_of(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """The ends of a plot of this range. Each level, or a single value, gets a whole step."""
    if axis.levels:
        return -0.5, len(axis.levels) - 0.5
    if low == high:
        return float(low - 0.5), float(high + 0.5)
    return float(low), float(high)


def crowded_range(values: Floats) -> tuple[float, float] | None:
    """Where all but the outermost 1% at each end lie. None for too few to tell."""
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_FOR_STRAYS:
        return None
    low, high = np.quantile(known[thin(np.arange(len(known)))], [0.01, 0.99])
    return float(low), float(high)


def without_strays(
    limits: tuple[float, float], crowded: tuple[float, float] | None
) -> tuple[float, float]:
    """Narrower limits for a small plot, if a few stray rows would squeeze the rest into a third."""
    if crowded is None:
        return limits
    width = crowded[1] - crowded[0]
    if not 0 < 3 * width < limits[1] - limits[0]:
        return limits
    return max(limits[0], crowded[0] - width / 4), min(limits[1], crowded[1] + width / 4)


def _cells(values: Floats, most: int) -> tuple[tuple[float, float], int]:
    """A range and a number of cells. Rounded values get whole steps, or the image has stripes."""
    low, high = float(values.min()), float(values.max())
    distinct = np.unique(values[:: max(1, len(values) // 20_000)])
    if len(distinct) < 2:
        return (low - 0.5, high + 0.5), 1 if low == high else most
    gaps = np.diff(distinct)
    gap = float(gaps[gaps <= 1.5 * np.median(gaps)].mean())
    steps = round((high - low) / gap) + 1
    gap = (high - low) / (steps - 1)
    steps_in_cell = math.ceil(steps / most)
    cells = math.ceil(steps / steps_in_cell)
    return (low - gap / 2, low - gap / 2 + cells * steps_in_cell * gap), cells


def _cell(values: Floats, limits: tuple[float, float], cells: int) -> Indices:
    position = (values - limits[0]) * (cells / (limits[1] - limits[0]))
    return np.clip(position.astype(np.intp), 0, cells - 1)

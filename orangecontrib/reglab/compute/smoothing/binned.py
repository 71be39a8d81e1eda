"""The binned mean."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, counted, notify, whole_number
from .base import CurveShape, Knob, WindowSmoother, whole_steps

MOST_BINS = 100_000


class BinnedMean(WindowSmoother):
    """The mean of the response in each of some bins along one predictor.

    As with R's `cut`, a bin includes its right edge. An empty bin is shared between its neighbours,
    and the outer bins reach beyond the data. `Smoother` lists the other attributes.

    Parameters
    ----------
    bins : int, default 5
        How many bins.
    equal : {"width", "count"}, default "width"
        What the bins have in common.

    Attributes
    ----------
    edges_ : ndarray of shape (n_bins + 1,)
        The edges of the bins that hold rows.

    Examples
    --------
    >>> BinnedMean(bins=2).fit([1, 2, 3, 4], [10, 20, 50, 70]).predict([1, 4])
    array([15., 60.])
    """

    curve_steps = 1000

    def __init__(self, bins: int = 5, equal: str = "width") -> None:
        self.bins = bins
        self.equal = equal

    def knob(self, x: Floats) -> Knob:
        return Knob("bins", "bins", whole_steps(min(len(np.unique(x)), 200), 1))

    def window(self, point: ArrayLike, along: int = 0) -> tuple[float, float]:
        place = self._bins(self._point(point))[0]
        return float(self.edges_[place]), float(self.edges_[place + 1])

    def window_weights(self, point: ArrayLike, rows: Indices) -> Floats:
        return (self._bins(self._x[rows, 0]) == self._bins(self._point(point))).astype(float)

    def local_polynomial(self, point: ArrayLike, x: Any) -> Floats:
        return np.full(len(x), self._means[self._bins(self._point(point))[0]])

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        shares = np.linspace(0, 1, whole_number(self.bins, "The number of bins", 1, MOST_BINS) + 1)
        if self.equal not in ("width", "count"):
            raise InputError(f"Bins have equal 'width' or 'count', not {self.equal!r}.")
        line = x[:, 0]
        edges = line.min() + shares * np.ptp(line)
        self.edges_ = np.quantile(line, shares) if self.equal == "count" else edges
        # Rounding must not decide the bin of a row that lies on an edge.
        self._slack = 8 * np.spacing(np.abs(line).max())
        filled = np.flatnonzero(np.bincount(self._bins(line)))
        if empty := self.bins - len(filled):
            notify(f"{counted(empty, 'bin')} of {self.bins:,} had no rows, and joined the next.")
            between = (self.edges_[filled[:-1] + 1] + self.edges_[filled[1:]]) / 2
            self.edges_ = np.r_[self.edges_[0], between, self.edges_[-1]]
        places = self._bins(line)
        self._totals = np.bincount(places, weights)
        self._means = y[0] + np.bincount(places, weights * (y - y[0])) / self._totals
        self._set_degrees_of_freedom(len(filled), len(filled))
        return float(weights @ (y - self._means[places]) ** 2)

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        places = self._bins(x[:, 0])
        return self._means[places], 1 / self._totals[places]

    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        return self.window_weights(point, rows) / self._totals[self._bins(point)]

    def _shape(self) -> CurveShape:
        return CurveShape(self.edges_[1:-1], 0, 0, jumps=True)

    def _bins(self, x: Floats) -> Indices:
        return np.searchsorted(self.edges_[1:-1] + self._slack, x)

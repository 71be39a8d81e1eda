"""The running mean and the running line."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import notify, whole_number
from ..runtime.progress import batches
from .base import CurveShape, Knob, WindowSmoother, whole_steps, window_changes

_QUERIES_IN_BATCH = 250_000


class _Running(WindowSmoother):
    """A weighted fit to the `k` nearest rows. Of rows equally far, the earlier ones count."""

    curve_steps = 1000
    _has_slope: ClassVar[bool]

    def __init__(self, k: int = 10) -> None:
        self.k = k

    def knob(self, x: Floats) -> Knob:
        least_useful = 4 if self._has_slope else 1
        fewest = min(max(least_useful, len(x) // 500), len(x))
        return Knob("k", "k", whole_steps(fewest, len(x)))

    def window(self, point: ArrayLike, along: int = 0) -> tuple[float, float]:
        left, left_stop, start, stop = self._runs(self._point(point) - self._origin)[0]
        first = left if left_stop > left else start
        last = stop - 1 if stop > start else left_stop - 1
        return float(self._x[self._order[first], 0]), float(self._x[self._order[last], 0])

    def window_weights(self, point: ArrayLike, rows: Indices) -> Floats:
        ends = self._runs(self._point(point) - self._origin)[0]
        # A row is inside one of the two runs if it is past an odd number of their ends.
        return np.searchsorted(ends, self._places[rows], side="right") % 2.0

    def local_polynomial(self, point: ArrayLike, x: Any) -> Floats:
        at = self._predictor_matrix(x)[:, 0] - self._origin
        return self._line(self._moments(self._point(point) - self._origin), at)[0]

    @classmethod
    def _sweep(
        cls, smoothers: Sequence[Self], x: Floats, y: Floats, weights: Floats, at: Floats
    ) -> Iterator[Floats]:
        """The tree of moments serves every k, and no window around a training row is needed."""
        shared = cls()
        shared._grow(x[:, 0], y, weights)
        for smoother in smoothers:
            shared._k = min(whole_number(smoother.k, "k", 1), len(y))
            yield shared._evaluate(at)[0]

    def _grow(self, line: Floats, y: Floats, weights: Floats) -> None:
        """Sort the rows, and make the tree of their moments."""
        from ._running_loops import grow_tree

        n = len(y)
        self._order = np.argsort(line, kind="stable")
        # Rounding must not decide which of two rows is the nearer.
        self._slack = float(8 * np.spacing(np.abs(line).max()))
        self._origin = float(line[self._order[n // 2]])
        self._sorted = line[self._order] - self._origin
        self._tree = np.zeros((2 * n, 5))
        self._tree[n:, :3] = np.column_stack([weights[self._order], self._sorted, y[self._order]])
        grow_tree(self._tree)

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        n = len(y)
        self._k = min(whole_number(self.k, "k", 1), n)
        if self._k < self.k:
            notify(f"There are only {n:,} rows, so each window holds them all.")
        self._grow(x[:, 0], y, weights)
        self._places = np.empty(n, dtype=np.intp)
        self._places[self._order] = np.arange(n)
        weights, y = self._tree[n:, 0].copy(), self._tree[n:, 2]

        starts = np.flatnonzero(np.r_[True, np.diff(self._sorted) > 0])
        counts = np.diff(np.r_[starts, n])
        moments = self._moments(self._sorted[starts])
        if self._has_slope and not self._inverse_spread(moments).all():
            notify(f"At k = {self._k}, some windows hold a single x value, and use their mean.")
        fit, variance = np.repeat(self._line(moments, self._sorted[starts]), counts, axis=1)
        # Where more than k rows are tied, the later ones are outside their own window.
        is_inside = np.arange(n) - np.repeat(starts, counts) < self._k
        self._set_degrees_of_freedom((weights * is_inside) @ variance, weights @ variance)
        return float(weights @ (y - fit) ** 2)

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        at = x[:, 0] - self._origin
        order = np.argsort(at)  # Neighbouring windows share their place in the cache.
        values = np.empty((2, len(at)))
        values[:, order] = self._line(self._moments(at[order]), at[order])
        return values[0], values[1]

    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        moments = self._moments(point - self._origin)
        weight = moments[0, 0]
        centre = moments[0, 1] + self._origin
        lever = (point[0] - centre) * (self._x[rows, 0] - centre) * self._inverse_spread(moments)
        return self.window_weights(point, rows) * (1 / weight + lever)

    def _shape(self) -> CurveShape:
        degree = int(self._has_slope)
        return CurveShape(window_changes(self._x[:, 0], self._k), degree, degree, jumps=True)

    def _runs(self, at: Floats) -> Indices:
        from ._running_loops import find_windows

        runs = np.empty((len(at), 4), dtype=np.intp)
        # Far from the data, distances would round away the differences between rows.
        at = np.clip(at, self._sorted[0], self._sorted[-1])
        find_windows(self._sorted, self._order, self._k, self._slack, at, runs)
        return runs

    def _moments(self, at: Floats) -> Floats:
        from ._running_loops import window_moments

        moments = np.zeros((len(at), 5))
        for batch in batches(len(at), _QUERIES_IN_BATCH):
            window_moments(self._tree, self._runs(at[batch]), moments[batch])
        return moments

    def _inverse_spread(self, moments: Floats) -> Floats:
        """Zero where there is no slope to fit."""
        has_slope = self._has_slope & (moments[:, 3] > moments[:, 0] * self._slack**2)
        return np.divide(1, moments[:, 3], out=np.zeros(len(moments)), where=has_slope)

    def _line(self, moments: Floats, at: Floats) -> tuple[Floats, Floats]:
        weight, mean_x, mean_y, _, products = moments.T
        lever = (at - mean_x) * self._inverse_spread(moments)
        return mean_y + lever * products, 1 / weight + lever * (at - mean_x)


class RunningMean(_Running):
    """The mean of the nearest rows along one predictor. It stays level beyond the data.

    Of rows that are equally far, the earlier ones count. `Smoother` lists the attributes.

    Parameters
    ----------
    k : int, default 10
        How many rows each window holds.

    Examples
    --------
    >>> RunningMean(k=3).fit([1, 2, 3, 4, 5], [2, 4, 9, 8, 10]).predict([2, 4])
    array([5., 9.])
    """

    _has_slope = False


class RunningLine(_Running):
    """The least squares line through the nearest rows. It continues beyond the data.

    Of rows that are equally far, the earlier ones count. `Smoother` lists the attributes.

    Parameters
    ----------
    k : int, default 10
        How many rows each window holds.

    Examples
    --------
    >>> RunningLine(k=3).fit([1, 2, 3, 4, 5], [2, 4, 9, 8, 10]).predict([3, 6]).round(1)
    array([ 7., 10.])
    """

    _has_slope = True

"""Exact local polynomial regression on the nearest points, weighted by their distance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats, Indices
from ..progress import batches
from ..storage import stored_as
from .weightings import WEIGHTINGS

# The columns of `LocalRegression.evaluate`. With l the hat matrix's row at the query:
FIT = 0  # Σ l y
LEVERAGE = 1  # l for a row of weight 1 at the query itself
SQUARED_NORM = 2  # Σ l²
VARIANCE = 3  # Σ l² / prior weight
DEGENERATE = 4  # 1 where the window's points cannot determine the polynomial

_DISTANCES_IN_BATCH = 1_000_000


def distinct_rows(x: Floats) -> tuple[Floats, Indices, Indices]:
    """The distinct rows; the order that sorts the rows; and, in that order, each one's place."""
    order = np.argsort(x[:, 0]) if x.shape[1] == 1 else np.lexsort(x.T[::-1])
    ordered = x.take(order, axis=0)
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    if is_new.all():
        return ordered, order, np.arange(len(x))
    return ordered[is_new], order, np.cumsum(is_new) - 1


@stored_as("neighbourhoods")
@dataclass(frozen=True)
class Neighbourhoods:
    """The distinct points, how many rows lie on each, the share in a window, and their weights."""

    points: Floats
    counts: Indices
    span: float
    weighting: str = "tricube"

    @property
    def weighting_code(self) -> int:
        return list(WEIGHTINGS).index(self.weighting)

    def radii(self, queries: Floats) -> Floats:
        """The distance from each query to the edge of its window."""
        rows, nearest = self.rows, self._nearest
        if rows.shape[1] == 1:
            line, at = rows[:, 0], queries[:, 0]
            first = np.searchsorted(self._turning_points, at)
            radii = np.maximum(at - line[first], line[first + nearest - 1] - at)
        else:
            squared = cdist(queries, rows, "sqeuclidean")
            squared.partition(nearest - 1, axis=1)
            radii = np.sqrt(squared[:, nearest - 1])
        return radii * np.sqrt(max(self.span, 1))

    def blocks(self, share: float) -> Indices | None:
        """On a line, the starts of runs within this share of a window's rows and radius."""
        line = self.points[:, 0]
        step = int(self._nearest * share)
        if self.points.shape[1] > 1 or step < 2:
            return None
        # First runs of equally many rows.
        starts = np.unique(np.searchsorted(line, self.rows[::step, 0]))
        sizes = np.diff(np.r_[starts, len(line)])
        low = line[starts]
        high = line[starts + sizes - 1]
        # A run that is too wide is cut evenly or, if it is sparse, into its single points.
        widest = share * np.minimum(self.radii(low[:, None]), self.radii(high[:, None]))
        is_sparse = high - low >= widest * sizes
        pieces = np.where(is_sparse, sizes, (high - low) // np.where(is_sparse, 1, widest) + 1)
        block = np.repeat(np.arange(len(starts)), pieces.astype(int))
        piece = np.arange(len(block)) - np.searchsorted(block, block)
        even = np.searchsorted(line, low[block] + (high - low)[block] * piece / pieces[block])
        return np.unique(np.where(is_sparse[block], starts[block] + piece, even))

    @cached_property
    def rows(self) -> Floats:
        is_tied = self.counts.max() > 1
        return np.repeat(self.points, self.counts, axis=0) if is_tied else self.points

    @cached_property
    def _nearest(self) -> int:
        # As in R, the margin keeps 100 × 0.29 from rounding down to 28.
        return int(np.clip(len(self.rows) * self.span + 1e-5, 1, len(self.rows)))

    @cached_property
    def _turning_points(self) -> Floats:
        """Where a window on a line gives up its leftmost row for the next on the right."""
        line = self.rows[:, 0]
        return (line[: -self._nearest] + line[self._nearest :]) / 2


@stored_as("local regression")
@dataclass(frozen=True)
class LocalRegression:
    """One weighted fit. Tied rows are merged into one point of its `support`.

    For each such point, `sums` holds Σv, the mean of y weighted by v, Σv² and Σv²/w,
    where w is a row's prior weight and v is w times its robustness weight.
    """

    neighbourhoods: Neighbourhoods
    degree: int
    support: Floats  # (predictors, points)
    sums: Floats

    @classmethod
    def of_rows(
        cls,
        neighbourhoods: Neighbourhoods,
        degree: int,
        places: Indices,
        y: Floats,
        weights: Floats,
        robustness: Floats,
    ) -> "LocalRegression":
        """The rows are sorted, and `places` has the point of each."""
        used = weights * robustness
        support = np.ascontiguousarray(neighbourhoods.points.T)
        sums = np.array([used, y, used * used, used * robustness])
        if support.shape[1] < len(y):
            sums = _merged(sums, np.flatnonzero(np.diff(places, prepend=-1)))
        return cls(neighbourhoods, degree, support, sums)

    def coarsened(self, share: float) -> "LocalRegression":
        """An approximation in which each of the neighbourhoods' blocks acts as one point."""
        starts = self.neighbourhoods.blocks(share)
        if starts is None:
            return self
        line = self.support[0]
        sums = _merged(self.sums, starts)
        offsets = line - np.repeat(line[starts], np.diff(np.r_[starts, len(line)]))
        centres = line[starts] + np.add.reduceat(self.sums[0] * offsets, starts) / sums[0]
        return LocalRegression(self.neighbourhoods, self.degree, centres[None, :], sums)

    def evaluate(self, queries: Floats) -> Floats:
        """A row for each query, with the columns named at the top of this module."""
        values = np.empty((len(queries), 5))
        n_axes, n_points = self.support.shape
        cost = n_points if n_axes == 1 else int(self.neighbourhoods.counts.sum())
        for batch in batches(len(queries), _DISTANCES_IN_BATCH // cost):
            values[batch] = self._fit_windows(queries[batch])[0]
        return values

    def polynomial(self, query: Floats, points: Floats, dual: bool = False) -> Floats:
        """The polynomial that was fitted around `query`, at other points.

        The `dual` one, times a row's weight and nearness, is the row's share of the fit.
        """
        from ._local_loops import monomials

        _, centres, coefficients = self._fit_windows(query[None, :])
        basis = np.empty((len(self._recipe()), len(points)))
        monomials(np.ascontiguousarray(points.T), 0, len(points), centres[0], self._recipe(), basis)
        return coefficients[0, int(dual)] @ basis

    def nearness(self, query: Floats, points: Floats) -> Floats:
        """The weight that rows at `points` have in the fit around `query`."""
        from ._local_loops import nearness_of

        weights = np.empty(len(points))
        radius = self.neighbourhoods.radii(query[None, :])[0]
        weighting = self.neighbourhoods.weighting_code
        nearness_of(np.ascontiguousarray(points.T), 0, query, radius, weighting, weights)
        return weights

    def _fit_windows(self, queries: Floats) -> tuple[Floats, Floats, Floats]:
        from ._local_loops import fit_windows

        queries, recipe = np.ascontiguousarray(queries), self._recipe()
        points = self.support
        radii = self.neighbourhoods.radii(queries)
        reach = radii * (1 + 1e-6)
        starts = np.searchsorted(points[0], queries[:, 0] - reach, side="left")
        stops = np.searchsorted(points[0], queries[:, 0] + reach, side="right")
        values = np.empty((len(queries), 5))
        centres = np.empty((len(queries), len(points)))
        coefficients = np.empty((len(queries), 2, len(recipe)))
        bounds = np.column_stack([starts, stops])
        windows = queries, radii, self.neighbourhoods.weighting_code, bounds
        fit_windows(points, self.sums, recipe, *windows, values, centres, coefficients)
        return values, centres, coefficients

    def _recipe(self) -> Indices:
        """Each monomial as an earlier one times a coordinate, lowest degree first."""
        axes = range(self.neighbourhoods.points.shape[1])
        recipe = [(0, 0)]
        if self.degree >= 1:
            recipe += [(0, axis) for axis in axes]
        if self.degree == 2:
            recipe += [(1 + first, second) for first in axes for second in axes[first:]]
        return np.array(recipe, dtype=np.intp)


def _merged(sums: Floats, starts: Indices) -> Floats:
    merged = np.add.reduceat(sums, starts, axis=1)
    merged[1] = np.add.reduceat(sums[0] * sums[1], starts) / merged[0]
    return merged

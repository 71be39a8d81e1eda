"""Exact local polynomial regression on the nearest points, weighted by their distance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.progress import batches
from ..runtime.storage import stored_as
from .condensed import CondensedLine
from .weightings import WEIGHTINGS

# The columns of `LocalRegression.evaluate`. With l the hat matrix's row at the query:
FIT = 0  # Σ l y
LEVERAGE = 1  # l for a row of weight 1 at the query itself
SQUARED_NORM = 2  # Σ l²
VARIANCE = 3  # Σ l² / prior weight
DEGENERATE = 4  # 1 where the window's points cannot determine the polynomial

MOST_UNCONDENSED = 2000
_DISTANCES_IN_BATCH = 1_000_000
_DISTANCES_IN_CACHE = 300_000
_CONDENSED_IN_BATCH = 128


def distinct_rows(x: Floats) -> tuple[Floats, Indices, Indices]:
    """The distinct rows; the order that sorts the rows; and, in that order, each one's place."""
    if x.shape[1] > 1:
        order = np.lexsort(x.T[::-1])
    elif (x[1:] >= x[:-1]).all():
        order = np.arange(len(x))
    else:
        order = np.argsort(x[:, 0])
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
        rows, nearest = self.rows, self.n_nearest
        if rows.shape[1] == 1:
            line, at = rows[:, 0], queries[:, 0]
            first = np.searchsorted(self._turning_points, at)
            radii = np.maximum(at - line[first], line[first + nearest - 1] - at)
        else:
            radii = self._radii_in_space(np.ascontiguousarray(queries))
        return radii * np.sqrt(max(self.span, 1))

    def _radii_in_space(self, queries: Floats) -> Floats:
        from ._local_loops import distances_to_each

        found = np.empty(len(queries))
        size = max(_DISTANCES_IN_CACHE // len(self.rows), 1)
        room = np.empty((min(size, len(queries)), len(self.rows)))
        for start in range(0, len(queries), size):
            some = queries[start : start + size]
            squares = room[: len(some)]
            distances_to_each(self._rows_by_axis, some, squares)
            squares.partition(self.n_nearest - 1, axis=1)
            found[start : start + size] = squares[:, self.n_nearest - 1]
        return np.sqrt(found)

    @cached_property
    def _rows_by_axis(self) -> Floats:
        return np.ascontiguousarray(self.rows.T)

    @cached_property
    def rows(self) -> Floats:
        is_tied = self.counts.max() > 1
        return np.repeat(self.points, self.counts, axis=0) if is_tied else self.points

    @cached_property
    def centre(self) -> Floats:
        return np.median(self.points, axis=0)

    @cached_property
    def n_nearest(self) -> int:
        # As in R, the margin keeps 100 × 0.29 from rounding down to 28.
        return int(np.clip(len(self.rows) * self.span + 1e-5, 1, len(self.rows)))

    @cached_property
    def _turning_points(self) -> Floats:
        """Where a window on a line gives up its leftmost row for the next on the right."""
        line = self.rows[:, 0]
        return (line[: -self.n_nearest] + line[self.n_nearest :]) / 2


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

    def with_span(self, span: float) -> "LocalRegression":
        """The same rows in other windows. The two share the work of condensing them."""
        other = replace(self, neighbourhoods=replace(self.neighbourhoods, span=span))
        vars(other)["_condensed"] = self._condensed
        vars(other.neighbourhoods)["rows"] = self.neighbourhoods.rows
        return other

    def evaluate(self, queries: Floats) -> Floats:
        """A row for each query, with the columns named at the top of this module."""
        values = np.empty((len(queries), 5))
        n_axes, n_points = self.support.shape
        if len(queries) and self._condensed is not None:
            for batch in batches(len(queries), _CONDENSED_IN_BATCH):
                radii = self.neighbourhoods.radii(queries[batch])
                points, sums, bounds = self._condensed.windows(queries[batch, 0].copy(), radii)
                origins = np.zeros((len(radii), 1))
                values[batch] = self._fit(points, sums, origins, radii, bounds)[0]
            return values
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

    @cached_property
    def _condensed(self) -> CondensedLine | None:
        n_axes, n_points = self.support.shape
        if n_axes > 1 or n_points <= MOST_UNCONDENSED:
            return None
        return CondensedLine.of(self.support[0], np.ascontiguousarray(self.sums))

    def _fit_windows(self, queries: Floats) -> tuple[Floats, Floats, Floats]:
        queries = np.ascontiguousarray(queries)
        radii = self.neighbourhoods.radii(queries)
        reach = radii * (1 + 1e-6)
        starts = np.searchsorted(self.support[0], queries[:, 0] - reach, side="left")
        stops = np.searchsorted(self.support[0], queries[:, 0] + reach, side="right")
        return self._fit(self.support, self.sums, queries, radii, np.column_stack([starts, stops]))

    def _fit(
        self, points: Floats, sums: Floats, queries: Floats, radii: Floats, bounds: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """The values, centres and coefficients of windows that lie within `bounds` of `points`."""
        from ._local_loops import fit_windows

        recipe = self._recipe()
        values = np.empty((len(queries), 5))
        centres = np.empty((len(queries), len(points)))
        coefficients = np.empty((len(queries), 2, len(recipe)))
        windows = queries, radii, self.neighbourhoods.weighting_code, bounds
        fit_windows(points, sums, recipe, *windows, values, centres, coefficients)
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

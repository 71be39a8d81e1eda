"""The candidate knots of every number, and sums over the rows for all their hinges at once.

A hinge is a straight line between neighbouring knots. So its product with a vector v follows from
two sums for each interval: that of v, and that of v times the distance from the interval's start.
One pass over the rows gives those for all features, and running totals then give all hinges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..runtime.arrays import Floats, Indices

MOST_KNOTS = 256


class Sides(NamedTuple):
    """A figure for max(0, x − knot) and for max(0, knot − x). Shapes start (features, knots)."""

    above: Floats
    below: Floats


class KnotGrid:
    """Each feature's first and last knot are its ends. Those with fewer knots repeat the last."""

    def __init__(self, columns: Sequence[Floats], n_rows: int) -> None:
        each = [_candidate_knots(x) for x in columns]
        n_intervals = max((len(knots) for knots in each), default=1)
        self.knots = np.empty((len(each), n_intervals + 1))
        # An interval includes its start. The last, of no width, holds the rows at the top.
        self._intervals = np.empty((len(each), n_rows), dtype=np.int16)
        self._offsets = np.empty((len(each), n_rows))
        for place, (x, knots) in enumerate(zip(columns, each, strict=True)):
            self.knots[place] = np.pad(knots, (0, n_intervals + 1 - len(knots)), mode="edge")
            self._intervals[place] = np.searchsorted(knots, x, side="right") - 1
            self._offsets[place] = x - knots[self._intervals[place]]
        self._widths = np.diff(self.knots)
        self._shape = len(each), n_intervals
        places = self._intervals.T + n_intervals * np.arange(len(each), dtype=np.int32)
        size = len(each) * n_intervals
        self._in_interval = summing_matrix(places, np.ones(places.shape), size)
        self._from_start = summing_matrix(places, self._offsets.T, size)

    def products(self, vectors: Floats) -> Sides:
        """Of each hinge with each column of `vectors`."""
        shape = *self._shape, vectors.shape[1]
        sums = (self._in_interval @ vectors).reshape(shape)
        rising = (self._from_start @ vectors).reshape(shape)
        widths = self._widths[..., None]
        falling = widths * sums - rising
        below = _first_moments(sums[:, ::-1], falling[:, ::-1], widths[:, ::-1])
        return Sides(_first_moments(sums, rising, widths), below[:, ::-1])

    def squares(self, weights: Floats) -> Sides:
        """Each hinge's weighted sum of squares."""
        sums, rising, squared = np.empty((3, *self._shape))
        for place, offsets in enumerate(self._offsets):
            intervals = self._intervals[place].astype(np.intp)
            sums[place] = np.bincount(intervals, weights, self._shape[1])
            rising[place] = np.bincount(intervals, weights * offsets, self._shape[1])
            squared[place] = np.bincount(intervals, weights * offsets**2, self._shape[1])
        widths = self._widths
        falling = widths * sums - rising
        squared_falling = squared + widths * (falling - rising)
        mirrored = (each[:, ::-1] for each in (sums, falling, squared_falling, widths))
        return Sides(
            _second_moments(sums, rising, squared, widths), _second_moments(*mirrored)[:, ::-1]
        )

    def counts(self, is_counted: Floats) -> Sides:
        """How many of the rows marked 1 lie beyond each knot, where its hinge is not zero."""
        inside = (self._in_interval @ is_counted).reshape(self._shape)
        at_start = np.zeros(self.knots.shape)
        for place, offsets in enumerate(self._offsets):
            rows = np.flatnonzero(offsets == 0)
            intervals = self._intervals[place, rows]
            at_start[place] = np.bincount(intervals, is_counted[rows], self._shape[1] + 1)
        from_knot = _from_the_end(inside)
        is_top = self.knots == self.knots[:, -1:]
        at_top = (at_start * is_top).sum(axis=1, keepdims=True)
        return Sides(from_knot - at_start, from_knot[:, :1] - np.where(is_top, at_top, from_knot))


def summing_matrix(places: Indices, values: Floats, size: int) -> sparse.csc_array:
    """Times a vector v, it adds `values[i, j] * v[i]` to the sum at `places[i, j]`."""
    n_rows, width = places.shape
    starts = np.arange(n_rows + 1, dtype=np.int32) * width
    entries = values.ravel(), places.ravel().astype(np.int32, copy=False), starts
    return sparse.csc_array(entries, shape=(size, n_rows))


def _candidate_knots(x: Floats) -> Floats:
    """All the values or, of many, those at ranks that lie closer together in the tails."""
    ordered = np.sort(x)
    values = ordered[np.r_[True, np.diff(ordered) > 0]]
    if len(values) <= MOST_KNOTS:
        return values
    shares = (1 - np.cos(np.linspace(0, np.pi, MOST_KNOTS))) / 2
    return np.unique(ordered[np.round(shares * (len(x) - 1)).astype(int)])


def _from_the_end(by_interval: Floats) -> Floats:
    """For each knot, the total of the intervals above it."""
    totals = np.zeros((len(by_interval), by_interval.shape[1] + 1, *by_interval.shape[2:]))
    np.cumsum(by_interval[:, ::-1], axis=1, out=totals[:, -2::-1])
    return totals


def _first_moments(sums: Floats, rising: Floats, widths: Floats) -> Floats:
    """Σ v·max(0, x − knot). A knot's move down an interval lifts all beyond by its width."""
    return _from_the_end(rising + widths * _from_the_end(sums)[:, 1:])


def _second_moments(sums: Floats, rising: Floats, squared: Floats, widths: Floats) -> Floats:
    """Σ v·max(0, x − knot)², by the same move: (h + width)² = h² + 2·h·width + width²."""
    beyond = _from_the_end(sums)[:, 1:]
    first = _first_moments(sums, rising, widths)[:, 1:]
    return _from_the_end(squared + widths * (2 * first + widths * beyond))

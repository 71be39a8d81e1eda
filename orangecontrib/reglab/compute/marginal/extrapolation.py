"""Whether an edited row is unlike any in the data."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..data.axis import Axis
from ..runtime.arrays import Floats, Mask
from .values import beyond_the_data

# Two values of a number are near if they are within this share of its range, as in mgcv's plots.
_NEAR = 0.1
_ROWS_AT_ONCE = 1000


class KnownRows:
    """It looks at one and two features at a time, so that a warning can name its cause."""

    def __init__(self, x: Floats, axes: Sequence[Axis], used: Mask) -> None:
        self._x = np.asfortranarray(x)
        self._axes = axes
        self._used = used
        self.low = np.fmin.reduce(x, axis=0)
        self.high = np.fmax.reduce(x, axis=0)
        # Few rows leave wide gaps that mean nothing.
        share = max(_NEAR, 1.5 / np.sqrt(len(x)))
        has_levels = np.array([bool(axis.levels) for axis in axes])
        self._reach = np.where(has_levels, 0, share * (self.high - self.low))

    def warnings(self, row: Floats, edited: Iterable[int]) -> list[str]:
        """For values outside the data, and for an edited one that no row has beside another."""
        is_outside = self._used & ((row < self.low) | (row > self.high))
        found = [
            beyond_the_data(self._axes[j], row[j], (self.low[j], self.high[j]))
            for j in np.flatnonzero(is_outside)
            if not self._axes[j].levels
        ]
        is_open = self._used & np.isfinite(row) & ~is_outside
        for feature in edited:
            if is_open[feature] and (cause := self._unlike(row, feature, is_open)):
                return [*found, f"This row is unlike any in the data: none is near {cause}."]
        return found

    def _unlike(self, row: Floats, feature: int, is_open: Mask) -> str:
        near = np.flatnonzero(np.abs(self._x[:, feature] - row[feature]) <= self._reach[feature])
        if not len(near):
            return self._named(row, feature)
        unmatched = np.flatnonzero(is_open)
        for start in range(0, len(near), _ROWS_AT_ONCE):
            others = self._x[np.ix_(near[start : start + _ROWS_AT_ONCE], unmatched)]
            is_matched = (np.abs(others - row[unmatched]) <= self._reach[unmatched]).any(axis=0)
            unmatched = unmatched[~is_matched]
            if not len(unmatched):
                return ""
        return f"{self._named(row, feature)} together with {self._named(row, unmatched[0])}"

    def _named(self, row: Floats, feature: int) -> str:
        axis = self._axes[feature]
        return f"{axis.title} = {axis.text(row[feature])}"

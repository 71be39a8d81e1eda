"""Counting the rows in many balls, for up to four predictors."""

import math
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.progress import batches

_ROWS_IN_BOX = 256
_MOST_AXES = 4
_QUERIES_IN_BATCH = 256


@dataclass(frozen=True)
class Boxes:
    """Lots of rows that lie together, and the lowest and highest corner of each."""

    rows: Floats  # (boxes, axes, rows in a box)
    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Boxes":
        rows = with_four_axes(np.vstack(_lots(rows)))
        spare = np.full((-len(rows) % _ROWS_IN_BOX, _MOST_AXES), np.nan)
        boxes = np.vstack([rows, spare]).reshape(-1, _ROWS_IN_BOX, _MOST_AXES)
        by_axis = np.ascontiguousarray(boxes.transpose(0, 2, 1))
        return cls(by_axis, np.nanmin(boxes, axis=1), np.nanmax(boxes, axis=1))

    def count_within(self, points: Floats, radii: Floats) -> Indices:
        from ._counting_loops import count_within

        queries = with_four_axes(points)
        counts = np.empty(len(points), dtype=np.intp)
        for batch in batches(len(points), _QUERIES_IN_BATCH):
            balls = np.ascontiguousarray(queries[batch].T), radii[batch]
            count_within(self.rows, self.lows, self.highs, *balls, counts[batch])
        return counts


def _lots(rows: Floats) -> list[Floats]:
    """Halve the rows across their widest axis, again and again. Only the last lot is not full."""
    n_lots = math.ceil(len(rows) / _ROWS_IN_BOX)
    if n_lots <= 1:
        return [rows]
    n_lower = n_lots // 2 * _ROWS_IN_BOX
    widest = np.argmax([np.ptp(column) for column in rows.T])
    ordered = rows[np.argpartition(rows[:, widest], n_lower)]
    return _lots(ordered[:n_lower]) + _lots(ordered[n_lower:])


def with_four_axes(points: Floats) -> Floats:
    """Zeros fill the spare ones, so that one loop serves any number of predictors."""
    return np.ascontiguousarray(np.pad(points, ((0, 0), (0, _MOST_AXES - points.shape[1]))))

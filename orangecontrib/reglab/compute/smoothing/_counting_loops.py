"""The inner loop of `counting`."""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled


@compiled
def count_within(
    rows: Floats, lows: Floats, highs: Floats, queries: Floats, radii: Floats, out: Indices
) -> None:
    """`rows` is (boxes, 4, rows in a box), with NaN in the spare places; `queries` is (4, balls).

    Only the boxes that a ball's surface cuts are opened. Each box meets all the balls in turn,
    so that it stays in the processor's cache.
    """
    n_boxes, _, size = rows.shape
    nearest, farthest = np.empty(len(radii)), np.empty(len(radii))
    out[:] = 0
    for box in range(n_boxes):
        nearest[:] = 0.0
        farthest[:] = 0.0
        for axis in range(4):
            low, high, along = lows[box, axis], highs[box, axis], queries[axis]
            for q in range(len(radii)):
                below, above = low - along[q], along[q] - high
                nearest[q] += max(below, above, 0.0) ** 2
                farthest[q] += min(below, above) ** 2

        first, second, third, fourth = rows[box, 0], rows[box, 1], rows[box, 2], rows[box, 3]
        is_full = box < n_boxes - 1
        for q in range(len(radii)):
            limit = radii[q] ** 2
            if farthest[q] <= limit and is_full:
                out[q] += size
            elif nearest[q] <= limit:
                a, b, c, d = queries[0, q], queries[1, q], queries[2, q], queries[3, q]
                count = 0
                for i in range(size):
                    square = (first[i] - a) ** 2 + (second[i] - b) ** 2
                    square += (third[i] - c) ** 2 + (fourth[i] - d) ** 2
                    count += square <= limit
                out[q] += count

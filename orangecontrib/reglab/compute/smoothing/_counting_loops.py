"""The inner loop of `counting`."""

import numpy as np

from ..arrays import Floats, Indices
from ..jit import compiled


@compiled
def count_within(
    rows: Floats, lows: Floats, highs: Floats, queries: Floats, radii: Floats, out: Indices
) -> None:
    """`rows` is (boxes, 4, rows in a box), with NaN in the spare places of the last box.

    Only the boxes that a ball's surface cuts are opened.
    """
    n_boxes, _, size = rows.shape
    for q in range(len(queries)):
        a, b, c, d = queries[q, 0], queries[q, 1], queries[q, 2], queries[q, 3]
        limit, count = radii[q] ** 2, 0
        for box in range(n_boxes):
            nearest = farthest = 0.0
            for axis in range(4):
                below = lows[box, axis] - queries[q, axis]
                above = queries[q, axis] - highs[box, axis]
                nearest += max(below, above, 0.0) ** 2
                farthest += min(below, above) ** 2
            if farthest <= limit and box < n_boxes - 1:
                count += size
            elif nearest <= limit:
                for i in range(np.uint64(size)):
                    square = (rows[box, 0, i] - a) ** 2 + (rows[box, 1, i] - b) ** 2
                    square += (rows[box, 2, i] - c) ** 2 + (rows[box, 3, i] - d) ** 2
                    count += square <= limit
        out[q] = count

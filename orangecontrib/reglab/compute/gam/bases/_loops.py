"""The loop that evaluates B-splines."""

import numpy as np

from ...arrays import Floats
from ...jit import compiled


@compiled
def spline_rows(
    position: Floats, breaks: Floats, pieces: Floats, places: np.ndarray, values: Floats
) -> None:
    """See `SplineBasis`. Here `places` and `values` have the rows last."""
    width = pieces.shape[1]
    for i in range(len(position)):
        # A bisection with no branch to mispredict.
        piece, remaining = 0, len(breaks) + 1
        while remaining > 1:
            half = remaining >> 1
            piece += half * (position[i] >= breaks[piece + half - 1])
            remaining -= half
        left = max(piece - 1, 0)
        distance = position[i] - breaks[left]
        first = min(left, len(breaks) - 2)
        for spline in range(width):
            value = 0.0
            for power in range(width - 1, -1, -1):
                value = value * distance + pieces[piece, spline, power]
            places[spline, i] = first + spline
            values[spline, i] = value

"""The loops that evaluate bases.

They write into a model's rows, of shape (rows, values), from the column `start` on.
"""

import numpy as np

from ...arrays import Floats
from ...jit import compiled


@compiled
def find_pieces(position: Floats, breaks: Floats, found: np.ndarray) -> None:
    """Add to the zeros in `found` how many breaks lie at or below each position.

    All rows take each step of the bisection together, so none waits for its own last step.
    """
    remaining = len(breaks) + 1
    while remaining > 1:
        half = remaining >> 1
        middles = breaks[half - 1 :]
        for i in range(len(position)):
            found[i] += half * (position[i] >= middles[found[i]])
        remaining -= half


@compiled
def spline_rows(
    position: Floats,
    found: np.ndarray,
    breaks: Floats,
    pieces: Floats,
    first_place: int,
    start: int,
    places: np.ndarray,
    values: Floats,
) -> None:
    """See `SplineBasis`."""
    width = pieces.shape[1]
    for i in range(len(position)):
        piece = found[i]
        left = max(int(piece), 1) - 1
        d = position[i] - breaks[np.uint64(left)]
        first = first_place + min(left, len(breaks) - 2)
        if width == 4:  # With a fixed count, the compiler unrolls the loop.
            for spline in range(4):
                column = np.uint64(start + spline)
                value = pieces[piece, spline, 3] * d + pieces[piece, spline, 2]
                value = value * d + pieces[piece, spline, 1]
                values[i, column] = value * d + pieces[piece, spline, 0]
                places[i, column] = first + spline
            continue
        for spline in range(width):
            value = 0.0
            for power in range(width - 1, -1, -1):
                value = value * d + pieces[piece, spline, power]
            values[i, start + spline] = value
            places[i, start + spline] = first + spline


@compiled
def cubic_rows(u: Floats, found: np.ndarray, pieces: Floats, start: int, values: Floats) -> None:
    """Cubics in u, and then 1 and u. `pieces` is [piece, function, power from the third down]."""
    count = pieces.shape[1]
    for i in range(len(u)):
        piece, at = found[i], u[i]
        for j in range(count):
            value = pieces[piece, j, 0] * at + pieces[piece, j, 1]
            value = value * at + pieces[piece, j, 2]
            values[i, np.uint64(start + j)] = value * at + pieces[piece, j, 3]
        values[i, start + count] = 1.0
        values[i, start + count + 1] = at

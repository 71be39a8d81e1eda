"""The loops that evaluate bases.

Those that make rows write into a model's rows, of shape (rows, values), from the column `start` on.
"""

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.jit import compiled

_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))
_LOG_2 = float(np.log(2))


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


@compiled
def cubic_kernel_times(knots: Floats, delta: Floats, out: Floats) -> None:
    """out[i] = Σ δⱼ |knotᵢ − knotⱼ|³ for sorted knots, from running sums of δ · knotᵖ."""
    n = len(knots)
    out[:] = 0.0
    for sign in (1.0, -1.0):  # the knots on the left, and then those on the right
        total = first = second = third = 0.0
        for step in range(n):
            i = step if sign > 0 else n - 1 - step
            u = knots[i]
            out[i] += sign * (((total * u - 3 * first) * u + 3 * second) * u - third)
            total += delta[i]
            first += delta[i] * u
            second += delta[i] * u * u
            third += delta[i] * u * u * u


@compiled
def fill_plate_kernel(points: Floats, knots: Floats, out: Floats) -> None:
    """out[i, j] = r² log r², for the distance r from point i to knot j. `knots` is (2, knots).

    A call to the library's logarithm would stop the compiler from using SIMD. So split r² into
    2ᵉm by its bits, with m between √½ and √2. Then log r² = e log 2 + 2 atanh s, where
    s = (m − 1)/(m + 1). As |s| < 0.172, ten terms of s + s³/3 + s⁵/5 + … give every digit.
    """
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        for j in range(knots.shape[1]):
            squared = (x - knots[0, j]) ** 2 + (y - knots[1, j]) ** 2
            bits = np.float64(squared).view(np.int64)
            exponent = np.int32((bits - _BITS_OF_ROOT_HALF) >> 32) >> 20
            m = np.int64(bits - (np.int64(exponent) << 52)).view(np.float64)
            s = (m - 1) / (m + 1)
            t = s * s
            series = 1 / 13 + t * (1 / 15 + t * (1 / 17 + t * (1 / 19)))
            series = 1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * (1 / 11 + t * series))))
            logarithm = np.int32(exponent) * _LOG_2 + 2 * s * (1 + t * series)
            out[i, j] = squared * logarithm


@compiled
def add_powers(position: Floats, found: np.ndarray, origins: Floats, sums: Floats) -> None:
    """Add to `sums[piece, power]` each position's distance from its origin, to that power."""
    for i in range(len(position)):
        piece = found[i]
        distance, term = position[i] - origins[piece], 1.0
        for power in range(sums.shape[1]):
            sums[piece, power] += term
            term *= distance

"""The checks' loops over rows."""

import numpy as np
from numpy.typing import NDArray

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled


@compiled
def bin_linearly(x: Floats, y: Floats, frame: Floats, out: Floats, along_x: Floats) -> None:
    """Share each row among its four nearest grid points, and among its two nearest along x.

    `frame` holds the first point and the step of each axis. A row whose y is off the grid
    counts along x alone, and one with a NaN not at all.
    """
    across, up = out.shape
    for i in range(len(x)):
        u = (x[i] - frame[0]) / frame[1]
        v = (y[i] - frame[2]) / frame[3]
        if not (0 <= u < across - 1 and v == v):
            continue
        column = int(u)
        right = u - column
        along_x[column] += 1 - right
        along_x[column + 1] += right
        if 0 <= v < up - 1:
            row = int(v)
            above = v - row
            out[column, row] += (1 - right) * (1 - above)
            out[column, row + 1] += (1 - right) * above
            out[column + 1, row] += right * (1 - above)
            out[column + 1, row + 1] += right * above


@compiled
def add_powers(bins: Indices, values: Floats, centres: Floats, out: Floats) -> None:
    """out[bin, k] += (value − the bin's centre) ** (k + 1), for the rows whose bin is not −1."""
    for i in range(len(bins)):
        place = bins[i]
        if place >= 0:
            deviation = values[i] - centres[place]
            square = deviation * deviation
            out[place, 0] += deviation
            out[place, 1] += square
            out[place, 2] += square * deviation
            out[place, 3] += square * square


@compiled
def find_buckets(
    values: Floats, low: float, high: float, by_cell: NDArray[np.uint16], n_buckets: int
) -> tuple[NDArray[np.uint16], Indices]:
    """Each value's bucket, by its cell among even ones from low to high; and the buckets' sizes."""
    buckets = np.empty(len(values), np.uint16)
    counts = np.zeros(n_buckets, np.intp)
    last = len(by_cell) - 1.0
    scale = len(by_cell) / (high - low)
    for i in range(len(values)):
        cell = (values[i] - low) * scale
        # A NaN goes last.
        buckets[i] = by_cell[np.uint32(max(cell, 0.0) if cell < last else last)]
        counts[buckets[i]] += 1
    return buckets, counts


@compiled
def deal(values: Floats, buckets: NDArray[np.uint16], places: Indices, out: Floats) -> None:
    for i in range(len(values)):
        out[np.uint64(places[buckets[i]])] = values[i]
        places[buckets[i]] += 1

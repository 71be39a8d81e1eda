"""The inner loops of splines through scattered points. Points have the shape (axes, points)."""

import numpy as np

from ..arrays import Floats, Indices
from ..jit import compiled
from ._local_loops import squared_distances


@compiled
def add_kernel_sums(
    nodes: Floats, coefficients: Floats, queries: Floats, reach: float, out: Floats, near: Indices
) -> None:
    """Add Σ c‖query − node‖⁵ to `out`, for four rows of c, and count the nodes within `reach`."""
    squares = np.empty(nodes.shape[1])
    for q in range(len(queries)):
        squared_distances(nodes, 0, queries[q], squares)
        first = second = third = fourth = 0.0
        count = 0
        for i in range(len(squares)):
            power = squares[i] * squares[i] * np.sqrt(squares[i])
            first += power * coefficients[0, i]
            second += power * coefficients[1, i]
            third += power * coefficients[2, i]
            fourth += power * coefficients[3, i]
            count += squares[i] <= reach * reach
        out[q, 0] += first
        out[q, 1] += second
        out[q, 2] += third
        out[q, 3] += fourth
        near[q] = count


@compiled
def fill_kernel(nodes: Floats, queries: Floats, out: Floats) -> None:
    """‖query − node‖⁵ goes in the upper left corner of `out`."""
    for q in range(len(queries)):
        row = out[q, : nodes.shape[1]]
        squared_distances(nodes, 0, queries[q], row)
        for i in range(len(row)):
            row[i] *= row[i] * np.sqrt(row[i])

"""The inner loops of splines through scattered points. Points have the shape (axes, points)."""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled
from ._local_loops import squared_distances

# So many nodes and their coefficients fit the processor's first cache.
_BLOCK = 384


@compiled
def add_kernel_sums(
    nodes: Floats, coefficients: Floats, queries: Floats, reach: float, out: Floats, near: Indices
) -> None:
    """Add Σ c‖query − node‖⁵ to `out`, and the number of nodes within `reach` to `near`.

    There are four axes and four rows of c. The rest is then done while a square root is taken.
    """
    for start in range(0, nodes.shape[1], _BLOCK):
        own = slice(start, start + _BLOCK)
        x, y, z, w = nodes[0, own], nodes[1, own], nodes[2, own], nodes[3, own]
        c0, c1 = coefficients[0, own], coefficients[1, own]
        c2, c3 = coefficients[2, own], coefficients[3, own]
        for q in range(len(queries)):
            a, b, c, d = queries[q, 0], queries[q, 1], queries[q, 2], queries[q, 3]
            first = second = third = fourth = 0.0
            count = 0
            for i in range(len(x)):
                square = (x[i] - a) ** 2 + (y[i] - b) ** 2 + (z[i] - c) ** 2 + (w[i] - d) ** 2
                power = square * square * np.sqrt(square)
                first += power * c0[i]
                second += power * c1[i]
                third += power * c2[i]
                fourth += power * c3[i]
                count += square <= reach * reach
            out[q, 0] += first
            out[q, 1] += second
            out[q, 2] += third
            out[q, 3] += fourth
            near[q] += count


@compiled
def fill_kernel(nodes: Floats, queries: Floats, out: Floats) -> None:
    """‖query − node‖⁵ goes in the upper left corner of `out`."""
    for q in range(len(queries)):
        row = out[q, : nodes.shape[1]]
        squared_distances(nodes, 0, queries[q], row)
        for i in range(len(row)):
            row[i] *= row[i] * np.sqrt(row[i])

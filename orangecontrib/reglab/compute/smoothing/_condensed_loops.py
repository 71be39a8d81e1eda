"""The inner loops of `condensed`: condensing runs of points, and covering windows with them.

Run r has the halves 2r and 2r + 1, and run 1 is the whole line.
"""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled

_N_SUMS = 4
# Rounding must not bring a run over the window's edge.
_INSIDE = 1 - 1e-6


@compiled
def condense(
    line: Floats,
    sums: Floats,
    runs: Indices,
    order: Indices,
    nodes: Floats,
    to_nodes: Floats,
    out: Floats,
) -> None:
    """Share out each run's sums among its nodes. `to_nodes` does that for Chebyshev moments.

    It does the runs in `order`, which must come after their halves.
    """
    n_nodes = len(nodes)
    most = max(2 * n_nodes, 2 * len(line) // len(runs) + 1)
    places = np.empty(most)
    masses = np.empty((_N_SUMS, most))
    polynomials = np.ones((n_nodes, most))
    for run in order:
        start, stop = runs[run, 0], runs[run, 1]
        low, width = line[start], line[stop - 1] - line[start]
        if 2 * run >= len(runs):
            size = stop - start
            for i in range(size):
                places[i] = line[start + i] - low
                masses[0, i] = sums[0, start + i]
                masses[1, i] = sums[0, start + i] * sums[1, start + i]
            for kind in range(2, len(sums)):
                for i in range(size):
                    masses[kind, i] = sums[kind, start + i]
        else:
            size = 2 * n_nodes
            for i in range(size):
                half, node = 2 * run + i // n_nodes, i % n_nodes
                first, last = line[runs[half, 0]], line[runs[half, 1] - 1]
                places[i] = (first - low) + nodes[node] * (last - first)
                for kind in range(len(sums)):
                    masses[kind, i] = out[half, kind, node]
        for i in range(size):
            polynomials[1, i] = 2 * places[i] / width - 1
        for k in range(2, n_nodes):
            for i in range(size):
                doubled = 2 * polynomials[1, i] * polynomials[k - 1, i]
                polynomials[k, i] = doubled - polynomials[k - 2, i]
        for kind in range(len(sums)):
            for k in range(n_nodes):
                moment = 0.0
                for i in range(size):
                    moment += masses[kind, i] * polynomials[k, i]
                for node in range(n_nodes):
                    out[run, kind, node] += moment * to_nodes[k, node]


@compiled
def cover(
    line: Floats,
    sums: Floats,
    runs: Indices,
    nodes: Floats,
    node_sums: Floats,
    least_radii: Floats,
    queries: Floats,
    radii: Floats,
    bounds: Indices,
    out_places: Floats,
    out_sums: Floats,
) -> None:
    """Write each window's nodes and leftover points, measured from its query, and their `bounds`.

    With no room in the outputs, it only finds the bounds.
    """
    writes = len(out_places) > 0
    waiting = np.empty(64, dtype=np.intp)
    used = 0
    for q in range(len(queries)):
        query, radius = queries[q], radii[q]
        bounds[q, 0] = used
        waiting[0], n_waiting = 1, 1
        while n_waiting:
            n_waiting -= 1
            run = waiting[n_waiting]
            start, stop = runs[run, 0], runs[run, 1]
            low, high = line[start] - query, line[stop - 1] - query
            if max(low, -high) * _INSIDE > radius:
                continue
            # A weight function has corners at the query and at the edges.
            is_smooth = (low >= 0 or high <= 0) and max(high, -low) < radius * _INSIDE
            if is_smooth and radius >= least_radii[run]:
                if writes:
                    for i in range(np.uint64(len(nodes))):
                        place = np.uint64(used) + i
                        out_places[place] = low + nodes[i] * (high - low)
                        for kind in range(_N_SUMS):
                            out_sums[kind, place] = node_sums[run, kind, i]
                used += len(nodes)
            elif 2 * run < len(runs):
                waiting[n_waiting], waiting[n_waiting + 1] = 2 * run + 1, 2 * run
                n_waiting += 2
            else:
                if writes:
                    for i in range(np.uint64(stop - start)):
                        place, point = np.uint64(used) + i, np.uint64(start) + i
                        out_places[place] = line[point] - query
                        for kind in range(_N_SUMS):
                            out_sums[kind, place] = sums[kind, point]
                used += stop - start
        bounds[q, 1] = used

"""The inner loops of the running smoothers.

A window's moments are merged from a binary tree of runs of rows. Differences of running
sums would be simpler, but lose all their digits for a narrow window among a million rows.
"""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled


@compiled
def _merge(into: Floats, other: Floats) -> None:
    """Moments are the weight, the means of x and y, and the centred sums of x² and xy."""
    if other[0] > 0:
        share = other[0] / (into[0] + other[0])
        dx, dy = other[1] - into[1], other[2] - into[2]
        into[3] += other[3] + dx * dx * into[0] * share
        into[4] += other[4] + dx * dy * into[0] * share
        into[0] += other[0]
        into[1] += dx * share
        into[2] += dy * share


@compiled
def grow_tree(tree: Floats) -> None:
    """Fill the first half from the leaves in the second; node i has the children 2i and 2i + 1."""
    for node in range(len(tree) // 2 - 1, 0, -1):
        _merge(tree[node], tree[2 * node])
        _merge(tree[node], tree[2 * node + 1])


@compiled
def window_moments(tree: Floats, runs: Indices, out: Floats) -> None:
    for q in range(len(runs)):
        for run in range(2):
            start = runs[q, 2 * run] + len(tree) // 2
            stop = runs[q, 2 * run + 1] + len(tree) // 2
            while start < stop:
                if start % 2:
                    _merge(out[q], tree[start])
                    start += 1
                if stop % 2:
                    stop -= 1
                    _merge(out[q], tree[stop])
                start, stop = start // 2, stop // 2


@compiled
def find_windows(
    x: Floats, order: Indices, k: int, slack: float, queries: Floats, runs: Indices
) -> None:
    """The k nearest of the sorted `x`, as two runs of places: start, stop, start, stop.

    Of the rows at the window's edge, on either side, those that come first in the data are in.
    """
    turning_points = (x[: len(x) - k] + x[k:]) / 2
    for q in range(len(queries)):
        at = queries[q]
        first = np.searchsorted(turning_points, at)
        radius = max(at - x[first], x[first + k - 1] - at)
        left = np.searchsorted(x, at - radius - slack)
        inner = np.searchsorted(x, at - radius + slack, side="right")
        right = max(np.searchsorted(x, at + radius - slack), inner)
        end = max(np.searchsorted(x, at + radius + slack, side="right"), right)
        wanted = k - (right - inner)
        low = max(wanted - (end - right), 0)
        high = min(wanted, inner - left)
        while low < high:
            taken = (low + high) // 2
            if order[left + taken] < order[right + wanted - taken - 1]:
                low = taken + 1
            else:
                high = taken
        runs[q, 0], runs[q, 1] = left, left + low
        runs[q, 2], runs[q, 3] = inner, right + wanted - low

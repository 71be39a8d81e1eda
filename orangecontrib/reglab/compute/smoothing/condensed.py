"""Many points on a line, condensed so that a local fit costs the logarithm of their number.

All that a local fit needs of a run of points is sums of smooth functions: a weight times a
polynomial. A function on a short run is its interpolant through a few Chebyshev nodes, so those
nodes, suitably weighted, give the same sums to within rounding. The runs are halves of halves, and
a few dozen of them cover any window.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..runtime.arrays import Floats, Indices
from ..runtime.threads import in_threads

_SHORTEST_RUN = 64
_FEWEST_FOR_THREADS = 100_000
_NODES = (chebyshev.chebpts1(16) + 1) / 2
_MOMENTS_TO_NODES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1))
# A run serves only windows whose radius is this many times its width.
_WIDTHS_IN_RADIUS = 4
# Where a run's weight is bunched within this share of its width, rounding would blur its shape.
_LEAST_SPREAD = 0.02


@dataclass(frozen=True)
class CondensedLine:
    """Sorted distinct points with the `sums` of a `LocalRegression`, and the same for each run."""

    line: Floats
    sums: Floats
    runs: Indices  # (runs, 2): starts and stops
    node_sums: Floats  # (runs, 4, nodes)
    least_radii: Floats

    @classmethod
    def of(cls, line: Floats, sums: Floats) -> "CondensedLine":
        runs = _halves_of_halves(len(line))
        node_sums = _node_sums(line, sums, runs)
        weights = node_sums[:, 0]
        # A node's weight can have either sign. It must not be zero, since its y is a mean.
        weights[weights == 0] = 1e-100
        node_sums[:, 1] /= weights

        total, first, second = (weights @ np.vander(_NODES, 3, increasing=True)).T
        is_spread = second / total - (first / total) ** 2 > _LEAST_SPREAD**2
        widths = line[runs[:, 1] - 1] - line[runs[:, 0]]
        least_radii = np.where(is_spread, _WIDTHS_IN_RADIUS * widths, np.inf)
        return cls(line, sums, runs, node_sums, least_radii)

    def windows(self, queries: Floats, radii: Floats) -> tuple[Floats, Floats, Indices]:
        """Points that stand in for each window's, measured from its query; sums; and bounds."""
        from ._condensed_loops import cover

        bounds = np.empty((len(queries), 2), dtype=np.intp)
        tree = self.line, self.sums, self.runs, _NODES, self.node_sums, self.least_radii
        cover(*tree, queries, radii, bounds, np.empty(0), np.empty((len(self.sums), 0)))
        places = np.empty(bounds[-1, 1])
        sums = np.empty((len(self.sums), len(places)))
        cover(*tree, queries, radii, bounds, places, sums)
        return places[None, :], sums, bounds


def _node_sums(line: Floats, sums: Floats, runs: Indices) -> Floats:
    from ._condensed_loops import condense

    node_sums = np.zeros((len(runs), len(sums), len(_NODES)))
    # With no weights, the sums of their squares are those of the weights.
    is_plain = np.array_equal(sums[0], sums[2]) and np.array_equal(sums[0], sums[3])
    needed = sums[:2] if is_plain else sums

    def fill(order: Indices) -> None:
        condense(line, needed, runs, order, _NODES, _MOMENTS_TO_NODES, node_sums)

    def within(half: int) -> Indices:
        depths = range(len(runs).bit_length() - 3, -1, -1)
        return np.concatenate([np.arange(half << depth, (half + 1) << depth) for depth in depths])

    if len(line) < _FEWEST_FOR_THREADS:
        fill(np.arange(len(runs) - 1, 0, -1))
    else:
        in_threads(fill, [within(2), within(3)])
        fill(np.array([1]))
    if is_plain:
        node_sums[:, 2:] = node_sums[:, :1]
    return node_sums


def _halves_of_halves(n_points: int) -> Indices:
    """Run r has the halves 2r and 2r + 1, so run 0 is unused."""
    runs = [np.array([[0, n_points]])]
    for level in range((n_points // _SHORTEST_RUN).bit_length()):
        edges = np.arange(2**level + 1) * n_points // 2**level
        runs.append(np.column_stack([edges[:-1], edges[1:]]))
    return np.vstack(runs)

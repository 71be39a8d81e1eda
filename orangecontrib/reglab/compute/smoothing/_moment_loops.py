"""The inner loop of `moments`."""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled
from ._local_loops import monomials, squared_distances, weigh

# The nearness of so many points to all the queries stays in the processor's second cache.
_BLOCK = 256


@compiled
def add_moments(
    points: Floats,
    sums: Floats,
    start: int,
    stop: int,
    origin: Floats,
    recipe: Indices,
    queries: Floats,
    radii: Floats,
    weighting: int,
    linear: Floats,
    squared: Floats,
) -> None:
    """Add the points from `start` to `stop` to each query's row of `linear` and of `squared`."""
    n_monomials = len(recipe)
    for first in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - first)
        basis = np.empty((n_monomials, size))
        monomials(points, first, size, origin, recipe, basis)
        weighted = np.empty((linear.shape[1], size))
        _scale(basis, sums[0, first:], weighted[:n_monomials])
        _scale(weighted, sums[1, first:], weighted[n_monomials:])
        for_squares = np.empty((squared.shape[1], size))
        _scale(basis, sums[2, first:], for_squares[:n_monomials])
        if len(for_squares) > n_monomials:  # Only rows with prior weights need these.
            _scale(basis, sums[3, first:], for_squares[n_monomials:])

        nearness = np.empty((len(queries), size))
        for q in range(len(queries)):
            squared_distances(points, first, queries[q], nearness[q])
            weigh(radii[q], weighting, nearness[q])
        _add_product(nearness, weighted, linear)
        for row in nearness:
            for i in range(size):
                row[i] *= row[i]
        _add_product(nearness, for_squares, squared)


@compiled
def _scale(rows: Floats, factors: Floats, out: Floats) -> None:
    """As many of the rows as `out` has, each times the factors."""
    for row in range(len(out)):
        for i in range(out.shape[1]):
            out[row, i] = rows[row, i] * factors[i]


@compiled
def _add_product(left: Floats, right: Floats, out: Floats) -> None:
    product = np.dot(left, right.T)
    for row in range(len(out)):
        for column in range(out.shape[1]):
            out[row, column] += product[row, column]

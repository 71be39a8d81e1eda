"""The inner loops of local regression: a weighted polynomial fit in each of many windows."""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled

# Points are handled in blocks that fit the processor's first cache.
_BLOCK = 256
# A monomial is dropped when earlier ones explain all but this share of it.
_COLLINEAR = 1e-10
# Rounding must not decide whether a point at the window's very edge is inside.
_EDGE = 1e-9
# The places of the weight functions in `WEIGHTINGS`.
_TRICUBE, _BISQUARE, _EPANECHNIKOV, _TRIANGULAR, _GAUSSIAN, _UNIFORM = range(6)


@compiled
def squared_distances(points: Floats, start: int, query: Floats, out: Floats) -> None:
    """Of `points[:, start:start + len(out)]`."""
    if len(query) >= 3:  # One pass for three axes takes half as long as one for each.
        x, y, z = points[0, start:], points[1, start:], points[2, start:]
        a, b, c = query[0], query[1], query[2]
        for i in range(len(out)):
            out[i] = (x[i] - a) ** 2 + (y[i] - b) ** 2 + (z[i] - c) ** 2
        n_done = 3
    else:
        out[:] = 0.0
        n_done = 0
    for axis in range(n_done, len(query)):
        along, centre = points[axis, start:], query[axis]
        for i in range(len(out)):
            out[i] += (along[i] - centre) ** 2


@compiled
def distances_to_each(points: Floats, queries: Floats, out: Floats) -> None:
    """Their squares, with a row for each query."""
    for q in range(len(queries)):
        squared_distances(points, 0, queries[q], out[q])


@compiled
def nearness_of(
    points: Floats, start: int, query: Floats, radius: float, weighting: int, out: Floats
) -> bool:
    """Weigh `points[:, start:start + len(out)]`. False if ties leave none inside the window.

    The points on its edge then get equal weights.
    """
    squared_distances(points, start, query, out)
    inner = (radius * (1 - _EDGE)) ** 2
    outer = (radius * (1 + _EDGE)) ** 2
    inside = 0
    for i in range(len(out)):
        inside += out[i] < inner
    if inside == 0:
        for i in range(len(out)):
            out[i] = out[i] <= outer
        return False
    weigh(radius, weighting, out)
    return True


@compiled
def weigh(radius: float, weighting: int, out: Floats) -> None:
    """Turn squared distances into weights."""
    inner = (radius * (1 - _EDGE)) ** 2
    outer = (radius * (1 + _EDGE)) ** 2
    if weighting == _TRICUBE:  # The usual one, in a loop with no branches.
        inverse_cube = radius**-3
        for i in range(len(out)):
            left = 1.0 - out[i] * np.sqrt(out[i]) * inverse_cube
            out[i] = left * left * left if out[i] < inner else 0.0
        return
    inverse_square = radius**-2
    # The last two do not fall to zero, so the points on the edge count.
    edge = outer if weighting >= _GAUSSIAN else inner
    for i in range(len(out)):
        out[i] = _weight(out[i] * inverse_square, weighting) if out[i] < edge else 0.0


@compiled
def _weight(squared: float, weighting: int) -> float:
    """Of a squared distance, in radii."""
    if weighting == _BISQUARE:
        return (1.0 - squared) ** 2
    if weighting == _EPANECHNIKOV:
        return 1.0 - squared
    if weighting == _TRIANGULAR:
        return 1.0 - np.sqrt(squared)
    if weighting == _GAUSSIAN:
        return np.exp(-3.125 * squared)
    return 1.0


@compiled
def _dot(first: Floats, second: Floats, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@compiled
def _multiply(first: Floats, second: Floats, length: int, out: Floats) -> None:
    for i in range(length):
        out[i] = first[i] * second[i]


@compiled
def monomials(
    points: Floats, start: int, length: int, centre: Floats, recipe: Indices, out: Floats
) -> None:
    """Row t of `out` is its row `recipe[t, 0]` times the centred coordinate `recipe[t, 1]`."""
    out[0, :length] = 1.0
    for term in range(1, len(recipe)):
        parent, axis = out[recipe[term, 0]], recipe[term, 1]
        along = points[axis, start:]
        middle = centre[axis]
        row = out[term]
        for i in range(length):
            row[i] = parent[i] * (along[i] - middle)


@compiled
def _cholesky(gram: Floats) -> bool:
    """Cholesky in place, with zero columns for collinear monomials. False if there are any."""
    full_rank = True
    for j in range(len(gram)):
        pivot = gram[j, j] - _dot(gram[j], gram[j], j)
        keep = pivot > _COLLINEAR * gram[j, j]
        full_rank &= keep
        gram[j, j] = np.sqrt(pivot) if keep else 0.0
        for i in range(j + 1, len(gram)):
            gram[i, j] = (gram[i, j] - _dot(gram[i], gram[j], j)) / gram[j, j] if keep else 0.0
    return full_rank


@compiled
def _solve(lower: Floats, vector: Floats) -> None:
    size = len(vector)
    for j in range(size):
        rest = vector[j] - _dot(lower[j], vector, j)
        vector[j] = rest / lower[j, j] if lower[j, j] > 0 else 0.0
    for j in range(size - 1, -1, -1):
        rest = vector[j]
        for i in range(j + 1, size):
            rest -= lower[i, j] * vector[i]
        vector[j] = rest / lower[j, j] if lower[j, j] > 0 else 0.0


@compiled
def fit_windows(
    points: Floats,
    sums: Floats,
    recipe: Indices,
    queries: Floats,
    radii: Floats,
    weighting: int,
    bounds: Indices,
    values: Floats,
    centres: Floats,
    coefficients: Floats,
) -> None:
    """Fill the last three arrays with a row for each query; see `LocalRegression`."""
    n_terms = len(recipe)
    basis = np.empty((n_terms, _BLOCK))
    scratch = np.empty(_BLOCK)
    gram = np.empty((n_terms, n_terms))
    all_nearness = np.empty(points.shape[1])
    all_weights = np.empty(points.shape[1])
    query_column = np.empty((len(points), 1))
    at_query = np.empty((n_terms, 1))
    for q in range(len(queries)):
        start, size = bounds[q, 0], bounds[q, 1] - bounds[q, 0]
        nearness, weights = all_nearness[:size], all_weights[:size]
        regular = nearness_of(points, start, queries[q], radii[q], weighting, nearness)
        _multiply(nearness, sums[0, start:], size, weights)

        # Centring on the window's own mean keeps the normal equations well conditioned.
        centre = centres[q]
        beta = coefficients[q, 0]
        dual = coefficients[q, 1]
        total = _dot(nearness, sums[0, start:], size)
        for axis in range(len(points)):
            centre[axis] = _dot(weights, points[axis, start:], size) / total
            query_column[axis, 0] = queries[q, axis]

        gram[:] = 0.0
        beta[:] = 0.0
        for offset in range(0, size, _BLOCK):
            length = min(_BLOCK, size - offset)
            monomials(points, start + offset, length, centre, recipe, basis)
            for i in range(n_terms):
                _multiply(basis[i], weights[offset:], length, scratch)
                beta[i] += _dot(scratch, sums[1, start + offset :], length)
                for j in range(i + 1):
                    gram[i, j] += _dot(scratch, basis[j], length)
        regular &= _cholesky(gram)
        _solve(gram, beta)

        monomials(query_column, 0, 1, centre, recipe, at_query)
        for i in range(n_terms):
            dual[i] = at_query[i, 0]
        _solve(gram, dual)
        result = values[q]
        result[:] = 0.0
        for i in range(n_terms):
            result[0] += at_query[i, 0] * beta[i]
            result[1] += at_query[i, 0] * dual[i]

        # A row's share of the fit is its weight times its nearness times the dual polynomial.
        for offset in range(0, size, _BLOCK):
            length = min(_BLOCK, size - offset)
            monomials(points, start + offset, length, centre, recipe, basis)
            scratch[:] = 0.0
            for term in range(n_terms):
                row, multiplier = basis[term], dual[term]
                for i in range(length):
                    scratch[i] += multiplier * row[i]
            _multiply(scratch, nearness[offset:], length, scratch)
            _multiply(scratch, scratch, length, scratch)
            result[2] += _dot(scratch, sums[2, start + offset :], length)
            result[3] += _dot(scratch, sums[3, start + offset :], length)
        result[4] = not regular

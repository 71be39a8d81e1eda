"""The loops over rows.

`places` and `values` hold each row's non-zero raw columns, and linear predictor k
owns those from `bounds[k]` to `bounds[k + 1]`. Arrays by predictor have the rows last.
`columns` holds the same places as columns of a raw square, in which a grouped term has few.
From `fours[k]` on, predictor k's places come in runs of four neighbours, as a cubic spline's do.
"""

import numpy as np

from ...runtime.arrays import Floats, Indices
from ...runtime.jit import compiled
from ._simd import add_four

# With unsigned indices, Numba does not test each for counting from the end.
_ONE, _TWO, _THREE, _FOUR = np.arange(1, 5, dtype=np.uint64)


@compiled
def multiply(
    places: np.ndarray, values: Floats, bounds: Indices, beta: Floats, out: Floats
) -> None:
    """out += Xβ."""
    for k in range(len(bounds) - 1):
        start = np.uint64(bounds[k])
        stop = np.uint64(bounds[k + 1])
        for i in range(len(values)):
            total = 0.0
            for a in range(start, stop):
                total += values[i, a] * beta[places[i, a]]
            out[k, i] += total


@compiled
def add_transposed(
    places: np.ndarray, values: Floats, bounds: Indices, u: Floats, out: Floats
) -> None:
    """out += Xᵀu."""
    for k in range(len(bounds) - 1):
        start = np.uint64(bounds[k])
        stop = np.uint64(bounds[k + 1])
        for i in range(len(values)):
            multiplier = u[k, i]
            for a in range(start, stop):
                out[places[i, a]] += values[i, a] * multiplier


@compiled
def add_half_gram(
    places: np.ndarray,
    columns: np.ndarray,
    values: Floats,
    bounds: Indices,
    fours: Indices,
    weights: Floats,
    out: Floats,
) -> None:
    """Add to `out` a matrix that, with its transpose, sums to XᵀWX.

    The rows are the inner loop, so that one pair of predictors' block stays in the cache.
    """
    n_predictors = len(bounds) - 1
    for k in range(n_predictors):
        start, stop = np.uint64(bounds[k]), np.uint64(bounds[k + 1])
        for m in range(k, n_predictors):
            for i in range(len(values)):
                weight = weights[k, m, i]
                if weight == 0:
                    continue
                for b in range(np.uint64(bounds[m]), np.uint64(fours[m])):
                    column, value = columns[i, b], values[i, b] * weight
                    for a in range(start, b if m == k else stop):
                        out[places[i, a], column] += values[i, a] * value
                    if m == k:
                        out[places[i, b], column] += 0.5 * values[i, b] * value
                for b in range(np.uint64(fours[m]), np.uint64(bounds[m + 1]), _FOUR):
                    column = columns[i, b]
                    four = (
                        values[i, b] * weight,
                        values[i, b + _ONE] * weight,
                        values[i, b + _TWO] * weight,
                        values[i, b + _THREE] * weight,
                    )
                    for a in range(start, b if m == k else stop):
                        add_four(out, places[i, a], column, values[i, a], four)
                    if m == k:
                        for step in range(4):
                            own = np.uint64(b) + np.uint64(step)
                            add_four(out, places[i, own], column, 0.5 * values[i, own], four)


@compiled
def quadratic_forms(
    places: np.ndarray,
    columns: np.ndarray,
    values: Floats,
    bounds: Indices,
    fours: Indices,
    matrix: Floats,
    out: Floats,
) -> None:
    """out[k, m, i] = xₖᵀ · matrix · xₘ for row i, where `matrix` is symmetric."""
    n_predictors = len(bounds) - 1
    for k in range(n_predictors):
        start, stop = np.uint64(bounds[k]), np.uint64(bounds[k + 1])
        for m in range(k, n_predictors):
            for i in range(len(values)):
                total = 0.0
                for b in range(np.uint64(bounds[m]), np.uint64(fours[m])):
                    column = columns[i, b]
                    inner = 0.5 * matrix[places[i, b], column] * values[i, b] if m == k else 0.0
                    for a in range(start, b if m == k else stop):
                        inner += matrix[places[i, a], column] * values[i, a]
                    total += inner * values[i, b]
                for b in range(np.uint64(fours[m]), np.uint64(bounds[m + 1]), _FOUR):
                    first = np.uint64(columns[i, b])
                    sum_0 = sum_1 = sum_2 = sum_3 = 0.0
                    for a in range(start, b + _FOUR if m == k else stop):
                        row, value = places[i, a], values[i, a] * (0.5 if a >= b else 1.0)
                        sum_0 += matrix[row, first] * value
                        sum_1 += matrix[row, first + _ONE] * value
                        sum_2 += matrix[row, first + _TWO] * value
                        sum_3 += matrix[row, first + _THREE] * value
                    total += sum_0 * values[i, b] + sum_1 * values[i, b + _ONE]
                    total += sum_2 * values[i, b + _TWO] + sum_3 * values[i, b + _THREE]
                out[k, m, i] = out[m, k, i] = 2 * total if m == k else total


@compiled
def add_cross(
    places: np.ndarray,
    values: Floats,
    start: int,
    stop: int,
    dense_places: Indices,
    dense: Floats,
    weights: Floats,
    out: Floats,
) -> None:
    """Add to `out` the weighted products of the sparse values in a range with the dense ones."""
    for i in range(len(values)):
        for a in range(start, stop):
            row, multiplier = out[places[i, a]], values[i, a] * weights[i]
            for b in range(len(dense_places)):
                row[np.uint64(dense_places[b])] += multiplier * dense[i, b]


@compiled
def cross_forms(
    places: np.ndarray,
    values: Floats,
    start: int,
    stop: int,
    dense_places: Indices,
    dense: Floats,
    matrix: Floats,
    out: Floats,
) -> None:
    """out[i] = (row i's sparse values in a range) · matrix · (its dense values)."""
    for i in range(len(values)):
        total = 0.0
        for a in range(start, stop):
            row, inner = matrix[places[i, a]], 0.0
            for b in range(len(dense_places)):
                inner += row[np.uint64(dense_places[b])] * dense[i, b]
            total += inner * values[i, a]
        out[i] = total

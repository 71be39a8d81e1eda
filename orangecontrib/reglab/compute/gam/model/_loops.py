"""The loops over rows.

`places` and `values` hold each row's non-zero raw columns, and linear predictor k
owns those from `bounds[k]` to `bounds[k + 1]`. Arrays by predictor have the rows last.
`columns` holds the same places as columns of a raw square, in which a grouped term has few.
"""

import numpy as np

from ...arrays import Floats, Indices
from ...jit import compiled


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
    weights: Floats,
    out: Floats,
) -> None:
    """Add to `out` a matrix that, with its transpose, sums to XᵀWX."""
    n_predictors = len(bounds) - 1
    for i in range(len(values)):
        where, column, value = places[i], columns[i], values[i]
        for k in range(n_predictors):
            for m in range(k, n_predictors):
                weight, stop = weights[k, m, i], np.uint64(bounds[m + 1])
                if weight == 0:
                    continue
                for a in range(bounds[k], bounds[k + 1]):
                    row, multiplier = out[where[a]], value[a] * weight
                    if m == k:
                        row[column[a]] += 0.5 * multiplier * value[a]
                    for b in range(np.uint64(max(a + 1, bounds[m])), stop):
                        row[column[b]] += multiplier * value[b]


@compiled
def quadratic_forms(
    places: np.ndarray,
    columns: np.ndarray,
    values: Floats,
    bounds: Indices,
    matrix: Floats,
    out: Floats,
) -> None:
    """out[k, m, i] = xₖᵀ · matrix · xₘ for row i, where `matrix` is symmetric."""
    n_predictors = len(bounds) - 1
    for i in range(len(values)):
        where, column, value = places[i], columns[i], values[i]
        for k in range(n_predictors):
            for m in range(k, n_predictors):
                total, stop = 0.0, np.uint64(bounds[m + 1])
                for a in range(bounds[k], bounds[k + 1]):
                    row = matrix[where[a]]
                    inner = 0.5 * row[column[a]] * value[a] if m == k else 0.0
                    for b in range(np.uint64(max(a + 1, bounds[m])), stop):
                        inner += row[column[b]] * value[b]
                    total += inner * value[a]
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

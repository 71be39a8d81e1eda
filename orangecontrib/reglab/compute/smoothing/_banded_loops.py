"""The inner loops of least squares on B-splines.

A banded matrix is kept by rows from its diagonal: `band[i, j]` is the entry (i, i + j). A row of
a design is its few non-zero `values`, and the column of the `first`.
"""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled


@compiled
def absorb(first: Indices, values: Floats, y: Floats, triangle: Floats, rotated: Floats) -> float:
    """Rotate rows, in the order of `first`, into a triangular factor. Returns their RSS.

    The normal equations would square a condition number that is already large.
    """
    width, rss = values.shape[1], 0.0
    row = np.empty(width)
    for i in range(len(first)):
        for j in range(width):
            row[j] = values[i, j]
        rest = y[i]
        for j in range(min(width, len(triangle) - first[i])):
            if row[j] != 0:
                column = first[i] + j
                length = np.sqrt(triangle[column, 0] ** 2 + row[j] ** 2)
                if length > 0:
                    cosine = triangle[column, 0] / length
                    sine = row[j] / length
                    for k in range(width - j):
                        kept, new = triangle[column, k], row[j + k]
                        triangle[column, k] = cosine * kept + sine * new
                        row[j + k] = cosine * new - sine * kept
                    kept = rotated[column]
                    rotated[column] = cosine * kept + sine * rest
                    rest = cosine * rest - sine * kept
        rss += rest * rest
    return rss


@compiled
def inverse_band(triangle: Floats) -> Floats:
    """The band of (RᵀR)⁻¹, by Takahashi's recursion."""
    size, width = triangle.shape
    inverse = np.zeros((size, width))
    for i in range(size - 1, -1, -1):
        reach = min(width, size - i)
        for j in range(reach - 1, -1, -1):
            total = 1 / triangle[i, 0] if j == 0 else 0.0
            for k in range(1, reach):
                total -= triangle[i, k] * inverse[i + min(j, k), abs(j - k)]
            inverse[i, j] = total / triangle[i, 0]
    return inverse


@compiled
def quadratic_forms(first: Indices, values: Floats, band: Floats) -> Floats:
    """bᵀMb for each row b, where M is symmetric."""
    forms = np.zeros(len(first))
    for i in range(len(first)):
        width = min(values.shape[1], len(band) - first[i])
        for j in range(width):
            across = band[first[i] + j, 0] * values[i, j]
            for k in range(j + 1, width):
                across += 2 * band[first[i] + j, k - j] * values[i, k]
            forms[i] += values[i, j] * across
    return forms

"""A GAM's bases at rows in which some inputs are changed.

Arrays have the shape (rows, 1), (1, settings) or (rows, settings). So a term is evaluated once a
row if a change does not touch it, once a setting if the change decides it, and for every pair
only if it is an interaction.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...runtime.arrays import Floats
from ..bases.basis import Basis, SparseRows
from .design import Block
from .terms import Encoded, Input

# From so many settings on, a fairly full basis is multiplied faster as a dense matrix.
_MANY_SETTINGS = 16


class BlockRows:
    """One basis of the model, at inputs that broadcast against each other."""

    def __init__(self, block: Block, encoded: Encoded) -> None:
        self._block = block
        # As `ProductBasis.rows` does, but each margin is evaluated only where it varies.
        inputs = iter(block.inputs)
        margins = block.basis.margins
        rows = [
            _margin_rows(margin, list(itertools.islice(inputs, margin.n_inputs)), encoded)
            for margin in margins
        ]
        first_places, values = rows[0] if rows else (np.zeros((1, 1, 1)), np.ones((1, 1, 1)))
        places = first_places.astype(np.intp)
        for margin, (more_places, more_values) in zip(margins[1:], rows[1:], strict=True):
            places = _merged(places[:, None] * margin.size + more_places)
            values = _merged(values[:, None] * more_values)
        self._shape = values.shape[1:]
        self._places = places.reshape(len(places), -1)
        self._values = values.reshape(len(values), -1)

    def times(self, raw_beta: Floats) -> Floats:
        """Its part of the linear predictor."""
        sums = np.einsum("wn,wn->n", self._values, raw_beta[self._block.raw][self._places])
        return sums.reshape(self._shape)

    def sums(self, weights: Floats) -> Floats:
        """Each column's sum in each setting, for weights of shape (rows, settings)."""
        if self._shape[0] == 1:
            weights = np.ones((1, len(weights))) @ weights  # faster than `sum`, for few settings
        size, settings = self._block.basis.size, weights.shape[1]
        if settings == 1:
            products = self._values * weights[:, 0]
            return np.bincount(self._places.ravel(), products.ravel(), size).astype(float)[:, None]
        if self._shape[1] == 1:
            return self._transposed(settings) @ weights
        cells = self._places * settings + np.arange(weights.size) % settings
        products = self._values * weights.ravel()
        totals = np.bincount(cells.ravel(), products.ravel(), size * settings)
        return totals.astype(float).reshape(size, settings)

    def _transposed(self, settings: int) -> Floats | sparse.csc_array:
        width, n_rows = self._values.shape
        size = self._block.basis.size
        starts = np.arange(0, width * n_rows + 1, width)
        parts = self._values.T.ravel(), self._places.T.ravel(), starts
        matrix = sparse.csc_array(parts, shape=(size, n_rows))
        if settings >= _MANY_SETTINGS and size <= 4 * width:
            return matrix.toarray()
        return matrix


def _margin_rows(margin: Basis, inputs: Sequence[Input], encoded: Encoded) -> SparseRows:
    """Of shape (width, rows, settings). The values are NaN where an input is missing."""
    arrays = np.broadcast_arrays(*(encoded[each] for each in inputs))
    x = np.array([each.ravel() for each in arrays])
    is_missing = np.isnan(x).any(axis=0)
    x[:, is_missing] = [[each.limits[0]] for each in inputs]  # A basis cannot take NaN.
    places, values = margin.rows(x)
    if is_missing.any():
        values = np.where(is_missing, np.nan, values)
    shape = (margin.width, *arrays[0].shape)
    return SparseRows(places.reshape(shape), values.reshape(shape))


def _merged(products: np.ndarray) -> np.ndarray:
    """With its first two axes as one."""
    return products.reshape(-1, *products.shape[2:])

"""A model matrix whose columns for the levels of large factors are kept sparse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.progress import batches

# A product costs so much more for a stored value than the BLAS takes, that fuller columns are
# better left dense.
_FULLEST_SPARSE = 1 / 14
_ROWS_IN_BATCH = 500


@dataclass(frozen=True)
class SplitMatrix:
    """`is_sparse` tells for each column whether it is the next of `levels` or of `dense`."""

    dense: Floats
    levels: sparse.csr_array
    is_sparse: Mask

    @classmethod
    def of(cls, values: Floats) -> "SplitMatrix":
        n_rows, n_columns = values.shape
        if np.count_nonzero(values) < _FULLEST_SPARSE * values.size:
            return cls(np.empty((n_rows, 0)), sparse.csr_array(values), np.ones(n_columns, bool))
        return cls(values, sparse.csr_array((n_rows, 0)), np.zeros(n_columns, bool))

    @classmethod
    def side_by_side(cls, parts: Sequence["SplitMatrix"]) -> "SplitMatrix":
        if len(parts) == 1:
            return parts[0]
        levels = [each.levels for each in parts if each._has_levels]
        return cls(
            np.hstack([each.dense for each in parts]),
            sparse.csr_array(sparse.hstack(levels, format="csr")) if levels else parts[0].levels,
            np.concatenate([each.is_sparse for each in parts]),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.dense), len(self.is_sparse)

    @property
    def n_stored(self) -> int:
        return int(self.dense.size + 2 * self.levels.nnz)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self._in_order(self.dense.T, self.levels.toarray().T).T

    def __matmul__(self, right: Floats) -> Floats:
        if not self._has_levels:
            return self.dense @ right
        return self.dense @ right[~self.is_sparse] + self.levels @ right[self.is_sparse]

    def transposed_times(self, right: Floats) -> Floats:
        if not self._has_levels:
            return self.dense.T @ right
        return self._in_order(self.dense.T @ right, self.levels.T @ right)

    def take(self, rows: Indices | slice) -> "SplitMatrix":
        return SplitMatrix(self.dense[rows], self.levels[rows], self.is_sparse)

    def scaled(self, factors: Floats) -> "SplitMatrix":
        """With each row times its factor."""
        levels = self.levels
        if self._has_levels:
            values = levels.data * np.repeat(factors, np.diff(levels.indptr))
            levels = sparse.csr_array((values, levels.indices, levels.indptr), levels.shape)
        return SplitMatrix(self.dense * factors[:, None], levels, self.is_sparse)

    def sums_of_squares(self) -> Floats:
        """Of each column."""
        squares = np.bincount(self.levels.indices, self.levels.data**2, self.levels.shape[1])
        dense = np.einsum("ij,ij->j", self.dense, self.dense)
        return self._in_order(dense, squares.astype(float))

    def cross(self, other: "SplitMatrix") -> Floats:
        """XᵀZ, where Z is the other."""
        with_dense = self.transposed_times(other.dense)
        if not other._has_levels:
            return with_dense
        both = (self.levels.T @ other.levels).toarray()
        with_levels = self._in_order((other.levels.T @ self.dense).T, both)
        return other._in_order(with_dense.T, with_levels.T).T

    def forms(self, matrix: Floats, other: "SplitMatrix") -> Floats:
        """For each row, xᵀ · matrix · z."""
        if not other._has_levels:
            return np.einsum("ij,ij->i", self @ matrix, other.dense)
        forms = np.empty(len(self.dense))
        for rows in batches(len(forms), _ROWS_IN_BATCH):
            half, right = self.take(rows) @ matrix, other.take(rows)
            entries = right.levels.tocoo()
            met = half[entries.row, np.flatnonzero(right.is_sparse)[entries.col]] * entries.data
            forms[rows] = np.einsum("ij,ij->i", half[:, ~right.is_sparse], right.dense)
            forms[rows] += np.bincount(entries.row, met, len(half))
        return forms

    @property
    def _has_levels(self) -> bool:
        return bool(self.levels.shape[1])

    def _in_order(self, of_dense: Floats, of_levels: Floats) -> Floats:
        """One array, whose first axis goes with the columns."""
        whole = np.empty((len(self.is_sparse), *of_dense.shape[1:]))
        whole[~self.is_sparse], whole[self.is_sparse] = of_dense, of_levels
        return whole

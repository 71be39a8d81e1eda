"""Some rows of a design's raw columns, and the products that a fit needs of them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Indices
from ..bases.basis import RowWriter, place_type
from ..bases.splines import SplineBasis
from .design import Block, Design
from .terms import Encoded, values_at

# With fewer columns or rows, a call to the BLAS costs more than it saves.
_FEWEST_DENSE_COLUMNS = 8
_FEWEST_DENSE_ROWS = 1000


class DensePart(NamedTuple):
    """Those of a linear predictor's raw columns that every row has, such as a thin plate's."""

    predictor: int
    places: Indices
    values: Floats  # (rows, places)


@dataclass(frozen=True)
class Batch:
    """Arrays by linear predictor have shape (predictors, rows); coefficients are raw.

    `_loops` describes the sparse columns. The `dense` ones are left to the BLAS.
    """

    rows: slice
    places: np.ndarray
    columns: np.ndarray
    values: Floats
    bounds: Indices
    fours: Indices
    dense: tuple[DensePart, ...]
    offsets: Floats
    # Of training rows.
    y: Floats = field(default_factory=lambda: np.empty(0))
    weights: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, design: Design, encoded: Encoded, rows: slice) -> "Batch":
        n = rows.stop - rows.start
        sparse, dense_blocks = _sparse_and_dense(design, n)
        widths = np.zeros(design.n_predictors + 1, dtype=np.intp)
        in_fours = np.zeros(design.n_predictors, dtype=np.intp)
        for block in sparse:
            widths[block.predictor + 1] += block.basis.width
            if _is_in_fours(design, block):
                in_fours[block.predictor] += block.basis.width
        places = np.empty((n, widths.sum()), dtype=place_type(design.raw_size))
        values = _written(sparse, encoded, rows, places)
        columns = places
        if design.grouped is not None:
            own = slice(design.grouped[0].basis.width)
            first, last = design.ungrouped.raw_size, design.raw_square[1]
            columns = np.array(places)
            columns[:, own] = first + (places[:, own] - first) % (last - first)
        dense = tuple(
            DensePart(own[0].predictor, _raw_places(own), _written(own, encoded, rows, None))
            for own in dense_blocks
        )
        offsets = np.zeros((design.n_predictors, n))
        for predictor, offset in design.offsets:
            offsets[predictor] += encoded[offset][rows]
        bounds = np.cumsum(widths)
        return cls(rows, places, columns, values, bounds, bounds[1:] - in_fours, dense, offsets)

    def predictors(self, beta: Floats) -> Floats:
        from ._loops import multiply

        eta = self.offsets.copy()
        if self.values.size:
            multiply(self.places, self.values, self.bounds, beta, eta)
        for k, places, values in self.dense:
            eta[k] += values @ beta[places]
        return eta

    def add_transposed(self, u: Floats, out: Floats) -> None:
        from ._loops import add_transposed

        if self.values.size:
            add_transposed(self.places, self.values, self.bounds, np.ascontiguousarray(u), out)
        for k, places, values in self.dense:
            out[places] += u[k] @ values

    def add_half_gram(self, weights: Floats, out: Floats) -> None:
        """Add to `out` a matrix that, with its transpose, sums to XᵀWX."""
        from ._loops import add_cross, add_half_gram

        weights = np.ascontiguousarray(weights)
        if self.values.size:
            add_half_gram(*self._sparse, weights, out)
        for first, second in itertools.combinations_with_replacement(self.dense, 2):
            w = weights[first.predictor, second.predictor]
            if w.any():
                product = _weighted_product(first.values, w, second.values)
                out[np.ix_(first.places, second.places)] += (
                    product / 2 if first is second else product
                )
        for k, start, stop, dense in self._sparse_with_dense():
            w = weights[min(k, dense.predictor), max(k, dense.predictor)]
            if w.any():
                add_cross(self.places, self.values, start, stop, dense.places, dense.values, w, out)

    def add_plain_half_gram(self, weights: Floats, out: Floats) -> None:
        """The same for one weight a row, where different linear predictors do not meet."""
        self.add_half_gram(np.eye(len(self.offsets))[:, :, None] * weights, out)

    def quadratic_forms(self, matrix: Floats) -> Floats:
        """[k, m, i] is xₖᵀ · matrix · xₘ for row i, where `matrix` is symmetric."""
        from ._loops import cross_forms, quadratic_forms

        forms = np.zeros((len(self.offsets), *self.offsets.shape))
        if self.values.size:
            quadratic_forms(*self._sparse, matrix, forms)
        for first, second in itertools.combinations_with_replacement(self.dense, 2):
            left = first.values @ matrix[np.ix_(first.places, second.places)]
            form = np.einsum("ij,ij->i", left, second.values)
            forms[first.predictor, second.predictor] += form
            if first is not second:
                forms[second.predictor, first.predictor] += form
        for k, start, stop, (m, places, values) in self._sparse_with_dense():
            form = np.empty(len(values))
            cross_forms(self.places, self.values, start, stop, places, values, matrix, form)
            forms[k, m] += form
            forms[m, k] += form
        return forms

    @property
    def _sparse(self) -> tuple[np.ndarray, np.ndarray, Floats, Indices, Indices]:
        return self.places, self.columns, self.values, self.bounds, self.fours

    def _sparse_with_dense(self) -> Iterator[tuple[int, int, int, DensePart]]:
        """Each predictor that has sparse values, and their range, with each one's dense columns."""
        for dense in self.dense:
            for k, (start, stop) in enumerate(itertools.pairwise(self.bounds.tolist())):
                if stop > start:
                    yield k, start, stop, dense


def _sparse_and_dense(design: Design, n_rows: int) -> tuple[list[Block], list[list[Block]]]:
    """The dense blocks come in a list for each linear predictor that has enough of them."""
    dense = []
    if n_rows >= _FEWEST_DENSE_ROWS:
        for predictor in range(design.n_predictors):
            own = [b for b in design.blocks if b.predictor == predictor and b.basis.is_dense]
            if sum(block.basis.width for block in own) >= _FEWEST_DENSE_COLUMNS:
                dense.append(own)
    taken = {id(block) for own in dense for block in own}
    sparse = [block for block in design.blocks if id(block) not in taken]

    def rank(block: Block) -> tuple[int, bool, bool]:
        # A grouped term comes first, so that the loops take it for the row of each of its pairs.
        return block.predictor, not _is_grouped(design, block), _is_in_fours(design, block)

    return sorted(sparse, key=rank), dense


def _is_grouped(design: Design, block: Block) -> bool:
    return design.grouped is not None and block.basis is design.grouped[0].basis


def _is_in_fours(design: Design, block: Block) -> bool:
    """Whether a row's places come in runs of four neighbours, and may come last."""
    margins = block.basis.margins
    is_cubic = bool(margins) and type(margins[-1]) is SplineBasis and margins[-1].width == 4
    return is_cubic and not _is_grouped(design, block)


def _written(
    blocks: Sequence[Block], encoded: Encoded, rows: slice, places: np.ndarray | None
) -> Floats:
    """The blocks' values side by side. Their places go into `places`, if that is given."""
    n = rows.stop - rows.start
    values = np.empty((n, sum(block.basis.width for block in blocks)))
    start = 0
    for block in blocks:
        out = RowWriter(places, values, start, block.raw.start)
        block.basis.write(values_at(encoded, block.inputs, rows, n), out)
        start += block.basis.width
    return values


def _raw_places(blocks: Sequence[Block]) -> Indices:
    return np.concatenate([np.arange(block.raw.start, block.raw.stop) for block in blocks])


def _weighted_product(left: Floats, weights: Floats, right: Floats) -> Floats:
    """LᵀWR. NumPy does half the work for a matrix times its own transpose."""
    if left is not right or not weights.min() >= 0:
        return left.T @ (right * weights[:, None])
    if (weights != 1).any():
        left = left * np.sqrt(weights)[:, None]
    return left.T @ left

"""The model matrix, which is never held whole.

Rows are turned into sparse raw columns a batch at a time. The terms' dense
transforms are applied to the small sums over them, not to the rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from ..arrays import Floats, Indices
from ..columns import column_of
from ..messages import notify
from ..progress import batches, checkpoint
from .basis import one_a_row
from .reml import CrossProducts, Penalty
from .terms import Term

_VALUES_IN_BATCH = 4_000_000
# A column is redundant when earlier ones explain all but this share of it.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Design:
    """The intercept, followed by the terms' coefficients in order."""

    terms: tuple[Term, ...]

    @property
    def size(self) -> int:
        return 1 + sum(term.size for term in self.terms)

    def blocks(self) -> Iterator[tuple[Term, slice]]:
        """Each term with the places of its coefficients."""
        start = 1
        for term in self.terms:
            yield term, slice(start, start + term.size)
            start += term.size

    def penalties(self) -> list[Penalty]:
        return [
            Penalty(slice(block.stop - len(term.penalty), block.stop), term.penalty)
            for term, block in self.blocks()
            if term.is_smooth
        ]

    def encode(self, frame: pd.DataFrame) -> Floats:
        """A row of values for each term."""
        columns = [term.encode(column_of(frame, term.variable)) for term in self.terms]
        return np.array(columns).reshape(len(self.terms), len(frame))

    def cross_products(self, encoded: Floats, y: Floats, weights: Floats) -> CrossProducts:
        transform = self._transform()
        gram, moment = np.zeros((len(transform), len(transform))), np.zeros(len(transform))
        for rows, raw in self._raw_batches(encoded):
            weighted = raw.T @ sparse.diags_array(weights[rows])
            gram += (weighted @ raw).toarray()
            moment += weighted @ y[rows]
        return CrossProducts(
            transform.T @ gram @ transform, transform.T @ moment, float(weights @ y**2), len(y)
        )

    def multiply(self, encoded: Floats, coefficients: Floats) -> Floats:
        """Xβ, with NaN for incomplete rows."""
        raw_coefficients = self._transform() @ coefficients
        result = np.full(encoded.shape[1], np.nan)
        for rows, raw in self._raw_batches(encoded):
            result[rows] = raw @ raw_coefficients
        return result

    def variance(self, encoded: Floats, covariance: Floats) -> Floats:
        """The diagonal of X V Xᵀ, with NaN for incomplete rows."""
        transform = self._transform()
        raw_covariance = transform @ covariance @ transform.T
        result = np.full(encoded.shape[1], np.nan)
        for rows, raw in self._raw_batches(encoded):
            result[rows] = raw.multiply(raw @ raw_covariance).sum(axis=1)
        return np.maximum(result, 0)

    def identifiable(self, products: CrossProducts) -> tuple["Design", CrossProducts]:
        """Fix at zero each unpenalised coefficient whose column repeats earlier ones."""
        free = np.ones(self.size, dtype=bool)
        for penalty in self.penalties():
            free[penalty.block] = False
        redundant = np.flatnonzero(free)[_redundant(products.gram[np.ix_(free, free)])]
        terms = []
        for term, block in self.blocks():
            lost = [int(i) - block.start for i in redundant if block.start <= i < block.stop]
            if len(lost) == term.size:
                notify(f"{term.label} repeats what earlier terms say, so it is left out.")
                continue
            if lost:
                part = "its straight line is" if term.is_smooth else "some of its levels are"
                notify(f"{term.label} overlaps earlier terms, so {part} left to them.")
            terms.append(term.without(lost))
        return Design(tuple(terms)), products.subset(np.delete(np.arange(self.size), redundant))

    def _transform(self) -> Floats:
        return linalg.block_diag(1.0, *(term.transform for term in self.terms))

    def _raw_batches(self, encoded: Floats) -> Iterator[tuple[Indices, sparse.csr_array]]:
        complete = np.flatnonzero(~np.isnan(encoded).any(axis=0))
        for batch in batches(len(complete), min(_VALUES_IN_BATCH // self.size, 50_000)):
            rows = complete[batch]
            parts = [one_a_row(np.ones(len(rows)), np.zeros(len(rows), dtype=np.intp), 1)]
            parts += [t.basis.matrix(x[rows]) for t, x in zip(self.terms, encoded, strict=True)]
            yield rows, sparse.hstack(parts, format="csr")


def _redundant(gram: Floats) -> list[int]:
    """Cholesky in the columns' own order, so that the later of two twins is the one to go."""
    factor, redundant = np.zeros_like(gram), []
    for j in range(len(gram)):
        checkpoint()
        rest = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        if rest[0] > _COLLINEAR * gram[j, j]:
            factor[j:, j] = rest / np.sqrt(rest[0])
        else:
            redundant.append(j)
    return redundant

"""The sparse columns of a term, and the functions that a smooth makes of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats


class Basis(ABC):
    @abstractmethod
    def matrix(self, x: Floats) -> sparse.csr_array:
        """The raw columns at values that are all known."""


@dataclass(frozen=True)
class Space:
    """The functions that a smooth can take, less the constant, which the intercept has.

    Function j is `basis.matrix(x) @ functions[:, j]`, and 1 is `basis.matrix(x) @ constant`.
    The penalty is positive definite and covers the last functions; the others are free.
    """

    basis: Basis
    functions: Floats
    constant: Floats
    penalty: Floats


@dataclass(frozen=True)
class LinearBasis(Basis):
    """One standardised column, so that large units or offsets cost no precision."""

    centre: float
    scale: float

    def matrix(self, x: Floats) -> sparse.csr_array:
        return one_a_row((x - self.centre) / self.scale, np.zeros(len(x), dtype=np.intp), 1)


@dataclass(frozen=True)
class IndicatorBasis(Basis):
    """A column for each level's code, and a last one for levels that the fit never saw."""

    n_levels: int

    def matrix(self, x: Floats) -> sparse.csr_array:
        return one_a_row(np.ones(len(x)), x.astype(np.intp), self.n_levels + 1)


def one_a_row(values: Floats, columns: np.ndarray, width: int) -> sparse.csr_array:
    return sparse.csr_array((values, columns, np.arange(len(values) + 1)), (len(values), width))

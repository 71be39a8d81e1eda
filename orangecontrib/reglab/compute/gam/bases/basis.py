"""Raw columns, kept as each row's few non-zero values and the places of those."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...progress import batches, stage
from ...storage import stored_as

VALUES_IN_BATCH = 500_000


class SparseRows(NamedTuple):
    """Both have shape (width, rows)."""

    places: NDArray[np.uint16]
    values: Floats


class Basis(ABC):
    """Takes `x` of shape (n_inputs, rows), with no missing values."""

    n_inputs: int = 1

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of raw columns."""

    @property
    def width(self) -> int:
        """How many of them are stored for each row."""
        return 1

    @abstractmethod
    def rows(self, x: Floats) -> SparseRows: ...

    def times(self, x: Floats, matrix: Floats) -> Floats:
        """The raw columns at `x` times a vector or a matrix."""
        result = np.empty((x.shape[1], *matrix.shape[1:]))
        for batch in batches(x.shape[1], VALUES_IN_BATCH // (self.width * matrix[0].size)):
            places, values = self.rows(x[:, batch])
            result[batch] = np.einsum("wn,wn...->n...", values, matrix[places])
        return result

    def means(self, x: Floats) -> Floats:
        total = np.zeros(self.size)
        with stage(0, 0):
            for batch in batches(x.shape[1], VALUES_IN_BATCH // self.width):
                places, values = self.rows(x[:, batch])
                total += np.bincount(places.ravel(), values.ravel(), self.size)
        return total / x.shape[1]


@dataclass(frozen=True)
class Space:
    """The functions `basis @ functions`, whose coefficients β have the penalty |root @ β|².

    They are the very functions that mgcv uses, not just the same span: its `sp`,
    its shrinkage and its tensor penalties all depend on that choice.
    """

    basis: Basis
    functions: Floats
    root: Floats


def dense_rows(values: Floats) -> SparseRows:
    places = np.arange(len(values), dtype=np.uint16)[:, None]
    return SparseRows(np.broadcast_to(places, values.shape), values)


@stored_as("linear basis")
@dataclass(frozen=True)
class LinearBasis(Basis):
    """One standardised column, so that large units or offsets cost no precision."""

    centre: float
    scale: float

    @property
    def size(self) -> int:
        return 1

    def rows(self, x: Floats) -> SparseRows:
        return dense_rows((x - self.centre) / self.scale)


@stored_as("indicator basis")
@dataclass(frozen=True)
class IndicatorBasis(Basis):
    """A column for each level's code, and a last one for levels that the fit never saw."""

    n_levels: int

    @property
    def size(self) -> int:
        return self.n_levels + 1

    def rows(self, x: Floats) -> SparseRows:
        return SparseRows(x.astype(np.uint16), np.ones(x.shape))


@stored_as("product basis")
@dataclass(frozen=True)
class ProductBasis(Basis):
    """Every product of one column from each margin, in `np.kron`'s order. Of none, it is 1."""

    margins: tuple[Basis, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_inputs", sum(margin.n_inputs for margin in self.margins))

    @property
    def size(self) -> int:
        return math.prod(margin.size for margin in self.margins)

    @property
    def width(self) -> int:
        return math.prod(margin.width for margin in self.margins)

    def rows(self, x: Floats) -> SparseRows:
        if not self.margins:
            return dense_rows(np.ones((1, x.shape[1])))
        first = self.margins[0].n_inputs
        places, values = self.margins[0].rows(x[:first])
        for margin in self.margins[1:]:
            more = margin.rows(x[first : first + margin.n_inputs])
            first += margin.n_inputs
            places = (places[:, None] * np.uint16(margin.size) + more.places).reshape(
                -1, x.shape[1]
            )
            values = (values[:, None] * more.values).reshape(-1, x.shape[1])
        return SparseRows(places, values)

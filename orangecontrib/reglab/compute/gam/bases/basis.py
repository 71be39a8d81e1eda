"""Raw columns, kept as each row's few non-zero values and the places of those."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...runtime.arrays import Floats
from ...runtime.progress import batches, checkpoint, stage
from ...runtime.storage import stored_as
from ...runtime.threads import in_threads

VALUES_IN_BATCH = 500_000


class SparseRows(NamedTuple):
    """The raw columns that are not zero in each row.

    Attributes
    ----------
    places : ndarray of unsigned int, of shape (width, n_rows)
        Which columns. They are uint16 wherever that is enough.
    values : ndarray of shape (width, n_rows)
        Their values.
    """

    places: NDArray[np.unsignedinteger[Any]]
    values: Floats


class RowWriter(NamedTuple):
    """Where a basis puts its part of a model's rows.

    Attributes
    ----------
    places : ndarray of unsigned int, of shape (n_rows, n_values), or None
        Which of the model's raw columns each value is in. A dense basis may get None.
    values : ndarray of shape (n_rows, n_values)
        Those of all the bases.
    start : int
        The first column of those arrays that is this basis's.
    first_place : int
        The place of its first raw column among the model's.
    """

    places: NDArray[np.unsignedinteger[Any]] | None
    values: Floats
    start: int = 0
    first_place: int = 0


class Basis(ABC):
    """The raw columns of a term. A subclass gives `size`, `width` and `rows`.

    Attributes
    ----------
    n_inputs : int
        How many variables the columns are functions of.
    """

    n_inputs: int = 1

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of raw columns."""

    @property
    def width(self) -> int:
        """How many of them are stored for each row."""
        return 1

    @property
    def is_dense(self) -> bool:
        """Whether every row stores all the columns, in their order."""
        return False

    @property
    def is_costly(self) -> bool:
        """Whether a row takes so long to make that even a very large fit should keep it."""
        return False

    @abstractmethod
    def rows(self, x: Floats) -> SparseRows:
        """The raw columns at some rows.

        Parameters
        ----------
        x : ndarray of shape (n_inputs, n_rows)
            It has no missing values.

        Returns
        -------
        SparseRows
        """

    def write(self, x: Floats, out: "RowWriter") -> None:
        """Put the raw columns into a model's rows. A subclass may do so without `rows`' copy.

        Parameters
        ----------
        x : ndarray of shape (n_inputs, n_rows)
            It has no missing values.
        out : RowWriter
            Where they go.
        """
        places, values = self.rows(x)
        own = slice(out.start, out.start + self.width)
        out.values[:, own] = values.T
        if out.places is not None:
            out.places[:, own] = np.add(places, out.first_place, dtype=out.places.dtype).T

    def times(self, x: Floats, matrix: Floats) -> Floats:
        """The raw columns at some rows, times a vector or a matrix.

        Parameters
        ----------
        x : ndarray of shape (n_inputs, n_rows)
            It has no missing values.
        matrix : ndarray of shape (size,) or (size, n_columns)
            What to multiply by.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_columns)
        """
        result = np.empty((x.shape[1], *matrix.shape[1:]))
        if self.is_dense:
            for batch in batches(x.shape[1], VALUES_IN_BATCH // self.width):
                result[batch] = self.rows(x[:, batch]).values.T @ matrix
            return result
        for batch in batches(x.shape[1], VALUES_IN_BATCH // (self.width * matrix[0].size)):
            places, values = self.rows(x[:, batch])
            result[batch] = np.einsum("wn,wn...->n...", values, matrix[places])
        return result

    def means(self, x: Floats) -> Floats:
        """Each raw column's mean over some rows.

        Parameters
        ----------
        x : ndarray of shape (n_inputs, n_rows)
            It has no missing values.

        Returns
        -------
        ndarray of shape (size,)
        """

        def sums(batch: slice) -> np.ndarray:
            checkpoint()
            places, values = self.rows(x[:, batch])
            if self.is_dense:
                return values @ np.ones(values.shape[1])
            return np.bincount(places.ravel(), values.ravel(), self.size)

        with stage(0, 0):
            runs = list(batches(x.shape[1], VALUES_IN_BATCH // self.width))
            return sum(in_threads(sums, runs), np.zeros(self.size)) / x.shape[1]


@dataclass(frozen=True)
class Space:
    """The functions that a smooth is a combination of, with their penalty.

    Ours are the very functions that mgcv uses, and not just the same span. Its `sp`, its shrinkage
    and its tensor penalties all depend on that choice.

    Attributes
    ----------
    basis : Basis
        The raw columns.
    functions : ndarray of shape (basis.size, k)
        Each function as a combination of the raw columns.
    root : ndarray of shape (n_penalties, k)
        The penalty of the coefficients β is |root @ β|².
    more_roots : tuple of ndarray
        Those of any further penalties, each with its own smoothing parameter. A space that has
        some cannot be a margin of a tensor.
    needs_centring : bool
        False if its functions are centred already, or are random and must not be.
    """

    basis: Basis
    functions: Floats
    root: Floats
    more_roots: tuple[Floats, ...] = ()
    needs_centring: bool = True


def place_type(n_columns: int) -> type[np.uint16] | type[np.uint32]:
    return np.uint16 if n_columns < 2**16 else np.uint32


def dense_rows(values: Floats) -> SparseRows:
    """The rows of a basis in which any column may be non-zero.

    Parameters
    ----------
    values : ndarray of shape (size, n_rows)
        Every raw column's values.

    Returns
    -------
    SparseRows
    """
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

    @property
    def is_dense(self) -> bool:
        return True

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
        return SparseRows(x.astype(place_type(self.size)), np.ones(x.shape))


@stored_as("product basis")
@dataclass(frozen=True)
class ProductBasis(Basis):
    """Every product of one column from each margin, in `np.kron`'s order. Of none, it is 1."""

    margins: tuple[Basis, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_inputs", sum(margin.n_inputs for margin in self.margins))

    @cached_property
    def size(self) -> int:
        return math.prod(margin.size for margin in self.margins)

    @cached_property
    def width(self) -> int:
        return math.prod(margin.width for margin in self.margins)

    @property
    def is_dense(self) -> bool:
        return all(margin.is_dense for margin in self.margins)

    @property
    def is_costly(self) -> bool:
        return any(margin.is_costly for margin in self.margins)

    def write(self, x: Floats, out: RowWriter) -> None:
        if len(self.margins) == 1:
            self.margins[0].write(x, out)
        elif not self.margins and out.places is not None:
            out.values[:, out.start], out.places[:, out.start] = 1.0, out.first_place
        else:
            super().write(x, out)

    def means(self, x: Floats) -> Floats:
        if len(self.margins) == 1:
            return self.margins[0].means(x)
        return super().means(x)

    def rows(self, x: Floats) -> SparseRows:
        n_rows = x.shape[1]
        if len(self.margins) == 1:
            return self.margins[0].rows(x)
        if not self.margins:
            return dense_rows(np.ones((1, n_rows)))
        start = self.margins[0].n_inputs
        places, values = self.margins[0].rows(x[:start])
        whole = place_type(self.size)
        places, values = np.ascontiguousarray(places, whole), np.ascontiguousarray(values)
        for margin in self.margins[1:]:
            more = margin.rows(x[start : start + margin.n_inputs])
            start += margin.n_inputs
            places = (places[:, None] * whole(margin.size) + more.places).reshape(-1, n_rows)
            values = (values[:, None] * np.ascontiguousarray(more.values)).reshape(-1, n_rows)
        return SparseRows(places, values)

"""Symmetric matrices that are too large to write out, for a term with very many groups.

A row belongs to one group, so different groups' coefficients never meet in H. H is then an arrow:
a small block for each group, and a dense border for the other terms. Its inverse is those blocks'
inverses plus a matrix of low rank. Both answer to `@`, `diagonal()` and indexing as arrays do, and
the functions below take either kind.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ...runtime.arrays import Floats, Indices
from ...runtime.storage import stored_as

# Work on many small blocks runs at about this fraction of the speed of work on one large matrix.
_SLOWDOWN = 30


@dataclass(frozen=True, eq=False)
class Structured(ABC):
    start: int  # where the groups' coefficients begin
    blocks: Floats  # (groups, size, size)

    __array_ufunc__ = None  # So that an array leaves `array @ self` to this class.

    @property
    def own(self) -> slice:
        return slice(self.start, self.start + self.blocks.shape[0] * self.blocks.shape[1])

    @property
    def others(self) -> Indices:
        return np.r_[0 : self.start, self.own.stop : len(self)]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def diagonal(self) -> Floats: ...

    @abstractmethod
    def __matmul__(self, x: Floats) -> Floats: ...

    def __rmatmul__(self, x: Floats) -> Floats:
        return (self @ x.T).T

    def __getitem__(self, key: Any) -> Floats:
        """Some rows, or a block. One of its sides must be short."""
        sides = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = (np.arange(len(self))[side].ravel() for side in sides)
        if len(rows) < len(columns):
            return self[columns, rows].T
        chosen = np.zeros((len(self), len(columns)))
        chosen[columns, np.arange(len(columns))] = 1
        return (self @ chosen)[rows]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self[:]

    def _block_diagonal(self) -> Floats:
        return np.einsum("gii->gi", self.blocks).ravel()


@dataclass(frozen=True, eq=False)
class Arrow(Structured):
    dense: Floats  # among the other coefficients
    cross: Floats  # (the groups' coefficients, the others)

    def __len__(self) -> int:
        return sum(self.cross.shape)

    def diagonal(self) -> Floats:
        return self.joined(self.dense.diagonal(), self._block_diagonal())

    def __matmul__(self, x: Floats) -> Floats:
        own, others = x[self.own], x[self.others]
        of_others = self.dense @ others + self.cross.T @ own
        return self.joined(of_others, self.cross @ others + by_blocks(self.blocks, own))

    def __mul__(self, factor: float) -> "Arrow":
        return Arrow(self.start, self.blocks * factor, self.dense * factor, self.cross * factor)

    def __add__(self, other: Any) -> "Arrow":
        blocks = self.blocks + other.blocks
        return Arrow(self.start, blocks, self.dense + other.dense, self.cross + other.cross)

    def joined(self, others: Floats, own: Floats) -> Floats:
        """Rows for the other coefficients and for the groups', in the model's order."""
        return np.concatenate([others[: self.start], own, others[self.start :]])


@stored_as("blocks and low rank")
@dataclass(frozen=True, eq=False)
class BlocksAndLowRank(Structured):
    """The blocks, plus `left @ right.T`."""

    left: Floats
    right: Floats

    def __len__(self) -> int:
        return len(self.left)

    def diagonal(self) -> Floats:
        diagonal = np.einsum("ir,ir->i", self.left, self.right)
        diagonal[self.own] += self._block_diagonal()
        return diagonal

    def __matmul__(self, x: Floats) -> Floats:
        product = self.left @ (self.right.T @ x)
        product[self.own] += by_blocks(self.blocks, x[self.own])
        return product

    def __mul__(self, factor: float) -> "BlocksAndLowRank":
        """A positive factor keeps the two sides equal, if they were."""
        root = np.sqrt(abs(factor))
        left = self.left * np.copysign(root, factor)
        return BlocksAndLowRank(self.start, self.blocks * factor, left, self.right * root)

    def __add__(self, other: Any) -> "BlocksAndLowRank":
        left = np.hstack([self.left, other.left])
        right = np.hstack([self.right, other.right])
        return BlocksAndLowRank(self.start, self.blocks + other.blocks, left, right)

    def whole_blocks(self) -> Floats:
        """Each group's block of the sum."""
        shape = (*self.blocks.shape[:2], -1)
        left, right = (side[self.own].reshape(shape) for side in (self.left, self.right))
        return self.blocks + np.einsum("gir,gjr->gij", left, right)

    def draws(self, count: int, random: np.random.Generator) -> Floats:
        """Normal rows with this covariance, whose two sides must be equal."""
        draws = self.left @ random.standard_normal((self.left.shape[1], count))
        noise = random.standard_normal(draws[self.own].shape)
        draws[self.own] += by_blocks(np.linalg.cholesky(self.blocks), noise)
        return draws.T


Matrix: TypeAlias = Floats | Arrow | BlocksAndLowRank


def by_blocks(blocks: Floats, x: Floats) -> Floats:
    """The block-diagonal matrix times a vector, or times columns."""
    by_group = x.reshape(*blocks.shape[:2], -1)
    product = blocks * by_group if blocks.shape[1] == 1 else blocks @ by_group
    return product.reshape(x.shape)


def restricted(matrix: Matrix, kept: Indices) -> Matrix:
    """Its block for these sorted places, which hold all the groups' coefficients or none."""
    if len(kept) == len(matrix):
        return matrix
    if not isinstance(matrix, Structured) or matrix.start not in kept:
        return matrix[np.ix_(kept, kept)]
    start = int(np.searchsorted(kept, matrix.start))
    if isinstance(matrix, BlocksAndLowRank):
        return BlocksAndLowRank(start, matrix.blocks, matrix.left[kept], matrix.right[kept])
    others = np.isin(matrix.others, kept)
    dense = matrix.dense[np.ix_(others, others)]
    return Arrow(start, matrix.blocks, dense, matrix.cross[:, others])


def outer_like(covariance: Matrix, left: Floats, right: Floats) -> Matrix:
    """`left @ right.T`, as the same kind of matrix."""
    if isinstance(covariance, BlocksAndLowRank):
        return replace(covariance, blocks=np.zeros_like(covariance.blocks), left=left, right=right)
    return left @ right.T


def weighted_product(first: Any, weights: Floats, second: Any) -> Any:
    """`first @ diag(weights) @ second`, of two covariances."""
    if not isinstance(first, BlocksAndLowRank):
        return first * weights @ second
    own = first.own
    weighted = weights[own].reshape(len(first.blocks), -1, 1) * second.blocks
    through_blocks = np.zeros_like(first.right)
    through_blocks[own] = by_blocks(weighted.transpose(0, 2, 1), first.right[own])
    left = np.hstack([first @ (weights[:, None] * second.left), first.left])
    right = np.hstack([second.right, through_blocks])
    return BlocksAndLowRank(first.start, by_blocks(first.blocks, weighted), left, right)


def entrywise_times(first: Any, second: Any, vectors: Floats) -> Floats:
    """`vectors @ (first * second)`, of two covariances, for rows of vectors."""
    if not isinstance(first, BlocksAndLowRank):
        return vectors @ (first * second)
    diagonals = [weighted_product(first, vector, second).diagonal() for vector in vectors]
    return np.reshape(diagonals, vectors.shape)


def trace_of_product(covariance: Any, information: Any) -> float:
    if not isinstance(covariance, BlocksAndLowRank):
        return float(np.sum(covariance * information))
    of_low_rank = np.sum(covariance.left * (information @ covariance.right))
    return float(np.sum(covariance.blocks * information.blocks) + of_low_rank)


def work_to_factorise(matrix: Matrix) -> float:
    """As a number of multiplications in dense algebra."""
    if not isinstance(matrix, Arrow):
        return float(len(matrix)) ** 3
    width = len(matrix.dense) + matrix.blocks.shape[1]
    return float(len(matrix.dense)) ** 3 + _SLOWDOWN * len(matrix.cross) * width**2

"""Solving with H + S."""

from typing import TypeAlias

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...runtime.arrays import Floats
from ..model.structured import Arrow, BlocksAndLowRank, Matrix, by_blocks
from .penalties import Penalty

_STRIP = 128  # columns


class Cholesky:
    """The Cholesky factor of H + S. Raises `LinAlgError` unless that is positive definite."""

    def __init__(self, hessian: Floats, penalty: Penalty) -> None:
        matrix = penalty.added_to(hessian)
        self._upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
        if failed or not np.isfinite(np.diag(self._upper)).all():
            raise linalg.LinAlgError("The penalised Hessian is not positive definite.")
        self.log_determinant = 2 * float(np.log(np.diag(self._upper)).sum())

    def solve(self, vector: Floats) -> Floats:
        return lapack.dpotrs(self._upper, vector)[0]

    def inverse(self) -> Floats:
        return _mirrored(lapack.dpotri(self._upper)[0]).T

    def root_of_inverse(self) -> Floats:
        return lapack.dtrtri(self._upper)[0]


def _mirrored(upper: Floats) -> Floats:
    """Fill in the zeros below the diagonal, in place, and in strips that stay in the cache."""
    diagonal = upper.diagonal().copy()
    for start in range(0, len(upper), _STRIP):
        strip = slice(start, start + _STRIP)
        upper[strip, strip] += upper[strip, strip].T
        upper[strip.stop :, strip] = upper[strip, strip.stop :].T
    np.fill_diagonal(upper, diagonal)
    return upper


class ArrowCholesky:
    """The same for an arrow, with blocks D, a border C and a dense corner A.

    Eliminating the groups leaves the other coefficients with the small matrix A − CᵀD⁻¹C.
    """

    def __init__(self, hessian: Arrow, penalty: Penalty) -> None:
        self._hessian = hessian
        blocks = with_diagonal(hessian.blocks, penalty.weights[hessian.own])
        self._block_inverses, log_determinant = _inverses(blocks)
        self._explained = by_blocks(self._block_inverses, hessian.cross)  # D⁻¹C
        rest = penalty.added_to(hessian.dense - hessian.cross.T @ self._explained, hessian.others)
        self._rest = Cholesky(rest, Penalty.ridge(np.zeros(len(rest))))
        self.log_determinant = log_determinant + self._rest.log_determinant

    def solve(self, vector: Floats) -> Floats:
        own = vector[self._hessian.own]
        others = self._rest.solve(vector[self._hessian.others] - self._explained.T @ own)
        own = by_blocks(self._block_inverses, own) - self._explained @ others
        return self._hessian.joined(others, own)

    def inverse(self) -> BlocksAndLowRank:
        root = self._rest.root_of_inverse()
        root = self._hessian.joined(root, -self._explained @ root)
        return BlocksAndLowRank(self._hessian.start, self._block_inverses, root, root)


Factorised: TypeAlias = Cholesky | ArrowCholesky


def factorise(hessian: Matrix, penalty: Penalty) -> Factorised:
    if isinstance(hessian, Arrow):
        return ArrowCholesky(hessian, penalty)
    return Cholesky(np.asarray(hessian), penalty)


def with_diagonal(blocks: Floats, diagonal: Floats) -> Floats:
    return blocks + diagonal.reshape(len(blocks), -1, 1) * np.eye(blocks.shape[1])


def _inverses(blocks: Floats) -> tuple[Floats, float]:
    """Of each block, and the sum of their log determinants."""
    if not (np.isfinite(blocks).all() and (blocks[:, 0, 0] > 0).all()):
        raise linalg.LinAlgError("The penalised Hessian is not positive definite.")
    if blocks.shape[1] == 1:
        return 1 / blocks, float(np.log(blocks).sum())
    lower = np.linalg.cholesky(blocks)
    roots = np.linalg.inv(lower)
    return roots.transpose(0, 2, 1) @ roots, 2 * float(np.log(np.einsum("gii->gi", lower)).sum())

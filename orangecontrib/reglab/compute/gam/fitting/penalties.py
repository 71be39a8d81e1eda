"""The penalties of a model, each a weighted sum of squares of some directions.

With A for the directions and dⱼ for its weights, penalty j is Sⱼ = λⱼ Aᵀ diag(dⱼ) A. The first
directions are the coefficients themselves. Most models have no others, so A is never made.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats, Indices, Mask
from ..model.design import Design
from ..model.structured import BlocksAndLowRank, Matrix
from .hyperprior import Hyperprior

# How far log λ may move from its balanced start. At either end the fit has stopped changing.
_REACH = 28.0
# A huge penalty that is not diagonal swamps the data in every entry of H + S, so it stops sooner.
_REACH_IF_MIXED = 18.0

Limits = tuple[Floats, Floats]


class Mixture(NamedTuple):
    """The directions of a term whose penalties are not diagonal."""

    coefficients: slice
    place: slice  # among all the directions
    matrix: Floats


@dataclass(frozen=True)
class Directions:
    """The matrix A."""

    n_coefficients: int
    mixtures: tuple[Mixture, ...] = ()

    def of(self, beta: Floats) -> Floats:
        """Aβ, for a vector or for columns."""
        if not self.mixtures:
            return beta
        mixed = [each.matrix @ beta[each.coefficients] for each in self.mixtures]
        return np.concatenate([beta, *mixed])

    def transposed(self, values: Floats) -> Floats:
        """Aᵀ times a vector, or times columns."""
        result = np.array(values[: self.n_coefficients])
        for each in self.mixtures:
            result[each.coefficients] += each.matrix.T @ values[each.place]
        return result

    def covariance(self, matrix: Matrix) -> Matrix:
        """AVAᵀ."""
        if not self.mixtures:
            return matrix
        if isinstance(matrix, BlocksAndLowRank):
            return replace(matrix, left=self.of(matrix.left), right=self.of(matrix.right))
        return self.of(self.of(np.asarray(matrix)).T)

    def shared_out(self, amounts: Floats) -> Floats:
        """Amounts by direction, on the last axis, as amounts by coefficient. Terms keep theirs."""
        result = np.array(amounts[..., : self.n_coefficients])
        for each in self.mixtures:
            is_reached = each.matrix.any(axis=0)
            total = amounts[..., each.place].sum(axis=-1, keepdims=True)
            result[..., each.coefficients] += total * is_reached / is_reached.sum()
        return result


@dataclass(frozen=True)
class Penalty:
    """S = Aᵀ diag(weights) A: all the penalties together, at one smoothness."""

    weights: Floats
    directions: Directions

    @classmethod
    def ridge(cls, weights: Floats) -> "Penalty":
        return cls(weights, Directions(len(weights)))

    @property
    def on_coefficients(self) -> Floats:
        """The diagonal part of S."""
        return self.weights[: self.directions.n_coefficients]

    def times(self, beta: Floats) -> Floats:
        return self.directions.transposed(self.weights * self.directions.of(beta))

    def of(self, beta: Floats) -> float:
        """βᵀSβ."""
        return float(self.weights @ self.directions.of(beta) ** 2)

    def added_to(self, matrix: Floats, places: Indices | None = None) -> Floats:
        """A new matrix. It may be for just the coefficients at these `places`, of whole terms."""
        if places is None:
            places = np.arange(len(matrix))
        total = np.array(matrix)
        total.flat[:: len(total) + 1] += self.weights[places]
        for each in self.directions.mixtures:
            own = (places >= each.coefficients.start) & (places < each.coefficients.stop)
            if own.any():
                total[np.ix_(own, own)] += each.matrix.T * self.weights[each.place] @ each.matrix
        return total


class LogDeterminant(NamedTuple):
    """log|S|₊, over the penalised coefficients, with its derivatives in rho."""

    value: float
    gradient: Floats
    curvature: Floats  # tr(S⁻SⱼS⁻Sₖ). The Hessian is diag(gradient) less this.


@dataclass(frozen=True)
class Penalties:
    """Penalty j is `diagonals[j] @ (Aβ)²`, with the weight exp(rho[j])."""

    diagonals: Floats
    fixed: Floats  # rho, or NaN where it is to be estimated
    ridge: Floats  # a further, constant weight for each coefficient
    mixtures: tuple[Mixture, ...] = ()
    hyperprior: Hyperprior | None = None  # only the pooled method has one
    uncentring: Floats | None = None  # U, such that XU has the columns that ML integrates over

    n_tied: int = 0  # how many more there were, before some were tied together

    @classmethod
    def of(cls, design: Design, ridge: float = 0.0) -> "Penalties":
        """`ridge` goes on the coefficients that are otherwise free."""
        n_mixed = sum(len(t.directions) for t in design.terms if t.directions is not None)
        diagonals = np.zeros((design.n_smoothing_parameters, design.size + n_mixed))
        fixed = np.empty(len(diagonals))
        mixtures = []
        start = design.size
        for (term, place), rows in zip(design.places(), design.sp_places, strict=True):
            if term.directions is not None:
                mixtures.append(
                    Mixture(place, slice(start, start + len(term.directions)), term.directions)
                )
                place = mixtures[-1].place
                start = place.stop
            if term.sp:
                diagonals[rows, place] = term.penalties
                fixed[rows] = np.log(term.sp)
        is_free = np.concatenate([term.is_free for term in design.terms])
        return cls(
            diagonals,
            fixed,
            np.where(is_free, ridge, 0.0),
            tuple(mixtures),
            uncentring=_uncentring(design),
        )

    @cached_property
    def directions(self) -> Directions:
        return Directions(len(self.ridge), self.mixtures)

    @cached_property
    def on_coefficients(self) -> Floats:
        """The diagonal of each Sⱼ at a weight of 1, of shape (penalties, coefficients)."""
        own = np.array(self.diagonals[:, : len(self.ridge)])
        for each in self.mixtures:
            own[:, each.coefficients] += self.diagonals[:, each.place] @ each.matrix**2
        return own

    @cached_property
    def is_free(self) -> Mask:
        return self.on_coefficients.sum(axis=0) == 0

    @property
    def estimated(self) -> Mask:
        return np.isnan(self.fixed)

    @property
    def n_uses(self) -> int:
        """How many penalties are estimated, alone or tied to others."""
        return int(self.estimated.sum()) + self.n_tied

    def tied(self, owners: Indices) -> "Penalties":
        """With one weight for all the penalties of each owner. The owners count up from 0."""
        _, firsts = np.unique(owners, return_index=True)
        return replace(
            self,
            diagonals=np.eye(len(firsts))[:, owners] @ self.diagonals,
            fixed=self.fixed[firsts],
            n_tied=int(self.estimated.sum() - self.estimated[firsts].sum()),
        )

    def total(self, rho: Floats) -> Penalty:
        weights = np.exp(rho) @ self.diagonals
        weights[: len(self.ridge)] += self.ridge
        return Penalty(weights, self.directions)

    def parts(self, rho: Floats) -> Floats:
        """Each penalty's diagonal at its weight, of shape (penalties, directions)."""
        return np.exp(rho)[:, None] * self.diagonals

    def shares(self, rho: Floats) -> Floats:
        """The share of each direction's total weight that comes from each penalty."""
        total = self.total(rho).weights
        return self.parts(rho) / np.where(total > 0, total, 1)

    def log_determinant(self, rho: Floats) -> LogDeterminant:
        """Where S is diagonal, this is a sum of logs. Elsewhere let W^½A = QR, and P = QQᵀ.

        Then |S|₊ = |R|², and with sⱼ for the shares, tr(S⁻Sⱼ) = sⱼ · diag(P) and
        tr(S⁻SⱼS⁻Sₖ) = sⱼᵀ(P∘P)sₖ.
        """
        weights = self.total(rho).weights
        shares = self.shares(rho)
        own = slice(len(self.ridge))
        is_penalised = self.diagonals[:, own].any(axis=0)
        value = float(np.log(weights[own][is_penalised]).sum())
        gradient = shares[:, own].sum(axis=1)
        curvature = shares[:, own] @ shares[:, own].T
        for each in self.mixtures:
            log_size, projection = _projection(each.matrix, weights[each.place])
            mixed = shares[:, each.place]
            value += log_size
            gradient += mixed @ np.diag(projection)
            curvature += mixed @ projection**2 @ mixed.T
        return LogDeterminant(value, gradient, curvature)

    def balanced(self, hessian: Matrix) -> Floats:
        """The rho at which data and penalty weigh the same for a typical coefficient."""
        data = np.maximum(hessian.diagonal(), 1e-300)
        has_rows = hessian.diagonal() != 0
        total = self.on_coefficients.sum(axis=0)
        rho = []
        for row, is_mixed in zip(self.on_coefficients, self.is_mixed, strict=True):
            own = row > 0
            if (own & has_rows).any():  # Most combinations of two factors' levels may have none.
                own &= has_rows
            if is_mixed:  # It reaches every coefficient of its term, but most of them barely.
                rho.append(
                    np.average(np.log(data[own] / total[own]), weights=row[own] / total[own])
                )
            else:
                rho.append(np.median(np.log(data[own] / row[own])))
        return np.where(self.estimated, rho, self.fixed)

    def limits(self, balanced: Floats) -> Limits:
        """The range of rho, with this at its middle."""
        reach = np.where(self.is_mixed, _REACH_IF_MIXED, _REACH)
        return balanced - reach, balanced + reach

    @property
    def is_mixed(self) -> Mask:
        return self.diagonals[:, len(self.ridge) :].sum(axis=1) > 0


def _uncentring(design: Design) -> Floats | None:
    centred = [(t, place) for t, place in design.places() if t.removed_means is not None]
    if not centred or design.grouped is not None:
        return None
    uncentring = np.eye(design.size)
    for term, place in centred:
        if (intercept := design.intercept(term.predictor)) is not None:
            uncentring[intercept, place] = term.removed_means
    return uncentring


def middle_of(limits: Limits) -> Floats:
    return (limits[0] + limits[1]) / 2


def _projection(directions: Floats, weights: Floats) -> tuple[float, Floats]:
    """log|S|₊ and P. With the heaviest rows first, a pivoted QR keeps the light ones' digits."""
    weighted = np.sqrt(weights)[:, None] * directions[:, directions.any(axis=0)]
    order = np.argsort(-np.abs(weighted).max(axis=1))
    basis, triangle, _ = linalg.qr(weighted[order], mode="economic", pivoting=True)
    basis = basis[np.argsort(order)]
    return 2 * float(np.log(np.abs(np.diag(triangle))).sum()), basis @ basis.T

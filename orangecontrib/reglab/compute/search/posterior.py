"""A fit as a normal posterior, in which one term at a time can be weighed, added or removed.

The rows' curvatures W and the other terms' smoothness stay as they were. Let LLᵀ = XᵀWX + S, let s
be the rows' scores, and let E = L⁻¹XᵀWZ for new columns Z. Once the other coefficients have
adapted, the log likelihood of Z's has the gradient Zᵀs and the curvature ZᵀWZ − EᵀE. REML on that
small quadratic is the evidence for the term.

With several classes, each column has a coefficient for each, and those lie side by side.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..gam.fitting.hyperprior import Hyperprior
from ..gam.fitting.newton import optimise, point_at
from ..gam.fitting.penalties import Penalties
from ..gam.fitting.quadratic import Quadratic
from ..gam.formula import TermSpec
from ..runtime.arrays import Floats, Indices
from ..runtime.progress import stage
from .blocks import TermColumns
from .sample_fit import SampleFit, TermEstimate, WarmStart
from .split_matrix import SplitMatrix

_TOLERANCE = 0.02
_RHO_REACH = 25.0


class Member(NamedTuple):
    columns: TermColumns
    places: Indices
    rho: Floats


class Weighed(NamedTuple):
    """A term that is not in the model, at its best smoothness."""

    columns: TermColumns
    evidence: float
    rho: Floats
    share_used: float  # its EDF, as a share of its size
    cross: Floats  # XᵀWZ
    information: Floats  # ZᵀWZ


@dataclass(frozen=True)
class Posterior:
    """X keeps the columns of removed terms. Intercepts are measured from the rows' constants."""

    fit: SampleFit
    members: Mapping[TermSpec, Member]
    matrices: tuple[SplitMatrix, ...]  # side by side, they are X
    information: Floats  # XᵀWX
    first_gradient: Floats  # at coefficients of zero
    first_score: Floats
    curvature: Floats

    @classmethod
    def of(cls, fit: SampleFit) -> "Posterior":
        pooled, count = fit.pooled, len(fit.eta)
        order = np.arange(len(pooled.beta)).reshape(count, -1).T.ravel()
        members = {}
        start, first_rho = count, 0
        for each in fit.terms:
            rho = pooled.point.rho[first_rho : first_rho + len(each.pools)] - np.log(pooled.scale)
            members[each.spec] = Member(each, start + np.arange(count * each.size), rho)
            start += count * each.size
            first_rho += len(rho)
        curvature = pooled.curvature / pooled.scale
        score = pooled.score / pooled.scale + _times(
            curvature, fit.eta - fit.rows.constants[:, None]
        )
        matrix = fit.columns.matrices[0]
        information = np.asarray(pooled.information)[np.ix_(order, order)] / pooled.scale
        gradient = matrix.transposed_times(score.T).ravel()
        return cls(fit, members, (matrix,), information, gradient, score, curvature)

    @property
    def n_predictors(self) -> int:
        return len(self.curvature)

    @cached_property
    def places(self) -> Indices:
        """Of the coefficients that are in the model."""
        own = (each.places for each in self.members.values())
        return np.concatenate([np.arange(self.n_predictors), *own])

    @cached_property
    def beta(self) -> Floats:
        beta = np.zeros(len(self.information))
        gradient = self.first_gradient[self.places]
        beta[self.places] = linalg.cho_solve((self._lower, True), gradient, check_finite=False)
        return beta

    @cached_property
    def eta(self) -> Floats:
        ends = np.cumsum([each.shape[1] for each in self.matrices])
        parts = np.split(self.beta.reshape(-1, self.n_predictors), ends[:-1])
        return np.sum([x @ own for x, own in zip(self.matrices, parts, strict=True)], axis=0).T

    @cached_property
    def score(self) -> Floats:
        return self.first_score - _times(self.curvature, self.eta)

    def warm_start(self) -> WarmStart:
        count, shift = self.n_predictors, np.log(self.fit.pooled.scale)
        estimates = {
            spec: TermEstimate(self.beta[each.places].reshape(-1, count), each.rho + shift)
            for spec, each in self.members.items()
        }
        intercepts = self.beta[:count] + self.fit.rows.constants
        return WarmStart(intercepts, estimates, self.fit.pooled.theta)

    def importance(self, spec: TermSpec) -> float:
        """The variance of a term over the rows."""
        member = self.members[spec]
        values = member.columns.values @ self.beta[member.places].reshape(-1, self.n_predictors)
        return float(values.var(axis=0).sum())

    def weigh(self, columns: TermColumns) -> Weighed:
        count, size = self.n_predictors, columns.size
        scaled = [columns.values.scaled(each) for each in self.curvature.reshape(count**2, -1)]
        weighted = SplitMatrix.side_by_side(scaled)

        def product_with(matrix: SplitMatrix) -> Floats:
            """Its rows and its columns each go by a column, and then by a class."""
            by_classes = matrix.cross(weighted).reshape(-1, count, size)
            return by_classes.transpose(0, 2, 1).reshape(-1, count * size)

        cross = np.vstack([product_with(each) for each in self.matrices])
        information = product_with(columns.values)
        return self._weighed(columns, cross, information, self._first_gradient_of(columns))

    def weigh_removed(self, member: Member) -> Weighed:
        """The same for a term that was in the model, without reading the rows."""
        cross = self.information[:, member.places]
        gradient = self.first_gradient[member.places]
        return self._weighed(member.columns, cross, cross[member.places], gradient, member.rho)

    def scatter_of_levels(self, codes: Indices) -> float:
        """How far the scores' sums by level exceed chance, in standard deviations. It is quick."""
        sums = np.bincount(codes, self.score[0])
        variances = np.bincount(codes, self.score[0] ** 2)
        squares = sums[variances > 0] ** 2 / variances[variances > 0]
        return float((squares - 1).sum() / np.sqrt(2 * max(len(squares), 1)))

    def without(self, spec: TermSpec) -> "Posterior":
        return replace(
            self, members={key: each for key, each in self.members.items() if key != spec}
        )

    def including(self, weighed: Weighed) -> "Posterior":
        columns, cross = weighed.columns, weighed.cross
        member = Member(columns, len(cross) + np.arange(cross.shape[1]), weighed.rho)
        return replace(
            self,
            members={**self.members, columns.spec: member},
            matrices=(*self.matrices, columns.values),
            information=np.block([[self.information, cross], [cross.T, weighed.information]]),
            first_gradient=np.r_[self.first_gradient, self._first_gradient_of(columns)],
        )

    def distance_to(self, other: "Posterior") -> float:
        """The squared change in the rows' predictors, in units of each row's noise."""
        change = other.eta - self.eta
        return float(np.sum(change * _times(self.curvature, change)))

    def overdispersion_towards(self, other: "Posterior") -> float:
        """By what factor the rows that another fit moves are noisier than the likelihood says.

        Evidence is too large by that factor, which is huge if it all comes from one outlier.
        """
        change = other.eta - self.eta
        observed = np.sum((change * self.score).sum(axis=0) ** 2)
        return max(float(observed / (self.distance_to(other) + 1e-300)), 1.0)

    @cached_property
    def _lower(self) -> Floats:
        precision = self.information[np.ix_(self.places, self.places)]
        priors = (
            np.exp(each.rho) @ self._diagonals(each.columns) for each in self.members.values()
        )
        precision.flat[:: len(precision) + 1] += np.concatenate(
            [np.zeros(self.n_predictors), *priors]
        )
        return linalg.cholesky(precision.T, lower=True, overwrite_a=True, check_finite=False)

    def _first_gradient_of(self, columns: TermColumns) -> Floats:
        return columns.values.transposed_times(self.first_score.T).ravel()

    def _diagonals(self, columns: TermColumns) -> Floats:
        return np.repeat(columns.term.penalties, self.n_predictors, axis=1)

    def _weighed(
        self,
        columns: TermColumns,
        cross: Floats,
        information: Floats,
        first_gradient: Floats,
        rho: Floats | None = None,
    ) -> Weighed:
        explained = linalg.solve_triangular(
            self._lower, cross[self.places], lower=True, check_finite=False
        )
        gradient = first_gradient - self.beta @ cross
        model = Quadratic(np.zeros(len(gradient)), gradient, information - explained.T @ explained)
        hyperprior = self._hyperprior_of(columns)
        estimated = np.full(len(columns.pools), np.nan)
        penalties = Penalties(
            self._diagonals(columns), estimated, np.zeros(len(gradient)), (), hyperprior
        )
        limits = hyperprior.mean - _RHO_REACH, hyperprior.mean + _RHO_REACH
        with stage(0, 0):
            start = point_at(model, penalties, hyperprior.mean if rho is None else rho)
            best, _ = optimise(model, penalties, start, limits, _TOLERANCE)
        share_used = float(np.mean(1 - penalties.total(best.rho).weights * best.inverse.diagonal()))
        return Weighed(columns, -best.criterion, best.rho, share_used, cross, information)

    def _hyperprior_of(self, columns: TermColumns) -> Hyperprior:
        """Given the smoothness of the terms that are in the model."""
        every = [*(each.columns for each in self.members.values()), columns]
        noise = self.fit.rows.log_precisions[0] - np.log(self.fit.pooled.scale)
        pools = [pool for each in every for pool in each.pools]
        units = np.concatenate([each.log_variances for each in every]) + noise
        known = np.concatenate([[], *(each.rho for each in self.members.values())])
        return Hyperprior.of(pools, units).given_first(known)


def _times(curvature: Floats, eta: Floats) -> Floats:
    return np.einsum("kmi,mi->ki", curvature, eta)

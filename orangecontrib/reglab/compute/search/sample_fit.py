"""A model fitted to the search's rows by the pooled method, and how well it would predict.

Leaving out row i moves its linear predictors by −V(I − WV)⁻¹s, to first order, where s is its
score, W its curvature and V the covariance of its predictors. For least squares that is exact.
"""

import copy
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..gam.building.parametric import intercept
from ..gam.families import Family, make_family
from ..gam.fitting.cholesky import factorise
from ..gam.fitting.pooled import PooledFit, fit_pooled
from ..gam.fitting.row_likelihood import RowLikelihood
from ..gam.formula import TermSpec
from ..gam.model.design import Design
from ..runtime.arrays import Floats, Indices
from ..runtime.progress import stage
from .blocks import SearchRows, TermColumns
from .held_out import FoldFits
from .split_matrix import SplitMatrix


class FamilyAndLink(NamedTuple):
    name: str
    link: str | None = None
    n_classes: int = 0

    def make(self, n_formulas: int = 1) -> Family:
        family = make_family(self.name, self.link, n_formulas)
        family.learn_classes([str(code) for code in range(self.n_classes)])
        return family


class TermEstimate(NamedTuple):
    """A term's part of a fit."""

    beta: Floats  # (coefficients, classes beyond the first), or one column
    rho: Floats


class SampleColumns:
    """`terms` has a list for each linear predictor. Each also gets an intercept."""

    def __init__(self, terms: Sequence[Sequence[TermColumns]], n_rows: int) -> None:
        self.terms = terms
        made: dict[int, SplitMatrix] = {}
        ones = SplitMatrix.of(np.ones((n_rows, 1)))
        for own in terms:
            if id(own) not in made:
                made[id(own)] = SplitMatrix.side_by_side([ones, *(each.values for each in own)])
        self.matrices = [made[id(own)] for own in terms]
        ends = np.cumsum([0, *(each.shape[1] for each in self.matrices)])
        self.places = [slice(start, stop) for start, stop in itertools.pairwise(ends)]
        every = []
        for k, own in enumerate(terms):
            every += [intercept(k), *(replace(each.term, predictor=k) for each in own)]
        self.design = Design(tuple(every), (), len(terms))
        self.mean_squares = np.concatenate(
            [np.concatenate([[1.0], *(each.mean_squares for each in own)]) for own in terms]
        )

    def take(self, rows: Indices) -> "SampleColumns":
        some = copy.copy(self)
        taken = {id(x): x.take(rows) for x in self.matrices}
        some.matrices = [taken[id(x)] for x in self.matrices]
        return some

    def predictors(self, beta: Floats) -> Floats:
        return np.array([x @ beta[own] for x, own in zip(self.matrices, self.places, strict=True)])

    def sums(self, score: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        pairs = zip(score, self.matrices, strict=True)
        gradient = np.concatenate([x.transposed_times(s) for s, x in pairs])
        hessian = np.zeros((len(gradient), len(gradient)))
        for k, (x, own) in enumerate(zip(self.matrices, self.places, strict=True)):
            weighted = x.scaled(np.sqrt(np.maximum(curvature[k, k], 0)))
            hessian[own, own] = weighted.cross(weighted)
            for m, other in enumerate(self.places[:k]):
                if curvature[k, m].any():
                    hessian[own, other] = x.cross(self.matrices[m].scaled(curvature[k, m]))
                    hessian[other, own] = hessian[own, other].T
        return gradient, hessian

    def covariances(self, covariance: Floats) -> Floats:
        """Of each row's predictors, of shape (rows, predictors, predictors)."""
        count = len(self.matrices)
        result = np.empty((self.matrices[0].shape[0], count, count))
        for k, m in itertools.combinations_with_replacement(range(count), 2):
            own = covariance[self.places[k], self.places[m]]
            result[:, k, m] = result[:, m, k] = self.matrices[k].forms(own, self.matrices[m])
        return result


@dataclass(frozen=True)
class SampleFit:
    family: FamilyAndLink
    columns: SampleColumns
    rows: RowLikelihood
    pooled: PooledFit
    sample: SearchRows

    @property
    def terms(self) -> Sequence[TermColumns]:
        """Those of the mean."""
        return self.columns.terms[0]

    @property
    def edf(self) -> float:
        return float(self.pooled.edf.sum())

    def terms_by_importance(self) -> list[TermColumns]:
        """The one that varies most over the rows comes first."""
        places = zip(self.columns.terms, self.columns.places, strict=True)
        beta = np.array([self.pooled.beta[own] for terms, own in places if terms is self.terms])
        ends = np.cumsum([1, *(each.size for each in self.terms)])
        parts = zip(self.terms, np.split(beta, ends, axis=1)[1:-1], strict=True)
        variances = {each: (each.values @ own.T).var(axis=0).sum() for each, own in parts}
        return sorted(self.terms, key=lambda each: -variances[each])

    @cached_property
    def eta(self) -> Floats:
        return self.columns.predictors(self.pooled.point.beta)

    @cached_property
    def left_out_parameters(self) -> list[Floats]:
        """Each row's, from a fit without that row, or without its fold."""
        if not self.sample.are_independent:
            return self._parameters_in_folds(None)
        score, curvature = self.pooled.score, self.pooled.curvature
        variances = self.columns.covariances(np.asarray(self.pooled.point.inverse))
        rest = (1 + 1e-9) * np.eye(len(score)) - curvature.transpose(2, 0, 1) @ variances
        shifts = variances @ np.linalg.solve(rest, score.T[:, :, None])
        low, high = self.eta.min(axis=1, keepdims=True), self.eta.max(axis=1, keepdims=True)
        reach = (high - low) / 2 + 3 * np.median(np.abs(shifts))
        return self.rows.parameters(
            np.clip(self.eta - shifts[:, :, 0].T, low - reach, high + reach)
        )

    @cached_property
    def log_losses(self) -> Floats:
        """Minus each tested row's log likelihood, when it is left out."""
        return -self._log_likelihoods(self.left_out_parameters)[self.sample.tested]

    @cached_property
    def losses(self) -> Floats:
        """Those for classes, and otherwise the squared errors; times the rows' weights."""
        return self._losses(self.left_out_parameters)

    def losses_without(self, places: Indices | None) -> Floats:
        """The same in folds, with the coefficients at these places fixed at zero."""
        return self._losses(self._parameters_in_folds(places))

    @property
    def error(self) -> float:
        """The log loss or the root mean squared error of rows that are left out."""
        mean = float(self.losses.sum() / self.rows.weights[self.sample.tested].sum())
        return mean if self.family.n_classes else float(np.sqrt(mean))

    @property
    def evidence(self) -> float:
        """Laplace's approximation to the log of the marginal likelihood, with the hyperprior."""
        fit, point = self.pooled, self.pooled.point
        assert fit.penalties.hyperprior is not None
        penalty = fit.penalties.total(point.rho)
        occam = penalty.of(point.beta) / fit.scale - np.log(fit.scale)
        occam += factorise(fit.information, penalty).log_determinant
        occam -= fit.penalties.log_determinant(point.rho).value
        likelihood = self._log_likelihoods(self.rows.parameters(self.eta)).sum() / self.rows.gamma
        return float(likelihood - occam / 2 - fit.penalties.hyperprior.cost(point.rho))

    @cached_property
    def _fold_fits(self) -> FoldFits:
        return FoldFits(self.columns, self.pooled, self.sample.folds)

    def _parameters_in_folds(self, without: Indices | None) -> list[Floats]:
        low, high = self.eta.min(axis=1, keepdims=True), self.eta.max(axis=1, keepdims=True)
        noise = np.exp(-self.rows.log_precisions[:, None]) * self.pooled.scale / self.rows.gamma
        reach = (high - low) / 2 + 3 * np.sqrt(noise)
        eta = self._fold_fits.predictors(without)
        return self.rows.parameters(np.clip(eta, low - reach, high + reach))

    def _losses(self, parameters: list[Floats]) -> Floats:
        if self.family.n_classes:
            return -self._log_likelihoods(parameters)[self.sample.tested]
        mean = self.rows.family.mean(parameters, self.pooled.theta)
        return (self.rows.weights * (self.rows.y - mean) ** 2)[self.sample.tested]

    def _log_likelihoods(self, parameters: list[Floats]) -> Floats:
        family, y, w, theta = self.rows.family, self.rows.y, self.rows.weights, self.pooled.theta
        with np.errstate(all="ignore"):
            values = family.unnormalised_log_likelihood(y, parameters, theta, w)
            return values + family.normaliser(y, theta, w)


class WarmStart(NamedTuple):
    """Near a fit of the same family."""

    intercepts: Floats
    estimates: Mapping[TermSpec, TermEstimate]
    theta: Floats


def fit_sample(
    rows: SearchRows,
    family: FamilyAndLink,
    terms: Sequence[TermColumns],
    start: WarmStart | None = None,
    scale_terms: Sequence[TermColumns] = (),
) -> SampleFit:
    """Raises `LinAlgError` if the model cannot be fitted."""
    made = family.make(2 if scale_terms else 1)
    likelihood = RowLikelihood(
        made, rows.y, rows.weights, made.takes_classes, rows.gamma, rows.offset
    )
    by_predictor = [terms, scale_terms] if scale_terms else [terms] * made.n_predictors
    columns = SampleColumns(by_predictor, len(rows))
    beta = np.zeros(columns.design.size)
    beta[[own.start for own in columns.places]] = likelihood.constants
    theta, rho = likelihood.first_theta, None
    if start is not None:
        estimates = [start.estimates[each.spec] for each in terms]
        warm = np.vstack([start.intercepts, *(each.beta for each in estimates)]).T.ravel()
        values = [likelihood.value(columns.predictors(b), start.theta) for b in (warm, beta)]
        if values[0] > values[1]:  # A linear step may overshoot.
            beta = warm
        rho = np.concatenate([[], *(each.rho for each in estimates)])
        theta = start.theta
    with stage(0, 0), np.errstate(all="ignore"):
        pooled = fit_pooled(columns, likelihood, beta, theta, rho)
    return SampleFit(family, columns, likelihood, pooled, rows)

"""The log likelihood of the training rows and its derivatives, each from one pass over them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Floats
from ..building import Assembled
from ..families import Family
from ..model.batch import Batch
from ..model.structured import Matrix

_WORK_FOR_A_ROW = 2000  # apart from its cross-products
_THETA_STEP = 3e-3
# For a link that is free of units; others step by this share of their standard error. Where
# coefficients are barely identified, the rows' slopes cancel and only their errors would be left.
_ETA_STEP = 1e-5


@dataclass(frozen=True)
class Expansion:
    """The log likelihood without its normaliser, its gradient, and minus its Hessian H."""

    value: float
    gradient: Floats
    hessian: Matrix


@dataclass(frozen=True)
class Slopes:
    """What the exact gradient of the Laplace criterion needs beyond an `Expansion`."""

    normaliser: float
    log_det_slope: Floats  # d(log|H + S| / 2) / dβ
    theta_gradient: Floats  # of log|H + S| / 2 − log likelihood, at fixed β
    theta_hessian: Floats  # of −log likelihood
    cross: Floats  # d² log likelihood / dβ dθ


@dataclass(frozen=True)
class Likelihood:
    """With a `gamma`, each row counts as 1/gamma of a row."""

    model: Assembled
    family: Family
    gamma: float = 1.0

    @property
    def work(self) -> float:
        """Of the few passes over the rows that a mode takes, in multiplications."""
        width = sum(block.basis.width for block in self.model.design.blocks)
        return self.model.matrix.n_rows * (width**2 + _WORK_FOR_A_ROW)

    def value(self, beta: Floats, theta: Floats) -> float:
        raw = self.model.design.to_raw(beta)
        family = self.family

        def own(batch: Batch) -> Floats:
            p = family.from_predictors(batch.predictors(raw))
            return family.unnormalised_log_likelihood(batch.y, p, theta, batch.weights).sum()

        return self._total(own)

    def whole_value(self, beta: Floats, theta: Floats) -> float:
        """With the normaliser, so that different values of theta can be compared."""
        family = self.family
        constant = self._total(lambda batch: family.normaliser(batch.y, theta, batch.weights).sum())
        return self.value(beta, theta) + constant

    def expand(self, beta: Floats, theta: Floats, expected: bool = False) -> Expansion:
        design = self.model.design
        family = self.family
        raw = design.to_raw(beta)

        def add(batch: Batch, total: Floats, gradient: Floats, half: Floats) -> None:
            y = batch.y
            w = batch.weights
            eta = batch.predictors(raw)
            p = family.from_predictors(eta)
            total += family.unnormalised_log_likelihood(y, p, theta, w).sum()
            score, curvature = family.in_predictors(y, eta, p, theta, w, expected)
            batch.add_transposed(score, gradient)
            batch.add_half_gram(curvature, half)

        total, gradient, half = self._totals(add, 1, len(raw), design.raw_square)
        with np.errstate(all="ignore"):
            return Expansion(
                float(total[0]), design.from_raw(gradient), design.gram_from_half(half)
            )

    def slopes(
        self, beta: Floats, theta: Floats, inverse: Matrix, expected: bool = False
    ) -> Slopes:
        """For REML `inverse` is V = (H + S)⁻¹, and for any criterion its response to H.

        H = Σ xᵀWx over the rows, so a change dW in one row changes log|H + S| by tr(xVxᵀ dW).
        """
        design = self.model.design
        raw = design.to_raw(beta)
        raw_inverse = np.ascontiguousarray(design.covariance_to_raw(inverse))
        n_theta = len(theta)
        family = self.family  # `add` may travel to other machines, and `self` holds rows.

        def add(batch: Batch, log_det_slope: Floats, *in_theta: Floats) -> None:
            rows = _BatchAtMode(family, batch, raw, raw_inverse, expected)
            batch.add_transposed(rows.log_det_slopes(theta), log_det_slope)
            if n_theta:
                rows.add_theta_derivatives(theta, *in_theta)

        shapes = len(raw), 1, n_theta, (n_theta, n_theta), (n_theta, len(raw))
        log_det_slope, normaliser, gradient, hessian, cross = self._totals(add, *shapes)
        return Slopes(
            normaliser=float(normaliser[0]),
            log_det_slope=design.from_raw(log_det_slope),
            theta_gradient=gradient,
            theta_hessian=hessian,
            cross=design.from_raw(cross.T),
        )

    def _total(self, of_batch: Callable[[Batch], Floats]) -> float:
        return float(self.model.matrix.sums(of_batch)[0]) / self.gamma

    def _totals(self, add: Callable[..., None], *shapes: int | tuple[int, ...]) -> list[Floats]:
        totals = self.model.matrix.total(add, *shapes)
        for total in totals:
            total /= self.gamma
        return totals


class _BatchAtMode:
    """Some rows' derivatives by central differences, in the linear predictors and in theta."""

    def __init__(
        self, family: Family, batch: Batch, raw: Floats, raw_inverse: Floats, expected: bool
    ) -> None:
        self._expected = expected
        self._family = family
        self._batch = batch
        self._eta = batch.predictors(raw)
        self._parameters = family.from_predictors(self._eta)
        self._variances = batch.quadratic_forms(raw_inverse)  # xVxᵀ

    def log_det_slopes(self, theta: Floats) -> Floats:
        """The slope of log|H + S| / 2 in each row's linear predictors."""
        weights = self._batch.weights
        known = self._family.slopes_of_trace(self._variances, self._parameters, weights)
        if known is not None:
            return known / 2
        slopes = np.empty_like(self._eta)
        for k in range(len(self._eta)):
            step = self._eta_step(k)
            shift = step * np.eye(len(self._eta))[k][:, None]
            higher = self._eta + shift
            lower = self._eta - shift
            _, above = self._score_and_log_det(higher, theta)
            _, below = self._score_and_log_det(lower, theta)
            slopes[k] = (above - below) / (higher[k] - lower[k])
        return slopes

    def add_theta_derivatives(
        self, theta: Floats, normaliser: Floats, gradient: Floats, hessian: Floats, cross: Floats
    ) -> None:
        """Add these rows' part to the sums that `Slopes` describes."""
        y, w = self._batch.y, self._batch.weights
        constant = self._family.normaliser(y, theta, w).sum()
        normaliser += constant
        middle = self._unnormalised(theta).sum() + constant
        shifts = _THETA_STEP * np.eye(len(theta))
        ups = []
        for j, shift in enumerate(shifts):
            score_up, log_det_up = self._score_and_log_det(self._eta, theta + shift)
            score_down, log_det_down = self._score_and_log_det(self._eta, theta - shift)
            up = self._log_likelihood(theta + shift)
            down = self._log_likelihood(theta - shift)
            self._batch.add_transposed((score_up - score_down) / (2 * _THETA_STEP), cross[j])
            gradient[j] += ((log_det_up - log_det_down).sum() - (up - down)) / (2 * _THETA_STEP)
            hessian[j, j] -= (up + down - 2 * middle) / _THETA_STEP**2
            ups.append(up)
        for i, j in itertools.combinations(range(len(theta)), 2):
            mixed = self._log_likelihood(theta + shifts[i] + shifts[j]) - ups[i] - ups[j] + middle
            hessian[[i, j], [j, i]] -= mixed / _THETA_STEP**2

    def _score_and_log_det(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """Each row's score, and tr(xVxᵀW) / 2, which changes as log|H + S| / 2 does."""
        y, w = self._batch.y, self._batch.weights
        parameters = self._family.from_predictors(eta)
        score, curvature = self._family.in_predictors(y, eta, parameters, theta, w, self._expected)
        return score, np.einsum("kmi,kmi->i", self._variances, curvature) / 2

    def _unnormalised(self, theta: Floats) -> Floats:
        y, w = self._batch.y, self._batch.weights
        return self._family.unnormalised_log_likelihood(y, self._parameters, theta, w)

    def _log_likelihood(self, theta: Floats) -> float:
        constants = self._family.normaliser(self._batch.y, theta, self._batch.weights)
        return float((self._unnormalised(theta) + constants).sum())

    def _eta_step(self, k: int) -> Floats | float:
        """In whatever units this linear predictor has."""
        if self._family.links[k].limits:
            return _ETA_STEP
        error = np.sqrt(np.abs(self._variances[k, k])) + 1e-4 * np.abs(self._eta[k]) + 1e-150
        return _ETA_STEP * error

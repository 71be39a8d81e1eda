"""The log likelihood of the training rows and its derivatives, each from one pass over them."""

import itertools
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..building import Assembled
from ..families import Family
from ..model.matrix import Batch

_THETA_STEP = 3e-3
# For a link that is free of units; others step by a share of their standard error.
_ETA_STEP = 1e-4


@dataclass(frozen=True)
class Expansion:
    """The log likelihood without its normaliser, its gradient, and minus its Hessian H."""

    value: float
    gradient: Floats
    hessian: Floats


@dataclass(frozen=True)
class Slopes:
    """What the exact gradient of the Laplace criterion needs beyond an `Expansion`."""

    normaliser: float
    tilt: Floats  # d(log|H + S| / 2) / dβ
    theta_gradient: Floats  # of log|H + S| / 2 − log likelihood, at fixed β
    theta_hessian: Floats  # of −log likelihood
    cross: Floats  # d² log likelihood / dβ dθ


@dataclass(frozen=True)
class Likelihood:
    model: Assembled
    family: Family

    def value(self, beta: Floats, theta: Floats) -> float:
        raw = self.model.design.to_raw(beta)
        family = self.family

        def own(batch: Batch) -> Floats:
            p = family.from_predictors(batch.predictors(raw))
            return family.unnormalised_log_likelihood(batch.y, p, theta, batch.weights).sum()

        return float(self.model.matrix.sums(own)[0])

    def whole_value(self, beta: Floats, theta: Floats) -> float:
        """With the normaliser, so that different values of theta can be compared."""
        family = self.family
        (constant,) = self.model.matrix.sums(
            lambda b: family.normaliser(b.y, theta, b.weights).sum()
        )
        return self.value(beta, theta) + float(constant)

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

        total, gradient, half = self.model.matrix.total(add, 1, len(raw), (len(raw), len(raw)))
        with np.errstate(all="ignore"):
            reduced = design.gram_from_raw(half)
            return Expansion(float(total[0]), design.from_raw(gradient), reduced + reduced.T)

    def slopes(self, beta: Floats, theta: Floats, inverse: Floats) -> Slopes:
        """`inverse` is (H + S)⁻¹. A row's dW moves log|H + S| by xᵀ·inverse·x·dW."""
        design = self.model.design
        family = self.family
        n_theta = len(theta)
        raw = design.to_raw(beta)
        raw_inverse = np.ascontiguousarray(design.covariance_to_raw(inverse))
        shifts = _THETA_STEP * np.eye(n_theta)

        def add(batch: Batch, *sums: Floats) -> None:
            normaliser, tilt, gradient, hessian, cross = sums
            y = batch.y
            w = batch.weights
            eta = batch.predictors(raw)
            p = family.from_predictors(eta)
            leverage = batch.quadratic_forms(raw_inverse)

            def at(eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
                score, curvature = family.in_predictors(
                    y, eta, family.from_predictors(eta), theta, w
                )
                return score, np.einsum("kmi,kmi->i", leverage, curvature) / 2

            def full(theta: Floats) -> float:
                return float(
                    (
                        family.unnormalised_log_likelihood(y, p, theta, w)
                        + family.normaliser(y, theta, w)
                    ).sum()
                )

            third = np.empty_like(eta)
            for k, step in enumerate(_eta_steps(family, eta, leverage)):
                shift = step * np.eye(len(eta))[k][:, None]
                third[k] = (at(eta + shift, theta)[1] - at(eta - shift, theta)[1]) / (2 * step)
            batch.add_transposed(third, tilt)
            if not n_theta:
                return
            constant = family.normaliser(y, theta, w).sum()
            normaliser += constant
            middle = family.unnormalised_log_likelihood(y, p, theta, w).sum() + constant
            ups = []
            for j, shift in enumerate(shifts):
                score_up, bend_up = at(eta, theta + shift)
                score_down, bend_down = at(eta, theta - shift)
                up = full(theta + shift)
                down = full(theta - shift)
                batch.add_transposed((score_up - score_down) / (2 * _THETA_STEP), cross[j])
                gradient[j] += ((bend_up - bend_down).sum() - (up - down)) / (2 * _THETA_STEP)
                hessian[j, j] -= (up + down - 2 * middle) / _THETA_STEP**2
                ups.append(up)
            for i, j in itertools.combinations(range(n_theta), 2):
                mixed = full(theta + shifts[i] + shifts[j]) - ups[i] - ups[j] + middle
                hessian[[i, j], [j, i]] -= mixed / _THETA_STEP**2

        shapes = 1, len(raw), n_theta, (n_theta, n_theta), (n_theta, len(raw))
        normaliser, tilt, gradient, hessian, cross = self.model.matrix.total(add, *shapes)
        return Slopes(
            float(normaliser[0]), design.from_raw(tilt), gradient, hessian, design.from_raw(cross.T)
        )


def _eta_steps(family: Family, eta: Floats, leverage: Floats) -> list[Floats | float]:
    """Steps for differences, in whatever units each linear predictor has."""
    steps: list[Floats | float] = []
    for k, link in enumerate(family.links):
        error = np.sqrt(np.abs(leverage[k, k])) + 1e-6 * np.abs(eta[k]) + 1e-150
        steps.append(_ETA_STEP if link.limits else 10 * _ETA_STEP * error)
    return steps

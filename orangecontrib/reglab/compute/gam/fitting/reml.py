"""Smoothness by restricted maximum likelihood (REML), for a likelihood that is quadratic.

That is a Gaussian model's, or any model's near its mode. Nothing here touches the rows.

H is minus the Hessian of the log likelihood. S = Σ Sⱼ is the penalty, where Sⱼ has the weight
λⱼ = exp(ρⱼ), and V = (H + S)⁻¹. With D for minus twice the penalised log likelihood at its best
β, the criterion (Wood 2011) is

    R = (D + log|H + S| − log|S|₊) / 2.

Its derivatives follow from dSⱼ/dρⱼ = Sⱼ. The best β solves (H + S)β = constant, so

    dβ/dρⱼ = −V Sⱼ β.

D is at its minimum in β, so β's change drops out of its first derivative. With Pⱼ = S⁻Sⱼ,

    dR/dρⱼ = (βᵀSⱼβ + tr(V Sⱼ) − tr Pⱼ) / 2,
    d²R/dρⱼdρₖ = δⱼₖ dR/dρⱼ + βᵀSⱼ dβ/dρₖ + (tr(PⱼPₖ) − tr(V Sⱼ V Sₖ)) / 2.

A Gaussian model's best variance is D/m, for m rows beyond the unpenalised coefficients. Putting
that in turns D into m log D. So the terms that come from D are multiplied by m/D, and the second
derivative loses (m/D)² (βᵀSⱼβ)(βᵀSₖβ) / 2m.

In other models H depends on β. If a is the slope of log|H + S| / 2 in β, then R gains aᵀβ to first
order. That adds aᵀ dβ/dρⱼ to the gradient, and −aᵀV(Sⱼ dβ/dρₖ + Sₖ dβ/dρⱼ) to the Hessian.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...arrays import Floats, Mask
from ...progress import checkpoint
from .penalties import Limits, Penalties, Penalty

_LONGEST_STEP = 4.0


@dataclass(frozen=True)
class Quadratic:
    """The log likelihood `gradient @ d − d @ hessian @ d / 2`, where d = β − origin.

    A Gaussian model also has the residual sum of squares at the origin, and its σ is
    profiled out. Other models have a `log_det_slope`: how log|H + S| / 2 changes with β.
    """

    origin: Floats
    gradient: Floats
    hessian: Floats
    squares: float | None = None
    residual_df: int = 0
    log_det_slope: Floats | None = None

    def optimum(self, penalty: Penalty) -> Floats:
        """The coefficients that maximise it, less this penalty."""
        step = Cholesky(self.hessian, penalty).solve(self.gradient - penalty.times(self.origin))
        return self.origin + step

    def misfit(self, step: Floats, penalty: Penalty) -> float:
        """Minus twice the penalised log likelihood at `origin + step`."""
        of_rows = step @ (self.hessian @ step - 2 * self.gradient)
        return float(of_rows) + penalty.of(self.origin + step)

    def deviance(self, misfit: float) -> float:
        """A Gaussian model's penalised sum of squares, kept above its own rounding error."""
        assert self.squares is not None
        return max(self.squares + misfit, 1e-13 * self.squares, 1e-200)


@dataclass(frozen=True)
class Point:
    """The fit at one rho, with the REML criterion and its derivatives there."""

    rho: Floats
    beta: Floats
    inverse: Floats  # (H + S)⁻¹
    sensitivity: Floats  # dβ / d rho
    criterion: float
    gradient: Floats
    hessian: Floats

    @property
    def standing(self) -> float:
        return self.criterion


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
        upper = lapack.dpotri(self._upper)[0]
        inverse = upper.T + upper
        inverse.flat[:: len(inverse) + 1] /= 2
        return inverse


def optimise(
    model: Quadratic,
    penalties: Penalties,
    start: Point,
    limits: Limits,
    tolerance: float = 1e-7,
    most_steps: int = 200,
) -> tuple[Point, bool]:
    """Minimise the criterion by Newton's method. Also says whether it converged."""
    point = start
    for count in range(most_steps):
        checkpoint(count / (count + 10))
        gradient = point.gradient
        moving = penalties.estimated & can_move(point.rho, gradient, limits)
        moving &= np.abs(gradient) > tolerance / 10
        step = newton_step(gradient, point.hessian, moving, _LONGEST_STEP)
        expected_gain = -step @ gradient
        if expected_gain < tolerance:
            return point, True
        for trial in _trial_steps(step, gradient):
            checkpoint()
            rho = np.where(moving, np.clip(point.rho + trial, *limits), point.rho)
            with contextlib.suppress(linalg.LinAlgError):
                if better := evaluate(model, penalties, rho, only_below=point.criterion):
                    point = better
                    break
        else:
            # What is left to gain is lost in rounding, unless the slope is still steep.
            return point, bool(expected_gain < 1e-2 or _is_exact(model, point))
    return point, False


def _trial_steps(step: Floats, gradient: Floats) -> Iterator[Floats]:
    # Towards λ = ∞ the criterion flattens like exp(−rho), on which Newton takes unit steps.
    is_flattening = (np.abs(step - 1) < 0.25) & (np.abs(gradient) < 0.2)
    if is_flattening.any():
        yield np.where(is_flattening, step + 3, step)
    for halvings in range(12):
        yield step / 2**halvings


def can_move(values: Floats, gradient: Floats, limits: Limits) -> Mask:
    """Whether each value is free of the limit that the gradient pushes it towards."""
    low, high = limits
    return ~np.where(gradient > 0, values <= low, values >= high)


def newton_step(gradient: Floats, hessian: Floats, moving: Mask, longest: float) -> Floats:
    """Downhill even where the criterion curves the wrong way, and bounded in each direction."""
    curvature, directions = np.linalg.eigh(hessian[np.ix_(moving, moving)])
    lengths = -(directions.T @ gradient[moving]) / np.maximum(np.abs(curvature), 1e-12)
    step = np.zeros(len(gradient))
    step[moving] = directions @ np.clip(lengths, -longest, longest)
    return step


def point_at(model: Quadratic, penalties: Penalties, rho: Floats) -> Point:
    point = evaluate(model, penalties, rho, np.inf)
    if point is None:
        raise linalg.LinAlgError("The criterion is not finite.")
    return point


def criterion_at(model: Quadratic, penalties: Penalties, rho: Floats) -> float:
    return _Trial(model, penalties, rho).criterion


def evaluate(
    model: Quadratic, penalties: Penalties, rho: Floats, only_below: float
) -> Point | None:
    """R at this rho. Its costly derivatives are only computed if it is low enough."""
    trial = _Trial(model, penalties, rho)
    return trial.point() if trial.criterion < only_below else None


class _Trial:
    def __init__(self, model: Quadratic, penalties: Penalties, rho: Floats) -> None:
        self._model = model
        self._penalties = penalties
        self._rho = rho
        total = penalties.total(rho)
        self._cholesky = Cholesky(model.hessian, total)
        step = self._cholesky.solve(model.gradient - total.times(model.origin))
        self._beta = model.origin + step
        misfit = model.misfit(step, total)
        self._precision = 1.0  # m/D
        if model.squares is not None:
            deviance = model.deviance(misfit)
            misfit = model.residual_df * np.log(deviance)
            self._precision = model.residual_df / deviance
        self._prior = penalties.log_determinant(rho)
        self.criterion = (misfit + self._cholesky.log_determinant - self._prior.value) / 2
        if model.log_det_slope is not None:
            self.criterion += float(model.log_det_slope @ step)

    def point(self) -> Point:
        model, penalties, rho, beta = self._model, self._penalties, self._rho, self._beta
        cholesky, prior, precision, criterion = (
            self._cholesky,
            self._prior,
            self._precision,
            self.criterion,
        )
        inverse = cholesky.inverse()  # V
        directions = penalties.directions
        spread = directions.covariance(inverse)
        parts = penalties.parts(rho)
        penalty_slopes = directions.transposed((parts * directions.of(beta)).T).T  # Sⱼβ
        sensitivity = -inverse @ penalty_slopes.T  # dβ/dρ
        roughness = precision * (penalty_slopes @ beta)  # βᵀSⱼβ
        gradient = (roughness + parts @ spread.diagonal() - prior.gradient) / 2
        hessian = precision * penalty_slopes @ sensitivity
        hessian += (prior.curvature - parts @ spread**2 @ parts.T) / 2
        if model.squares is not None:
            hessian -= np.outer(roughness, roughness) / (2 * model.residual_df)
        if model.log_det_slope is not None:
            gradient += model.log_det_slope @ sensitivity
            through_weights = (
                parts * directions.of(inverse @ model.log_det_slope)
            ) @ directions.of(sensitivity)
            hessian -= through_weights + through_weights.T
        return Point(
            rho, beta, inverse, sensitivity, criterion, gradient, hessian + np.diag(gradient)
        )


def _is_exact(model: Quadratic, point: Point) -> bool:
    explained = float(model.gradient @ (point.beta - model.origin))
    return model.squares is not None and model.squares - explained <= 1e-9 * model.squares

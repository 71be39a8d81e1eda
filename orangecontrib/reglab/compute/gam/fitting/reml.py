"""Smoothness by restricted maximum likelihood, for a likelihood that is quadratic (Wood 2011).

That is a Gaussian model's, or any model's near its mode. Nothing here touches the rows.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...arrays import Floats, Mask
from ...progress import checkpoint
from ..model.design import Design

_LONGEST_STEP = 4.0
# How far log λ may move from its balanced start. At either end the fit has stopped changing.
REACH = 28.0


@dataclass(frozen=True)
class Penalties:
    """Penalty j is `diagonals[j] @ β²`, with the weight exp(rho[j])."""

    diagonals: Floats
    fixed: Floats  # rho, or NaN where it is to be estimated
    ridge: Floats  # a further, constant diagonal

    @classmethod
    def of(cls, design: Design, ridge: float = 0.0) -> "Penalties":
        """`ridge` goes on the coefficients that are otherwise free."""
        fixed = np.log([sp for term in design.terms for sp in term.sp])
        diagonals = np.zeros((len(fixed), design.size))
        row = 0
        for term, place in design.places():
            if term.sp:
                diagonals[row : row + len(term.sp), place] = term.penalties
                row += len(term.sp)
        return cls(diagonals, fixed, ridge * (diagonals.sum(axis=0) == 0))

    @property
    def estimated(self) -> Mask:
        return np.isnan(self.fixed)

    @property
    def is_free(self) -> Mask:
        return self.diagonals.sum(axis=0) == 0

    def total(self, rho: Floats) -> Floats:
        return np.exp(rho) @ self.diagonals + self.ridge

    def log_determinant(self, rho: Floats) -> float:
        return float(np.log(self.total(rho)[~self.is_free]).sum())

    def balanced(self, hessian: Floats) -> Floats:
        """The rho at which data and penalty weigh the same for a typical coefficient."""
        data = np.maximum(np.diag(hessian), 1e-300)
        rho = [np.median(np.log(data[row > 0] / row[row > 0])) for row in self.diagonals]
        return np.where(self.estimated, rho, self.fixed)


@dataclass(frozen=True)
class Quadratic:
    """The log likelihood `gradient @ d − d @ hessian @ d / 2`, where d = β − origin.

    A Gaussian model also has the residual sum of squares at the origin, and its σ is
    profiled out. Other models have a `tilt`: how half of log|H + S| changes with β.
    """

    origin: Floats
    gradient: Floats
    hessian: Floats
    squares: float | None = None
    residual_df: int = 0
    tilt: Floats | None = None

    def optimum(self, penalty: Floats) -> Floats:
        """The coefficients that maximise it, less this diagonal penalty."""
        return self.origin + Cholesky(self.hessian, penalty).solve(
            self.gradient - penalty * self.origin
        )

    def misfit(self, step: Floats, penalty: Floats) -> float:
        """Minus twice the penalised log likelihood at `origin + step`."""
        return float(
            step @ (self.hessian @ step - 2 * self.gradient) + penalty @ (self.origin + step) ** 2
        )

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

    def __init__(self, hessian: Floats, penalty: Floats) -> None:
        matrix = np.array(hessian)
        matrix.flat[:: len(matrix) + 1] += penalty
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
    limits: tuple[Floats, Floats],
    tolerance: float = 1e-7,
    most_steps: int = 200,
) -> tuple[Point, bool]:
    """Minimise the criterion by Newton's method. Also says whether it converged."""
    point, (low, high) = start, limits
    for count in range(most_steps):
        checkpoint(count / (count + 10))
        rho, gradient = point.rho, point.gradient
        held = np.where(gradient > 0, rho <= low, rho >= high)
        moving = penalties.estimated & ~held & (np.abs(gradient) > tolerance / 10)
        step = np.zeros(len(rho))
        step[moving] = newton_step(
            gradient[moving], point.hessian[np.ix_(moving, moving)], _LONGEST_STEP
        )
        if -step @ gradient < tolerance:
            return point, True
        # Towards λ = ∞ the criterion flattens like exp(−rho), on which Newton takes unit steps.
        flattening = (np.abs(step - 1) < 0.25) & (np.abs(gradient) < 0.2)
        trials = [step + 3 * flattening] * bool(flattening.any()) + [step / 2**n for n in range(12)]
        for trial in trials:
            checkpoint()
            moved = np.where(moving, np.clip(rho + trial, low, high), rho)
            with contextlib.suppress(linalg.LinAlgError):
                if better := evaluate(model, penalties, moved, only_below=point.criterion):
                    point = better
                    break
        else:
            # What is left to gain is lost in rounding, unless the slope is still steep.
            return point, bool(-step @ gradient < 1e-2 or _is_exact(model, point))
    return point, False


def newton_step(gradient: Floats, hessian: Floats, longest: float) -> Floats:
    """Downhill even where the criterion curves the wrong way, and bounded in each direction."""
    curvature, directions = np.linalg.eigh(hessian)
    step = -(directions.T @ gradient) / np.maximum(np.abs(curvature), 1e-12)
    return directions @ np.clip(step, -longest, longest)


def point_at(model: Quadratic, penalties: Penalties, rho: Floats) -> Point:
    point = evaluate(model, penalties, rho, np.inf)
    if point is None:
        raise linalg.LinAlgError("The criterion is not finite.")
    return point


def evaluate(
    model: Quadratic, penalties: Penalties, rho: Floats, only_below: float
) -> Point | None:
    """Half of: misfit + log|H + S| − log|S|₊. The costly derivatives only if it is low enough."""
    total = penalties.total(rho)
    cholesky = Cholesky(model.hessian, total)
    step = cholesky.solve(model.gradient - total * model.origin)
    beta = model.origin + step
    misfit = model.misfit(step, total)
    precision = 1.0
    if model.squares is not None:
        deviance = model.deviance(misfit)
        misfit = model.residual_df * np.log(deviance)
        precision = model.residual_df / deviance
    criterion = (misfit + cholesky.log_determinant - penalties.log_determinant(rho)) / 2
    criterion += 0 if model.tilt is None else float(model.tilt @ step)
    if not criterion < only_below:
        return None

    inverse = cholesky.inverse()
    weighted = np.exp(rho)[:, None] * penalties.diagonals
    pull = weighted * beta
    shares = weighted / np.where(total > 0, total, 1)
    sensitivity = -inverse @ pull.T
    wiggle = precision * (pull @ beta)
    gradient = (wiggle + weighted @ np.diag(inverse) - shares.sum(axis=1)) / 2
    hessian = precision * pull @ sensitivity
    hessian += (shares @ shares.T - weighted @ inverse**2 @ weighted.T) / 2
    if model.squares is not None:
        hessian -= np.outer(wiggle, wiggle) / (2 * model.residual_df)
    if model.tilt is not None:
        gradient += model.tilt @ sensitivity
        bend = (weighted * (inverse @ model.tilt)) @ sensitivity
        hessian -= bend + bend.T
    return Point(rho, beta, inverse, sensitivity, criterion, gradient, hessian + np.diag(gradient))


def _is_exact(model: Quadratic, point: Point) -> bool:
    explained = float(model.gradient @ (point.beta - model.origin))
    return model.squares is not None and model.squares - explained <= 1e-9 * model.squares

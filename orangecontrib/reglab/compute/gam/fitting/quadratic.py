"""A log likelihood that is quadratic: a Gaussian model's, or any model's near its mode.

H is minus its Hessian. S = Σ Sⱼ is the penalty, where Sⱼ has the weight λⱼ = exp(ρⱼ), so that
dSⱼ/dρⱼ = Sⱼ. V is (H + S)⁻¹. The best β solves (H + S)β = constant, so

    dβ/dρⱼ = −V Sⱼ β,
    d²β/dρⱼdρₖ = δⱼₖ dβ/dρⱼ − V(Sⱼ dβ/dρₖ + Sₖ dβ/dρⱼ).

Nothing here touches the rows.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...runtime.arrays import Floats
from ..model.structured import Matrix
from .cholesky import factorise
from .penalties import Penalties, Penalty


@dataclass(frozen=True)
class Quadratic:
    """The log likelihood `gradient @ d − d @ hessian @ d / 2`, where d = β − origin.

    A Gaussian model also has the residual sum of squares at the origin, and its σ is
    profiled out with `residual_df`. In other models H changes with β, and `log_det_slope` is how
    the criterion changes through that: for REML, the slope of log|H + S| / 2.
    """

    origin: Floats
    gradient: Floats
    hessian: Matrix
    squares: float | None = None
    residual_df: float = 0
    log_det_slope: Floats | None = None
    method: str = "REML"
    information: Matrix | None = None  # the expected H, where GCV needs it and it is not H

    def optimum(self, penalty: Penalty) -> Floats:
        """The coefficients that maximise it, less this penalty."""
        step = factorise(self.hessian, penalty).solve(self.gradient - penalty.times(self.origin))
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
    """The fit at one rho, with the criterion and its derivatives there."""

    rho: Floats
    beta: Floats
    inverse: Matrix  # (H + S)⁻¹
    sensitivity: Floats  # dβ / d rho
    criterion: float
    gradient: Floats
    hessian: Floats

    @property
    def standing(self) -> float:
        return self.criterion


class Trial(ABC):
    """The best coefficients at one rho. A subclass sets the `criterion` that judges them."""

    criterion: float

    def __init__(self, model: Quadratic, penalties: Penalties, rho: Floats) -> None:
        self.model = model
        self.penalties = penalties
        self.rho = rho
        self.penalty = penalties.total(rho)
        self.cholesky = factorise(model.hessian, self.penalty)
        self.step = self.cholesky.solve(model.gradient - self.penalty.times(model.origin))
        self.beta = model.origin + self.step

    @abstractmethod
    def derivatives(self) -> tuple[Floats, Floats]:
        """The criterion's, at a fixed H. The Hessian still lacks δⱼₖ times the gradient."""

    @abstractmethod
    def response_to_hessian(self) -> Matrix:
        """M such that a change dH changes the criterion by tr(M dH) / 2."""

    def add_slope(self, log_det_slope: Floats) -> None:
        """Give the model the slope that it lacked, without factorising again."""
        self.model = replace(self.model, log_det_slope=log_det_slope)
        self.criterion += self._through_weights()

    @cached_property
    def inverse(self) -> Matrix:
        return self.cholesky.inverse()

    @cached_property
    def parts(self) -> Floats:
        return self.penalties.parts(self.rho)

    @cached_property
    def penalty_slopes(self) -> Floats:
        """Sⱼβ, of shape (penalties, coefficients)."""
        directions = self.penalties.directions
        return directions.transposed((self.parts * directions.of(self.beta)).T).T

    @cached_property
    def sensitivity(self) -> Floats:
        """dβ/dρ."""
        return -(self.inverse @ self.penalty_slopes.T)

    def through_beta(self, slope: Floats) -> tuple[Floats, Floats]:
        """The gradient of `slope @ β` in rho, and its Hessian less δⱼₖ times that."""
        directions = self.penalties.directions
        half = self.parts * directions.of(self.inverse @ slope) @ directions.of(self.sensitivity)
        return slope @ self.sensitivity, -half - half.T

    def point(self) -> Point:
        """With the criterion's derivatives, which cost more than it does."""
        if not self.criterion < np.inf:
            raise np.linalg.LinAlgError("The criterion is not finite.")
        gradient, hessian = self.derivatives()
        if self.model.log_det_slope is not None:
            more_gradient, more_hessian = self.through_beta(self.model.log_det_slope)
            gradient = gradient + more_gradient
            hessian = hessian + more_hessian
        hessian = hessian + np.diag(gradient)
        return Point(
            self.rho, self.beta, self.inverse, self.sensitivity, self.criterion, gradient, hessian
        )

    def _through_weights(self) -> float:
        """What the criterion gains, to first order, from H changing with β."""
        slope = self.model.log_det_slope
        return 0.0 if slope is None else float(slope @ self.step)

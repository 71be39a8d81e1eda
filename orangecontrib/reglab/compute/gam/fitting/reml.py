"""Smoothness by restricted maximum likelihood (REML), or by maximum likelihood (ML).

The notation is that of `quadratic`. With D for minus twice the penalised log likelihood at its
best β, the criterion (Wood 2011) is

    R = (D + log|H + S| − log|S|₊) / 2.

D is at its minimum in β, so β's change drops out of its first derivative. With Pⱼ = S⁻Sⱼ,

    dR/dρⱼ = (βᵀSⱼβ + tr(V Sⱼ) − tr Pⱼ) / 2,
    d²R/dρⱼdρₖ = δⱼₖ dR/dρⱼ + βᵀSⱼ dβ/dρₖ + (tr(PⱼPₖ) − tr(V Sⱼ V Sₖ)) / 2.

A Gaussian model's best variance is D/m, for m rows beyond the unpenalised coefficients. Putting
that in turns D into m log D. So the terms that come from D are multiplied by m/D, and the second
derivative loses (m/D)² (βᵀSⱼβ)(βᵀSₖβ) / 2m.

ML integrates out only the penalised coefficients. So its determinant, and the V in the traces, are
of their block of H + S, and m counts all the rows.
"""

from dataclasses import replace

import numpy as np

from ...runtime.arrays import Floats
from ..model.structured import Matrix, entrywise_times
from .cholesky import factorise
from .penalties import Penalties, Penalty
from .quadratic import Point, Quadratic, Trial

# A penalty of this weight takes its coefficient out of H + S, and leaves only its own log.
_PINNED = 1e100


class MarginalLikelihood(Trial):
    def __init__(self, model: Quadratic, penalties: Penalties, rho: Floats) -> None:
        super().__init__(model, penalties, rho)
        misfit = model.misfit(self.step, self.penalty)
        self._precision = 1.0  # m/D
        if model.squares is not None:
            deviance = model.deviance(misfit)
            misfit = model.residual_df * np.log(deviance)
            self._precision = model.residual_df / deviance
        self._integrated = self.cholesky
        log_determinant = self.cholesky.log_determinant
        if model.method == "ML":
            free = np.flatnonzero(penalties.is_free)
            weights = np.array(self.penalty.weights)
            weights[free] = _PINNED
            hessian = model.hessian
            if penalties.uncentring is not None:
                hessian = penalties.uncentring.T @ np.asarray(hessian) @ penalties.uncentring
            self._integrated = factorise(hessian, Penalty(weights, penalties.directions))
            log_determinant = self._integrated.log_determinant - len(free) * np.log(_PINNED)
        self._prior = penalties.log_determinant(rho)
        self.criterion = (misfit + log_determinant - self._prior.value) / 2
        self.criterion += self._through_weights()

    def response_to_hessian(self) -> Matrix:
        if self._integrated is self.cholesky:
            return self.inverse
        inverse, uncentring = self._integrated.inverse(), self.penalties.uncentring
        return inverse if uncentring is None else uncentring @ np.asarray(inverse) @ uncentring.T

    def derivatives(self) -> tuple[Floats, Floats]:
        parts = self.parts
        spread = self.penalties.directions.covariance(self.response_to_hessian())
        roughness = self._precision * (self.penalty_slopes @ self.beta)  # βᵀSⱼβ
        gradient = (roughness + parts @ spread.diagonal() - self._prior.gradient) / 2
        hessian = self._precision * self.penalty_slopes @ self.sensitivity
        hessian += (self._prior.curvature - entrywise_times(spread, spread, parts) @ parts.T) / 2
        if self.model.squares is not None:
            hessian -= np.outer(roughness, roughness) / (2 * self.model.residual_df)
        return gradient, hessian

    def fellner_schall_step(self) -> Floats:
        """The change of rho at which the slope's two parts would cancel.

        It is 0 where rounding has left a part that is not positive.
        """
        spread = self.penalties.directions.covariance(self.response_to_hessian())
        freedom = self._prior.gradient - self.parts @ spread.diagonal()
        roughness = self._precision * (self.penalty_slopes @ self.beta)
        is_sound = self.penalties.estimated & (freedom > 0) & (roughness > 0)
        return np.log(np.divide(freedom, roughness, out=np.ones(len(freedom)), where=is_sound))


class MarginalPosterior(MarginalLikelihood):
    """REML with the penalties' hyperprior."""

    def __init__(self, model: Quadratic, penalties: Penalties, rho: Floats) -> None:
        super().__init__(model, penalties, rho)
        assert penalties.hyperprior is not None
        self._hyperprior = penalties.hyperprior
        self.criterion += self._hyperprior.cost(rho)

    def point(self) -> Point:
        point = super().point()
        return replace(
            point,
            gradient=point.gradient + self._hyperprior.slope(self.rho),
            hessian=point.hessian + self._hyperprior.precision,
        )

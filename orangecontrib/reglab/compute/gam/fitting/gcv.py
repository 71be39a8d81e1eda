"""Smoothness by an estimate of the error on new rows: GCV or, at a known dispersion, UBRE.

The notation is that of `quadratic`. Let D be the deviance, τ = tr(VH) the EDF, and m the number of
rows. UBRE is then D + 2τ, and GCV is mD/(m − τ)² (Wood 2017, section 6.2). They are minimised as

    D/2 + τ    and    (m/2) log D − m log(m − τ),

which have the scale of a log likelihood, so that REML's tolerances serve. At the best β the slope
of D/2 is −Sβ, and its curvature is H. With Φ = VHV = V − VSV,

    dτ/dρⱼ = −tr(Sⱼ Φ),
    d²τ/dρⱼdρₖ = δⱼₖ dτ/dρⱼ + 2 tr(Sⱼ V Sₖ Φ),

and a change dH changes τ by tr(VSV dH). As in mgcv, τ is that of the expected information.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...runtime.arrays import Floats
from ..model.structured import Matrix, entrywise_times, restricted, weighted_product
from .cholesky import factorise
from .penalties import Penalties
from .quadratic import Quadratic, Trial


class PredictionError(Trial):
    def __init__(self, model: Quadratic, penalties: Penalties, rho: Floats) -> None:
        super().__init__(model, penalties, rho)
        inverse = self.inverse
        if model.information is not None:
            inverse = factorise(model.information, self.penalty).inverse()
        self._spread = penalties.directions.covariance(inverse)
        edf = len(self.beta) - float(self.penalty.weights @ self._spread.diagonal())
        misfit = model.misfit(self.step, self.penalty) - self.penalty.of(self.beta)
        # The criterion's slopes in D/2 and in τ.
        self._precision = self._charge = 1.0
        m = model.residual_df
        if model.squares is None:
            self.criterion = misfit / 2 + edf
        elif edf < m:
            deviance = model.deviance(misfit)
            self.criterion = m * (np.log(deviance) / 2 - np.log(m - edf))
            self._precision = m / deviance
            self._charge = m / (m - edf)
        else:
            self.criterion = np.inf
        self.criterion += self._through_weights()

    def response_to_hessian(self) -> Matrix:
        return restricted(self._shrunk, np.arange(len(self.beta))) * (2 * self._charge)

    def derivatives(self) -> tuple[Floats, Floats]:
        parts = self.parts
        kept = self._shrunk * -1 + self._spread  # Φ
        edf_slopes = -parts @ kept.diagonal()
        edf_curvature = 2 * entrywise_times(self._spread, kept, parts) @ parts.T
        slopes, curvature = self.through_beta(-self.penalty.times(self.beta))
        curvature += self.sensitivity.T @ (self.model.hessian @ self.sensitivity)
        of_deviance = self._precision * slopes
        of_edf = self._charge * edf_slopes
        hessian = self._precision * curvature + self._charge * edf_curvature
        if self.model.squares is not None:
            bends = np.outer(of_edf, of_edf) - 2 * np.outer(of_deviance, of_deviance)
            hessian += bends / self.model.residual_df
        return of_deviance + of_edf, hessian

    @cached_property
    def _shrunk(self) -> Any:
        """VSV, by direction."""
        return weighted_product(self._spread, self.penalty.weights, self._spread)

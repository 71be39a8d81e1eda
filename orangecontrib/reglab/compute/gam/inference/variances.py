"""Random effects as standard deviations, with intervals, as in mgcv's `gam.vcomp`.

A penalty λβ² says that β is normal with variance φ/λ, so log sd = (log φ − ρ) / 2, where ρ = log λ.
The inverse Hessian of REML is the covariance of ρ, and the interval is symmetric in log sd.

A Gaussian fit has profiled its variance out: φ = D/m, for the penalised sum of squares D and m
rows beyond the unpenalised coefficients. So log φ moves with each ρⱼ, at the slope βᵀSⱼβ/D, and
has a further variance of 2/m. Any other fit has φ inside its λ already.
"""

import numpy as np
import pandas as pd
from scipy import special

from ...runtime.arrays import Floats
from ..fitting import Solution
from ..model.fit import Fit
from .tables import typed_frame

_LEVEL = 0.95
# Less curvature than this is a plateau, which puts no limit on ρ.
_FLAT = 1e-12


def variance_components(fit: Fit, solution: Solution) -> pd.DataFrame:
    """A row for each random effect whose variance was estimated."""
    return typed_frame(_rows(fit, solution), term=object, sd=float, lower=float, upper=float)


def _rows(fit: Fit, solution: Solution) -> list[tuple[str, float, float, float]]:
    penalties = solution.penalties
    weights = penalties.parts(solution.rho)
    # Of the estimated ρ, and then of any constants of the family. GCV gives none.
    covariance = np.full((penalties.estimated.sum(),) * 2, np.nan)
    phi = fit.family.dispersion(fit.theta) / fit.family.dispersion(solution.theta)
    if solution.curvature is not None:
        covariance = _covariance(solution.curvature.hessian)
        phi = 1.0
    phi_slopes = np.zeros(len(covariance))
    phi_noise = 0.0
    if solution.profiled is not None:
        phi, m = solution.profiled
        roughness = weights[penalties.estimated] @ penalties.directions.of(fit.beta) ** 2
        phi_slopes = roughness / (m * phi)
        phi_noise = 2 / m

    def row(name: str, variance: float, slopes: Floats) -> tuple[str, float, float, float]:
        error = np.sqrt(slopes @ covariance @ slopes + phi_noise) / 2
        with np.errstate(over="ignore"):
            factor = np.exp(special.ndtri((1 + _LEVEL) / 2) * error)
        sd = float(np.sqrt(variance))
        return name, sd, sd / factor, sd * factor

    rows = []
    for (term, place), own in zip(fit.design.places(), fit.design.sp_places, strict=True):
        if term.kind == "random" and len(own) == 1 and penalties.estimated[j := own[0]]:
            # The prior variance of each level's effect, which is the same for all.
            variance = phi / weights[j, place].max()
            slopes = phi_slopes.copy()
            slopes[penalties.estimated[:j].sum()] -= 1
            rows.append(row(term.label, variance, slopes))
    if solution.profiled is not None:
        rows.append(row("scale", phi, phi_slopes))
    return rows


def _covariance(hessian: Floats) -> Floats:
    curvatures, directions = np.linalg.eigh(hessian)
    return directions / np.maximum(curvatures, _FLAT) @ directions.T

"""Expectiles, which pyGAM fits."""

from typing import Any

import numpy as np
from scipy import optimize, special

from ...distributions import Distribution, Normal
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...runtime.storage import stored_as
from .base import Parameters, RowMean
from .exponential import Gaussian


@stored_as("expectile family")
class Expectile(Gaussian):
    """Asymmetric least squares. Its distribution is the normal with the fit as its expectile.

    Parameters
    ----------
    level : float
        Between 0 and 1. The mean is the expectile 0.5.
    """

    name = centre = "expectile"
    has_distribution = False
    mean_fits_best = False

    def __init__(self, level: float) -> None:
        if not 0 < level < 1:
            raise InputError(f"The expectile must lie between 0 and 1, not {level}.")
        super().__init__()
        self.level = level

    def asymmetry(self, y: Floats, fit: Floats) -> Floats:
        return 2 * np.where(y > fit, self.level, 1 - self.level)

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return self.asymmetry(y, p[0]) * (y - p[0]) ** 2

    def reported_theta(self, mean: RowMean, theta: Floats, df_share: float) -> Floats:
        """An expectile is off the mean on purpose, so the spread is about the residuals' own."""
        shift = np.divide(*mean(lambda y, p, w: [w * (y - p[0]), w]))

        def centred(terms: Any) -> Floats:
            return mean(lambda y, p, w: terms(y, [p[0] + shift], w))

        return super().reported_theta(centred, theta, df_share)

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        def imbalance(z: float) -> float:
            above = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)
            return float(self.level * above - (1 - self.level) * (above + z))

        centred = Normal.weighted(p[0], np.exp(theta[0] / 2), w)
        return Normal(p[0] - optimize.brentq(imbalance, -30, 30) * centred.scale, centred.scale)

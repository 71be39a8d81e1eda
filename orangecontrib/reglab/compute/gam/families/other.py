"""Families with one linear predictor that no variance function defines."""

from typing import Any

import numpy as np
from scipy import optimize, special

from ...arrays import Floats, Mask
from ...distributions import Distribution, Normal, Standard
from ...messages import InputError
from ...storage import stored_as
from .base import Family, Parameters, RowMean, where_weighted
from .exponential import Gaussian

# With fewer degrees of freedom, the variance is barely finite. mgcv has the same floor.
_FEWEST_DF = 3


@stored_as("beta family")
class Beta(Family):
    """Beta(μφ, (1 − μ)φ); theta is log φ."""

    name = "beta"
    title = "Beta (shares)"
    link_names = ("logit", "probit", "cloglog")
    support = "values strictly between 0 and 1"
    mean_fits_best = False

    def in_support(self, y: Floats) -> Mask:
        return (y > 0) & (y < 1)

    def start(self, y: Floats, size: float) -> Floats:
        return 0.9 * y + 0.1 * size

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        share = np.average((y - mu) ** 2, weights=w) / np.average(mu * (1 - mu), weights=w)
        return [], np.log([max(1 / (share + 1e-7) - 1, 0.5)])

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return np.log([1e-3]), np.log([1e11])

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"precision": float(np.exp(theta[0]))}

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        a, b = self._shapes(p, theta)
        return w * ((a - 1) * np.log(y) + (b - 1) * np.log1p(-y) - special.betaln(a, b))

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        a, b = self._shapes(p, theta)
        score = w * (a + b) * (special.logit(y) - special.digamma(a) + special.digamma(b))
        return score[None], self.information(p, theta, w)

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        a, b = self._shapes(p, theta)
        return (w * (a + b) ** 2 * (_trigamma(a) + _trigamma(b)))[None, None]

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        """A row's best mean is not y itself, so a few Newton steps find it."""
        ones = np.ones(len(y))
        margin = 0.5 / (np.exp(theta[0]) + 1)
        best = margin / 4 + y * (1 - margin / 2)
        for _ in range(12):
            score, curvature = self.derivatives(y, [best], theta, ones)
            # No step goes more than three quarters of the way to 0 or to 1.
            best = np.clip(best + score[0] / curvature[0, 0], best / 4, (best + 3) / 4)
        at_best = self.unnormalised_log_likelihood(y, [best], theta, ones)
        at_fit = self.unnormalised_log_likelihood(y, p, theta, ones)
        return np.maximum(2 * (at_best - at_fit), 0)

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return Standard("beta", self._shapes([p[0] * where_weighted(w)], theta))

    @staticmethod
    def _shapes(p: Parameters, theta: Floats) -> tuple[Floats, Floats]:
        return p[0] * np.exp(theta[0]), (1 - p[0]) * np.exp(theta[0])


def _trigamma(x: Floats) -> Floats:
    """By recurrence and Stirling's series, many times faster than SciPy's `polygamma`."""
    r = 1 / (x + 6)
    series = 1 / 6 - r * r * (1 / 30 - r * r * (1 / 42 - r * r * (1 / 30 - r * r * 5 / 66)))
    return sum(1 / (x + n) ** 2 for n in range(6)) + r * (1 + r * (0.5 + r * series))


@stored_as("student t family")
class StudentT(Family):
    """(y − μ)/σ is t with ν degrees of freedom; theta is log(ν − 3) and log σ."""

    name = "student_t"
    has_several_modes = True
    title = "Student t (outliers)"
    link_names = ("identity", "log", "inverse")
    mean_fits_best = False

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        errors = np.abs(y - mu)
        return [], np.log([4, max(1.3 * np.median(errors), 1e-3 * errors.mean(), 1e-100)])

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return np.array([-14, start[1] - 15]), np.array([10, start[1] + 15])

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"df": float(_FEWEST_DF + np.exp(theta[0])), "sigma": float(np.exp(theta[1]))}

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        return -0.5 * w * self.deviance(y, p, theta)

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        df, sigma = self.constants(theta).values()
        return -w * (special.betaln(df / 2, 0.5) + np.log(np.sqrt(df) * sigma))

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        df, sigma = self.constants(theta).values()
        error = y - p[0]
        total = df * sigma**2 + error**2
        weight = w * (df + 1) / total
        return (weight * error)[None], (weight * (1 - 2 * error**2 / total))[None, None]

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        df, sigma = self.constants(theta).values()
        return (w * (df + 1) / ((df + 3) * sigma**2))[None, None]

    def plain_residuals(self, y: Floats, eta: Floats, p: Parameters, theta: Floats) -> list[Floats]:
        return [(y - p[0]) / self.links[0].slopes(eta[0], p[0])[0]]

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        df, sigma = self.constants(theta).values()
        return (df + 1) * np.log1p(((y - p[0]) / sigma) ** 2 / df)

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        df, sigma = self.constants(theta).values()
        return Standard("t", (df * where_weighted(w) + 0 * p[0],), shift=p[0], scale=sigma)


@stored_as("expectile family")
class Expectile(Gaussian):
    """Asymmetric least squares. Its distribution is the normal with the fit as its expectile.

    Parameters
    ----------
    level : float
        Between 0 and 1. The mean is the expectile 0.5.
    """

    name = "expectile"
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

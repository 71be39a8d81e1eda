"""The beta family, for shares that are not counts of trials."""

import numpy as np
from scipy import special

from ...distributions import Distribution, Standard
from ...runtime.arrays import Floats, Mask
from ...runtime.storage import stored_as
from .base import Family, Parameters, where_weighted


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

"""Student's t family, which outliers move little."""

import numpy as np
from scipy import special

from ...distributions import Distribution, Standard
from ...runtime.arrays import Floats
from ...runtime.storage import stored_as
from .base import Family, Parameters, where_weighted

# With fewer degrees of freedom, the variance is barely finite. mgcv has the same floor.
_FEWEST_DF = 3


@stored_as("student t family")
class StudentT(Family):
    """(y − μ)/σ is t with ν degrees of freedom; theta is log(ν − 3) and log σ."""

    name = "student_t"
    has_several_modes = True
    is_symmetric = True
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

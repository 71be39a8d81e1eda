"""Families with a linear predictor for the spread, and for the skew and the tails."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...distributions import Distribution, Normal, SinhArcsinh
from ...runtime.arrays import Floats
from ...runtime.storage import stored_as
from .base import Family, Parameters, where_weighted
from .links import LINKS, Link, log_above

# mgcv's penalty on (log δ)² for each row, without which δ drifts off to infinity.
_TAIL_PENALTY = 1e-3
_MEAN_LOG_OF_NORMAL = -(np.euler_gamma + np.log(2)) / 2  # of |z|


@stored_as("location-scale family")
class GaussianLocationScale(Family):
    """A row of weight w has variance σ²/w."""

    name = "gaussian"
    has_several_modes = True
    is_symmetric: ClassVar[bool] = True
    weights_repeat_in_aic: ClassVar[bool] = False
    methods = ("REML",)
    link_names: ClassVar[tuple[str, ...]] = ("identity", "log", "inverse")
    parameters: tuple[str, ...] = ("mean", "scale")
    when_empty: ClassVar[Mapping[str, str]] = {
        "scale": "the same spread everywhere.",
        "tail": "tails like a normal's. ~ 1 estimates them.",
    }
    scale_floor = 0.0

    @property
    def links(self) -> tuple[Link, ...]:
        links = LINKS[self.link_name], log_above(self.scale_floor), LINKS["identity"], LINKS["log"]
        return links[: self.n_predictors]

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        sigma = max(float(np.sqrt(np.mean(w * (y - mu) ** 2))), 1e-8 * np.abs(y).max(), 1e-30)
        # mgcv's floor is always 0.01, which ruins a response in small units.
        self.scale_floor = min(0.01, 0.05 * sigma)
        return [sigma, 0.0, 1.0][: self.n_predictors - 1], np.empty(0)

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        return -0.5 * w * self.deviance(y, p, theta) - np.log(p[1])

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return np.log(w / (2 * np.pi)) / 2

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        z = (y - p[0]) / p[1]
        score = np.array([w * z, w * z * z - 1]) / p[1]
        return score, np.array([[w, 2 * w * z], [2 * w * z, 3 * w * z * z - 1]]) / p[1] ** 2

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        return np.array([[w, 0 * w], [0 * w, 2 + 0 * w]]) / p[1] ** 2

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return ((y - p[0]) / p[1]) ** 2

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return Normal.weighted(p[0], p[1], w)


@stored_as("shash family")
class Shash(GaussianLocationScale):
    """The sinh-arcsinh distribution. With no formula for the tail, δ is fixed at 1."""

    name = "shash"
    title = "Sinh-arcsinh (skewed)"
    is_symmetric = False
    weights_repeat_in_aic = True
    has_log_residual_of_scale = True
    link_names = ("identity",)
    parameters = ("location", "scale", "skew", "tail")

    def __init__(self, link: str | None = None, n_formulas: int = 1) -> None:
        super().__init__(link, max(n_formulas, 3))

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        return super().start_rest(y, mu, w / w.mean())

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        _, sigma, _, delta = self._all(p)
        z, u = self._z_and_u(y, p)
        square = np.sinh(u) ** 2
        density = (np.log1p(square) - square - np.log1p(z * z)) / 2 - np.log(sigma)
        return w * (density - _TAIL_PENALTY * np.log(delta) ** 2)

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return -w * np.log(2 * np.pi) / 2

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        """By the chain rule. The log likelihood is f(z, ε, δ) − log σ, where

            f = log cosh u − sinh²u / 2 − log(1 + z²) / 2,   u = δ asinh z − ε,   z = (y − μ)/(σδ).

        A name such as `fze` is a derivative of f, by z and by ε; `zm` is that of z by μ; and `s`
        and `d` stand for σ and δ. The parameters are numbered μ, σ, ε, δ.
        """
        _, sigma, _, delta = self._all(p)
        z, u = self._z_and_u(y, p)
        sinh = np.sinh(u)
        cosh = np.cosh(u)
        root = np.sqrt(1 + z * z)
        # The first two derivatives of log cosh − sinh²/2, at `u`.
        first = sinh / cosh - sinh * cosh
        second = 1 / cosh**2 - cosh**2 - sinh**2
        fz = (first * delta - z / root) / root
        fzz = (second * delta**2 - first * delta * z / root - (1 - z * z) / root**2) / root**2
        fze = -second * delta / root
        zm = -1 / (sigma * delta)
        zs = -z / sigma
        score = [fz * zm, fz * zs - 1 / sigma, -first]
        hessian = {
            (0, 0): fzz * zm * zm,
            (0, 1): fzz * zm * zs - fz * zm / sigma,
            (1, 1): fzz * zs * zs + (2 * fz * z + 1) / sigma**2,
            (0, 2): fze * zm,
            (1, 2): fze * zs,
            (2, 2): second,
        }
        if len(p) == 4:
            arc = np.arcsinh(z)
            zd = -z / delta
            log_delta = np.log(delta)
            fzd = (second * arc * delta + first) / root
            along = fzz * zd + fzd - fz / delta
            score.append(fz * zd + first * arc - 2 * _TAIL_PENALTY * log_delta / delta)
            hessian[0, 3] = along * zm
            hessian[1, 3] = along * zs
            hessian[2, 3] = fze * zd - second * arc
            penalty = 2 * _TAIL_PENALTY * (1 - log_delta) / delta**2
            hessian[3, 3] = (along + fzd - fz / delta) * zd + second * arc**2 - penalty
        curvature = np.empty((len(p), len(p), len(y)))
        for (k, m), value in hessian.items():
            curvature[k, m] = curvature[m, k] = -w * value
        return w * np.array(score), curvature

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        """The score's covariance, by Gauss-Hermite quadrature."""
        law = self._law(p)
        total = np.zeros((len(p), len(p), len(w)))
        for node, chance in zip(*np.polynomial.hermite_e.hermegauss(8), strict=True):
            y = law.from_standard(np.array(node))
            score, _ = self.derivatives(y, p, theta, np.ones(len(w)))
            total += chance * score[:, None] * score
        return w * total / np.sqrt(2 * np.pi)

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        """The square of the normal score."""
        return self._law(p).to_standard(y) ** 2

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return self._law([p[0], p[1] * where_weighted(w), *p[2:]])

    def mean(self, p: Parameters, theta: Floats) -> Floats:
        return self._law(p).mean()

    def plain_residuals(self, y: Floats, eta: Floats, p: Parameters, theta: Floats) -> list[Floats]:
        """The error, and the log of the normal score's size. Both have a mean of zero."""
        law = self._law(p)
        size = np.maximum(np.abs(law.to_standard(y)), 1e-6)
        return [y - law.mean(), np.log(size) - _MEAN_LOG_OF_NORMAL]

    def _law(self, p: Parameters) -> SinhArcsinh:
        return SinhArcsinh(*self._all(p))

    def _z_and_u(self, y: Floats, p: Parameters) -> tuple[Floats, Floats]:
        mu, sigma, skew, delta = self._all(p)
        z = (y - mu) / (sigma * delta)
        return z, delta * np.arcsinh(z) - skew

    @staticmethod
    def _all(p: Parameters) -> tuple[Floats, Floats, Floats, Floats]:
        return p[0], p[1], p[2], p[3] if len(p) == 4 else np.ones(1)

"""Quantiles, by the smoothed pinball loss of Fasiolo et al. (2021).

With z = y − μ, a row's loss at the level τ is ((τ − 1)z + h log(1 + exp(z/h))) / σ. The bandwidth
h rounds the pinball's corner, and σ weighs the rows against the penalties. `fitting.quantiles`
chooses both.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ...distributions import BetweenQuantiles, Distribution
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...runtime.storage import stored_as
from .base import Family, Parameters, where_weighted
from .links import LINKS, Link

MOST_LEVELS = 20


@stored_as("quantile family")
class Quantile(Family):
    """Each level has a linear predictor. The arrays have a value for each."""

    name = "quantile"
    title = "Quantile (high or low)"
    link_names = ("identity",)
    parameters: tuple[str, ...] = ("quantile",)
    methods = ("REML",)
    mean_fits_best = False
    has_likelihood = False
    has_distribution = False
    fits_quantiles = True
    repeats_formula = True

    def set_levels(self, tau: float | Sequence[float] | None) -> None:
        self.levels = _checked_levels(0.5 if tau is None else tau)
        self.n_predictors = len(self.levels)
        self.parameters = tuple(f"quantile {level:g}" for level in self.levels)
        self.aims = np.array(self.levels)  # the τ of the loss, which makes up for its round corner
        self.bandwidths = np.ones(len(self.levels))
        self.scales = np.ones(len(self.levels))
        self.densities = np.ones(len(self.levels))  # of the residuals, at the quantile
        self.spread = 1.0  # their standard deviation

    @property
    def links(self) -> tuple[Link, ...]:
        return (LINKS["identity"],) * self.n_predictors

    @property
    def infers_from_expected_information(self) -> bool:
        return False

    def name_of(self, predictor: int, response: str) -> str:
        return f"{self.parameters[predictor]} of {response}"

    def constant_fit(self, y: Floats, w: Floats) -> list[float]:
        order = np.argsort(y)
        below = np.cumsum(w[order]) / w.sum()
        return y[order][np.searchsorted(below[:-1], self.levels)].tolist()

    def mean(self, p: Parameters, theta: Floats) -> Floats:
        return self.distribution(p, theta, np.ones(len(p[0]))).mean()

    def prediction(self, p: Parameters, theta: Floats) -> Floats:
        """Sorting uncrosses the curves, and can only bring them nearer to the true ones."""
        return p[0] if len(p) == 1 else np.sort(p, axis=0).T

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        level, width, scale = self._columns()
        errors = y - np.asarray(p)
        losses = (level - 1) * errors - width * special.log_expit(-errors / width)
        return -w * (losses / scale).sum(axis=0)

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        """Twice the pinball loss itself."""
        errors = y - np.asarray(p)
        return 2 * (errors * (self.levels[:, None] - (errors < 0))).sum(axis=0)

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        level, width, scale = self._columns()
        steps = (y - np.asarray(p)) / width
        above = special.expit(steps)
        curvature = w * above * special.expit(-steps) / (width * scale)
        return w * (above - 1 + level) / scale, np.eye(len(p))[:, :, None] * curvature

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        return np.diag(self.densities / self.scales)[:, :, None] * w

    def plain_residuals(self, y: Floats, eta: Floats, p: Parameters, theta: Floats) -> list[Floats]:
        return [y - each for each in p]

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return BetweenQuantiles(self.levels, np.sort(p, axis=0).T, self.spread * where_weighted(w))

    def _columns(self) -> tuple[Floats, Floats, Floats]:
        return self.aims[:, None], self.bandwidths[:, None], self.scales[:, None]


def _checked_levels(tau: Any) -> Floats:
    try:
        levels = np.unique(np.asarray(tau, dtype=float))
    except (TypeError, ValueError):
        levels = np.empty(0)
    if not (1 <= len(levels) <= MOST_LEVELS and ((levels > 0) & (levels < 1)).all()):
        raise InputError(
            f"The quantiles (tau) are up to {MOST_LEVELS} numbers between 0 and 1, "
            "such as 0.1, 0.5 and 0.9."
        )
    return levels

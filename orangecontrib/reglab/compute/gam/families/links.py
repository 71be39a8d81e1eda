"""Link functions between a parameter μ and its linear predictor η."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...runtime.arrays import Floats

Map = Callable[[Any], Any]


@dataclass(frozen=True)
class Link:
    name: str
    link: Map
    _inverse: Map
    # dμ/dη and d²μ/dη², from η and μ.
    slopes: Callable[[Floats, Floats], tuple[Any, Any]]
    # Beyond these, μ would round to the end of its range. Such links make η free of units.
    limits: tuple[float, float] | None = None

    def inverse(self, eta: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self._inverse(np.clip(eta, *self.limits) if self.limits else eta)


def _probit_slopes(eta: Floats, _: Floats) -> tuple[Floats, Floats]:
    eta = np.clip(eta, -7, 7)
    density = np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi)
    return density, -eta * density


def _cloglog_slopes(eta: Floats, _: Floats) -> tuple[Floats, Floats]:
    rate = np.exp(np.clip(eta, -30, 3.3))
    return rate * np.exp(-rate), rate * np.exp(-rate) * (1 - rate)


LINKS = {
    link.name: link
    for link in (
        Link("identity", lambda mu: mu, lambda eta: eta, lambda eta, mu: (1.0, 0.0)),
        Link("log", np.log, np.exp, lambda eta, mu: (mu, mu), (-100, 100)),
        Link("sqrt", np.sqrt, lambda eta: eta * np.abs(eta), lambda eta, mu: (2 * eta, 2.0)),
        Link(
            "inverse", lambda mu: 1 / mu, lambda eta: 1 / eta, lambda eta, mu: (-(mu**2), 2 * mu**3)
        ),
        Link(
            "logit",
            special.logit,
            special.expit,
            lambda eta, mu: (mu * (1 - mu), mu * (1 - mu) * (1 - 2 * mu)),
            (-30, 30),
        ),
        Link("probit", special.ndtri, special.ndtr, _probit_slopes, (-7, 7)),
        Link(
            "cloglog",
            lambda mu: np.log(-np.log1p(-mu)),
            lambda eta: -np.expm1(-np.exp(eta)),
            _cloglog_slopes,
            (-30, 3.3),
        ),
    )
}


def log_above(floor: float) -> Link:
    """μ = floor + exp(η), which keeps a scale away from zero."""
    return Link(
        "log",
        lambda mu: np.log(mu - floor),
        lambda eta: floor + np.exp(eta),
        lambda eta, mu: (mu - floor, mu - floor),
        (-100, 100),
    )


# For a linear predictor that is used as it is, but is free of units as log-odds are.
LOG_ODDS = Link("identity", lambda mu: mu, lambda eta: eta, lambda eta, mu: (1.0, 0.0), (-1e6, 1e6))

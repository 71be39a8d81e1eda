"""The Tweedie distribution for 1 < power < 2: a Poisson number of gamma amounts, added up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..runtime.arrays import Floats, Indices, Seed
from ..runtime.progress import checkpoint
from ..runtime.public import brief
from .base import Distribution
from .standard import geometric_tail

_TERMS = 48
_MOST_STEPS = 200
# Below this, a tail is no longer within the range of counts that its sum covers.
_SMALLEST_SUM = 1e-11


@brief
@dataclass(frozen=True)
class Tweedie(Distribution):
    """Zero or a positive amount, with the variance `dispersion · mu ** power`.

    Parameters
    ----------
    mu : ndarray of shape (n_rows,)
        The means.
    dispersion : ndarray of shape (n_rows,)
        The dispersions.
    power : float
        Between 1 and 2.
    """

    mu: Floats
    dispersion: Floats
    power: float

    def mean(self) -> Floats:
        return self.mu

    def std(self) -> Floats:
        return np.sqrt(self.dispersion * self.mu**self.power)

    def logcdf(self, y: ArrayLike) -> Floats:
        return self._log_tail(y, side=-1)

    def logsf(self, y: ArrayLike) -> Floats:
        return self._log_tail(y, side=1)

    def log_mass(self, y: ArrayLike) -> Floats:
        return np.where(np.asarray(y) == 0, -self._count, -np.inf)

    def log_density(self, y: Floats) -> Floats:
        """The log of the density or, at zero, of the mass there.

        Parameters
        ----------
        y : ndarray of shape (n_rows,)
            A response for each row.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return log_series(y, self.dispersion, self.power) - y / self._amount - self._count

    def ppf(self, probability: ArrayLike) -> Floats:
        p, count, amount, mean, std = np.broadcast_arrays(
            np.asarray(probability, dtype=float), self._count, self._amount, self.mu, self.std()
        )
        result = np.select([p <= np.exp(-count), (p == 1) & (count > 0)], [0.0, np.inf], np.nan)
        rows = (p > np.exp(-count)) & (p < 1)
        if rows.any():
            # Cantelli's inequality bounds the quantile.
            top = mean[rows] + std[rows] * np.sqrt(p[rows] / (1 - p[rows]))
            result[rows] = self._quantiles(p[rows], count[rows], amount[rows], top)
        return result

    def _quantiles(self, p: Floats, count: Floats, amount: Floats, top: Floats) -> Floats:
        """Regula falsi between 0 and `top`, in the Illinois variant, until each row settles."""

        def excess(y: Floats, rows: Indices) -> Floats:
            continuous = self._sum(special.gammainc, y, count[rows], amount[rows])
            return continuous + np.exp(-count[rows]) - p[rows]

        rows = np.arange(len(p))
        older = np.zeros(len(p))
        at_older = np.exp(-count) - p
        newer = top.copy()
        at_newer = excess(top, rows)
        for _ in range(_MOST_STEPS):
            share = at_newer[rows] / (at_newer[rows] - at_older[rows])
            guess = newer[rows] + share * (older[rows] - newer[rows])
            at_guess = excess(guess, rows)
            crossed = at_guess * at_newer[rows] < 0
            older[rows] = np.where(crossed, newer[rows], older[rows])
            at_older[rows] = np.where(crossed, at_newer[rows], at_older[rows] / 2)
            newer[rows] = guess
            at_newer[rows] = at_guess
            rows = rows[(np.abs(guess - older[rows]) > 1e-10 * guess) & (at_guess != 0)]
            if not len(rows):
                break
        return newer

    def sample(self, random_state: Seed = None) -> Floats:
        random = np.random.default_rng(random_state)
        counts = random.poisson(np.nan_to_num(self._count))
        return random.standard_gamma(counts * self._shape) * self._amount

    @property
    def _count(self) -> Floats:
        """The Poisson mean."""
        return self.mu ** (2 - self.power) / (self.dispersion * (2 - self.power))

    @property
    def _shape(self) -> float:
        return (2 - self.power) / (self.power - 1)

    @property
    def _amount(self) -> Floats:
        """The gamma scale."""
        return self.dispersion * (self.power - 1) * self.mu ** (self.power - 1)

    def _sum(
        self, gamma_tail: Callable[..., Floats], y: Floats, count: Floats, amount: Floats
    ) -> Floats:
        """Σ P(N = n) · gamma_tail(y | n) over n ≥ 1. Smooth wide sums need only some terms."""
        reach = 9 * np.sqrt(count) + 15
        stride = np.maximum(np.floor(np.sqrt(count / (1 + self._shape)) / 1.5), 1)
        stride = np.where(count > reach, stride, 1)
        n = np.maximum(np.floor(count - reach), 1)
        total = np.zeros(np.shape(y))
        while (n <= count + reach).any():
            checkpoint()
            chance = np.exp(n * np.log(count) - count - special.gammaln(n + 1))
            total += stride * chance * gamma_tail(n * self._shape, y / amount)
            n = n + stride
        return total

    def _log_tail(self, y: ArrayLike, side: int) -> Floats:
        y, mu, dispersion = np.broadcast_arrays(
            np.asarray(y, dtype=float), self.mu, self.dispersion
        )
        rows = Tweedie(mu, dispersion, self.power)
        tail = special.gammaincc if side > 0 else special.gammainc
        total = self._sum(tail, np.maximum(y, 0), rows._count, rows._amount)
        with np.errstate(divide="ignore", invalid="ignore"):
            result = np.log(np.minimum(total, 1))
            far = (total < _SMALLEST_SUM) & (side * (y - mu) > 0) & (y > 0)
            if far.any():
                remote = Tweedie(mu[far], dispersion[far], self.power)
                step = 1e-6 * y[far]
                first, second = (remote.log_density(y[far] + n * side * step) for n in (0, 1))
                result[far] = geometric_tail(first, second, step)
            if side < 0:
                result = np.logaddexp(result, -rows._count)
        result = np.where(y < 0, 0 if side > 0 else -np.inf, result)
        return np.where(np.isfinite(mu), result, np.nan)


def log_series(y: Floats, dispersion: Floats | float, power: float) -> Floats:
    """The part of the log density that is free of the mean (Dunn and Smyth 2005); 0 at y = 0."""
    shape = (2 - power) / (power - 1)
    positive = np.where(y > 0, y, 1)
    peak = positive ** (2 - power) / (dispersion * (2 - power))
    log_amount = np.log(positive / (dispersion * (power - 1)))
    log_base = shape * log_amount - np.log(dispersion * (2 - power))
    # The terms form a bell, whose sum a few evenly spaced ones give to many digits.
    stride = np.maximum(np.floor(np.sqrt(peak / (1 + shape)) / 1.3), 1)
    first = np.maximum(np.round(peak) - stride * _TERMS // 2, 1)
    n = first + stride * np.arange(_TERMS)[:, None]
    terms = n * log_base - special.gammaln(n + 1) - special.gammaln(n * shape)
    largest = terms.max(axis=0)
    total = largest + np.log(stride * np.exp(terms - largest).sum(axis=0))
    return np.where(y > 0, total - np.log(positive), 0)

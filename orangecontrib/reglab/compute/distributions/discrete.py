"""Distributions of classes, and of counts with extra zeros."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Seed
from ..runtime.public import brief
from .base import Distribution
from .standard import Standard


@brief
@dataclass(frozen=True)
class Categorical(Distribution):
    """Of the classes' positions: 0, 1 and so on.

    Parameters
    ----------
    probabilities : ndarray of shape (n_rows, n_classes)
        Each row sums to one.
    """

    probabilities: Floats

    def mean(self) -> Floats:
        return self.probabilities @ self._codes

    def std(self) -> Floats:
        squares = (self._codes - self.mean()[:, None]) ** 2
        return np.sqrt((self.probabilities * squares).sum(axis=1))

    def logcdf(self, y: ArrayLike) -> Floats:
        return self._log_chance(np.less_equal, y)

    def logsf(self, y: ArrayLike) -> Floats:
        return self._log_chance(np.greater, y)

    def log_mass(self, y: ArrayLike) -> Floats:
        return self._log_chance(np.equal, y)

    def ppf(self, probability: ArrayLike) -> Floats:
        cumulative = np.cumsum(self.probabilities, axis=1)[:, :-1]
        wanted = np.asarray(probability, dtype=float)
        codes = (cumulative < wanted[..., None]).sum(axis=1)
        return np.where(np.isnan(self.probabilities[:, 0] + wanted), np.nan, codes)

    def sample(self, random_state: Seed = None) -> Floats:
        return self.ppf(np.random.default_rng(random_state).random(len(self.probabilities)))

    def against_the_rest(self, code: int) -> Distribution:
        """Of whether a row is in one class.

        Parameters
        ----------
        code : int
            That class's position.

        Returns
        -------
        Distribution
        """
        own = self.probabilities[:, code]
        return replace(
            Standard("binom", (np.ones(len(own)), own)), deviance=partial(_deviance, own)
        )

    @property
    def _codes(self) -> Floats:
        return np.arange(self.probabilities.shape[1], dtype=float)

    def _log_chance(self, relation: np.ufunc, y: ArrayLike) -> Floats:
        y = np.asarray(y, dtype=float)
        chance = (self.probabilities * relation(self._codes, y[..., None])).sum(axis=1)
        with np.errstate(divide="ignore"):
            return np.where(np.isnan(y), np.nan, np.log(np.minimum(chance, 1)))


@brief
@dataclass(frozen=True)
class ZeroInflated(Distribution):
    """A zero with some chance, and otherwise a count, which may be zero too.

    Parameters
    ----------
    counts : Distribution
        Of the counts.
    chance : ndarray of shape (n_rows,)
        Of an extra zero.
    """

    counts: Distribution
    chance: Floats

    def mean(self) -> Floats:
        return (1 - self.chance) * self.counts.mean()

    def std(self) -> Floats:
        between = self.chance * self.counts.mean() ** 2
        return np.sqrt((1 - self.chance) * (self.counts.std() ** 2 + between))

    def logcdf(self, y: ArrayLike) -> Floats:
        return self._mixed(self.counts.logcdf(y), np.asarray(y, dtype=float) >= 0)

    def logsf(self, y: ArrayLike) -> Floats:
        return self._mixed(self.counts.logsf(y), np.asarray(y, dtype=float) < 0)

    def log_mass(self, y: ArrayLike) -> Floats:
        of_counts = self.counts.log_mass(y)
        assert of_counts is not None
        return self._mixed(of_counts, np.floor(np.asarray(y, dtype=float)) == 0)

    def ppf(self, probability: ArrayLike) -> Floats:
        among_counts = (np.asarray(probability, dtype=float) - self.chance) / (1 - self.chance)
        return self.counts.ppf(np.maximum(among_counts, 1e-300)) * (among_counts > 0)

    def sample(self, random_state: Seed = None) -> Floats:
        random = np.random.default_rng(random_state)
        return self.counts.sample(random) * (random.random(len(self.chance)) >= self.chance)

    def _mixed(self, log_of_counts: Floats, includes_zero: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            of_extra = np.where(includes_zero, np.log(self.chance), -np.inf)
            return np.logaddexp(of_extra, np.log1p(-self.chance) + log_of_counts)


def _deviance(chance: Floats, y: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -2 * np.log(y * chance + (1 - y) * (1 - chance))

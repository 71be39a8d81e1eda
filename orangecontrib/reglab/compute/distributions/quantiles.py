"""What a model of a few quantiles says of the response, which is not a whole distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..runtime.arrays import Floats, Seed
from ..runtime.public import brief
from .base import Distribution
from .discrete import Categorical


@brief
@dataclass(frozen=True)
class BetweenQuantiles(Distribution):
    """It knows only the chance of falling between one quantile and the next.

    So all the values of such a stretch count as one, and a check of its quantile residuals asks
    just whether the right shares of the rows lie under the curves. Where a value must be given, a
    stretch has the shape of a normal's.

    Parameters
    ----------
    levels : ndarray of shape (n_levels,)
        Rising probabilities.
    quantiles : ndarray of shape (n_rows, n_levels)
        Each row's, which rise too.
    spread : ndarray of shape (n_rows,)
        The standard deviation that the outer stretches have.
    """

    levels: Floats
    quantiles: Floats
    spread: Floats

    def mean(self) -> Floats:
        """The quantile nearest to the median stands for it.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self.quantiles[:, np.abs(self.levels - 0.5).argmin()]

    def std(self) -> Floats:
        return self.spread

    def logcdf(self, y: ArrayLike) -> Floats:
        return self._stretches.logcdf(self._stretch_of(y))

    def logsf(self, y: ArrayLike) -> Floats:
        return self._stretches.logsf(self._stretch_of(y))

    def log_mass(self, y: ArrayLike) -> Floats:
        return self._stretches.log_mass(self._stretch_of(y))

    def ppf(self, probability: ArrayLike) -> Floats:
        scores = special.ndtri(self.levels)
        score = special.ndtri(np.asarray(probability, dtype=float))
        beyond = score - np.clip(score, scores[0], scores[-1])
        shares = np.clip((score[..., None] - scores[:-1]) / np.diff(scores), 0, 1)
        within = (shares * np.diff(self.quantiles)).sum(axis=1)
        return self.quantiles[:, 0] + within + beyond * self.spread

    def sample(self, random_state: Seed = None) -> Floats:
        return self.ppf(np.random.default_rng(random_state).random(len(self.spread)))

    @property
    def _stretches(self) -> Categorical:
        is_known = np.where(np.isnan(self.quantiles[:, :1] + self.spread[:, None]), np.nan, 1)
        return Categorical(is_known * np.diff(self.levels, prepend=0, append=1))

    def _stretch_of(self, y: ArrayLike) -> Floats:
        y = np.asarray(y, dtype=float)
        return np.where(np.isnan(y), np.nan, (self.quantiles < y[..., None]).sum(axis=1))

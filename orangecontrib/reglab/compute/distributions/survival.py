"""The distribution of a time under Cox's model, and any distribution seen through censoring."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..data.censoring import CensoredValues
from ..drawing.scatter import thin
from ..runtime.arrays import Floats, Indices, Seed
from ..runtime.messages import InputError
from ..runtime.storage import stored_as
from .base import Band, Distribution, log_complement

ONLY_QUANTILE_RESIDUALS = (
    "The response is censored, so only its quantile and uniform residuals apply."
)
_TIMES_FOR_A_MEAN = 60


class AverageSurvival(NamedTuple):
    """The share of some rows that is expected to last beyond each time."""

    times: Floats
    shares: Floats
    errors: Floats

    def band(self, level: float) -> Band:
        """On the scale of log(−log), which keeps it between 0 and 1."""
        with np.errstate(all="ignore"):
            spread = np.nan_to_num(self.errors / -special.xlogy(self.shares, self.shares))
            power = np.exp(special.ndtri((1 + level) / 2) * np.abs(spread))
            return Band(self.shares**power, self.shares ** (1 / power))


@stored_as("baseline hazard")
@dataclass(frozen=True)
class Baseline:
    """One stratum's cumulative hazard at a hazard ratio of 1. Its first time is 0."""

    times: Floats
    hazards: Floats
    last_time: float  # at which any of its rows was seen
    # At some of the times: the hazard's variance at known coefficients, and its slope in them.
    places: Indices
    variances: Floats
    gradients: Floats

    def place_of(self, times: Floats, side: str = "right") -> Indices:
        return np.maximum(np.searchsorted(self.times, times, side) - 1, 0)  # type: ignore[call-overload]


@dataclass(frozen=True)
class ProportionalHazards(Distribution):
    """It says nothing beyond the last event: a later quantile is NaN, and a mean stops there."""

    ratios: Floats
    strata: Floats
    baselines: Sequence[Baseline]

    @property
    def last_times(self) -> Floats:
        return self._by_stratum(lambda own, rows: np.full(len(rows), own.last_time), 0)

    def mean(self) -> Floats:
        return self._moment(1)

    def std(self) -> Floats:
        return np.sqrt(np.maximum(self._moment(2) - self._moment(1) ** 2, 0))

    def logsf(self, y: ArrayLike) -> Floats:
        return -self._hazards(y, "right")

    def logcdf(self, y: ArrayLike) -> Floats:
        return log_complement(self.logsf(y))

    def log_mass(self, y: ArrayLike) -> Floats:
        before = self._hazards(y, "left")
        return log_complement(before - self._hazards(y, "right")) - before

    def ppf(self, probability: ArrayLike) -> Floats:
        def first_time(own: Baseline, needed: Floats) -> Floats:
            return np.r_[own.times, np.nan][np.searchsorted(own.hazards, needed)]

        return self._by_stratum(first_time, -np.log1p(-np.asarray(probability)) / self.ratios)

    def sample(self, random_state: Seed = None) -> Floats:
        return self.ppf(np.random.default_rng(random_state).random(len(self.ratios)))

    def _hazards(self, y: ArrayLike, side: str) -> Floats:
        return self.ratios * self._by_stratum(lambda own, t: own.hazards[own.place_of(t, side)], y)

    def _moment(self, power: int) -> Floats:
        def moment(own: Baseline, ratios: Floats) -> Floats:
            some = thin(np.arange(len(own.times)), _TIMES_FOR_A_MEAN)
            widths = np.diff(np.r_[own.times[some], own.last_time] ** power)
            return np.exp(-np.outer(ratios, own.hazards[some])) @ widths

        return self._by_stratum(moment, self.ratios)

    def _by_stratum(
        self, function: Callable[[Baseline, Floats], Floats], values: ArrayLike
    ) -> Floats:
        given = np.broadcast_to(np.asarray(values, dtype=float), self.ratios.shape)
        strata = np.where(np.isnan(given), np.nan, self.strata)
        found = np.full(len(given), np.nan)
        for code in np.unique(strata[~np.isnan(strata)]):
            rows = strata == code
            found[rows] = function(self.baselines[int(code)], given[rows])
        return found


@dataclass(frozen=True)
class SeenCensored(Distribution):
    """All the chance beyond a censored value sits on it, so its residual is spread as a count's."""

    whole: Distribution
    rows: CensoredValues

    def mean(self) -> Floats:
        return self.whole.mean()

    def std(self) -> Floats:
        return self.whole.std()

    def logcdf(self, y: ArrayLike) -> Floats:
        return np.where(self._is_at_least, 0, self.whole.logcdf(y))

    def logsf(self, y: ArrayLike) -> Floats:
        return np.where(self._is_at_least, -np.inf, self.whole.logsf(y))

    def log_mass(self, y: ArrayLike) -> Floats:
        exact = self.whole.log_mass(y)
        beyond = self.whole.logcdf(y) if self.rows.is_left else self.whole.logsf(y)
        return np.where(self.rows.events == 0, beyond, -np.inf if exact is None else exact)

    def ppf(self, probability: ArrayLike) -> Floats:
        return self.whole.ppf(probability)

    def sample(self, random_state: Seed = None) -> Floats:
        raise InputError(ONLY_QUANTILE_RESIDUALS)

    @property
    def _is_at_least(self) -> np.ndarray:
        return (
            (self.rows.events == 0)
            & (not self.rows.is_left)
            & np.isfinite(self.whole.logsf(self.rows.values))
        )

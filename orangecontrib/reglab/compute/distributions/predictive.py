"""What a model says of new rows, in the response's own units."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats
from .base import Band, Distribution


@dataclass(frozen=True)
class Predictive:
    """The `distribution` is of the response after `transform`. A subclass adds the fit's doubt."""

    prediction: Floats
    distribution: Distribution | None = None
    transform: Callable[[Floats], Floats] = np.asarray
    undo: Callable[[Floats], Floats] = np.asarray

    @property
    def falls(self) -> bool:
        """Whether the transform turns the order of the values round, as I(-y) does."""
        with np.errstate(all="ignore"):
            first, second = self.undo(np.array([1.0, 2.0]))
        return bool(first > second)

    def quantile(self, probability: float) -> Floats:
        """Of a new value. NaN with no distribution."""
        if self.distribution is None:
            return self._unknown
        with np.errstate(all="ignore"):
            return self.undo(self._own_quantile(1 - probability if self.falls else probability))

    def chance_up_to(self, y: Floats) -> Floats:
        """That a new value is at most y."""
        if self.distribution is None:
            return self._unknown
        with np.errstate(all="ignore"):
            # A value with no logarithm lies below all others.
            own = np.where(np.isnan(y), np.nan, np.nan_to_num(self.transform(y), nan=-1e300))
            chance = self._own_chance(own)
        return 1 - chance if self.falls else chance

    def band(self, level: float) -> Band:
        """Of a new value."""
        return Band(self.quantile((1 - level) / 2), self.quantile((1 + level) / 2))

    def band_of_mean(self, level: float) -> Band:
        """NaN, unless the model knows how sure it is."""
        return Band(self._unknown, self._unknown)

    def draws(self, count: int, random: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        """The means and the new values of all the rows together."""
        for _ in range(count if self.distribution is not None else 0):
            assert self.distribution is not None
            yield self._unknown, self.undo(self.distribution.sample(random))

    @property
    def _unknown(self) -> Floats:
        return np.full(len(self.prediction), np.nan)

    def _own_quantile(self, probability: float) -> Floats:
        assert self.distribution is not None
        return self.distribution.ppf(probability)

    def _own_chance(self, y: Floats) -> Floats:
        assert self.distribution is not None
        return np.exp(self.distribution.logcdf(y))

"""The distribution that a fitted model gives each row. Every check rests on this interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arrays import Floats, Seed


class Distribution(ABC):
    """One distribution a row. Arguments broadcast against the rows; unknown rows give NaN."""

    @abstractmethod
    def mean(self) -> Floats: ...

    @abstractmethod
    def std(self) -> Floats: ...

    @abstractmethod
    def logcdf(self, y: ArrayLike) -> Floats:
        """log P(Y ≤ y)."""

    @abstractmethod
    def logsf(self, y: ArrayLike) -> Floats:
        """log P(Y > y)."""

    @abstractmethod
    def ppf(self, probability: ArrayLike) -> Floats:
        """The quantile function."""

    @abstractmethod
    def sample(self, random_state: Seed = None) -> Floats:
        """One simulated response for each row."""


@dataclass(frozen=True)
class Normal(Distribution):
    location: Floats
    scale: Floats

    @classmethod
    def weighted(cls, mean: Floats, sigma: float, weights: Floats) -> "Normal":
        """A row of weight w has variance σ²/w; a row of weight zero has no distribution."""
        # An exact fit has σ = 0, which would turn its residuals into 0/0.
        sigma = max(sigma, np.sqrt(np.finfo(float).tiny))
        return cls(mean, sigma / np.sqrt(np.where(weights > 0, weights, np.nan)))

    def mean(self) -> Floats:
        return self.location

    def std(self) -> Floats:
        return self.scale

    def logcdf(self, y: ArrayLike) -> Floats:
        return special.log_ndtr((np.asarray(y) - self.location) / self.scale)

    def logsf(self, y: ArrayLike) -> Floats:
        return special.log_ndtr((self.location - np.asarray(y)) / self.scale)

    def ppf(self, probability: ArrayLike) -> Floats:
        return self.location + self.scale * special.ndtri(probability)

    def sample(self, random_state: Seed = None) -> Floats:
        noise = np.random.default_rng(random_state).standard_normal(len(self.location))
        return self.location + self.scale * noise

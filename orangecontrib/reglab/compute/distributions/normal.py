"""The normal distribution, and the sinh-arcsinh one that bends it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..runtime.arrays import Floats, Seed
from ..runtime.public import brief
from .base import Distribution


@brief
@dataclass(frozen=True)
class Normal(Distribution):
    """A normal distribution for each row.

    Parameters
    ----------
    location, scale : ndarray of shape (n_rows,)
        The means and the standard deviations.
    """

    location: Floats
    scale: Floats

    @classmethod
    def weighted(cls, mean: Floats, sigma: float | Floats, weights: Floats) -> "Normal":
        """The distributions in which a row of weight w has the variance σ²/w.

        Parameters
        ----------
        mean : ndarray of shape (n_rows,)
            The means.
        sigma : float or ndarray of shape (n_rows,)
            The standard deviation at a weight of 1.
        weights : ndarray of shape (n_rows,)
            A row of weight zero has no distribution.

        Returns
        -------
        Normal
        """
        # An exact fit has σ = 0, which would turn its residuals into 0/0.
        scale = np.maximum(sigma, np.sqrt(np.finfo(float).tiny))
        return cls(mean, scale / np.sqrt(np.where(weights > 0, weights, np.nan)))

    def mean(self) -> Floats:
        return self.location

    def std(self) -> Floats:
        return self.scale

    def to_standard(self, y: ArrayLike) -> Floats:
        """The standard normal value that is as far into its tail as each response.

        Parameters
        ----------
        y : float or array of shape (n_rows,)
            A response for each row.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return (np.asarray(y) - self.location) / self.scale

    def from_standard(self, z: Floats) -> Floats:
        """The inverse of `to_standard`.

        Parameters
        ----------
        z : ndarray of shape (n_rows,)
            Standard normal values.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self.location + self.scale * z

    def logcdf(self, y: ArrayLike) -> Floats:
        return special.log_ndtr(self.to_standard(y))

    def logsf(self, y: ArrayLike) -> Floats:
        return special.log_ndtr(-self.to_standard(y))

    def ppf(self, probability: ArrayLike) -> Floats:
        return self.from_standard(special.ndtri(probability))

    def sample(self, random_state: Seed = None) -> Floats:
        random = np.random.default_rng(random_state)
        return self.from_standard(random.standard_normal(len(self.location)))


@brief
@dataclass(frozen=True)
class SinhArcsinh(Normal):
    """sinh(δ·asinh(z) − ε) is standard normal, with z = (y − μ)/(σδ) (Jones and Pewsey 2009).

    Parameters
    ----------
    location, scale : ndarray of shape (n_rows,)
        μ and σ.
    skew : ndarray of shape (n_rows,)
        ε, which is positive for a long right tail.
    tail : ndarray of shape (n_rows,)
        δ, which is below 1 for heavy tails.
    """

    skew: Floats
    tail: Floats

    def to_standard(self, y: ArrayLike) -> Floats:
        return np.sinh(self.tail * np.arcsinh(super().to_standard(y) / self.tail) - self.skew)

    def from_standard(self, z: Floats) -> Floats:
        return super().from_standard(self.tail * np.sinh((np.arcsinh(z) + self.skew) / self.tail))

    def mean(self) -> Floats:
        return self.location + self.scale * self.tail * self._mean_of_z()

    def std(self) -> Floats:
        square = (np.cosh(2 * self.skew / self.tail) * mean_cosh(2 / self.tail) - 1) / 2
        return self.scale * self.tail * np.sqrt(square - self._mean_of_z() ** 2)

    def _mean_of_z(self) -> Floats:
        return np.sinh(self.skew / self.tail) * mean_cosh(1 / self.tail)


def mean_cosh(q: Floats) -> Floats:
    """E cosh(q · asinh Z) for a standard normal Z."""
    distinct, places = np.unique(q, return_inverse=True)
    bessel = special.kve((distinct + 1) / 2, 0.25) + special.kve((distinct - 1) / 2, 0.25)
    return bessel[places] / np.sqrt(8 * np.pi)

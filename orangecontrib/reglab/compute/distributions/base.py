from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Seed
from ..runtime.messages import InputError, check_level
from ..runtime.public import brief


@brief
class Band(NamedTuple):
    """An interval for each row.

    Attributes
    ----------
    lower, upper : ndarray of shape (n_rows,)
        Its two ends.
    """

    lower: Floats
    upper: Floats


def check_band(level: float, kind: str) -> None:
    """Refuse the arguments of a band that cannot be made.

    Parameters
    ----------
    level : float
        It must lie between 0 and 1.
    kind : str
        It must be "confidence" or "prediction".
    """
    check_level(level)
    if kind not in ("confidence", "prediction"):
        raise InputError(f"A band is 'confidence' or 'prediction', not '{kind}'.")


@dataclass(frozen=True)
class Distribution(ABC):
    """One distribution for each row. Every residual check rests on this interface.

    A row whose distribution is unknown gives NaN.

    Attributes
    ----------
    deviance : callable or None
        From a response for each row to its scaled deviance, where the model has one.
    """

    deviance: Callable[[Floats], Floats] | None = field(default=None, kw_only=True)

    @abstractmethod
    def mean(self) -> Floats:
        """Each row's mean.

        Returns
        -------
        ndarray of shape (n_rows,)
        """

    @abstractmethod
    def std(self) -> Floats:
        """Each row's standard deviation.

        Returns
        -------
        ndarray of shape (n_rows,)
        """

    @abstractmethod
    def logcdf(self, y: ArrayLike) -> Floats:
        """log P(Y ≤ y), which stays finite far into the tail.

        Parameters
        ----------
        y : float or array of shape (n_rows,)
            A response for each row.

        Returns
        -------
        ndarray of shape (n_rows,)
        """

    @abstractmethod
    def logsf(self, y: ArrayLike) -> Floats:
        """log P(Y > y), which stays finite far into the tail.

        Parameters
        ----------
        y : float or array of shape (n_rows,)
            A response for each row.

        Returns
        -------
        ndarray of shape (n_rows,)
        """

    @abstractmethod
    def ppf(self, probability: ArrayLike) -> Floats:
        """The quantile function.

        Parameters
        ----------
        probability : float or array of shape (n_rows,)
            The chance of a response at or below the quantile.

        Returns
        -------
        ndarray of shape (n_rows,)
        """

    @abstractmethod
    def sample(self, random_state: Seed = None) -> Floats:
        """One simulated response for each row.

        Parameters
        ----------
        random_state : int or Generator, optional
            The seed.

        Returns
        -------
        ndarray of shape (n_rows,)
        """

    def log_mass(self, y: ArrayLike) -> Floats | None:
        """log P(Y = y).

        Parameters
        ----------
        y : float or array of shape (n_rows,)
            A response for each row.

        Returns
        -------
        ndarray of shape (n_rows,) or None
            None if the distribution is continuous.
        """
        return None


def log_complement(log_probability: Floats) -> Floats:
    """log(1 − p) from log p."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(-np.expm1(np.minimum(log_probability, 0)))

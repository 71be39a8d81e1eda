from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Seed
from ..messages import InputError, check_level


class Band(NamedTuple):
    lower: Floats
    upper: Floats


def check_band(level: float, kind: str) -> None:
    check_level(level)
    if kind not in ("confidence", "prediction"):
        raise InputError(f"A band is 'confidence' or 'prediction', not '{kind}'.")


@dataclass(frozen=True)
class Distribution(ABC):
    """One distribution a row. Arguments broadcast against the rows; unknown rows give NaN."""

    # Each row's scaled deviance at a response, where the model has one.
    deviance: Callable[[Floats], Floats] | None = field(default=None, kw_only=True)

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

    def log_mass(self, y: ArrayLike) -> Floats | None:
        """log P(Y = y), or None if the distribution is continuous."""
        return None


def log_complement(log_probability: Floats) -> Floats:
    """log(1 − p) from log p."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(-np.expm1(np.minimum(log_probability, 0)))

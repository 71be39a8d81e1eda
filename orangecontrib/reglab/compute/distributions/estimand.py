"""What is predicted: a mean, a class's probability, a spread or a quantile."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.messages import InputError

# "mean", "spread", or the probability of a quantile.
Statistic = str | float


@dataclass(frozen=True)
class Estimand:
    """A predicted quantity, and the scale on which its intervals stay inside its range."""

    name: str  # such as "wage", "median wage" or "survived = yes"
    low: float = -np.inf
    high: float = np.inf
    is_of_class: bool = False
    is_relative: bool = False  # as a hazard ratio is, so that only its ratios mean anything

    @classmethod
    def of_class(cls, name: str) -> "Estimand":
        return cls(name, 0, 1, is_of_class=True)

    @property
    def title(self) -> str:
        return f"probability of {self.name}" if self.is_of_class else self.name

    @property
    def is_share(self) -> bool:
        """Whether it has odds."""
        return (self.low, self.high) == (0, 1)

    def holds(self, values: Floats) -> bool:
        return bool(np.all((self.low < values) & (values < self.high)))

    def to_open_scale(self, values: Floats) -> tuple[Floats, Floats]:
        """The values on a scale with no ends, and that scale's slope at each."""
        if self.is_share:
            return special.logit(values), _inverse(values * (1 - values))
        if np.isfinite(self.low):
            return np.log(values - self.low), _inverse(values - self.low)
        return values, np.ones(len(values))

    def from_open_scale(self, values: Floats) -> Floats:
        if self.is_share:
            return special.expit(values)
        if np.isfinite(self.low):
            return self.low + np.exp(np.minimum(values, 700))
        return values


def check_statistic(statistic: Statistic) -> None:
    is_probability = isinstance(statistic, Real) and 0 < float(statistic) < 1
    if statistic not in ("mean", "spread") and not is_probability:
        raise InputError(
            "The statistic is 'mean', 'spread' or a quantile's probability such as 0.9, "
            f"not {statistic!r}."
        )


def _inverse(values: Floats) -> Floats:
    """It stays finite for a prediction that has all but underflowed."""
    return 1 / np.maximum(values, np.finfo(float).tiny)

"""One row's whole predicted distribution, reduced to what is drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from . import Distribution

_PROBABILITIES = special.ndtr(np.linspace(-3, 3, 121))
_MOST_BARS = 60
INTERVAL_LEVEL = 0.9


@dataclass(frozen=True)
class PredictiveDensity:
    """A density along `x`, or the chance of each value of `x`. Classes stand as their places."""

    x: Floats
    heights: Floats
    is_discrete: bool
    classes: tuple[str, ...] = ()
    interval: tuple[float, float] | None = None  # for a new row, at `INTERVAL_LEVEL`
    chance_of_zero: float = 0.0  # beside a density
    is_assumed: bool = False  # to be normal, for a model that has no distribution


def density_of_classes(classes: Sequence[str], probabilities: Floats) -> PredictiveDensity:
    return PredictiveDensity(
        np.arange(len(classes), dtype=float), probabilities, True, tuple(classes)
    )


def density_of(
    repeated: Callable[[int], Distribution], to_own_units: Callable[[Floats], Floats] = np.asarray
) -> PredictiveDensity | None:
    """`repeated(n)` is the row's distribution n times over. None if that has no spread."""
    tails = [(1 - INTERVAL_LEVEL) / 2, (1 + INTERVAL_LEVEL) / 2]
    shares = np.r_[tails, _PROBABILITIES]
    ends, quantiles = np.split(repeated(len(shares)).ppf(shares), [2])
    if not np.isfinite(quantiles).all():
        return None
    low, high = np.sort(to_own_units(ends)).tolist()
    values = np.unique(quantiles)
    below, at_zero = _PROBABILITIES, 0.0
    if len(values) < len(quantiles):  # Some values have a probability of their own.
        law = repeated(len(values))
        log_masses = law.log_mass(values)
        if log_masses is None:
            return None
        masses = np.exp(log_masses)
        if len(values) <= _MOST_BARS and (masses > 0).all():
            return PredictiveDensity(to_own_units(values), masses, True, interval=(low, high))
        below = np.exp(law.logcdf(values))
        at_zero = float(masses[0]) if values[0] == 0 else 0.0
    x = to_own_units(values)
    is_step = np.diff(x) != 0  # Undoing a square root folds all that is negative into zero.
    if not is_step.any():
        return None
    density = np.diff(below)[is_step] / np.abs(np.diff(x)[is_step])
    middles = (x[1:] + x[:-1])[is_step] / 2
    return PredictiveDensity(middles, density, False, interval=(low, high), chance_of_zero=at_zero)

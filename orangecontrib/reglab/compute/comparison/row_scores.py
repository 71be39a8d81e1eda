"""How well a model's distribution predicts each row, in the response's own units.

CRPS is twice the pinball loss, averaged over all the quantiles (Gneiting and Raftery 2007). A
transform of the response carries quantiles over, so that serves for any model. So does the chance
of a short interval, from which the log score comes: its ends are transformed, which brings in the
Jacobian.
"""

from typing import NamedTuple

import numpy as np

from ..distributions.base import log_complement
from ..distributions.predictive import Predictive
from ..runtime.arrays import Floats
from ..runtime.progress import checkpoint

LEVEL = 0.9  # of the interval whose coverage is counted
_QUANTILES = 48
# Half the interval whose chance gives a density, as a share of the distribution's spread.
_SHORT = 1e-4
_LEAST_CHANCE = 1e-15  # of a class, as in Orange's log loss


class RowScores(NamedTuple):
    """Each has a value for each row. Lower is better, but `covered` should average `LEVEL`."""

    squared_error: Floats
    log_score: Floats
    crps: Floats
    covered: Floats


class CensoredScores(NamedTuple):
    """The same for a censored response. A higher concordance is better."""

    brier: Floats
    concordance: Floats


class Resolution(NamedTuple):
    """Which values count by their chance, and not by their density. All models must share it."""

    whole_numbers: bool = False
    zero: bool = False


def number_scores(forecast: Predictive, y: Floats, resolution: Resolution) -> RowScores:
    with np.errstate(all="ignore"):
        low, high = forecast.band(LEVEL)
        return RowScores(
            squared_error=(y - forecast.prediction) ** 2,
            log_score=log_scores(forecast, y, resolution),
            crps=_crps(forecast, y),
            covered=((low <= y) & (y <= high)).astype(float),
        )


def class_scores(probabilities: Floats, codes: Floats) -> RowScores:
    """The squared error is Brier's: for two classes, that of one's probability."""
    is_own = codes[:, None] == np.arange(probabilities.shape[1])
    own = np.maximum((probabilities * is_own).sum(axis=1), _LEAST_CHANCE)
    nothing = np.full(len(codes), np.nan)
    return RowScores(
        ((probabilities - is_own) ** 2).sum(axis=1) / 2, -np.log(own), nothing, nothing
    )


def log_scores(forecast: Predictive, y: Floats, resolution: Resolution) -> Floats:
    """Minus the log of each row's density or chance."""
    with np.errstate(all="ignore"):
        if resolution.whole_numbers:
            return -_log_chance(forecast, y - 0.5, y + 0.5)
        spread = np.abs(forecast.quantile(0.999) - forecast.quantile(0.001)) / 6
        half = _SHORT * np.where(y == 0, spread, np.minimum(spread, 10 * np.abs(y)))
        half = np.maximum(half, 1e-12 * np.abs(y) + 1e-100)
        scores = np.log(2 * half) - _log_chance(forecast, y - half, y + half)
        if resolution.zero:
            of_zero = -_log_chance(forecast, np.full(len(y), -np.inf), np.zeros(len(y)))
            return np.where(y == 0, of_zero, scores)
        return scores


def _log_chance(forecast: Predictive, above: Floats, up_to: Floats) -> Floats:
    """From the nearer tail, so that it stays finite far out."""
    ends = [np.nan_to_num(forecast.transform(end), nan=-1e300) for end in (above, up_to)]
    low, high = np.minimum(*ends), np.maximum(*ends)
    law = forecast.distribution
    assert law is not None
    below_high, above_low = law.logcdf(high), law.logsf(low)
    from_left = below_high + log_complement(law.logcdf(low) - below_high)
    from_right = above_low + log_complement(law.logsf(high) - above_low)
    log_chance = np.where(below_high < above_low, from_left, from_right)
    return np.where(np.minimum(below_high, above_low) == -np.inf, -np.inf, log_chance)


def _crps(forecast: Predictive, y: Floats) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(_QUANTILES)
    total = np.zeros(len(y))
    for level, weight in zip((nodes + 1) / 2, weights, strict=True):
        checkpoint(level)
        errors = y - forecast.quantile(level)
        total += weight * errors * (level - (errors < 0))
    return total

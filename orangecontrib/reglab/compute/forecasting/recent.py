"""What the latest values say of the next ones, once the seasons and other effects are taken out.

A rule adds four lags, each of which uses the past alone: the recent level, a drift, what this time
of the cycle has lately had beyond its usual share, and the last surprise, which fades. The forecast
averages many rules, weighted by how well each has done at the horizon that is wanted.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Indices
from ..runtime.progress import checkpoint

_MEMORY_OF_CYCLES = 0.4  # the weight of the latest turn
_MOST_ORIGINS, _MOST_HORIZONS = 150, 12
# A rule that errs by 1% more than the best has so much less weight, as a logarithm.
_STRICTNESS = 0.3
_LEAST_WEIGHT = 1e-3


class Rule(NamedTuple):
    cycles: tuple[float, ...]  # how much each period's recent shape counts
    memory: float  # of the level, in steps
    drift: tuple[float, float, float]  # its share, its memory, and what is left after each step
    fading: float  # what is left of the last surprise after each step


class RecentValues:
    """Of one series. A gap takes the value before it."""

    def __init__(self, values: Floats, periods: Sequence[int]) -> None:
        self._known = values
        self._values = pd.Series(values).ffill().bfill().to_numpy()
        self._periods = periods
        self._shapes = [self._shape(period) for period in periods]
        self._means: dict[tuple[object, ...], Floats] = {}

    def weights(self, n_known: int, horizon: int) -> dict[Rule, float]:
        """From forecasts within the first `n_known` values."""
        first = min(max(n_known // 4, *self._periods, 2), n_known - 2)
        origins = spread_out(first, n_known - 2, _MOST_ORIGINS)
        ahead = spread_out(1, horizon, _MOST_HORIZONS)
        truth = values_ahead(self._known[:n_known], origins, ahead)
        is_known = np.isfinite(truth)
        rules = list(self._rules(n_known, horizon))
        errors = np.array(
            [np.abs(truth - self._follow(rule, origins, ahead))[is_known].sum() for rule in rules]
        )
        weights = np.exp(-100 * _STRICTNESS * (errors - errors.min()) / (errors.min() + 1e-100))
        kept = {rule: w for rule, w in zip(rules, weights, strict=True) if w > _LEAST_WEIGHT}
        return {rule: weight / sum(kept.values()) for rule, weight in kept.items()}

    def forecast(self, weights: dict[Rule, float], origins: Indices, horizon: int) -> Floats:
        """A row for each origin, which is the last place that is known, and a column a step."""
        ahead = np.arange(1, horizon + 1)
        total = np.zeros((len(origins), horizon))
        for rule, weight in weights.items():
            checkpoint()
            total += weight * self._follow(rule, origins, ahead)
        return total

    def _rules(self, n_known: int, horizon: int) -> Iterator[Rule]:
        shares = (0, 0.5, 1) if len(self._periods) < 2 else (0, 0.7)
        memories = np.geomspace(1, max(n_known / 4, 2), 7)
        long, short = n_known / 2, max(2 * horizon, 4)
        drifts = (0, long, 1), (0.5, long, 1), (1, long, 1), (1, short, 0.5 ** (1 / short))
        fadings = 0, *0.5 ** (1 / np.geomspace(1, max(horizon, 2), 3))
        cycles = itertools.product(shares, repeat=len(self._periods))
        return itertools.starmap(Rule, itertools.product(cycles, memories, drifts, fadings))

    def _follow(self, rule: Rule, origins: Indices, ahead: Indices) -> Floats:
        share, memory_of_drift, damping = rule.drift
        slope = share * self._mean(rule.cycles, memory_of_drift, True)[origins]
        # An average of the past lags behind a series that rises.
        delay = np.minimum(rule.memory - 1, origins / 2)
        level = self._mean(rule.cycles, rule.memory)[origins] + slope * delay
        surprise = self._mean(rule.cycles, 1)[origins] - level
        steps = ahead if damping == 1 else damping * (1 - damping**ahead) / (1 - damping)
        found = level[:, None] + np.outer(slope, steps) + np.outer(surprise, rule.fading**ahead)
        for weight, period, shape in zip(rule.cycles, self._periods, self._shapes, strict=True):
            if weight:
                found += weight * shape[origins[:, None] + 1 + (ahead - 1) % period]
        return found

    def _mean(self, cycles: tuple[float, ...], memory: float, of_changes: bool = False) -> Floats:
        """At each place, of the values up to it without their cycles. Older ones count less."""
        key = cycles, memory, of_changes
        if key not in self._means:
            shapes = zip(cycles, self._shapes, strict=True)
            plain = pd.Series(self._values - sum(w * own[: len(self._values)] for w, own in shapes))
            if of_changes:  # One step's change is mostly noise, which would tilt the whole line.
                plain = plain.ewm(alpha=min(8 / memory, 1)).mean().diff()
            self._means[key] = plain.ewm(alpha=1 / memory).mean().fillna(0).to_numpy()
        return self._means[key]

    def _shape(self, period: int) -> Floats:
        """At each place, how far the values whole turns before it stood out from their level."""
        values = pd.Series(self._values)
        level = values.rolling(period, min_periods=1).mean()
        # What a trend lifts each value above the average before it is no part of the cycle.
        lift = (values - level).rolling(2 * period, min_periods=1).mean()
        standing = (values - level - lift).groupby(np.arange(len(values)) % period)
        recent = standing.ewm(alpha=_MEMORY_OF_CYCLES).mean().droplevel(0).sort_index()
        return np.r_[np.zeros(period), recent]


def spread_out(first: int, last: int, most: int) -> Indices:
    """Whole numbers between these. Even steps could all fall on one time of a cycle."""
    every = np.arange(first, last + 1)
    if len(every) <= most:
        return every
    return np.unique(every[(np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * len(every)).astype(int)])


def values_ahead(values: Floats, origins: Indices, ahead: Indices) -> Floats:
    """NaN beyond the end."""
    return np.r_[values, np.nan][np.minimum(origins[:, None] + ahead, len(values))]

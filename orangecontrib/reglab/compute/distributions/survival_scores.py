"""How well a distribution predicts censored values: Harrell's concordance, and the Brier score.

Each is given as a value for every row, whose mean is the score. Differences between models then get
their standard errors as those of any other score do.
"""

import numpy as np

from ..data.censoring import CensoredValues, kaplan_meier
from ..runtime.arrays import Floats, Indices
from .base import Distribution

# The Brier score is the mean of those at these quantiles of the events' times.
_BRIER_SHARES = np.linspace(0.1, 0.9, 9)


def concordances(law: Distribution, rows: CensoredValues, weights: Floats) -> Floats:
    """Of the pairs in which one row is known to end first, the share that the model orders so.

    A row's value is the score plus its influence on that. NaN if there is no such pair.
    """
    times, is_event = rows.side * rows.values, rows.events == 1
    if not is_event.any():
        return np.full(len(times), np.nan)
    order = 2 * _ranks(times) + ~is_event  # One that leaves as another ends has outlasted it.
    late = np.quantile(times[is_event], 0.75, method="higher")
    safety = _ranks(_log_lasting(law, rows, late))
    as_first = is_event * _agreeing(order.max() - order, safety.max() - safety, weights)
    agreeing, pairs = as_first + _agreeing(order, safety, weights * is_event)
    with np.errstate(all="ignore"):
        score = weights @ agreeing / (weights @ pairs)
        return score + 2 * (agreeing - score * pairs) / np.average(pairs, weights=weights)


def brier_scores(
    law: Distribution, rows: CensoredValues, every: CensoredValues, weights: Floats
) -> Floats:
    """Rows that are still seen stand in for the censored ones (Graf et al. 1999).

    The times, and the chances of being seen, come from `every` scored row with these weights.
    """
    times, all_times = rows.side * rows.values, every.side * every.values
    if not every.events.any():
        return np.full(len(times), np.nan)
    grid = np.quantile(all_times[every.events == 1], _BRIER_SHARES, method="lower")
    seen = kaplan_meier(
        all_times, 1 - every.events, weights, np.r_[grid, np.nextafter(times, -np.inf)]
    )
    at_grid, at_own = np.split(np.maximum(seen, 1e-12), [len(grid)])
    total = np.zeros(len(times))
    for time, chance_seen in zip(grid, at_grid, strict=True):
        lasting = np.exp(_log_lasting(law, rows, time))
        total += np.where(
            times > time, (1 - lasting) ** 2 / chance_seen, rows.events * lasting**2 / at_own
        )
    return total / len(grid)


def _log_lasting(law: Distribution, rows: CensoredValues, time: float) -> Floats:
    at = np.full(len(rows.values), rows.side * time)
    return law.logcdf(at) if rows.is_left else law.logsf(at)


def _ranks(values: Floats) -> Indices:
    return np.unique(values, return_inverse=True)[1]


def _agreeing(first: Indices, second: Indices, weights: Floats) -> Floats:
    """Of the rows that are lower in `first`: the weight that is lower in `second` too, and all.

    A tie in `second` counts half. A lower number first differs at one bit, where it has a 0.
    """
    found = np.zeros((2, len(first)))
    span = int(second.max()) + 1
    for bit in range(int(first.max()).bit_length()):
        is_high, starts = (first >> bit) & 1 == 1, (first >> (bit + 1)) * span
        keys = starts + second
        order = np.flatnonzero(~is_high)[np.argsort(keys[~is_high])]
        totals, low = np.r_[0, np.cumsum(weights[order])], keys[order]
        start, below, up_to, end = (
            totals[np.searchsorted(low, own[is_high])]
            for own in (starts, keys, keys + 1, starts + span)
        )
        found[:, is_high] += (below + up_to) / 2 - start, end - start
    return found

"""Sums over the rows that are still at risk at each event, as Cox's model needs them.

The rows are sorted by stratum, and within it from the latest time down. A sum over those at risk is
then a running sum, and so is a row's sum over the events that it has been through. Events at the
same time share one risk set (Breslow 1974).
"""

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Indices
from .censoring import CensoredValues


class RiskSets:
    """Arrays by row are in its `order`. Arrays by time have a place for each time with an event."""

    def __init__(self, rows: CensoredValues, weights: Floats) -> None:
        self.order = np.lexsort((-rows.values, rows.strata))
        rows = rows.take(self.order)
        self.weights = weights[self.order]
        self.events = rows.events * self.weights
        self._row_strata = rows.strata
        is_last = np.r_[(np.diff(rows.values) != 0) | (np.diff(rows.strata) != 0), True]
        ties = np.cumsum(is_last) - is_last
        counts = np.bincount(ties, self.events)
        has_event = counts > 0
        self._ends = np.flatnonzero(is_last)[has_event]
        self.counts = counts[has_event]
        self._time_of_end = np.full(len(ties), -1)
        self._time_of_end[self._ends] = np.arange(len(self._ends))
        self.times, self.strata = rows.values[self._ends], rows.strata[self._ends]
        # Each row's latest time of an event, unless it left before any.
        latest: Indices = (np.cumsum(has_event) - has_event)[ties]
        is_own = np.r_[self.strata, np.nan][latest] == rows.strata
        self.latest, self._before_any = latest, np.flatnonzero(~is_own)

    def at_risk(self, by_row: Floats, factors: Floats) -> Floats:
        """For each time, the sum over its risk set of the values times their factors."""
        return self._sums(by_row, factors, self._row_strata, self._time_of_end, 1)

    def so_far(self, by_time: Floats, factors: Floats) -> Floats:
        """The same over each time and those before it."""
        return self._sums(by_time, factors, self.strata, np.arange(len(self.times)), -1)

    def for_rows(self, by_time: Floats) -> Floats:
        """The value at each row's latest time, or zero."""
        values = by_time.take(self.latest, axis=0, mode="clip")
        values[self._before_any] = 0
        return values

    def under(self, eta: Floats) -> "Risks":
        risks = self.weights * np.exp(eta)
        return Risks(self, risks, self.at_risk(np.ones(len(eta)), risks))

    def _sums(
        self, values: Floats, factors: Floats, strata: Floats, places: Indices, step: int
    ) -> Floats:
        from ._loops import running_sums

        sums = np.zeros((len(self.times), *values.shape[1:]))
        if len(sums):
            columns = np.ascontiguousarray(values, float).reshape(len(values), -1)
            running_sums(columns, factors, strata, places, step, sums.reshape(len(sums), -1))
        return sums


@dataclass(frozen=True)
class Risks:
    """The risk sets under some log hazard ratios."""

    sets: RiskSets
    of_rows: Floats
    totals: Floats

    @property
    def jumps(self) -> Floats:
        """Of the baseline's cumulative hazard."""
        return self.sets.counts / self.totals

    def means(self, columns: Floats) -> Floats:
        """In each risk set, with the risks for weights."""
        sums = self.sets.at_risk(columns, self.of_rows)
        sums /= self.totals[:, None]
        return sums

    def expected(self, by_time: Floats | float = 1.0) -> Floats:
        """Each row's expected events, with a factor for each time."""
        factors = np.broadcast_to(by_time, self.totals.shape)
        return self.of_rows * self.sets.for_rows(self.sets.so_far(factors.copy(), self.jumps))

    def score(self, columns: Floats, by_time: Floats | float = 1.0) -> Floats:
        """Of the columns times a factor for each time."""
        factors = self.sets.for_rows(np.broadcast_to(by_time, self.totals.shape))
        return (self.sets.events * factors - self.expected(by_time)) @ columns

    def information(self, columns: Floats, by_time: Floats | float = 1.0) -> Floats:
        """The sum of the risk sets' covariances, with a factor for each time."""
        means = self.means(columns)
        of_rows = columns.T @ (columns * self.expected(by_time)[:, None])
        whole = of_rows - means.T @ (means * (self.sets.counts * by_time)[:, None])
        return (whole + whole.T) / 2

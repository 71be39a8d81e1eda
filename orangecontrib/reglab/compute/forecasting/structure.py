"""A model of a series' trend, its seasons and its other columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from ..data.columns import is_numeric
from ..data.typical import typical_value, with_gaps_filled
from ..gam import GAM
from ..gam.formula.syntax import quote_name
from ..models import adapter_of
from ..runtime.arrays import Floats, Indices
from .seasons import CYCLES, DAY_OF_YEAR, HOUR, WEEKDAY, Seasons
from .timeline import YEAR, Timeline, as_years

_MOST_KNOTS = {HOUR: 24, DAY_OF_YEAR: 30}
_BINS = {HOUR: 0.5, DAY_OF_YEAR: 14}
_MOST_RHO = 0.95
# If the spread grows at least as this power of the level, the effects multiply.
_MULTIPLIES = 0.3
_ROWS_FOR_A_CURVE = 60


@dataclass(frozen=True)
class EvenSeries:
    """One series at each of its steps. The last is the timeline's place 0."""

    timeline: Timeline
    time: str
    y: pd.Series
    others: pd.DataFrame  # further predictors
    country: str = ""

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return self.timeline.times(np.arange(1 - len(self.y), 1))


class Structure:
    """It is fitted to the first `n_known` steps. With no `estimator`, it is a GAM."""

    def __init__(self, history: EvenSeries, n_known: int, estimator: Any = None) -> None:
        self._history, self._is_default = history, estimator is None
        y = history.y[:n_known]
        self.seasons = Seasons.of(history.timeline, n_known, history.country)
        self.is_log = _multiplies(y, max(self.seasons.periods, default=4))
        self._trend = "trend" if history.time in self.seasons.names else history.time
        self._least = y.min() / 2
        known = np.flatnonzero(y.notna())
        others = history.others.iloc[known]
        self._typical = {name: typical_value(column) for name, column in others.items()}
        rows = self.columns(history.times[known], others)
        self.rows = rows.loc[:, rows.nunique() > 1]
        self.y = y.iloc[known].reset_index(drop=True)
        self._has_dummies = False
        if estimator is None:
            self.model = self._gam(y).fit(self.rows, self.y)
        else:
            self.model = self._fitted(estimator)

    def columns(self, times: pd.DatetimeIndex, others: pd.DataFrame) -> pd.DataFrame:
        """A learner may know neither dates nor cycles, so it gets years and levels."""
        calendar = self.seasons.columns(times, self._history.timeline.seconds)
        if not self._is_default:
            for name in _BINS.keys() & set(calendar):
                starts = np.arange(0, CYCLES[name][2], _BINS[name])
                codes = np.searchsorted(starts, calendar[name], "right") - 1
                calendar[name] = pd.Categorical.from_codes(codes, [f"{x:g}" for x in starts])
        trend = pd.DataFrame({self._trend: times if self._is_default else as_years(times)})
        filled = with_gaps_filled(others.reset_index(drop=True), self._typical)
        every = pd.concat([trend, calendar, filled], axis=1)
        # The user's own column, such as a better `holiday`, takes the place of the calendar's.
        is_kept = ~every.columns.duplicated("last") & (every.columns != self._history.y.name)
        return every.loc[:, is_kept]

    def effects(self, times: pd.DatetimeIndex, others: pd.DataFrame) -> Floats:
        """The predictions with the trend held at its end, as logarithms if the effects multiply."""
        rows = self.columns(times, others)[list(self.rows)]
        rows[self._trend] = self.rows[self._trend].iloc[-1]
        if self._is_default:
            return self.transformed(adapter_of(self.model).predict(rows))
        given = pd.get_dummies(rows, dtype=float) if self._has_dummies else rows
        return self.transformed(np.ravel(self.model.predict(given)))

    def transformed(self, values: Any) -> Floats:
        return np.log(np.maximum(values, self._least)) if self.is_log else np.asarray(values)

    def in_own_units(self, values: Floats) -> Floats:
        return np.exp(values) if self.is_log else values

    def _fitted(self, estimator: Any) -> Any:
        try:
            return clone(estimator).fit(self.rows, self.y)
        except (TypeError, ValueError):  # Most of scikit-learn takes only numbers.
            self._has_dummies = True
            return clone(estimator).fit(pd.get_dummies(self.rows, dtype=float), self.y)

    def _gam(self, y: pd.Series) -> GAM:
        response = quote_name(str(y.name))
        terms = [self._term(str(name), column) for name, column in self.rows.items()]
        if {HOUR, WEEKDAY} <= set(self.seasons.names) - set(self._history.others):
            size = min(self.rows[HOUR].nunique(), 10)
            if size > 3:
                terms.append(f"s(hour, by=weekday, bs='cc', k={size}, id=1)")
        formula = f"{f'log({response})' if self.is_log else response} ~ {' + '.join(terms)}"
        knots = {name: CYCLES[name][1:] for name in self.rows if self._is_cycle(name)}
        rho = _autocorrelation(pd.Series(self.transformed(y)), self.seasons.periods)
        return GAM(formula, knots=knots or None, rho=rho, fill_gaps=True, extrapolate=False)

    def _is_cycle(self, name: str) -> bool:
        is_own = name in CYCLES and name not in self._history.others
        return is_own and self.rows[name].nunique() > 3

    def _term(self, name: str, column: pd.Series) -> str:
        quoted, n_values = quote_name(name), column.nunique()
        if self._is_cycle(name):
            return f"s({quoted}, bs='cc', k={min(n_values, _MOST_KNOTS[name])})"
        size = min(n_values // 3, 8 if len(column) >= _ROWS_FOR_A_CURVE else 0)
        if name == self._trend:
            # It must be too stiff to follow the longest season.
            longest = max([*self.seasons.periods, 4])
            if DAY_OF_YEAR in self.seasons.names:
                longest = self._history.timeline.steps_in(YEAR)
            size = min(2 + n_values // longest, n_values // 5, 20)
        return f"s({quoted}, bs='cr', k={size})" if is_numeric(column) and size > 2 else quoted


def _multiplies(y: pd.Series, period: int) -> bool:
    """Whether the turns with a higher level also swing more."""
    if not y.min() > 0.02 * y.median() > 0:
        return False
    turns: Indices = np.arange(len(y)) // max(period, 4)
    sizes = y.groupby(turns).agg(["mean", "std"]).query("std > 0")
    if len(sizes) < 4 or np.ptp(sizes["mean"]) < 1e-6 * y.median():
        return False
    line = stats.linregress(np.log(sizes["mean"]), np.log(sizes["std"]))
    return bool(line.slope > max(_MULTIPLIES, 3 * line.stderr))


def _autocorrelation(y: pd.Series, periods: tuple[int, ...]) -> float:
    """Of what a running mean and the seasons' means leave. Without it, seasons would fit noise."""
    period = max(periods, default=1)
    rest = y - y.rolling(max(4 * period, len(y) // 8, 5), center=True, min_periods=1).mean()
    rest -= rest.groupby(np.arange(len(y)) % period).transform("mean")
    rho = (rest * rest.shift()).sum() / ((rest**2).sum() + 1e-100)
    return round(float(np.clip(rho, 0, _MOST_RHO)), 2)

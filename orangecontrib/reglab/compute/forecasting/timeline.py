"""The even steps that a series' dates lie on, and that go on into the future."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import SECONDS_IN_DAY, as_dates, is_date, is_numeric, numbers
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, counted

WEEK = 7 * SECONDS_IN_DAY
YEAR = 365.2425 * SECONDS_IN_DAY
_UNITS = {"week": WEEK, "day": SECONDS_IN_DAY, "hour": 3600, "minute": 60, "second": 1}
_YEARS = (1680, 2200)
_USUAL_SHARE = 0.2  # of the gaps between dates, which a step must have
_WEEKS_TO_SEE_CLOSURES = 3
_MOST_STEPS = 5_000_000


def read_times(column: pd.Series) -> pd.DatetimeIndex:
    """Dates, their texts, or years such as 1990 and 1990.25."""
    if is_date(column) or not is_numeric(column):
        return pd.DatetimeIndex(as_dates(column))
    if not is_of_years(column):
        raise InputError(f"'{column.name}' holds neither dates nor years.")
    months = np.round(12 * (numbers(column) - 1970))
    return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[ns]"))


def is_of_years(column: pd.Series) -> bool:
    years = pd.Series(numbers(column)).dropna()
    is_on_a_month = np.abs(12 * years - np.round(12 * years)) < 0.05
    return bool(len(years) and (years.between(*_YEARS) & is_on_a_month).all())


@dataclass(frozen=True)
class Timeline:
    """Places count the steps from the last date, which is at 0. Earlier ones are negative."""

    last: pd.Timestamp
    seconds: float  # in a step
    months: int = 0  # in a step, if it is whole months
    # Of a week's steps, counted from the last date, those that ever have a value.
    open_steps: tuple[int, ...] = (0,)
    n_in_turn: int = 1

    @classmethod
    def of(cls, times: pd.DatetimeIndex) -> "Timeline":
        """A series that is never seen at weekends or at night skips those in the future too."""
        distinct = times.unique().sort_values()
        if len(distinct) < 2:
            raise InputError("A forecast needs rows at several dates, but all have the same.")
        gaps = np.diff((distinct - distinct[0]).total_seconds())
        # Daylight saving and short months make the gaps uneven.
        unit = SECONDS_IN_DAY if np.median(gaps) > 0.9 * SECONDS_IN_DAY else 1
        sizes, counts = np.unique(np.maximum(np.round(gaps / unit), 1) * unit, return_counts=True)
        seconds = float(sizes[np.argmax(np.cumsum(counts) >= _USUAL_SHARE * len(gaps))])
        if seconds >= 4 * WEEK and not (gaps % WEEK == 0).all():
            months = round(12 * seconds / YEAR)
            return cls(distinct[-1], months * YEAR / 12, months)
        even = cls(distinct[-1], seconds)
        n_in_week = round(WEEK / seconds)
        if gaps.sum() / seconds > _MOST_STEPS:
            raise InputError("The dates are too uneven to lie on steps. Sum the rows by day first.")
        if WEEK % seconds or gaps.sum() < _WEEKS_TO_SEE_CLOSURES * WEEK:
            return even
        seen = np.unique(even.places(distinct) % n_in_week)
        return replace(even, open_steps=tuple(seen.tolist()), n_in_turn=n_in_week)

    @property
    def unit(self) -> str:
        """Such as "day" or "30 minutes"."""
        if self.months:
            return {1: "month", 3: "quarter", 12: "year"}.get(self.months, f"{self.months} months")
        name, size = next((name, size) for name, size in _UNITS.items() if self.seconds % size == 0)
        return name if self.seconds == size else counted(int(self.seconds // size), name)

    def in_words(self, count: int) -> str:
        """Such as "12 months" or "96 steps of 30 minutes"."""
        if " " in self.unit:
            return f"{counted(count, 'step')} of {self.unit}"
        return counted(count, self.unit)

    def steps_in(self, seconds: float) -> int:
        """In a day, a week or a year, without those that are skipped."""
        phases = np.array(self.open_steps) * self.seconds
        if seconds == SECONDS_IN_DAY and self.n_in_turn > 1:
            return len(np.unique(phases % SECONDS_IN_DAY))
        return round(seconds / self.seconds * len(self.open_steps) / self.n_in_turn)

    def places(self, times: pd.DatetimeIndex) -> Indices:
        """Of the nearest steps."""
        if (times.tz is None) != (self.last.tz is None):
            times = times.tz_localize(self.last.tz, ambiguous=False, nonexistent="shift_forward")
        steps = np.round((times - self.last).total_seconds().to_numpy() / self.seconds).astype(int)
        turns, phases = np.divmod(steps, self.n_in_turn)
        return turns * len(self.open_steps) + np.searchsorted(self.open_steps, phases)

    def times(self, places: Indices) -> pd.DatetimeIndex:
        turns, phases = np.divmod(places, len(self.open_steps))
        steps = turns * self.n_in_turn + np.array(self.open_steps)[phases]
        if self.seconds < SECONDS_IN_DAY:
            return self.last + pd.to_timedelta(steps * self.seconds, unit="s")
        # Days and months follow the clock on the wall.
        last = self.last.tz_localize(None)
        if self.months:
            move: Any = pd.offsets.MonthEnd if last.is_month_end else _months
            found = pd.DatetimeIndex([last + move(int(step) * self.months) for step in steps])
        else:
            found = last + pd.to_timedelta(steps * self.seconds, unit="s")
        return found.tz_localize(self.last.tz, ambiguous=False, nonexistent="shift_forward")


def _months(count: int) -> pd.DateOffset:
    return pd.DateOffset(months=count)


def as_years(times: pd.DatetimeIndex) -> Floats:
    return 1970 + numbers(pd.Series(times)) / YEAR

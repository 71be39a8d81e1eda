"""The calendar's columns that a series is long enough for, and a country's holidays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import SECONDS_IN_DAY
from ..gam.formula.date_parts import DATE_PARTS
from ..runtime.messages import InputError
from .timeline import WEEK, YEAR, Timeline

HOUR, WEEKDAY, DAY_OF_YEAR, MONTH, HOLIDAY = "hour", "weekday", "day of year", "month", "holiday"
# Each is as long as this, and has values between these.
CYCLES = {HOUR: (SECONDS_IN_DAY, 0.0, 24.0), DAY_OF_YEAR: (YEAR, 0.5, 366.5)}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# With fewer turns, a cycle cannot be told from a trend.
_FEWEST_TURNS = 1.9


@dataclass(frozen=True)
class Seasons:
    names: tuple[str, ...]  # of the columns
    periods: tuple[int, ...]  # in steps, of the one or two shortest cycles
    country: str = ""

    @classmethod
    def of(cls, timeline: Timeline, n_steps: int, country: str = "") -> "Seasons":
        cycles = {
            HOUR: SECONDS_IN_DAY,
            WEEKDAY: WEEK,
            MONTH if timeline.months else DAY_OF_YEAR: YEAR,
        }
        lengths = {
            name: timeline.steps_in(seconds)
            for name, seconds in cycles.items()
            if timeline.seconds < 0.6 * seconds
        }
        seen = {name: own for name, own in lengths.items() if 1 < own <= n_steps / _FEWEST_TURNS}
        periods = [own for name, own in seen.items() if name != DAY_OF_YEAR or len(seen) == 1]
        has_holidays = bool(country) and timeline.seconds <= WEEK
        return cls((*seen, HOLIDAY) if has_holidays else tuple(seen), tuple(periods), country)

    def columns(self, times: pd.DatetimeIndex, step: float) -> pd.DataFrame:
        local = times.tz_localize(None)
        makers: dict[str, Any] = {
            HOUR: DATE_PARTS["hour_of_day"],
            WEEKDAY: DATE_PARTS["day_of_week"],
            DAY_OF_YEAR: DATE_PARTS["day_of_year"],
            MONTH: lambda days: pd.Categorical.from_codes(days.month - 1, _MONTHS),
            HOLIDAY: lambda days: _holidays(days, step, self.country),
        }
        return pd.DataFrame({name: makers[name](local) for name in self.names}, range(len(times)))


def countries() -> dict[str, str]:
    """The names of those whose holidays are known, by their codes."""
    from holidays.registry import COUNTRIES

    names = {own[1]: key.replace("_", " ").title() for key, own in COUNTRIES.items()}
    return dict(sorted(names.items(), key=lambda item: item[1]))


def _holidays(times: pd.DatetimeIndex, step: float, country: str) -> pd.Categorical:
    """Whether each step lies in a holiday or, if it is longer than a day, has one."""
    import holidays

    try:
        years = range(times.year.min(), times.year.max() + 2)
        known = holidays.country_holidays(country, years=years)
    except NotImplementedError:
        raise InputError(f"There is no country '{country}'. Give a code such as 'US'.") from None
    days, starts = pd.DatetimeIndex(sorted(known)), times.normalize()
    ends = starts + pd.Timedelta(seconds=max(step, SECONDS_IN_DAY))
    has_one = days.searchsorted(ends) > days.searchsorted(starts)
    return pd.Categorical.from_codes(np.asarray(has_one, dtype=int), ["no", "yes"])

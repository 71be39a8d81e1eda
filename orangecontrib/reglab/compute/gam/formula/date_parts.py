"""Where a date lies in its day, its week and its year."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import as_dates
from ...runtime.arrays import Floats

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def local_times(column: pd.Series) -> pd.DatetimeIndex:
    """As the clock of the column's own time zone shows them."""
    return pd.DatetimeIndex(as_dates(column)).tz_localize(None)


def _hour_of_day(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.hour + times.minute / 60 + times.second / 3600, dtype=float)


def _day_of_week(times: pd.DatetimeIndex) -> pd.Categorical:
    codes = np.nan_to_num(np.asarray(times.dayofweek, dtype=float), nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, WEEKDAYS)


def _day_of_year(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.dayofyear, dtype=float)


DATE_PARTS: dict[str, Callable[[pd.DatetimeIndex], Any]] = {
    "hour_of_day": _hour_of_day,
    "day_of_week": _day_of_week,
    "day_of_year": _day_of_year,
}

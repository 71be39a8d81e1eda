"""Dates that a file's reader has left as text."""

import re
from collections.abc import Iterable

import pandas as pd

from ..data.columns import distinct_values, is_numeric

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?")
# With fewer different dates, the column does as well as a factor.
_FEWEST_DATES = 10


def dates_in_text(frame: pd.DataFrame) -> list[str]:
    """The columns whose values all look like 2024-12-31, with or without a time."""
    found = []
    for name in frame:
        if not is_numeric(frame[name]):
            values = distinct_values(frame[name])
            if len(values) >= _FEWEST_DATES and all(_ISO_DATE.fullmatch(str(v)) for v in values):
                found.append(name)
    return found


def with_dates_read(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    read = {}
    for name in names:
        times = pd.to_datetime(frame[name].astype(object), "coerce", utc=True, format="ISO8601")
        read[name] = times.dt.tz_localize(None)
    return frame.assign(**read) if read else frame

"""Dates that a file's reader has left as text."""

import pandas as pd

from .columns import as_dates, distinct_values, is_numeric
from .levels import ISO_DATE

# With fewer different dates, the column does as well as a factor.
_FEWEST_DATES = 10


def with_dates_read(frame: pd.DataFrame) -> pd.DataFrame:
    """With dates for each column whose values all look like 2024-12-31, with or without a time."""
    read = {}
    for name in frame:
        if not is_numeric(frame[name]):
            values = distinct_values(frame[name])
            if len(values) >= _FEWEST_DATES and all(ISO_DATE.fullmatch(str(v)) for v in values):
                read[name] = as_dates(frame[name], is_strict=False)
    return frame.assign(**read) if read else frame

"""The one reader of columns: each becomes floats along an axis, and can be had back from those."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify, quoted
from ..runtime.storage import stored_as
from .columns import (
    as_dates,
    dates,
    is_date,
    is_duration,
    is_known,
    is_numeric,
    is_time_of_day,
    numbers,
    utc_offset,
)
from .levels import level_codes, places_among

# A factor's gaps, where they are a level of their own.
MISSING_LEVEL = "(missing)"
# The levels of a column of which only the gaps matter.
KNOWN_OR_MISSING = ("(known)", MISSING_LEVEL)
# A spreadsheet counts days, or writes 20241231. Seconds since 1970 have been more since 1973.
_FEWEST_SECONDS = 1e8


@stored_as("axis")
@dataclass(frozen=True)
class Axis:
    """What a variable is: a number, a date, a duration or a factor.

    Along it, dates are seconds since 1970, durations are seconds, levels are their positions, and
    what is missing is NaN.
    """

    title: str
    is_date: bool = False
    levels: tuple[str, ...] = ()
    short_title: str = ""  # for where the title has no room
    is_log: bool = False  # positions are the values' logarithms to base 10
    # How dates are shown. Positions are seconds since 1970 in UTC, whatever these say.
    utc_offset: int = field(default=0, compare=False)  # in seconds
    is_time_of_day: bool = field(default=False, compare=False)
    is_ratio: bool = False  # positions are the natural logarithms of ratios
    is_duration: bool = False
    # The seconds in which a model's prediction along a date comes round, if that is soon.
    cycle: float = field(default=0, compare=False)

    @classmethod
    def of(cls, column: pd.Series) -> "Axis":
        """The axis of a column of numbers, dates or durations."""
        if not is_date(column):
            return cls(str(column.name), is_duration=is_duration(column))
        offset, is_time = utc_offset(column), is_time_of_day(column)
        return cls(str(column.name), True, utc_offset=offset, is_time_of_day=is_time)

    @classmethod
    def learn(cls, column: pd.Series, gaps_are_level: bool = False) -> tuple["Axis", Floats]:
        """The axis of any column, and the column's values along it."""
        if is_numeric(column):
            return cls.of(column), numbers(column)
        codes, levels = level_codes(column)
        gap = np.nan
        if gaps_are_level and (codes < 0).any():
            levels = list(dict.fromkeys([*levels, MISSING_LEVEL]))
            gap = levels.index(MISSING_LEVEL)
        axis = cls(str(column.name), levels=tuple(levels) or ("?",))
        return axis, np.where(codes < 0, gap, codes).astype(float)

    def read(self, column: pd.Series, unseen: float = np.nan, warns: bool = False) -> Floats:
        """The values of other rows, in whichever type they come. A new level becomes `unseen`."""
        if self.levels == KNOWN_OR_MISSING:
            return (~is_known(column)).astype(float)
        if not self.levels:
            return self._read_quantities(column)
        codes, names = level_codes(column)
        places = places_among(self.levels, names)
        if warns and (places < 0).any():
            notify(
                f"The model has not seen {quoted(np.compress(places < 0, names))} "
                f"in '{self.title}', and gives such rows the average effect."
            )
        gap = self.levels.index(MISSING_LEVEL) if MISSING_LEVEL in self.levels else np.nan
        # The code −1, for missing, takes the last.
        return np.r_[np.where(places < 0, unseen, places), gap].astype(float)[codes]

    def column(self, values: Floats) -> pd.Series:
        """Positions along the axis as the numbers, dates or levels that they stand for."""
        cells: Any = values
        if self.levels:
            codes = np.nan_to_num(values, nan=-1).astype(int)
            cells = pd.Categorical.from_codes(codes, self.levels)
        elif self.is_log:
            cells = self.value(values)
        elif self.is_date:
            cells = dates(values, self.utc_offset)
        elif self.is_duration:
            cells = pd.to_timedelta(values, unit="s")
        return pd.Series(cells, name=self.title)

    def in_phase(self, values: Floats) -> Floats:
        """Those of these sorted values that lie whole cycles from the middle one, if several do.

        A few steps along a date would otherwise hit a weekend here and miss it there.
        """
        if not self.cycle:
            return values
        # Daylight saving moves the clock by an hour.
        off = (values - values[len(values) // 2] + self.cycle / 2) % self.cycle - self.cycle / 2
        turns = np.round((values - off - values[len(values) // 2]) / self.cycle)
        nearest = pd.Series(np.abs(off)).groupby(turns).idxmin().to_numpy()
        kept = values[nearest[np.abs(off[nearest]) <= 3600]]
        return kept if len(kept) > 1 else values

    def position(self, values: Any) -> Any:
        """Where a number, or an array of them, lies along the axis."""
        return np.log10(np.maximum(values, 1e-300)) if self.is_log else values

    def value(self, position: Any) -> Any:
        """The number that lies here, or the array of them."""
        return 10 ** np.minimum(position, 300.0) if self.is_log else position

    def text(self, value: float) -> str:
        """A place on the axis as it would be typed: a level, a date or a number."""
        if np.isnan(value):
            return "?"
        if self.levels:
            return self.levels[int(value)]
        if self.is_duration:
            return str(pd.Timedelta(seconds=value))
        if self.is_date:
            stamp = pd.Timestamp(self.column(np.array([value]))[0])
            if self.is_time_of_day:
                return stamp.strftime("%H:%M:%S")
            return stamp.tz_localize(None).isoformat(" ", "seconds").removesuffix(" 00:00:00")
        if abs(value) >= 1e5:  # Its last digits may be all that tells it from another.
            return f"{value:.12g}"
        return f"{value:.5g}"

    def place_of(self, typed: Any) -> float:
        """The inverse of `text`, which also takes the level, date or number itself."""
        if self.levels:
            (code,) = places_among(self.levels, [str(typed)])
            if code < 0:
                raise InputError(
                    f"The model has not seen the level '{typed}' of '{self.title}'. "
                    f"Its levels are {quoted(self.levels, most=10)}."
                )
            return float(code)
        try:
            place = self._quantity_of(typed)
        except (TypeError, ValueError):
            place = np.nan
        if not np.isfinite(place):
            raise InputError(f"'{self.title}' needs {self._wanted}, not '{typed}'.")
        return place

    @property
    def _wanted(self) -> str:
        if self.is_duration:
            return "a duration such as 2 hours"
        return "a date such as 2024-12-31" if self.is_date else "a number"

    def _quantity_of(self, typed: Any) -> float:
        if self.is_duration:
            return float(pd.Timedelta(str(typed)).total_seconds())
        if not self.is_date:
            return float(typed)
        if self.is_time_of_day and isinstance(typed, str):
            typed = f"1970-01-01 {typed}"
        stamp = pd.Timestamp(typed)
        ahead = self.utc_offset if stamp.tzinfo is None else 0
        return float(numbers(pd.Series([stamp]))[0]) - ahead

    def _read_quantities(self, column: pd.Series) -> Floats:
        if not is_numeric(column) and (self.is_date or self.is_duration):
            if self.is_date and not (self.is_time_of_day or self.utc_offset):
                return numbers(as_dates(column))
            codes, texts = level_codes(column)
            return np.array([*map(self.place_of, texts), np.nan])[codes]
        values = numbers(column, from_text=True)
        is_alike = (is_date(column), is_duration(column)) == (self.is_date, self.is_duration)
        is_in_seconds = self.is_date and np.fmax.reduce(abs(values), initial=0) >= _FEWEST_SECONDS
        if not (is_alike or is_in_seconds or np.isnan(values).all()):
            example = column.dropna().iloc[0]
            raise InputError(f"'{self.title}' needs {self._wanted}, not '{example}'.")
        return values

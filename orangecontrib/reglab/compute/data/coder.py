"""A user's columns as numbers, and those numbers as the columns that the model was trained on."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .axis import Axis
from .columns import is_date, is_numeric, numbers
from ..runtime.arrays import Floats, Indices

# Fewer different numbers than this, in a column of objects, are taken for levels.
_FEWEST_QUANTITIES = 20


class FeatureCoder:
    """Levels stand as their positions, and dates as seconds."""

    def __init__(self, column: pd.Series) -> None:
        self._given = column
        self._column = _as_what_it_holds(column)
        self.axis = Axis.of(self._column)
        if not is_numeric(self._column):
            self._codes, levels = pd.factorize(column, sort=True)
            self.axis = Axis(str(column.name), levels=tuple(map(str, levels)) or ("?",))
            # A row of each level. The last entry, which the code −1 finds, is for what is missing.
            self._examples = np.full(len(levels) + 1, -1)
            self._examples[self._codes] = np.arange(len(column))

    def values(self, rows: Indices | slice) -> Floats:
        if not self.axis.levels:
            return numbers(self._column.iloc[rows])
        return np.where(self._codes[rows] < 0, np.nan, self._codes[rows])

    def decode(self, values: Floats) -> pd.Series:
        """With the type of the given column, since a model may turn 3 and 3.0 into unlike texts."""
        dtype = self._given.dtype
        if self.axis.levels:
            rows = self._examples[np.nan_to_num(values, nan=-1).astype(int)]
            cells = self._given.array.take(rows, allow_fill=bool((rows < 0).any()))
            return pd.Series(cells, dtype=dtype)
        column = self.axis.column(values)
        if is_date(column):
            zone = getattr(self._column.dtype, "tz", None)
            column = pd.to_datetime(column, utc=True).dt.tz_convert(zone)
        return _cast(_cast(column, self._column.dtype), dtype)


def _as_what_it_holds(column: pd.Series) -> pd.Series:
    if column.dtype == object:
        inferred = column.infer_objects()
        if is_numeric(inferred) and inferred.nunique() >= _FEWEST_QUANTITIES:
            return inferred
    return column


def _cast(column: pd.Series, dtype: Any) -> pd.Series:
    """Unless that would round a fraction or lose a missing value."""
    if types.is_integer_dtype(dtype):
        holds_gaps = types.is_extension_array_dtype(dtype)
        if (column.dropna() % 1).any() or (column.hasnans and not holds_gaps):
            return column
    return column.astype(dtype)

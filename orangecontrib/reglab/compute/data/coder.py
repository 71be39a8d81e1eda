"""A user's column as floats, and such floats as a column of the same type again."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..runtime.arrays import Floats, Indices
from .axis import KNOWN_OR_MISSING, MISSING_LEVEL, Axis
from .columns import is_date, is_numeric
from .levels import places_among

# Fewer different numbers than this, in a column of objects, are taken for levels.
_FEWEST_QUANTITIES = 20


class FeatureCoder:
    """It reads the column as a model does, if that says how, and else by the column's type."""

    def __init__(self, column: pd.Series, in_model: Axis | None = None) -> None:
        self._given = column
        self._column = _with_inferred_numbers(column)
        if in_model is not None and not in_model.levels:
            self.axis = in_model
            if (is_date(column), is_numeric(column)) != (in_model.is_date, True):
                self._given = self._column = in_model.column(in_model.read(column))
        elif in_model is None and is_numeric(self._column):
            self.axis = Axis.of(self._column)
        else:
            self.axis, self._codes = _as_levels(column, in_model)
            # A row of each level. The last entry, which the code −1 finds, is for what is missing.
            self._examples = np.full(len(self.axis.levels) + 1, -1)
            self._examples[np.nan_to_num(self._codes, nan=-1).astype(int)] = np.arange(len(column))

    def values(self, rows: Indices | slice) -> Floats:
        return self._codes[rows] if self.axis.levels else self.axis.read(self._column.iloc[rows])

    def decode(self, values: Floats) -> pd.Series:
        """A column of the given type, since a model may turn 3 and 3.0 into unlike texts."""
        if self.axis.levels:
            rows = self._examples[np.nan_to_num(values, nan=-1).astype(int)]
            cells = self._given.array.take(rows, allow_fill=bool((rows < 0).any()))
            return pd.Series(cells, dtype=object if self._given.dtype == object else None)
        column = self.axis.column(values)
        if is_date(column):
            zone = getattr(self._column.dtype, "tz", None)
            column = pd.to_datetime(column, utc=True).dt.tz_convert(zone)
        return _cast(_cast(column, self._column.dtype), self._given.dtype)


def _as_levels(column: pd.Series, in_model: Axis | None) -> tuple[Axis, Floats]:
    """The levels that occur, in the model's spelling, and each row's code."""
    seen = () if in_model is None else in_model.levels
    if in_model is not None and seen == KNOWN_OR_MISSING:
        return in_model, in_model.read(column)
    as_factor = (
        column.replace([np.inf, -np.inf], np.nan).astype("category")
        if is_numeric(column)
        else column
    )
    axis, codes = Axis.learn(as_factor, gaps_are_level=MISSING_LEVEL in seen)
    places = places_among(seen, axis.levels) if seen else np.full(len(axis.levels), -1)
    levels = (name if at < 0 else seen[at] for name, at in zip(axis.levels, places, strict=True))
    return Axis(axis.title, levels=tuple(levels)), codes


def _with_inferred_numbers(column: pd.Series) -> pd.Series:
    if column.dtype == object:
        inferred = column.infer_objects()
        if is_numeric(inferred) and inferred.nunique() >= _FEWEST_QUANTITIES:
            return inferred
    return column


def _cast(column: pd.Series, dtype: Any) -> pd.Series:
    """The column in this type, unless that would round a fraction or lose a missing value."""
    if types.is_integer_dtype(dtype):
        holds_gaps = types.is_extension_array_dtype(dtype)
        if (column.dropna() % 1).any() or (column.hasnans and not holds_gaps):
            return column
    return column.astype(dtype)

"""A recipe's values for some rows, computed as its exports compute them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import (
    SECONDS_IN_DAY,
    as_dates,
    column_of,
    is_date,
    is_known,
    is_numeric,
    numbers,
)
from ...data.levels import level_codes, places_among
from ...runtime.arrays import Floats
from ...runtime.progress import batches, checkpoint
from .language import (
    DAYS_BEFORE_1970,
    Applied,
    ColumnQuantity,
    Computed,
    Fixed,
    Knot,
    KnotSum,
    LevelCode,
    NamedValue,
)
from .lookups import Lookup

# A database stops with an error where an exponential leaves the range of its numbers.
EXPONENTS = (-230.0, 700.0)
_KERNELS_IN_BATCH = 1_000_000
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *values: sum(values),
    "clip": np.clip,
    "exp": lambda x: np.exp(np.clip(x, *EXPONENTS)),
    "fill": lambda x, other: np.where(np.isnan(x), other, x),
    "is_missing": np.isnan,
    "safe_log": np.log,
    "safe_sqrt": np.sqrt,
}


class RecipeValues:
    """Call it with a node. The steps that are `given` have those values, and are not computed."""

    def __init__(self, frame: pd.DataFrame, given: Mapping[Any, Floats] | None = None) -> None:
        self._frame = frame
        self._known: dict[Computed, Floats] = dict(given or {})

    @classmethod
    def at(cls, given: Mapping[Any, Floats]) -> "RecipeValues":
        """With no rows, for what depends on these steps alone."""
        return cls(pd.DataFrame(index=range(len(next(iter(given.values()))))), given)

    def __call__(self, node: Computed) -> Floats:
        if node in self._known:
            return self._known[node]
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._computed(node), len(self._frame))
        if isinstance(node, NamedValue):
            checkpoint()
            self._known[node] = values
        return values

    def _computed(self, node: Computed) -> Any:
        match node:
            case Fixed():
                return node.value
            case NamedValue():
                return self(node.formula)
            case Applied():
                return _apply(node.operation, [self(each) for each in node.arguments])
            case Lookup():
                return node.at([self(each) for each in node.parts])
            case KnotSum():
                runs = batches(len(self._frame), _KERNELS_IN_BATCH // len(node.knots))
                sums = [self._kernel(node.kernel, node.knots, rows) @ node.weights for rows in runs]
                return np.concatenate([np.empty(0), *sums])
        assert isinstance(node, ColumnQuantity | LevelCode)
        return read_column(node, column_of(self._frame, node.column))

    def _kernel(self, node: Computed, knots: Floats, rows: slice) -> Floats:
        """Of shape (rows, knots)."""
        if isinstance(node, Knot):
            return knots[:, node.place]
        if isinstance(node, Applied):
            return _apply(
                node.operation, [self._kernel(each, knots, rows) for each in node.arguments]
            )
        return self(node)[rows, None]


def _apply(operation: str, arguments: list[Floats]) -> Floats:
    values = (_OPERATIONS.get(operation) or getattr(np, operation))(*arguments)
    has_value = np.isfinite(values)
    if operation not in ("fill", "is_missing"):
        for each in arguments:
            has_value &= ~np.isnan(each)
    return np.where(has_value, values, np.nan)


def read_column(reading: ColumnQuantity | LevelCode, column: pd.Series) -> Floats:
    if isinstance(reading, LevelCode):
        codes, names = level_codes(column)
        places = places_among(reading.levels, names)
        places = np.r_[np.where(places < 0, len(reading.levels), places), np.nan]
        return np.where(is_known(column), places[codes], np.nan)
    if not reading.is_date:
        return numbers(column, from_text=True)
    if not is_numeric(column):
        column = as_dates(column)
    clock = column.dt.tz_localize(None) if is_date(column) else column
    return numbers(clock) / SECONDS_IN_DAY + DAYS_BEFORE_1970

"""What is typical of a column: its weighted median, or its commonest level."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats
from .axis import Axis
from .columns import column_of, is_known, is_numeric


def weighted_quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> Floats:
    """For each share, the least value with at least so much of the weight at or below it."""
    if np.ptp(weights):
        order = np.argsort(values)
        values, weights = values[order], weights[order]
    else:
        values = np.sort(values)  # Several times faster.
    below = np.cumsum(weights)
    # A hair less, or rounding would decide where a share falls just on a row.
    places = np.searchsorted(below, np.multiply(shares, below[-1] * (1 - 1e-12)))
    return values[places]


def commonest_first(codes: Floats, weights: Floats) -> Floats:
    """The levels that occur, in the order of their weights."""
    totals = np.bincount(codes.astype(int), weights)
    order = np.argsort(-totals, kind="stable")
    return order[totals[order] > 0].astype(float)


def typical_place(axis: Axis, values: Floats, weights: Floats) -> float:
    """The median or the commonest level of the values that count. With none, it is NaN."""
    counts = np.isfinite(values) & (weights > 0)
    values, weights = values[counts], weights[counts]
    if not len(values):
        return np.nan
    if axis.levels:
        return float(commonest_first(values, weights)[0])
    if not np.ptp(weights):
        return float(np.median(values))
    # Where half of the weight lies on each side, the median is midway, as that of repeated rows is.
    return float(weighted_quantiles(values, weights, [0.5, 0.5 + 1e-11]).mean())


def typical_value(
    column: pd.Series, weights: Floats | None = None, as_level: bool = False
) -> object:
    """The same, as a value of the column. With `as_level`, numbers count as levels."""
    axis, values = Axis.learn(column.astype("category") if as_level else column)
    place = typical_place(axis, values, np.ones(len(values)) if weights is None else weights)
    if axis.levels:
        return column.iloc[int(np.argmax(values == place))]
    return axis.column(np.array([place]))[0]


def with_gaps_filled(frame: pd.DataFrame, typical: Mapping[str, object]) -> pd.DataFrame:
    """The frame with each of these columns' missing values replaced by its typical one."""
    filled = {}
    for name, value in typical.items():
        column = column_of(frame, name)
        known = is_known(column)
        if known.all():
            continue
        if not is_numeric(column):
            column = column.astype(object)  # Its categories may lack the typical level.
        filled[name] = column.where(known, value)
    return frame.assign(**filled) if filled else frame

"""The values that a feature is set to: those that the user gives, or the usual ones."""

from collections.abc import Sequence
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.columns import numbers
from ..models.predictor import Subject
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify, quoted
from ..models.averager import Averager

# A number goes between the first of these pairs of quantiles that differ.
_SPANS = ((0.25, 0.75), (0.05, 0.95), (0.0, 1.0))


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
    """The levels that occur."""
    totals = np.bincount(codes.astype(int), weights)
    order = np.argsort(-totals, kind="stable")
    return order[totals[order] > 0].astype(float)


def known_values(subject: Subject, feature: int) -> tuple[Floats, Floats]:
    """A feature's values in the rows that count, with their weights."""
    column = subject.column(feature)
    is_known = np.isfinite(column) & (subject.weights > 0)
    return column[is_known], subject.weights[is_known]


def usual_values(averager: Averager, feature: int, most_levels: int | None = None) -> Floats:
    """A number's two quartiles, or a factor's levels. Fewer than two, if it does not vary."""
    axis = averager.subject.axes[feature]
    values, weights = known_values(averager.subject, feature)
    if not len(values):
        return values
    if not axis.levels:
        spans = weighted_quantiles(values, weights, np.ravel(_SPANS).tolist()).reshape(-1, 2)
        return next((span for span in spans if span[0] < span[1]), spans[0, :1])
    codes = commonest_first(values, weights)
    if (seen := averager.levels_seen(feature)) is not None:
        codes = codes[np.isin(np.take(axis.levels, codes.astype(int)), seen)]
    return np.sort(codes[:most_levels])


def read_values(averager: Averager, feature: int, given: Sequence[Any]) -> Floats:
    """Levels, numbers or dates, or their texts, as places on the feature's axis."""
    axis = averager.subject.axes[feature]
    if axis.levels:
        seen = averager.levels_seen(feature)
        known = [name for name in axis.levels if seen is None or name in seen]
        return np.array([_level_code(axis, known, value) for value in given], dtype=float)
    values = np.array([read_number(axis, value) for value in given])
    note_extrapolation(averager, feature, values)
    return values


def note_extrapolation(averager: Averager, feature: int, values: Floats) -> None:
    axis = averager.subject.axes[feature]
    limits = averager.range_seen(feature)
    if limits is None:
        known, _ = known_values(averager.subject, feature)
        if not len(known):
            return
        limits = known.min(), known.max()
    outside = values[(values < limits[0]) | (values > limits[1])]
    if len(outside):
        notify(beyond_the_data(axis, outside[0], limits))


def beyond_the_data(axis: Axis, value: float, limits: Sequence[float]) -> str:
    low, high = (value_text(axis, limit) for limit in limits)
    return (
        f"{axis.title} = {value_text(axis, value)} lies outside the data, which goes from {low} "
        f"to {high}. The model can only guess there."
    )


def read_number(axis: Axis, value: Any) -> float:
    try:
        place = _seconds(axis, value) if axis.is_date else float(value)
    except (TypeError, ValueError):
        place = np.nan
    if not np.isfinite(place):
        wanted = "a date such as 2024-12-31" if axis.is_date else "a number"
        raise InputError(f"'{axis.title}' needs {wanted}, not '{value}'.")
    return place


def _seconds(axis: Axis, value: Any) -> float:
    if axis.is_time_of_day and isinstance(value, str):
        value = f"1970-01-01 {value}"
    stamp = pd.Timestamp(value)
    if stamp.tzinfo is None:
        stamp = stamp.tz_localize(timezone(timedelta(seconds=axis.utc_offset)))
    return float(numbers(pd.Series([stamp]))[0])


def _level_code(axis: Axis, known: Sequence[str], value: Any) -> int:
    if str(value) not in known:
        raise InputError(
            f"The model has not seen the level '{value}' of '{axis.title}'. "
            f"Its levels are {quoted(known, most=10)}."
        )
    return axis.levels.index(str(value))


def value_text(axis: Axis, value: float) -> str:
    """A place on the axis as it would be typed: a level, a date or a number."""
    if np.isnan(value):
        return "?"
    if axis.levels:
        return axis.levels[int(value)]
    if axis.is_date:
        stamp = pd.Timestamp(axis.column(np.array([value]))[0])
        if axis.is_time_of_day:
            return stamp.strftime("%H:%M:%S")
        return stamp.tz_localize(None).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if abs(value) >= 1e5:  # Its last digits may be all that tells it from another.
        return f"{value:.12g}"
    return f"{value:.5g}"

"""Tables of contrasts and slopes, for several features at once."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..data.columns import SECONDS_IN_DAY
from ..models.predictor import Subject
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify
from ..models.averager import Averager
from ..distributions.delta_method import Averaged
from .measures import Contrasting
from .population import Population
from .sentences import sentence
from .values import known_values, value_text

_SLOPE_STEP = 1e-5  # as a share of the range
_WIDE_SLOPE_STEP = 0.25  # in standard deviations


def predictions_at(
    averager: Averager, population: Population, values: Mapping[int, Floats]
) -> list[Averaged]:
    """For each feature on its own, the average prediction at each of its values."""
    found = averager.averages(population.rows, [{j: own} for j, own in values.items()])
    for (feature, own), averaged in zip(values.items(), found, strict=True):
        if not np.isfinite(averaged.values).all():
            axis = averager.subject.axes[feature]
            value = value_text(axis, own[np.isfinite(averaged.values).argmin()])
            raise InputError(f"The model gives no prediction at {axis.title} = {value}.")
    return found


def contrast_table(
    averager: Averager,
    population: Population,
    values: Mapping[int, Floats],
    contrasting: Contrasting,
) -> pd.DataFrame:
    """A row for each contrast between a feature's values. `from` and `to` are texts."""
    columns: dict[str, list[object]] = {}
    found = predictions_at(averager, population, values)
    for (feature, own), averaged in zip(values.items(), found, strict=True):
        axis = averager.subject.axes[feature]
        texts = [value_text(axis, value) for value in own]
        intervals, p_values = contrasting.between(averaged, averager.estimand)
        shares = _shares_of_rows(averager.subject, feature, own)
        pairs = zip(*contrasting.pairs(len(own)), strict=True)
        for place, (start, end) in enumerate(pairs):
            estimate, error, lower, upper = (float(figures[place]) for figures in intervals)
            quote = "'" if axis.levels else ""
            step = f"{axis.title} {quote}{texts[start]}{quote} to {quote}{texts[end]}{quote}"
            figures = estimate, lower, upper
            row = {
                "variable": axis.title,
                "from": texts[start],
                "to": texts[end],
                "estimate": estimate,
                "standard_error": error,
                "lower": lower,
                "upper": upper,
                "p_value": p_values[place],
                "prediction_from": averaged.values[start],
                "prediction_to": averaged.values[end],
                "share_of_rows": min(shares[start], shares[end]),
                "sentence": sentence(
                    step, averager.estimand, contrasting.measure, figures, population.words
                ),
            }
            for name, value in row.items():
                columns.setdefault(name, []).append(value)
    return pd.DataFrame(columns)


def _shares_of_rows(subject: Subject, feature: int, values: Floats) -> Floats:
    """At each level. For a number, at or beyond each value, on the side that has fewer."""
    known, weights = known_values(subject, feature)
    if subject.axes[feature].levels:
        totals = np.bincount(known.astype(int), weights, len(subject.axes[feature].levels))
        return totals[values.astype(int)] / weights.sum()
    sides = [(weights @ (known <= value), weights @ (known >= value)) for value in values]
    return np.min(sides, axis=1) / weights.sum()


def slope_table(
    averager: Averager, population: Population, features: Sequence[int], level: float
) -> pd.DataFrame:
    """A row for each number, with its average slope: for each unit or, along a date, each day."""
    rows = []
    for feature in features:
        slope = _average_slope(averager, population, feature)
        figures = slope.symmetric(level)._asdict() | {"p_value": slope.p_values()}
        rows.append(pd.DataFrame({"variable": averager.subject.axes[feature].title, **figures}))
    return pd.concat(rows, ignore_index=True)


def _average_slope(averager: Averager, population: Population, feature: int) -> Averaged:
    axis = averager.subject.axes[feature]
    if axis.levels:
        raise InputError(f"'{axis.title}' has levels, and so no slope. Use contrasts.")
    known, _ = known_values(averager.subject, feature)
    if not len(known) or not np.ptp(known):
        raise InputError(f"'{axis.title}' does not vary, so it has no slope here.")
    step = float(max(_SLOPE_STEP * np.ptp(known), 1e-12 * np.abs(known).max()))
    if known.min() > 0:  # so that it stays positive, as log(x) needs
        step = min(step, float(known.min()) / 100)
    if _moves_in_jumps(averager, population.rows.x[:200], feature, step):
        step = _WIDE_SLOPE_STEP * float(known.std())
        notify(
            f"The model moves in jumps along '{axis.title}', so its slope is taken over "
            f"{_WIDE_SLOPE_STEP:g} standard deviations to each side."
        )
    x = population.rows.x[:, [feature]]
    # The second serves where nothing lies below, as for sqrt(x) at 0.
    for shifts in step * np.array([[-1, 1], [0, 1]]):
        (ends,) = averager.averages(population.rows, [{feature: x + shifts}])
        if np.isfinite(ends.values).all():
            break
    rise = ends.differences([0], [1])
    per_unit = (SECONDS_IN_DAY if axis.is_date else 1) / np.diff(shifts)
    return rise.mapped(rise.values * per_unit, per_unit)


def _moves_in_jumps(averager: Averager, x: Floats, feature: int, step: float) -> bool:
    """As a tree does, whose slope is zero wherever it has one."""
    if averager.has_intervals or not averager.used[feature]:
        return False
    moved = x.copy()
    moved[:, feature] += step
    return bool((averager.at(moved) == averager.at(x)).mean() > 0.9)

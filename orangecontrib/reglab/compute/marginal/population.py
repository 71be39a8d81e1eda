"""The rows that predictions are averaged over: all of them, a group, or one typical row."""

from dataclasses import dataclass

import numpy as np

from ..drawing.scatter import thin
from ..models.predictor import Background, Subject
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, counted, notify, quoted
from ..models.averager import Averager
from .values import commonest_first, value_text, weighted_quantiles

PLACES = ("rows", "typical")
MOST_GROUPS = 100


@dataclass(frozen=True)
class Population:
    """Rows with weights that add up to 1, and the words that say which they are."""

    rows: Background
    words: str
    group: float = np.nan  # its value of the feature that the rows are grouped by


def populations(
    averager: Averager, at: str = "rows", by: int | None = None, most_rows: int | None = None
) -> list[Population]:
    """One for each value of the feature `by`, or else one. Beyond `most_rows`, of a sample."""
    if at not in PLACES:
        raise InputError(f"Predictions are made at 'rows' or at 'typical', not at {at!r}.")
    subject = averager.subject
    usable = np.flatnonzero(subject.weights > 0)
    if by is None:
        return [_population(averager, usable, at, most_rows, "")]
    axis = subject.axes[by]
    column = subject.column(by)[usable]
    groups = np.unique(column[np.isfinite(column)])
    if not 1 <= len(groups) <= MOST_GROUPS:
        raise InputError(
            f"'{axis.title}' has {counted(len(groups), 'value')}, "
            f"but groups need from 1 to {MOST_GROUPS}."
        )
    if gaps := int(np.isnan(column).sum()):
        notify(f"Left out {counted(gaps, 'row')} with no value of '{axis.title}'.")
    found = []
    for group in groups:
        which = f" with {axis.title} = {value_text(axis, group)}"
        own = _population(averager, usable[column == group], at, most_rows, which)
        found.append(Population(own.rows, own.words, group))
    return found


def _population(
    averager: Averager, usable: Indices, at: str, most_rows: int | None, which: str
) -> Population:
    subject = averager.subject
    if not len(subject.weights):
        raise InputError("The data has no rows.")
    if not len(usable):
        raise InputError("Every row has a weight of zero.")
    is_sample = most_rows is not None and len(usable) > most_rows
    rows = thin(usable, most_rows or len(usable))
    x = subject.take(rows)
    is_known = averager.can_predict(x)
    if not is_known.all():
        _count_left_out(averager, x[~is_known], bool(is_known.any()))
        rows, x = rows[is_known], x[is_known]
    weights = subject.weights[rows] / subject.weights[rows].sum()
    if at == "typical":
        typical = Background(rows[:1], typical_row(subject, x, weights)[None], np.ones(1))
        return Population(typical, f"for a typical row{which}")
    count = counted(len(rows), "row")
    words = f"averaged over a sample of {count}" if is_sample else f"averaged over {count}"
    return Population(Background(rows, x, weights), words + which)


def _count_left_out(averager: Averager, left_out: Floats, are_some_kept: bool) -> None:
    has_gaps = np.isnan(left_out).any(axis=0) & averager.used
    names = [name for name, own in zip(averager.subject.names, has_gaps, strict=True) if own]
    cause = f"missing values in {quoted(names)}" if names else "values that the model cannot take"
    if not are_some_kept:
        raise InputError(f"Every row has {cause}.")
    notify(f"Left out {counted(len(left_out), 'row')} with {cause}.")


def typical_row(subject: Subject, x: Floats, weights: Floats) -> Floats:
    """Each number's median and each factor's commonest level. Both are values that occur."""
    row = np.full(x.shape[1], np.nan)
    for feature, axis in enumerate(subject.axes):
        is_known = np.isfinite(x[:, feature])
        values, own_weights = x[is_known, feature], weights[is_known]
        if not len(values):
            continue
        if axis.levels:
            row[feature] = commonest_first(values, own_weights)[0]
        else:
            row[feature] = weighted_quantiles(values, own_weights, [0.5])[0]
    return row

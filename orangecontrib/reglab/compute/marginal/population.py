"""The rows that predictions are averaged over: all of them, a group, or one typical row."""

from dataclasses import dataclass

import numpy as np

from ..data.rows import Background
from ..drawing.scatter import thin
from ..models.subject import Subject
from ..runtime.messages import InputError, counted, notify

PLACES = ("rows", "typical")
MOST_GROUPS = 100


@dataclass(frozen=True)
class Population:
    """Rows with weights that add up to 1, and the words that say which they are."""

    rows: Background
    words: str
    group: float = np.nan  # its value of the feature that the rows are grouped by


def populations(
    subject: Subject, at: str = "rows", by: int | None = None, most_rows: int | None = None
) -> list[Population]:
    """One for each value of the feature `by`, or else one. Beyond `most_rows`, of a sample."""
    if at not in PLACES:
        raise InputError(f"Predictions are made at 'rows' or at 'typical', not at {at!r}.")
    if by is None:
        return [_population(subject, at, most_rows, "")]
    axis = subject.axes[by]
    column = subject.column(by)[subject.weights > 0]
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
        which = f" with {axis.title} = {axis.text(group)}"
        own = _population(subject.restricted(subject.column(by) == group), at, most_rows, which)
        found.append(Population(own.rows, own.words, group))
    return found


def _population(subject: Subject, at: str, most_rows: int | None, which: str) -> Population:
    usable = np.flatnonzero(subject.weights > 0)
    if not len(usable):
        raise InputError("Every row has a weight of zero.")
    is_sample = most_rows is not None and len(usable) > most_rows
    rows = thin(usable, most_rows or len(usable))
    if at == "typical":
        typical = Background(rows[:1], subject.typical_row()[None], np.ones(1))
        return Population(typical, f"for a typical row{which}")
    x = subject.take(rows)
    is_known = subject.averager.can_predict(x)
    if not is_known.any():
        raise InputError("Every row has values that the model cannot take.")
    if lost := int((~is_known).sum()):
        notify(f"Left out {counted(lost, 'row')} with values that the model cannot take.")
        rows, x = rows[is_known], x[is_known]
    weights = subject.weights[rows] / subject.weights[rows].sum()
    count = counted(len(rows), "row")
    words = f"averaged over a sample of {count}" if is_sample else f"averaged over {count}"
    return Population(Background(rows, x, weights), words + which)

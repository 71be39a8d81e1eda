"""Rows that the user has dragged, added or removed, and the curve that they would give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...bridge.smoothers import SmootherLearner
from ...compute.drawing.scatter import Points
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError, collect_notices, notify
from ...compute.smoothing.curve import Sample, curves_of, residuals_of
from ...plots.smoothing.smoother import Smoothed


class Move(NamedTuple):
    """A dragged row. It lapses when that row is no longer at its origin."""

    row: int
    from_x: float
    from_y: float
    x: float
    y: float


class Removal(NamedTuple):
    """It lapses as a move does."""

    row: int
    from_x: float
    from_y: float


class Addition(NamedTuple):
    """It counts in a plot of the same two variables."""

    along: str
    target: str
    group: int
    x: float
    y: float


class RowEdits(NamedTuple):
    moves: Sequence[Move] = ()
    removals: Sequence[Removal] = ()
    additions: Sequence[Addition] = ()

    def that_apply(self, sample: Sample) -> "RowEdits":
        removals = [each for each in self.removals if _is_at_origin(each, sample)]
        gone = {each.row for each in removals}
        moves = [m for m in self.moves if _is_at_origin(m, sample) and m.row not in gone]
        return RowEdits(moves, removals, [a for a in self.additions if belongs_to(a, sample)])


def belongs_to(addition: Addition, sample: Sample) -> bool:
    is_same_plot = addition[:2] == (sample.x_axis.title, sample.y_axis.title)
    return is_same_plot and addition.group in sample.groups[sample.used]


def _is_at_origin(edit: Move | Removal, sample: Sample) -> bool:
    if not (0 <= edit.row < len(sample.y) and sample.used[edit.row]):
        return False
    return bool((sample.x[edit.row, sample.along], sample.y[edit.row]) == edit[1:3])


def what_if(
    learner: SmootherLearner, true: Smoothed, x: pd.DataFrame, weights: Floats, edits: RowEdits
) -> Smoothed:
    """The added rows follow the true ones. Their other predictors are at the medians."""
    before, n_rows = true.sample, len(x)
    like = [np.flatnonzero(before.used & (before.groups == a.group))[0] for a in edits.additions]
    source = np.r_[np.arange(n_rows), like].astype(np.intp)
    sample = replace(
        before,
        x=before.x[source],
        y=before.y[source],
        used=before.used[source],
        groups=before.groups[source],
    )
    sample.x[n_rows:] = before.line(1)
    changed = np.r_[[move.row for move in edits.moves], np.arange(n_rows, len(source))]
    changed = changed.astype(np.intp)
    for row, edit in zip(changed, (*edits.moves, *edits.additions), strict=True):
        sample.x[row, sample.along], sample.y[row] = edit[-2:]
    gone = np.array([each.row for each in edits.removals], dtype=np.intp)
    sample.used[gone] = False
    x = x.iloc[source].reset_index(drop=True)
    for axis, values in zip(sample.predictors, sample.x.T, strict=True):
        x[axis.title] = axis.column(values)
    weights = np.r_[weights, np.full(len(like), weights[before.used].mean())] * sample.used
    try:
        with collect_notices():
            fitted = learner.unfitted().fit(x, sample.y, weights)
            residuals = residuals_of(sample, fitted.predict(x))
    except InputError:
        notify("Too few rows are left for a curve. Press Undo or Reset.")
        return true
    return replace(
        true,
        sample=sample,
        scatter=sample.scatter(),
        residuals=residuals,
        curves=curves_of(fitted, sample, true.level),
        before=true,
        changed=changed,
        removed=Points(before.x[gone, before.along], before.y[gone], gone),
    )

"""The rows or groups that move a fit most, and the curve that changes most without them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.axis import Axis
from ..data.grid import Grid
from ..marginal.population import populations
from ..models import Adapter, adapter_of
from ..models.adapter import Question
from ..models.subject import Subject, class_code
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices
from ..runtime.progress import stage

_STEPS = 40
_MOST_ROWS = 500
_MOST_LEVELS = 30


@dataclass(frozen=True)
class MovedCurve:
    """An average prediction along one variable, with all the rows and without some."""

    axis: Axis
    title: str
    x: Floats
    with_all: Floats
    without: Floats


def most_moved_curve(adapter: Adapter, rows: Any, left_out: Indices) -> MovedCurve:
    """The model is fitted again, with the same terms."""
    kept = np.setdiff1d(np.arange(len(rows)), left_out)
    question = Question(class_code=class_code(adapter, None), new_group=True)
    with collect_notices():
        with stage(0, 0.6):
            other = adapter_of(adapter.with_same_terms(adapter.take(rows, kept)))
        subjects = [Subject.of(each, rows, question) for each in (adapter, other)]
        whole = subjects[0]
        features = [
            j for j in whole.averager.with_effects if len(whole.axes[j].levels) <= _MOST_LEVELS
        ]
        if not features:
            raise InputError("The model has no variable to draw a curve along.")
        background = populations(whole, most_rows=_MOST_ROWS)[0].rows
        grids = [Grid.of(whole, feature, _STEPS).values for feature in features]
        changes = [{j: grid} for j, grid in zip(features, grids, strict=True)]
        with stage(0.6, 1):
            before, after = (
                [found.values for found in each.averager.averages(background, changes)]
                for each in subjects
            )
    # A shift of the whole curve is the same for every variable, and so chooses none.
    best = int(np.argmax([np.ptp(a - b) for a, b in zip(after, before, strict=True)]))
    return MovedCurve(
        whole.axes[features[best]], whole.title, grids[best], before[best], after[best]
    )

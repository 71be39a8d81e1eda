"""The smoother widgets' background work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from Orange.data import Table

from ...bridge.smoothers import SmootherLearner, SmootherModel
from ...bridge.tables import to_table, with_columns
from ...compute.drawing.scatter import Points
from ...compute.runtime.messages import collect_notices, notify
from ...compute.runtime.progress import stage
from ...compute.smoothing import Loess, SmoothingSpline
from ...compute.smoothing.curve import Sample, curves_frame, curves_of
from ...plots.smoothing.smoother import Sketch, Smoothed
from ..common.fitting import fit_and_residuals
from ..common.task import preview

# With several predictors and more rows than this, a fit is too slow to follow the slider.
_MOST_ROWS_WITHOUT_SKETCH = 1000
_SKETCH_STEPS = 41
_WIGGLY_EDF = (50, 150)  # for few rows, and for many


class Move(NamedTuple):
    """A row dragged for a what-if. It lapses when that row is no longer at its origin."""

    row: int
    from_x: float
    from_y: float
    x: float
    y: float


@dataclass(frozen=True)
class FittedSmoother:
    model: SmootherModel
    sample: Sample
    content: Smoothed
    data: Table
    curve: Table


def fit(
    learner: SmootherLearner,
    data: Table,
    along: str,
    level: float,
    moves: Sequence[Move],
    logs_skewed: bool = False,
) -> FittedSmoother:
    training = learner.training_rows(data)
    x, y, weights = learner.columns(training)
    sample = Sample.of(x, y, weights, along, learner.group)
    shown = replace(sample, is_log=logs_skewed and sample.is_skewed)
    is_slow = x.shape[1] > 1 and len(x) > _MOST_ROWS_WITHOUT_SKETCH and not learner.group
    if is_slow and isinstance(learner.estimator, Loess):
        line = shown.line(_SKETCH_STEPS)
        with stage(0, 0.05):
            outline = learner.estimator.sketch(x, y, weights, line)
        preview(Sketch(shown, line[:, sample.along], outline))
    with stage(0.05, 0.9):
        model = learner(data)
    _warn_of_a_scribble(model.estimator)
    with stage(0.9, 1):
        curves = curves_of(model.estimator, sample, level)
        columns = fit_and_residuals(model, data)
        own = columns if len(training) == len(data) else fit_and_residuals(model, training)
        # The Curve output has even steps, however the plot is drawn.
        drawn = curves_of(model.estimator, shown, level) if shown.is_log else curves
        content = Smoothed(shown, shown.scatter(), shown.scatter(own["residual"]), drawn, level)
        if moves := [move for move in moves if _still_applies(move, sample)]:
            content = _what_if(learner, content, x, weights, moves)
    table = to_table(curves_frame(curves, sample), "curve")
    return FittedSmoother(model, sample, content, with_columns(data, columns), table)


def _warn_of_a_scribble(fitted: object) -> None:
    if not isinstance(fitted, SmoothingSpline) or fitted.is_linear or fitted.criterion != "gcv":
        return
    if fitted.edf_ > np.clip(fitted.n_rows_ / 10, *_WIGGLY_EDF):
        notify(
            "GCV chose a very wiggly curve. It can be misled by rows that nearly repeat, or by an "
            "uneven spread. Try setting it by leave-one-out."
        )


def _still_applies(move: Move, sample: Sample) -> bool:
    row = int(move.row)
    if not (0 <= row < len(sample.y) and sample.used[row]):
        return False
    return bool((sample.x[row, sample.along], sample.y[row]) == (move.from_x, move.from_y))


def _what_if(
    learner: SmootherLearner,
    true: Smoothed,
    x: pd.DataFrame,
    weights: np.ndarray,
    moves: list[Move],
) -> Smoothed:
    places, from_x, from_y, to_x, to_y = np.array(moves).T
    rows = places.astype(np.intp)
    sample = replace(true.sample, x=true.sample.x.copy(), y=true.sample.y.copy())
    sample.x[rows, sample.along] = to_x
    sample.y[rows] = to_y
    x = x.copy()
    x[sample.x_axis.title] = sample.predictors[sample.along].column(sample.x[:, sample.along])
    with collect_notices():
        fitted = learner.unfitted().fit(x, sample.y, weights)
        residuals = sample.scatter(sample.y - fitted.predict(x))
    curves = curves_of(fitted, sample, true.level)
    origins = Points(from_x, from_y, rows)
    return Smoothed(sample, sample.scatter(), residuals, curves, true.level, true.curves, origins)

"""The smoother widgets' background work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from Orange.data import Table

from ...bridge.models import distinct_names
from ...bridge.smoothers import SmootherLearner, SmootherModel, two_classes
from ...bridge.tables import to_table, with_columns
from ...compute.data.columns import numbers
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError, notify
from ...compute.runtime.progress import stage
from ...compute.smoothing import Loess, SmoothingSpline
from ...compute.smoothing.curve import Sample, curves_frame, curves_of, outlines, residuals_of
from ...plots.smoothing.smoother import OtherCurve, Sketch, Smoothed
from ..common.fitting import fit_and_residuals
from ..common.task import preview
from .what_if import RowEdits, what_if

# With several predictors and more rows than this, a fit is too slow to follow the slider.
_MOST_ROWS_WITHOUT_SKETCH = 1000
_SKETCH_STEPS = 41
_WIGGLY_EDF = (50, 150)  # for few rows, and for many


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
    edits: RowEdits,
    name: str,
    others: Sequence[SmootherLearner] = (),
    logs_skewed: bool = False,
) -> FittedSmoother:
    training = learner.training_rows(data)
    x, y, weights = learner.columns(training)
    classes = two_classes(training.domain.class_var)
    sample = Sample.of(x, y, weights, along, learner.group).as_chance_of(classes)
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
        columns = _columns(model, data)
        own = columns if len(training) == len(data) else _columns(model, training)
        # The Curve output has even steps, however the plot is drawn.
        drawn = curves_of(model.estimator, shown, level) if shown.is_log else curves
        residuals = residuals_of(shown, own["fit"])
        content = Smoothed(shown, shown.scatter(), residuals, drawn, level, name)
        if any(edits := edits.that_apply(sample)):
            content = what_if(learner, content, x, weights, edits)
        content = replace(content, others=_other_curves(learner, others, x, weights, shown))
    table = to_table(curves_frame(curves, sample), "curve")
    return FittedSmoother(model, sample, content, with_columns(data, columns), table)


def _columns(model: SmootherModel, data: Table) -> dict[str, Floats]:
    if not model.adapter.traits.classes:
        return fit_and_residuals(model, data)
    chance = model.adapter.predict(model.completed(data))[:, 1]
    return {"fit": chance, "residual": numbers(model.observed(data)) - chance}


def _other_curves(
    learner: SmootherLearner,
    others: Sequence[SmootherLearner],
    x: pd.DataFrame,
    weights: Floats,
    sample: Sample,
) -> list[OtherCurve]:
    """Each is fitted to this widget's rows and variables, whatever its own are."""
    curves = []
    for name, other in zip(distinct_names(others), others, strict=True):
        smoother = SmootherLearner(other.estimator, group=learner.group).unfitted()
        try:
            curves.append(OtherCurve(name, outlines([smoother], x, weights, sample)[0]))
        except InputError as error:
            notify(f"'{name}' is not drawn. {error}")
    return curves


def _warn_of_a_scribble(fitted: object) -> None:
    if not isinstance(fitted, SmoothingSpline) or fitted.is_linear or fitted.criterion != "gcv":
        return
    if fitted.edf_ > np.clip(fitted.n_rows_ / 10, *_WIGGLY_EDF):
        notify(
            "GCV chose a very wiggly curve. It can be misled by rows that nearly repeat, or by an "
            "uneven spread. Try setting it by leave-one-out."
        )

"""The background work of the Predictions plot of GAM Effects."""

from collections.abc import Sequence
from dataclasses import replace

from Orange.data import Table

from ...bridge.explain import explained, seen_classes
from ...bridge.gam import GAMModel
from ...bridge.marginal import averager_for
from ...compute.data.columns import numbers
from ...compute.gam.display import ModelRows
from ...compute.gam.inference.effects import Certainty
from ...compute.marginal.curves import PredictionCurves, Source, prediction_curves
from ...compute.models.gam_averager import GAMAverager
from ..marginal_parts.predicted import Predicted

EVERY_CLASS = "every class"


def predictions(
    models: Sequence[GAMModel],
    rows: Sequence[ModelRows],
    data: Table,
    certainty: Certainty,
    predicted: str,
    split: str,
) -> PredictionCurves:
    if predicted == EVERY_CLASS:
        wanted = [Predicted(target_class=name) for name in seen_classes(models[0])]
    else:
        wanted = [Predicted.of(predicted)]
    sources = [
        _source(model, own, data, each)
        for model, own in zip(models, rows, strict=True)
        if model.estimator.predictors_
        for each in wanted
    ]
    return prediction_curves(sources, certainty, split)


def _source(model: GAMModel, rows: ModelRows, data: Table, predicted: Predicted) -> Source:
    found = explained(model, data, predicted.target_class, "probability")
    found = replace(found, subject=found.subject.restricted(rows.used))
    averager = averager_for(model, found, predicted.statistic)
    assert isinstance(averager, GAMAverager)
    fit = averager.fit
    is_of_the_mean = fit.family.name not in ("quantile", "expectile")
    if predicted.statistic != "mean" or fit.response.is_transformed or not is_of_the_mean:
        return Source(rows.name, averager)
    return Source(rows.name, averager, numbers(found.subject.target()))

"""What the models' own fits say: their EDF, their AIC, and tests between nested GAMs."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from Orange.base import Model

from ...bridge.domains import frame_of
from ...bridge.forecasts import class_probabilities, forecast_of, has_distribution, transform_of
from ...bridge.gam import GAMModel
from ...bridge.models import assess
from ...compute.comparison.nested import NestedTest, nested_test
from ...compute.comparison.row_scores import class_scores, log_scores
from ...compute.comparison.table import ModelFigures
from ...compute.data.columns import numbers
from ...compute.runtime.arrays import Floats, Indices
from ...compute.runtime.messages import collect_notices, notify
from .scoring import resolution_for


@dataclass(frozen=True)
class InSample:
    figures: dict[str, ModelFigures]
    tests: dict[str, tuple[str, NestedTest]]  # for a model, the next smaller one that it holds


@dataclass(frozen=True)
class _Fitted:
    """A GAM with the rows that it used."""

    model: GAMModel
    used: Indices
    y: Floats  # in the response's own units; or its classes' places

    @classmethod
    def of(cls, model: GAMModel) -> "_Fitted":
        with collect_notices():
            used = np.flatnonzero(~np.isnan(assess(model, None).y))
        column = frame_of(model.original_data, model.responses).iloc[used, 0]
        is_class = model.responses[0].is_discrete
        return cls(model, used, column.cat.codes.to_numpy(float) if is_class else numbers(column))

    def has_rows_of(self, other: "_Fitted") -> bool:
        own, others = [each.model.estimator.fit_.mean_weight for each in (self, other)]
        return np.array_equal(self.y, other.y) and bool(np.isclose(own, others))


def in_sample(models: Mapping[str, Model]) -> InSample:
    edf = {name: getattr(getattr(m, "estimator", m), "edf_", np.nan) for name, m in models.items()}
    figures = {name: ModelFigures(edf=float(edf[name])) for name in models}
    gams = {
        name: _Fitted.of(model)
        for name, model in models.items()
        if isinstance(model, GAMModel) and np.isfinite(model.estimator.aic_)
    }
    if not all(a.has_rows_of(b) for a, b in itertools.pairwise(gams.values())):
        counts = ", ".join(f"{name} {len(each.y):,}" for name, each in gams.items())
        notify(f"AICs cannot be compared, as the models were fitted to different rows ({counts}).")
        return InSample(figures, {})
    for name, each in gams.items():
        aic = each.model.estimator.aic_ - 2 * _log_jacobian(each)
        figures[name] = ModelFigures(None, float(edf[name]), aic, _training_losses(each, models))
    return InSample(figures, _tests({name: each.model for name, each in gams.items()}))


def _log_jacobian(fitted: _Fitted) -> float:
    """What turns the log likelihood of a transformed response into that of the response."""
    if not fitted.model.estimator.fit_.response.is_transformed:
        return 0.0
    transform, y = transform_of(fitted.model), fitted.y
    step = 1e-7 * np.where(y == 0, np.abs(y).mean(), np.abs(y))
    return float(np.log(np.abs(transform(y + step) - transform(y)) / step).sum())


def _training_losses(fitted: _Fitted, models: Mapping[str, Model]) -> Floats | None:
    model = fitted.model
    rows = model.original_data[fitted.used]
    target = model.responses[0]
    if target.is_discrete:
        return class_scores(class_probabilities(model, rows, target.values), fitted.y).log_score
    if not has_distribution(model):
        return None
    return log_scores(forecast_of(model, rows), fitted.y, resolution_for(models, fitted.y))


def _tests(models: Mapping[str, GAMModel]) -> dict[str, tuple[str, NestedTest]]:
    by_size = sorted(models, key=lambda name: models[name].estimator.edf_)
    tests = {}
    for smaller, larger in itertools.permutations(by_size, 2):
        test = nested_test(models[smaller].estimator, models[larger].estimator)
        if test is not None:
            tests[larger] = smaller, test
    return tests

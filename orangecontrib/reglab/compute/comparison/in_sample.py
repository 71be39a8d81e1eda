"""What the models' own fits say: their EDF, their AIC, and tests between nested ones."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models import Adapter
from ..runtime.arrays import Floats
from ..runtime.messages import collect_notices, notify
from .cross_validation import ScoringRows, forecast_of, has_whole_distribution
from .row_scores import Resolution, class_scores, log_scores
from .table import ModelFigures


@dataclass(frozen=True)
class InSample:
    figures: dict[str, ModelFigures]
    # For a model: the next smaller one that it holds, and the degrees of freedom and p of its test.
    tests: dict[str, tuple[str, float, float]]


def in_sample(
    models: Mapping[str, Adapter], training: Mapping[str, Any], resolution: Resolution
) -> InSample:
    """`training` has each model's training table, or None if that is unknown."""
    figures = {name: ModelFigures(edf=model.traits.edf) for name, model in models.items()}
    fitted = {name: model for name, model in models.items() if np.isfinite(model.traits.aic)}
    with collect_notices():
        rows = {
            n: ScoringRows.of({n: m}, training[n])
            for n, m in fitted.items()
            if training[n] is not None
        }
    is_alike = len({model.traits.n_rows for model in fitted.values()}) <= 1 and all(
        np.array_equal(a.y, b.y) and np.allclose(a.weights, b.weights)
        for a, b in itertools.pairwise(rows.values())
    )
    if not is_alike:
        counts = ", ".join(f"{name} {model.traits.n_rows:,}" for name, model in fitted.items())
        notify(f"AICs cannot be compared, as the models were fitted to different rows ({counts}).")
        return InSample(figures, {})
    # A partial likelihood depends on the strata, and leaves out the times themselves.
    kinds = {
        own.censored.strata.tobytes() if fitted[name].traits.is_relative and own.censored else b""
        for name, own in rows.items()
    }
    if len(kinds) > 1:
        notify("A Cox model's AIC can be compared only with that of another with the same strata.")
        return InSample(figures, {})
    if len(fitted) > 1 and len(rows) < len(fitted):
        notify("AICs compare only models of the same rows. A saved model tells just their number.")
    for name, model in fitted.items():
        own = rows.get(name)
        aic = model.aic(None, None) if own is None else model.aic(own.y, own.weights)
        losses = None if own is None else _training_losses(model, own, resolution)
        figures[name] = ModelFigures(None, model.traits.edf, aic, losses)
    tests = {}
    by_size = sorted(fitted, key=lambda name: fitted[name].traits.edf)
    for smaller, larger in itertools.permutations(by_size, 2):
        if (test := fitted[larger].test_against(fitted[smaller])) is not None:
            tests[larger] = smaller, *test
    return InSample(figures, tests)


def _training_losses(model: Adapter, rows: ScoringRows, resolution: Resolution) -> Floats | None:
    table = model.take(rows.table, rows.used)
    if rows.classes:
        return class_scores(model.chances(table, rows.classes), rows.y).log_score
    if rows.censored is not None or not has_whole_distribution(model):
        return None
    return log_scores(forecast_of(model, table), rows.y, resolution)

"""Scoring models on rows that they have not seen: held-out ones, or else folds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table, Variable
from sklearn.model_selection import KFold

from ...bridge.domains import frame_of
from ...bridge.estimators import LabModel
from ...bridge.forecasts import class_probabilities, forecast_of, has_distribution, refitted
from ...bridge.gam import GAMModel
from ...bridge.models import predict, rows_for
from ...bridge.tables import row_weights
from ...compute.comparison.row_scores import Resolution, RowScores, class_scores, number_scores
from ...compute.data.columns import numbers, usable_rows
from ...compute.runtime.arrays import Floats, Indices
from ...compute.runtime.messages import InputError, collect_notices, counted, notify, quoted
from ...compute.runtime.progress import stage, step_of

_COUNT_FAMILIES = ("poisson", "negative_binomial", "binomial")


class OutOfSample(NamedTuple):
    scores: RowScores
    residuals: Floats  # for classes, one less the probability of the row's own


@dataclass(frozen=True)
class ScoringRows:
    """The rows that all the models can be scored on."""

    data: Table
    target: Variable
    used: Indices
    y: Floats  # at those rows
    classes: tuple[str, ...]
    resolution: Resolution
    are_held_out: bool

    @classmethod
    def of(cls, models: Mapping[str, Model], data: Table | None) -> "ScoringRows":
        target = _common_target(models)
        data = rows_for(next(iter(models.values())), data)
        response = frame_of(data, [target]).iloc[:, 0]
        needed = [response]
        for model in models.values():
            if isinstance(model, LabModel) and not model.takes_gaps:
                needed += [column for _, column in model.predictors(data).items()]
        needed = list({column.name: column for column in needed}.values())
        used = np.flatnonzero(usable_rows(needed, row_weights(data)))
        classes = tuple(response.cat.categories) if target.is_discrete else ()
        y = response.cat.codes.to_numpy(float)[used] if classes else numbers(response)[used]
        is_seen = np.zeros(len(used), dtype=bool)
        for model in models.values():
            if (training := getattr(model, "original_data", None)) is not None:
                is_seen |= np.isin(data.ids[used], training.ids)
        if is_seen.any() and not is_seen.all():
            notify(
                f"The models were fitted to {counted(int(is_seen.sum()), 'row')} of this data, "
                "so they are fitted again in folds."
            )
        return cls(data, target, used, y, classes, resolution_for(models, y), not is_seen.any())

    @property
    def weights(self) -> Floats:
        return row_weights(self.data)[self.used]


def resolution_for(models: Mapping[str, Model], y: Floats) -> Resolution:
    """If one model gives some values a chance of their own, all are judged by such chances."""
    families = [each.estimator.family_ for each in models.values() if isinstance(each, GAMModel)]
    counts = any(family.endswith(_COUNT_FAMILIES) for family in families)
    return Resolution(counts and not (y % 1).any(), "tweedie" in families)


def out_of_sample(
    name: str, model: Model, rows: ScoringRows, n_folds: int, seed: int
) -> OutOfSample | None:
    """None, with a notice, for a model that cannot be fitted again."""
    if rows.are_held_out:
        return _scored([(model, np.arange(len(rows.y)))], rows)
    try:
        with stage(0, 0.9), collect_notices():
            parts = list(_fits_to_folds(model, rows, n_folds, seed))
        with stage(0.9, 1), collect_notices():
            return _scored(parts, rows)
    except ValueError as error:
        notify(f"{name} has no scores in folds. {error} Connect Data that it has not seen.")
        return None


def _common_target(models: Mapping[str, Model]) -> Variable:
    targets = []
    for name, model in models.items():
        if len(model.domain.class_vars) != 1:
            raise InputError(f"{name} must predict exactly one target.")
        if len(getattr(model, "responses", ())) > 1:
            raise InputError(f"{name} predicts a share of two columns, which cannot be compared.")
        targets.append(model.domain.class_var)
    if len({(each.name, each.is_discrete) for each in targets}) > 1:
        names = quoted(dict.fromkeys(each.name for each in targets))
        raise InputError(f"The models must predict the same target, but they have {names}.")
    return targets[0]


def _fits_to_folds(
    model: Model, rows: ScoringRows, n_folds: int, seed: int
) -> Iterator[tuple[Model, Indices]]:
    """Each with the places, among the used rows, of those that it has not seen."""
    n_folds = min(n_folds, len(rows.y))
    folds = KFold(n_folds, shuffle=True, random_state=seed).split(rows.y)
    for index, (training, test) in enumerate(folds):
        with step_of(index, n_folds):
            fitted = refitted(model, rows.data[rows.used[training]])
        yield fitted, test


def _scored(parts: list[tuple[Model, Indices]], rows: ScoringRows) -> OutOfSample:
    tables = [rows.data[rows.used[places]] for _, places in parts]
    spread = np.nan
    if not rows.classes and not has_distribution(parts[0][0]):
        errors = [
            rows.y[at] - predict(model, t) for (model, at), t in zip(parts, tables, strict=True)
        ]
        spread = float(np.sqrt(np.mean(np.concatenate(errors) ** 2))) or 1e-100
    scores = np.empty((len(RowScores._fields), len(rows.y)))
    residuals = np.empty(len(rows.y))
    for (model, places), table in zip(parts, tables, strict=True):
        y = rows.y[places]
        if rows.classes:
            own = class_scores(class_probabilities(model, table, rows.classes), y)
            residuals[places] = -np.expm1(-own.log_score)
        else:
            forecast = forecast_of(model, table, spread)
            own = number_scores(forecast, y, rows.resolution)
            residuals[places] = y - forecast.prediction
        scores[:, places] = own
    return OutOfSample(RowScores(*scores), residuals)


def residual_columns(results: Mapping[str, OutOfSample | None], rows: ScoringRows) -> pd.DataFrame:
    """Aligned with all of the data's rows."""
    known = {f"residual of {name}": each.residuals for name, each in results.items() if each}
    return pd.DataFrame(known, rows.used).reindex(range(len(rows.data)))

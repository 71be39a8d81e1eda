"""Scoring models on rows that they have not seen: held-out ones, or else folds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..data.axis import Axis
from ..data.censoring import CensoredValues
from ..data.columns import usable_rows
from ..data.folds import Fold
from ..distributions import Normal
from ..distributions.errors import FEWEST_ERRORS, UnseenErrors
from ..distributions.predictive import Predictive
from ..distributions.survival_scores import brier_scores, concordances
from ..models import Adapter, adapter_of
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices, notify, quoted
from ..runtime.parallel import on_workers
from ..runtime.progress import stage
from .row_scores import CensoredScores, Resolution, RowScores, class_scores, number_scores


class OutOfSample(NamedTuple):
    scores: RowScores | CensoredScores
    residuals: Floats  # for classes, one less the probability of the row's own


@dataclass(frozen=True)
class ScoringRows:
    """The rows of a table that all the models can be scored on."""

    table: Any  # in the form that the models take
    response: str
    used: Indices
    y: Floats  # at those rows; of classes, their places
    weights: Floats
    classes: tuple[str, ...]
    resolution: Resolution
    censored: CensoredValues | None = None  # at those rows

    @classmethod
    def of(cls, models: Mapping[str, Adapter], table: Any) -> "ScoringRows":
        first = next(iter(models.values()))
        _check_one_response(models)
        weights = first.weights(table)
        response = first.modelled(table) if first.traits.is_censored else first.response(table)
        needed = {own.name: own for model in models.values() for own in model.needed(table)}
        # A row may lack the stratum of just one model.
        times = [own.modelled(table) for own in models.values() if own.traits.is_censored]
        used = np.flatnonzero(usable_rows([response, *needed.values(), *times[1:]], weights))
        axis, y = Axis.learn(response.iloc[used])
        # If one model gives some values a chance of their own, all are judged by such chances.
        traits = [model.traits for model in models.values()]
        resolution = Resolution(
            any(each.is_discrete for each in traits) and not (y % 1).any(),
            any(each.has_mass_at_zero for each in traits),
        )
        # A class that these rows lack still counts in the squared error.
        others = [str(c) for each in traits for c in each.classes] if axis.levels else []
        classes = tuple(dict.fromkeys([*axis.levels, *others]))
        censored = [
            own.censored(table).take(used) for own in models.values() if own.traits.is_censored
        ]
        if censored and (
            len(censored) < len(models)
            or not all(
                np.array_equal(own.events * own.side, censored[0].events * censored[0].side)
                for own in censored
            )
        ):
            raise InputError(
                "Models of a censored response can be compared only with others of the same event."
            )
        return cls(table, axis.title, used, y, weights[used], classes, resolution, *censored[:1])


def has_whole_distribution(model: Adapter) -> bool:
    return model.traits.has_distribution and model.traits.fits_whole_distribution


def forecast_of(model: Adapter, rows: Any, errors: UnseenErrors | float = np.nan) -> Predictive:
    """A model with no distribution gets these errors, or normal ones of this spread."""
    prediction = model.predict(rows)
    if has_whole_distribution(model):
        distribution = model.distribution(rows, model.weights(rows))
        return Predictive(prediction, distribution, *(model.traits.transform or ()))
    if isinstance(errors, UnseenErrors):
        return errors.around(prediction)
    return Predictive(prediction, Normal(prediction, np.full(len(prediction), errors)))


def unseen_errors(model: Adapter, rows: ScoringRows, folds: Sequence[Fold] | None) -> UnseenErrors:
    """In these folds or, with none, on rows that are all new to it."""
    predictions = np.full(len(rows.y), np.nan)
    with collect_notices():
        parts = (
            [(model, np.arange(len(rows.y)))]
            if folds is None
            else _fits_to_folds(model, rows, folds)
        )
        for fitted, test in parts:
            predictions[test] = fitted.predict(fitted.take(rows.table, rows.used[test]))
    return UnseenErrors.of(predictions, rows.y)


def on_held_out_rows(model: Adapter, rows: ScoringRows, errors: UnseenErrors | None) -> OutOfSample:
    return _scored([(model, np.arange(len(rows.y)))], rows, errors or False)


def in_folds(
    name: str, model: Adapter, rows: ScoringRows, folds: Sequence[Fold], is_conformal: bool
) -> OutOfSample | None:
    """Rows that no fold tests get NaN. None, with a notice, if it cannot be fitted again."""
    try:
        with stage(0, 0.9), collect_notices():
            parts = list(_fits_to_folds(model, rows, folds))
        with stage(0.9, 1), collect_notices():
            return _scored(parts, rows, is_conformal)
    except ValueError as error:
        notify(f"{name} has no scores in folds. {error} Connect Data that it has not seen.")
        return None


def _check_one_response(models: Mapping[str, Adapter]) -> None:
    for name, model in models.items():
        if not model.traits.response:
            raise InputError(f"{name} must predict exactly one target.")
        if len(model.traits.response_columns) > 1 and not model.traits.is_censored:
            raise InputError(f"{name} predicts a share of two columns, which cannot be compared.")
    targets = {
        (model.traits.response, bool(model.traits.classes)): None for model in models.values()
    }
    if len(targets) > 1:
        names = quoted(dict.fromkeys(name for name, _ in targets))
        raise InputError(f"The models must predict the same target, but they have {names}.")


def _fits_to_folds(
    model: Adapter, rows: ScoringRows, folds: Sequence[Fold]
) -> Iterator[tuple[Adapter, Indices]]:
    """Each fit, with the places among the used rows of those that it has not seen."""
    fits = on_workers(partial(_refitted, model, rows), folds, "Fitting fold")
    for fitted, fold in zip(fits, folds, strict=True):
        yield adapter_of(fitted).given(rows.table), fold.test


def _refitted(model: Adapter, rows: ScoringRows, fold: Fold) -> Any:
    training = model.take(rows.table, rows.used[fold.training])
    return model.refitted(training, rows.weights[fold.training])


def _scored(
    parts: list[tuple[Adapter, Indices]], rows: ScoringRows, conformal: UnseenErrors | bool
) -> OutOfSample:
    """`conformal` has the errors of a model with no distribution, or says to take these rows'."""
    tables = [model.take(rows.table, rows.used[places]) for model, places in parts]
    if rows.censored is not None:
        return _scored_censored(parts, tables, rows, rows.censored)
    spread: UnseenErrors | float = conformal if isinstance(conformal, UnseenErrors) else np.nan
    if isinstance(conformal, bool) and not (rows.classes or has_whole_distribution(parts[0][0])):
        predicted = np.concatenate([m.predict(t) for (m, _), t in zip(parts, tables, strict=True)])
        observed = np.concatenate([rows.y[places] for _, places in parts])
        spread = float(np.sqrt(np.mean((observed - predicted) ** 2))) or 1e-100
        if conformal and len(observed) >= FEWEST_ERRORS:
            spread = UnseenErrors.of(predicted, observed)
    scores = np.full((len(RowScores._fields), len(rows.y)), np.nan)
    residuals = np.full(len(rows.y), np.nan)
    for (model, places), table in zip(parts, tables, strict=True):
        y = rows.y[places]
        if rows.classes:
            own = class_scores(model.chances(table, rows.classes), y)
            residuals[places] = -np.expm1(-own.log_score)
        else:
            forecast = forecast_of(model, table, spread)
            own = number_scores(forecast, y, rows.resolution)
            residuals[places] = y - forecast.prediction
        scores[:, places] = own
    return OutOfSample(RowScores(*scores), residuals)


def _scored_censored(
    parts: list[tuple[Adapter, Indices]],
    tables: list[Any],
    rows: ScoringRows,
    every: CensoredValues,
) -> OutOfSample:
    """Pairs are taken within each fold. A residual is the event less the hazard up to then."""
    brier, concordance, residuals = np.full((3, len(rows.y)), np.nan)
    for (model, places), table in zip(parts, tables, strict=True):
        law, own = model.distribution(table, rows.weights[places]), every.take(places)
        brier[places] = brier_scores(law, own, every, rows.weights)
        concordance[places] = concordances(law, own, rows.weights[places])
        residuals[places] = own.events + (law.logcdf if own.is_left else law.logsf)(own.values)
    for scores in (brier, concordance):  # A fold may have no event, or a stratum that is new.
        tested = np.concatenate([places for _, places in parts])
        if np.isfinite(scores).any():
            scores[tested] = np.nan_to_num(scores[tested], nan=float(np.nanmean(scores)))
    return OutOfSample(CensoredScores(brier, concordance), residuals)

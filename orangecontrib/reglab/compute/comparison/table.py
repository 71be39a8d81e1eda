"""Models side by side: each score, its distance from the best's, and the standard error of that.

All models are scored on the same rows, so a difference is the mean of the rows' differences. Its
standard error comes from their sums over units: single rows, groups, or stretches of time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.folds import Holdout, error_of_sum, errors_beyond_noise
from ..runtime.arrays import Floats, Indices
from .row_scores import CensoredScores, RowScores

_OF_VALUES = {"rmse": "RMSE", "log_score": "log score", "crps": "CRPS"}
_OF_CENSORED = {"brier": "Brier score", "concordance": "concordance"}
TITLES = {**_OF_VALUES, **_OF_CENSORED, "aic": "AIC"}
_CLEAR = 2.0
# Two ways to write one model differ by about so much, as a share of a score and in AIC.
_SAME, _SAME_AIC = 1e-6, 0.01


@dataclass(frozen=True)
class ModelFigures:
    """What is known of one model."""

    out_of_sample: RowScores | CensoredScores | None = None
    edf: float = np.nan
    aic: float = np.nan
    training_losses: Floats | None = None  # minus each row's log likelihood, behind the AIC


class ScoredRows(NamedTuple):
    """Those that the scores out of sample are of."""

    weights: Floats
    holdout: Holdout
    training_units: Indices | None  # of the rows behind the AICs, if those are known to go together

    @property
    def clear(self) -> float:
        """A difference of more standard errors than this is more than noise."""
        if self.holdout.use == "rows":
            return _CLEAR
        return errors_beyond_noise(self.holdout.units().max() + 1)


def score_table(models: Mapping[str, ModelFigures], rows: ScoredRows, best_by: str) -> pd.DataFrame:
    """A row for each model, from the best down. Differences are from the first, by any score."""
    table = pd.DataFrame([_figures(each, rows.weights) for each in models.values()], list(models))
    best_by = usable_criterion(table, best_by)
    table = table.sort_values(best_by, ascending=best_by != "concordance", kind="stable")
    for score in filter(table.__contains__, (*TITLES, "coverage")):
        known = table.index[np.isfinite(table[score])]
        errors = pd.Series(np.nan, table.index)
        for name in known:
            errors[name] = _paired_error(score, models[name], models[known[0]], rows)
        place = table.columns.get_loc(score)
        reference = table[score][known[0]] if len(known) else np.nan
        table.insert(place + 1, f"{score}_difference", table[score] - reference)
        table.insert(place + 2, f"{score}_standard_error", errors)
    return table.rename_axis("model").reset_index()


def usable_criterion(table: pd.DataFrame, wanted: str) -> str:
    """That one, unless no model has it."""
    present = [each for each in (wanted, *TITLES) if each in table]
    return next((each for each in present if np.isfinite(table[each]).any()), present[0])


def verdict(table: pd.DataFrame, best_by: str, rows: ScoredRows, are_rows_new: bool = True) -> str:
    """Which model is best, and whether that is more than noise."""
    score = usable_criterion(table, best_by)
    title = TITLES[score]
    known = table[table[score].notna()]
    if len(table) == 1:
        return "Connect another model to compare it with."
    if len(known) < 2:
        return f"Fewer than two models have the score {title}, so there is no best."
    best, second = known.iloc[0], known.iloc[1]
    difference, error = second[f"{score}_difference"], second[f"{score}_standard_error"]
    difference, side = abs(difference), "above" if score == "concordance" else "below"
    if not difference > _SAME * abs(best[score]) + (_SAME_AIC if score == "aic" else 0):
        return f"{best['model']} and {second['model']} have the same {title}."
    lead = f"its {title} is {_number(difference)} {side} that of {second['model']}"
    use = "" if score == "aic" else f" for {rows.holdout.question}"
    opening = f"{best['model']} is best{use}: {lead}"
    if not are_rows_new and score != "aic":
        return f"{opening}. That means nothing if either was fitted to these rows."
    if not np.isfinite(error):
        return f"{opening}."
    judgement = (
        "That is more than noise." if difference > rows.clear * error else "That may be noise."
    )
    return f"{opening}, with a standard error of {_number(error)}. {judgement}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.2g}"


def _figures(model: ModelFigures, weights: Floats) -> dict[str, float]:
    means = [np.nan] * len(RowScores._fields)
    if model.out_of_sample is not None:
        means = [float(np.average(each, weights=weights)) for each in model.out_of_sample]
    if isinstance(model.out_of_sample, CensoredScores):
        return dict(zip(_OF_CENSORED, means, strict=True)) | {"aic": model.aic, "edf": model.edf}
    squared_error, log_score, crps, coverage = means
    figures = {"rmse": np.sqrt(squared_error), "log_score": log_score, "crps": crps}
    return figures | {"coverage": coverage, "aic": model.aic, "edf": model.edf}


def _paired_error(score: str, model: ModelFigures, best: ModelFigures, rows: ScoredRows) -> float:
    if score == "aic":  # As in Vuong's test.
        if model.training_losses is None or best.training_losses is None:
            return np.nan
        differences, units = model.training_losses - best.training_losses, rows.training_units
        if rows.holdout.use == "rows":
            units = np.arange(len(differences))
        elif units is None or len(units) != len(differences):
            return np.nan
        return 2 * error_of_sum(differences, np.ones(len(differences)), units)
    differences = _by_row(score, model, rows.weights) - _by_row(score, best, rows.weights)
    return error_of_sum(differences, rows.weights, rows.holdout.units()) / rows.weights.sum()


def _by_row(score: str, model: ModelFigures, weights: Floats) -> Floats:
    """What each row adds to the score. For a root, that is to first order."""
    rows = model.out_of_sample
    assert rows is not None
    if isinstance(rows, CensoredScores):
        return rows._asdict()[score]
    if score == "rmse":
        rmse = np.sqrt(np.average(rows.squared_error, weights=weights))
        return rows.squared_error / (2 * rmse + 1e-300)
    return {"log_score": rows.log_score, "crps": rows.crps, "coverage": rows.covered}[score]

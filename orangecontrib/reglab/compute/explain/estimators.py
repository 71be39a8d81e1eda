"""Explaining scikit-learn's estimators, ours, or any function, on a frame."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator
from sklearn.utils import get_tags

from ..arrays import Floats, Indices
from ..columns import as_frame, as_response, as_weights, column_of, is_numeric, numbers, usable_rows
from ..gam import GAM
from ..messages import InputError, quoted
from ..scatter import Axis
from .subject import Function, Predictor, Subject
from .trees import is_boosted_sum, margin_shares, sklearn_trees

SCALES = ("log_odds", "probability")
# A forest's probabilities are often exactly 0 or 1.
LEAST_PROBABILITY = 1e-3


def classifier_functions(
    probabilities: Function, target: int, in_log_odds: bool
) -> tuple[Function, Function]:
    """A class's score and its probability, from those of all the classes."""

    def probability(x: Floats) -> Floats:
        return probabilities(x)[:, target]

    def log_odds(x: Floats) -> Floats:
        p = np.clip(probabilities(x), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        if p.shape[1] == 2:
            return special.logit(p[:, target])
        return np.log(p[:, target]) - np.log(p).mean(axis=1)

    return log_odds if in_log_odds else probability, probability


def with_shortcuts(
    predictor: Predictor,
    model: Any,
    as_input: Callable[[Floats], Any],
    names: Sequence[str],
    target: int | None,
    in_log_odds: bool,
) -> Predictor:
    """Use what is known of this kind of estimator. `as_input` makes its input from columns."""
    if isinstance(model, GAM):
        terms = model.additive_terms("logit" if in_log_odds else "identity")
        if terms is None:
            return predictor
        if in_log_odds:
            sign = -1 if target == 0 else 1
            predictor = replace(
                predictor, score=lambda x: sign * model.predict(as_input(x), "link")
            )
        features = (
            frozenset(int(predictor.sources[names.index(n)]) for n in term) for term in terms
        )
        return replace(predictor, terms=tuple(features))
    if in_log_odds and is_boosted_sum(model):

        def margin(x: Floats) -> Floats:
            raw = model.decision_function(as_input(x)).reshape(len(x), -1)
            return raw @ margin_shares(raw.shape[1], target)

        # Its own log-odds are finite, so they need no clipping.
        predictor = replace(predictor, score=margin)
    trees = sklearn_trees(model, target, in_log_odds)
    return replace(
        predictor, trees=trees, own_importance=getattr(model, "feature_importances_", None)
    )


def subject_of(
    model: Any,
    X: Any,
    y: ArrayLike | None = None,
    *,
    predict: Callable[[Any, Any], ArrayLike] | None = None,
    target_class: object = None,
    scale: str = "log_odds",
    sample_weight: ArrayLike | None = None,
) -> Subject:
    """`predict(model, X)` replaces the model's own prediction; a plain function needs none."""
    if isinstance(model, Subject):
        return model
    if scale not in SCALES:
        raise InputError(f"The scale is 'log_odds' or 'probability', not {scale!r}.")
    frame = as_frame(X)
    features = [_Feature(frame[name]) for name in frame]
    is_own = predict is None and isinstance(model, BaseEstimator)
    needed = _needed_columns(model, X, frame) if is_own else list(frame)
    sources = np.array([frame.columns.get_loc(column_of(frame, name).name) for name in needed])
    takes_frame = isinstance(X, pd.DataFrame) and not (is_own and _was_fitted_to_array(model))

    def as_input(x: Floats) -> Any:
        parts = {
            name: features[j].decode(x[:, i])
            for i, (name, j) in enumerate(zip(needed, sources, strict=True))
        }
        if takes_frame:
            return pd.DataFrame(parts).set_axis(X.columns[sources], axis=1)
        return pd.DataFrame(parts) if isinstance(model, GAM) else pd.DataFrame(parts).to_numpy()

    classes = list(getattr(model, "classes_", ())) if predict is None else []
    target = _place_of(target_class, classes) if classes else None
    in_log_odds = target is not None and scale == "log_odds"
    score: Function
    expected: Function
    if target is None:
        call = partial(predict, model) if predict else getattr(model, "predict", model)
        score = expected = partial(_one_a_row, call, as_input)
    elif hasattr(model, "predict_proba"):
        score, expected = classifier_functions(
            lambda x: model.predict_proba(as_input(x)), target, in_log_odds
        )
    else:
        raise InputError("The classifier gives no probabilities. Pass a `predict` function.")
    used = np.isin(np.arange(len(features)), sources)
    predictor = Predictor(score, expected, "prediction", sources, used, lambda x: x[:, sources])
    if is_own and (isinstance(model, GAM) or not any(features[j].axis.levels for j in sources)):
        predictor = with_shortcuts(predictor, model, as_input, needed, target, in_log_odds)
    weights = as_weights(sample_weight, len(frame))
    is_ours = hasattr(model, "predictors_")
    takes_missing = is_own and not is_ours and get_tags(model).input_tags.allow_nan
    usable = usable_rows([] if takes_missing else [frame[name] for name in needed], weights)

    def observed() -> pd.Series:
        response = as_response(y, len(frame))
        if target is None:
            return pd.Series(numbers(response), name=response.name)
        return (response.astype(object) == classes[target]).where(response.notna()).astype(float)

    return Subject(
        predictor,
        tuple(feature.axis for feature in features),
        lambda rows: np.column_stack([feature.values(rows) for feature in features]),
        lambda index: features[index].values(slice(None)),
        np.where(usable, weights, 0),
        observed,
    )


class _Feature:
    """A column as numbers, and numbers back as the kind of column that the model was given."""

    def __init__(self, column: pd.Series) -> None:
        self._column, self.axis = column, Axis.of(column)
        if not is_numeric(column):
            self._codes, self._levels = pd.factorize(column, sort=True)
            self.axis = Axis(str(column.name), levels=tuple(map(str, self._levels)) or ("?",))

    def values(self, rows: Indices | slice) -> Floats:
        if not self.axis.levels:
            return numbers(self._column.iloc[rows])
        return np.where(self._codes[rows] < 0, np.nan, self._codes[rows])

    def decode(self, values: Floats) -> Any:
        if self.axis.levels:
            codes = np.nan_to_num(values, nan=-1).astype(int)
            return pd.Series(self._levels.array.take(codes, allow_fill=True))
        column = self.axis.column(values)
        zone = getattr(self._column.dtype, "tz", None)
        return pd.to_datetime(column, utc=True).dt.tz_convert(zone) if zone else column


def _needed_columns(model: Any, X: Any, frame: pd.DataFrame) -> list[str]:
    names = getattr(model, "feature_names_in_", getattr(model, "predictors_", None))
    is_named = isinstance(model, GAM) or (
        isinstance(X, pd.DataFrame) and not _was_fitted_to_array(model)
    )
    return list(names if names is not None and is_named else frame)


def _was_fitted_to_array(model: Any) -> bool:
    if hasattr(model, "predictors_"):
        return not getattr(model, "named_predictors_", True)
    return hasattr(model, "n_features_in_") and not hasattr(model, "feature_names_in_")


def _place_of(target_class: object, classes: list[object]) -> int:
    if target_class is None:
        return len(classes) - 1
    if target_class not in classes:
        raise InputError(f"There is no class '{target_class}'. The classes are {quoted(classes)}.")
    return classes.index(target_class)


def _one_a_row(call: Callable[[Any], Any], as_input: Callable[[Floats], Any], x: Floats) -> Floats:
    values = np.asarray(call(as_input(x)), dtype=float)
    if values.size != len(x):
        raise InputError(f"The model must predict one number a row, not shape {values.shape}.")
    return values.ravel()

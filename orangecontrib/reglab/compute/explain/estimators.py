"""Explaining scikit-learn's estimators, ours, or any function, on a frame."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from ..data.columns import as_frame, as_response, as_weights, column_of, numbers, usable_rows
from ..gam import GAM
from ..mars.estimators import BaseMARS
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices, quoted
from ..models.shortcuts.boosters import boosted_trees
from ..models.log_odds import ClassScores, on_log_odds
from ..data.coder import FeatureCoder
from ..models.shortcuts.forests import ForestOdds
from ..models.shortcuts.kernels import LinearSum, RadialSum
from ..models.shortcuts.pipelines import Preprocessed, works_by_column
from ..models.shortcuts.products import Levels, with_products
from ..models.shortcuts.verification import adds_its_terms, is_the_score, probe_rows
from ..models.shortcuts.shortcut import Shortcut
from ..models.predictor import Function, Predictor, Subject
from ..models.shortcuts.trees import Trees, sklearn_trees

SCALES = ("log_odds", "probability")


def with_shortcuts(
    predictor: Predictor,
    model: Any,
    names: Sequence[str],
    target: int | None,
    in_log_odds: bool,
    probe: Floats,
    levels: Levels = (),
) -> Predictor:
    """Use what is known of this kind of estimator, if it holds at the `probe` rows.

    `names` and `levels` are those of the predictor's columns.
    """
    if isinstance(model, BaseMARS):
        levels = levels or [()] * len(names)
        return with_products(predictor, model, names, levels, target, in_log_odds, probe)
    if isinstance(model, GAM):
        terms = model.additive_terms("logit" if in_log_odds else "identity")
        if terms is None:
            return predictor
        features = (
            frozenset(int(predictor.sources[names.index(n)]) for n in term) for term in terms
        )
        additive = replace(predictor, terms=tuple(features))
        return additive if adds_its_terms(additive, probe) else predictor
    predictor = replace(predictor, own_importance=getattr(model, "feature_importances_", None))
    if (trees := sklearn_trees(model, target, in_log_odds)) is not None:
        return with_trees(predictor, trees, probe)
    return _with_proven(predictor, lambda: _shortcut_of(model, target, in_log_odds), probe)


def with_trees(predictor: Predictor, trees: Trees | None, probe: Floats) -> Predictor:
    """With these trees, if their sum is the score at the `probe` rows."""
    if trees is not None and is_the_score(trees, predictor, probe):
        return replace(predictor, shortcut=trees, pairs_all=True)
    return predictor


def _shortcut_of(model: Any, target: int | None, in_log_odds: bool) -> Shortcut | None:
    return (
        sklearn_trees(model, target, in_log_odds)
        or boosted_trees(model, target, in_log_odds)
        or ForestOdds.of(model, target, in_log_odds)
        or RadialSum.of(model)
        or LinearSum.of(model, target, in_log_odds)
    )


def _through_pipeline(
    model: Pipeline, as_input: Callable[[Floats], Any], target: int | None, in_log_odds: bool
) -> Shortcut | None:
    if not all(works_by_column(step) for _, step in model.steps[:-1]):
        return None
    last = _shortcut_of(model[-1], target, in_log_odds)
    return None if last is None else Preprocessed(model, as_input, last)


def _with_proven(
    predictor: Predictor, read: Callable[[], Shortcut | None], probe: Floats
) -> Predictor:
    """With the short cut that `read` finds, if it gives the score at the `probe` rows."""
    # Another version of a library may lay its models out otherwise. Predicting is always right.
    with contextlib.suppress(Exception), collect_notices():
        shortcut = read()
        if shortcut is not None and is_the_score(shortcut, predictor, probe):
            return replace(predictor, shortcut=shortcut)
    return predictor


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
    """Make a model ready to be explained. The result can stand for it in later calls.

    Parameters
    ----------
    model : estimator or callable
        A fitted estimator or pipeline, or a function from rows to one number each.
    X : DataFrame or array of shape (n_rows, n_features)
        The rows to explain it on, in the form that the model takes.
    y : array of shape (n_rows,), optional
        The response, which only importance needs.
    predict : callable, optional
        `predict(model, X)` is used in place of the model's own prediction.
    target_class : optional
        The class of a classifier to explain. The default is the last.
    scale : {"log_odds", "probability"}, default "log_odds"
        The scale on which a classifier is explained.
    sample_weight : array of shape (n_rows,), optional
        Each row's weight. A row of weight zero counts as absent.

    Returns
    -------
    Subject
    """
    if isinstance(model, Subject):
        return model
    if scale not in SCALES:
        raise InputError(f"The scale is 'log_odds' or 'probability', not {scale!r}.")
    frame = as_frame(X)
    features = [FeatureCoder(frame[name]) for name in frame]
    is_estimator = predict is None and isinstance(model, BaseEstimator)
    needed = _needed_columns(model, X, frame) if is_estimator else list(frame)
    sources = np.array([frame.columns.get_loc(column_of(frame, name).name) for name in needed])
    as_input = _input_maker(model, X, is_estimator, needed, sources, features)

    def take(rows: np.ndarray) -> Floats:
        return np.column_stack([feature.values(rows) for feature in features])

    classes = list(getattr(model, "classes_", ())) if predict is None else []
    target = _place_of(target_class, classes) if classes else None
    in_log_odds = target is not None and scale == "log_odds"
    expected: Function
    if target is None:
        call = partial(predict, model) if predict else getattr(model, "predict", model)
        expected = partial(_one_a_row, call, as_input)
    elif hasattr(model, "predict_proba"):
        scores = ClassScores(lambda x: np.asarray(model.predict_proba(as_input(x)), float), target)
        expected = scores.probability
    else:
        raise InputError("The classifier gives no probabilities. Pass a `predict` function.")
    predictor = Predictor(
        score=expected,
        expected=expected,
        title="prediction",
        sources=sources,
        used=np.isin(np.arange(len(features)), sources),
        encode=lambda x: x[:, sources],
    )

    weights = as_weights(sample_weight, len(frame))
    must_be_known = [frame.iloc[:, j] for j in _refusing_gaps(predictor, features)]
    usable = usable_rows(must_be_known, weights)
    probe = probe_rows(take, np.flatnonzero(usable))
    if in_log_odds:
        predictor = on_log_odds(predictor, scores, model, as_input, probe)
    # A tree splits on a level's own value, which is not the position that stands for it here.
    levels = [features[j].axis.levels for j in sources]
    if is_estimator and type(model) is Pipeline:
        read = partial(_through_pipeline, model, as_input, target, in_log_odds)
        predictor = _with_proven(predictor, read, probe)
    elif is_estimator and (isinstance(model, GAM | BaseMARS) or not any(levels)):
        predictor = with_shortcuts(predictor, model, needed, target, in_log_odds, probe, levels)
    elif predict is None and not any(levels):  # CatBoost's models are not scikit-learn's kind.
        predictor = _with_proven(
            predictor, lambda: boosted_trees(model, target, in_log_odds), probe
        )

    def observed() -> pd.Series:
        response = as_response(y, len(frame))
        if target is None:
            return pd.Series(numbers(response), name=response.name)
        is_target = response.astype(object) == classes[target]
        return is_target.where(response.notna()).astype(float)

    return Subject(
        predictor=predictor,
        axes=tuple(feature.axis for feature in features),
        take=take,
        column=lambda index: features[index].values(slice(None)),
        weights=np.where(usable, weights, 0),
        target=observed,
    )


def _input_maker(
    model: Any,
    X: Any,
    is_estimator: bool,
    names: list[str],
    sources: Indices,
    features: list[FeatureCoder],
) -> Callable[[Floats], Any]:
    """A function from our numbers to the kind of table that the model was trained on."""
    takes_frame = isinstance(X, pd.DataFrame) and not (is_estimator and _was_fitted_to_array(model))
    holds_objects = getattr(X, "dtype", None) == np.dtype(object)

    def as_input(x: Floats) -> Any:
        columns = [features[source].decode(x[:, place]) for place, source in enumerate(sources)]
        frame = pd.DataFrame(dict(zip(names, columns, strict=True)))
        if takes_frame:
            frame.columns = X.columns[sources]  # In place: `set_axis` would copy the batch.
            return frame
        if isinstance(model, GAM):
            return frame
        return frame.to_numpy(dtype=object if holds_objects else None)

    return as_input


def _refusing_gaps(predictor: Predictor, features: list[FeatureCoder]) -> list[int]:
    """The features in which the model takes no missing values. Only trying can tell."""
    row = np.full(len(features), np.nan)
    with_gaps = []
    for index in predictor.sources:
        values = features[index].values(slice(None))
        is_missing = np.isnan(values)
        if is_missing.any():
            with_gaps.append(index)
        if not is_missing.all():
            row[index] = values[np.argmin(is_missing)]

    def predicts_without(index: int) -> bool:
        tried = np.where(np.arange(len(row)) == index, np.nan, row)
        try:
            with collect_notices():
                found = predictor.expected(predictor.encode(np.array([tried, row])))
        except Exception:  # Each library refuses in its own way.
            return False
        return bool(np.isfinite(found[0]))

    refusing = [index for index in with_gaps if not predicts_without(index)]
    # An empty column that is refused makes every try fail, and is the one to name.
    return sorted(refusing, key=lambda index: not np.isnan(row[index]))


def _needed_columns(model: Any, X: Any, frame: pd.DataFrame) -> list[str]:
    names = getattr(model, "feature_names_in_", getattr(model, "predictors_", None))
    is_named = isinstance(model, GAM) or (
        isinstance(X, pd.DataFrame) and not _was_fitted_to_array(model)
    )
    return list(names if names is not None and is_named else frame)


def _was_fitted_to_array(model: Any) -> bool:
    if hasattr(model, "predictors_") and not isinstance(model, BaseMARS):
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

"""Finding the short cut of an estimator."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sklearn.pipeline import Pipeline

from ...runtime.arrays import Floats
from ...runtime.messages import collect_notices, notify
from ..predictor import Predictor
from .boosters import boosted_trees
from .forests import ForestOdds
from .kernels import LinearSum, RadialSum
from .pipelines import Preprocessed, works_by_column
from .shortcut import Shortcut
from .trees import Trees, sklearn_trees
from .verification import is_the_score


def with_shortcut(
    predictor: Predictor,
    model: Any,
    target: int | None,
    in_log_odds: bool,
    probe: Floats,
    as_input: Callable[[Floats], Any],
) -> Predictor:
    """Use what is known of this kind of estimator, if it holds at the `probe` rows."""
    predictor = replace(predictor, own_importance=getattr(model, "feature_importances_", None))
    if (trees := sklearn_trees(model, target, in_log_odds)) is not None:
        return with_trees(predictor, trees, probe)
    try:
        with collect_notices():
            shortcut = _shortcut_of(model, target, in_log_odds, as_input)
            is_right = shortcut is not None and is_the_score(shortcut, predictor, probe)
    except Exception as error:  # Another version of a library may lay its models out otherwise.
        notify(f"The model's structure could not be read ({error}), so explaining it is slower.")
        return predictor
    return replace(predictor, shortcut=shortcut) if is_right else predictor


def with_trees(predictor: Predictor, trees: Trees | None, probe: Floats) -> Predictor:
    """The predictor with these trees, if their sum is the score at the `probe` rows."""
    if trees is not None and is_the_score(trees, predictor, probe):
        return replace(predictor, shortcut=trees, pairs_all=True)
    return predictor


def _shortcut_of(
    model: Any, target: int | None, in_log_odds: bool, as_input: Callable[[Floats], Any]
) -> Shortcut | None:
    if type(model) is Pipeline:
        if not all(works_by_column(step) for _, step in model.steps[:-1]):
            return None
        last = (
            None
            if type(model[-1]) is Pipeline
            else _shortcut_of(model[-1], target, in_log_odds, as_input)
        )
        return None if last is None else Preprocessed(model, as_input, last)
    return (
        sklearn_trees(model, target, in_log_odds)
        or boosted_trees(model, target, in_log_odds)
        or ForestOdds.of(model, target, in_log_odds)
        or RadialSum.of(model)
        or LinearSum.of(model, target, in_log_odds)
    )

"""A classifier's score for one class: its probability, or its log-odds."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from sklearn.pipeline import Pipeline

from ..runtime.arrays import Floats, Mask
from .predictor import LEAST_PROBABILITY, Function, Predictor
from .shortcuts.verification import agree

# These compute probabilities from a formula, which makes them 0 or 1 only by rounding.
_NEVER_CERTAIN = (
    "sklearn.discriminant_analysis",
    "sklearn.linear_model",
    "sklearn.naive_bayes",
    "sklearn.neural_network",
    "Orange.classification.naive_bayes",
    "orangecontrib.reglab.compute.gam",  # at the end of a pipeline
)
_ROUNDING = 1e-16


@dataclass(frozen=True)
class ClassScores:
    """`probabilities` gives a column for each class that the model knows; `target` is one."""

    probabilities: Function
    target: int

    def probability(self, x: Floats) -> Floats:
        return self.probabilities(x)[:, self.target]

    def clipped_log_odds(self, x: Floats) -> Floats:
        return clipped_log_odds(self.probabilities(x), self.target)

    def is_clipped(self, x: Floats) -> Mask:
        return self.probabilities(x).min(axis=1) < LEAST_PROBABILITY

    def from_logs(self, logs: Floats) -> Floats:
        return _from_logs(logs, self.target)


def clipped_log_odds(probabilities: Floats, target: int) -> Floats:
    """From a column for each class."""
    clipped = np.clip(probabilities, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return _from_logs(np.log(clipped), target)


def _from_logs(logs: Floats, target: int) -> Floats:
    """Log-odds, from the logs of the probabilities plus any number for each row."""
    if logs.shape[1] == 2:
        return logs[:, target] - logs[:, 1 - target]
    return logs[:, target] - logs.mean(axis=1)


def on_log_odds(
    predictor: Predictor,
    scores: ClassScores,
    model: Any,
    as_input: Callable[[Floats], Any],
    probe: Floats,
) -> Predictor:
    """The model's own log-odds if they give its probabilities, and else clipped ones.

    `as_input` makes the input of `model` from the predictor's columns.
    """
    encoded = predictor.encode(probe)
    expected = scores.probabilities(encoded)
    for logs in _own_logs(model, as_input, scores.probabilities):
        # Each library fails in its own way when it has no such output.
        with contextlib.suppress(Exception):
            if agree(special.softmax(logs(encoded), axis=1), expected):
                return replace(predictor, score=_composed(scores.from_logs, logs), clipped=None)
    return replace(predictor, score=scores.clipped_log_odds, clipped=scores.is_clipped)


def _composed(outer: Function, inner: Function) -> Function:
    return lambda x: outer(inner(x))


def _own_logs(
    model: Any, as_input: Callable[[Floats], Any], probabilities: Function
) -> Iterator[Function]:
    """Ways in which this model may give the logs of its probabilities."""

    def from_margins(margins_of: Callable[[Any], Any]) -> Function:
        def logs(x: Floats) -> Floats:
            margins = np.asarray(margins_of(as_input(x)), dtype=float).reshape(len(x), -1)
            return margins if margins.shape[1] > 1 else np.c_[np.zeros(len(x)), margins]

        return logs

    last = model
    while isinstance(last, Pipeline):
        last = last[-1]
    module = type(last).__module__
    if module.startswith("xgboost"):
        yield from_margins(lambda rows: model.predict(rows, output_margin=True))
    elif module.startswith("lightgbm"):
        yield from_margins(lambda rows: model.predict(rows, raw_score=True))
    elif module.startswith("catboost"):
        yield from_margins(lambda rows: model.predict(rows, prediction_type="RawFormulaVal"))
    elif hasattr(model, "decision_function"):
        yield from_margins(model.decision_function)
    if module.startswith("sklearn.naive_bayes"):
        yield from_margins(model.predict_log_proba)
    if module.startswith(_NEVER_CERTAIN):
        yield lambda x: np.log(np.maximum(probabilities(x), _ROUNDING))

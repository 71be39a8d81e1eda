"""A model together with the rows that it is studied on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import as_response, numbers, usable_rows
from ..data.rows import Background, CodedRows
from ..distributions.estimand import Estimand
from ..drawing.scatter import thin
from ..runtime.arrays import Mask
from ..runtime.messages import InputError, collect_notices, counted, notify, quoted, whole_number
from ..runtime.public import brief, renamed
from .adapter import Adapter, Question
from .averager import Averager
from .features import Features
from .predictor import LEAST_PROBABILITY, Predictor
from .registry import adapter_of
from .shortcuts.verification import probe_rows

MOST_FEATURES = 2000
MOST_BACKGROUND = 20_000
SCALES = ("log_odds", "probability")


@brief
@dataclass(frozen=True)
class Subject(CodedRows):
    """A model, one question to it, and the rows that answers are averaged over."""

    averager: Averager
    target: Callable[[], pd.Series]  # what `predictor.expected` should be at each row
    title: str  # of the predictor's score

    @classmethod
    def of(
        cls,
        adapter: Adapter,
        rows: Any,
        question: Question,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        features: Features | None = None,
    ) -> "Subject":
        """A row counts if the model can predict it, whether or not it has a response."""
        features = features or adapter.features(rows)
        if not 1 <= len(features.axes) <= MOST_FEATURES:
            raise InputError(f"The data must have from 1 to {MOST_FEATURES:,} features.")
        trials, exposure = adapter.sizes(rows, question)
        weights = adapter.weights(rows, sample_weight) * trials * exposure
        usable = usable_rows(adapter.needed(rows), weights, fewest=1)
        probe = probe_rows(features.take, np.flatnonzero(usable))
        averager = adapter.averager(features, question, probe)

        def target() -> pd.Series:
            response = adapter.response(rows) if y is None else as_response(y, len(rows))
            if question.class_code is None:
                return pd.Series(numbers(response) / exposure, name=response.name)
            return adapter.chance_observed(response, question.class_code)

        title = averager.estimand.name
        if question.class_code is not None:
            title = f"{'Log-odds' if question.in_log_odds else 'Probability'} of {title}"
        both_weights = np.where(usable, weights, 0), np.nan_to_num(weights, posinf=0)
        coded = features.axes, features.take, features.column
        return cls(*coded, *both_weights, averager, target, title)

    @property
    def predictor(self) -> Predictor:
        return self.averager.predictor

    @property
    def estimand(self) -> Estimand:
        return self.averager.estimand

    def background(self, n_max: int, seed: int, usable: Mask | None = None) -> Background:
        """A seeded sample of the rows, in random order."""
        whole_number(n_max, "The size of the sample", 2, MOST_BACKGROUND)
        has_weight = self.weights > 0
        rows = np.flatnonzero(has_weight if usable is None else has_weight & usable)
        if len(rows) < 2:
            raise InputError(
                f"The data has {counted(len(rows), 'usable row')}; at least 2 are needed."
            )
        rows = np.random.default_rng(seed).choice(rows, min(n_max, len(rows)), replace=False)
        x, predictor = self.take(rows), self.predictor
        if gaps := int(np.isnan(x[:, predictor.used]).any(axis=1).sum()):
            notify(f"The model fills in missing values for {counted(gaps, 'row')} of the sample.")
        if predictor.clipped and (count := predictor.clipped(predictor.encode(x)).sum()):
            notify(
                f"For {count:,} of the sample's {counted(len(x), 'row')}, a probability below "
                f"{LEAST_PROBABILITY} is clipped to that, which flattens the log-odds. "
                "The probability scale has no such limit."
            )
        return Background(rows, x, self.weights[rows] / self.weights[rows].sum())


def class_code(adapter: Adapter, target_class: object) -> int | None:
    """The place of this class, or else of the last. A model of a number has none."""
    classes = adapter.traits.classes
    if not classes:
        return None
    if target_class is None:
        return len(classes) - 1
    if target_class not in classes:
        raise InputError(f"There is no class '{target_class}'. The classes are {quoted(classes)}.")
    return classes.index(target_class)


@renamed(X="frame")
def subject_of(
    model: Any,
    frame: Any,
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
    frame : DataFrame or array of shape (n_rows, n_features)
        The rows to explain it on, in the form that the model takes.
    y : array of shape (n_rows,), optional
        The response, which only importance needs. A GAM of log(y) is explained in the units of
        y, unless it is given the logarithms here.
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
    adapter = adapter_of(model if predict is None else partial(predict, model)).given(frame)
    code = class_code(adapter, target_class)
    question = Question(
        class_code=code,
        in_log_odds=code is not None and scale == "log_odds",
        in_own_units=y is None or not _is_transformed(adapter, frame, y),
    )
    return Subject.of(adapter, frame, question, y, sample_weight)


def _is_transformed(adapter: Adapter, rows: Any, y: ArrayLike) -> bool:
    """Whether `y` is nearer to the predictions on the scale that the model was fitted on."""
    if adapter.traits.transform is None:
        return False
    observed = numbers(as_response(y, len(rows)))
    some = thin(np.arange(len(observed)))
    with collect_notices():
        own = adapter.predict(adapter.take(rows, some))
    errors = np.abs(observed[some] - [own, adapter.traits.transform[0](own)])
    return bool(np.nansum(errors[1]) < np.nansum(errors[0]))

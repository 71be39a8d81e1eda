"""Choosing a smoother's wiggliness by k-fold cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from ..data.columns import as_frame, as_response, as_weights, numbers, usable_rows
from ..data.folds import Fold, Holdout
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices, notify, whole_number
from ..runtime.parallel import in_parallel
from ..runtime.progress import stage
from ..runtime.public import brief
from .base import Knob, Smoother
from .grouped import Grouped
from .sweeps import can_sweep, sweep, sweeping_order, swept_edf

MOST_FOLDS = 100


@brief
@dataclass(frozen=True)
class Tuning:
    """The result of `cross_validate`.

    Attributes
    ----------
    knob : Knob
        The parameter, and the values that were tried.
    edf : ndarray of shape (n_values,)
        The effective degrees of freedom of the fit to all the rows.
    errors : ndarray of shape (n_values, n_folds)
        Each fold's mean squared error.
    """

    knob: Knob
    edf: Floats
    errors: Floats

    @property
    def mean(self) -> Floats:
        """Each value's error, averaged over the folds."""
        return self.errors.mean(axis=1)

    @property
    def standard_error(self) -> Floats:
        """The standard error of each value's mean error."""
        return self.errors.std(axis=1, ddof=1) / np.sqrt(self.errors.shape[1])

    @property
    def minimum(self) -> int:
        """The place of the value with the least error."""
        return int(self.mean.argmin())

    @property
    def one_standard_error(self) -> int:
        """The place of the smoothest value whose error is within a standard error of the least."""
        limit = (self.mean + self.standard_error)[self.minimum]
        return int(np.flatnonzero(self.mean <= limit)[-1])

    def to_frame(self) -> pd.DataFrame:
        """The result as a table.

        Returns
        -------
        DataFrame
            A row for each `value`, with `edf`, `mse`, `standard_error` and a column for each fold.
        """
        figures = {"edf": self.edf, "mse": self.mean, "standard_error": self.standard_error}
        folds = {f"fold {fold}": errors for fold, errors in enumerate(self.errors.T, start=1)}
        return pd.DataFrame({"value": np.array(self.knob.values, float), **figures, **folds})


def cross_validate(
    smoother: Smoother | Grouped,
    x: Any,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    folds: int = 10,
    random_state: int = 0,
    knob: Knob | None = None,
    holdout: Holdout | None = None,
) -> Tuning:
    """A smoother's error on held-out rows, for each degree of wiggliness.

    Parameters
    ----------
    smoother : Smoother or Grouped
        What to tune. It is left as it is.
    x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
        The predictors.
    y : array of shape (n_rows,)
        The response.
    sample_weight : array of shape (n_rows,), optional
        Each row's weight. A row of weight zero counts as absent.
    folds : int, default 10
        Into how many parts the rows are split. Each in turn is the test set.
    random_state : int, default 0
        The seed of the split.
    knob : Knob, optional
        The values to try, in place of the smoother's own range.
    holdout : Holdout, optional
        `Holdout.by_group(columns)` or `Holdout.forward(times)`, in place of folds at random.

    Returns
    -------
    Tuning

    Examples
    --------
    >>> from orangecontrib.reglab.compute.smoothing import Loess
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> mcycle = EXAMPLES["mcycle"].load()
    >>> tuning = cross_validate(Loess(), mcycle["times"], mcycle["accel"], folds=5)
    >>> tuning.knob.values[tuning.minimum] < 0.5
    True
    """
    frame = as_frame(x)
    response = as_response(y, len(frame))
    weights = as_weights(sample_weight, len(frame))
    used = usable_rows([*(frame[name] for name in frame), response], weights, fewest=4)
    frame = frame[used]
    values = numbers(response)[used]
    weights = weights[used]
    if whole_number(folds, "The number of folds", 2, MOST_FOLDS) > len(values):
        notify(f"There are only {len(values)} rows, so each is a fold.")
    tests = (holdout or Holdout.at_random(len(used))).take(used).folds(folds, random_state)
    if len(tests) < 2:
        raise InputError("The rows make only one fold, and at least two are needed.")
    if knob is None:
        plain = smoother.smoother if isinstance(smoother, Grouped) else smoother
        names = [name for name in frame if name != getattr(smoother, "by", None)]
        with collect_notices():
            knob = plain.knob(np.column_stack([numbers(frame[name]) for name in names]))
    turned = [smoother.turned(knob, value) for value in knob.values]
    if can_sweep(turned, frame.shape):
        return Tuning(knob, *_swept(turned, numbers(frame.iloc[:, 0]), values, weights, tests))
    score = partial(_score, frame, values, weights)
    pieces = [(each, test) for each in turned for test in [None, *tests]]
    scores = np.array(list(in_parallel(score, pieces)))
    scores = scores.reshape(len(knob.values), 1 + len(tests))
    return Tuning(knob, scores[:, 0], scores[:, 1:])


def _swept(
    smoothers: Sequence[Any], line: Floats, y: Floats, weights: Floats, tests: list[Fold]
) -> tuple[Floats, Floats]:
    """Each smoother's EDF, and its error on each fold."""
    order = sweeping_order(smoothers, line)
    x, y, weights = line[order, None], y[order], weights[order]
    with stage(0, 0.5):
        edf = swept_edf(smoothers, x, y, weights)
    with stage(0.5, 1):
        fold_errors = partial(_swept_errors, smoothers, x, y, weights, order)
        errors = list(in_parallel(fold_errors, tests))
    return edf, np.array(errors).T


def _swept_errors(
    smoothers: Sequence[Any], x: Floats, y: Floats, weights: Floats, order: Indices, fold: Fold
) -> Floats:
    """Each smoother's error on one fold. The rows have been put in this `order`."""
    training, test = (np.isin(order, rows, kind="table") for rows in fold)
    predicted = sweep(smoothers, x[training], y[training], weights[training], x[test])
    return np.average((y[test] - predicted) ** 2, axis=1, weights=weights[test])


def _score(x: pd.DataFrame, y: Floats, weights: Floats, piece: tuple[Any, Fold | None]) -> float:
    """The error on the test rows or, with none, the EDF."""
    unfitted, fold = piece
    smoother = clone(unfitted)  # A fit holds its rows, and must not outlive this call.
    # The range reaches the wiggliest curves on purpose, so their notices are no news.
    with collect_notices():
        if fold is None:
            return float(smoother.fit(x, y, weights).edf_)
        training, test = np.zeros(len(y)), fold.test
        training[fold.training] = weights[fold.training]
        predicted = smoother.fit(x, y, training).predict(x.iloc[test])
    return float(np.average((y[test] - predicted) ** 2, weights=weights[test]))

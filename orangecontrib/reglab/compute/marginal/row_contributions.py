"""The contributions to some rows' predictions, for a fitted model and a frame."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import as_frame, as_weights
from ..models.adapter import Question
from ..models.registry import adapter_of
from ..models.subject import Subject, class_code
from ..runtime.messages import counted, notify
from ..runtime.progress import step_of
from ..runtime.public import renamed
from .population import populations


@renamed(rows="frame")
def contributions(
    model: Any,
    frame: Any,
    background: Any,
    *,
    target_class: object = None,
    sample_weight: ArrayLike | None = None,
    n_permutations: int = 1000,
    random_state: int = 0,
) -> pd.DataFrame:
    """Why each row got its prediction: each variable's Shapley value against the background.

    For a GAM they are exact, and on the scale of its first link. A multinomial GAM's are of the
    class's log-probability less the mean of all the classes'. For any other model they are in the
    units of its prediction, or of the class's probability.

    Parameters
    ----------
    model : estimator or callable
        As for `average_predictions`.
    frame : DataFrame or array of shape (n_rows, n_features)
        The rows to explain.
    background : DataFrame or array of shape (n_background, n_features)
        The rows that they are compared with, such as the training rows.
    target_class : optional
        The class of a classifier to explain. The default is the last.
    sample_weight : array of shape (n_background,), optional
        The weights of the background rows.
    n_permutations : int, default 1000
        How many orders of the variables to sample, where trying all their sets would be slow.
    random_state : int, default 0
        The seed of that sample.

    Returns
    -------
    DataFrame
        With the index of `frame`: a column for each variable that the model uses, and `baseline`.
        A row adds up to its prediction. It is NaN where the model gives none.

    Examples
    --------
    >>> X = pd.DataFrame({"a": [0.0, 1, 2], "b": [1.0, 2, 6]})
    >>> contributions(lambda rows: 2 * rows["a"] + rows["b"], X[2:], X).round(6)
         a    b  baseline
    2  2.0  3.0       5.0
    """
    explained, others = as_frame(frame), as_frame(background)
    shared = [name for name in others if name in explained]
    whole: Any = pd.concat([others[shared], explained[shared]], ignore_index=True)
    if not isinstance(background, pd.DataFrame):
        whole = whole.to_numpy()
    elif all(isinstance(name, int) for name in background):
        whole.columns = whole.columns.map(int)
    weights = np.r_[as_weights(sample_weight, len(others)), np.ones(len(explained))]
    adapter = adapter_of(model).given(whole)
    code = class_code(adapter, target_class)
    subject = Subject.of(adapter, whole, Question(class_code=code, as_rate=False), None, weights)
    is_background = np.arange(len(weights)) < len(others)
    x = subject.take(np.flatnonzero(~is_background))
    is_complete = subject.weights[~is_background] > 0
    known = np.flatnonzero(is_complete & subject.averager.can_predict(x))
    if (beyond := int(is_complete.sum()) - len(known)) > 0:
        notify(f"The model gives no prediction for {counted(beyond, 'row')}.")
    (population,) = populations(subject.restricted(is_background))
    attribution = subject.averager.attribution(population.rows, n_permutations, random_state)
    found = np.full((len(x), x.shape[1] + 1), np.nan)
    for place in known:
        with step_of(place, len(x)):
            found[place, -1], found[place, :-1] = attribution.additive(x[place], code)
    names = [f"{name} (variable)" if name == "baseline" else name for name in shared]
    table = pd.DataFrame(found, explained.index, [*names, "baseline"])
    return table.loc[:, np.r_[subject.predictor.used, True]]

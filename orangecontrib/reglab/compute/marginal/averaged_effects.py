"""Average predictions, contrasts and slopes, for a fitted model and a frame."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import as_weights, column_of, is_numeric
from ..explain.effects import Grid
from ..gam import GAM
from ..gam.scikit_learn import ThinGAM
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, counted
from ..runtime.progress import step_of
from ..models.averager import Averager
from .effect_sizes import contrast_table, predictions_at, slope_table
from ..gam.inference.estimands import Statistic
from .estimators import averager_of
from .measures import Contrasting
from .population import Population, populations
from .values import read_values, usual_values

_GRID_SIZE = 20


def average_predictions(
    model: Any,
    frame: Any,
    variable: str,
    values: Sequence[Any] | None = None,
    *,
    by: str | None = None,
    at: str = "rows",
    statistic: Statistic = "mean",
    target_class: object = None,
    sample_weight: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The mean of the rows' predictions, with one variable set to each value in turn.

    Parameters
    ----------
    model : estimator or callable
        A fitted GAM, any fitted estimator or pipeline, or a function from rows to one number each.
    frame : DataFrame or array of shape (n_rows, n_features)
        The rows to average over, in the form that the model takes.
    variable : str
        The column to set.
    values : sequence, optional
        Its numbers, dates or levels. The default is every level, or up to 20 of its numbers.
    by : str, optional
        A column whose groups of rows are averaged apart.
    at : {"rows", "typical"}, default "rows"
        "typical" predicts for one row, which has the medians and the commonest levels.
    statistic : {"mean", "spread"} or float, default "mean"
        What a GAM predicts: its mean, its standard deviation, or the quantile of this probability.
    target_class : optional
        The class whose probability a classifier predicts. The default is the last.
    sample_weight : array of shape (n_rows,), optional
        Each row's weight. A row of weight zero counts as absent.
    level : float, default 0.95
        The chance with which an interval should hold.

    Returns
    -------
    DataFrame
        A row for each group and value, with the columns `by` and `variable`, and then `estimate`,
        `standard_error`, `lower` and `upper`. Only a GAM has the last three; others get NaN.

    Examples
    --------
    >>> X = pd.DataFrame({"a": [0.0, 1, 2], "b": [1.0, 2, 6]})
    >>> found = average_predictions(lambda rows: rows["a"] * rows["b"], X, "a", values=(1, 2))
    >>> found["estimate"].round(6).tolist()
    [3.0, 6.0]
    """
    frame, weights = _with_levels(model, frame, variable, values, sample_weight)
    averager = averager_of(model, frame, statistic, target_class, weights)
    feature = averager.subject.index(variable)
    axis = averager.subject.axes[feature]
    if values is not None:
        places = read_values(averager, feature, _at_least(1, values, variable))
    elif axis.levels:
        places = usual_values(averager, feature)
    else:
        places = Grid.of(averager.subject, feature, _GRID_SIZE).values

    def table(population: Population) -> pd.DataFrame:
        (averaged,) = predictions_at(averager, population, {feature: places})
        figures = pd.DataFrame(averaged.within(averager.estimand, level)._asdict())
        return _with_first_column(figures, axis.column(places))

    return _for_each_group(averager, table, at, by)


def contrasts(
    model: Any,
    frame: Any,
    variable: str | Sequence[str] | None = None,
    values: Sequence[Any] | None = None,
    *,
    measure: str = "difference",
    pairwise: bool = False,
    adjust: bool = False,
    by: str | None = None,
    at: str = "rows",
    statistic: Statistic = "mean",
    target_class: object = None,
    sample_weight: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """How the average prediction changes from a variable's first value to each later one.

    Parameters
    ----------
    model, frame
        As for `average_predictions`.
    variable : str or sequence of str, optional
        The columns to set, one at a time. The default is all that the model uses.
    values : sequence, optional
        Two or more values of one variable. The default is every level, or the two quartiles.
    measure : {"difference", "ratio", "odds_ratio"}, default "difference"
        How two average predictions are compared. An odds ratio needs probabilities.
    pairwise : bool, default False
        Whether every value stands against every other, and not just against the first.
    adjust : bool, default False
        Whether a variable's intervals and p-values should hold for all its contrasts at once.
    by, at, statistic, target_class, sample_weight, level
        As for `average_predictions`.

    Returns
    -------
    DataFrame
        A row for each group and contrast: its `variable`, the texts of the values that it goes
        `from` and `to`, its `estimate`, `standard_error`, `lower`, `upper` and `p_value`, the two
        averages `prediction_from` and `prediction_to`, the `share_of_rows` at or beyond the rarer
        of the two values, and a `sentence`.

    Examples
    --------
    >>> X = pd.DataFrame({"a": [0.0, 1, 2], "b": [1.0, 2, 6]})
    >>> contrasts(lambda rows: rows["a"] * rows["b"], X, "a", values=(1, 2))["sentence"][0]
    'From a 1 to 2, predicted value rises by 3.00, averaged over 3 rows.'
    """
    contrasting = Contrasting(measure, pairwise, adjust, level)
    if values is None:
        averager = averager_of(model, frame, statistic, target_class, sample_weight)
        places = _usual_contrasts(averager, variable)
    elif isinstance(variable, str):
        frame, weights = _with_levels(model, frame, variable, values, sample_weight)
        averager = averager_of(model, frame, statistic, target_class, weights)
        feature = averager.subject.index(variable)
        places = {feature: read_values(averager, feature, _at_least(2, values, variable))}
    else:
        raise InputError("Values belong to one variable. Name it.")
    return _for_each_group(
        averager, lambda rows: contrast_table(averager, rows, places, contrasting), at, by
    )


def slopes(
    model: Any,
    frame: Any,
    variable: str | Sequence[str] | None = None,
    *,
    by: str | None = None,
    at: str = "rows",
    statistic: Statistic = "mean",
    target_class: object = None,
    sample_weight: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The mean slope of the rows' predictions: for each unit or, along a date, for each day.

    Parameters
    ----------
    model, frame
        As for `average_predictions`.
    variable : str or sequence of str, optional
        The numbers to move, one at a time. The default is all that the model uses.
    by, at, statistic, target_class, sample_weight, level
        As for `average_predictions`.

    Returns
    -------
    DataFrame
        A row for each group and `variable`, with `estimate`, `standard_error`, `lower`, `upper`
        and `p_value`.

    Examples
    --------
    >>> X = pd.DataFrame({"a": [0.0, 1, 2], "b": [1.0, 2, 6]})
    >>> slopes(lambda rows: rows["a"] * rows["b"], X)["estimate"].round(6).tolist()
    [3.0, 1.0]
    """
    averager = averager_of(model, frame, statistic, target_class, sample_weight)
    features = _features(averager, variable)
    if variable is None:
        axes = averager.subject.axes
        features = [j for j in _usual_contrasts(averager, None) if not axes[j].levels]
    if not features:
        raise InputError("The model uses no number that varies, so it has no slopes.")
    return _for_each_group(
        averager, lambda rows: slope_table(averager, rows, features, level), at, by
    )


def _features(averager: Averager, variable: str | Sequence[str] | None) -> list[int]:
    if variable is None:
        return np.flatnonzero(averager.used).tolist()
    names = [variable] if isinstance(variable, str) else variable
    return [averager.subject.index(name) for name in names]


def _usual_contrasts(averager: Averager, variable: str | Sequence[str] | None) -> dict[int, Floats]:
    places = {j: usual_values(averager, j) for j in _features(averager, variable)}
    constant = [averager.subject.names[j] for j, values in places.items() if len(values) < 2]
    if constant and variable is not None:
        raise InputError(f"'{constant[0]}' does not vary in these rows. Give its values.")
    if len(constant) == len(places):
        raise InputError("The model uses no variable that varies in these rows.")
    return {feature: values for feature, values in places.items() if len(values) > 1}


def _at_least(count: int, values: Sequence[Any], variable: str) -> list[Any]:
    listed = [values] if np.ndim(values) == 0 else list(values)
    if len(listed) < count:
        raise InputError(f"'{variable}' needs at least {counted(count, 'value')} here.")
    return listed


def _with_levels(
    model: Any, X: Any, variable: str, values: Sequence[Any] | None, weights: ArrayLike | None
) -> tuple[Any, ArrayLike | None]:
    """The rows, and one of no weight for each wanted level that the model knows and they lack."""
    if values is None or not isinstance(X, pd.DataFrame) or variable not in X or not len(X):
        return X, weights
    column = column_of(X, variable)
    if is_numeric(column):
        return X, weights
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    absent = [value for value in _at_least(1, values, variable) if not (column == value).any()]
    if not isinstance(model, GAM | ThinGAM):  # Those say themselves which levels they know.
        absent = [value for value in absent if is_categorical and value in column.cat.categories]
    if not absent:
        return X, weights
    rows = X.iloc[np.r_[np.arange(len(X)), np.zeros(len(absent), dtype=int)]].reset_index(drop=True)
    levels = pd.Series([*column, *absent], dtype=object)
    if is_categorical:
        levels = levels.astype(pd.CategoricalDtype(column.cat.categories.union(absent, sort=False)))
    return rows.assign(**{variable: levels}), np.r_[as_weights(weights, len(X)), [0] * len(absent)]


def _for_each_group(
    averager: Averager, table: Callable[[Population], pd.DataFrame], at: str, by: str | None
) -> pd.DataFrame:
    if by is None:
        return table(populations(averager, at)[0])
    feature = averager.subject.index(by)
    axis = averager.subject.axes[feature]
    groups = populations(averager, at, feature)
    parts = []
    for place, population in enumerate(groups):
        with step_of(place, len(groups)):
            own = table(population)
        parts.append(_with_first_column(own, axis.column(np.full(len(own), population.group))))
    return pd.concat(parts, ignore_index=True)


def _with_first_column(table: pd.DataFrame, column: pd.Series) -> pd.DataFrame:
    if column.name in table:
        column = column.rename(f"{column.name} (variable)")
    return pd.concat([column, table], axis=1)

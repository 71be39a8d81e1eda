"""Average predictions, contrasts and slopes, for a fitted model and a frame."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import as_weights, is_numeric
from ..data.grid import Grid
from ..distributions.estimand import Statistic
from ..models.adapter import Adapter, Question
from ..models.registry import adapter_of
from ..models.subject import Subject, class_code
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, counted
from ..runtime.progress import step_of
from .average_slope import slope_table
from .effect_sizes import contrast_table, predictions_at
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
    new_group: bool = False,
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
    new_group : bool, default False
        With random effects: whether the answer is for a new group, whose own effects are taken for
        zero, or for just the groups of these rows.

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
    asked = _Asked(model, statistic, target_class, new_group)
    subject = asked.subject(frame, sample_weight, variable, values)
    feature = subject.index(variable)
    axis = subject.axes[feature]
    if values is not None:
        places = read_values(subject, feature, _at_least(1, values, variable))
    elif axis.levels:
        places = usual_values(subject, feature)
    else:
        places = Grid.of(subject, feature, _GRID_SIZE).values

    def table(population: Population) -> pd.DataFrame:
        (averaged,) = predictions_at(subject, population, {feature: places})
        averaged.tell_of_causes(f"the predictions along '{variable}'")
        figures = pd.DataFrame(averaged.within(subject.estimand, level)._asdict())
        return _with_first_column(figures, axis.column(places))

    return _for_each_group(subject, table, at, by)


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
    new_group: bool = False,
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
    by, at, statistic, target_class, sample_weight, level, new_group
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
    'When a goes from 1 to 2, predicted value rises by 3.00, averaged over 3 rows.'
    """
    if (
        measure == "difference"
        and not isinstance(model, Subject)
        and adapter_of(model).traits.is_relative
    ):
        measure = "ratio"
    contrasting = Contrasting(measure, pairwise, adjust, level)
    if values is not None and not isinstance(variable, str):
        raise InputError("Values belong to one variable. Name it.")
    asked = _Asked(model, statistic, target_class, new_group)
    subject = asked.subject(frame, sample_weight, variable, values)
    if values is None:
        places = _usual_contrasts(subject, variable)
    else:
        feature = subject.index(str(variable))
        places = {feature: read_values(subject, feature, _at_least(2, values, str(variable)))}
    return _for_each_group(
        subject, lambda rows: contrast_table(subject, rows, places, contrasting), at, by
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
    new_group: bool = False,
) -> pd.DataFrame:
    """The mean slope of the rows' predictions: for each unit or, along a date, for each day.

    Parameters
    ----------
    model, frame
        As for `average_predictions`.
    variable : str or sequence of str, optional
        The numbers to move, one at a time. The default is all that the model uses.
    by, at, statistic, target_class, sample_weight, level, new_group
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
    asked = _Asked(model, statistic, target_class, new_group)
    subject = asked.subject(frame, sample_weight, variable)
    features = _features(subject, variable)
    if variable is None:
        axes = subject.axes
        features = [j for j in _usual_contrasts(subject, None) if not axes[j].levels]
    if not features:
        raise InputError("The model uses no number that varies, so it has no slopes.")
    return _for_each_group(
        subject, lambda rows: slope_table(subject, rows, features, level), at, by
    )


def _features(subject: Subject, variable: str | Sequence[str] | None) -> list[int]:
    if variable is None:
        return subject.averager.with_effects
    names = [variable] if isinstance(variable, str) else variable
    return [subject.index(name) for name in names]


def _usual_contrasts(subject: Subject, variable: str | Sequence[str] | None) -> dict[int, Floats]:
    places = {j: usual_values(subject, j) for j in _features(subject, variable)}
    constant = [subject.names[j] for j, values in places.items() if len(values) < 2]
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


class _Asked(NamedTuple):
    model: Any
    statistic: Statistic
    target_class: object
    new_group: bool

    def subject(
        self,
        frame: Any,
        weights: ArrayLike | None,
        variable: str | Sequence[str] | None,
        values: Sequence[Any] | None = None,
    ) -> Subject:
        """Asked about its exposure, a model predicts counts and not rates."""
        adapter = adapter_of(self.model).given(frame)
        if values is not None and isinstance(frame, pd.DataFrame) and variable in frame:
            frame, weights = _with_levels(adapter, frame, str(variable), values, weights)
        named = {variable} if isinstance(variable, str) else set(variable or ())
        question = Question(
            self.statistic,
            class_code(adapter, self.target_class),
            new_group=self.new_group,
            as_rate=named.isdisjoint(adapter.traits.size_columns),
        )
        return Subject.of(adapter, frame, question, sample_weight=weights)


def _with_levels(
    adapter: Adapter,
    X: pd.DataFrame,
    variable: str,
    values: Sequence[Any],
    weights: ArrayLike | None,
) -> tuple[pd.DataFrame, ArrayLike | None]:
    """The rows, and one of no weight for each wanted level that the model knows and they lack."""
    column, in_model = X[variable], adapter.axis_of(variable)
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    wanted = _at_least(1, values, variable)
    if in_model is not None and in_model.levels:
        present = set(in_model.read(column))
        absent = [value for value in wanted if in_model.place_of(value) not in present]
    else:
        known = column.cat.categories if is_categorical else ()
        absent = [value for value in wanted if value in known and not (column == value).any()]
    if not (absent and len(X)):
        return X, weights
    rows = X.iloc[np.r_[np.arange(len(X)), np.zeros(len(absent), dtype=int)]].reset_index(drop=True)
    levels = pd.Series([*column, *absent], dtype=None if is_numeric(column) else object)
    if is_categorical:
        levels = levels.astype(pd.CategoricalDtype(column.cat.categories.union(absent, sort=False)))
    return rows.assign(**{variable: levels}), np.r_[as_weights(weights, len(X)), [0] * len(absent)]


def _for_each_group(
    subject: Subject, table: Callable[[Population], pd.DataFrame], at: str, by: str | None
) -> pd.DataFrame:
    if by is None:
        return table(populations(subject, at)[0])
    feature = subject.index(by)
    axis = subject.axes[feature]
    groups = populations(subject, at, feature)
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

"""A table's columns as a forecast takes them, and Orange's learners and models for it."""

from typing import Self

import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Table, Variable
from sklearn.base import BaseEstimator

from ..compute.data.columns import is_date
from ..compute.data.text_dates import with_dates_read
from ..compute.forecasting.structure import Structure
from ..compute.forecasting.timeline import is_of_years
from ..compute.runtime.arrays import Floats
from .adapter import adapter_for
from .gam import GAMModel
from .tables import to_frame, to_table

_ROWS_TO_LOOK_AT = 2000
_MOST_COLUMNS = 200


class LearnerAsEstimator(BaseEstimator):
    """An Orange learner in scikit-learn's style."""

    def __init__(self, learner: Learner) -> None:
        self.learner = learner

    def __sklearn_clone__(self) -> "LearnerAsEstimator":
        return LearnerAsEstimator(self.learner)

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        self.model_ = self.learner(to_table(X.assign(**{str(y.name): y}), "past", str(y.name)))
        return self

    def predict(self, X: pd.DataFrame) -> Floats:
        return adapter_for(self.model_).predict(to_table(X))


def model_of(structure: Structure) -> Model:
    """The model of the trend and the seasons, with the rows that it was fitted to."""
    if (own := getattr(structure.model, "model_", None)) is not None:
        return own
    frame = structure.rows.assign(**{str(structure.y.name): structure.y})
    table = to_table(frame, "past", str(structure.y.name))
    model = GAMModel(structure.model, table.domain, frame)
    model.name, model.original_data, model.original_domain = "Forecast", table, table.domain
    return model


def time_columns(data: Table) -> list[str]:
    """Dates come before years, and finer years before whole ones."""
    frame = with_dates_read(to_frame(data[:_ROWS_TO_LOOK_AT], _others(data)))
    dated = [str(name) for name, column in frame.items() if is_date(column)]
    numeric = (v.name for v in _others(data) if v.is_continuous and v.name not in dated)
    years = (name for name in numeric if is_of_years(frame[name]))
    return dated + sorted(years, key=lambda name: -frame[name].nunique())


def likely_series(data: Table, time: str) -> str:
    """Where the dates repeat, the first column that tells the repeats apart."""
    times = to_frame(data, [data.domain[time]])
    if times.duplicated().mean() < 0.3:
        return ""
    for variable in sorted(_others(data), key=lambda each: each.is_continuous):
        pairs = times.assign(**to_frame(data, [variable]))
        is_few = pairs[variable.name].nunique() <= len(data) / 4
        if is_few and pairs.duplicated().mean() < 0.02:
            return str(variable.name)
    return ""


def _others(data: Table) -> list[Variable]:
    return [*data.domain.attributes[:_MOST_COLUMNS], *data.domain.metas[:_MOST_COLUMNS]]

"""What any Orange model predicts for rows that it has not seen."""

import copy
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from Orange.base import Model, SklModel
from Orange.data import Table
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from ..compute.comparison.row_scores import Forecast
from ..compute.distributions import Normal
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError
from .estimators import LabModel
from .gam import GAMModel
from .models import predict


def refitted(model: Model, data: Table) -> Model:
    """The same kind of model, fitted to these rows. Its preprocessing stays as it was learned."""
    if isinstance(model, LabModel):
        return model.refitted(data)
    if not isinstance(model, SklModel) or not hasattr(model.skl_model, "get_params"):
        raise InputError("Only its learner could fit it again.")
    rows = data.transform(model.domain)
    other = copy.copy(model)
    other.skl_model = clone(model.skl_model)
    if data.has_weights() and has_fit_parameter(other.skl_model, "sample_weight"):
        other.skl_model.fit(rows.X, rows.Y, sample_weight=data.W)
    else:
        other.skl_model.fit(rows.X, rows.Y)
    if model.domain.class_var.is_discrete:
        other.used_vals = [np.unique(rows.Y).astype(int)]
    return other


def class_probabilities(model: Model, data: Table, classes: Sequence[str]) -> Floats:
    """A column for each of these classes. One that the model does not know has no chance."""
    known = model.domain.class_var.values
    none = np.zeros(len(data))
    return np.column_stack([predict(model, data, c) if c in known else none for c in classes])


def has_distribution(model: Model) -> bool:
    """Whether it has one of its own for a numeric response."""
    if isinstance(model, GAMModel):
        fit = model.estimator.fit_
        return not fit.response.classes and fit.family.name not in ("quantile", "expectile")
    return isinstance(model, LabModel)


def forecast_of(model: Model, data: Table, spread: float = np.nan) -> Forecast:
    """A model with no distribution gets a normal of this spread."""
    prediction = predict(model, data)
    if not has_distribution(model):
        return Forecast(prediction, Normal(prediction, np.full(len(data), spread)))
    distribution = model.distribution(data)
    if not isinstance(model, GAMModel) or not model.estimator.fit_.response.is_transformed:
        return Forecast(prediction, distribution)
    undo = model.estimator.fit_.response.in_own_units
    return Forecast(prediction, distribution, transform_of(model), undo)


def transform_of(model: GAMModel) -> Callable[[Floats], Floats]:
    """From the response's own units to those of the model's formula."""
    return partial(_transformed, model)


def _transformed(model: GAMModel, y: Floats) -> Floats:
    response = model.estimator.fit_.response
    return response.parts[0].values(pd.DataFrame({response.columns[0]: y})).to_numpy()

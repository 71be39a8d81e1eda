"""What the checks ask of any Orange model, ours or another's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table
from Orange.data.util import get_unique_names, get_unique_names_duplicates

from ..compute.arrays import Floats
from ..compute.checks import normal_reference
from ..compute.checks.patterns import MOST_VARIABLES
from ..compute.columns import numbers, usable_rows
from ..compute.distributions import Categorical, Distribution
from ..compute.messages import InputError
from ..compute.progress import batches
from .domains import frame_of, recoded, require
from .estimators import LabModel
from .tables import row_weights, to_frame

# Stands for the fitted value among the names of variables. No file gives a name this character.
FITTED = "\tfitted"

_CELLS_IN_BATCH = 1_000_000
_ROWS_IN_BATCH = 20_000


@dataclass(frozen=True)
class Assessment:
    """A model's view of some rows. `y` is NaN for those that cannot be checked."""

    name: str
    data: Table
    response: pd.Series
    y: Floats
    distribution: Distribution
    on_training_rows: bool
    assumes_normal: bool
    _response_names: frozenset[str]

    @property
    def caption(self) -> str:
        rows = "training rows, which flatter a flexible model" if self.on_training_rows else "rows"
        caption = f"{self.name} on {np.isfinite(self.y).sum():,} {rows}."
        if self.assumes_normal:
            caption += (
                " It has no distribution of its own, so it is checked against"
                " a normal with its residuals' standard deviation."
            )
        return caption

    def covariates(self, keys: Sequence[str]) -> pd.DataFrame:
        """Columns of the data by name, or the fitted value for `FITTED`."""
        frame = to_frame(self.data, [self.data.domain[key] for key in keys if key != FITTED])
        if FITTED in keys:
            frame.insert(list(keys).index(FITTED), self._fitted_title, self.distribution.mean())
        return frame

    def candidates(self, with_fitted: bool) -> pd.DataFrame:
        """What a scan looks along: the features, since metas may be made from the response."""
        names = [v.name for v in self.data.domain.attributes if v.name not in self._response_names]
        keys = names[: MOST_VARIABLES + 1]  # One too many, so that the scan says it left some out.
        if with_fitted:
            keys.append(FITTED)
        return self.covariates(keys)

    def keys_of(self, titles: Sequence[str]) -> list[str]:
        return [FITTED if title == self._fitted_title else title for title in titles]

    @property
    def _fitted_title(self) -> str:
        return str(get_unique_names(self.data.domain, "fitted value"))


def model_name(model: Model) -> str:
    return str(getattr(model, "name", "") or type(model).__name__)


def distinct_names(models: Iterable[Any]) -> list[str]:
    """The names of models or learners, numbered where they repeat."""
    return list(get_unique_names_duplicates([model_name(model) for model in models]))


def rows_for(model: Model, data: Table | None) -> Table:
    """Connected data wins over the rows that the model remembers."""
    rows = getattr(model, "original_data", None) if data is None else data
    if rows is None:
        raise InputError("The model does not remember its training rows. Connect Data.")
    return rows


def predict(model: Model, data: Table, of_class: str | None = None) -> Floats:
    """Predictions, or a class's probabilities, in batches that can be cancelled between."""
    require(data, model.domain.attributes)
    # Orange matches levels by name only when it converts, and equal-looking domains skip that.
    original = model.original_domain
    own = [v for v in original.attributes if v in data.domain]
    recode = any(v.is_discrete and v.values != data.domain[v].values for v in own)
    size = min(_ROWS_IN_BATCH, _CELLS_IN_BATCH // max(len(model.domain.attributes), 1))
    parts = []
    for batch in batches(len(data), size):
        rows = data[batch]
        rows = recoded(rows, original) if recode else rows
        if of_class is None:
            parts.append(model(rows))
        else:
            # Orange gives the classes in the order of the data's target, if it has that.
            target = model.domain.class_var
            own_target = rows.domain.class_var if rows.domain.class_var == target else target
            parts.append(model(rows, model.Probs)[:, own_target.values.index(of_class)])
    return np.concatenate(parts).astype(float)


def assess(model: Model, data: Table | None, of_class: str = "") -> Assessment:
    """A multinomial model is assessed for one class against the rest: this one, or its last."""
    targets = model.domain.class_vars
    if len(targets) != 1:
        raise InputError("The model must predict exactly one target.")
    if not (targets[0].is_continuous or isinstance(model, LabModel)):
        raise InputError(
            f"The model predicts '{targets[0].name}', which is categorical. "
            "Connect a regression model."
        )
    rows = rows_for(model, data)
    weights = row_weights(rows)
    if isinstance(model, LabModel):
        response = model.observed(rows)
        needed = [response]
        if not model.takes_gaps:
            needed += [column for _, column in model.predictors(rows).items()]
    else:
        response = frame_of(rows, targets).iloc[:, 0]
        needed = [response]
    y = np.where(usable_rows(needed, weights), numbers(response), np.nan)
    if isinstance(model, LabModel):
        distribution = model.distribution(rows)
    else:
        distribution = normal_reference(predict(model, rows), y, weights)
    classes = getattr(model, "unordered_classes", ())
    if classes and isinstance(distribution, Categorical):
        code = classes.index(of_class if of_class in classes else classes[-1])
        distribution = distribution.against_the_rest(code)
        y = np.where(np.isnan(y), np.nan, y == code)
        is_own = (response == code).astype(float).where(response.notna())
        response = is_own.rename(f"{response.name} = {classes[code]}")
    training = getattr(model, "original_data", None)
    on_training_rows = training is not None and _same_rows(rows, training)
    is_foreign = not isinstance(model, LabModel)
    responses = frozenset(variable.name for variable in getattr(model, "responses", targets))
    return Assessment(
        model_name(model), rows, response, y, distribution, on_training_rows, is_foreign, responses
    )


def _same_rows(rows: Table, training: Table) -> bool:
    return rows is training or bool(np.isin(rows.ids, training.ids).all())

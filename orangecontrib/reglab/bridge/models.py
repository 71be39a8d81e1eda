"""What the checks ask of any Orange model, ours or another's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table
from Orange.data.util import get_unique_names, get_unique_names_duplicates

from ..compute.checks.outcome import checked_rows
from ..compute.checks.patterns import MOST_VARIABLES
from ..compute.data.copies import copies_among
from ..compute.distributions import Distribution
from ..compute.models.adapter import Traits
from ..compute.runtime.arrays import Floats, Mask
from ..compute.runtime.messages import InputError
from .adapter import adapter_for
from .tables import MAX_DENSE_CELLS, all_variables, to_frame

# Stands for the fitted value among the names of variables. No file gives a name this character.
FITTED = "\tfitted"


@dataclass(frozen=True)
class Assessment:
    """A model's view of some rows. `y` is NaN for those that cannot be checked."""

    model: Model
    name: str
    data: Table
    response: pd.Series
    y: Floats
    distribution: Distribution
    on_training_rows: bool
    assumes_normal: bool
    _response_names: frozenset[str]
    # Where `y` says whether a row is in one class: that class, such as "survived = yes".
    event: str = ""
    is_foreign: bool = False
    rho: float = 0.0  # the correlation of neighbouring rows that the model allows for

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
            frame.insert(list(keys).index(FITTED), self.fitted_title, self.distribution.mean())
        return frame

    def candidates(self, with_fitted: bool) -> pd.DataFrame:
        """What a scan looks along: the features, since metas may be made from the response."""
        names = [v.name for v in self.data.domain.attributes if v.name not in self._response_names]
        keys = names[: MOST_VARIABLES + 1]  # One too many, so that the scan says it left some out.
        if with_fitted:
            keys.append(FITTED)
        return self.covariates(keys)

    def keys_of(self, titles: Sequence[str]) -> list[str]:
        return [FITTED if title == self.fitted_title else title for title in titles]

    @property
    def fitted_title(self) -> str:
        # A GAM's tables keep the name that stored workflows have in them.
        title = "predicted probability" if self.event and self.is_foreign else "fitted value"
        return str(get_unique_names(self.data.domain, title))


def model_name(model: Model) -> str:
    return str(getattr(model, "name", "") or type(model).__name__)


def distinct_names(models: Iterable[Any]) -> list[str]:
    """The names of models or learners, numbered where they repeat."""
    return list(get_unique_names_duplicates([model_name(model) for model in models]))


def rows_if_any(model: Model | None, data: Table | None = None) -> Table | None:
    """Connected data wins over the rows that the model remembers. A saved one remembers none."""
    return getattr(model, "original_data", None) if data is None else data


def rows_for(model: Model, data: Table | None) -> Table:
    if (rows := rows_if_any(model, data)) is None:
        raise InputError("The model does not remember its training rows. Connect Data.")
    return rows


def traits_of(model: Model | None) -> Traits:
    return Traits() if model is None else adapter_for(model).traits


def predict(model: Model, data: Table, of_class: str | None = None) -> Floats:
    """Predictions, or a class's probabilities."""
    adapter = adapter_for(model)
    return adapter.predict(data) if of_class is None else adapter.chances(data, [of_class])[:, 0]


def assess(model: Model, data: Table | None, of_class: str = "") -> Assessment:
    """A classifier is assessed for one class against the rest: this one, or its last.

    A model of ordered classes is assessed as a whole, unless a class is named.
    """
    adapter = adapter_for(model)
    target, traits, classes = adapter.target, adapter.traits, adapter.checked_classes
    rows = rows_for(model, data)
    if target.is_discrete and not classes:
        raise InputError(f"The model's target, '{target.name}', has no classes.")
    chosen = None
    if classes and (of_class in classes or not traits.has_ordered_classes):
        name = of_class if of_class in classes else classes[-1]
        chosen = classes.index(name), name
    checked = checked_rows(adapter, rows, chosen)
    return Assessment(
        model=model,
        name=model_name(model),
        data=rows,
        **checked._asdict(),
        on_training_rows=(seen := seen_rows(model, rows)) is not None and bool(seen.all()),
        assumes_normal=not (traits.has_distribution or classes),
        _response_names=frozenset(traits.response_columns or [target.name]),
        is_foreign=not traits.has_distribution,
        rho=traits.rho,
    )


def seen_rows(model: Model, rows: Table) -> Mask | None:
    """Which rows the model was fitted to, by their ids or their values. None if that is unknown."""
    if (training := rows_if_any(model)) is None:
        return None
    by_id = np.ones(len(rows), bool) if rows is training else np.isin(rows.ids, training.ids)
    shared = [v for v in training.domain.variables if v.name in rows.domain]
    if by_id.any() or not shared or len(shared) * max(len(rows), len(training)) > MAX_DENSE_CELLS:
        return by_id
    return copies_among(to_frame(rows, shared), to_frame(training, shared))


def column_names(inputs: Iterable[Table | Model | None]) -> set[str]:
    """Of these tables, and of those that these models were fitted to."""
    domains = [
        getattr(each, name, None) for each in inputs for name in ("domain", "original_domain")
    ]
    return {v.name for domain in domains if domain is not None for v in all_variables(domain)}

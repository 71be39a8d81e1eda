"""What the checks ask of any Orange model, ours or another's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Domain, Table
from Orange.data.util import get_unique_names, get_unique_names_duplicates

from ..compute.checks import class_reference, normal_reference
from ..compute.checks.patterns import MOST_VARIABLES
from ..compute.data.columns import numbers, usable_rows
from ..compute.distributions import Categorical, Distribution, Standard
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, quoted
from ..compute.runtime.progress import batches
from .domains import frame_of, recoded, require
from .estimators import LabModel
from .gam import GAMModel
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


def classes_of(model: Model) -> tuple[str, ...]:
    """Those that had training rows, as far as it tells. A regression model has none."""
    if classes := getattr(model, "unordered_classes", ()):
        return tuple(classes)
    targets = model.domain.class_vars
    if len(targets) != 1 or not targets[0].is_discrete:
        return ()
    if isinstance(model, GAMModel):
        return tuple(model.estimator.fit_.response.classes)
    seen = getattr(model, "used_vals", None)
    named = enumerate(targets[0].values)
    return tuple(name for code, name in named if seen is None or code in seen[0])


def has_ordered_classes(model: Model) -> bool:
    """Whether it has a distribution over three classes or more, which can be checked as a whole."""
    is_unordered = bool(getattr(model, "unordered_classes", ()))
    return isinstance(model, GAMModel) and not is_unordered and len(classes_of(model)) > 2


def assess(model: Model, data: Table | None, of_class: str = "") -> Assessment:
    """A classifier is assessed for one class against the rest: this one, or its last.

    A model of ordered classes is assessed as a whole, unless a class is named.
    """
    targets = model.domain.class_vars
    if len(targets) != 1:
        raise InputError("The model must predict exactly one target.")
    rows = rows_for(model, data)
    classes = classes_of(model)
    if targets[0].is_discrete and not classes:
        raise InputError(f"The model's target, '{targets[0].name}', has no classes.")
    chosen = of_class if of_class in classes else "".join(classes[-1:])
    is_foreign = not isinstance(model, GAMModel if classes else LabModel)
    if not is_foreign:
        is_whole = has_ordered_classes(model) and of_class not in classes
        response, y, distribution, event = _of_ours(model, rows, "" if is_whole else chosen)
    elif classes:
        response, y, distribution, event = _of_classifier(model, rows, chosen)
    else:
        response = frame_of(rows, targets).iloc[:, 0]
        y = _checkable(response, [], rows)
        distribution = normal_reference(predict(model, rows), y, row_weights(rows))
        event = ""
    training = getattr(model, "original_data", None)
    return Assessment(
        name=model_name(model),
        data=rows,
        response=response,
        y=y,
        distribution=distribution,
        on_training_rows=training is not None and _same_rows(rows, training),
        assumes_normal=is_foreign and not classes,
        _response_names=frozenset(each.name for each in getattr(model, "responses", targets)),
        event=event,
        is_foreign=is_foreign,
        rho=getattr(getattr(model, "estimator", None), "rho", 0.0),
    )


class _Outcome(NamedTuple):
    response: pd.Series
    y: Floats
    distribution: Distribution
    event: str


def _checkable(response: pd.Series, predictors: list[pd.Series], rows: Table) -> Floats:
    usable = usable_rows([response, *predictors], row_weights(rows))
    return np.where(usable, numbers(response), np.nan)


def _of_ours(model: LabModel, rows: Table, of_class: str) -> _Outcome:
    response = model.observed(rows)
    predictors = [] if model.takes_gaps else [each for _, each in model.predictors(rows).items()]
    y = _checkable(response, predictors, rows)
    distribution = model.distribution(rows)
    if not of_class:
        is_binary = _is_bernoulli(distribution) and np.isin(y[~np.isnan(y)], (0, 1)).all()
        return _Outcome(response, y, distribution, f"{response.name} = 1" if is_binary else "")
    event = f"{response.name} = {of_class}"
    code = classes_of(model).index(of_class)
    if not isinstance(distribution, Categorical):
        if code == 1:  # A binomial model is of its second class already.
            return _Outcome(response, y, distribution, event)
        chance = distribution.mean()
        distribution = Categorical(np.column_stack([1 - chance, chance]))
    is_own = (response == code).astype(float).where(response.notna()).rename(event)
    y = np.where(np.isnan(y), np.nan, y == code)
    return _Outcome(is_own, y, distribution.against_the_rest(code), event)


def _is_bernoulli(distribution: Distribution) -> bool:
    if not isinstance(distribution, Standard) or distribution.name != "binom":
        return False
    return not (distribution.shapes[0] > 1).any()


def _of_classifier(model: Model, rows: Table, of_class: str) -> _Outcome:
    target = model.domain.class_var
    found = frame_of(rows, [target]).iloc[:, 0]
    if found.notna().any() and not found.isin(target.values).any():
        raise InputError(
            f"'{target.name}' has none of the model's classes here: {quoted(target.values)}."
        )
    is_own = (found == of_class).astype(float).where(found.notna())
    y = _checkable(is_own, [], rows)
    distribution = class_reference(predict(model, _without_target(rows), of_class), y)
    event = f"{target.name} = {of_class}"
    return _Outcome(is_own.rename(event), y, distribution, event)


def _without_target(rows: Table) -> Table:
    """Such rows get all of a model's classes from Orange, whichever of them they had."""
    # Not a `transform` of the features, which would make sparse ones dense.
    bare = rows.transform(Domain([]))
    with bare.unlocked_reference():
        bare.domain = Domain(rows.domain.attributes, None, rows.domain.metas)
        bare.X = rows.X
        bare.metas = rows.metas
    return bare


def _same_rows(rows: Table, training: Table) -> bool:
    return rows is training or bool(np.isin(rows.ids, training.ids).all())

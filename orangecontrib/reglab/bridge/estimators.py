"""Our estimators as Orange's Learner and Model. Smoothers and GAMs build on these."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Domain, Table, Variable
from Orange.preprocess import Preprocess, PreprocessorList
from Orange.preprocess.transformation import Normalizer
from sklearn.base import clone

from ..compute.data.typical import typical_value, with_gaps_filled
from ..compute.distributions import Distribution
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError
from ..compute.runtime.storage import MODEL_FORMAT, check_format
from .domains import frame_of
from .tables import all_variables, row_weights, to_frame


class LabModel(Model):
    """A fitted estimator. Its domain holds just the variables that it uses.

    Called as an Orange model, it fills a missing predictor with the training median or
    most frequent level, since Test and Score needs a number for every row.
    """

    def __init__(self, estimator: Any, domain: Domain, training: pd.DataFrame) -> None:
        super().__init__(domain)
        self.estimator = estimator
        self.typical = {v.name: typical_value(training[v.name]) for v in domain.attributes}
        self.format = MODEL_FORMAT

    def predictors(self, data: Table) -> pd.DataFrame:
        """The columns that the estimator takes, with missing values left missing."""
        return frame_of(data, [self.domain[name] for name in self.typical])

    def observed(self, data: Table) -> pd.Series:
        return frame_of(data, self.domain.class_vars).iloc[:, 0]

    def distribution(self, data: Table) -> Distribution:
        """Each row's distribution under the model; unknown where a predictor is missing."""
        return self.estimator.distribution(self.predictors(data), row_weights(data))

    def refitted(self, data: Table) -> "LabModel":
        """The same kind of model, fitted to other rows."""
        columns = self.predictors(data), self.observed(data), row_weights(data)
        return self._with_estimator(clone(self.estimator).fit(*columns))

    def _with_estimator(self, estimator: Any) -> "LabModel":
        other = copy.copy(self)
        other.estimator = estimator
        return other

    def data_to_model_domain(self, data: Table, progress_callback: object = None) -> Table:
        # Orange's conversion would turn unseen levels and absent columns into missing values.
        return data

    def keep_order_of(self, original: Domain) -> None:
        """Put the variables in the data's order, so that an array of either means the same."""
        places = {variable.name: place for place, variable in enumerate(all_variables(original))}
        ordered = sorted(self.domain.attributes, key=lambda v: places.get(v.name, len(places)))
        self.domain: Domain = Domain(ordered, self.domain.class_vars)

    def get_backmappers(self, data: Table) -> tuple[Any, list[int]]:
        """Orange refuses data with another target, but a formula's response need not be that."""
        targets = data.domain.class_vars
        if targets != self.domain.class_vars and targets == self.original_domain.class_vars:
            return None, []
        return super().get_backmappers(data)

    def predict_storage(self, data: Table) -> Floats:
        return self.estimator.predict(self.completed(self.predictors(data)))

    def predict(self, X: Any) -> Floats:
        """Predict from an array with the columns of `domain`, or of `original_domain`."""
        for domain in (self.domain, self.original_domain):
            if X.shape[1] == len(domain.attributes):
                return self.predict_storage(Table.from_numpy(Domain(domain.attributes), X))
        raise InputError(
            f"The model takes {len(self.domain.attributes)} columns, not {X.shape[1]}."
        )

    @property
    def takes_gaps(self) -> bool:
        """Whether its estimator has its own way with missing predictors."""
        return bool(getattr(self.estimator, "fill_gaps", False))

    def completed(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame if self.takes_gaps else with_gaps_filled(frame, self.typical)

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state["format"])
        self.__dict__.update(state, format=MODEL_FORMAT)
        self.keep_order_of(self.original_domain)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.estimator!r})"


class LabLearner(Learner, ABC):
    """Fits a clone of `estimator`, an unfitted scikit-learn estimator."""

    supports_weights = True

    def __init__(self, estimator: Any, preprocessors: Iterable[Preprocess] | None = None) -> None:
        super().__init__(preprocessors)
        self.estimator = estimator

    @abstractmethod
    def fit_storage(self, data: Table) -> LabModel: ...

    def __call__(
        self, data: Table, progress_callback: Callable[..., None] | None = None
    ) -> LabModel:
        if len(data) == 0:
            raise InputError("The data has no rows.")
        # Orange casts the targets to integers, missing ones too.
        with np.errstate(invalid="ignore"):
            model = super().__call__(data, progress_callback)
        model.keep_order_of(data.domain)
        return model

    def preprocess(
        self, data: Table, progress_callback: Callable[..., None] | None = None
    ) -> Table:
        """Apply the preprocessors, except for their rescaling of columns.

        Rescaling changes none of our fits, and would take the axes out of the data's units.
        """
        processed = super().preprocess(data, progress_callback)
        if not any(_is_rescaled(each, data.domain) for each in processed.domain.attributes):
            return processed
        for step in _steps(self.active_preprocessors):
            data = _without_rescaling(data, step(data))
        return data


def training_frame(data: Table, names: Sequence[str]) -> pd.DataFrame:
    """Those of the named columns that the data has, in any role."""
    wanted = set(names)
    return to_frame(data, [v for v in all_variables(data.domain) if v.name in wanted])


def _steps(preprocessors: Iterable[Preprocess]) -> Iterator[Preprocess]:
    for each in preprocessors:
        yield from _steps(each.preprocessors) if isinstance(each, PreprocessorList) else [each]


def _is_rescaled(variable: Variable, original: Domain) -> bool:
    """Whether it is one of the original numbers in other units, whatever else was done to it."""
    while variable.is_continuous and variable not in original:
        if isinstance(variable.compute_value, Normalizer):
            return True
        if (variable := getattr(variable.compute_value, "variable", None)) is None:
            return False
    return False


def _without_rescaling(before: Table, after: Table) -> Table:
    """What one preprocessor made of a table, with the columns that it rescaled as they were."""

    def unscaled(variable: Variable) -> Variable:
        is_new = variable not in before.domain
        if is_new and isinstance(variable.compute_value, Normalizer):
            return variable.compute_value.variable
        return variable

    domain = after.domain
    attributes = list(map(unscaled, domain.attributes))
    if attributes == list(domain.attributes):
        return after
    kept = before[np.isin(before.ids, after.ids)] if len(after) < len(before) else before
    return kept.transform(Domain(attributes, domain.class_vars, domain.metas))

"""Our estimators as Orange's Learner and Model. Smoothers and GAMs build on these."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Domain, Table, Variable
from Orange.preprocess import Preprocess, PreprocessorList
from Orange.preprocess.transformation import Normalizer
from sklearn.base import clone

from ..compute.data.columns import is_known
from ..compute.data.roles import ColumnRoles
from ..compute.data.typical import typical_value, with_gaps_filled
from ..compute.distributions import Distribution
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, counted, notify, quoted
from ..compute.runtime.storage import MODEL_FORMAT, check_format
from ..compute.runtime.summaries import HasSummary
from .domains import frame_of, recoded, require, target_of
from .roles import marked_event, weights_in, with_event_aside, with_roles
from .tables import all_variables, row_weights, to_frame

if TYPE_CHECKING:
    from ..compute.models import Adapter


# While a model is called, its rows stay as they are. Converting them to its domain would turn
# unseen levels and absent columns into missing values.
_is_predicting = ContextVar("is_predicting", default=False)


class LabModel(HasSummary, Model):
    """A fitted estimator. Its domain holds just the variables that it uses.

    Where a predictor is missing, the training median or commonest level stands in for it.
    """

    _roles: tuple[Any, ...] = ()  # as literals, for when the model is saved

    def __init__(
        self, estimator: Any, domain: Domain, training: pd.DataFrame, weights: Floats | None = None
    ) -> None:
        super().__init__(domain)
        self.estimator = estimator
        self.typical = {v.name: typical_value(training[v.name], weights) for v in domain.attributes}
        self.responses = list(domain.class_vars)  # the columns that its response is made from
        self.format = MODEL_FORMAT

    @property
    def adapter(self) -> Adapter:
        """The adapter of its estimator, whose rows are DataFrames."""
        from ..compute.models import adapter_of

        return self._named(adapter_of(self.estimator))

    @property
    def roles(self) -> ColumnRoles:
        """Those that its training columns had."""
        return ColumnRoles(*self._roles)

    @roles.setter
    def roles(self, roles: ColumnRoles) -> None:
        self._roles = tuple(roles)

    def weights_of(self, data: Table) -> Floats:
        return weights_in(data, self.roles)

    def predictors(self, data: Table) -> pd.DataFrame:
        """The columns that the estimator takes, with missing values left missing."""
        return frame_of(data, [self.domain[name] for name in self.typical])

    def completed(self, data: Table) -> pd.DataFrame:
        """The same with their gaps filled, unless the estimator has its own way with those."""
        frame = self.predictors(data)
        gaps = {name: ~is_known(column) for name, column in frame.items()}
        names = [name for name, own in gaps.items() if own.any()]
        if not names or self.adapter.traits.takes_gaps:
            return frame
        rows = counted(int(np.any(list(gaps.values()), axis=0).sum()), "row")
        notify(f"To predict {rows}, a typical value stands in for a missing {quoted(names)}.")
        return with_gaps_filled(frame, self.typical)

    def observed(self, data: Table) -> pd.Series:
        """What its distribution is of."""
        return self.adapter.modelled(frame_of(data, self.responses))

    def distribution(self, data: Table) -> Distribution:
        """Each row's distribution under the model; unknown where a predictor is missing."""
        return self.adapter.distribution(self.predictors(data), self.weights_of(data))

    def refitted(self, data: Table) -> LabModel:
        """The same kind of model, fitted to other rows."""
        return self.with_same_terms(data)

    def with_same_terms(self, data: Table) -> LabModel:
        """The same, without repeating any search that chose its terms."""
        rows = self.predictors(data).join(frame_of(data, self.responses))
        return self._with_estimator(self.adapter.refitted(rows, self.weights_of(data)))

    def _with_estimator(self, estimator: Any) -> LabModel:
        other = copy.copy(self)
        other.estimator = estimator
        return other

    def _named(self, adapter: Adapter) -> Adapter:
        """An estimator that is given just the values of its target does not know its name."""
        if not adapter.traits.response_columns:
            adapter.traits = replace(adapter.traits, response=self.domain.class_var.name)
        return adapter

    def __call__(self, data: Any, ret: int = Model.Value) -> Any:
        token = _is_predicting.set(True)
        try:
            return super().__call__(data, ret)
        finally:
            _is_predicting.reset(token)

    def data_to_model_domain(self, data: Table, progress_callback: object = None) -> Table:
        if _is_predicting.get():
            return data
        require(data, self.domain.attributes)
        return recoded(data, self.domain)

    def predict_proba(self, data: Any) -> Floats:
        """A column for each class, as other add-ons ask of a classifier."""
        return self(data, Model.Probs)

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
        adapter, target = self.adapter, self.domain.class_var
        predicted, classes = adapter.predict(self.completed(data)), adapter.traits.classes
        if not classes:
            return predicted
        if not target.is_discrete:  # Its classes are numbers, such as grades.
            return predicted @ np.array(classes, dtype=float)
        chances = np.zeros((len(data), len(target.values)))
        chances[:, [target.values.index(name) for name in classes]] = predicted
        return chances

    def predict(self, X: Any) -> Floats:
        """Predict from an array with the columns of `domain`, or of `original_domain`."""
        for domain in (self.domain, self.original_domain):
            if X.shape[1] == len(domain.attributes):
                return self.predict_storage(Table.from_numpy(Domain(domain.attributes), X))
        raise InputError(
            f"The model takes {len(self.domain.attributes)} columns, not {X.shape[1]}."
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state["format"])
        self.__dict__.update(state, format=MODEL_FORMAT)
        self.__dict__.setdefault("responses", list(self.domain.class_vars))
        self.keep_order_of(self.original_domain)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.estimator!r})"


class LabLearner(Learner):
    """Any estimator in scikit-learn's style as an Orange learner.

    Parameters
    ----------
    estimator : estimator
        A clone of it is fitted to a DataFrame of the features, the target and the weights.
    preprocessors : iterable of Preprocess, optional
        They are applied first, except for their rescaling of columns.

    Attributes
    ----------
    roles : ColumnRoles
        Set it to name the columns of weights, exposure, groups, time and event. The model
        keeps them.
    """

    supports_weights = True
    takes_exposure = takes_event = False
    roles = ColumnRoles()

    def __init__(self, estimator: Any, preprocessors: Iterable[Preprocess] | None = None) -> None:
        super().__init__(preprocessors)
        self.estimator = estimator

    def fit_storage(self, data: Table) -> LabModel:
        domain = Domain(data.domain.attributes, data.domain.class_var)
        frame, weights = to_frame(data, domain.variables), row_weights(data)
        fitted = clone(self.estimator).fit(frame.iloc[:, :-1], frame.iloc[:, -1], weights)
        return LabModel(fitted, domain, frame, weights)

    def __call__(
        self, data: Table, progress_callback: Callable[..., None] | None = None
    ) -> LabModel:
        if len(data) == 0:
            raise InputError("The data has no rows.")
        if (event := marked_event(data.domain)) and event != self.roles.event:
            learner = copy.copy(self)
            learner.roles = self.roles._replace(event=event)
            return learner(data, progress_callback)
        if len(data.domain.class_vars) > 1 and not event:
            target_of(data.domain)  # It refuses in plain words, as Orange would not.
        # Orange casts the targets to integers, missing ones too.
        with np.errstate(invalid="ignore"):
            model = super().__call__(self._with_roles(data), progress_callback)
        model.original_data, model.original_domain = data, data.domain
        model.roles = self.roles.filled_from(model.roles)
        model.keep_order_of(data.domain)
        return model

    def training_rows(self, data: Table) -> Table:
        """The rows as `fit_storage` gets them."""
        return self.preprocess(self._with_roles(data))

    def _with_roles(self, data: Table) -> Table:
        if self.roles.exposure and not self.takes_exposure:
            raise InputError("Only a GAM takes an exposure.")
        if self.roles.event and not self.takes_event:
            raise InputError("Only the GAM widget takes a time with its event.")
        return with_roles(with_event_aside(data), self.roles)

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
    return Table.from_table(Domain(attributes, domain.class_vars, domain.metas), kept)

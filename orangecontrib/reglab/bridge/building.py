"""Learners for a model that was built step by step."""

from collections.abc import Callable, Sequence

import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Domain, Table, Variable

from ..compute.data.columns import misread_numbers, missing_column
from ..compute.gam import GAM
from ..compute.mars import MARS
from ..compute.models.adapter import Adapter
from ..compute.models.estimators import TreedAdapter
from ..compute.partition import Step, TreedLinear, TreedLogistic
from ..compute.partition.steps import features_of, gam_formula, pairs_of
from ..compute.runtime.messages import InputError
from .domains import target_of
from .estimators import LabLearner, LabModel
from .gam import GAMLearner
from .mars import MARSLearner
from .tables import row_weights, to_frame


class TreedModel(LabModel):
    """A fitted treed linear model or, of two classes, a logistic one."""

    @property
    def adapter(self) -> Adapter:
        target = self.domain.class_var
        return self._named(
            TreedAdapter(self.estimator, target.values if target.is_discrete else ())
        )

    def refitted(self, data: Table) -> LabModel:
        return TreedLearner(self.estimator.steps)(data)


class TreedLearner(LabLearner):
    def __init__(self, steps: Sequence[Step] = ()) -> None:
        super().__init__(TreedLinear(tuple(steps)))

    def fit_storage(self, data: Table) -> TreedModel:
        domain = _reduced(data.domain, features_of(self.estimator.steps))
        frame = to_frame(data, domain.variables)
        y = _as_response(frame.iloc[:, -1], domain.class_var)
        kind = TreedLogistic if domain.class_var.is_discrete else TreedLinear
        fitted = kind(self.estimator.steps).fit(frame.iloc[:, :-1], y, row_weights(data))
        return TreedModel(fitted, domain, frame, row_weights(data))


class OnFeatures(Learner):
    """Another learner, which is given only these features."""

    def __init__(self, learner: Learner, features: Sequence[str]) -> None:
        super().__init__()
        self.learner = learner
        self.features = tuple(features)

    def __call__(self, data: Table, progress_callback: Callable[..., None] | None = None) -> Model:
        domain = _reduced(data.domain, self.features)
        if reason := self.learner.incompatibility_reason(domain):
            raise InputError(f"The Learner cannot predict '{domain.class_var.name}'. {reason}")
        model = self.learner(Table.from_table(domain, data))
        model.name = self.name
        model.original_data = data
        return model


def learner_for(steps: Sequence[Step], engine: str | Learner, domain: Domain) -> Learner:
    """The `engine` is "treed", "gam", "mars" or a learner. With no steps, it is the mean."""
    if engine == "treed" or not steps:
        return TreedLearner(steps)
    if engine == "gam":
        factors = {variable.name for variable in domain.attributes if variable.is_discrete}
        family = "binomial" if target_of(domain).is_discrete else "gaussian"
        return GAMLearner(GAM(gam_formula(steps, factors), family, search="thorough"))
    if engine == "mars":
        pairs = pairs_of(steps)
        # Each step brings room for its own terms, so that it crowds out no earlier one.
        most = min(21 + 10 * len(steps), 201)
        engine = MARSLearner(MARS(2 if pairs else 1, most, pairs=pairs))
    return OnFeatures(engine, features_of(steps))


def _as_response(column: pd.Series, target: Variable) -> pd.Series:
    """The second of two classes counts as 1."""
    if not target.is_discrete:
        return column
    if len(target.values) != 2:
        cause = misread_numbers(target.name, target.values[:1000])
        raise InputError(cause or f"'{target.name}' must be a number, or have two classes.")
    return (column == target.values[1]).astype(float).where(column.notna())


def _reduced(domain: Domain, names: Sequence[str]) -> Domain:
    for name in names:
        if name not in domain:
            raise InputError(missing_column(name, (each.name for each in domain.attributes)))
        if domain[name] in domain.class_vars:
            raise InputError(f"A step adds '{name}', which is now the target.")
    return Domain([domain[name] for name in names], target_of(domain))

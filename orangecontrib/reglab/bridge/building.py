"""Learners for a model that was built step by step."""

from collections.abc import Callable, Sequence

from Orange.base import Learner, Model
from Orange.data import Domain, Table

from ..compute.columns import missing_column
from ..compute.gam import GAM
from ..compute.messages import InputError
from ..compute.partition import Step, TreedLinear
from ..compute.partition.steps import features_of, gam_formula
from .domains import target_of
from .estimators import LabLearner, LabModel
from .gam import GAMLearner
from .tables import row_weights, to_frame


class TreedModel(LabModel):
    """A fitted treed linear model."""


class TreedLearner(LabLearner):
    def __init__(self, steps: Sequence[Step] = ()) -> None:
        super().__init__(TreedLinear(tuple(steps)))

    def fit_storage(self, data: Table) -> TreedModel:
        domain = _reduced(data.domain, features_of(self.estimator.steps))
        frame = to_frame(data, domain.variables)
        fitted = TreedLinear(self.estimator.steps).fit(
            frame.iloc[:, :-1], frame.iloc[:, -1], row_weights(data)
        )
        return TreedModel(fitted, domain, frame)


class OnFeatures(Learner):
    """Another learner, which is given only these features."""

    def __init__(self, learner: Learner, features: Sequence[str]) -> None:
        super().__init__()
        self.learner = learner
        self.features = tuple(features)

    def __call__(self, data: Table, progress_callback: Callable[..., None] | None = None) -> Model:
        model = self.learner(data.transform(_reduced(data.domain, self.features)))
        model.name = self.name
        model.original_data = data
        return model


def learner_for(steps: Sequence[Step], engine: str | Learner, domain: Domain) -> Learner:
    """The `engine` is "treed", "gam" or a learner. With no steps, the model is the mean."""
    if engine == "treed" or not steps:
        return TreedLearner(steps)
    if engine == "gam":
        factors = {variable.name for variable in domain.attributes if variable.is_discrete}
        return GAMLearner(GAM(gam_formula(steps, factors)))
    return OnFeatures(engine, features_of(steps))


def _reduced(domain: Domain, names: Sequence[str]) -> Domain:
    for name in names:
        if name not in domain:
            raise InputError(missing_column(name, (each.name for each in domain.attributes)))
    return Domain([domain[name] for name in names], target_of(domain))

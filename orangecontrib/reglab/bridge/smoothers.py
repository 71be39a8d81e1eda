"""The signal types of the smoother widgets."""

from collections.abc import Iterable, Sequence

from Orange.data import Domain, Table
from Orange.preprocess import Preprocess
from sklearn.base import clone

from ..compute.columns import missing_column
from ..compute.messages import InputError
from ..compute.smoothing import Smoother
from .domains import no_numeric_features, target_of
from .estimators import LabLearner, LabModel
from .tables import all_variables, row_weights, to_frame


class SmootherModel(LabModel):
    """A fitted smoother."""


class SmootherLearner(LabLearner):
    """Smooths the target along the named `predictors`, or else the first numeric feature."""

    def __init__(
        self,
        estimator: Smoother,
        predictors: Sequence[str] = (),
        preprocessors: Iterable[Preprocess] | None = None,
    ) -> None:
        super().__init__(estimator, preprocessors)
        self.predictors = tuple(predictors)

    def fit_storage(self, data: Table) -> SmootherModel:
        domain = self.used_domain(data)
        frame = to_frame(data, domain.variables)
        estimator = clone(self.estimator).fit(
            frame.iloc[:, :-1], frame.iloc[:, -1], row_weights(data)
        )
        return SmootherModel(estimator, domain, frame)

    def used_domain(self, data: Table) -> Domain:
        """The predictors and the target, found in preprocessed data."""
        domain, target = data.domain, target_of(data.domain)
        names = self.predictors or [v.name for v in domain.attributes if v.is_continuous][:1]
        if not names:
            raise no_numeric_features(data)
        for name in names:
            if name not in domain:
                raise InputError(missing_column(name, (v.name for v in all_variables(domain))))
            if name == target.name or domain[name].is_string:
                raise InputError(f"'{name}' cannot be a predictor: it is text, or the target.")
        return Domain([domain[name] for name in names], target)

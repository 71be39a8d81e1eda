"""The signal types of the smoother widgets.

The canvas imports them at start, so the smoothers are imported only where they are used.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from Orange.data import Domain, Table, Variable
from Orange.preprocess import Preprocess
from sklearn.base import clone

from ..compute.data.columns import misread_numbers, missing_column
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, counted
from .domains import no_numeric_features, target_of
from .estimators import LabLearner, LabModel
from .tables import all_variables, known_rows, row_weights, to_frame

if TYPE_CHECKING:
    from ..compute.models import Adapter
    from ..compute.smoothing import Grouped, Smoother


class SmootherModel(LabModel):
    """A fitted smoother. Of a target with two classes, it gives their chances."""

    @property
    def adapter(self) -> Adapter:
        from ..compute.models.estimators import ChanceSmootherAdapter

        if classes := two_classes(self.domain.class_var):
            return ChanceSmootherAdapter(self.estimator, classes)
        return super().adapter


def two_classes(target: Variable) -> tuple[str, ...]:
    """Nothing for a numeric target."""
    if target.is_discrete and len(target.values) != 2:
        raise InputError(
            misread_numbers(target.name, list(target.values))
            or (
                f"'{target.name}' has {counted(len(target.values), 'level')}, and a smoother "
                "needs a number or two classes. A GAM takes any number of classes."
            )
        )
    return tuple(target.values) if target.is_discrete else ()


class SmootherLearner(LabLearner):
    """A smoother as an Orange learner. Called with a Table, it gives a `SmootherModel`.

    Parameters
    ----------
    estimator : Smoother
        What to fit.
    predictors : sequence of str, optional
        What to smooth the target along. The default is the first number that has values.
    preprocessors : iterable of Preprocess, optional
        They are applied first, except for their rescaling of columns.
    group : str, optional
        A factor, for a curve at each of its levels.
    """

    def __init__(
        self,
        estimator: Smoother,
        predictors: Sequence[str] = (),
        preprocessors: Iterable[Preprocess] | None = None,
        group: str = "",
    ) -> None:
        super().__init__(estimator, preprocessors)
        self.predictors = tuple(predictors)
        self.group = group

    def unfitted(self) -> Smoother | Grouped:
        from ..compute.smoothing import Grouped

        return Grouped(clone(self.estimator), self.group) if self.group else clone(self.estimator)

    def fit_storage(self, data: Table) -> SmootherModel:
        x, y, weights = self.columns(data)
        return SmootherModel(self.unfitted().fit(x, y, weights), self.used_domain(data), x, weights)

    def columns(self, data: Table) -> tuple[pd.DataFrame, pd.Series, Floats]:
        """What the estimator is fitted to, from preprocessed data."""
        frame = to_frame(data, self.used_domain(data).variables)
        y = frame.iloc[:, -1]
        if two_classes(target := data.domain.class_var):
            y = pd.Series(data.get_column(target), frame.index, float, y.name)
        return frame.iloc[:, :-1], y, row_weights(data)

    def used_domain(self, data: Table) -> Domain:
        """The predictors and the target, found in preprocessed data."""
        domain = data.domain
        target = target_of(data.domain)
        numbers = [v for v in domain.attributes if v.is_continuous]
        filled = next((v for v in numbers if known_rows(data, v).any()), None)
        usual = numbers[:1] if filled is None else [filled]
        names = self.predictors or [v.name for v in usual]
        if not names:
            raise no_numeric_features(data)
        names = [*names, self.group] if self.group else names
        for name in names:
            if name not in domain:
                raise InputError(missing_column(name, (v.name for v in all_variables(domain))))
            if name == target.name or domain[name].is_string:
                raise InputError(f"'{name}' cannot be a predictor: it is text, or the target.")
        return Domain([domain[name] for name in names], target)

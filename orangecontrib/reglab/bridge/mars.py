"""The signal types of the MARS widget.

The canvas imports them at start, so the engine is imported only where it is used.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd
from Orange.data import Domain, Table
from Orange.preprocess import Preprocess

from ..compute.runtime.arrays import Floats
from .domains import frame_of, target_of
from .estimators import LabLearner, LabModel
from .tables import row_weights, to_frame

if TYPE_CHECKING:
    from ..compute.mars import MARS


class MARSModel(LabModel):
    """A fitted `MARS` or `MARSClassifier`. `domain` is that of its training data."""

    def __init__(self, estimator: Any, domain: Domain, training: pd.DataFrame) -> None:
        used = [domain[name] for name in estimator.predictors_]
        super().__init__(estimator, Domain(used, domain.class_var), training)
        self.candidates = domain.attributes

    def refitted(self, data: Table) -> MARSModel:
        """From all the features again, since these rows would have led to other terms."""
        target = self.domain.class_var
        frame = frame_of(data, [*self.candidates, target])
        domain = Domain(self.candidates, target)
        other = _fitted(self.estimator.get_params(), domain, frame, self.weights_of(data))
        other.name, other.original_domain = self.name, self.original_domain
        other.roles = self.roles
        return other


class MARSLearner(LabLearner):
    """MARS as an Orange learner, of numbers or of classes. It gives a `MARSModel`.

    Parameters
    ----------
    estimator : MARS, optional
        Its parameters are those of the fit, whatever the target is.
    preprocessors : iterable of Preprocess, optional
        They are applied first, except for their rescaling of columns.
    """

    def __init__(
        self, estimator: MARS | None = None, preprocessors: Iterable[Preprocess] | None = None
    ) -> None:
        from ..compute.mars import MARS

        super().__init__(MARS() if estimator is None else estimator, preprocessors)
        self.name = "MARS"

    def fit_storage(self, data: Table) -> MARSModel:
        from ..compute.mars.estimators import check_size

        target = target_of(data.domain)
        check_size(len(data), len(data.domain.attributes))
        frame = to_frame(data, [*data.domain.attributes, target])
        return _fitted(self.estimator.get_params(), data.domain, frame, row_weights(data))


def _fitted(
    parameters: dict[str, Any], domain: Domain, frame: pd.DataFrame, weights: Floats
) -> MARSModel:
    """The frame's last column is the target."""
    from ..compute.mars import MARS, MARSClassifier

    kind = MARSClassifier if domain.class_var.is_discrete else MARS
    estimator = kind(**parameters).fit(frame.iloc[:, :-1], frame.iloc[:, -1], weights)
    return MARSModel(estimator, domain, frame)

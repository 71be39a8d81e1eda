"""Averaging any model's predictions over rows in which some features are changed."""

from collections.abc import Mapping, Sequence

import numpy as np

from .dependence import Averages
from .predictor import Background, Subject
from ..runtime.arrays import Floats, Mask
from ..runtime.progress import step_of
from ..distributions.delta_method import Averaged
from ..gam.inference.estimands import Estimand

# New values by the feature's place, for m settings. Those of shape (m,) go in every row; those of
# shape (rows, m) are each row's own.
Change = Mapping[int, Floats]


def n_settings(change: Change) -> int:
    return max((values.shape[-1] for values in change.values()), default=1)


def changed_rows(x: Floats, change: Change) -> Floats:
    """Each row in each setting, with the settings running fastest."""
    rows = np.repeat(x[:, None], n_settings(change), axis=1)
    for feature, values in change.items():
        rows[:, :, feature] = values
    return rows.reshape(-1, x.shape[1])


class Averager:
    """It knows only how to call the model, so its averages have no intervals."""

    has_intervals = False

    def __init__(self, subject: Subject, estimand: Estimand) -> None:
        self.subject = subject
        self.estimand = estimand

    @property
    def used(self) -> Mask:
        """Which features the model sees."""
        return self.subject.predictor.used

    def can_predict(self, x: Floats) -> Mask:
        return np.ones(len(x), dtype=bool)

    def levels_seen(self, feature: int) -> Sequence[str] | None:
        """Those of a factor's levels that the model was trained on, if it tells."""
        return None

    def range_seen(self, feature: int) -> tuple[float, float] | None:
        """The range of a number that the model was trained on, if it tells."""
        return None

    def at(self, x: Floats) -> Floats:
        """Each row's prediction."""
        return self.subject.predictor.at(x)

    def averages(self, rows: Background, changes: Sequence[Change]) -> list[Averaged]:
        """For each change, the weighted mean of the predictions in each of its settings."""
        found = []
        for place, change in enumerate(changes):
            with step_of(place, len(changes)):
                found.append(Averaged(self._average(rows, change)))
        return found

    def _average(self, rows: Background, change: Change) -> Floats:
        if not change or any(values.ndim == 2 for values in change.values()):
            return rows.weights @ self.at(changed_rows(rows.x, change)).reshape(len(rows.x), -1)
        points = changed_rows(rows.x[:1], change)
        # Counting at the leaves serves all features at once, which is too much for one.
        dependence = Averages(self.subject.predictor, rows, points, method="predict")
        return dependence.of_features(tuple(change))

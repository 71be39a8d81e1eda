"""The one computation of effects: a weighted average over rows, with some features set."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..data.rows import Background
from ..distributions import Distribution
from ..distributions.delta_method import Averaged
from ..distributions.estimand import Estimand
from ..runtime.arrays import Floats, Mask
from ..runtime.progress import step_of
from .attribution import Attribution, SampledAttribution
from .dependence import Averages
from .predictor import Predictor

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
    has_surfaces = False  # which make a curve slow to average over many rows
    groups: frozenset[int] = frozenset()  # the features that have random effects
    whose = ""  # the groups that its averages hold for, such as "for a new site"

    def __init__(self, predictor: Predictor, estimand: Estimand) -> None:
        self.predictor = predictor
        self.estimand = estimand

    @property
    def with_effects(self) -> list[int]:
        """The features whose effects are shown, unless the user names others."""
        return np.flatnonzero(self.predictor.used).tolist()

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
        return self.predictor.at(x)

    def averages(self, rows: Background, changes: Sequence[Change]) -> list[Averaged]:
        """For each change, the weighted sum of the predictions in each of its settings."""
        found = []
        for place, change in enumerate(changes):
            with step_of(place, len(changes)):
                found.append(Averaged(self._average(rows, change)))
        return found

    def attribution(self, rows: Background, n_permutations: int, random_state: int) -> Attribution:
        """What shares out a row's prediction among the features, against these rows."""
        return SampledAttribution(self.predictor, rows, n_permutations, random_state)

    def distribution_at(self, row: Floats) -> Callable[[int], Distribution] | None:
        """A function that gives a new row's distribution so many times, if the model has one."""
        return None

    def _average(self, rows: Background, change: Change) -> Floats:
        if not change or any(values.ndim == 2 for values in change.values()):
            return rows.weights @ self.at(changed_rows(rows.x, change)).reshape(len(rows.x), -1)
        points = changed_rows(rows.x[:1], change)
        # Counting at the leaves serves all features at once, which is too much for one.
        dependence = Averages(self.predictor, rows, points, method="predict")
        return dependence.of_features(tuple(change))

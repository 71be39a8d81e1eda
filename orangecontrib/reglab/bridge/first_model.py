"""What a new GAM widget starts from: a family that suits the target, and its strongest features."""

import numpy as np
from Orange.data import Table, Variable

from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import notify
from .strength import strongest_first

_MOST_FEATURES = 100
_FEWEST_FEATURES = 20
_ROWS_FOR_A_FEATURE = 5
# Of the target. Counts from zero have a little, and prices a lot.
_SOME_SKEW, _MUCH_SKEW = 0.3, 1.0
_MANY_ZEROS = 0.1


def family_for(values: Floats) -> str:
    """The Gaussian, unless the values are plainly counts or amounts."""
    y = values[np.isfinite(values)]
    if len(np.unique(y)) < 3:
        return "binomial" if set(y) == {0, 1} else "gaussian"
    if y.min() < 0:
        return "gaussian"
    # The highest hundredth is capped, so that one wild value decides nothing.
    capped = np.minimum(y, np.quantile(y, 0.99, method="lower"))
    varied = capped if capped.max() > capped.min() else y
    skew = np.mean(((varied - varied.mean()) / varied.std()) ** 3)
    if not (y % 1).any() and y.min() <= 1 and np.median(y) < 1000:
        return "negative_binomial" if skew > _SOME_SKEW else "gaussian"
    if skew <= _MUCH_SKEW:
        return "gaussian"
    if y.min() > 0:
        return "gamma"
    return "tweedie" if np.mean(y == 0) > _MANY_ZEROS else "gaussian"


def strongest_features(data: Table) -> list[Variable]:
    """All of them, unless there are too many for a model. They keep the table's order."""
    features = data.domain.attributes
    most = int(np.clip(len(data) // _ROWS_FOR_A_FEATURE, _FEWEST_FEATURES, _MOST_FEATURES))
    if len(features) <= most:
        return list(features)
    notify(
        f"The automatic formula takes the {most} of {len(features):,} features that go most with "
        "the target, so its p-values are too small. Auto GAM searches among them all."
    )
    strongest = set(strongest_first(data, coarse_last=False)[:most])
    return [each for each in features if each in strongest]

"""What a check needs of any model: the response, and its distribution under the model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import as_response, numbers, usable_rows
from ..distributions import Categorical, Distribution, Standard
from ..distributions.survival import SeenCensored
from ..models import Adapter
from ..runtime.arrays import Floats
from .reference import class_reference, normal_reference


class CheckedRows(NamedTuple):
    """`y` is NaN for the rows that cannot be checked."""

    response: pd.Series
    y: Floats
    distribution: Distribution
    event: str = ""  # Where `y` says whether a row is in one class: such as "survived = yes".


def checked_rows(
    adapter: Adapter,
    rows: Any,
    of_class: tuple[int, str] | None = None,
    observed: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> CheckedRows:
    """With the place and the name of a class, they are of that class against the rest."""
    weights = adapter.weights(rows, sample_weight)
    if observed is None:
        response = adapter.modelled(rows)
    else:
        response = adapter.coded(as_response(observed, len(rows)))
    y = np.where(usable_rows([response, *adapter.needed(rows)], weights), numbers(response), np.nan)
    has_own = adapter.traits.has_distribution
    if of_class is None and not has_own:
        return CheckedRows(response, y, normal_reference(adapter.predict(rows), y, weights))
    if of_class is None:
        distribution = adapter.distribution(rows, weights)
        if adapter.traits.is_censored:
            distribution = SeenCensored(distribution, adapter.censored(rows))
        is_binary = _is_bernoulli(distribution) and np.isin(y[~np.isnan(y)], (0, 1)).all()
        return CheckedRows(response, y, distribution, f"{response.name} = 1" if is_binary else "")

    code, name = of_class
    event = f"{response.name} = {name}"
    is_own = (response == code).astype(float).where(response.notna()).rename(event)
    y = np.where(np.isnan(y), np.nan, y == code)
    if not has_own:
        return CheckedRows(is_own, y, class_reference(adapter.predict(rows)[:, code], y), event)
    distribution = adapter.distribution(rows, weights)
    if not isinstance(distribution, Categorical):
        if code == 1:  # A binomial model is of its second class already.
            return CheckedRows(response, y, distribution, event)
        chance = distribution.mean()
        distribution = Categorical(np.column_stack([1 - chance, chance]))
    return CheckedRows(is_own, y, distribution.against_the_rest(code), event)


def _is_bernoulli(distribution: Distribution) -> bool:
    if not isinstance(distribution, Standard) or distribution.name != "binom":
        return False
    return not (distribution.shapes[0] > 1).any()

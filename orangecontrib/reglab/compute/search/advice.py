"""Whether another family would fit a GAM's response much better."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn.base import clone

from ..gam import GAM
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, collect_notices
from ..runtime.progress import step_of
from .families import GAUSSIAN, other_families, title_of
from .sample_fit import FamilyAndLink

_MUCH = 10.0  # of AIC
_MANY_ZEROS = 0.1
_KINDS = {
    "poisson": "These are counts",
    "negative_binomial": "These are counts",
    "zero_inflated_negative_binomial": "These are counts with extra zeros",
    "gamma": "These are amounts above zero",
    "beta": "These are shares",
    "student_t": "There are outliers",
}


class FamilyAdvice(NamedTuple):
    sentence: str
    family: str


def family_advice(gam: GAM, y: Floats, refit: Callable[[GAM], GAM]) -> FamilyAdvice | None:
    """`y` is the response in the rows that were used, and `refit` fits another GAM to those."""
    response = gam.fit_.response
    is_plain = len(response.parts) == 1 and not response.is_transformed and not response.classes
    has_one_mean = len(gam.formulas_) == 1 and gam.engine_ == "reml" and not gam.rho
    is_plain &= response.surv is None
    if not (is_plain and has_one_mean and np.isfinite(gam.aic_)) or gam.family_ == "binomial":
        return None
    # A chance of a value and a density at it cannot be compared, so these two need no AIC.
    if np.isin(y, (0, 1)).all():
        return FamilyAdvice(
            "The response is 0 or 1: that calls for the binomial family.", "binomial"
        )
    others = [each for each in (GAUSSIAN, *other_families(y)) if each.link is None]
    has_many_zeros = np.mean(y == 0) > _MANY_ZEROS
    if FamilyAndLink("tweedie") in others:
        if has_many_zeros and gam.family_ != "tweedie":
            sentence = "These are amounts with many exact zeros: that calls for the Tweedie family."
            return FamilyAdvice(sentence, "tweedie")
        return None
    if has_many_zeros and FamilyAndLink("poisson") in others:
        others.append(FamilyAndLink("zero_inflated_negative_binomial"))
    name, aic = _lowest_aic(gam, [each.name for each in others], refit)
    if gam.aic_ - aic < _MUCH:
        return None
    finding = f"the {title_of(name)} family lowers AIC by {gam.aic_ - aic:,.0f}."
    sentence = f"{_KINDS[name]}: {finding}" if name in _KINDS else finding[0].upper() + finding[1:]
    return FamilyAdvice(sentence, name)


def _lowest_aic(gam: GAM, names: list[str], refit: Callable[[GAM], GAM]) -> tuple[str, float]:
    """A later family is less plain, so it must beat an earlier one by much."""
    best = gam.family_, float(gam.aic_)
    others = [name for name in names if name != gam.family_]
    for index, name in enumerate(others):
        try:
            with collect_notices(), step_of(index, len(others)):
                other = refit(clone(gam).set_params(family=name, link=None))
        except InputError:
            continue
        if other.converged_ and other.aic_ < best[1] - _MUCH:
            best = name, float(other.aic_)
    return best

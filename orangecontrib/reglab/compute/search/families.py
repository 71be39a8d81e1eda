"""Which distribution, and which link, suit the response."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.messages import InputError
from ..runtime.parallel import in_parallel
from .blocks import SearchRows, TermColumns
from .sample_fit import FamilyAndLink, SampleFit, fit_sample

GAUSSIAN = FamilyAndLink("gaussian")
_TITLES = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "tweedie": "Tweedie",
    "student_t": "Student t",
}
# A family that describes the rows better may have a squared error that is this much larger.
_SLIGHTLY = 1.01
# Or this much, if the difference is within this many of its standard errors.
_AT_MOST = 1.05
_STANDARD_ERRORS = 1.0
# What a distribution must gain over a plainer one: in log likelihood, and in its standard errors.
_WORTH_A_CHANGE = 3.0
_CLEARLY = 1.5


def title_of(name: str) -> str:
    """A family's name as it stands in a sentence."""
    return _TITLES.get(name, name.replace("zero_", "zero-").replace("_", " "))


def first_family(n_classes: int) -> FamilyAndLink:
    if not n_classes:
        return GAUSSIAN
    return FamilyAndLink("binomial" if n_classes == 2 else "multinomial", None, n_classes)


def other_families(y: Floats) -> list[FamilyAndLink]:
    """Those beside the Gaussian that can have these values, from the plainest on."""
    if y.min() < 0:
        return [FamilyAndLink("student_t")]
    if np.isin(y, (0, 1)).all():
        return [FamilyAndLink("binomial")]
    is_whole = not (y % 1).any()
    names = []
    if is_whole and np.median(y) < 1000:
        names += ["poisson", "negative_binomial"]
    if y.min() > 0:
        names.append("beta" if y.max() < 1 else "gamma")
    elif not names:
        names.append("tweedie")
    return [FamilyAndLink("gaussian", "log"), *map(FamilyAndLink, [*names, "student_t"])]


def families_of_rates(y: Floats) -> list[FamilyAndLink]:
    """Those with a log link, which an exposure needs."""
    if y.min() < 0:
        raise InputError("An exposure needs a target of counts or amounts, which are not negative.")
    names = ("poisson", "negative_binomial", "gamma", "tweedie")
    found = [each for each in other_families(np.r_[y, 2]) if each.name in names]
    return found or [FamilyAndLink("negative_binomial")]


def best_family(rows: SearchRows, fit: SampleFit, families: Sequence[FamilyAndLink]) -> SampleFit:
    """Of those that predict about as well as any, the one whose distribution fits best."""
    others = [each for each in families if each != fit.family]
    tried = in_parallel(partial(_fit_or_none, rows, fit.terms), others)
    fits = [fit, *(each for each in tried if each is not None)]
    fits.sort(key=lambda each: families.index(each.family))
    sharpest = min(fits, key=lambda each: each.losses.sum())
    best, *rest = [each for each in fits if predicts_as_well(each, sharpest)] or [fit]
    for each in rest:
        # The mean of a Student t fit ignores a long tail, so it must prove itself in errors too.
        is_sharp = each.family.name != "student_t" or each.error <= best.error
        if is_sharp and fits_clearly_better(each, best):
            best = each
    return best


def fits_clearly_better(fit: SampleFit, other: SampleFit) -> bool:
    """By the likelihood of rows that are left out. A gain at an outlier is no noise."""
    gains = other.log_losses - fit.log_losses
    by_chance = _CLEARLY * fit.sample.error_of_sum(np.minimum(gains, _WORTH_A_CHANGE))
    return bool(gains.sum() > max(_WORTH_A_CHANGE, by_chance))


def predicts_as_well(fit: SampleFit, other: SampleFit) -> bool:
    """Whether its loss is hardly larger, or larger only by chance."""
    excess = fit.losses - other.losses
    total = other.losses.sum()
    by_chance = _STANDARD_ERRORS * fit.sample.error_of_sum(excess)
    return bool(excess.sum() <= np.clip(by_chance, (_SLIGHTLY - 1) * total, (_AT_MOST - 1) * total))


def _fit_or_none(
    rows: SearchRows, terms: Sequence[TermColumns], family: FamilyAndLink
) -> SampleFit | None:
    try:
        fit = fit_sample(rows, family, terms)
        is_sound = np.isfinite(fit.losses).all() and np.isfinite(fit.log_losses).all()
    except np.linalg.LinAlgError:
        return None
    return fit if is_sound and fit.pooled.converged else None

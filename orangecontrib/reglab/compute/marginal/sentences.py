"""A contrast as a sentence that can go in a paper."""

import math
from typing import NamedTuple

from ..data.axis import Axis
from ..distributions.estimand import Estimand
from .measures import Contrasting

_MOST_DIGITS = 5


def with_interval(estimate: float, lower: float, upper: float) -> str:
    """Such as "17.2 (13.9 to 20.5)". The digits are those that the interval's width supports."""
    if math.isnan(estimate):
        return "?"
    margin = min(estimate - lower, upper - estimate)
    if not margin > 0:
        return _rounded(estimate, _decimals(estimate, 3))
    decimals = min(_decimals(margin, 2), _decimals(max(abs(estimate), margin), _MOST_DIGITS))
    shown = (_rounded(value, decimals) for value in (estimate, lower, upper))
    return "{} ({} to {})".format(*shown)


def _decimals(value: float, digits: int) -> int:
    """How many show so many significant digits."""
    if value == 0:
        return 0
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0)


def _rounded(value: float, decimals: int) -> str:
    if decimals > 8 or abs(value) >= 1e12:
        return f"{value:.3g}".replace("-", "−", int(value < 0))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


class ComparedStep(NamedTuple):
    """The two values of a contrast, which is one of `n_at_once` of its variable."""

    axis: Axis
    start: str
    end: str
    n_at_once: int = 1

    def opening(self, is_terse: bool) -> str:
        name = self.axis.title
        start, end = (f"'{each}'" if self.axis.levels else each for each in (self.start, self.end))
        if is_terse:
            return f"From {name} {start} to {end}"
        if self.axis.levels:
            return f"When {name} is {end} rather than {start}"
        return f"When {name} goes from {start} to {end}"


def sentence(
    step: ComparedStep,
    estimand: Estimand,
    contrasting: Contrasting,
    figures: tuple[float, float, float],
    rows: str,
    cause: str,
) -> str:
    """`rows` is such as "averaged over 3,000 rows". With a `cause`, there is no estimate."""
    opening = step.opening(contrasting.is_terse)
    if cause:
        return f"{opening}, the change is not estimable, since {cause}."
    estimate, lower, upper = figures
    is_plain_name = not estimand.is_of_class and " of " not in estimand.title
    what = f"predicted {estimand.title}" if is_plain_name else f"the predicted {estimand.title}"
    neutral = 0 if contrasting.measure == "difference" else 1
    is_unclear = lower < neutral < upper and not contrasting.is_terse

    def told(*own: float) -> str:
        return with_interval(*own).replace("(", f"({_name_of_interval(contrasting, step)}")

    if math.isnan(estimate):
        change = f"{what} starts or ends at its limit, and so has no such ratio"
    elif contrasting.measure == "odds_ratio":
        change = f"the predicted odds of {estimand.name} are multiplied by {told(*figures)}"
    elif contrasting.measure == "ratio":
        change = f"{what} is multiplied by {told(*figures)}"
    elif estimate == 0:
        change = f"{what} does not change"
    elif is_unclear:
        change = f"{what} changes by {told(*figures)}"
    elif estimate > 0:
        change = f"{what} rises by {told(*figures)}"
    else:
        change = f"{what} falls by {told(-estimate, -upper, -lower)}"
    doubt = " That may be no change at all." if is_unclear and estimate != 0 else ""
    return f"{opening}, {change}, {rows}.{doubt}"


def _name_of_interval(contrasting: Contrasting, step: ComparedStep) -> str:
    if contrasting.is_terse:
        return ""
    name = f"{100 * contrasting.level:.6g}% confidence interval"
    if step.n_at_once == 1:
        return f"{name} "
    adjusted = "adjusted" if contrasting.adjust else "not adjusted"
    return f"{name}, {adjusted} for {step.n_at_once:,} comparisons, "

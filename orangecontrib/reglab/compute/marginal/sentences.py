"""A contrast as a sentence that can go in a paper."""

import math

from ..distributions.estimand import Estimand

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


def sentence(
    step: str,
    estimand: Estimand,
    measure: str,
    figures: tuple[float, float, float],
    rows: str,
    cause: str,
) -> str:
    """`step` is such as "age 30 to 50", and `rows` such as "averaged over 3,000 rows".

    With a `cause`, the contrast cannot be estimated.
    """
    if cause:
        return f"From {step}, the change is not estimable, since {cause}."
    estimate, lower, upper = figures
    is_plain_name = not estimand.is_of_class and " of " not in estimand.title
    what = f"predicted {estimand.title}" if is_plain_name else f"the predicted {estimand.title}"
    if math.isnan(estimate):
        change = f"{what} starts or ends at its limit, and so has no such ratio"
    elif measure == "odds_ratio":
        odds = f"the predicted odds of {estimand.name}"
        change = f"{odds} are multiplied by {with_interval(*figures)}"
    elif measure == "ratio":
        change = f"{what} is multiplied by {with_interval(*figures)}"
    elif estimate == 0:
        change = f"{what} does not change"
    elif estimate > 0:
        change = f"{what} rises by {with_interval(*figures)}"
    else:
        change = f"{what} falls by {with_interval(-estimate, -upper, -lower)}"
    return f"From {step}, {change}, {rows}."

"""Cyclic cubic splines, `cc`, whose two ends join (Wood 2017, chapter 5)."""

import numpy as np

from ...runtime.arrays import Floats, distinct
from .basis import Space
from .constructor import ORDER, BasisConstructor, Margin, Option, OptionValues
from .cubic import cubic_spline, note_ignored_order


def _is_period(numbers: tuple[float, ...]) -> bool:
    if len(numbers) == 1:
        return numbers[0] > 0
    return len(numbers) == 2 and numbers[0] < numbers[1]


PERIOD = Option(
    "period", _is_period, "A period is a positive length such as 24, or two ends such as c(0, 24)."
)


class Cyclic(BasisConstructor):
    name = "cc"
    title = "Cycle"
    options = (PERIOD, ORDER)
    smallest_k = 4
    takes_knots = True
    has_values_as_coefficients = True

    def points_from(self, values: Floats, options: OptionValues) -> Floats:
        """The two ends of the period, and the values wrapped into it."""
        period = options.get("period")
        if period is None:
            return values
        start, stop = period if len(period) == 2 else (values[0], values[0] + period[0])
        is_outside = (values < start) | (values > stop)
        wrapped = np.where(is_outside, start + (values - start) % (stop - start), values)
        return distinct(np.r_[start, stop, wrapped])

    def build(self, margin: Margin) -> Space:
        note_ignored_order(margin)
        return cubic_spline(margin, cyclic=True)

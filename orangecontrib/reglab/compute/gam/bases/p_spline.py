"""P-splines, `ps`: evenly spaced B-splines with a difference penalty (Eilers and Marx 1996)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from .basis import Space
from .constructor import ORDER, BasisConstructor, Margin
from .splines import even_splines, splines_on


class PSpline(BasisConstructor):
    """`m` is the degree less one, and then the order of the differences. One number serves both."""

    name = "ps"
    title = "Smooth, P-spline"
    options = (ORDER,)
    takes_shape = True
    takes_knots = True
    # As in mgcv, the knots reach a thousandth of the range beyond the data.
    reaches_beyond: ClassVar[bool] = True

    def build(self, margin: Margin) -> Space:
        k = margin.k
        degree, differences = degree_and_differences(margin)
        ends = margin.points if margin.knots is None else margin.knots
        beyond = (ends[-1] - ends[0]) / 1000 if self.reaches_beyond else 0
        space = p_spline(ends[0] - beyond, ends[-1] + beyond, k, degree, differences)
        if margin.knots is None or len(margin.knots) == 2:
            return space
        if len(margin.knots) != k + degree + 1:
            raise margin.wrong_knots(f"2 or {k + degree + 1}")
        return replace(space, basis=splines_on(margin.knots, degree))


class ShapedSpline(PSpline):
    """Stands in for any basis that has a `shape`. Its knots are also pyGAM's."""

    reaches_beyond = False
    takes_knots = False


def degree_and_differences(margin: Margin) -> tuple[int, int]:
    orders = [int(order) for order in margin.options.get("m", (2,))[:2]]
    return min(orders[0] + 1, margin.k - 1), min(orders[-1], margin.k - 1)


def p_spline(low: float, high: float, k: int, degree: int, differences: int) -> Space:
    root = np.diff(np.eye(k), differences, axis=0)
    return Space(even_splines(low, high, k, degree), np.eye(k), root)

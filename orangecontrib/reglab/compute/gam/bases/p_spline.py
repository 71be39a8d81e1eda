"""P-splines, `ps`: evenly spaced B-splines with a difference penalty (Eilers and Marx 1996)."""

from typing import ClassVar

import numpy as np

from .basis import Space
from .constructor import ORDER, BasisConstructor, Margin
from .splines import even_splines


class PSpline(BasisConstructor):
    """`m` is the degree less one, and then the order of the differences. One number serves both."""

    name = "ps"
    title = "Smooth, P-spline"
    options = (ORDER,)
    takes_shape = True
    # As in mgcv, the knots reach a thousandth of the range beyond the data.
    reaches_beyond: ClassVar[bool] = True

    def build(self, margin: Margin) -> Space:
        orders = [int(order) for order in margin.options.get("m", (2,))[:2]]
        degree = min(orders[0] + 1, margin.k - 1)
        differences = min(orders[-1], margin.k - 1)
        low = margin.points[0]
        high = margin.points[-1]
        beyond = (high - low) / 1000 if self.reaches_beyond else 0
        return p_spline(low - beyond, high + beyond, margin.k, degree, differences)


class ShapedSpline(PSpline):
    """Stands in for any basis that has a `shape`. Its knots are pyGAM's, which fits that."""

    reaches_beyond = False


def p_spline(low: float, high: float, k: int, degree: int, differences: int) -> Space:
    root = np.diff(np.eye(k), differences, axis=0)
    return Space(even_splines(low, high, k, degree), np.eye(k), root)

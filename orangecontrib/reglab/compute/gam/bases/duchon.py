"""Duchon splines, `ds`: thin plate splines with a wider choice of penalties (Duchon 1977).

`m` is the order of the derivatives, and then the power s of the frequency that weighs them.
m = c(1, 0.5) in two variables bends like a thin plate, but levels off beyond the data.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from .basis import Space
from .constructor import BasisConstructor, Margin, Option, OptionValues
from .radial import knots_of, n_polynomials, tame_unit
from .thin_plate import ThinPlateBasis, truncated, warn_of_rounding

# mgcv's default numbers of penalised functions for one, two, and more variables.
_DEFAULT_SIZES = (10, 30, 100)
_LARGEST_RADIAL = 1e5
_ORDERS = Option(
    "m",
    lambda m: len(m) <= 2 and m[0] in range(1, 5) and (2 * m[-1]).is_integer(),
    "m is an order from 1 to 4, and then a multiple of 0.5.",
)


class Duchon(BasisConstructor):
    name = "ds"
    title = "Smooth, any stiffness"
    is_specialist = True
    options = (_ORDERS,)
    takes_several_variables = True
    takes_knots = True

    def default_k(self, n_variables: int, options: OptionValues) -> int:
        order, _ = _orders(n_variables, options)
        return n_polynomials(n_variables, order) + _DEFAULT_SIZES[min(n_variables, 3) - 1]

    def fewest_functions(self, n_variables: int, options: OptionValues) -> int:
        return n_polynomials(n_variables, _orders(n_variables, options)[0]) + 1

    def build(self, margin: Margin) -> Space:
        centre = margin.mean(lambda x: x.mean(axis=1))
        knots = knots_of(margin, centre)
        order, power = _orders(len(centre), margin.options)
        exponent = 2 * (order + power) - len(centre)  # of the distance, in η
        has_logarithm = exponent % 2 == 0
        # With no logarithm the fit is the same in any unit, so take one in which η stays moderate.
        unit = tame_unit(knots, 1e3 if has_logarithm else _LARGEST_RADIAL ** (1 / exponent))
        whole = ThinPlateBasis(centre, unit, order, knots / unit, np.empty(0), power)
        space = truncated(whole, margin.k, _null_space_by_qr)
        warn_of_rounding(margin, space, knots + centre)
        if not has_logarithm:
            return space
        # mgcv's η has log r where ours has log r².
        halves = np.where(space.root.any(axis=0), 0.5, 1)
        return replace(space, functions=np.diag(halves), root=space.root * np.sqrt(halves))


def _orders(n_variables: int, options: OptionValues) -> tuple[int, float]:
    """As in mgcv, s moves to the nearest value for which the spline exists."""
    order, power = (*options.get("m", (2,)), 0.0)[:2]
    furthest = (n_variables - 1) / 2
    power = min(max(power, -furthest), furthest)
    return int(order), max(power, (n_variables + 1) / 2 - order)


def _null_space_by_qr(constraints: Floats) -> Floats:
    return linalg.qr(constraints.T)[0][:, len(constraints) :]

"""B-splines with a penalty on the integral of a squared derivative, `bs` (Wood 2017b)."""

import numpy as np
from scipy.interpolate import BSpline

from ...runtime.arrays import Floats
from .basis import Space
from .constructor import BasisConstructor, Margin, Option, OptionValues
from .splines import evenly_padded, splines_on


def _are_orders(numbers: tuple[float, ...]) -> bool:
    degree, *derivatives = numbers
    return degree in range(1, 8) and all(each in range(int(degree) + 1) for each in derivatives)


_ORDERS = Option(
    "m",
    _are_orders,
    "m is the degree, from 1 to 7, and then each penalty's derivative, which is no higher.",
)


class DerivativeBSpline(BasisConstructor):
    name = "bs"
    title = "Smooth, even knots"
    is_specialist = True
    options = (_ORDERS,)
    takes_knots = True
    has_several_penalties = True

    def fewest_functions(self, n_variables: int, options: OptionValues) -> int:
        return max(int(options.get("m", (3,))[0]) + 1, 3)

    def build(self, margin: Margin) -> Space:
        degree, *derivatives = (int(each) for each in margin.options.get("m", (3,)))
        knots = _knots(margin, degree)
        first, *more = (_root(knots, degree, order) for order in derivatives or [degree - 1])
        return Space(splines_on(knots, degree), np.eye(margin.k), first, tuple(more))


def _knots(margin: Margin, degree: int) -> Floats:
    """Two given knots are the range. Of four, the inner two hold all but the outermost knots."""
    n_inner = margin.k - degree + 1
    given = margin.points[[0, -1]] if margin.knots is None else margin.knots
    if len(given) == n_inner + 2 * degree:
        return given
    if len(given) == 2:
        beyond = np.ptp(given) / 1000
        return evenly_padded(np.linspace(given[0] - beyond, given[1] + beyond, n_inner), degree)
    if len(given) == 4 and n_inner >= 4:
        inner = np.r_[given[0], np.linspace(given[1], given[2], n_inner - 2), given[3]]
        return evenly_padded(inner, degree)
    raise margin.wrong_knots(f"2, 4 or {n_inner + 2 * degree}")


def _root(knots: Floats, degree: int, order: int) -> Floats:
    """R with |Rβ|² in proportion to the integral. Gauss's rule is exact for these polynomials."""
    knots = (knots - knots[0]) / np.ptp(knots)
    splines = BSpline(knots, np.eye(len(knots) - degree - 1), degree)
    inner = knots[degree:-degree]
    widths = np.diff(inner)
    rows = []
    for node, weight in zip(*np.polynomial.legendre.leggauss(degree - order + 1), strict=True):
        at_nodes = splines(inner[:-1] + widths * (node + 1) / 2, nu=order)
        rows.append(at_nodes * np.sqrt(weight * widths)[:, None])
    return np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))

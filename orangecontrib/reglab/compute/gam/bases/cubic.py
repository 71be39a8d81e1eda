"""Natural cubic regression splines: `cr`, and `cs`, which can vanish (Wood 2017, chapter 5)."""

import math

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ...runtime.arrays import Floats
from ...runtime.messages import notify
from .basis import Space
from .constructor import ORDER, BasisConstructor, Margin
from .shrinkage import shrunk
from .splines import SplineBasis


class Cubic(BasisConstructor):
    name = "cr"
    title = "Smooth, cubic"
    options = (ORDER,)
    takes_shape = True
    takes_knots = True
    has_values_as_coefficients = True

    def build(self, margin: Margin) -> Space:
        note_ignored_order(margin)
        return cubic_spline(margin, cyclic=False)


class ShrunkCubic(Cubic):
    name = "cs"
    title = "Cubic, removable"
    is_shrunk = True

    def build(self, margin: Margin) -> Space:
        return shrunk(super().build(margin), n_free=2, graded=True)


def note_ignored_order(margin: Margin) -> None:
    """Published formulas often give a cubic spline an `m`, which mgcv ignores in silence."""
    if margin.options.get("m", (2,))[-1] != 2:
        notify(
            f"As in mgcv, m does not change the cubic spline of '{margin.axes[0].title}'. "
            "For another penalty, use bs='ps' or bs='tp'."
        )


def cubic_spline(margin: Margin, cyclic: bool) -> Space:
    """A function for each knot that is 1 there and 0 at the others.

    The knots lie at quantiles of the points, whose ends are the same point if `cyclic`.
    """
    k = margin.k
    points = margin.points
    if margin.knots is not None:
        if len(margin.knots) != k:
            raise margin.wrong_knots(f"2 or {k}" if cyclic else str(k))
        points = margin.knots
    origin = float(points[0])
    length = float(points[-1] - points[0])
    knots = (_quantiles(points, k) - origin) / length
    if cyclic:
        splines = _periodic_splines(knots)
    else:
        splines = make_interp_spline(knots, np.eye(k), bc_type="natural")
    basis = SplineBasis.on(splines.t, 3, origin, length, cyclic)
    return Space(basis, np.asarray(splines.c), _root_of_curvature(splines, knots))


def _periodic_splines(knots: Floats) -> BSpline:
    """One solve serves them all, where SciPy's periodic interpolation takes them one at a time."""
    count = len(knots) - 1
    turns, places = np.divmod(np.arange(-3, count + 4), count)
    extended = knots[places] + turns * (knots[-1] - knots[0])
    # The last three B-splines are the first three, a period later.
    wrapped = np.eye(count)[np.arange(count + 3) % count]
    at_knots = BSpline(extended, wrapped, 3)(knots[:-1])
    return BSpline(extended, wrapped @ np.linalg.inv(at_knots), 3)


def _quantiles(points: Floats, k: int) -> Floats:
    """As `np.quantile`, which would sort the sorted points again."""
    below, share = np.divmod(np.linspace(0, len(points) - 1, k), 1)
    left = points[below.astype(int)]
    right = points[np.minimum(below.astype(int) + 1, len(points) - 1)]
    return left + share * (right - left)


def _root_of_curvature(splines: BSpline, knots: Floats) -> Floats:
    """R with |Rβ|² = ∫f″². Between knots f″ is linear, so two Gauss points are exact."""
    widths = np.diff(knots)
    rows = []
    for side in (-1, 1):
        nodes = knots[:-1] + widths * (0.5 + side / math.sqrt(12))
        rows.append(splines(nodes, nu=2) * np.sqrt(widths / 2)[:, None])
    return np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))

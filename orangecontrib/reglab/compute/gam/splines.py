"""Natural (`cr`) and cyclic (`cc`) cubic regression splines.

Both are subspaces of the cubic B-splines on their knots. A row therefore has
four non-zero values, and the end conditions are one small dense map.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline

from ..arrays import Floats
from .basis import Basis, Space


@dataclass(frozen=True)
class CubicBasis(Basis):
    """B-splines in (x − origin) / length. Beyond [0, 1] they repeat, or go on as lines."""

    origin: float
    length: float
    knots: Floats
    cyclic: bool

    def matrix(self, x: Floats) -> sparse.csr_array:
        position = (x - self.origin) / self.length
        inside = position % 1 if self.cyclic else np.clip(position, 0, 1)
        # `extrapolate` only skips a slow check of the range.
        matrix = BSpline.design_matrix(inside, self.knots, 3, extrapolate=True)
        if self.cyclic or (inside == position).all():
            return matrix
        slopes = BSpline(self.knots, np.eye(matrix.shape[1]), 3)([0.0, 1.0], nu=1)
        beyond = np.column_stack([np.minimum(position, 0), np.maximum(position - 1, 0)])
        return matrix + sparse.csr_array(beyond) @ sparse.csr_array(slopes)


def natural_spline(distinct: Floats, k: int) -> Space:
    """The `cr` space: a line, and a function for each inner knot that is 1 there."""
    knots = _quantile_knots(distinct, k)
    at_knots = np.column_stack([knots, np.eye(k)[:, 1:-1]])
    return _space(distinct, knots, at_knots, cyclic=False)


def cyclic_spline(distinct: Floats, k: int) -> Space:
    """The `cc` space, in which the first and the last of `distinct` are the same point."""
    return _space(distinct, _quantile_knots(distinct, k), np.eye(k)[:, 1:-1], cyclic=True)


def _quantile_knots(distinct: Floats, k: int) -> Floats:
    unit = (distinct - distinct[0]) / (distinct[-1] - distinct[0])
    return np.interp(np.linspace(0, len(unit) - 1, k), np.arange(len(unit)), unit)


def _space(distinct: Floats, knots: Floats, at_knots: Floats, cyclic: bool) -> Space:
    splines = make_interp_spline(knots, at_knots, bc_type="periodic" if cyclic else "natural")
    # The second derivative is linear between knots, so its square integrates exactly.
    curvature = splines(knots, nu=2)[:, 0 if cyclic else 1 :]
    left, right, widths = curvature[:-1], curvature[1:], np.diff(knots)[:, None]
    penalty = sum((part * widths).T @ part for part in (left, right, left + right)) / 6
    basis = CubicBasis(float(distinct[0]), float(np.ptp(distinct)), splines.t, cyclic)
    return Space(basis, np.asarray(splines.c), np.ones(len(splines.c)), np.asarray(penalty))

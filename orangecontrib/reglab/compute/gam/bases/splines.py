"""Natural (`cr`) and cyclic (`cc`) cubic splines, and P-splines (`ps`).

All are subspaces of the B-splines on their knots. A row of a cubic therefore has
four non-zero values, and the end conditions are one small dense map.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ...arrays import Floats
from ...storage import stored_as
from .basis import Basis, Space, SparseRows


@stored_as("spline basis")
@dataclass(frozen=True)
class SplineBasis(Basis):
    """B-splines in u = (x − origin) / length. Beyond [0, 1] they repeat, or go on as lines."""

    origin: float
    length: float
    breaks: Floats
    # [piece, spline, power of u − the piece's left end]. The first and last pieces are the lines.
    pieces: Floats
    cyclic: bool

    @classmethod
    def on(
        cls, knots: Floats, degree: int, origin: float, length: float, cyclic: bool
    ) -> "SplineBasis":
        breaks = knots[degree:-degree]
        splines = BSpline(knots, np.eye(len(knots) - degree - 1), degree)
        ends = np.r_[breaks[0], breaks]
        first = np.clip(np.arange(len(ends)) - 1, 0, len(breaks) - 2)
        active = first[:, None] + np.arange(degree + 1)
        powers = [
            np.take_along_axis(splines(ends, nu=power), active, axis=1) / math.factorial(power)
            for power in range(degree + 1)
        ]
        pieces = np.stack(powers, axis=2)
        pieces[[0, -1], :, 2:] = 0
        return cls(origin, length, np.array(breaks), pieces, cyclic)

    @property
    def size(self) -> int:
        return len(self.breaks) + self.width - 2

    @property
    def width(self) -> int:
        return self.pieces.shape[1]

    def rows(self, x: Floats) -> SparseRows:
        from ._loops import spline_rows

        position = (x[0] - self.origin) / self.length
        if self.cyclic:
            position -= np.floor(position)
        shape = (self.width, len(position))
        rows = SparseRows(np.empty(shape, dtype=np.uint16), np.empty(shape))
        spline_rows(position, self.breaks, self.pieces, *rows)
        return rows


def cubic_spline(distinct: Floats, k: int, cyclic: bool) -> Space:
    """A function for each knot that is 1 there and 0 at the others.

    The knots lie at quantiles of `distinct`, whose ends are the same point if `cyclic`.
    """
    origin, length = float(distinct[0]), float(distinct[-1] - distinct[0])
    below, share = np.divmod(np.linspace(0, len(distinct) - 1, k), 1)
    left, right = (distinct[np.minimum(below.astype(int) + i, len(distinct) - 1)] for i in (0, 1))
    knots = (left + share * (right - left) - origin) / length
    at_knots = np.eye(k - 1)[[*range(k - 1), 0]] if cyclic else np.eye(k)
    splines = make_interp_spline(knots, at_knots, bc_type="periodic" if cyclic else "natural")
    # The second derivative is linear between knots, so two Gauss points integrate its square.
    widths = np.diff(knots)
    nodes = [knots[:-1] + widths * (0.5 + sign / math.sqrt(12)) for sign in (-1, 1)]
    root = np.vstack([splines(node, nu=2) * np.sqrt(widths / 2)[:, None] for node in nodes])
    basis = SplineBasis.on(splines.t, 3, origin, length, cyclic)
    return Space(basis, np.asarray(splines.c), np.asarray(np.linalg.qr(root, mode="r")))


def even_splines(low: float, high: float, k: int, degree: int, cyclic: bool = False) -> SplineBasis:
    """k B-splines on evenly spaced knots."""
    knots = (np.arange(k + degree + 1) - degree) / (k - degree)
    return SplineBasis.on(knots, degree, low, high - low, cyclic)


def p_spline(low: float, high: float, k: int, degree: int, differences: int) -> Space:
    """Evenly spaced B-splines with a penalty on the differences of their coefficients."""
    root = np.diff(np.eye(k), differences, axis=0)
    return Space(even_splines(low, high, k, degree), np.eye(k), root)

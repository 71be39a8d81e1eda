"""B-splines as raw columns, which the cubic, cyclic and P-spline bases are all made of.

A row of a cubic has only four non-zero values, and its end conditions are one small dense map.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline

from ...runtime.arrays import Floats
from ...runtime.progress import batches, checkpoint, stage
from ...runtime.storage import stored_as
from ...runtime.threads import in_threads
from .basis import Basis, RowWriter, SparseRows

# With fewer rows, `mean_powers` would not repay compiling its loop.
ROWS_FOR_POWERS = 50_000
_ROWS_IN_RUN = 100_000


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
        shape = (x.shape[1], self.width)
        places, values = np.empty(shape, dtype=np.uint16), np.empty(shape)
        self.write(x, RowWriter(places, values))
        return SparseRows(np.ascontiguousarray(places.T), np.ascontiguousarray(values.T))

    def write(self, x: Floats, out: RowWriter) -> None:
        from ._loops import spline_rows

        assert out.places is not None
        position = self._position(x[0])
        found = pieces_at(position, self.breaks)
        where = out.first_place, out.start, out.places, out.values
        spline_rows(position, found, self.breaks, self.pieces, *where)

    def means(self, x: Floats) -> Floats:
        if x.shape[1] < ROWS_FOR_POWERS:
            return super().means(x)
        origins = np.r_[self.breaks[0], self.breaks]
        powers = mean_powers(x[0], self._position, self.breaks, origins, self.width)
        first = np.clip(np.arange(len(origins)) - 1, 0, len(self.breaks) - 2)
        places = first[:, None] + np.arange(self.width)
        means = np.zeros(self.size)
        np.add.at(means, places, np.einsum("jsp,jp->js", self.pieces, powers))
        return means

    def _position(self, x: Floats) -> Floats:
        position = x - self.origin
        position /= self.length
        if self.cyclic:
            position -= np.floor(position)
        return position


def mean_powers(
    x: Floats, position_of: Callable[[Floats], Floats], breaks: Floats, origins: Floats, count: int
) -> Floats:
    """[piece, p] is the sum over that piece's rows of (position − origin)ᵖ, over all the rows.

    A piecewise polynomial's mean is the sum of its coefficients times these, so it needs no rows.
    """
    from ._loops import add_powers

    def sums(run: slice) -> Floats:
        checkpoint()
        position = position_of(x[run])
        own = np.zeros((len(origins), count))
        add_powers(position, pieces_at(position, breaks), origins, own)
        return own

    with stage(0, 0):
        runs = list(batches(len(x), _ROWS_IN_RUN))
    return np.sum(in_threads(sums, runs), axis=0) / len(x)


def pieces_at(position: Floats, breaks: Floats) -> NDArray[np.uint32]:
    """How many of the sorted breaks lie at or below each position."""
    from ._loops import find_pieces

    found = np.zeros(len(position), dtype=np.uint32)
    find_pieces(position, np.ascontiguousarray(breaks), found)
    return found


def even_splines(low: float, high: float, k: int, degree: int, cyclic: bool = False) -> SplineBasis:
    """k B-splines on evenly spaced knots."""
    knots = (np.arange(k + degree + 1) - degree) / (k - degree)
    return SplineBasis.on(knots, degree, low, high - low, cyclic)


def splines_on(knots: Floats, degree: int) -> SplineBasis:
    """The B-splines on these knots, of which `degree` lie beyond each end of their range."""
    origin = float(knots[degree])
    length = float(knots[-degree - 1] - origin)
    return SplineBasis.on((knots - origin) / length, degree, origin, length, cyclic=False)


def evenly_padded(inner: Floats, degree: int) -> Floats:
    """These knots, with `degree` more beyond each end at their average distance."""
    beyond = np.arange(1, degree + 1) * np.ptp(inner) / (len(inner) - 1)
    return np.r_[inner[0] - beyond[::-1], inner, inner[-1] + beyond]

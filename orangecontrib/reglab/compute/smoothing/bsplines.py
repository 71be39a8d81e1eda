"""B-splines on the unit interval, and what the two spline smoothers share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import notify
from ..runtime.progress import batches
from ..runtime.storage import stored_as
from .base import Smoother

_ROWS_IN_BATCH = 100_000


class BandedRows(NamedTuple):
    """Rows of a design: the column of each one's first non-zero value, and its values."""

    first: Indices
    values: Floats

    def times(self, coefficients: Floats) -> Floats:
        if coefficients.ndim > 1:
            return self.matrix(len(coefficients)) @ coefficients
        total = np.zeros(len(self.first))
        for offset, values in enumerate(self.values.T):
            total += values * coefficients.take(self.first + offset, mode="clip")
        return total

    def matrix(self, size: int) -> sparse.csr_array:
        n, width = self.values.shape
        # A triangular factor's last rows are padded with zeros beyond its edge.
        columns = np.minimum(self.first[:, None] + np.arange(width), size - 1)
        parts = self.values.ravel(), columns.ravel(), np.arange(n + 1) * width
        return sparse.csr_array(parts, shape=(n, size))


@stored_as("reduced rows")
class ReducedRows(NamedTuple):
    """A least squares problem as its banded triangular factor, and what that cannot fit."""

    triangle: Floats
    rotated: Floats
    rss: float

    @property
    def rows(self) -> BandedRows:
        return BandedRows(np.arange(len(self.triangle)), self.triangle)


@stored_as("b-splines")
@dataclass(frozen=True)
class BSplines:
    """`breaks` are the distinct knots, from 0 to 1."""

    breaks: Floats
    degree: int = 3
    is_linear_beyond: bool = False

    @property
    def knots(self) -> Floats:
        return np.pad(self.breaks, self.degree, mode="edge")

    @property
    def size(self) -> int:
        return len(self.breaks) + self.degree - 1

    def rows(self, x: Floats) -> BandedRows:
        """The functions at x. SciPy finds the intervals quickly only if x is sorted."""
        inside = np.clip(x, 0, 1) if self.is_linear_beyond else x
        design = BSpline.design_matrix(inside, self.knots, self.degree, extrapolate=True)
        width = self.degree + 1
        values = design.data.reshape(-1, width)
        if self.is_linear_beyond:
            # At an end, only the two outer B-splines have a slope.
            first_gap, last_gap = np.diff(self.breaks)[[0, -1]] / self.degree
            below, above = x < 0, x > 1
            values[below, :2] += np.outer(x[below] / first_gap, [-1, 1])
            values[above, -2:] += np.outer((x[above] - 1) / last_gap, [-1, 1])
        return BandedRows(design.indices[::width].astype(np.intp), values)

    def curvatures(self) -> Floats:
        """A cubic's second derivative at the j-th break, from its coefficients j to j + 2."""
        knots = self.knots
        slopes = 3 / (knots[4:-1] - knots[1:-4])
        bends = 2 / (knots[4:-2] - knots[2:-4])
        return bends[:, None] * np.c_[slopes[:-1], -slopes[:-1] - slopes[1:], slopes[1:]]

    def reduce(self, x: Floats, y: Floats, weights: Floats) -> ReducedRows:
        """Reduce sorted rows."""
        from ._banded_loops import absorb

        triangle = np.zeros((self.size, self.degree + 1))
        rotated = np.zeros(self.size)
        rss = 0.0
        for batch in batches(len(x), _ROWS_IN_BATCH):
            (first, values), root = self.rows(x[batch]), np.sqrt(weights[batch])
            rss += absorb(first, values * root[:, None], y[batch] * root, triangle, rotated)
        return ReducedRows(triangle, rotated, rss)


class SplineSmoother(Smoother):
    """After `fit`, `knots_` has the interior knots in the units of x."""

    curve_steps = 400

    knots_: Floats
    _basis: BSplines
    _coefficients: Floats

    @abstractmethod
    def _variances(self, rows: BandedRows) -> Floats: ...

    def basis_functions(self, x: Any) -> Floats:
        """Each basis function times its coefficient. They add up to the curve.

        Parameters
        ----------
        x : array of shape (n_rows,)
            Where to evaluate them.

        Returns
        -------
        ndarray of shape (n_rows, n_functions)
        """
        rows = self._basis.rows(self._unit(self._predictor_matrix(x)[:, 0]))
        return rows.matrix(self._basis.size).toarray() * (self._coefficients + self._y_offset)

    def _sorted_rows(self, x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """With x from 0 to 1 and y centred."""
        order = np.argsort(x[:, 0])
        line = x[:, 0][order]
        self._low = float(line[0])
        self._range = float(line[-1] - line[0])
        if not self._range:
            notify(f"'{self.predictors_[0]}' is constant, so the fit is the mean.")
            self._range = 1.0
        self._y_offset = float(y.mean())
        return self._unit(line), y[order] - self._y_offset, weights[order]

    def _unit(self, x: Floats) -> Floats:
        return (x - self._low) / self._range

    def _rows_at(self, x: Floats) -> BandedRows:
        order = np.argsort(x)
        first, values = self._basis.rows(self._unit(x[order]))
        back = np.empty_like(order)
        back[order] = np.arange(len(x))
        return BandedRows(first[back], values[back])

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        fit, variance = np.empty((2, len(x)))
        for batch in batches(len(x), _ROWS_IN_BATCH):
            rows = self._rows_at(x[batch, 0])
            fit[batch] = rows.times(self._coefficients)
            variance[batch] = self._variances(rows)
        return fit + self._y_offset, np.maximum(variance, 0)

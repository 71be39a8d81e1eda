"""Regression splines: least squares on a few knots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, counted, notify, quoted, whole_number
from .base import CurveShape, Knob, whole_steps
from .bsplines import BandedRows, BSplines, SplineSmoother

BASES = ("bspline", "natural", "truncated")
MOST_KNOTS = 200


class RegressionSpline(SplineSmoother):
    """Least squares on a spline with a few knots. `Smoother` lists the other attributes.

    Parameters
    ----------
    knots : int or sequence of float, default 3
        How many interior knots to place at quantiles, or else their positions.
    basis : {"bspline", "natural", "truncated"}, default "bspline"
        B-splines and truncated powers give the same curve, whose outer polynomials continue beyond
        the data. A natural spline is always cubic, and is straight there.
    degree : {1, 2, 3}, default 3
        The degree of the pieces.

    Attributes
    ----------
    knots_ : ndarray of shape (n_knots,)
        The interior knots.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> cars = EXAMPLES["cars"].load()
    >>> fit = RegressionSpline(knots=[12, 18], basis="natural").fit(cars["speed"], cars["dist"])
    >>> fit.edf_
    4.0
    """

    def __init__(
        self, knots: int | Sequence[float] = 3, basis: str = "bspline", degree: int = 3
    ) -> None:
        self.knots = knots
        self.basis = basis
        self.degree = degree

    def knob(self, x: Floats) -> Knob:
        most = int(np.clip(len(np.unique(x)) // 2 - 2, 1, 50))
        return Knob("knots", "knots", (*whole_steps(most, 1), 0))

    def basis_functions(self, x: Any) -> Floats:
        unit = self._unit(self._predictor_matrix(x)[:, 0])
        basis = self._basis
        coefficients = self._coefficients + self._y_offset
        if self.basis == "natural":
            return (basis.rows(unit).matrix(basis.size) @ self._free()) * coefficients[1:-1]
        if self.basis == "bspline":
            return super().basis_functions(x)
        curve = BSpline(basis.knots, coefficients, basis.degree)
        degree = basis.degree
        powers = [curve(0, nu=p) / math.factorial(p) * unit**p for p in range(degree + 1)]
        top = curve((basis.breaks[1:] + basis.breaks[:-1]) / 2, nu=degree) / math.factorial(degree)
        hinges = np.maximum(unit[:, None] - basis.breaks[1:-1], 0) ** degree
        return np.column_stack([*powers, hinges * np.diff(top)])

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        if self.basis not in BASES:
            raise InputError(f"The basis must be one of {quoted(BASES)}, not {self.basis!r}.")
        is_natural = self.basis == "natural"
        degree = 3 if is_natural else whole_number(self.degree, "The degree", 1, 3)
        line, y, weights = self._sorted_rows(x, y, weights)
        inner = self._inner_knots(line)
        self.knots_ = self._low + self._range * inner
        basis = self._basis = BSplines(np.r_[0, inner, 1], degree, is_natural)
        reduced = basis.reduce(line, y, weights)
        triangle = reduced.rows.matrix(basis.size).toarray()
        free = self._free()
        left, sizes, right = np.linalg.svd(triangle @ free, full_matrices=False)
        rank = int((sizes > 1e-7 * sizes[0]).sum())
        root = free @ right[:rank].T / sizes[:rank]
        if rank < len(sizes):
            notify(
                f"The data determine only {rank} of the spline's {len(sizes)} coefficients, "
                "so it is the straightest curve that fits. Use fewer knots."
            )
            undetermined = free @ right[rank:].T
            bends = _bends(basis)
            root -= undetermined @ np.linalg.lstsq(bends @ undetermined, bends @ root)[0]
        self._coefficients = root @ (left[:, :rank].T @ reduced.rotated)
        self._root = root  # of the coefficients' covariance
        self._set_degrees_of_freedom(rank, rank)
        return reduced.rss + float(np.sum((triangle @ self._coefficients - reduced.rotated) ** 2))

    def _inner_knots(self, x: Floats) -> Floats:
        if np.ndim(self.knots) == 0:
            count = whole_number(self.knots, "The number of knots", 0, MOST_KNOTS)
            wanted = np.quantile(x, np.arange(1, count + 1) / (count + 1))
        else:
            wanted = self._unit(np.sort(np.ravel(np.asarray(self.knots, dtype=float))))
            whole_number(len(wanted), "The number of knots", 0, MOST_KNOTS)
        inner = wanted[(wanted > 1e-6) & (wanted < 1 - 1e-6)]
        inner = inner[np.diff(inner, prepend=0) > 1e-6]
        if lost := len(wanted) - len(inner):
            notify(
                f"Left out {counted(lost, 'knot')} that repeat another or are not inside the data."
            )
        return inner

    def _free(self) -> Floats:
        """The coefficients as a matrix times free ones. A natural spline's outer two follow."""
        free = np.eye(self._basis.size)
        if self.basis != "natural":
            return free
        first, last = self._basis.curvatures()[[0, -1]]
        free[0, 1:3], free[-1, -3:-1] = -first[1:] / first[0], -last[:2] / last[2]
        return free[:, 1:-1]

    def _variances(self, rows: BandedRows) -> Floats:
        return np.sum(rows.times(self._root) ** 2, axis=1)

    def _shape(self) -> CurveShape:
        if self.basis == "natural":
            return CurveShape(self.knots_, 3, 1)
        return CurveShape(self.knots_, self.degree, self.degree)

    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        dual = self._root @ self._rows_at(point).times(self._root)[0]
        return self._rows_at(self._x[rows, 0]).times(dual)


def _bends(basis: BSplines) -> Floats:
    """Changes of slope between coefficients and, to settle what those leave open, the slopes."""
    places = np.convolve(basis.knots[1:-1], np.ones(basis.degree) / basis.degree, "valid")
    slopes = np.diff(np.eye(basis.size), axis=0) / np.diff(places)[:, None]
    return np.vstack([np.diff(slopes, axis=0), 1e-6 * slopes])

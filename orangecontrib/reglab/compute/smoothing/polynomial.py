"""One polynomial through all the rows, which shows why splines exist."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, notify, whole_number
from ..runtime.progress import batches
from .base import CurveShape, Knob, Smoother

MOST_DEGREE = 25
_ROWS_IN_BATCH = 100_000


class Polynomial(Smoother):
    """Least squares on the powers of x. `Smoother` lists the attributes.

    A high degree swings wildly near the ends of the data, and beyond them.

    Parameters
    ----------
    degree : int, default 3
        The highest power, from 0 to 25.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> cars = EXAMPLES["cars"].load()
    >>> Polynomial(2).fit(cars["speed"], cars["dist"]).predict([20]).round(1).tolist()
    [60.7]
    """

    curve_steps = 400

    def __init__(self, degree: int = 3) -> None:
        self.degree = degree

    def knob(self, x: Floats) -> Knob:
        most = int(np.clip(len(np.unique(x)) - 2, 1, MOST_DEGREE))
        return Knob("degree", "degree", tuple(range(most, -1, -1)))

    def basis_functions(self, x: Any) -> Floats:
        """Each Legendre polynomial times its coefficient. They add up to the curve.

        Parameters
        ----------
        x : array of shape (n_rows,)
            Where to evaluate them.

        Returns
        -------
        ndarray of shape (n_rows, n_functions)
        """
        return self._basis(self._predictor_matrix(x)) * self._coefficients

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        wanted = whole_number(self.degree, "The degree", 0, MOST_DEGREE)
        self._middle, self._half = float(x.min() + x.max()) / 2, float(np.ptp(x)) / 2 or 1.0
        self._degree = min(wanted, len(np.unique(x)) - 1)
        triangle: Floats = np.empty((0, self._degree + 2))
        for rows in batches(len(y), _ROWS_IN_BATCH):
            block = np.c_[self._basis(x[rows]), y[rows]] * np.sqrt(weights[rows, None])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
        # Rows that crowd at one end leave the highest powers to rounding errors.
        while self._degree and np.linalg.cond(self._leading(triangle)) > 1e11:
            self._degree -= 1
        if self._degree < wanted:
            notify(f"The values of '{self.predictors_[0]}' allow a degree of only {self._degree}.")
        size = self._degree + 1
        self._root = np.linalg.inv(self._leading(triangle))  # of the coefficients' covariance
        self._coefficients = self._root @ triangle[:size, -1]
        self._set_degrees_of_freedom(size, size)
        return float(np.sum(triangle[size:, -1] ** 2))

    def _leading(self, triangle: Floats) -> Floats:
        return triangle[: self._degree + 1, : self._degree + 1]

    def _basis(self, x: Floats) -> Floats:
        return legendre.legvander((x[:, 0] - self._middle) / self._half, self._degree)

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        fit, variance = np.empty((2, len(x)))
        for rows in batches(len(x), _ROWS_IN_BATCH):
            basis = self._basis(x[rows])
            fit[rows] = basis @ self._coefficients
            variance[rows] = np.sum((basis @ self._root) ** 2, axis=1)
        return fit, variance

    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        dual = self._root @ (self._basis(point[None, :])[0] @ self._root)
        return self._basis(self._x[rows]) @ dual

    def _shape(self) -> CurveShape:
        if self._degree <= 3:
            return CurveShape(np.empty(0), max(self._degree, 1), max(self._degree, 1))
        raise InputError("A polynomial above degree 3 cannot be exported. A spline can.")

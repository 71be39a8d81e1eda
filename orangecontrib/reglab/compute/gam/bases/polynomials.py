"""Orthogonal polynomials, for `poly()` and for the contrasts of an ordered factor."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.storage import stored_as
from .basis import Basis, SparseRows, dense_rows


@stored_as("polynomial basis")
@dataclass(frozen=True)
class PolynomialBasis(Basis):
    """From degree 1 up, by sⱼ₊₁ pⱼ₊₁ = (x − aⱼ) pⱼ − sⱼ pⱼ₋₁. Each has a mean square of one."""

    shifts: tuple[float, ...] = ()  # a
    scales: tuple[float, ...] = ()  # s, from s₁

    @classmethod
    def learn(
        cls, degree: int, mean: Callable[[Callable[[Floats], Any]], Any]
    ) -> "PolynomialBasis":
        """`mean` averages a function of some rows over all of them, as in a `Margin`."""
        basis = cls()
        for _ in range(degree):
            shifts = (*basis.shifts, float(mean(partial(_centre_of_last, basis))))
            squares = mean(partial(_square_of_last, cls(shifts, (*basis.scales, 1.0))))
            basis = cls(shifts, (*basis.scales, float(np.sqrt(squares))))
        return basis

    @property
    def size(self) -> int:
        return len(self.shifts)

    @property
    def width(self) -> int:
        return self.size

    def rows(self, x: Floats) -> SparseRows:
        return dense_rows(self.with_constant(x[0])[1:])

    def with_constant(self, x: Floats) -> Floats:
        values = [np.zeros(len(x)), np.ones(len(x))]
        for shift, scale, before in zip(self.shifts, self.scales, (0, *self.scales), strict=False):
            values.append(((x - shift) * values[-1] - before * values[-2]) / scale)
        return np.array(values[1:])


def polynomial_contrasts(n_levels: int) -> Floats:
    """R's `contr.poly`: a column of length one for each degree, at evenly spaced levels."""
    positions = np.linspace(-1, 1, n_levels)
    # Chebyshev's polynomials span the same as the powers, and keep their digits.
    contrasts, triangle = np.linalg.qr(np.polynomial.chebyshev.chebvander(positions, n_levels - 1))
    return (contrasts * np.where(np.diag(triangle) < 0, -1, 1))[:, 1:]


def _centre_of_last(basis: PolynomialBasis, x: Floats) -> float:
    return float(np.mean(x[0] * basis.with_constant(x[0])[-1] ** 2))


def _square_of_last(basis: PolynomialBasis, x: Floats) -> float:
    return float(np.mean(basis.with_constant(x[0])[-1] ** 2))

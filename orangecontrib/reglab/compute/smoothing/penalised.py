"""A cubic spline's penalised least squares problem, solved for any λ without the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from ..runtime.arrays import Floats, Indices
from ..runtime.progress import checkpoint
from ..runtime.storage import stored_as
from .bsplines import BandedRows, BSplines, ReducedRows

# Heavy enough to act as a constraint, and light enough to leave the rotations accurate.
_CONSTRAINT_WEIGHT = 1e6


@stored_as("spline solution")
@dataclass(frozen=True)
class SplineSolution:
    lam: float
    triangle: Floats
    coefficients: Floats
    inverse: Floats  # the band of (BᵀWB + λΩ)⁻¹
    edf: float
    rss: float
    roughness: float  # ∫f″²

    def solve(self, vector: Floats) -> Floats:
        return linalg.cho_solve_banded((self.triangle.T, True), vector)


@stored_as("penalised problem")
@dataclass(frozen=True)
class PenalisedProblem:
    basis: BSplines
    data: ReducedRows
    n_rows: int
    is_flat: bool  # x is constant

    def solve(self, lam: float) -> SplineSolution:
        from ._banded_loops import absorb, inverse_band, quadratic_forms

        checkpoint()
        first, values, y, is_penalty = self._stacked
        triangle = np.zeros_like(self.data.triangle)
        rotated = np.zeros(self.basis.size)
        absorb(first, values * np.where(is_penalty, np.sqrt(lam), 1)[:, None], y, triangle, rotated)
        coefficients = linalg.lapack.dtbtrs(triangle.T, rotated, uplo="L", trans="T")[0]
        inverse = inverse_band(triangle)
        squares = (BandedRows(first, values).times(coefficients) - y) ** 2
        edf = float(quadratic_forms(*self.data.rows, inverse).sum())
        rss = self.data.rss + float(squares[~is_penalty].sum())
        return SplineSolution(
            lam, triangle, coefficients, inverse, edf, rss, squares[is_penalty].sum()
        )

    def path(self, most_edf: float) -> list[SplineSolution]:
        """Solutions at every half power of ten, from a straight line to `most_edf` or the data."""
        solutions = [self.solve(100.0 * self.n_rows)]
        while len(solutions) < 100 and solutions[-1].edf < len(self.basis.breaks) - 0.01:
            solution = self.solve(solutions[-1].lam / 10**0.5)
            if solution.edf > most_edf:
                break
            solutions.append(solution)
        return solutions

    def lam_for(self, edf: float) -> float:
        """The λ with this EDF, or the nearest to it."""
        last = self.path(edf)[-1]
        low = np.log(last.lam / 10**0.5)
        high = np.log(last.lam)
        if not last.edf < edf < self.solve(np.exp(low)).edf:
            return last.lam
        return float(np.exp(optimize.brentq(lambda t: self.solve(np.exp(t)).edf - edf, low, high)))

    @cached_property
    def _stacked(self) -> tuple[Indices, Floats, Floats, np.ndarray]:
        """The rows of the data, of the penalty's root and of the end conditions, in order."""
        basis = self.basis
        curvatures = self.basis.curvatures()
        left = np.pad(curvatures[:-1], ((0, 0), (0, 1)))
        right = np.pad(curvatures[1:], ((0, 0), (1, 0)))
        # Over a gap h, f″ runs from a to b, and its square integrates to h(a+b)²/4 + h(a−b)²/12.
        root = np.sqrt(np.diff(basis.breaks))[:, None]
        penalty = np.vstack([root * (left + right) / 2, root * (left - right) / np.sqrt(12)])
        # The best curve is straight at its ends anyway. Saying so lets λ be zero.
        ends = np.vstack([left[0], right[-1]])
        if self.is_flat:  # With one value of x, the slope is zero too.
            ends = np.vstack([ends, [-1.0, 1, 0, 0]])
        ends *= _CONSTRAINT_WEIGHT * np.sqrt(self.n_rows) / np.abs(ends).max(axis=1, keepdims=True)
        gaps = np.arange(len(left))
        first = np.r_[self.data.rows.first, gaps, gaps, [0, gaps[-1], 0][: len(ends)]]
        y = np.r_[self.data.rotated, np.zeros(len(first) - basis.size)]
        is_penalty = np.repeat([False, True, False], [basis.size, len(penalty), len(ends)])
        order = np.argsort(first, kind="stable")
        values = np.vstack([self.data.triangle, penalty, ends])
        return first[order], values[order], y[order], is_penalty[order]

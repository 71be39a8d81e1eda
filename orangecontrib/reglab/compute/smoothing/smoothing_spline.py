"""The cubic smoothing spline, as R's `smooth.spline(all.knots=TRUE)` defines it."""

from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from scipy import optimize
from sklearn.base import clone

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, notify
from ..runtime.progress import stage
from .base import CurveShape, Knob
from .bsplines import BandedRows, BSplines, SplineSmoother
from .penalised import PenalisedProblem, SplineSolution

MOST_KNOTS = 1500
CRITERIA = ("gcv", "loo")
# Both criteria become 0/0 for a curve through every point, so the search stops short of that.
_MOST_EDF_A_ROW = 0.8
_LOG_STEP = 0.01


class SmoothingSpline(SplineSmoother):
    """The curve that minimises Σw(y − f(x))² + λ∫f″². It is straight beyond the data.

    As in R, x is scaled to [0, 1] and the weights to a mean of 1. `Smoother` lists the other
    attributes.

    Parameters
    ----------
    lam : float, optional
        λ. A larger one gives a smoother curve.
    df : float, optional
        The effective degrees of freedom, from 2 up, in place of `lam`.
    criterion : {"gcv", "loo"}, default "gcv"
        What chooses λ when neither is given: generalised or leave-one-out cross-validation.

    Attributes
    ----------
    lam_ : float
        The λ that was used.
    misfit_, penalty_ : float
        The two parts of the loss.
    knots_ : ndarray of shape (n_knots,)
        The interior knots.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> cars = EXAMPLES["cars"].load()
    >>> round(SmoothingSpline().fit(cars["speed"], cars["dist"]).edf_, 1)
    2.6
    """

    def __init__(
        self, lam: float | None = None, df: float | None = None, criterion: str = "gcv"
    ) -> None:
        self.lam = lam
        self.df = df
        self.criterion = criterion

    @property
    def is_linear(self) -> bool:
        return self.lam is not None or self.df is not None

    def knob(self, x: Floats) -> Knob:
        problem = SmoothingSpline(lam=1.0).fit(x, np.zeros(len(x)))._problem
        path = problem.path(min(len(problem.basis.breaks) - 0.2, 100))
        bent = [solution.lam for solution in path if solution.edf > 2.01] or [1.0]
        powers = np.arange(np.floor(2 * np.log10(bent[-1])), 2 * np.log10(bent[0]) + 1) / 2
        return Knob("lam", "λ", tuple(float(f"{10**power:.3g}") for power in powers))

    def turned(self, knob: Knob, value: float) -> Self:
        return clone(self).set_params(lam=value, df=None)

    def loss_path(self) -> pd.DataFrame:
        """The two parts of the loss for every λ that makes a difference.

        Returns
        -------
        DataFrame
            A row for each λ, with `lam`, `edf`, `misfit` and `penalty`.
        """
        path = [*self._problem.path(max(100, 1.5 * self.edf_)), self._solution]
        rows = sorted({(s.lam, s.edf, s.rss, s.lam * s.roughness) for s in path if s.lam > 0})
        return pd.DataFrame(rows, columns=["lam", "edf", "misfit", "penalty"])

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        self._check_parameters()
        line, y, weights = self._sorted_rows(x, y, weights / self.mean_weight_)
        distinct = _distinct(line)
        self._basis = BSplines(_thinned(distinct), is_linear_beyond=True)
        self.knots_ = self._low + self._range * self._basis.breaks[1:-1]
        with stage(0, 0.5):
            reduced = self._basis.reduce(line, y, weights)
        problem = self._problem = PenalisedProblem(
            self._basis, reduced, len(y), is_flat=not line[-1]
        )
        self.lam_ = self._choose_lam(line, y, weights)
        solution = self._solution = problem.solve(self.lam_)
        if len(distinct) > MOST_KNOTS and solution.edf > MOST_KNOTS / 5:
            notify(f"The spline has at most {MOST_KNOTS:,} knots, which limit a curve this wiggly.")
        self._coefficients = solution.coefficients
        self.misfit_ = solution.rss
        self.penalty_ = float(self.lam_ * solution.roughness)

        # With A = BᵀWB + λΩ, the coefficients' variance A⁻¹BᵀWB A⁻¹ is A⁻¹ + dA⁻¹/d log λ.
        below, above = (problem.solve(self.lam_ * np.exp(s)) for s in (-_LOG_STEP, _LOG_STEP))
        self._covariance = solution.inverse + (above.inverse - below.inverse) / (2 * _LOG_STEP)
        squares = solution.edf + (above.edf - below.edf) / (2 * _LOG_STEP)
        self._set_degrees_of_freedom(solution.edf, squares)
        return solution.rss * self.mean_weight_

    @classmethod
    def _sweep(
        cls, smoothers: Sequence[Self], x: Floats, y: Floats, weights: Floats, at: Floats
    ) -> Iterator[Floats]:
        """The rows are reduced once, and each λ then needs only the knots."""
        fitted = clone(smoothers[0]).fit(x, y, weights)
        design = fitted._rows_at(at[:, 0]).matrix(fitted._basis.size)
        for smoother in smoothers:
            smoother._check_parameters()
            yield fitted._y_offset + design @ fitted._problem.solve(smoother.lam).coefficients

    def _check_parameters(self) -> None:
        if self.lam is not None and self.df is not None:
            raise InputError("Give either lam or df, not both.")
        if not (self.lam is None or (isinstance(self.lam, Real) and 0 <= self.lam < np.inf)):
            raise InputError(f"λ must be zero or a positive number, not {self.lam!r}.")
        if not (self.df is None or (isinstance(self.df, Real) and self.df >= 2)):
            raise InputError(f"A spline has at least 2 degrees of freedom, not {self.df!r}.")
        if self.criterion not in CRITERIA:
            raise InputError(f"The criterion must be 'gcv' or 'loo', not {self.criterion!r}.")

    def _choose_lam(self, x: Floats, y: Floats, weights: Floats) -> float:
        from ._banded_loops import quadratic_forms

        problem = self._problem
        n = len(y)
        if self.lam is not None:
            return float(self.lam)
        if self.df is not None:
            if self.df > len(self._basis.breaks):
                notify(f"The spline's {len(self._basis.breaks):,} knots limit its EDF to as many.")
            return problem.lam_for(float(self.df))
        if self.criterion == "gcv":
            return _minimise(problem, lambda s: s.rss / max(n - s.edf, 1e-9) ** 2)
        rows = self._basis.rows(x)
        design = rows.matrix(self._basis.size)

        def left_out(solution: SplineSolution) -> float:
            spare = np.maximum(1 - weights * quadratic_forms(*rows, solution.inverse), 1e-9)
            return float(weights @ ((y - design @ solution.coefficients) / spare) ** 2)

        return _minimise(problem, left_out)

    def _variances(self, rows: BandedRows) -> Floats:
        from ._banded_loops import quadratic_forms

        return quadratic_forms(*rows, self._covariance) / self.mean_weight_

    def _shape(self) -> CurveShape:
        return CurveShape(self.knots_, 3, 1)

    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        dual = self._solution.solve(self._rows_at(point).matrix(self._basis.size).toarray()[0])
        return self._rows_at(self._x[rows, 0]).times(dual) / self.mean_weight_


def _minimise(problem: PenalisedProblem, score: Callable[[SplineSolution], float]) -> float:
    """A coarse search first, since the criteria often have several minima."""
    path = problem.path(min(_MOST_EDF_A_ROW * problem.n_rows, 0.9 * MOST_KNOTS))
    best = int(np.argmin([score(solution) for solution in path]))
    bounds = np.log([path[min(best + 1, len(path) - 1)].lam, path[max(best - 1, 0)].lam])
    found = optimize.minimize_scalar(
        lambda t: score(problem.solve(np.exp(t))), bounds=bounds, options={"xatol": 1e-3}
    )
    return float(np.exp(found.x))


def _distinct(x: Floats) -> Floats:
    """Of sorted values from 0 to 1, those that R's tolerance tells apart; always both ends."""
    tolerance = 1e-6 * (x[3 * len(x) // 4] - x[len(x) // 4] or 1)
    cells = np.rint(x / tolerance)
    inner = x[1:][(np.diff(cells) > 0) & (cells[1:] < cells[-1])]
    return np.r_[0, inner, 1]


def _thinned(values: Floats) -> Floats:
    """Knots both where the rows are dense and evenly along x."""
    if len(values) <= MOST_KNOTS:
        return values
    ranks = np.linspace(0, len(values) - 1, MOST_KNOTS // 2).astype(int)
    even = np.searchsorted(values, np.linspace(0, 1, MOST_KNOTS // 2))
    return values[np.union1d(ranks, even)]

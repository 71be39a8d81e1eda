"""LOESS, as R's `loess(surface="direct")` defines it."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, notify, quoted
from ..runtime.progress import stage
from ..runtime.threads import in_threads
from .base import CurveShape, Knob, WindowSmoother, window_changes
from .interpolation import Interpolant
from .local_regression import (
    DEGENERATE,
    FIT,
    LEVERAGE,
    SQUARED_NORM,
    VARIANCE,
    LocalRegression,
    Neighbourhoods,
    distinct_rows,
)
from .polyline import fit_along_line
from .robustness import bisquare_weights, pseudo_residuals
from .weightings import WEIGHTINGS

_REWEIGHTINGS = 3


class Loess(WindowSmoother):
    """Local regression on one to four predictors (Cleveland and Devlin 1988).

    Beyond the data, the polynomial that was fitted to the nearest rows continues. `Smoother` lists
    the other attributes.

    Parameters
    ----------
    span : float, default 0.75
        The share of the rows in each window. A larger one gives a smoother curve.
    degree : {0, 1, 2}, default 2
        The degree of the polynomial that is fitted in each window.
    robust : bool, default False
        Whether to give outliers less weight, as R's `family="symmetric"` does.
    weighting : str, default "tricube"
        How a row's weight falls with u, its distance as a share of the window's radius: "tricube",
        (1 − u³)³; "bisquare", (1 − u²)²; "epanechnikov", 1 − u²; "triangular", 1 − u; "gaussian",
        exp(−(2.5u)² / 2); or "uniform", 1. All are 0 beyond the window. R has only the first.

    Attributes
    ----------
    robustness_weights_ : ndarray of shape (n_rows_,)
        From 0 for an outlier to 1, for each row that was used.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> cars = EXAMPLES["cars"].load()
    >>> fit = Loess(span=0.75).fit(cars["speed"], cars["dist"])
    >>> fit.predict([10, 20]).round(1)
    array([21.9, 56.4])
    """

    max_predictors = 4
    weighting = "tricube"  # for the models that were saved with none

    _axes: list[int]
    _divisors: Floats

    def __init__(
        self, span: float = 0.75, degree: int = 2, robust: bool = False, weighting: str = "tricube"
    ) -> None:
        self.span = span
        self.degree = degree
        self.robust = robust
        self.weighting = weighting

    def sketch(self, x: Any, y: ArrayLike, sample_weight: ArrayLike | None, at: Any) -> Floats:
        """The curve at a few points, without the cost of a fit at every row. It is never robust.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.
        y : array of shape (n_rows,)
            The response.
        sample_weight : array of shape (n_rows,) or None
            Each row's weight.
        at : array of shape (n_points, n_predictors)
            Where to evaluate the curve.

        Returns
        -------
        ndarray of shape (n_points,)
        """
        draft = clone(self)
        x, response, weights = draft._training_rows(x, y, sample_weight)
        neighbourhoods, order, places = draft._neighbourhoods(x)
        regression = LocalRegression.of_rows(
            neighbourhoods,
            int(self.degree),
            places,
            response[order],
            weights[order],
            np.ones(len(x)),
        )
        return regression.evaluate(draft._scaled(np.asarray(at, dtype=float)))[:, FIT]

    @property
    def is_linear(self) -> bool:
        return not self.robust

    def knob(self, x: Floats) -> Knob:
        n_terms = math.comb(x.shape[1] + int(self.degree), int(self.degree))
        points = len(distinct_rows(x)[0])
        narrowest = float(np.clip((2 * n_terms + 1) / points, 0.01, 0.75))
        spans = (float(f"{span:.2g}") for span in np.geomspace(narrowest, 2, 20))
        return Knob("span", "span", tuple(dict.fromkeys(spans)))

    def window(self, point: ArrayLike, along: int = 0) -> tuple[float, float]:
        radius = self._patchwork.regression.neighbourhoods.radii(self._query(point)[None, :])[0]
        reach = np.full(self.n_features_in_, np.inf)
        reach[self._axes] = radius * self._divisors
        centre = self._point(point)[along]
        return centre - reach[along], centre + reach[along]

    def window_weights(self, point: ArrayLike, rows: Indices) -> Floats:
        return self.local_weights(point, self._x[rows]) * self.robustness_weights_[rows]

    def local_weights(self, point: ArrayLike, x: Any) -> Floats:
        """The weights that rows would have, by their distance, in the fit around a point.

        Parameters
        ----------
        point : array of shape (n_predictors,)
            A place on the curve.
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            Where the rows lie.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        rows = self._scaled(self._predictor_matrix(x))
        return self._patchwork.regression.nearness(self._query(point), rows)

    def local_polynomial(self, point: ArrayLike, x: Any) -> Floats:
        rows = self._scaled(self._predictor_matrix(x))
        return self._y_offset + self._patchwork.regression.polynomial(self._query(point), rows)

    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        neighbourhoods, order, places = self._neighbourhoods(x)
        self._y_offset = float(np.median(y[:1001]))
        y_scale = float(y.std()) or 1.0
        y = y[order] - self._y_offset
        weights = weights[order]
        n_fits = _REWEIGHTINGS + 2 if self.robust else 1

        def smooth(turn: int, response: Floats, robustness: Floats) -> tuple[Interpolant, Floats]:
            regression = LocalRegression.of_rows(
                neighbourhoods, int(self.degree), places, response, weights, robustness
            )
            with stage(turn / n_fits, (turn + 0.2) / n_fits):
                interpolant = Interpolant.over(regression, y_scale)
            with stage((turn + 0.2) / n_fits, (turn + 1) / n_fits):
                return interpolant, interpolant.evaluate(neighbourhoods.points)

        plain: Floats = np.ones(len(y))
        robustness = plain
        self._patchwork, values = smooth(0, y, plain)
        self.edf_ = float(weights @ values[:, LEVERAGE][places])
        squared_norm = float(neighbourhoods.counts @ values[:, SQUARED_NORM])
        self.residual_df_ = max(len(y) - 2 * self.edf_ + squared_norm, 0.0)
        if values[:, DEGENERATE].any() and len(neighbourhoods.points) > 1:
            notify(
                f"At span {self.span:g}, some windows hold too few distinct points for degree "
                f"{self.degree} and use a simpler fit. Raise the span or lower the degree."
            )
        residuals = y - values[:, FIT][places]
        if self.robust:
            for turn in range(1, _REWEIGHTINGS + 1):
                robustness = bisquare_weights(residuals, y_scale)
                self._patchwork, values = smooth(turn, y, robustness)
                residuals = y - values[:, FIT][places]
            # As in R, the noise is what a plain fit leaves of the pseudo-values.
            pseudo = y - residuals + pseudo_residuals(residuals, weights, robustness, y_scale)
            _, of_pseudo = smooth(n_fits - 1, pseudo, plain)
            residuals = pseudo - of_pseudo[:, FIT][places]
        self.robustness_weights_ = np.ones(len(y))
        if self.robust:
            self.robustness_weights_[order] = robustness
        self._at_points = values[:, [FIT, VARIANCE]]
        return float(weights @ residuals**2)

    @classmethod
    def _sweep(
        cls, smoothers: Sequence[Self], x: Floats, y: Floats, weights: Floats, at: Floats
    ) -> Iterator[Floats]:
        """The rows are condensed once, and no fit at a training row is needed."""
        draft = clone(smoothers[0])
        offset, y_scale = float(y.mean()), float(y.std()) or 1.0
        shared = draft._on_line(x, y - offset, weights)
        line, places = np.unique(draft._scaled(at)[:, 0], return_inverse=True)
        for smoother in smoothers:
            smoother._check_parameters()
            fit = fit_along_line(shared.with_span(float(smoother.span)), line, y_scale)
            yield offset + fit[places]

    @classmethod
    def _swept_edf(cls, smoothers: Sequence[Self], x: Floats, y: Floats, weights: Floats) -> Floats:
        """The `edf_` that each would have, from rows that are condensed once."""
        shared = clone(smoothers[0])._on_line(x, y - y.mean(), weights)
        y_scale = float(y.std()) or 1.0

        def edf(smoother: Self) -> float:
            smoother._check_parameters()
            with stage(0, 0):
                interpolant = Interpolant.over(shared.with_span(float(smoother.span)), y_scale)
                return shared.sums[0] @ interpolant.evaluate(shared.support.T)[:, LEVERAGE]

        return np.array(in_threads(edf, smoothers))

    def _on_line(self, x: Floats, y: Floats, weights: Floats) -> LocalRegression:
        """The plain regression on clean rows of one predictor."""
        self.predictors_ = ["x"]
        windows, order, places = self._neighbourhoods(x)
        rows = y[order], weights[order], np.ones(len(y))
        return LocalRegression.of_rows(windows, int(self.degree), places, *rows)

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        points, order, places = distinct_rows(self._scaled(x))
        if np.array_equal(points, self._patchwork.regression.neighbourhoods.points):
            values = self._at_points
        else:
            values = self._patchwork.evaluate(points)[:, [FIT, VARIANCE]]
        fit, variance = np.empty((2, len(x)))
        fit[order], variance[order] = values[:, 0][places], values[:, 1][places]
        return self._y_offset + fit, variance

    def _shape(self) -> CurveShape:
        """The radius has a corner wherever the farthest row of the window changes sides."""
        x = self._x[:, 0]
        k = math.floor(len(x) * self.span + 1e-5)
        joints = np.r_[window_changes(x, k), window_changes(x, k - 1), (x.min() + x.max()) / 2]
        jumps = self.weighting in ("gaussian", "uniform")
        return CurveShape(joints, 3, self.degree, jumps, bends_beyond=True)

    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        regression = self._patchwork.regression
        points = self._scaled(self._x[rows])
        dual = regression.polynomial(self._query(point), points, dual=True)
        return self.window_weights(point, rows) * dual

    def _check_parameters(self) -> None:
        if not (isinstance(self.span, Real) and 0 < self.span < np.inf):
            raise InputError(f"The span must be a positive number, not {self.span!r}.")
        if self.degree not in (0, 1, 2):
            raise InputError(f"The degree must be 0, 1 or 2, not {self.degree!r}.")
        if not isinstance(self.weighting, str) or self.weighting not in WEIGHTINGS:
            raise InputError(
                f"There is no weighting {self.weighting!r}. They are {quoted(WEIGHTINGS, 6)}."
            )

    def _neighbourhoods(self, x: Floats) -> tuple[Neighbourhoods, Indices, Indices]:
        self._check_parameters()
        self._axes = _informative_axes(x, self.predictors_)
        self._divisors = np.array([_spread(x[:, axis], len(self._axes)) for axis in self._axes])
        points, order, places = distinct_rows(self._scaled(x))
        windows = Neighbourhoods(points, np.bincount(places), float(self.span), self.weighting)
        return windows, order, places

    def _scaled(self, x: Floats) -> Floats:
        return x[:, self._axes] / self._divisors

    def _query(self, point: ArrayLike) -> Floats:
        return np.ascontiguousarray(self._scaled(self._point(point)[None, :])[0])


def _informative_axes(x: Floats, names: list[str]) -> list[int]:
    """The predictors that are neither constant nor another one in different units."""
    axes: list[int] = []
    for axis, column in enumerate(x.T):
        if np.ptp(column) == 0:
            notify(f"'{names[axis]}' is constant, so the fit ignores it.")
        elif twins := [a for a in axes if abs(np.corrcoef(column, x[:, a])[0, 1]) > 1 - 1e-12]:
            notify(f"'{names[axis]}' repeats '{names[twins[0]]}', so the fit ignores it.")
        else:
            axes.append(axis)
    return axes or [0]


def _spread(column: Floats, n_predictors: int) -> float:
    """What a predictor is divided by, so that several count alike in distances."""
    if n_predictors == 1:
        # A power of two brings any units into range without rounding a value.
        return float(2.0 ** np.frexp(np.ptp(column))[1])
    trim = math.ceil(len(column) / 10)
    middle = np.sort(column)[trim:-trim]
    if len(middle) and np.ptp(middle) > 0:
        return float(middle.std(ddof=1))
    # R fails on a predictor whose middle 80% is constant; the untrimmed spread serves.
    return float(column.std(ddof=1))

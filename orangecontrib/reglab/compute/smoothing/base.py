"""What all smoothers share: input checks, missing values, standard errors and bands."""

from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..data.axis import Axis
from ..data.columns import (
    as_frame,
    as_response,
    as_weights,
    column_of,
    numbers,
    usable_rows,
    wrong_width,
)
from ..distributions import Band, Normal, check_band
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, check_level, counted, notify
from ..runtime.public import brief
from ..runtime.storage import SavedAsPlainData
from ..runtime.summaries import HasSummary

_FEWEST_RESIDUAL_DF = 0.5


@brief
class Estimate(NamedTuple):
    """A smoother's curve at some rows, with its uncertainty.

    Attributes
    ----------
    fit : ndarray of shape (n_rows,)
        The curve.
    standard_error : ndarray of shape (n_rows,)
        The standard error of the curve.
    confidence : Band
        Where the true curve is likely to be.
    prediction : Band
        Where a new row of average weight is likely to be.
    """

    fit: Floats
    standard_error: Floats
    confidence: Band
    prediction: Band


class Knob(NamedTuple):
    """The parameter that sets a smoother's wiggliness, and values that are worth trying.

    Attributes
    ----------
    parameter : str
        Its name in the smoother's constructor.
    title : str
        Its name on a plot.
    values : tuple of float
        From wiggly to smooth.
    """

    parameter: str
    title: str
    values: tuple[float, ...]


class CurveShape(NamedTuple):
    """What a table must allow for, to follow a smoother's curve along its one predictor."""

    joints: Floats  # Between these the curve is smooth.
    degree: int  # of polynomials that suit it there
    outer_degree: int  # of those that it is beyond the data
    jumps: bool = False  # at its joints
    bends_beyond: bool = False  # It is no polynomial there, though it tends to one.


def window_changes(x: Floats, k: int) -> Floats:
    """Where the k nearest of these values become other ones."""
    rising = np.sort(x)
    return (rising[:-k] + rising[k:]) / 2 if 0 < k < len(x) else np.empty(0)


class Smoother(HasSummary, SavedAsPlainData, RegressorMixin, BaseEstimator, ABC):
    """The base of the smoothers, each of which makes its curve as Ly for a hat matrix L.

    Attributes
    ----------
    edf_ : float
        The effective degrees of freedom: the trace of L.
    residual_df_ : float
        The trace of (I − L)ᵀ(I − L).
    sigma_ : float
        The residual standard error of a row of weight 1. It is NaN when the curve passes through
        the points, and leaves nothing to estimate it from.
    predictors_ : list of str
        The names of the predictors. Those of an array are x0, x1 and so on.
    n_rows_ : int
        How many rows were used.
    """

    max_predictors = 1
    # How many points a drawing of the curve needs.
    curve_steps = 200

    edf_: float
    residual_df_: float
    sigma_: float
    _column_axes: tuple[Axis, ...] = ()  # A smoother of an earlier release has none.

    @abstractmethod
    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        """Fit clean rows, set `edf_` and `residual_df_`, and return the weighted RSS."""

    @abstractmethod
    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """The curve at clean rows, and its variance in units of σ²."""

    @abstractmethod
    def _equivalent_kernel(self, point: Floats, rows: Indices) -> Floats:
        """What these training rows would count for in the fit at `point`, with weights of 1."""

    @abstractmethod
    def knob(self, x: Floats) -> Knob:
        """The range of wiggliness that is worth trying.

        Parameters
        ----------
        x : ndarray of shape (n_rows, n_predictors)
            Complete rows.

        Returns
        -------
        Knob
        """

    @property
    def is_linear(self) -> bool:
        """Whether the hat matrix is the same for every response."""
        return True

    def turned(self, knob: Knob, value: float) -> Self:
        """An unfitted copy with another wiggliness.

        Parameters
        ----------
        knob : Knob
            The parameter to set.
        value : float
            Its new value.

        Returns
        -------
        Smoother
        """
        return clone(self).set_params(**{knob.parameter: value})

    def fit(self, x: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the complete rows, with a warning that counts any others.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.
        y : array of shape (n_rows,)
            The response.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight. A row of weight zero counts as absent.

        Returns
        -------
        self
        """
        self._x, response, self._weights = self._training_rows(x, y, sample_weight)
        rss = self._fit(self._x, response, self._weights)
        if self.residual_df_ < _FEWEST_RESIDUAL_DF:
            self.sigma_ = np.nan
            notify(
                "There is no band: the curve passes through the points, which leaves "
                "no degrees of freedom to estimate the noise."
            )
        else:
            self.sigma_ = float(np.sqrt(rss / self.residual_df_))
        return self

    def predict(self, x: Any) -> Floats:
        """The curve at each row.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN where a predictor is missing.
        """
        return self._at(x)[0]

    def standard_error(self, x: Any) -> Floats:
        """The standard error of the curve at each row.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self.estimate(x).standard_error

    def band(
        self, x: Any, level: float = 0.95, kind: Literal["confidence", "prediction"] = "confidence"
    ) -> Band:
        """A band that holds at each point.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.
        level : float, default 0.95
            The chance with which the band should hold.
        kind : {"confidence", "prediction"}, default "confidence"
            Whether it is for the curve, or for a new row of average weight.

        Returns
        -------
        Band
            Its `lower` and `upper` have shape (n_rows,).
        """
        check_band(level, kind)
        estimate = self.estimate(x, level)
        return estimate.prediction if kind == "prediction" else estimate.confidence

    def estimate(self, x: Any, level: float = 0.95) -> Estimate:
        """The curve, its standard error and both bands at once.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.
        level : float, default 0.95
            The chance with which the band should hold.

        Returns
        -------
        Estimate
        """
        check_level(level)
        fit, variance = self._at(x)
        error, new_error = self.sigma_ * np.sqrt([variance, variance + 1 / self.mean_weight_])
        quantile = special.stdtrit(max(self.residual_df_, 1), (1 + level) / 2)
        bands = (Band(fit - quantile * e, fit + quantile * e) for e in (error, new_error))
        return Estimate(fit, error, *bands)

    def equivalent_kernel(self, point: ArrayLike, rows: Indices | None = None) -> Floats:
        """What each training row counts for in the fit at one point: a row of the hat matrix.

        Parameters
        ----------
        point : array of shape (n_predictors,)
            A place on the curve.
        rows : array of int, optional
            Places among the rows that were used. The default is all of them.

        Returns
        -------
        ndarray of shape (len(rows),)
        """
        rows = np.arange(self.n_rows_) if rows is None else rows
        return self._weights[rows] * self._equivalent_kernel(self._point(point), rows)

    def distribution(self, x: Any, sample_weight: ArrayLike | None = None) -> Normal:
        """Each row's normal distribution about the curve, for checking residuals.

        Parameters
        ----------
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            The predictors.
        sample_weight : array of shape (n_rows,), optional
            A row of weight w has the variance σ²/w.

        Returns
        -------
        Normal
        """
        mean = self.predict(x)
        if np.isnan(self.sigma_):
            raise InputError("The curve passes through its points, so its noise is unknown.")
        return Normal.weighted(mean, self.sigma_, as_weights(sample_weight, len(mean)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        if self.max_predictors == 1:
            # As scikit-learn's IsotonicRegression says that it takes one feature.
            tags.input_tags.one_d_array = True
            tags.input_tags.two_d_array = False
        return tags

    # Scikit-learn 1.5, which Orange's installers have, asks this in place of the tags.
    def _more_tags(self) -> dict[str, Any]:
        return {
            "allow_nan": True,
            "X_types": ["1darray" if self.max_predictors == 1 else "2darray"],
        }

    def _shape(self) -> CurveShape | None:
        """A smoother that gives one can be exported."""
        return None

    def _training_rows(
        self, x: Any, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Floats, Floats, Floats]:
        frame = as_frame(x)
        if frame.shape[1] == 0:
            raise InputError(
                f"The data has 0 feature(s) (shape={frame.shape}) while a minimum of 1 is required."
            )
        if frame.shape[1] > self.max_predictors:
            raise InputError(
                f"{type(self).__name__} takes at most "
                f"{counted(self.max_predictors, 'predictor')}, not {frame.shape[1]}."
            )
        response = as_response(y, len(frame))
        if isinstance(y, np.ndarray):
            column_or_1d(y, warn=True)
        weights = as_weights(sample_weight, len(frame))
        matrix, values = _matrix(frame), numbers(response)
        rows = usable_rows([*(frame[name] for name in frame), response], weights)
        self.n_features_in_: int = frame.shape[1]
        self.predictors_: list[str] = list(frame.columns)
        self.response_ = str(response.name)
        self.named_predictors_ = isinstance(x, pd.DataFrame)
        self._column_axes = tuple(Axis.of(frame[name]) for name in frame)
        self.n_rows_ = int(rows.sum())
        self.mean_weight_ = float(weights[rows].mean())
        return matrix[rows], values[rows], weights[rows]

    def _predictor_matrix(self, x: Any) -> Floats:
        check_is_fitted(self, "sigma_")
        frame = as_frame(x)
        if self.named_predictors_ and isinstance(x, pd.DataFrame):
            frame = pd.DataFrame({name: column_of(frame, name) for name in self.predictors_})
            if self._column_axes:
                return np.column_stack([axis.read(frame[axis.title]) for axis in self._column_axes])
        if frame.shape[1] != self.n_features_in_:
            raise InputError(wrong_width(self, frame.shape[1]))
        return _matrix(frame)

    def _point(self, point: ArrayLike) -> Floats:
        matrix = self._predictor_matrix(np.reshape(point, (1, -1)))
        if np.isnan(matrix).any():
            raise InputError("The point cannot have missing values.")
        return matrix[0]

    def _set_degrees_of_freedom(self, trace: float, weighted_variances: float) -> None:
        """From tr L, and the sum over the rows of weight × the curve's variance."""
        self.edf_ = float(trace)
        self.residual_df_ = max(float(self.n_rows_ - 2 * trace + weighted_variances), 0.0)

    def _at(self, x: Any) -> tuple[Floats, Floats]:
        matrix = self._predictor_matrix(x)
        known = ~np.isnan(matrix).any(axis=1)
        fit, variance = np.full((2, len(matrix)), np.nan)
        if known.any():
            fit[known], variance[known] = self._evaluate(matrix[known])
        return fit, variance


class WindowSmoother(Smoother):
    """A smoother that fits something simple to the rows in a window around each point."""

    @abstractmethod
    def window(self, point: ArrayLike, along: int = 0) -> tuple[float, float]:
        """The ends of the window around a point.

        Parameters
        ----------
        point : array of shape (n_predictors,)
            A place on the curve.
        along : int, default 0
            The place of the predictor along which to measure.

        Returns
        -------
        tuple of (float, float)
        """

    @abstractmethod
    def window_weights(self, point: ArrayLike, rows: Indices) -> Floats:
        """How far inside a point's window some training rows are.

        Parameters
        ----------
        point : array of shape (n_predictors,)
            A place on the curve.
        rows : array of int
            Places among the rows that were used.

        Returns
        -------
        ndarray of shape (len(rows),)
            From 0, outside, to 1.
        """

    @abstractmethod
    def local_polynomial(self, point: ArrayLike, x: Any) -> Floats:
        """The constant, line or parabola that was fitted around a point.

        Parameters
        ----------
        point : array of shape (n_predictors,)
            A place on the curve.
        x : DataFrame, or array of shape (n_rows,) or (n_rows, n_predictors)
            Where to evaluate it.

        Returns
        -------
        ndarray of shape (n_rows,)
        """


def whole_steps(start: int, stop: int, most: int = 25) -> tuple[int, ...]:
    """Distinct whole numbers in even steps on a log scale."""
    return tuple(dict.fromkeys(np.rint(np.geomspace(start, stop, most)).astype(int).tolist()))


def _matrix(frame: pd.DataFrame) -> Floats:
    return np.column_stack([numbers(frame[name]) for name in frame])

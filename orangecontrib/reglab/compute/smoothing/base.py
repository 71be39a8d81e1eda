"""What all smoothers share: input checks, missing values, standard errors and bands."""

from abc import ABC, abstractmethod
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from ..arrays import Floats
from ..columns import as_frame, as_response, as_weights, column_of, numbers, usable_rows
from ..distributions import Band, Normal, check_band
from ..messages import InputError, counted, notify

_FEWEST_RESIDUAL_DF = 0.5


class Smoother(RegressorMixin, BaseEstimator, ABC):
    """A linear smoother of y on x, where x has shape (n,) or (n, d).

    After `fit`:

    - `edf_`: the trace of the hat matrix L.
    - `residual_df_`: tr((I − L)ᵀ(I − L)).
    - `sigma_`: the residual standard error of a row of weight 1; NaN when the
      curve passes through the points and leaves nothing to estimate it from.
    """

    max_predictors = 1

    edf_: float
    residual_df_: float
    sigma_: float

    @abstractmethod
    def _fit(self, x: Floats, y: Floats, weights: Floats) -> float:
        """Fit clean rows, set `edf_` and `residual_df_`, and return the weighted RSS."""

    @abstractmethod
    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """The curve at clean rows, and its variance in units of σ²."""

    def fit(self, x: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the complete rows. A row of weight zero counts as absent."""
        rss = self._fit(*self._training_rows(x, y, sample_weight))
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
        """The curve at each row, and NaN where a predictor is missing."""
        return self._at(x)[0]

    def standard_error(self, x: Any) -> Floats:
        """The standard error of the curve at each row."""
        variance = self._at(x)[1]
        return self.sigma_ * np.sqrt(variance)

    def band(
        self, x: Any, level: float = 0.95, kind: Literal["confidence", "prediction"] = "confidence"
    ) -> Band:
        """A pointwise band for the curve, or for a new row of average weight."""
        check_band(level, kind)
        fit, variance = self._at(x)
        if kind == "prediction":
            variance = variance + 1 / self.mean_weight_
        quantile = special.stdtrit(max(self.residual_df_, 1), (1 + level) / 2)
        margin = quantile * self.sigma_ * np.sqrt(variance)
        return Band(fit - margin, fit + margin)

    def distribution(self, x: Any, sample_weight: ArrayLike | None = None) -> Normal:
        """Each row's normal distribution about the curve."""
        mean = self.predict(x)
        if np.isnan(self.sigma_):
            raise InputError("The curve passes through its points, so its noise is unknown.")
        return Normal.weighted(mean, self.sigma_, as_weights(sample_weight, len(mean)))

    def _training_rows(
        self, x: Any, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Floats, Floats, Floats]:
        frame = as_frame(x)
        if not 1 <= frame.shape[1] <= self.max_predictors:
            raise InputError(
                f"{type(self).__name__} takes at least one predictor and at most "
                f"{self.max_predictors}, not {frame.shape[1]}."
            )
        response = as_response(y, len(frame))
        weights = as_weights(sample_weight, len(frame))
        matrix, values = _matrix(frame), numbers(response)
        rows = usable_rows([*(frame[name] for name in frame), response], weights)
        self.n_features_in_: int = frame.shape[1]
        self.predictors_: list[str] = list(frame.columns)
        self.named_predictors_ = isinstance(x, pd.DataFrame)
        self.n_rows_ = int(rows.sum())
        self.mean_weight_ = float(weights[rows].mean())
        return matrix[rows], values[rows], weights[rows]

    def _predictor_matrix(self, x: Any) -> Floats:
        check_is_fitted(self, "sigma_")
        frame = as_frame(x)
        if self.named_predictors_ and isinstance(x, pd.DataFrame):
            frame = pd.DataFrame({name: column_of(frame, name) for name in self.predictors_})
        if frame.shape[1] != self.n_features_in_:
            raise InputError(
                f"The smoother was fitted to {counted(self.n_features_in_, 'predictor')}, "
                f"but the data has {frame.shape[1]}."
            )
        return _matrix(frame)

    def _at(self, x: Any) -> tuple[Floats, Floats]:
        matrix = self._predictor_matrix(x)
        known = ~np.isnan(matrix).any(axis=1)
        fit, variance = np.full((2, len(matrix)), np.nan)
        if known.any():
            fit[known], variance[known] = self._evaluate(matrix[known])
        return fit, variance


def _matrix(frame: pd.DataFrame) -> Floats:
    return np.column_stack([numbers(frame[name]) for name in frame])

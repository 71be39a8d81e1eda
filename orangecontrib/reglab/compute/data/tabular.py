"""Reading `X` and `y` as scikit-learn's contract asks, while a DataFrame keeps its types."""

import inspect
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from ..runtime.messages import InputError
from ..runtime.storage import SavedAsPlainData
from ..runtime.summaries import HasSummary
from .columns import NO_RESPONSE, as_frame, wrong_width

# Scikit-learn 1.6 renamed this argument.
_IS_RENAMED = "ensure_all_finite" in inspect.signature(check_array).parameters
_ALLOW_GAPS = {"ensure_all_finite" if _IS_RENAMED else "force_all_finite": False}


class TabularEstimator(HasSummary, SavedAsPlainData, BaseEstimator):
    """The base of estimators that take categories, dates and missing values."""

    def _remember_columns(self, X: Any, frame: pd.DataFrame) -> None:
        self.n_features_in_ = frame.shape[1]
        if _has_names(X):
            self.feature_names_in_ = np.array(X.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        self._columns = list(frame.columns)

    def _named_columns(self, X: Any) -> pd.DataFrame:
        """Columns are found by name where both tables have names, and otherwise by position."""
        check_is_fitted(self, "n_features_in_")
        frame = self._as_frame(X, fewest_rows=1)
        if not (_has_names(X) and hasattr(self, "feature_names_in_")):
            if frame.shape[1] != self.n_features_in_:
                raise InputError(wrong_width(self, frame.shape[1]))
            frame = frame.set_axis(self._columns, axis=1)
        return frame

    def _as_frame(self, X: Any, fewest_rows: int) -> pd.DataFrame:
        """A DataFrame keeps its categories and dates. Anything else must be numbers."""
        if isinstance(X, pd.DataFrame):
            return as_frame(X)
        return as_frame(
            check_array(X, ensure_min_samples=fewest_rows, estimator=self, **_ALLOW_GAPS)
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    # Scikit-learn 1.5, which Orange's installers have, asks this in place of the tags.
    def _more_tags(self) -> dict[str, bool]:
        return {"allow_nan": True}


def _has_names(X: Any) -> bool:
    return isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns)


def as_target(y: ArrayLike | None) -> np.ndarray:
    if y is None:
        raise InputError(NO_RESPONSE)
    return column_or_1d(y, warn=True)

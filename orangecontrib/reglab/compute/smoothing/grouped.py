"""A smoother for each level of a factor."""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone

from ..data.columns import as_frame, as_response, as_weights, column_of, usable_rows
from ..data.levels import level_codes, places_among
from ..distributions import Normal
from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError, collect_notices, notify, quoted
from ..runtime.progress import stage, step_of
from ..runtime.storage import SavedAsPlainData
from ..runtime.summaries import HasSummary
from .base import Knob, Smoother

MOST_GROUPS = 16


class Grouped(HasSummary, SavedAsPlainData, RegressorMixin, BaseEstimator):
    """A smoother for each level of a factor.

    A level that had fewer than two rows, or none, gets the curve through all the rows.

    Parameters
    ----------
    smoother : Smoother
        What to fit to each level.
    by : str
        The name of the factor's column, which has at most 16 levels.

    Attributes
    ----------
    smoothers_ : dict of str to Smoother
        The fitted smoothers, by level.
    pooled_ : Smoother
        The fit to all the rows.
    edf_ : float
        The sum of the levels' effective degrees of freedom.
    sigma_ : float
        The pooled residual standard error.
    """

    def __init__(self, smoother: Smoother, by: str) -> None:
        self.smoother = smoother
        self.by = by

    def turned(self, knob: Knob, value: float) -> Self:
        """An unfitted copy with another wiggliness.

        Parameters
        ----------
        knob : Knob
            The smoother's parameter to set.
        value : float
            Its new value.

        Returns
        -------
        Grouped
        """
        return type(self)(self.smoother.turned(knob, value), self.by)

    def fit(self, x: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the complete rows of each level.

        Parameters
        ----------
        x : DataFrame
            The predictors and the factor.
        y : array of shape (n_rows,)
            The response.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight. A row of weight zero counts as absent.

        Returns
        -------
        self
        """
        frame = as_frame(x)
        response = as_response(y, len(frame))
        weights = as_weights(sample_weight, len(frame))
        codes, levels = level_codes(column_of(frame, self.by))
        if len(levels) > MOST_GROUPS:
            raise InputError(f"'{self.by}' has {len(levels):,} levels; the most is {MOST_GROUPS}.")
        used = usable_rows([*(frame[name] for name in frame), response], weights)
        predictors = frame.drop(columns=self.by)

        def fitted(rows: Mask) -> Smoother:
            return clone(self.smoother).fit(predictors[rows], response[rows], weights[rows])

        with stage(0, 0.5), collect_notices():
            self.pooled_ = fitted(used)
        self.smoothers_: dict[str, Smoother] = {}
        for code, level in enumerate(levels):
            rows = used & (codes == code)
            if rows.sum() < 2:
                continue
            with stage(0.5, 1), step_of(code, len(levels)), collect_notices() as notices:
                self.smoothers_[level] = fitted(rows)
            for notice in notices:
                notify(f"For '{level}': {notice}")
        if not self.smoothers_:
            raise InputError(f"No level of '{self.by}' has two usable rows.")
        parts = self.smoothers_.values()
        self.predictors_, self.response_ = self.pooled_.predictors_, self.pooled_.response_
        self.n_rows_ = int(used.sum())
        self.edf_ = sum(part.edf_ for part in parts)
        noisy = [part for part in parts if np.isfinite(part.sigma_)]
        squares = sum(p.sigma_**2 * p.residual_df_ for p in noisy)
        df = sum(p.residual_df_ for p in noisy)
        self.sigma_ = float(np.sqrt(squares / df)) if noisy else np.nan
        return self

    def predict(self, x: Any) -> Floats:
        """The curve of each row's level, at that row.

        Parameters
        ----------
        x : DataFrame
            The predictors and the factor.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self._each(x, Smoother.predict)

    def standard_error(self, x: Any) -> Floats:
        """The standard error of each row's curve, at that row.

        Parameters
        ----------
        x : DataFrame
            The predictors and the factor.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self._each(x, Smoother.standard_error)

    def distribution(self, x: Any, sample_weight: ArrayLike | None = None) -> Normal:
        """Each row's normal distribution, with its level's noise or else the pooled one.

        Parameters
        ----------
        x : DataFrame
            The predictors and the factor.
        sample_weight : array of shape (n_rows,), optional
            A row of weight w has the variance σ²/w.

        Returns
        -------
        Normal
        """
        if np.isnan(self.sigma_):
            raise InputError("The curves pass through their points, so their noise is unknown.")
        sigma = self._each(x, lambda part, _: np.nan_to_num(part.sigma_, nan=self.sigma_))
        return Normal.weighted(self.predict(x), sigma, as_weights(sample_weight, len(sigma)))

    def _each(self, x: Any, figure: Callable[[Smoother, Any], Any]) -> Floats:
        frame = as_frame(x)
        values = np.full(len(frame), np.nan)
        for smoother, rows in self._parts(column_of(frame, self.by)):
            values[rows] = figure(smoother, frame[rows])
        return values

    def _parts(self, column: pd.Series) -> Iterator[tuple[Smoother, Mask]]:
        codes, levels = level_codes(column)
        places = places_among(list(self.smoothers_), levels)
        if others := np.compress(places < 0, levels).tolist():
            notify(f"'{self.by}' has no curve for {quoted(others)}, so that of all rows is used.")
        smoothers = [*self.smoothers_.values(), self.pooled_]
        for code, place in enumerate(places):
            yield smoothers[place], codes == code

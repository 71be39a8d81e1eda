"""Conformal intervals for any regressor, from its errors on rows that it has not seen."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils.validation import check_is_fitted

from ..data.columns import as_frame, as_response, numbers, usable_rows
from ..data.folds import Holdout, group_columns
from ..data.ranges import Doubts, SeenRange, gaps_in
from ..distributions import Distribution
from ..distributions.errors import UnseenErrors
from ..distributions.predictive import Predictive
from ..models import register_adapter
from ..models.accounts import ModelAccount
from ..models.estimators import EstimatorAdapter
from ..models.registry import adapter_of
from ..runtime.arrays import Floats
from ..runtime.messages import whole_number
from ..runtime.progress import step_of
from ..runtime.summaries import HasSummary


class Conformal(HasSummary, RegressorMixin, BaseEstimator):
    """Any regressor, with prediction intervals from its errors in cross-validation.

    They hold on average over rows like the training rows, and not at each one. `predict` of this
    package gives them.

    Parameters
    ----------
    estimator : estimator
        A regressor in scikit-learn's style. It is left as it is.
    folds : int, default 10
        How often it is fitted again.
    random_state : int, default 0
        The seed of the folds.

    Attributes
    ----------
    estimator_ : estimator
        The fit to all the rows, which makes the predictions.
    """

    def __init__(self, estimator: Any, folds: int = 10, random_state: int = 0) -> None:
        self.estimator = estimator
        self.folds = folds
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike, groups: Any = None) -> Self:
        """Fit the rows that have a target, and measure the errors in folds.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.
        y : array of shape (n_rows,)
            The target.
        groups : str, array of shape (n_rows,) or DataFrame, optional
            Each row's group. The intervals are then for new groups.

        Returns
        -------
        self
        """
        frame = as_frame(X)
        response = as_response(y, len(frame))
        used = np.flatnonzero(usable_rows([response], np.ones(len(frame))))
        columns = group_columns(groups, frame)
        holdout = Holdout.at_random(len(frame)) if columns is None else Holdout.by_group(columns)
        n_folds = whole_number(self.folds, "The number of folds", 2)
        folds = holdout.take(used).folds(n_folds, self.random_state)
        values, predictions = numbers(response), np.full(len(frame), np.nan)

        def rows_at(places: Any) -> Any:
            return X.iloc[places] if isinstance(X, pd.DataFrame) else np.asarray(X)[places]

        for place, (training, test) in enumerate(folds):
            with step_of(place, len(folds) + 1):
                fitted = clone(self.estimator).fit(rows_at(used[training]), values[used[training]])
                predictions[used[test]] = np.ravel(fitted.predict(rows_at(used[test])))
        self.errors_ = UnseenErrors.of(predictions, values)
        self.estimator_ = clone(self.estimator).fit(rows_at(used), values[used])
        self.ranges_ = {name: SeenRange.of(column) for name, column in frame.iloc[used].items()}
        self.response_ = str(getattr(y, "name", None) or "")
        self.n_features_in_ = frame.shape[1]
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = np.array(frame.columns, dtype=object)
        return self

    def predict(self, X: Any) -> Floats:
        """The estimator's own predictions.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        check_is_fitted(self)
        return np.ravel(self.estimator_.predict(X))


class ConformalAdapter(EstimatorAdapter):
    def __init__(self, model: Conformal) -> None:
        check_is_fitted(model)
        super().__init__(model)
        self.traits = replace(self.traits, response=model.response_, has_distribution=True)

    def predictive(self, rows: Any, new_group: bool = False) -> Predictive:
        errors: UnseenErrors = self.model.errors_
        return errors.around(self.predict(rows))

    def distribution(self, rows: Any, weights: Floats | None = None) -> Distribution:
        errors: UnseenErrors = self.model.errors_
        return errors.law(self.predict(rows))

    def account(self) -> ModelAccount:
        inner = adapter_of(self.model.estimator_).account()
        sentence = f"Its prediction intervals come from its errors in {self.model.folds} folds."
        figures = " ".join(filter(None, [inner.figures or " ".join(inner.methods), sentence]))
        return replace(inner, methods=[*inner.methods, sentence], figures=figures)

    def doubts(self, rows: Any) -> Doubts:
        frame = self.predictors(rows)
        yield from gaps_in(frame)
        for name, seen in self.model.ranges_.items():
            yield from seen.doubts(frame[name], name)


register_adapter(Conformal, ConformalAdapter)

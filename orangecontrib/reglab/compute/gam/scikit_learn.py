"""`GAM` under scikit-learn's contract: a regressor gives numbers, and a classifier classes."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets

from ..data.columns import as_weights
from ..data.tabular import TabularEstimator, as_target
from ..data.typical import typical_value, with_gaps_filled
from ..runtime.arrays import Floats
from ..runtime.messages import InputError
from .estimator import GAM


class ThinGAM(TabularEstimator):
    """Checks the input as scikit-learn does, and leaves the rest to `gam_`."""

    _typical: Mapping[str, object] = {}  # Auto GAM has none, since its GAM fills gaps itself.

    def _fit(self, gam: GAM, X: Any, y: ArrayLike, sample_weight: ArrayLike | None) -> Self:
        frame = self._as_frame(X, fewest_rows=2)
        self.gam_ = gam.fit(frame, y, sample_weight)
        self._remember_columns(X, frame)
        weights = as_weights(sample_weight, len(frame))
        medians = {name: typical_value(frame[name], weights) for name in gam.predictors_}
        self._typical = medians | gam.fit_.design.commonest_of_factors(frame, weights)
        return self

    def rows_for_gam(self, X: Any) -> pd.DataFrame:
        """The rows as `gam_` takes them, with the training columns' names.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows as `predict` takes them.

        Returns
        -------
        DataFrame of shape (n_rows, n_features)
        """
        return with_gaps_filled(self._named_columns(X), self._typical)


class GAMRegressor(RegressorMixin, ThinGAM):
    """A GAM of a numeric target, for pipelines, searches and scorers.

    Unlike `GAM`, it predicts a number for every row, in the target's own units. A missing
    predictor counts as its training median, or as its commonest level.

    Parameters
    ----------
    formula : str or list of str, optional
        As for `GAM`. The columns of an array are called x0, x1 and so on.
    family : str, default "gaussian"
        The response's distribution, as for `GAM`.
    link : str, optional
        The link, if not the family's usual one.
    select : bool, default False
        Whether the penalties may remove whole terms.
    expectile : float, optional
        An expectile to fit in place of the mean.
    method : {"REML", "ML", "GCV"}, default "REML"
        How the smoothness is chosen.
    gamma : float, default 1
        Above 1, it makes the curves smoother.
    knots : mapping of str to sequence of float, optional
        The knots of some variables, as for `GAM`.
    tau : float, optional
        The level that the quantile family fits.

    Attributes
    ----------
    gam_ : GAM
        The fitted model, with its tests, effects and bands.
    n_features_in_ : int
        The number of columns that it was fitted to.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they had any.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> X = EXAMPLES["housing"].load()
    >>> y = X.pop("MEDV")
    >>> model = GAMRegressor("~ s(RM) + s(LSTAT)")
    >>> cross_val_score(model, X, y, cv=3).shape
    (3,)
    >>> list(model.fit(X, y).gam_.terms_["term"])
    ['s(RM)', 's(LSTAT)']
    """

    def __init__(
        self,
        formula: str | Sequence[str] | None = None,
        family: str = "gaussian",
        link: str | None = None,
        select: bool = False,
        expectile: float | None = None,
        method: str = "REML",
        gamma: float = 1.0,
        knots: Mapping[str, Sequence[float]] | None = None,
        tau: float | None = None,
    ) -> None:
        self.formula = formula
        self.family = family
        self.link = link
        self.select = select
        self.expectile = expectile
        self.method = method
        self.gamma = gamma
        self.knots = knots
        self.tau = tau

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the complete rows.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.
        y : array of shape (n_rows,)
            The target.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight, as for `GAM`.

        Returns
        -------
        self
        """
        gam = GAM(**self.get_params())
        return self._fit(gam, X, named_like(y, as_target(y)), sample_weight)

    def predict(self, X: Any) -> Floats:
        """The mean or, for a response such as log(y), the median.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        frame = self.rows_for_gam(X)
        fit = self.gam_.fit_
        return fit.response.in_own_units(fit.mean(fit.predictors(frame)))


class GAMClassifier(ClassifierMixin, ThinGAM):
    """A GAM of two or more classes, for pipelines, searches and scorers.

    Unlike `GAM`, its `predict` gives classes. A missing predictor counts as its training
    median, or as its commonest level.

    Parameters
    ----------
    formula : str, optional
        As for `GAM`. The columns of an array are called x0, x1 and so on.
    link : {"logit", "probit", "cloglog"}, optional
        The link for two classes. The default is the logit, which more classes always have.
    select : bool, default False
        Whether the penalties may remove whole terms.
    method : {"REML", "ML", "GCV"}, default "REML"
        How the smoothness is chosen.
    gamma : float, default 1
        Above 1, it makes the curves smoother.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes, sorted.
    gam_ : GAM
        The fitted model: binomial for two classes, and multinomial for more.
    n_features_in_ : int
        The number of columns that it was fitted to.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they had any.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> X = EXAMPLES["housing"].load()
    >>> y = np.where(X.pop("MEDV") > 25, "dear", "cheap")
    >>> model = GAMClassifier("~ s(RM) + s(LSTAT)").fit(X, y)
    >>> model.predict(X[:4]).tolist()
    ['dear', 'cheap', 'dear', 'dear']
    """

    def __init__(
        self,
        formula: str | None = None,
        link: str | None = None,
        select: bool = False,
        method: str = "REML",
        gamma: float = 1.0,
    ) -> None:
        self.formula = formula
        self.link = link
        self.select = select
        self.method = method
        self.gamma = gamma

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the complete rows.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.
        y : array of shape (n_rows,)
            Each row's class.
        sample_weight : array of shape (n_rows,), optional
            How many times each row counts.

        Returns
        -------
        self
        """
        labels = as_target(y)
        known = pd.notna(labels)
        check_classification_targets(labels[known])
        classes = np.unique(labels[known & (as_weights(sample_weight, len(labels)) > 0)])
        if len(classes) == 1:
            raise InputError(f"y has only one class, '{classes[0]}', and two are needed.")
        # The classes' positions, since their own names may be of any type.
        codes = pd.Categorical(labels, classes if len(classes) else np.unique(labels[known])).codes
        gam = GAM(family="multinomial" if len(classes) > 2 else "binomial", **self.get_params())
        self._fit(gam, X, named_like(y, np.where(codes < 0, np.nan, codes)), sample_weight)
        self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Each class's probability.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            The columns are in the order of `classes_`.
        """
        frame = self.rows_for_gam(X)
        return self.gam_.predict_proba(frame)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)]


def named_like(given: Any, values: np.ndarray) -> pd.Series:
    """The target as a column. Called y, it would take the place of a feature of that name."""
    return pd.Series(values, name=getattr(given, "name", None) or "target").infer_objects()

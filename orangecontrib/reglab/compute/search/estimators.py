"""The search under scikit-learn's contract."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets

from ..data.columns import as_response, as_weights, column_of, numbers
from ..data.folds import group_columns, holdout_for
from ..data.text_dates import with_dates_read
from ..gam.scikit_learn import ThinGAM, as_target, named_like
from ..runtime.arrays import Floats
from .record import SearchMonitor
from .running import SearchOptions, search


class _AutoGAM(ThinGAM):
    # For those that were saved before these were parameters.
    edition = 1
    directions: Mapping[str, str] | None = None
    predicts = "rows"
    time: str | None = None

    def __init__(
        self,
        effort: str = "normal",
        max_interactions: int = 20,
        force: Sequence[str] = (),
        exclude: Sequence[str] = (),
        max_steps: int | None = None,
        random_state: int = 0,
        predicts: str = "auto",
        time: str | None = None,
        edition: int = 2,
        directions: Mapping[str, str] | None = None,
    ) -> None:
        self.effort = effort
        self.max_interactions = max_interactions
        self.force = force
        self.exclude = exclude
        self.max_steps = max_steps
        self.random_state = random_state
        self.predicts = predicts
        self.time = time
        self.edition = edition
        self.directions = directions

    def _options(self) -> SearchOptions:
        return SearchOptions(**self.get_params())

    def _search(
        self,
        X: Any,
        y: pd.Series,
        sample_weight: ArrayLike | None,
        monitor: SearchMonitor | None,
        groups: Any,
    ) -> None:
        frame = self._as_frame(X, fewest_rows=2)
        name = str(y.name)
        while name in frame:
            name += "_"
        target = as_response(y, len(frame)).set_axis(frame.index).rename(name)
        weights = as_weights(sample_weight, len(frame))
        features, options = with_dates_read(frame), self._options()
        time = None if self.time is None else column_of(features, self.time)
        holdout = holdout_for(options.predicts, features, group_columns(groups, frame), time)
        found = search(features, target, weights, options, monitor or SearchMonitor(), holdout)
        self.gam_, self.steps_, self.was_stopped_, self.predicts_ = found
        self._remember_columns(X, frame)


class AutoGAMRegressor(RegressorMixin, _AutoGAM):
    """A GAM of a numeric target that chooses its own family, terms and interactions.

    It takes a table as it comes: with categories, dates, IDs, gaps and outliers.

    Parameters
    ----------
    effort : {"quick", "normal", "thorough"}, default "normal"
        How many rows, terms and pairs the search looks at.
    max_interactions : int, default 20
        The most pairs of features that may interact.
    force : sequence of str, optional
        Columns that must have a term.
    exclude : sequence of str, optional
        Columns that must have none.
    max_steps : int, optional
        The step at which to stop.
    random_state : int, default 0
        The seed of the sample of rows that a long table is searched on.
    predicts : {"auto", "rows", "later", "groups"}, default "auto"
        What the model is for: more rows like these, later dates, or new groups. "auto" is new
        groups if `fit` gets `groups`, later dates if there is a date, and otherwise more rows.
    time : str, optional
        The column that orders the rows. The default is a date, or else the rows' own order.
    edition : {1, 2}, default 2
        The rules of the search. The first edition finds the models of earlier releases again.
    directions : mapping of str to {"increasing", "decreasing"}, optional
        Columns along which the prediction may only rise or only fall, whatever the others are.

    Attributes
    ----------
    gam_ : GAM
        The model that was found, fitted to all the rows. Its p-values come after a search.
    steps_ : DataFrame
        A row for each `step`, with its `action` in words, the `error` of rows that are left out,
        the share of that which it took off as `gain`, and its `edf`, `family`, `link`, `gamma`,
        `formula` and `scale_formula`.
    predicts_ : str
        The use that it searched for, and that the steps' errors are of.
    was_stopped_ : bool
        Whether a monitor stopped the search.
    n_features_in_ : int
        The number of columns that it was fitted to.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they had any.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> X = EXAMPLES["mcycle"].load()
    >>> y = X.pop("accel")
    >>> auto = AutoGAMRegressor().fit(X, y)
    >>> list(auto.gam_.terms_["term"])[0]
    's(times)'
    >>> auto.steps_["action"][2]
    'Let times bend.'
    """

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        monitor: SearchMonitor | None = None,
        groups: Any = None,
    ) -> Self:
        """Search for a model, and fit it to every row that has a target.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.
        y : array of shape (n_rows,)
            The target.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight, as for `GAM`.
        monitor : SearchMonitor, optional
            It is told of each step, and may stop the search.
        groups : str, array of shape (n_rows,) or DataFrame, optional
            Each row's group, such as its subject, or the name of that column.

        Returns
        -------
        self
        """
        target = named_like(y, as_target(y))
        self._search(
            X, pd.Series(numbers(target), name=target.name), sample_weight, monitor, groups
        )
        return self

    def predict(self, X: Any) -> Floats:
        """Each row's mean.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors. They may have gaps and new levels.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        frame = self.rows_for_gam(X)
        return self.gam_.predict(frame)


class AutoGAMClassifier(ClassifierMixin, _AutoGAM):
    """A GAM of two or more classes that chooses its own terms and interactions.

    It takes a table as it comes: with categories, dates, IDs, gaps and outliers.

    Parameters
    ----------
    effort : {"quick", "normal", "thorough"}, default "normal"
        How many rows, terms and pairs the search looks at.
    max_interactions : int, default 20
        The most pairs of features that may interact.
    force : sequence of str, optional
        Columns that must have a term.
    exclude : sequence of str, optional
        Columns that must have none.
    max_steps : int, optional
        The step at which to stop.
    random_state : int, default 0
        The seed of the sample of rows that a long table is searched on.
    predicts : {"auto", "rows", "later", "groups"}, default "auto"
        What the model is for: more rows like these, later dates, or new groups. "auto" is new
        groups if `fit` gets `groups`, later dates if there is a date, and otherwise more rows.
    time : str, optional
        The column that orders the rows. The default is a date, or else the rows' own order.
    edition : {1, 2}, default 2
        The rules of the search. The first edition finds the models of earlier releases again.
    directions : mapping of str to {"increasing", "decreasing"}, optional
        Columns along which the prediction may only rise or only fall, whatever the others are.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes, sorted.
    gam_ : GAM
        The model that was found, fitted to all the rows. Its p-values come after a search.
    steps_ : DataFrame
        A row for each `step`, with its `action` in words, the `error` of rows that are left out,
        the share of that which it took off as `gain`, and its `edf`, `family`, `link`, `gamma`,
        `formula` and `scale_formula`.
    predicts_ : str
        The use that it searched for, and that the steps' errors are of.
    was_stopped_ : bool
        Whether a monitor stopped the search.
    n_features_in_ : int
        The number of columns that it was fitted to.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they had any.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> X = EXAMPLES["cars"].load()
    >>> y = np.where(X.pop("dist") > 40, "long", "short")
    >>> AutoGAMClassifier().fit(X, y).predict(X[::49]).tolist()
    ['short', 'long']
    """

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        monitor: SearchMonitor | None = None,
        groups: Any = None,
    ) -> Self:
        """Search for a model, and fit it to every row that has a class.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.
        y : array of shape (n_rows,)
            Each row's class.
        sample_weight : array of shape (n_rows,), optional
            How many times each row counts.
        monitor : SearchMonitor, optional
            It is told of each step, and may stop the search.
        groups : str, array of shape (n_rows,) or DataFrame, optional
            Each row's group, such as its subject, or the name of that column.

        Returns
        -------
        self
        """
        labels = as_target(y)
        known = pd.notna(labels)
        check_classification_targets(labels[known])
        classes = np.unique(labels[known & (as_weights(sample_weight, len(labels)) > 0)])
        every_class = pd.CategoricalDtype(np.unique(labels[known]))
        self._search(X, named_like(y, labels).astype(every_class), sample_weight, monitor, groups)
        self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Each class's probability.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors. They may have gaps and new levels.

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
            The predictors. They may have gaps and new levels.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)]

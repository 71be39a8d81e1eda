"""MARS under scikit-learn's contract: a regressor, and a classifier."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets

from ..data.columns import (
    as_weights,
    column_of,
    distinct_values,
    misread_numbers,
    missing_column,
    numbers,
    usable_rows,
)
from ..data.tabular import TabularEstimator, as_target
from ..distributions import Normal
from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError, counted, notify, quoted, whole_number
from ..runtime.progress import checkpoint, stage
from .backward import Pruned, best_size, effective_size, gcv, pruning_path
from .features import MARSFeature
from .forward import GrowthRules, grow
from .logistic import fit_logistic, warn_if_separated
from .terms import Product, features_in, term_values, weighted_sum, with_plain_lines
from .wording import equation, reading_order, term_text

MOST_DEGREE = 5
MOST_TERMS = 500
MOST_FEATURES = 2000
MOST_CELLS = 50_000_000
MOST_CLASSES = 30
_ROWS_A_TERM = 6


class _Choice(NamedTuple):
    """The least squares fit of the kept terms."""

    coefficients: Floats
    rss: float
    losses: Floats  # of R², without each term
    columns: dict[str, Floats]  # the features' values


class BaseMARS(TabularEstimator):
    """The two passes, which are the same for a number and for classes."""

    products_: list[Product]

    def __init__(
        self,
        degree: int = 1,
        max_terms: int | None = None,
        n_terms: int | None = None,
        penalty: float | None = None,
        threshold: float = 0.001,
        pairs: Collection[Sequence[str]] | None = None,
    ) -> None:
        self.degree = degree
        self.max_terms = max_terms
        self.n_terms = n_terms
        self.penalty = penalty
        self.threshold = threshold
        self.pairs = pairs

    def basis(self, X: Any) -> Floats:
        """The value of each term, before it is multiplied by its coefficient.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows, n_terms)
            The columns are in the order of `terms_`.
        """
        frame = self._named_columns(X)
        return self._design(self._values_in(frame), len(frame))

    def _sums(self, X: Any) -> Floats:
        frame = self._named_columns(X)
        return weighted_sum(self.products_, self.coefficients_, self._values_in(frame), len(frame))

    def _values_in(self, frame: pd.DataFrame) -> dict[str, Floats]:
        features = features_in(self.products_)
        return {name: each.values(column_of(frame, name)) for name, each in features.items()}

    def _design(self, columns: Mapping[str, Floats], n_rows: int) -> Floats:
        return np.column_stack([term_values(term, columns, n_rows) for term in self.products_])

    def _training_rows(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[pd.DataFrame, pd.Series, Floats, Mask]:
        """All the features, targets and weights, and which rows have the last two."""
        frame = self._as_frame(X, fewest_rows=2)
        name = getattr(y, "name", None)
        target = pd.Series(as_target(y), name="y" if name is None else name).infer_objects()
        if len(target) != len(frame):
            raise InputError(f"X has {counted(len(frame), 'row')}, but y has {len(target):,}.")
        check_size(*frame.shape)
        self.response_ = str(target.name)
        weights = as_weights(sample_weight, len(frame))
        return frame, target, weights, usable_rows([target], weights)

    def _choose_terms(self, frame: pd.DataFrame, responses: Floats, weights: Floats) -> _Choice:
        n_rows = self.n_rows_ = len(frame)
        features, columns = _read_features(frame)
        rules = self._rules(frame, features)
        self.max_terms_ = rules.max_terms
        with stage(0, 0.9):
            grown = grow(features, columns, responses, weights / weights.mean(), rules)
        with stage(0.9, 1):
            path = pruning_path(grown)
        rss = np.array([each.rss for each in path])
        if len(path) == 1 and not np.ptp(responses, axis=0).any():
            rss[:] = 0  # It is only rounding.
        scores = gcv(rss, n_rows, rules.penalty)
        size = self.best_size_ = best_size(scores)
        if self.n_terms is not None:
            size = min(self.n_terms, len(path))
            if size < self.n_terms:
                notify(
                    f"MARS found only {counted(size, 'term')}, so it cannot keep {self.n_terms}."
                )
        chosen = path[size - 1]
        self.products_ = [grown.terms[index] for index in chosen.kept]
        self.predictors_ = [name for name in frame if name in features_in(self.products_)]
        self.path_ = _path_table(path, grown.terms, rss, scores)
        self.gcv_ = float(scores[size - 1])
        self.edf_ = float(effective_size(size, rules.penalty))
        losses = np.r_[np.nan, chosen.rises[1:] / (rss[0] or 1)]
        _tell_of_gaps(frame, [each for each in features if each.name in self.predictors_])
        return _Choice(chosen.coefficients, chosen.rss, losses, columns)

    def _keep(self, coefficients: Floats, losses: Floats, left_sides: Mapping[str, str]) -> None:
        """For each column of coefficients, `left_sides` has its title and what it predicts."""
        order = reading_order(self.products_)
        terms = [self.products_[index] for index in order]
        self.products_, self.coefficients_ = with_plain_lines(terms, coefficients[order])
        columns = dict(zip(left_sides, self.coefficients_.T, strict=True))
        texts = [term_text(term) for term in self.products_]
        self.terms_ = pd.DataFrame({"term": texts, **columns, "r2_lost": losses[order]})
        self.equation_ = "\n\n".join(
            equation(left, self.products_, columns[title]) for title, left in left_sides.items()
        )

    def _rules(self, frame: pd.DataFrame, features: Sequence[MARSFeature]) -> GrowthRules:
        degree = whole_number(self.degree, "The degree", 1, MOST_DEGREE)
        if self.n_terms is not None:
            whole_number(self.n_terms, "The number of terms", 1)
        max_terms = self.max_terms
        if max_terms is None:
            n_columns = sum(max(len(each.axis.levels) - 1, 1) for each in features)
            # Pruning from nearly as many terms as rows finds a low GCV by chance.
            wanted = min(2 * n_columns, len(frame) // _ROWS_A_TERM)
            max_terms = int(np.clip(wanted, 20, 200)) + 1
        whole_number(max_terms, "The most terms", 1, MOST_TERMS)
        penalty = self.penalty
        if penalty is None:
            penalty = 2 if degree == 1 else 3
        for name, value in (("penalty", penalty), ("threshold", self.threshold)):
            if not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise InputError(f"The {name} must be a number of at least 0, not {value!r}.")
        pairs = None if self.pairs is None else {_pair(each, frame) for each in self.pairs}
        return GrowthRules(degree, max_terms, penalty, self.threshold, pairs)


class MARS(RegressorMixin, BaseMARS):
    """Multivariate adaptive regression splines: a sum of bent lines, and of their products.

    It chooses its own features, knots and interactions (Friedman 1991). A missing number counts
    as the training median, and may get a term of its own. Beyond the data, the lines go on.

    Parameters
    ----------
    degree : int, default 1
        The most features in one term. With 1, the model is additive.
    max_terms : int, optional
        The most terms before pruning, with the constant. The default is from 21 to 201: two for
        each number or level, but no more than one for every six rows.
    n_terms : int, optional
        How many terms to keep, with the constant. The default is the size with the least GCV.
    penalty : float, optional
        What GCV charges for a knot, in coefficients. The default is 2, or 3 with interactions.
    threshold : float, default 0.001
        Terms are added until a step raises R² by no more than this.
    pairs : collection of (str, str), optional
        The only pairs of features that may share a term. By default, any may.

    Attributes
    ----------
    equation_ : str
        The model as text, with a line for each term.
    terms_ : DataFrame
        Each `term`, its `coefficient`, and the `r2_lost` if it were dropped.
    path_ : DataFrame
        The pruning path. For each number of `terms`: `r2`, `gcv`, the `gcv_r2` that this gives,
        and the `last_term`, which the next smaller model lacks.
    best_size_ : int
        The number of terms with the least GCV.
    max_terms_ : int
        The limit on the terms before pruning.
    gcv_ : float
        The generalised cross-validation score: an estimate of the mean squared error on new rows.
    edf_ : float
        The number of coefficients, with the charge for the knots.
    sigma_ : float
        The residual standard error.
    predictors_ : list of str
        The features that it uses.
    n_rows_ : int
        How many rows were used.
    n_features_in_ : int
        The number of columns that it was fitted to.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they had any.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": np.arange(100) % 10})
    >>> print(MARS().fit(frame, 1 + 2 * np.maximum(frame["x"] - 4, 0).rename("y")).equation_)
    y = 1
        + 2 × max(0, x − 4)
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the rows that have a target.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors: numbers, dates and factors, with any gaps.
        y : array of shape (n_rows,)
            The target.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight, as a precision. A row of weight zero counts as absent.

        Returns
        -------
        self
        """
        frame, target, weights, used = self._training_rows(X, y, sample_weight)
        values, weights = numbers(target)[used], weights[used]
        centre = np.median(values)  # Without it, a large offset would cost the sums their digits.
        chosen = self._choose_terms(frame[used], (values - centre)[:, None], weights)
        chosen.coefficients[0] += centre
        self._keep(chosen.coefficients, chosen.losses, {"coefficient": str(target.name)})
        spare = max(self.n_rows_ - self.edf_, 1)
        self.sigma_ = float(np.sqrt(chosen.rss * weights.mean() / spare))
        self._remember_columns(X, frame)
        return self

    def predict(self, X: Any) -> Floats:
        """Each row's prediction.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors. A DataFrame needs only those in `predictors_`.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self._sums(X)[:, 0]

    def distribution(self, X: Any, sample_weight: ArrayLike | None = None) -> Normal:
        """Each row's normal distribution about its prediction.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.
        sample_weight : array of shape (n_rows,), optional
            A row of weight w has the variance σ²/w.

        Returns
        -------
        Normal
        """
        mean = self.predict(X)
        return Normal.weighted(mean, self.sigma_, as_weights(sample_weight, len(mean)))


class MARSClassifier(ClassifierMixin, BaseMARS):
    """MARS for two or more classes: a logistic fit on the terms that least squares has chosen.

    It has the attributes of `MARS` but for `sigma_`. Their R² and GCV are those of least squares
    on the classes as 0 and 1. With over two classes, `terms_` has coefficients for each.

    Parameters
    ----------
    degree : int, default 1
        The most features in one term.
    max_terms : int, optional
        The most terms before pruning, as for `MARS`.
    n_terms : int, optional
        How many terms to keep. The default is the size with the least GCV.
    penalty : float, optional
        What GCV charges for a knot. The default is 2, or 3 with interactions.
    threshold : float, default 0.001
        Terms are added until a step raises R² by no more than this.
    pairs : collection of (str, str), optional
        The only pairs of features that may share a term.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes: in the order of their categories if they have that, and otherwise sorted.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> X = EXAMPLES["housing"].load()
    >>> y = np.where(X.pop("MEDV") > 25, "dear", "cheap")
    >>> MARSClassifier().fit(X, y).predict(X[1:4]).tolist()
    ['cheap', 'dear', 'dear']
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the rows that have a class.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors: numbers, dates and factors, with any gaps.
        y : array of shape (n_rows,)
            Each row's class.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight. A row of weight zero counts as absent.

        Returns
        -------
        self
        """
        frame, target, weights, used = self._training_rows(X, y, sample_weight)
        self.classes_ = _classes(target[used], getattr(y, "dtype", None))
        n_classes = len(self.classes_)
        codes = pd.Index(self.classes_).get_indexer(target[used])
        weights = weights[used] / weights[used].mean()
        indicators = np.eye(n_classes)[codes]
        with stage(0, 0.8):
            # Of two classes, the first says nothing more.
            responses = indicators[:, 1:] if n_classes == 2 else indicators
            chosen = self._choose_terms(frame[used], responses, weights)
        design = self._design(chosen.columns, len(codes))
        with stage(0.8, 1):
            margins = fit_logistic(design, codes, n_classes, weights).coefficients
        warn_if_separated(design @ margins, codes, target.name)
        if n_classes == 2:
            left = f"log-odds({target.name} = {self.classes_[1]})"
            self._keep(np.diff(margins), chosen.losses, {"coefficient": left})
        else:
            sides = {f"coefficient for {c}": f"score({target.name} = {c})" for c in self.classes_}
            self._keep(margins, chosen.losses, sides)
        self._remember_columns(X, frame)
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of the second class or, of more, scores whose softmax is the probabilities.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_classes)
        """
        sums = self._sums(X)
        return sums[:, 0] if sums.shape[1] == 1 else sums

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
        sums = self._sums(X)
        if sums.shape[1] == 1:
            return special.expit(np.hstack([-sums, sums]))
        return special.softmax(sums, axis=1)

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


def check_size(n_rows: int, n_features: int) -> None:
    if n_features > MOST_FEATURES or n_rows * n_features > MOST_CELLS:
        raise InputError(
            f"The data has {counted(n_rows, 'row')} of {counted(n_features, 'feature')}. MARS "
            f"takes at most {MOST_FEATURES:,} features, and {MOST_CELLS:,} values in all."
        )


def _read_features(frame: pd.DataFrame) -> tuple[list[MARSFeature], dict[str, Floats]]:
    """Those that are not empty, and their values."""
    features, columns, empty = [], {}, []
    for name in frame:
        checkpoint()
        feature, values = MARSFeature.learned(column_of(frame, name))
        if np.isnan(values).all():
            empty.append(name)
            continue
        # Such a column has about a level for each row, so it would be ignored in silence.
        if len(feature.axis.levels) > max(len(frame) / 2, 20):
            cause = misread_numbers(name, feature.axis.levels[:1000])
            notify(
                cause or f"'{name}' differs in most rows, as a name does, so it can tell little."
            )
        features.append(feature)
        columns[name] = values
    if empty:
        notify(f"Left out {quoted(empty)}, in which every value is missing.")
    return features, columns


def _tell_of_gaps(frame: pd.DataFrame, used: Sequence[MARSFeature]) -> None:
    with_gaps = [each for each in used if each.had_gaps and not each.axis.levels]
    if with_gaps:
        is_missing = [np.isnan(numbers(frame[each.name])) for each in with_gaps]
        rows = counted(int(np.any(is_missing, axis=0).sum()), "row")
        names = quoted(each.name for each in with_gaps)
        notify(f"In {rows}, the median stands in for a missing value of {names}.")


def _pair(names: Sequence[str], frame: pd.DataFrame) -> frozenset[str]:
    if isinstance(names, str) or len(set(names)) != 2:
        raise InputError(f"Each of the pairs must name two features, which {names!r} does not.")
    for name in names:
        if name not in frame:
            raise InputError(missing_column(str(name), frame.columns))
    return frozenset(names)


def _classes(target: pd.Series, dtype: Any) -> np.ndarray:
    if isinstance(dtype, pd.CategoricalDtype):
        classes = dtype.categories[dtype.categories.isin(target)].to_numpy()
    else:
        check_classification_targets(target.to_numpy())
        classes = np.unique(target.to_numpy())
    if len(classes) == 1:
        raise InputError(f"'{target.name}' has only one class, '{classes[0]}', and two are needed.")
    if len(classes) > MOST_CLASSES:
        raise InputError(
            misread_numbers(target.name, distinct_values(target))
            or f"'{target.name}' has {len(classes):,} classes; the most is {MOST_CLASSES}."
        )
    return classes


def _path_table(
    path: Sequence[Pruned], terms: Sequence[Product], rss: Floats, scores: Floats
) -> pd.DataFrame:
    smaller = [[], *(each.kept for each in path[:-1])]
    last = [min(set(each.kept) - set(rest)) for each, rest in zip(path, smaller, strict=True)]
    varies = rss[0] > 0
    return pd.DataFrame(
        {
            "terms": np.arange(1, len(path) + 1),
            "r2": 1 - rss / rss[0] if varies else 0.0,
            "gcv": scores,
            "gcv_r2": 1 - scores / scores[0] if varies else 0.0,
            "last_term": [term_text(terms[index]) for index in last],
        }
    )

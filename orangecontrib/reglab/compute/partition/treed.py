"""A treed linear model: one least squares fit for each combination of its splits."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Floats, Indices
from ..columns import as_frame, as_response, as_weights, column_of, numbers, usable_rows
from ..distributions import Normal
from ..messages import InputError, collect_notices, notify, quoted
from ..progress import checkpoint
from ..scatter import thin
from ..storage import SavedAsPlainData
from .features import SortedFeature
from .steps import DEGREES, KINDS, Step, features_of

MOST_COLUMNS = 500
MOST_PARTS = 2000
MOST_CELLS = 200_000_000
# A part with fewer rows for each coefficient keeps the common slopes.
_ROWS_A_COEFFICIENT = 3
_SUGGESTION_ROWS = 20_000

# A product of one or two features, each with its power.
_Term = tuple[tuple[str, int], ...]
_LOGARITHM = 0  # in place of a power


class TreedLinear(SavedAsPlainData, RegressorMixin, BaseEstimator):
    """A linear model that is fitted anew for each combination of its splits.

    A part is fitted as a change from the model of all rows, which it keeps wherever its own rows
    cannot decide. A part or a level that was never seen gets that common model too.

    Parameters
    ----------
    steps : sequence of Step, optional
        What the model is made of. With none, it predicts the mean.

    Attributes
    ----------
    predictors_ : list of str
        The features that it uses.
    edf_ : int
        How many coefficients it has estimated.
    sigma_ : float
        The residual standard error.
    n_rows_ : int
        How many rows were used.

    Examples
    --------
    >>> from orangecontrib.reglab.compute.partition import Step
    >>> frame = pd.DataFrame({"x": np.arange(-10.0, 10)})
    >>> model = TreedLinear([Step("split", "x", thresholds=(0,))]).fit(frame, frame["x"].abs())
    >>> model.predict(pd.DataFrame({"x": [-3, 4]})).round(6)
    array([3., 4.])
    """

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self.steps = steps

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the complete rows by least squares.

        Parameters
        ----------
        X : DataFrame
            It has the steps' features.
        y : array of shape (n_rows,)
            The response.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight. A row of weight zero counts as absent.

        Returns
        -------
        self
        """
        frame = as_frame(X)
        if unknown := [step.kind for step in self.steps if step.kind not in KINDS]:
            raise InputError(f"There is no step '{unknown[0]}'. The kinds are {quoted(KINDS)}.")
        self.predictors_ = features_of(self.steps)
        response = as_response(y, len(frame))
        weights = as_weights(sample_weight, len(frame))
        used = usable_rows(
            [*(column_of(frame, name) for name in self.predictors_), response], weights
        )
        values = self._learn_features(frame[self.predictors_][used])
        self.n_rows_ = int(used.sum())
        root = np.sqrt(weights[used])
        design = self._design(values, self.n_rows_) * root[:, None]
        target = numbers(response)[used] * root

        self._common, common_rank = _least_squares(design, target)
        residuals = target - design @ self._common
        parts = _grouped(self._keys(values, self.n_rows_))
        if len(parts) > MOST_PARTS:
            raise InputError(f"The splits make {len(parts):,} parts; the most is {MOST_PARTS:,}.")
        self._parts: dict[int, Floats] = {}
        rank_of_parts = 0
        if len(parts) > 1:
            for key, rows in parts.items():
                checkpoint()
                has_own_slopes = len(rows) >= _ROWS_A_COEFFICIENT * common_rank
                width = design.shape[1] if has_own_slopes else 1
                change, rank = _least_squares(design[rows, :width], residuals[rows])
                self._parts[key] = self._common + np.pad(change, (0, design.shape[1] - width))
                residuals[rows] -= design[rows, :width] @ change
                rank_of_parts += rank
        self.edf_ = max(rank_of_parts, common_rank)
        self.sigma_ = float(np.sqrt(residuals @ residuals / max(self.n_rows_ - self.edf_, 1)))
        return self

    def predict(self, X: Any) -> Floats:
        """Each row's prediction.

        Parameters
        ----------
        X : DataFrame
            It has the steps' features.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN where a feature is missing.
        """
        frame = as_frame(X)
        values = {}
        known = np.ones(len(frame), dtype=bool)
        for name, feature in self._features.items():
            column = column_of(frame, name)
            values[name] = feature.like(column)
            is_new = np.isnan(values[name]) & column.notna().to_numpy() & bool(feature.axis.levels)
            if is_new.any():
                notify(
                    f"The model has not seen {quoted(column[is_new].unique())} in '{name}', "
                    "and gives such rows the average effect."
                )
            known &= is_new | ~np.isnan(values[name])
        design = self._design(values, len(frame))
        predicted = np.empty(len(frame))
        for key, rows in _grouped(self._keys(values, len(frame))).items():
            predicted[rows] = design[rows] @ self._parts.get(key, self._common)
        return np.where(known, predicted, np.nan)

    def distribution(self, X: Any, sample_weight: ArrayLike | None = None) -> Normal:
        """Each row's normal distribution about its prediction.

        Parameters
        ----------
        X : DataFrame
            It has the steps' features.
        sample_weight : array of shape (n_rows,), optional
            A row of weight w has the variance σ²/w.

        Returns
        -------
        Normal
        """
        mean = self.predict(X)
        return Normal.weighted(mean, self.sigma_, as_weights(sample_weight, len(mean)))

    def _learn_features(self, frame: pd.DataFrame) -> dict[str, Floats]:
        """Keep each one's levels, range and shares of the rows, and return its values."""
        self._features: dict[str, SortedFeature] = {}
        self._ranges: dict[str, tuple[float, float]] = {}
        self._shares: dict[str, Floats] = {}
        values = {}
        for name in self.predictors_:
            feature = SortedFeature.of(frame[name])
            values[name] = feature.values
            self._features[name] = SortedFeature(feature.axis, np.empty(0))
            self._ranges[name] = feature.values.min(), feature.values.max()
            if feature.axis.levels:
                self._shares[name] = np.bincount(feature.values.astype(int)) / len(frame)
        return values

    def _terms(self) -> list[_Term]:
        terms: list[_Term] = []
        for step in self.steps:
            if step.kind == "log":
                terms.append(((step.first, _LOGARITHM),))
                continue
            terms += [((name, 1),) for name in step.features]
            if step.kind == "product":
                terms.append(tuple((name, 1) for name in step.features))
            elif step.kind in DEGREES and not self._features[step.first].axis.levels:
                terms += [((step.first, power),) for power in range(2, DEGREES[step.kind] + 1)]
        return list(dict.fromkeys(terms))

    def _design(self, values: dict[str, Floats], n_rows: int) -> Floats:
        terms = self._terms()
        widths = [
            math.prod(len(self._features[name].axis.levels) or 1 for name, _ in term)
            for term in terms
        ]
        if sum(widths) > MOST_COLUMNS or sum(widths) * n_rows > MOST_CELLS:
            (name, _), *_ = terms[int(np.argmax(widths))]
            raise InputError(
                f"The model has too many columns, {sum(widths):,}, most from '{name}'."
            )
        blocks: list[Floats] = [np.ones((n_rows, 1))]
        for term in terms:
            block, *others = (self._columns(name, power, values[name]) for name, power in term)
            if others:
                block = (block[:, :, None] * others[0][:, None]).reshape(n_rows, -1)
            blocks.append(block)
        return np.nan_to_num(np.hstack(blocks))

    def _columns(self, name: str, power: int, x: Floats) -> Floats:
        if name in self._shares:
            # Centred, so that an unseen level, with its zeros, gets the average effect.
            shares = self._shares[name]
            indicators = x[:, None] == np.arange(len(shares))
            return np.where(np.isnan(x)[:, None], 0, indicators - shares)
        low, high = self._ranges[name]
        if power != _LOGARITHM:
            from_minus_one_to_one = (2 * x - low - high) / (high - low or 1)
            return (from_minus_one_to_one**power)[:, None]
        # A feature that reaches zero is shifted, to start at a hundredth of its range.
        least = low if low > 0 else (high - low) / 100 or 1
        return np.log(np.maximum((x - low) / least + 1, 0.5))[:, None]

    def _keys(self, values: dict[str, Floats], n_rows: int) -> Indices:
        """Each row's part, as one number."""
        keys = np.zeros(n_rows, dtype=np.int64)
        splits = ((step.first, step.thresholds) for step in self.steps if step.kind == "split")
        for name, thresholds in dict.fromkeys(splits):
            n_levels = len(self._features[name].axis.levels)
            if n_levels:
                n_codes = n_levels + 1
                codes = np.nan_to_num(values[name], nan=n_levels).astype(np.int64)
            else:
                n_codes = len(thresholds) + 1
                codes = np.searchsorted(sorted(thresholds), values[name])
            keys = keys * n_codes + codes
        return keys


def suggest_step(
    steps: Sequence[Step],
    names: Sequence[str],
    frame: pd.DataFrame,
    y: Floats,
    weights: Floats,
    kind: str = "",
) -> Step:
    """The step for a feature or a pair that most improves a treed linear model's BIC.

    Parameters
    ----------
    steps : sequence of Step
        The model so far.
    names : sequence of str
        The one or two features to add.
    frame : DataFrame
        The training rows.
    y, weights : ndarray of shape (n_rows,)
        Their response and their weights.
    kind : str, optional
        The kind of step, if that is already chosen.

    Returns
    -------
    Step
    """
    known = frame[list({*features_of(steps), *names})].notna().all(axis=1).to_numpy()
    rows = thin(np.flatnonzero(known & np.isfinite(y) & (weights > 0)), _SUGGESTION_ROWS)
    frame = frame.iloc[rows]
    y = y[rows]
    weights = weights[rows]

    def split(first: str, second: str = "") -> Step:
        feature = SortedFeature.of(frame[first])
        if feature.axis.levels:
            return Step("split", first, second)
        predicted = TreedLinear(steps).fit(frame, y, weights).predict(frame)
        return Step(
            "split", first, second, _thresholds(feature, np.nan_to_num(y - predicted), weights)
        )

    def bic(step: Step) -> float:
        try:
            fit = TreedLinear([*steps, step]).fit(frame, y, weights)
        except InputError:
            return np.inf
        rss = fit.sigma_**2 * max(fit.n_rows_ - fit.edf_, 1)
        # Exact fits must tie, and not compete by their rounding.
        rss = rss + 1e-20 * len(y) * y.var() + 1e-300
        n_estimates = fit.edf_ + len(step.thresholds)
        return float(fit.n_rows_ * np.log(rss) + np.log(fit.n_rows_) * n_estimates)

    with collect_notices():
        if len(names) == 1:
            options = [Step(each, names[0]) for each in (*DEGREES, "log") if kind in ("", each)]
        elif kind == "split":
            options = []
        else:
            options = [Step("product", names[0], names[1])]
        if kind in ("", "split"):
            options += [split(*order) for order in itertools.permutations(names)]
        return min(options, key=bic) if len(options) > 1 else options[0]


def _thresholds(feature: SortedFeature, residuals: Floats, weights: Floats) -> tuple[float, ...]:
    """Where a small regression tree cuts the residuals, to about five digits of the range."""
    low, high = feature.limits
    extent = high - low
    x = np.nan_to_num((feature.values - low) / extent)  # The tree has only 32 bits.
    tree = DecisionTreeRegressor(max_leaf_nodes=4, min_samples_leaf=0.08, random_state=0)
    nodes = tree.fit(x[:, None], residuals, weights).tree_
    cuts = np.sort(nodes.threshold[nodes.feature == 0]) if nodes.node_count > 1 else [0.5]
    digits = 4 - int(np.floor(np.log10(extent)))
    return tuple(round(float(low + cut * extent), digits) for cut in cuts)


def _least_squares(design: Floats, target: Floats) -> tuple[Floats, int]:
    coefficients, _, rank, _ = np.linalg.lstsq(design, target, rcond=1e-9)
    return coefficients, int(rank)


def _grouped(keys: Indices) -> dict[int, Indices]:
    return dict(pd.Series(keys).groupby(keys).indices)

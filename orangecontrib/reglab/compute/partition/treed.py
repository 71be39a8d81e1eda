"""A treed linear model: one least squares fit for each combination of its splits."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin

from ..data.columns import as_frame, as_response, as_weights, column_of, numbers, usable_rows
from ..distributions import Distribution, Normal
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, quoted
from ..runtime.progress import checkpoint
from ..runtime.storage import SavedAsPlainData
from ..runtime.summaries import HasSummary
from .features import SortedFeature
from .steps import DEGREES, KINDS, SURFACES, Step, features_of

MOST_COLUMNS = 500
MOST_PARTS = 2000
MOST_CELLS = 200_000_000
# A part with fewer rows for each coefficient keeps the common slopes.
_ROWS_A_COEFFICIENT = 3

# A product of one or two features, each with its power.
Monomial = tuple[tuple[str, int], ...]
LOGARITHM = 0  # in place of a power


class TreedLinear(HasSummary, SavedAsPlainData, RegressorMixin, BaseEstimator):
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
    deviance_ : float
        The residual sum of squares.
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
        """Fit the complete rows.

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
        self.n_rows_, self.response_ = int(used.sum()), str(response.name)
        design = self._design(values, self.n_rows_)
        parts = _grouped(self._keys(values, self.n_rows_))
        if len(parts) > MOST_PARTS:
            raise InputError(f"The splits make {len(parts):,} parts; the most is {MOST_PARTS:,}.")
        target, weights = self._target_and_weights(response[used], weights[used])

        self._common, common_rank = self._change(design, target, weights, np.zeros(self.n_rows_))
        sums = design @ self._common
        self._parts: dict[int, Floats] = {}
        rank_of_parts = 0
        if len(parts) > 1:
            for key, rows in parts.items():
                checkpoint()
                has_own_slopes = len(rows) >= _ROWS_A_COEFFICIENT * common_rank
                width = design.shape[1] if has_own_slopes else 1
                own = design[rows, :width]
                change, rank = self._change(own, target[rows], weights[rows], sums[rows])
                self._parts[key] = self._common + np.pad(change, (0, design.shape[1] - width))
                sums[rows] += own @ change
                rank_of_parts += rank
        self.edf_ = max(rank_of_parts, common_rank)
        self._measure(sums, target, weights)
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
            own = feature.axis.read(column_of(frame, name), unseen=np.inf, warns=True)
            known &= ~np.isnan(own)
            values[name] = np.where(np.isinf(own), np.nan, own)
        design = self._design(values, len(frame))
        predicted = np.empty(len(frame))
        for key, rows in _grouped(self._keys(values, len(frame))).items():
            predicted[rows] = design[rows] @ self._parts.get(key, self._common)
        return np.where(known, predicted, np.nan)

    def distribution(self, X: Any, sample_weight: ArrayLike | None = None) -> Distribution:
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

    def _target_and_weights(self, response: pd.Series, weights: Floats) -> tuple[Floats, Floats]:
        return numbers(response), weights

    def _change(
        self, design: Floats, target: Floats, weights: Floats, sums: Floats
    ) -> tuple[Floats, int]:
        """The coefficients of what is best added to the `sums` so far, and their rank."""
        root = np.sqrt(weights)
        change, _, rank, _ = np.linalg.lstsq(design * root[:, None], (target - sums) * root, 1e-9)
        return change, int(rank)

    def _measure(self, sums: Floats, target: Floats, weights: Floats) -> None:
        self.deviance_ = float(weights @ (target - sums) ** 2)
        self.sigma_ = math.sqrt(self.deviance_ / max(self.n_rows_ - self.edf_, 1))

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

    def _terms(self) -> list[Monomial]:
        terms: list[Monomial] = []
        for step in self.steps:
            if step.kind == "log":
                terms.append(((step.first, LOGARITHM),))
                continue
            is_factor = [bool(self._features[name].axis.levels) for name in step.features]
            if step.kind in SURFACES or step.kind == "smooth":
                terms += _powers(step.features, is_factor, SURFACES.get(step.kind, 3))
                continue
            # Levels that are joined share their intercept too.
            is_joined = step.kind == "split" and is_factor[0] and bool(step.groups)
            terms += [((name, 1),) for name in (step.features[1:] if is_joined else step.features)]
            if step.kind == "product":
                terms.append(tuple((name, 1) for name in step.features))
            elif step.kind in DEGREES and not is_factor[0]:
                terms += [((step.first, power),) for power in range(2, DEGREES[step.kind] + 1)]
        return list(dict.fromkeys(terms))

    def _design(self, values: dict[str, Floats], n_rows: int) -> Floats:
        terms = self._terms()
        widths = list(map(self._width, terms))
        if sum(widths) > MOST_COLUMNS or sum(widths) * n_rows > MOST_CELLS:
            (name, _), *_ = terms[int(np.argmax(widths))]
            raise InputError(
                f"The model has too many columns, {sum(widths):,}, most from '{name}'."
            )
        return np.hstack([self._block(term, values, n_rows) for term in [(), *terms]])

    def _width(self, term: Monomial) -> int:
        return math.prod(len(self._features[name].axis.levels) or 1 for name, _ in term)

    def _block(self, term: Monomial, values: dict[str, Floats], n_rows: int) -> Floats:
        block = np.ones((n_rows, 1))
        for name, power in term:
            columns = self._columns(name, power, values[name])
            width = block.shape[1] * columns.shape[1]
            block = (block[:, :, None] * columns[:, None]).reshape(n_rows, width)
        return np.nan_to_num(block)

    def _columns(self, name: str, power: int, x: Floats) -> Floats:
        if name in self._shares:
            # Centred, so that an unseen level, with its zeros, gets the average effect.
            shares = self._shares[name]
            indicators = x[:, None] == np.arange(len(shares))
            return np.where(np.isnan(x)[:, None], 0, indicators - shares)
        if power == LOGARITHM:
            return self._logarithm(name, x)[:, None]
        low, high = self._ranges[name]
        from_minus_one_to_one = (2 * x - low - high) / (high - low or 1)
        return (from_minus_one_to_one**power)[:, None]

    def _logarithm(self, name: str, x: Any) -> Any:
        """A feature that reaches zero is shifted, to start at a hundredth of its range."""
        low, high = self._ranges[name]
        least = low if low > 0 else (high - low) / 100 or 1
        return np.log(np.maximum((x - low) / least + 1, 0.5))

    def _keys(self, values: dict[str, Floats], n_rows: int) -> Indices:
        """Each row's part, as one number."""
        keys = np.zeros(n_rows, dtype=np.int64)
        splits = {
            (step.first, step.thresholds, tuple(map(tuple, step.groups))): step
            for step in self.steps
            if step.kind == "split"
        }
        for step in splits.values():
            x = values[step.first]
            if levels := self._features[step.first].axis.levels:
                places = np.r_[_joined(step, levels), len(levels)]  # The last is for a new level.
                codes = np.nan_to_num(x, nan=len(levels)).astype(np.int64)
            else:
                places = _joined(step, range(len(step.thresholds) + 1))
                codes = np.searchsorted(sorted(step.thresholds), x)
            keys = keys * len(places) + places[codes]
        return keys


def _powers(names: Sequence[str], is_factor: Sequence[bool], degree: int) -> list[Monomial]:
    """All the products up to this total degree. A factor has no power but the first."""
    choices = [range(2 if factor else degree + 1) for factor in is_factor]
    return [
        tuple((name, power) for name, power in zip(names, powers, strict=True) if power)
        for powers in itertools.product(*choices)
        if 0 < sum(powers) <= degree
    ]


def _joined(step: Step, members: Sequence[str | int]) -> Indices:
    """For each of a split's levels or intervals, the place of the first one in its group."""
    listed = [member for group in step.groups for member in group]
    if len(set(listed)) < len(listed):
        raise InputError(f"A part of the split by '{step.first}' is in two groups.")
    # A level may be absent from these rows, but an interval must exist.
    are_levels = isinstance(members[0], str)
    for member in listed:
        if not (isinstance(member, str) if are_levels else member in members):
            raise InputError(f"The split by '{step.first}' has no part {member!r}.")
    places = np.arange(len(members))
    for group in step.groups:
        own = [place for place, member in enumerate(members) if member in group]
        places[own] = own[:1]
    return places


def _grouped(keys: Indices) -> dict[int, Indices]:
    return dict(pd.Series(keys).groupby(keys).indices)

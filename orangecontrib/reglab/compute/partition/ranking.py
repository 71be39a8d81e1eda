"""Ranking features and pairs by the R² of a piecewise fit (Mühlbacher and Piringer 2013)."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.columns import (
    as_frame,
    as_response,
    as_weights,
    column_of,
    is_numeric,
    misread_numbers,
    numbers,
    usable_rows,
)
from ..data.levels import level_codes
from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError, counted, notify, whole_number
from ..runtime.parallel import in_parallel, in_pieces
from ..runtime.public import renamed
from .features import SortedFeature
from .medians import RegionMedians
from .tree import Partition

MODELS = ("linear", "constant", "median")
MOST_DEPTH = 16
MOST_FEATURES = 5000
MOST_PAIRED = 500
_ROWS_IN_PIECE = 4_000_000


@dataclass(frozen=True)
class Method:
    """The `partition` is "frequency" or "domain", and the `model` is one of `MODELS`."""

    max_depth: int = 4
    min_size: int = 10
    adjusted: bool = False
    model: str = "linear"
    partition: str = "frequency"

    def __post_init__(self) -> None:
        whole_number(self.max_depth, "The depth", 0, MOST_DEPTH)
        whole_number(self.min_size, "The least size of a region", 1)
        if self.model not in MODELS:
            raise InputError(f"The model is 'linear', 'constant' or 'median', not {self.model!r}.")
        if self.partition not in ("frequency", "domain"):
            raise InputError(f"The partition is 'frequency' or 'domain', not {self.partition!r}.")


@dataclass(frozen=True)
class Rows:
    """Those of the data's rows that have a target."""

    used: Mask
    features: list[SortedFeature]
    y: Floats
    weights: Floats

    @classmethod
    def of(
        cls,
        X: Any,
        target: ArrayLike,
        sample_weight: ArrayLike | None = None,
        like: "Rows | None" = None,
    ) -> "Rows":
        """With `like`, they have its features and levels."""
        frame = as_frame(X)
        check_feature_count(frame.shape[1])
        y = as_number(as_response(target, len(frame)))
        weights = as_weights(sample_weight, len(frame))
        used = usable_rows([y], weights)
        frame = frame if used.all() else frame[used]
        if like is None:
            features = [SortedFeature.of(frame[name]) for name in frame]
        else:
            features = [
                SortedFeature(f.axis, f.axis.read(column_of(frame, f.axis.title)))
                for f in like.features
            ]
        if gappy := [each.is_known for each in features if not each.is_complete]:
            count = counted(int((~np.all(gappy, axis=0)).sum()), "row")
            notify(f"Features are missing in {count}. Each is judged on the rows that have it.")
        return cls(used, features, y.to_numpy()[used], weights[used])

    @property
    def names(self) -> list[str]:
        return [feature.axis.title for feature in self.features]

    @property
    def total_squares(self) -> float:
        return float(self.weights @ (self.y - np.average(self.y, weights=self.weights)) ** 2)


def as_number(target: pd.Series) -> pd.Series:
    """Two classes count as 0 and 1."""
    if is_numeric(target) or target.isna().all():
        return pd.Series(numbers(target), name=target.name)
    codes, levels = level_codes(target)
    if len(levels) > 2:
        cause = f"'{target.name}' has {len(levels):,} classes. It must be a number, or have two."
        raise InputError(misread_numbers(target.name, levels[:1000]) or cause)
    return pd.Series(np.where(codes < 0, np.nan, codes), name=target.name)


class Ranker:
    """Fits on `rows`, and scores on those or on the `validation` rows."""

    def __init__(self, rows: Rows, method: Method, validation: Rows | None = None) -> None:
        self._rows = rows
        self._method = method
        self._validation = validation
        self._figures = [rows.y] if (rows.weights == 1).all() else [rows.y, rows.weights]
        self._medians = RegionMedians(rows.y, rows.weights) if method.model == "median" else None
        self._total = (validation or rows).total_squares
        if not self._total > 0 or np.ptp((validation or rows).y) == 0:
            raise InputError("The target does not vary, so there is nothing to explain.")

    def scores(self, sets: Sequence[tuple[int, ...]]) -> Iterator[Floats]:
        """For features or pairs by their places, blocks of rows of R² at each depth."""
        size = int(np.clip(_ROWS_IN_PIECE // len(self._rows.y), 1, 200))
        return in_parallel(self._score_all, in_pieces(sets, size))

    def _score_all(self, sets: Sequence[tuple[int, ...]]) -> Floats:
        from ._loops import MEAN_OF_TARGET, errors, own_moments

        method = self._method
        scores = []
        leader = None
        by_rank: Floats = np.empty((0, 3))
        for indices in sets:
            features = [self._rows.features[index] for index in indices]
            halves = method.partition == "domain"
            tree = Partition.grow(features, method.max_depth, method.min_size, halves)
            ranked = tree.numeric or tree.factors
            if ranked[0] is not leader:  # Neighbouring pairs share their first feature.
                leader = ranked[0]
                by_rank = self._in_order_of(leader)
            z = ranked[-1].sorted if len(tree.numeric) == 2 else np.zeros(len(ranked[-1].sorted))
            fitted = own_moments(tree.nodes, tree.rows, by_rank, z)
            tested = fitted
            if self._validation is not None:
                tested = _moments_of(self._validation, indices, tree)
            if self._medians is not None:
                fitted = fitted.copy()
                fitted[:, MEAN_OF_TARGET] = self._medians.of(tree, method.max_depth)
            sums = errors(tree.nodes, fitted, tested, method.max_depth, method.model == "linear")
            scores.append(self._r2(*sums))
        return np.array(scores)

    def _in_order_of(self, feature: SortedFeature) -> Floats:
        """Its values, the target and any weights. A factor has no slope, so its values are zero."""
        x = np.zeros(len(feature.sorted)) if feature.axis.levels else feature.sorted
        return np.column_stack([x, *(values[feature.order] for values in self._figures)])

    def _r2(self, squares: Floats, coefficients: Floats, whole: Floats) -> Floats:
        """The share of all the variance, so that a feature gains nothing by being missing."""
        n_rows, total = whole
        if self._method.adjusted and self._validation is None:
            spare = n_rows - coefficients
            # With hardly a row to spare, as under an ID, the adjustment is itself noise.
            squares = np.where(
                spare > n_rows / 4, squares * (n_rows - 1) / np.maximum(spare, 1), total
            )
        return (total - squares) / self._total


def _moments_of(rows: Rows, indices: tuple[int, ...], tree: Partition) -> Floats:
    """Of rows that did not grow the tree."""
    from ._loops import other_moments

    features = [rows.features[index] for index in indices]
    numeric = np.reshape([f.values for f in features if not f.axis.levels], (-1, len(rows.y)))
    leaves = tree.leaves(numeric, [f.values for f in features if f.axis.levels])
    return other_moments(tree.nodes, leaves, numeric, rows.y, rows.weights)


def all_pairs(order: Sequence[int]) -> list[tuple[int, ...]]:
    """With those of the earliest features first."""
    if len(order) > MOST_PAIRED:
        notify(f"Only the {MOST_PAIRED} best of {len(order):,} features are paired.")
    return [(min(pair), max(pair)) for pair in itertools.combinations(order[:MOST_PAIRED], 2)]


@renamed(target="y")
def relevance(
    frame: Any,
    y: ArrayLike,
    pairs: bool = False,
    max_depth: int = 4,
    min_size: int = 10,
    adjusted: bool = False,
    *,
    model: str = "linear",
    partition: str = "frequency",
    sample_weight: ArrayLike | None = None,
    validation: tuple[Any, ArrayLike] | None = None,
) -> pd.DataFrame:
    """Rank features by the R² of a piecewise fit, at each depth of partitioning.

    Depth 0 is one fit to all the rows, and each further depth halves the regions along each
    feature. So a score that rises with depth shows a relation that is not linear.

    Parameters
    ----------
    frame : DataFrame or array of shape (n_rows, n_features)
        The features: numbers, dates or factors.
    y : array of shape (n_rows,)
        A number, such as a model's residuals, or two classes.
    pairs : bool, default False
        Whether to rank the pairs of features.
    max_depth : int, default 4
        The greatest depth.
    min_size : int, default 10
        The fewest rows that a split at the median may leave on either side.
    adjusted : bool, default False
        Whether to adjust R² for the number of coefficients.
    model : {"linear", "constant", "median"}, default "linear"
        What is fitted in each region: a line or a plane, the mean, or the median.
    partition : {"frequency", "domain"}, default "frequency"
        Whether a split is at the median, or in the middle of the range.
    sample_weight : array of shape (n_rows,), optional
        Each row's weight. A row of weight zero counts as absent.
    validation : tuple of (DataFrame, array), optional
        Other rows and their target, on which to score the fits.

    Returns
    -------
    DataFrame of shape (n_features or n_pairs, max_depth + 1)
        Its index has the names, or the pairs of names, and its columns are the depths.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": np.linspace(-1, 1, 100)})
    >>> relevance(frame, frame["x"].abs(), max_depth=1).round(2).abs()
         0    1
    x  0.0  1.0
    """
    method = Method(max_depth, min_size, adjusted, model, partition)
    rows = Rows.of(frame, y, sample_weight)
    others = None if validation is None else Rows.of(*validation, like=rows)
    names = rows.names
    places = range(len(rows.features))
    if pairs and len(names) > MOST_PAIRED:
        raise InputError(f"At most {MOST_PAIRED} features can be paired, not {len(names):,}.")
    sets = all_pairs(places) if pairs else [(place,) for place in places]
    scores = np.vstack([np.empty((0, max_depth + 1)), *Ranker(rows, method, others).scores(sets)])
    if not pairs:
        return pd.DataFrame(scores, names)
    labels = [[names[pair[side]] for pair in sets] for side in (0, 1)]
    return pd.DataFrame(scores, pd.MultiIndex.from_arrays(labels))


def check_feature_count(count: int) -> None:
    if not 1 <= count <= MOST_FEATURES:
        raise InputError(f"The data must have from 1 to {MOST_FEATURES:,} features.")

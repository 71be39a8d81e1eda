"""A model and the rows that it is explained on.

Rows are matrices with a column for each of the user's own features: levels as
their positions, dates as seconds, and NaN for what is missing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.columns import missing_column
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, counted, notify, whole_number
from ..runtime.progress import batches
from .shortcuts.shortcut import Shortcut
from .shortcuts.trees import Trees

MOST_FEATURES = 2000
MOST_BACKGROUND = 20_000
# Bounds on one call to a model, for the sake of memory and of cancelling.
_MOST_ROWS = 25_000
_MOST_CELLS = 2_500_000

# A forest's probabilities are often exactly 0 or 1, whose log-odds are infinite.
LEAST_PROBABILITY = 1e-3

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Predictor:
    """A model as functions of its own columns, each of which `encode` makes from one feature.

    So the preprocessing of a value is done once, however often the value is used. A model
    whose preprocessing mixes features has the features as its columns.
    """

    score: Function  # on the scale that is explained
    expected: Function  # the mean, or the class's probability
    title: str  # of the score
    sources: Indices  # each column's feature
    used: Mask
    encode: Function = np.asarray
    shortcut: Shortcut | None = None
    # Whether VIVI pairs all the features, where it would otherwise screen them.
    pairs_all: bool = False
    # For an additive model, the features of each term. Others cannot interact.
    terms: tuple[frozenset[int], ...] | None = None
    own_importance: Floats | None = None  # of each column
    # For log-odds that are made from probabilities: at which rows those are clipped.
    clipped: Callable[[Floats], Mask] | None = None

    @property
    def trees(self) -> Trees | None:
        return self.shortcut if isinstance(self.shortcut, Trees) else None

    @property
    def batch_size(self) -> int:
        return max(min(_MOST_ROWS, _MOST_CELLS // max(len(self.sources), 1)), 1)

    def columns_of(self, features: tuple[int, ...]) -> Mask:
        return np.isin(self.sources, features)

    def can_interact(self, first: int, second: int) -> bool:
        shared = self.terms is None or any({first, second} <= term for term in self.terms)
        return bool(shared and self.used[first] and self.used[second])

    def at(self, rows: Floats) -> Floats:
        """The score of rows of features."""
        parts = [
            self.score(self.encode(rows[part])) for part in batches(len(rows), self.batch_size)
        ]
        return np.concatenate(parts)


class Background(NamedTuple):
    """The sample that predictions are averaged over. Its weights add up to 1."""

    rows: Indices
    x: Floats
    weights: Floats


@dataclass(frozen=True)
class Subject:
    """`take` gives some rows and `column` one whole feature, so the data is never copied."""

    predictor: Predictor
    axes: tuple[Axis, ...]
    take: Callable[[Indices], Floats]
    column: Callable[[int], Floats]
    weights: Floats  # zero for a row that cannot be used
    # What `predictor.expected` should be at each row, which only importance needs.
    target: Callable[[], pd.Series]

    def __post_init__(self) -> None:
        if not 1 <= len(self.axes) <= MOST_FEATURES:
            raise InputError(f"The data must have from 1 to {MOST_FEATURES:,} features.")

    @property
    def names(self) -> list[str]:
        return [axis.title for axis in self.axes]

    def index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(missing_column(name, self.names))
        return self.names.index(name)

    def restricted(self, counts: Mask) -> "Subject":
        """With no weight in the other rows."""
        return replace(self, weights=np.where(counts, self.weights, 0))

    def background(self, n_max: int, seed: int, usable: Mask | None = None) -> Background:
        """A seeded sample of the rows, in random order."""
        whole_number(n_max, "The size of the sample", 2, MOST_BACKGROUND)
        has_weight = self.weights > 0
        rows = np.flatnonzero(has_weight if usable is None else has_weight & usable)
        if len(rows) < 2:
            cause = counted(len(rows), "usable row") if len(self.weights) else "no rows"
            raise InputError(f"The data has {cause}; at least 2 are needed.")
        rows = np.random.default_rng(seed).choice(rows, min(n_max, len(rows)), replace=False)
        x = self.take(rows)
        if gaps := int(np.isnan(x[:, self.predictor.used]).any(axis=1).sum()):
            notify(f"The model fills in missing values for {counted(gaps, 'row')} of the sample.")
        self._count_clipped(x)
        return Background(rows, x, self.weights[rows] / self.weights[rows].sum())

    def _count_clipped(self, x: Floats) -> None:
        predictor = self.predictor
        if predictor.clipped is None:
            return
        if count := predictor.clipped(predictor.encode(x)).sum():
            notify(
                f"For {count:,} of the sample's {counted(len(x), 'row')}, a probability below "
                f"{LEAST_PROBABILITY} is clipped to that, which flattens the log-odds. "
                "The probability scale has no such limit."
            )

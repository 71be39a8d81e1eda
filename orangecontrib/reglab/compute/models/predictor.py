"""A model as functions of rows of floats, which are quick to vary and to average.

Rows are matrices with a column for each of the user's own features: levels as
their positions, dates as seconds, and NaN for what is missing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.progress import batches
from .shortcuts.shortcut import Shortcut
from .shortcuts.trees import Trees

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

    @classmethod
    def of(cls, function: Function, sources: Indices, n_features: int) -> "Predictor":
        """For a model whose columns are some of the features."""
        used = np.isin(np.arange(n_features), sources)
        return cls(function, function, sources, used, lambda x: x[:, sources])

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

"""Partial dependence: a model's average over the background, with one or two features replaced."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from ..data.rows import Background
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError
from ..runtime.parallel import in_parallel
from ..runtime.progress import stage
from .predictor import Predictor
from .shortcuts.shortcut import Pair as Pair
from .shortcuts.shortcut import Replacements

METHODS = ("auto", "trees", "predict")


class Averages:
    """Partial dependence at `points`, which are rows of features.

    A pair's is at each point or, if `crossed`, at each point's value of the
    first feature with each point's value of the second.
    """

    def __init__(
        self,
        predictor: Predictor,
        background: Background,
        points: Floats,
        method: str = "auto",
        crossed: bool = False,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"The method is 'auto', 'trees' or 'predict', not {method!r}.")
        if method == "trees" and predictor.trees is None:
            raise InputError("On this scale, the model is not a sum of trees on its features.")
        self._method = method
        self._predictor = predictor
        self._weights = background.weights
        self._crossed = crossed
        self._rows = predictor.encode(background.x)
        self._points = predictor.encode(points)
        self._single: dict[int, Floats] = {}

    @property
    def pairs_all(self) -> bool:
        """Whether pairs cost so little that the features need no screening."""
        if self._predictor.terms is not None or self._method == "trees":
            return True
        return self._predictor.pairs_all and self._takes_shortcut(len(self._points))

    @cached_property
    def mean(self) -> float:
        return float(next(self._predicted([((), self._points[:1])]))[0])

    def single(self, features: Sequence[int]) -> Floats:
        """Shape (features, points)."""
        missing = [feature for feature in features if feature not in self._single]
        if missing and self._takes_shortcut(len(missing) * len(self._points)):
            self._by_shortcut(missing, [])
        elif missing:
            used = [feature for feature in missing if self._predictor.used[feature]]
            self._single |= {feature: np.full(len(self._points), self.mean) for feature in missing}
            found = self._predicted([((feature,), self._points) for feature in used])
            self._single |= dict(zip(used, found, strict=True))
        return np.array([self._single[feature] for feature in features])

    def of_features(self, features: tuple[int, ...]) -> Floats:
        """At each point, with all these features replaced at once."""
        return next(self._predicted([(features, self._points)]))

    def joint(self, pairs: Sequence[Pair]) -> Iterator[Floats]:
        """Each pair's, as it is ready."""
        wanted = [pair for pair in pairs if self._predictor.can_interact(*pair)]
        features = sorted({feature for pair in pairs for feature in pair})
        shape = (len(self._points), len(self._points)) if self._crossed else (len(self._points),)
        if pairs and self._takes_shortcut(len(wanted) * math.prod(shape)):
            excess = dict(zip(wanted, self._by_shortcut(features, wanted), strict=True))
            yield from (self._additive(pair) + excess.get(pair, 0) for pair in pairs)
            return
        with stage(0, 0.1):
            self.single(features)
        found = self._predicted([(pair, None) for pair in wanted])
        for pair in pairs:
            can_interact = self._predictor.can_interact(*pair)
            yield next(found).reshape(shape) if can_interact else self._additive(pair)

    def overall_interaction(self, features: Sequence[int]) -> Floats:
        """For each feature, the root mean square of F − PD_j − PD_−j, centred."""
        everything = tuple(range(len(self._predictor.used)))
        rests = [(tuple(np.delete(everything, feature)), self._points) for feature in features]
        with stage(0, 0.5):
            own = self.single(features)
        with stage(0.5, 1):
            whole, *others = self._predicted([(everything, self._points), *rests])
        return (whole - own - others).std(axis=1)

    def _additive(self, pair: Pair) -> Floats:
        first, second = self._single[pair[0]], self._single[pair[1]]
        if self._crossed:
            first = first[:, None]
        return first + second - self.mean

    def _points_of(self, pair: tuple[int, ...]) -> Floats:
        if not self._crossed:
            return self._points
        is_first = self._predictor.columns_of(pair[:1])
        return np.where(is_first, self._points[:, None], self._points).reshape(-1, len(is_first))

    def _predicted(self, sets: list[tuple[tuple[int, ...], Floats | None]]) -> Iterator[Floats]:
        """Rows that repeat, among the points or in what is left of the background, cost nothing."""
        pieces, plans = [], []
        for features, points in sets:
            columns = self._predictor.columns_of(features)
            values = (self._points_of(features) if points is None else points)[:, columns]
            first, places = _distinct(values)
            rows, merged = _distinct(self._rows[:, ~columns])
            weights = np.bincount(merged, self._weights)
            size = self._predictor.batch_size
            step = max(size // len(rows), 1)
            parts = np.split(first, range(step, len(first), step))
            pieces += [(columns, values[part], rows, weights) for part in parts]
            plans.append((len(parts), places))
        results = in_parallel(partial(_average, self._predictor, self._rows), pieces)
        for n_parts, places in plans:
            yield np.concatenate([next(results) for _ in range(n_parts)])[places]

    def _takes_shortcut(self, n_variants: int) -> bool:
        shortcut = self._predictor.shortcut
        if shortcut is None or self._method == "predict":
            return False
        return self._method == "trees" or shortcut.is_quicker(n_variants)

    def _by_shortcut(self, features: Sequence[int], pairs: Sequence[Pair]) -> Floats:
        """Note each feature's dependence, and return what each pair adds to its features'."""
        shortcut, sources = self._predictor.shortcut, self._predictor.sources
        assert shortcut is not None
        asked = Replacements(self._rows, self._weights, self._points, sources, self._crossed)
        single, excess = shortcut.dependences(asked, features, pairs)
        self._single |= dict(zip(features, self.mean + single, strict=True))
        return excess


def _distinct(rows: Floats) -> tuple[Indices, Indices]:
    """One of each kind of row, and each row's place among those. Missing values are alike."""
    if rows.shape[1] == 0:
        return np.zeros(1, dtype=np.intp), np.zeros(len(rows), dtype=np.intp)
    packed = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, places = np.unique(packed, return_index=True, return_inverse=True)
    return first, places


def _average(predictor: Predictor, background: Floats, piece: tuple[np.ndarray, ...]) -> Floats:
    columns, values, rows, weights = piece
    total = np.zeros(len(values))
    size = predictor.batch_size
    for start in range(0, len(rows), size):
        # A row's variants lie together, since like rows in a run are predicted faster.
        batch = np.repeat(background[rows[start : start + size], None], len(values), axis=1)
        batch[:, :, columns] = values
        scores = predictor.score(batch.reshape(len(batch) * len(values), len(columns)))
        total += weights[start : start + size] @ scores.reshape(-1, len(values))
    return total

"""Partial dependence: a model's average over the background, with one or two features replaced."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from ..arrays import Floats, Indices
from ..messages import InputError
from ..parallel import in_parallel, in_pieces
from ..progress import stage
from .subject import Background, Predictor
from .trees import Tree

METHODS = ("auto", "trees", "predict")
Pair = tuple[int, int]

# Counting looks at every node and predicting at one path, which for huge trees is less.
_MOST_NODES_A_TREE = 40_000
_TREES_IN_PIECE = 10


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
        trees = predictor.trees
        if method == "trees" and trees is None:
            raise InputError("On this scale, the model is not a sum of trees on its features.")
        is_small = trees is not None and trees.n_nodes <= _MOST_NODES_A_TREE * len(trees.each)
        self.counts_leaves = method == "trees" or (method == "auto" and is_small)
        self._predictor = predictor
        self._weights = background.weights
        self._crossed = crossed
        self._rows = predictor.encode(background.x)
        self._points = predictor.encode(points)
        self._single: dict[int, Floats] = {}

    @cached_property
    def mean(self) -> float:
        return float(next(self._predicted([((), self._points[:1])]))[0])

    def single(self, features: Sequence[int]) -> Floats:
        """Shape (features, points)."""
        missing = [feature for feature in features if feature not in self._single]
        if missing and self.counts_leaves:
            self._count([])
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
        if self.counts_leaves:
            excess = dict(zip(wanted, self._count(wanted), strict=True))
            yield from (self._additive(pair) + excess.get(pair, 0) for pair in pairs)
            return
        with stage(0, 0.1):
            self.single(sorted({feature for pair in pairs for feature in pair}))
        shape = (len(self._points), len(self._points)) if self._crossed else (len(self._points),)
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

    def _count(self, pairs: Sequence[Pair]) -> Floats:
        predictor = self._predictor
        trees = self._predictor.trees
        assert trees is not None
        places = np.full((len(predictor.used),) * 2, -1)
        for place, pair in enumerate(pairs):
            places[pair] = place
        rows, points = (
            np.ascontiguousarray(x.astype(trees.dtype).T, dtype=float)
            for x in (self._rows, self._points)
        )
        shape = len(pairs), len(self._points), len(self._points) if self._crossed else 1
        weights = np.pad(self._weights, (0, -len(self._weights) % 64))
        work = partial(_count_leaves, predictor.sources, rows, points, weights, places, shape)
        single = np.full((len(places), len(self._points)), self.mean)
        joint = np.zeros(shape)
        for more_single, more_joint in in_parallel(work, in_pieces(trees.each, _TREES_IN_PIECE)):
            single += more_single
            joint += more_joint
        self._single = dict(enumerate(single))
        return joint if self._crossed else joint[..., 0]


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
        scores = predictor.score(batch.reshape(-1, len(columns)))
        total += weights[start : start + size] @ scores.reshape(-1, len(values))
    return total


def _count_leaves(
    sources: Indices,
    rows: Floats,
    points: Floats,
    weights: Floats,
    places: Indices,
    shape: tuple[int, int, int],
    trees: Sequence[Tree],
) -> tuple[Floats, Floats]:
    from ._tree_loops import add_tree, refused_rows

    single = np.zeros((len(places), shape[1]))
    joint = np.zeros(shape)
    for tree in trees:
        condition = tree.column, tree.low, tree.high, tree.levels, tree.takes_missing
        refused = refused_rows(rows, *condition), refused_rows(points, *condition)
        features = sources[tree.column]
        add_tree(tree.parent, features, tree.value, *refused, weights, places, single, joint)
    return single, joint

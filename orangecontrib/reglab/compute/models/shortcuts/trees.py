"""Tree models as sums of values over boxes, whose partial dependence needs no prediction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn import ensemble, tree

from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.parallel import in_parallel, in_pieces
from .shortcut import DependenceParts, Pair, Replacements, Shortcut, pair_places

MOST_LEVELS = 62  # in a split on a set of levels, which is kept as bits
AVERAGED = (
    ensemble.RandomForestRegressor, ensemble.RandomForestClassifier,
    ensemble.ExtraTreesRegressor, ensemble.ExtraTreesClassifier,
    tree.DecisionTreeRegressor, tree.DecisionTreeClassifier,
    tree.ExtraTreeRegressor, tree.ExtraTreeClassifier,
)  # fmt: skip
# Counting looks at every node and predicting at one path, which for huge trees is less.
_MOST_NODES_A_TREE = 40_000
_NODES_IN_PIECE = 16_000
_FEWEST_TREES_IN_PIECE = 10


class Tree(NamedTuple):
    """For each node: how a row gets into it from its parent, and what that adds to the score.

    The row's value in `column` must be above `low` and at most `high`; one of the `levels`,
    unless those are 0; or missing, if the node `takes_missing`. The root is node 0.
    """

    parent: Indices
    column: Indices
    low: Floats
    high: Floats
    levels: Indices
    takes_missing: Mask
    value: Floats

    def refused(self, columns: Floats) -> np.ndarray:
        """For each node, as bits, the rows that fail its own condition."""
        from ._tree_loops import refused_rows

        condition = self.column, self.low, self.high, self.levels, self.takes_missing
        return refused_rows(columns, *condition)


@dataclass(frozen=True)
class Trees(Shortcut):
    """The score is the sum over these trees, up to a constant."""

    each: Sequence[Tree]
    dtype: type = np.float64  # in which the model compares values

    @property
    def n_nodes(self) -> int:
        return sum(len(one.parent) for one in self.each)

    def at(self, x: Floats) -> Floats:
        from ._tree_loops import add_reached

        columns = columns_for(x, self.dtype)
        sums = np.zeros(len(x))
        for one in self.each:
            add_reached(one.parent, one.value, one.refused(columns), sums)
        return sums

    def is_quicker(self, n_variants: int) -> bool:
        return self.n_nodes <= _MOST_NODES_A_TREE * len(self.each)

    def dependences(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        places = pair_places(asked, features, pairs)
        rows, points = (columns_for(x, self.dtype) for x in (asked.rows, asked.points))
        shape = len(pairs), len(asked.points), len(asked.points) if asked.crossed else 1
        weights = np.pad(asked.weights, (0, -len(asked.weights) % 64))
        work = partial(_count_leaves, asked.sources, rows, points, weights, places, shape)
        size = max(_NODES_IN_PIECE * len(self.each) // self.n_nodes, _FEWEST_TREES_IN_PIECE)
        single = np.zeros((len(places), len(asked.points)))
        excess = np.zeros(shape)
        for more_single, more_excess in in_parallel(work, in_pieces(self.each, size)):
            single += more_single
            excess += more_excess
        return DependenceParts(single[list(features)], excess if asked.crossed else excess[..., 0])


def columns_for(x: Floats, dtype: type) -> Floats:
    """Rows as the loops take them: by columns, and rounded as the model rounds them."""
    return np.ascontiguousarray(x.astype(dtype).T, dtype=float)


def _count_leaves(
    sources: Indices,
    rows: Floats,
    points: Floats,
    weights: Floats,
    places: Indices,
    shape: tuple[int, int, int],
    trees: Sequence[Tree],
) -> tuple[Floats, Floats]:
    from ._tree_loops import add_tree

    single = np.zeros((len(places), shape[1]))
    joint = np.zeros(shape)
    for one in trees:
        refused = one.refused(rows), one.refused(points)
        features = sources[one.column]
        add_tree(one.parent, features, one.value, *refused, weights, places, single, joint)
    return single, joint


def sklearn_trees(model: Any, target: int | None, in_log_odds: bool) -> Trees | None:
    """The model's trees, if its score is their sum. `target` is the place of a class."""
    if type(model) in AVERAGED:
        parts = getattr(model, "estimators_", [model])
        if in_log_odds or model.n_outputs_ > 1:
            return None
        return Trees(
            [classic_tree(part, target or 0, 1 / len(parts)) for part in parts], np.float32
        )
    if not is_boosted_sum(model) or (target is not None and not in_log_odds):
        return None
    trees = []
    if hasattr(model, "estimators_"):
        shares = model.learning_rate * margin_shares(model.estimators_.shape[1], target)
        for stage in model.estimators_:
            trees += [
                classic_tree(part, 0, share) for part, share in zip(stage, shares, strict=True)
            ]
        return Trees(trees, np.float32)
    shares = margin_shares(model.n_trees_per_iteration_, target)
    for stage in model._predictors:
        trees += [_histogram(part.nodes, share) for part, share in zip(stage, shares, strict=True)]
    return Trees(trees)


def is_boosted_sum(model: Any) -> bool:
    """Whether it is gradient boosting whose raw sum is the prediction or the log-odds."""
    if type(model) in (ensemble.GradientBoostingRegressor, ensemble.GradientBoostingClassifier):
        return model.init in (None, "zero") and model.loss != "exponential"
    kinds = ensemble.HistGradientBoostingRegressor, ensemble.HistGradientBoostingClassifier
    is_plain = type(model) in kinds and model.is_categorical_ is None
    return is_plain and model.loss not in ("poisson", "gamma") and hasattr(model, "_predictors")


def margin_shares(n_margins: int, target: int | None) -> Floats:
    """What each of a boosted model's raw sums counts for in the score."""
    if n_margins == 1:
        return np.array([-1.0 if target == 0 else 1.0])
    return np.eye(n_margins)[target] - 1 / n_margins


def classic_tree(model: Any, output: int, share: float) -> Tree:
    nodes = model.tree_
    splits = nodes.feature, nodes.threshold, nodes.missing_go_to_left
    return binary_tree(
        nodes.children_left, nodes.children_right, *splits, share * nodes.value[:, 0, output]
    )


def _histogram(nodes: np.ndarray, share: float) -> Tree:
    splits = nodes["feature_idx"], nodes["num_threshold"], nodes["missing_go_to_left"]
    return binary_tree(nodes["left"], nodes["right"], *splits, share * nodes["value"])


def binary_tree(
    left: Indices,
    right: Indices,
    column: Indices,
    threshold: Floats,
    missing_left: Mask,
    value: Floats,
) -> Tree:
    """From arrays by node. A leaf has no `left` above 0, and `threshold` itself goes left."""
    size = len(left)
    inner = np.flatnonzero(left > 0)
    parent = np.zeros(size, dtype=np.intp)
    is_left = np.zeros(size, dtype=bool)
    parent[left[inner]], parent[right[inner]], is_left[left[inner]] = inner, inner, True
    # Pruning can leave nodes in the arrays that are no node's children.
    is_leaf = np.zeros(size, dtype=bool)
    is_leaf[left[inner]] = is_leaf[right[inner]] = True
    is_leaf[inner] = False
    return Tree(
        parent=parent,
        column=np.maximum(column[parent], 0).astype(np.intp),
        low=np.where(is_left, -np.inf, threshold[parent]),
        high=np.where(is_left, threshold[parent], np.inf),
        levels=np.zeros(size, dtype=np.intp),
        takes_missing=is_left == missing_left[parent].astype(bool),
        value=np.where(is_leaf, value, 0.0),
    )

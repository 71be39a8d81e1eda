"""Tree models as sums of values over boxes, whose partial dependence needs no prediction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn import ensemble, tree

from ..arrays import Floats, Indices, Mask

MOST_LEVELS = 62  # in a split on a set of levels, which is kept as bits
_AVERAGED = (
    ensemble.RandomForestRegressor, ensemble.RandomForestClassifier,
    ensemble.ExtraTreesRegressor, ensemble.ExtraTreesClassifier,
    tree.DecisionTreeRegressor, tree.DecisionTreeClassifier,
    tree.ExtraTreeRegressor, tree.ExtraTreeClassifier,
)  # fmt: skip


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


@dataclass(frozen=True)
class Trees:
    """The score is the sum over these trees, up to a constant."""

    each: Sequence[Tree]
    dtype: type = np.float64  # in which the model compares values

    @property
    def n_nodes(self) -> int:
        return sum(len(one.parent) for one in self.each)

    def at(self, x: Floats) -> Floats:
        """The sum for each of up to 64 rows of the model's columns."""
        from ._tree_loops import add_reached, refused_rows

        columns = np.ascontiguousarray(x.astype(self.dtype).T, dtype=float)
        sums = np.zeros(len(x))
        for one in self.each:
            condition = one.column, one.low, one.high, one.levels, one.takes_missing
            add_reached(one.parent, one.value, refused_rows(columns, *condition), sums)
        return sums


def sklearn_trees(model: Any, target: int | None, in_log_odds: bool) -> Trees | None:
    """The model's trees, if its score is their sum. `target` is the place of a class."""
    if type(model) in _AVERAGED:
        parts = getattr(model, "estimators_", [model])
        if in_log_odds or model.n_outputs_ > 1:
            return None
        return Trees([_classic(part, target or 0, 1 / len(parts)) for part in parts], np.float32)
    if not is_boosted_sum(model) or (target is not None and not in_log_odds):
        return None
    trees = []
    if hasattr(model, "estimators_"):
        shares = model.learning_rate * margin_shares(model.estimators_.shape[1], target)
        for stage in model.estimators_:
            trees += [_classic(part, 0, share) for part, share in zip(stage, shares, strict=True)]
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


def _classic(model: Any, output: int, share: float) -> Tree:
    nodes = model.tree_
    splits = nodes.feature, nodes.threshold, nodes.missing_go_to_left
    return _binary(
        nodes.children_left, nodes.children_right, *splits, share * nodes.value[:, 0, output]
    )


def _histogram(nodes: np.ndarray, share: float) -> Tree:
    splits = nodes["feature_idx"], nodes["num_threshold"], nodes["missing_go_to_left"]
    return _binary(nodes["left"], nodes["right"], *splits, share * nodes["value"])


def _binary(
    left: Indices,
    right: Indices,
    column: Indices,
    threshold: Floats,
    missing_left: Mask,
    value: Floats,
) -> Tree:
    size = len(left)
    inner = np.flatnonzero(left > 0)
    parent = np.zeros(size, dtype=np.intp)
    is_left = np.zeros(size, dtype=bool)
    parent[left[inner]], parent[right[inner]], is_left[left[inner]] = inner, inner, True
    return Tree(
        parent=parent,
        column=np.maximum(column[parent], 0).astype(np.intp),
        low=np.where(is_left, -np.inf, threshold[parent]),
        high=np.where(is_left, threshold[parent], np.inf),
        levels=np.zeros(size, dtype=np.intp),
        takes_missing=is_left == missing_left[parent].astype(bool),
        value=np.where(left > 0, 0.0, value),
    )

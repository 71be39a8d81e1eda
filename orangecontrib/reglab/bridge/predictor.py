"""Another add-on's model, or Orange's own, as a function of floats."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from Orange.base import Model
from Orange.data import Domain, Table
from Orange.tree import MappedDiscreteNode, NumericNode, TreeModel
from scipy import sparse

from ..compute.data.columns import as_dense
from ..compute.models.adapter import Question, scoring
from ..compute.models.predictor import Predictor
from ..compute.models.shortcuts.boosters import takes_absent_for_missing
from ..compute.models.shortcuts.finding import with_shortcut, with_trees
from ..compute.models.shortcuts.trees import MOST_LEVELS, Tree, Trees
from ..compute.models.shortcuts.verification import encodes_by_column
from ..compute.runtime.arrays import Floats
from .features import TableFeatures


def predictor_of(
    model: Model, classes: Sequence[str], features: TableFeatures, question: Question, probe: Floats
) -> Predictor:
    """It is called on arrays of its own columns where that gives the same, and else on tables."""
    estimator = getattr(model, "skl_model", getattr(model, "cat_model", model))
    stays_sparse = features.is_sparse and takes_absent_for_missing(estimator)
    places = [model.domain.class_var.values.index(name) for name in classes]

    def as_table(x: Floats) -> Table:
        return Table.from_numpy(features.domain, sparse.csr_matrix(x) if stays_sparse else x)

    def encode(x: Floats) -> Floats:
        columns = as_table(x).transform(Domain(model.domain.attributes)).X
        return as_dense(columns, absent=np.nan if stays_sparse else 0.0)

    def calling(
        bare: Predictor, as_input: Callable[[Floats], Any], columns: Callable[[Floats], Floats]
    ) -> Predictor:
        def predict(x: Floats) -> Floats:
            if classes:
                return model(as_input(x), model.Probs)[:, places]
            return np.asarray(model(as_input(x)), dtype=float)

        return scoring(bare, predict, question, estimator, columns, probe)

    every = np.arange(len(features.axes))
    bare = Predictor(np.asarray, np.asarray, every, np.isin(every, features.sources))
    general = calling(bare, as_table, encode)
    origins = list(features.origins.values())
    if not origins or any(len(own) != 1 for own in origins):
        return general
    bare = replace(bare, sources=np.array([min(own) for own in origins]), encode=encode)
    direct = calling(bare, np.ascontiguousarray, np.asarray)
    if not encodes_by_column(direct, general, probe):
        return general
    code = question.class_code
    if isinstance(model, TreeModel) and not question.in_log_odds:
        return with_trees(
            direct, _orange_tree(model, None if code is None else places[code]), probe
        )
    return with_shortcut(direct, estimator, code, question.in_log_odds, probe, np.asarray)


def _orange_tree(model: TreeModel, target: int | None) -> Trees | None:
    """A row stops where its value is missing, so each node adds its change from its parent."""

    def score(node: Any) -> float:
        return float(node.value[0] if target is None else node.value[target] / node.value.sum())

    rows = [(0, 0, -np.inf, np.inf, 0, False, 0.0)]
    nodes = [model.root]
    for place, node in enumerate(nodes):
        for branch, child in enumerate(node.children):
            low = branch - 0.5
            high = branch + 0.5
            levels = 0
            if isinstance(node, NumericNode):
                low, high = (node.threshold, np.inf) if branch else (-np.inf, node.threshold)
            elif isinstance(node, MappedDiscreteNode):
                if len(node.mapping) > MOST_LEVELS:
                    return None
                levels = sum(1 << int(level) for level in np.flatnonzero(node.mapping == branch))
                low = -np.inf
                high = np.inf if levels else -np.inf
            if child is not None:
                nodes.append(child)
                rows.append(
                    (place, node.attr_idx, low, high, levels, False, score(child) - score(node))
                )
    return Trees([Tree(*(np.array(column) for column in zip(*rows, strict=True)))])

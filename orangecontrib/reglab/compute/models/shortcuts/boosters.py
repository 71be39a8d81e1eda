"""Reading the trees of XGBoost, LightGBM and CatBoost, without importing any of them.

Each reader gives None for what a `Tree` cannot hold, such as a split on categories.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.arrays import Floats
from .trees import Tree, Trees, binary_tree, margin_shares


def library_of(model: Any) -> str:
    return type(model).__module__.partition(".")[0]


def takes_absent_for_missing(model: Any) -> bool:
    """Whether what a sparse matrix leaves out is missing to it, and not zero."""
    return library_of(model) == "xgboost"


def boosted_trees(model: Any, target: int | None, in_log_odds: bool) -> Trees | None:
    """The trees whose sum is the model's raw score. `target` is the place of a class."""
    readers = {"xgboost": _of_xgboost, "lightgbm": _of_lightgbm, "catboost": _of_catboost}
    if library_of(model) not in readers or (target is not None and not in_log_odds):
        return None
    return readers[library_of(model)](model, target)


def _of_xgboost(model: Any, target: int | None) -> Trees | None:
    if model.missing is not None and not np.isnan(model.missing):
        return None
    booster = model.get_booster()
    if hasattr(booster, "best_iteration"):  # It stopped early, and predicts with these.
        booster = booster[: booster.best_iteration + 1]
    stored = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]
    if stored["name"] == "gblinear":
        return None
    forest = stored.get("gbtree", stored)["model"]
    if any(any(tree["split_type"]) for tree in forest["trees"]):
        return None
    margins = forest["tree_info"]
    # Newer versions keep DART's weights with the trees.
    weights = stored.get("weight_drop") or forest.get("weight_drop") or 1
    shares = margin_shares(max(margins) + 1, target)[margins] * weights
    return Trees(list(map(_xgboost_tree, forest["trees"], shares)), np.float32)


def _xgboost_tree(tree: dict[str, Any], share: float) -> Tree:
    # One list holds the thresholds of the splits and the values of the leaves.
    numbers = np.array(tree["split_conditions"], dtype=np.float32).astype(float)
    return binary_tree(
        np.array(tree["left_children"]),
        np.array(tree["right_children"]),
        np.array(tree["split_indices"]),
        np.nextafter(numbers, -np.inf),  # A value on the threshold goes right.
        np.array(tree["default_left"]),
        share * numbers,
    )


def _of_lightgbm(model: Any, target: int | None) -> Trees | None:
    stored = model.booster_.dump_model()
    shares = margin_shares(stored["num_tree_per_iteration"], target)
    if stored["average_output"]:
        shares = shares * len(shares) / len(stored["tree_info"])
    trees = []
    for place, info in enumerate(stored["tree_info"]):
        tree = _lightgbm_tree(info["tree_structure"], shares[place % len(shares)])
        if tree is None:
            return None
        trees.append(tree)
    return Trees(trees)


def _lightgbm_tree(root: dict[str, Any], share: float) -> Tree | None:
    nodes = [root]
    rows = []
    for node in nodes:
        if "leaf_coeff" in node:
            return None
        if "leaf_value" in node:
            rows.append((0, 0, 0, 0.0, False, share * node["leaf_value"]))
            continue
        if node["decision_type"] != "<=" or node["missing_type"] == "Zero":
            return None
        threshold = float(node["threshold"])
        # A column that had no missing values in training takes one for a zero.
        missing_left = node["default_left"] if node["missing_type"] == "NaN" else threshold >= 0
        left = len(nodes)
        rows.append((left, left + 1, node["split_feature"], threshold, missing_left, 0.0))
        nodes += [node["left_child"], node["right_child"]]
    return binary_tree(*(np.array(column) for column in zip(*rows, strict=True)))


def _of_catboost(model: Any, target: int | None) -> Trees | None:
    if model.get_cat_feature_indices():
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        model.save_model(str(path), format="json")
        stored = json.loads(path.read_bytes())
    if "oblivious_trees" not in stored:
        return None
    columns = stored["features_info"]["float_features"]
    scale, biases = stored["scale_and_bias"]
    shares = scale * margin_shares(len(biases), target)
    return Trees(
        [_catboost_tree(t, columns, shares) for t in stored["oblivious_trees"]], np.float32
    )


def _catboost_tree(tree: dict[str, Any], columns: list[dict[str, Any]], shares: Floats) -> Tree:
    """All the nodes of one depth share a split, and the first split is a leaf's lowest bit."""
    splits = (tree["splits"] or [])[::-1]
    leaves = np.reshape(tree["leaf_values"], (-1, len(shares))) @ shares
    n_inner = len(leaves) - 1
    used = [columns[split["float_feature_index"]] for split in splits]

    def by_node(by_depth: list[Any]) -> Floats:
        return np.r_[np.repeat(by_depth, 2 ** np.arange(len(splits))), np.zeros(len(leaves))]

    left = np.r_[2 * np.arange(n_inner) + 1, np.zeros(len(leaves), dtype=int)]
    return binary_tree(
        left,
        left + 1,
        by_node([column["flat_feature_index"] for column in used]).astype(np.intp),
        by_node([float(np.float32(split["border"])) for split in splits]),
        by_node([column["nan_value_treatment"] != "AsTrue" for column in used]).astype(bool),
        np.r_[np.zeros(n_inner), leaves],
    )

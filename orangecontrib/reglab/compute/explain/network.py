"""A VIVI matrix as a graph: its layouts and its clusters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

from ..data.columns import is_numeric
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, notify, quoted, whole_number
from .matrix import VIVI
from .zen import quantile_cutoff

LAYOUTS = ("circle", "star", "force")
THRESHOLDS = ("share", "quantile", "value", "count")
MOST_NODES = 100


@dataclass(frozen=True)
class Network:
    matrix: VIVI  # of the nodes, in seriated order; interactions below the threshold are 0
    places: Floats  # (nodes, 2), within about ±1
    edges: Indices  # (edges, 2), the weakest first
    hulls: list[Floats]  # each cluster's outline
    strongest: float  # of all interactions, shown or not
    least: float = 0.0  # the threshold, as an interaction
    clusters: Mapping[str, Sequence[str]] = field(default_factory=dict)  # those of the hulls


def network(
    matrix: VIVI,
    layout: str = "circle",
    threshold: float = 0.0,
    hide_isolated: bool = False,
    clustered: bool = False,
    moved: Mapping[str, Sequence[float]] | None = None,
    threshold_kind: str = "share",
    n_clusters: int | None = None,
    memberships: Mapping[str, str] | None = None,
) -> Network:
    """The features as nodes, and the interactions that reach the threshold as edges.

    `threshold` is a "share" of the strongest interaction, a "quantile" of them all, a "value", or
    the "count" of the strongest to keep.
    `moved` has places by name. The clusters are the `memberships`, by the features' names, if those
    are given. Otherwise, if `clustered`, they are `n_clusters` hierarchical ones, or with no such
    number the communities of greatest modularity.
    """
    if layout not in LAYOUTS:
        raise InputError(f"The layout is 'circle', 'star' or 'force', not {layout!r}.")
    matrix = matrix.select(matrix.top(MOST_NODES))
    matrix = matrix.select(matrix.order())
    strongest = float(matrix.weights().max())
    least = _least_shown(matrix, threshold, threshold_kind)
    is_edge = _is_edge(matrix, least)
    if hide_isolated and is_edge.any():
        matrix = matrix.select(list(matrix.importance.index[is_edge.any(axis=1)]))

    clusters: dict[str, list[str]] = {}
    if memberships is not None:
        for name in matrix.names:
            if name in memberships:
                clusters.setdefault(memberships[name], []).append(name)
    elif clustered and n_clusters is not None:
        clusters = _numbered(matrix.clusters(n_clusters))
    matrix = matrix.select(_gathered(matrix.names, clusters))
    is_edge = _is_edge(matrix, least)
    raw = matrix.raw_interaction
    matrix = replace(matrix, raw_interaction=raw.where(is_edge | raw.isna(), 0.0))
    weights = matrix.weights()
    if clustered and memberships is None and n_clusters is None and is_edge.any():
        clusters = _numbered(_communities(matrix))

    names = matrix.names
    places = _places(layout, weights / (strongest or 1))
    for index, name in enumerate(names):
        if moved and name in moved:
            places[index] = moved[name]
    edges = np.argwhere(np.triu(is_edge))
    edges = edges[np.argsort(weights[tuple(edges.T)], kind="stable")]
    hulls = [_outline(places[list(map(names.index, group))]) for group in clusters.values()]
    return Network(matrix, places, edges, hulls, strongest, least, clusters)


def memberships_in(frame: pd.DataFrame, names: Sequence[str]) -> dict[str, str]:
    """Each feature's cluster, from a table with a column of their names and one of clusters."""
    known = set(names)
    matches = {title: frame[title].astype(str).isin(known).sum() for title in frame}
    if not any(matches.values()):
        raise InputError(
            f"The table of clusters has no column of names such as {quoted(names, 2)}."
        )
    name_column = max(matches, key=matches.__getitem__)
    others = [title for title in frame if title != name_column]
    if not others:
        raise InputError(
            f"The table of clusters needs a column of clusters beside '{name_column}'."
        )
    # Orange's clustering widgets call theirs "Cluster", among others that are numbers.
    column = min(others, key=lambda title: (title.lower() != "cluster", is_numeric(frame[title])))
    rows = frame[frame[name_column].astype(str).isin(known) & frame[column].notna()]
    memberships: dict[str, str] = {}
    for name, cluster in zip(rows[name_column], rows[column], strict=True):
        label = f"{cluster:g}" if isinstance(cluster, float) else str(cluster)
        if memberships.setdefault(str(name), label) != label:
            raise InputError(f"The table of clusters puts '{name}' in more than one '{column}'.")
    if lacking := [name for name in names if name not in memberships]:
        notify(f"The table of clusters gives no '{column}' for {quoted(lacking)}.")
    return memberships


def _least_shown(matrix: VIVI, threshold: float, kind: str) -> float:
    if kind not in THRESHOLDS:
        raise InputError(
            f"A threshold is a 'share', a 'quantile', a 'value' or a 'count', not {kind!r}."
        )
    if kind == "value":
        return threshold
    if kind == "count":
        count = whole_number(int(threshold), "The number of pairs", 1)
        falling = np.sort(np.triu(matrix.weights()), axis=None)[::-1]
        return float(falling[count - 1]) if count < np.count_nonzero(falling > 0) else 0.0
    if not 0 <= threshold <= 1:
        raise InputError(f"A {kind} must lie from 0 to 1, not {threshold}.")
    if kind == "quantile":
        return quantile_cutoff(matrix.interaction, threshold)
    return threshold * float(matrix.weights().max())


def _is_edge(matrix: VIVI, least: float) -> Mask:
    return (matrix.weights() >= least) & (matrix.weights() > 0)


def _communities(matrix: VIVI) -> list[list[str]]:
    import networkx as nx

    graph = nx.from_numpy_array(matrix.weights())
    groups = nx.community.greedy_modularity_communities(graph, "weight")
    names = matrix.names
    return [[names[index] for index in sorted(group)] for group in groups]


def _numbered(groups: list[list[str]]) -> dict[str, list[str]]:
    """Those of more than one feature."""
    several = [group for group in groups if len(group) > 1]
    return {f"Cluster {number}": group for number, group in enumerate(several, 1)}


def _gathered(names: list[str], clusters: Mapping[str, Sequence[str]]) -> list[str]:
    """Each cluster's members follow its first, so that on a circle it encloses no others."""
    group_of = {name: group for group in clusters.values() for name in group}
    return list(dict.fromkeys(member for name in names for member in group_of.get(name, [name])))


def _places(layout: str, weights: Floats) -> Floats:
    import networkx as nx

    if layout == "star":
        return np.vstack([np.zeros((1, 2)), _circle(len(weights) - 1)])
    circle = _circle(len(weights))
    if layout == "circle" or len(weights) < 3:
        return circle
    # Strong pairs want to lie close, and all others at arm's length.
    lengths = 1 / (0.35 + weights) * (1 - np.eye(len(weights)))
    found = nx.kamada_kawai_layout(nx.from_numpy_array(lengths), pos=dict(enumerate(circle)))
    return np.array(list(found.values()))


def _circle(count: int) -> Floats:
    """Clockwise from the top."""
    angles = 2 * np.pi * np.arange(count) / max(count, 1)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _outline(places: Floats) -> Floats:
    padded = (places[:, None] + 0.13 * _circle(24)).reshape(-1, 2)
    return padded[ConvexHull(padded).vertices]

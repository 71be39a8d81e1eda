"""A VIVI matrix as a graph: its layouts and its clusters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull

from ..arrays import Floats, Indices
from ..messages import InputError
from .matrix import VIVI

LAYOUTS = ("circle", "star", "force")
MOST_NODES = 100


@dataclass(frozen=True)
class Network:
    matrix: VIVI  # of the nodes, in seriated order; interactions below the threshold are 0
    places: Floats  # (nodes, 2), within about ±1
    edges: Indices  # (edges, 2), the weakest first
    hulls: list[Floats]  # each cluster's outline
    strongest: float  # of all interactions, shown or not


def network(
    matrix: VIVI,
    layout: str = "circle",
    threshold: float = 0.0,
    hide_isolated: bool = False,
    clustered: bool = False,
    moved: Mapping[str, Sequence[float]] | None = None,
) -> Network:
    """`threshold` is a share of the strongest interaction, and `moved` has places by name."""
    import networkx as nx

    if layout not in LAYOUTS:
        raise InputError(f"The layout is 'circle', 'star' or 'force', not {layout!r}.")
    matrix = matrix.select(matrix.top(MOST_NODES))
    matrix = matrix.select(matrix.order())
    strongest = float(matrix.weights().max())
    is_edge = (matrix.weights() >= threshold * strongest) & (matrix.weights() > 0)
    if hide_isolated and is_edge.any():
        shown = is_edge.any(axis=1)
        matrix = matrix.select(list(matrix.importance.index[shown]))
        is_edge = is_edge[np.ix_(shown, shown)]
    raw = matrix.raw_interaction
    matrix = replace(matrix, raw_interaction=raw.where(is_edge | raw.isna(), 0.0))
    weights = matrix.weights()

    places = _places(layout, weights / (strongest or 1))
    for index, name in enumerate(matrix.names):
        if moved and name in moved:
            places[index] = moved[name]
    edges = np.argwhere(np.triu(is_edge))
    edges = edges[np.argsort(weights[tuple(edges.T)], kind="stable")]
    hulls = []
    if clustered and len(edges):
        groups = nx.community.greedy_modularity_communities(nx.from_numpy_array(weights), "weight")
        hulls = [_outline(places[list(group)]) for group in groups if len(group) > 1]
    return Network(matrix, places, edges, hulls, strongest)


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

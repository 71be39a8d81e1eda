"""Paths through the pairs that interact, so that neighbouring plots share a feature."""

import itertools
from collections import defaultdict

import numpy as np
import pandas as pd

from ..runtime.messages import InputError

Edge = tuple[int, int]
# Joined to the ends of trails. A walk through it is a jump from one end to another.
_HUB = -1


def zen_paths(
    interaction: pd.DataFrame, cutoff: float, method: str = "greedy", connect: bool = False
) -> list[list[str]]:
    """Paths through the pairs that interact, so that neighbouring plots share a feature.

    Parameters
    ----------
    interaction : DataFrame of shape (n_features, n_features)
        The interactions, as `VIVI.interaction` has them.
    cutoff : float
        Every pair above it is visited.
    method : {"greedy", "strict"}, default "greedy"
        "greedy" makes one path for each connected group, and adds other pairs where it must.
        "strict" takes the pairs by falling strength, and starts a new path where the next does not
        fit.
    connect : bool, default False
        Whether to join the paths into one.

    Returns
    -------
    list of list of str

    Examples
    --------
    >>> strengths = pd.DataFrame([[0, 5, 0], [5, 0, 3], [0, 3, 0]], list("abc"), list("abc"))
    >>> zen_paths(strengths, cutoff=1)
    [['a', 'b', 'c']]
    """
    if method not in ("greedy", "strict"):
        raise InputError(f"The method is 'greedy' or 'strict', not {method!r}.")
    names = list(interaction.columns)
    values = interaction.loc[names].to_numpy(dtype=float)
    above = [(int(j), int(k)) for k, j in np.argwhere(np.tril(values > cutoff, -1))]
    edges = sorted(above, key=lambda edge: -values[edge[::-1]])
    paths = _strict(edges) if method == "strict" else _greedy(edges)
    if connect and paths:
        paths = [_without_repeats([node for path in paths for node in path])]
    return [[names[node] for node in path] for path in paths]


def quantile_cutoff(interaction: pd.DataFrame, share: float) -> float:
    """The cutoff that leaves out this share of the known pairs, and all that do not interact."""
    strengths = interaction.to_numpy()[np.tril_indices(len(interaction), -1)]
    known = strengths[np.isfinite(strengths)]
    # Just below the quantile, so that the strongest pair is always in.
    return max(float(np.nextafter(np.quantile(known, share), 0)), 0) if len(known) else 0


def _strict(edges: list[Edge]) -> list[list[int]]:
    paths: list[list[int]] = []
    for edge in edges:
        if paths and len(paths[-1]) == 2 and paths[-1][0] in edge:
            paths[-1].reverse()
        if paths and paths[-1][-1] in edge:
            paths[-1].append(_other_end(edge, paths[-1][-1]))
        else:
            paths.append(list(edge))
    return paths


def _greedy(edges: list[Edge]) -> list[list[int]]:
    """Each connected group's path starts along its heaviest edge, in the better direction."""
    import networkx as nx

    ranks = {frozenset(edge): rank for rank, edge in enumerate(edges)}

    def length_and_second_edge(path: list[int]) -> tuple[int, float]:
        return len(path), ranks.get(frozenset(path[1:3]), np.inf)

    paths = []
    for group in nx.connected_components(nx.Graph(edges)):
        (first, second), *rest = (edge for edge in edges if edge[0] in group)
        forwards = [first, *_euler_path(rest, second)]
        backwards = [second, *_euler_path(rest, first)]
        paths.append(min(forwards, backwards, key=length_and_second_edge))
    return paths


def _euler_path(edges: list[Edge], start: int) -> list[int]:
    """From `start` over all the edges, with the fewest jumps, by Hierholzer's algorithm.

    Networkx's `eulerian_path` cannot be told to take the heaviest edge first, and its `eulerize`
    repeats edges, and so plots, where a jump costs only one.
    """
    every = [*edges, *((_HUB, node) for node in _trail_ends(edges, start))]
    edges_at = defaultdict(list)  # The heaviest comes last, to be taken first.
    for index in reversed(range(len(every))):
        for node in every[index]:
            edges_at[node].append(index)
    used = set()
    stack = [start]
    path = []
    while stack:
        node = stack[-1]
        if not edges_at[node]:
            path.append(stack.pop())
            continue
        index = edges_at[node].pop()
        if index not in used:
            used.add(index)
            stack.append(_other_end(every[index], node))
    return _without_repeats([node for node in reversed(path) if node != _HUB])


def _trail_ends(edges: list[Edge], start: int) -> list[int]:
    """The nodes at which a walk must jump: those of odd degree, or one of a closed group twice."""
    import networkx as nx

    graph = nx.Graph(edges)
    graph.add_node(start)
    degrees = dict(graph.degree)
    degrees[start] += 1  # The walk arrives there.
    ends: list[int] = []
    for group in nx.connected_components(graph):
        odd = [node for node in sorted(group) if degrees[node] % 2]
        ends += odd or [min(group), min(group)]
    return ends


def _other_end(edge: Edge, node: int) -> int:
    return edge[1] if edge[0] == node else edge[0]


def _without_repeats(nodes: list[int]) -> list[int]:
    return [node for node, _ in itertools.groupby(nodes)]

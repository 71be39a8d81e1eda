"""Paths through the pairs that interact, so that neighbouring plots share a feature."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ..messages import InputError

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
            paths[-1].append(sum(edge) - paths[-1][-1])
        else:
            paths.append(list(edge))
    return paths


def _greedy(edges: list[Edge]) -> list[list[int]]:
    import networkx as nx

    paths = []
    ranks = {frozenset(edge): rank for rank, edge in enumerate(edges)}
    for group in nx.connected_components(nx.Graph(edges)):
        heaviest, *rest = (edge for edge in edges if edge[0] in group)
        both = ([start, *_euler_path(rest, stop)] for start, stop in (heaviest, heaviest[::-1]))
        paths.append(min(both, key=lambda p: (len(p), ranks.get(frozenset(p[1:3]), np.inf))))
    return paths


def _euler_path(edges: list[Edge], start: int) -> list[int]:
    """From `start` over all the edges, earlier ones first, with the fewest jumps (Hierholzer)."""
    import networkx as nx

    graph = nx.Graph(edges)
    graph.add_node(start)
    ends: list[int] = []
    for group in nx.connected_components(graph):
        odd = [node for node in sorted(group) if (graph.degree[node] + (node == start)) % 2]
        ends += odd or [min(group)] * 2
    every = [*edges, *((_HUB, node) for node in ends)]
    unused = set(range(len(every)))
    at = defaultdict(list)
    for index in reversed(range(len(every))):
        for node in every[index]:
            at[node].append(index)
    stack, path = [start], []
    while stack:
        if not at[stack[-1]]:
            path.append(stack.pop())
        elif (index := at[stack[-1]].pop()) in unused:
            unused.remove(index)
            stack.append(sum(every[index]) - stack[-1])
    return _without_repeats([node for node in reversed(path) if node != _HUB])


def _without_repeats(nodes: list[int]) -> list[int]:
    return [node for index, node in enumerate(nodes) if not index or node != nodes[index - 1]]

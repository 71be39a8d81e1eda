"""The accumulated local effect of two features together (Apley and Zhu 2020)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..runtime.arrays import Floats, Indices

_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
_ROWS_FOR_EMPTY_CELL = 5


class _Cells(NamedTuple):
    """Rows in the cells of a grid. The first two have a column for each of the two features."""

    steps: Indices
    shares: Floats  # how far into its step each row lies, from 0 to 1
    rows: Indices
    weights: Floats


def second_order(
    predict: Callable[[Floats], Floats],
    x: Floats,
    weights: Floats,
    features: tuple[int, int],
    grids: tuple[Floats, Floats],
) -> Floats:
    """What a pair adds to its features' own effects, at each point of their grids.

    A cell's second difference is averaged only over the rows that lie in it, so the other
    features keep values that go with the pair's. The sums of those averages then lose their own
    accumulated effect along each feature, and their mean over the rows.
    """
    n_steps = (len(grids[0]) - 1, len(grids[1]) - 1)
    effect = np.zeros((len(grids[0]), len(grids[1])))
    known = np.isfinite(x[:, features]).all(axis=1)
    if not known.any() or 0 in n_steps:
        return effect
    x = x[known]
    cells = _cells(x[:, features], weights[known], grids)

    empty, lenders = _nearest_rows(cells, n_steps)
    steps = np.vstack([cells.steps, empty])
    rows = np.r_[cells.rows, cells.rows[lenders]]

    differences = np.zeros(len(rows))
    for corner in _CORNERS:
        moved = x[rows]
        for axis, feature in enumerate(features):
            moved[:, feature] = grids[axis][steps[:, axis] + corner[axis]]
        differences += (-1) ** sum(corner) * predict(moved)
    shares = np.r_[cells.weights, cells.weights[lenders]]
    means = _means(differences, tuple(steps.T), shares, n_steps)
    effect[1:, 1:] = means.cumsum(axis=0).cumsum(axis=1)

    along_first = _own_effect(effect, cells.steps, cells.shares[:, 1], cells.weights)
    along_second = _own_effect(effect.T, cells.steps[:, ::-1], cells.shares[:, 0], cells.weights)
    effect = effect - along_first[:, None] - along_second
    return effect - np.average(_at_rows(effect, cells), weights=cells.weights)


def _cells(points: Floats, weights: Floats, grids: tuple[Floats, Floats]) -> _Cells:
    """A row on a grid line, as every level is, is shared between the cells on both sides of it."""
    sides = []
    for own, grid in zip(points.T, grids, strict=True):
        after = np.array([np.searchsorted(grid, own, "left"), np.searchsorted(grid, own, "right")])
        sides.append(np.clip(after - 1, 0, len(grid) - 2))
    rows = np.arange(len(points))
    every = np.vstack([np.column_stack([rows, sides[0][i], sides[1][j]]) for i, j in _CORNERS])
    distinct, repeats = np.unique(every, axis=0, return_counts=True)
    rows, steps = distinct[:, 0], distinct[:, 1:]
    shares = [
        (points[rows, axis] - grid[steps[:, axis]]) / np.diff(grid)[steps[:, axis]]
        for axis, grid in enumerate(grids)
    ]
    return _Cells(steps, np.column_stack(shares), rows, weights[rows] * repeats)


def _means(
    values: Floats, places: tuple[Indices, ...], weights: Floats, shape: tuple[int, ...]
) -> Floats:
    """NaN where no row lies."""
    sums, totals = np.zeros(shape), np.zeros(shape)
    np.add.at(sums, places, weights * values)
    np.add.at(totals, places, weights)
    return sums / np.where(totals > 0, totals, np.nan)


def _nearest_rows(cells: _Cells, shape: tuple[int, int]) -> tuple[Indices, Indices]:
    """Each empty cell a few times over, and the places in `cells` of the rows that it borrows.

    Copying a neighbour's difference, as Apley and Zhu do, would spread each jump of a tree over
    the empty cells around it.
    """
    is_empty = np.ones(shape, dtype=bool)
    is_empty[tuple(cells.steps.T)] = False
    empty = np.argwhere(is_empty)
    count = min(_ROWS_FOR_EMPTY_CELL, len(cells.rows))
    lenders = KDTree(cells.steps + cells.shares).query(empty + 0.5, count)[1]
    return np.repeat(empty, count, axis=0), lenders.ravel()


def _own_effect(surface: Floats, steps: Indices, shares_up: Floats, weights: Floats) -> Floats:
    """A surface's accumulated effect along its first axis, read at each row's place up it."""
    rises = np.diff(surface, axis=0)
    across, up = steps.T
    at_rows = (1 - shares_up) * rises[across, up] + shares_up * rises[across, up + 1]
    means = _means(at_rows, (across,), weights, (len(rises),))
    # A step whose rows all lack the other feature.
    means = np.where(np.isnan(means), rises.mean(axis=1), means)
    return np.r_[0, means.cumsum()]


def _at_rows(surface: Floats, cells: _Cells) -> Floats:
    heights = np.zeros(len(cells.rows))
    for corner in _CORNERS:
        nearness = np.where(corner, cells.shares, 1 - cells.shares).prod(axis=1)
        heights += nearness * surface[tuple((cells.steps + corner).T)]
    return heights

"""The sums Σ δ r² log r² of a thin plate surface, at many points and with many knots.

The plane is cut into square cells, each with few knots. Within a cell, the knots of the cell and
its eight neighbours are summed one by one. The sum over all the others is smooth there, so a
polynomial through its values at a grid of Chebyshev nodes stands for it. Each further node along a
side divides that polynomial's error by more than four.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...runtime.arrays import Floats, Indices
from ...runtime.progress import batches, checkpoint, stage
from ...runtime.threads import in_threads
from .basis import VALUES_IN_BATCH

_NODES = chebyshev.chebpts1(12)
_VALUES_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MOST_KNOTS_IN_CELL = 64
_MOST_SPLITS = 20
# A cell with fewer points than this does not repay the work of finding its polynomial.
_FEWEST_POINTS_IN_CELL = 20


def plate_kernel(points: Floats, knots: Floats) -> Floats:
    """r² log r², of shape (points, knots)."""
    from ._loops import fill_plate_kernel

    kernel = np.empty((len(points), len(knots)))
    fill_plate_kernel(np.ascontiguousarray(points), np.ascontiguousarray(knots.T), kernel)
    return kernel


class _Cell(NamedTuple):
    x: float  # of its middle
    y: float
    reach: float  # half of its side

    def scaled(self, points: Floats) -> Floats:
        """The cell's own points then lie between −1 and 1."""
        return (points - [self.x, self.y]) / self.reach

    def holds(self, points: Floats, widening: float = 1.0) -> np.ndarray:
        across, up = np.abs(self.scaled(points)).T
        return np.maximum(across, up) <= widening


class PlateSums:
    """For `knots` of shape (knots, 2), and `delta` of shape (knots, sums)."""

    def __init__(self, knots: Floats, delta: Floats) -> None:
        self._knots = knots
        self._delta = delta
        low, high = knots.min(axis=0), knots.max(axis=0)
        x, y = (low + high) / 2
        # A little wider than the knots, which are only a sample of the rows.
        root = _Cell(x, y, 0.51 * (high - low).max())
        self._cells = [root]
        self._first_quarters = [0]  # of each cell, or 0 if it is whole
        self._split(0, knots, _MOST_SPLITS)
        self._expansions: dict[int, tuple[Indices, Floats]] = {}

    def at(self, points: Floats) -> Floats:
        """Of shape (sums, points)."""
        sums = np.empty((len(points), self._delta.shape[1]))

        def fill(run: tuple[int, Indices]) -> None:
            place, rows = run
            sums[rows] = sum(left @ right for left, right in self._factors(place, points[rows]))

        with stage(0, 0):
            in_threads(fill, self._runs(points))
        return sums.T

    def means(self, points: Floats) -> Floats:
        """Of shape (sums,). Adding the points up first leaves one row to multiply."""

        def total(run: tuple[int, Indices]) -> Floats:
            place, rows = run
            factors = self._factors(place, points[rows])
            return np.sum([np.ones(len(rows)) @ left @ right for left, right in factors], axis=0)

        with stage(0, 0):
            return np.sum(in_threads(total, self._runs(points)), axis=0) / len(points)

    def _split(self, place: int, knots: Floats, splits_left: int) -> None:
        if len(knots) <= _MOST_KNOTS_IN_CELL or not splits_left:
            return
        x, y, reach = self._cells[place]
        half = reach / 2
        first = self._first_quarters[place] = len(self._cells)
        self._cells += [_Cell(x + i * half, y + j * half, half) for i in (-1, 1) for j in (-1, 1)]
        self._first_quarters += [0] * 4
        quarters = 2 * (knots[:, 0] >= x) + (knots[:, 1] >= y)
        for quarter in range(4):
            self._split(first + quarter, knots[quarters == quarter], splits_left - 1)

    def _places(self, points: Floats) -> Indices:
        """Each point's cell, or −1 if it is to be summed over all the knots."""
        x, y, _ = np.array(self._cells).T
        first_quarters = np.array(self._first_quarters)
        places = np.zeros(len(points), dtype=np.intp)
        while (first := first_quarters[places]).any():
            quarters = 2 * (points[:, 0] >= x[places]) + (points[:, 1] >= y[places])
            places = np.where(first > 0, first + quarters, places)
        is_crowded = np.bincount(places)[places] >= _FEWEST_POINTS_IN_CELL
        return np.where(is_crowded & self._cells[0].holds(points), places, -1)

    def _runs(self, points: Floats) -> list[tuple[int, Indices]]:
        """A cell, and some of its points."""
        places = self._places(points)
        order = np.argsort(places, kind="stable")
        cells, starts = np.unique(places[order], return_index=True)
        return [
            (place, rows[batch])
            for place, rows in zip(cells.tolist(), np.split(order, starts[1:]), strict=True)
            for batch in batches(len(rows), VALUES_IN_BATCH // len(self._knots))
        ]

    def _factors(self, place: int, points: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Pairs of matrices, whose products add up to the sums at these points of a cell."""
        checkpoint()
        if place < 0:
            yield plate_kernel(points, self._knots), self._delta
            return
        if place not in self._expansions:
            self._expansions[place] = self._expansion(self._cells[place])
        near, coefficients = self._expansions[place]
        yield plate_kernel(points, self._knots[near]), self._delta[near]
        across, up = chebyshev.chebvander(self._cells[place].scaled(points).T, len(_NODES) - 1)
        yield np.einsum("ni,nj->nij", across, up).reshape(len(points), -1), coefficients

    def _expansion(self, cell: _Cell) -> tuple[Indices, Floats]:
        """The near knots, and the Chebyshev coefficients of the sums over the far ones."""
        is_near = cell.holds(self._knots, widening=3)
        grid = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=2).reshape(-1, 2)
        kernel = plate_kernel(grid * cell.reach + [cell.x, cell.y], self._knots)
        kernel[:, is_near] = 0
        to_coefficients = np.kron(_VALUES_TO_COEFFICIENTS, _VALUES_TO_COEFFICIENTS)
        return np.flatnonzero(is_near), to_coefficients @ (kernel @ self._delta)

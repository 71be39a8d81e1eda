"""Surfaces in a zigzag, in which each shares an axis with the one before."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from ...compute.explain import Surface
from ..kit.legend import Key
from ..kit.mosaic import MosaicView
from ..kit.ranges import are_long
from ..kit.tiles import Tile
from .dependence import Dependences, DependenceView

_ZEN_ROW_HEIGHT = 135


class ZenPlot(DependenceView, MosaicView[Dependences]):
    def draw(self, content: Dependences) -> None:
        scale = self.surface_colours(content)
        tiles: list[Tile] = []
        drawn: set[frozenset[int]] = set()
        for surface, cell, names in _zigzag(content.paths, self._n_columns(content)):
            tile = self.surface_tile(surface, scale, cell, names, rugs=True)
            repeats = sum(other.key.rstrip() == tile.key for other in tiles)
            pair = frozenset(grid.index for grid in surface.grids)
            heading = "(a repeat)" if pair in drawn else tile.heading
            tiles.append(replace(tile, key=tile.key + " " * repeats, heading=heading))
            drawn.add(pair)
        self.lay_out(tiles, _ZEN_ROW_HEIGHT)
        keys = [
            scale.key(content.surface_title),
            Key("Where the rows lie", "rug", (self.theme.text,)),
        ]
        self.set_legend(keys, content.surface_caption)

    def _n_columns(self, content: Dependences) -> int:
        """A zigzag fills its rows only if there is an odd number. Long levels need fewer."""
        grids = (grid for surface in content.surfaces for grid in surface.grids)
        has_long_levels = self.turns_factors and any(are_long(g.axis.levels) for g in grids)
        return 3 if len(content.surfaces) <= 4 or has_long_levels else 5


def _snake(length: int, columns: int) -> list[tuple[int, int]]:
    """Sideways and up or down in turn, filling two rows one way and the next two back."""
    cells = []
    for index in range(length):
        band, step = divmod(index, 2 * columns - 2)
        column = (step + 1) // 2
        row = step // 2 % 2
        cells.append((columns - 1 - column if band % 2 else column, 2 * band + row))
    return cells


def _zigzag(
    paths: list[list[Surface]], columns: int
) -> Iterator[tuple[Surface, tuple[int, int], tuple[bool, bool]]]:
    """Each path in the first place that it fits.

    Neighbours on a path share their y if side by side, and their x if one above the other.
    """
    taken: set[tuple[int, int]] = set()
    for path in paths:
        shape = _snake(len(path), columns)
        for top, left in (divmod(index, columns) for index in itertools.count()):
            cells = [(left + column, top + row) for column, row in shape]
            if taken.isdisjoint(cells) and max(cells)[0] < columns:
                break
        taken.update(cells)
        for index, (surface, (column, row)) in enumerate(zip(path, cells, strict=True)):
            linked = cells[max(index - 1, 0) : index + 2]
            names = (column, row - 1) not in linked, (column - 1, row) not in linked
            yield surface, (column, row), names

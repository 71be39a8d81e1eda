"""Which of a view's axes are logarithmic or sorted, and which tiles lie on their side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .ranges import AxisRange
from .tiles import Tile


@dataclass(frozen=True)
class Arrangement:
    log_if_skewed: bool
    turns_factors: bool

    def in_grid(self, tiles: Sequence[Tile]) -> list[Tile]:
        """A turned tile breaks its row's shared axis, so the next one names that again."""
        arranged = list(map(self._with_axes, tiles))
        turned = {(t.column, t.row) for t in arranged if t.can_turn and t.x.is_sorted}
        for index, tile in enumerate(arranged):
            is_turned = (tile.column, tile.row) in turned
            if is_turned or (tile.column - 1, tile.row) in turned:
                arranged[index] = replace(
                    tile, is_turned=is_turned, has_own_gutter=True, names=(True, True)
                )
        return arranged

    def alone(self, tile: Tile) -> Tile:
        """Of two long factors, the one with more levels runs up."""
        tile = self._with_axes(tile)
        is_turned = tile.x.is_sorted and len(tile.x.axis.levels) > len(tile.y.axis.levels)
        return replace(tile, is_turned=is_turned)

    def _with_axes(self, tile: Tile) -> Tile:
        x, y = (self.of(span).widened(tile.margin) for span in (tile.x, tile.y))
        return replace(tile, x=x, y=y)

    def of(self, span: AxisRange) -> AxisRange:
        if self.log_if_skewed and span.is_skewed:
            return span.logarithmic()
        if self.turns_factors and span.can_be_sorted:
            return span.sorted()
        return span

"""A model's slices: along each feature on the diagonal, and along each pair below it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import pyqtSignal

from ...compute.data.axis import Axis
from ...compute.explain.slices import MISS, Slice
from ...compute.runtime.arrays import Floats
from ..kit import text
from ..kit.legend import Key
from ..kit.mosaic import MosaicView
from ..kit.panel import Lines
from ..kit.plotter import Plotter, cut_off_key
from ..kit.ranges import AxisRange
from ..kit.scales import Scale, Sequential
from ..kit.tiles import Pointer, Tile
from ..kit.viewbox import Mover

_ROW_REACH = 0.7  # times that of a click


@dataclass(frozen=True)
class Slices:
    spans: list[AxisRange]  # of all the features
    scores: AxisRange
    point: Floats
    slices: list[Slice]
    caption: str

    def key(self, each: Slice) -> str:
        return "\t".join(self.spans[index].axis.title for index in each.features)

    @property
    def heights(self) -> AxisRange:
        axis, (low, high) = self.scores.axis, self.scores.ends
        margin = 0.04 * (high - low) or 0.5
        return AxisRange(axis, low - margin, high + margin).below_heading()

    @property
    def has_rows_cut_off(self) -> bool:
        low, high = self.heights.ends
        along_one = (each.observed for each in self.slices if len(each.features) == 1)
        return any(((y < low) | (y > high)).any() for y in along_one)


class SlicesPlot(MosaicView[Slices]):
    show_rows = True
    # New values by the features' places; and a row of the data.
    point_moved = pyqtSignal(dict)
    row_clicked = pyqtSignal(int)

    def draw(self, content: Slices) -> None:
        spans = content.spans
        order = [each.features[0] for each in content.slices if len(each.features) == 1]
        scale = Sequential(*content.scores.ends, self.theme)
        tiles = []
        for each in content.slices:
            column = order.index(each.features[0])
            row = order.index(each.features[-1])
            x = spans[each.features[0]]
            y = spans[each.features[-1]] if row > column else content.heights
            heading = f"{x.axis.title} = {text.on_axis(x.axis, content.point[each.features[0]])}"
            tiles.append(
                Tile(
                    content.key(each),
                    column,
                    row,
                    x,
                    y,
                    partial(self._draw_slice, content, each, scale),
                    partial(_describe, content, each),
                    heading if row == column else "",
                    is_brushable=True,
                    names=(row == len(order) - 1, column == 0),
                    grab=partial(self._grab_point, content, each),
                    has_ticks_on_right=0 < row == column,
                )
            )
        self.lay_out(tiles, has_gutters=False)
        keys = [
            Key("Model", "line", (self.theme.fit,)),
            Key("Focal point", "dashed", (self.theme.accent,)),
        ]
        if len(order) > 1:
            keys.append(scale.key(content.scores.axis.title))
        if self.show_rows:
            keys.append(Key("Rows, fading with distance", "point", (self.theme.text,)))
            keys.append(Key(f"Error over {MISS} × the usual", "point", (self.theme.alarm,)))
            if content.has_rows_cut_off:
                keys.append(cut_off_key(self.theme))
        self.set_legend(keys, content.caption)

    def tile_clicked(self, tile: Tile | None, pointer: Pointer | None, adds: bool) -> None:
        if tile is None or pointer is None or self.content is None:
            return
        each = next(each for each in self.content.slices if self.content.key(each) == tile.key)
        distances = np.hypot(*pointer.distances(each.rows.x, each.rows.y))
        if self.show_rows and len(distances) and distances.min() < _ROW_REACH:
            self.row_clicked.emit(int(each.rows.rows[distances.argmin()]))

    def _draw_slice(self, content: Slices, each: Slice, scale: Scale, plotter: Plotter) -> None:
        theme = self.theme
        is_pair = len(each.features) == 2
        if is_pair:
            # Four cells a step, so that each grid point's colour reaches halfway to the next.
            n_cells = 4 * max(len(grid) - 1 for grid in each.grids)
            plotter.image(lambda x, y: scale.pixels(each.nearest_to(x, y)), n_cells)
        if self.show_rows:
            self._draw_rows(each, scale, plotter)
        point = content.point[list(each.features)]
        for side, value in enumerate(point):
            plotter.rule(side, value, theme.accent, 1.5, dashed=True)
        along = each.grids[0]
        if is_pair:
            plotter.dots(point[0], point[1], theme.background, 13)
            plotter.dots(point[0], point[1], theme.accent, 9)
        elif plotter.projection.x.axis.levels:
            plotter.segments(along - 0.4, each.values, along + 0.4, each.values, theme.fit, 3)
        else:
            plotter.line(along, each.values, theme.fit, 2.5)

    def _draw_rows(self, each: Slice, scale: Scale, plotter: Plotter) -> None:
        theme, x, y = self.theme, each.rows.x, each.rows.y
        is_pair = len(each.features) == 2
        size = 7 if plotter.is_large else 4.5
        opacity = (255 * (0.12 + 0.8 * each.nearness)).astype(np.uint8)
        rims = np.where(each.is_missed[:, None], theme.alarm.getRgb(), theme.text.getRgb())
        rims = rims.astype(np.uint8)
        rims[:, 3] = opacity
        rim_size = size + 1.5 if is_pair else size
        plotter.coloured_dots(x, y, rims, np.where(each.is_missed, rim_size + 2, rim_size))
        if is_pair:
            plotter.coloured_dots(x, y, np.c_[scale.pixels(each.observed)[:, :3], opacity], size)
        else:
            plotter.mark_cut_off(x, y)

    def _grab_point(self, content: Slices, each: Slice, pointer: Pointer) -> Mover | None:
        """Either line of the crosshair, or both."""
        point = content.point[list(each.features)]
        distances = pointer.distances(point[0], point[-1])
        held = [side for side in range(len(point)) if distances[side] <= 1]
        if not held:
            return None
        return lambda to, _: self.point_moved.emit(
            {each.features[side]: (to.x(), to.y())[side] for side in held}
        )


def _describe(content: Slices, each: Slice, *point: float) -> Lines:
    places = [int(np.abs(grid - at).argmin()) for grid, at in zip(each.grids, point, strict=False)]
    axes: list[Axis] = [content.spans[index].axis for index in each.features]
    lines = [
        (a.title, text.on_axis(a, grid[i]))
        for a, grid, i in zip(axes, each.grids, places, strict=True)
    ]
    return [*lines, (content.scores.axis.title, text.number(each.values[tuple(places)]))]

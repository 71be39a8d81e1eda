"""A model's slices: along each feature on the diagonal, and along each pair below it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QPointF, pyqtSignal

from ...compute.arrays import Floats
from ...compute.explain.slices import MISS, Slice
from ...compute.scatter import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.mosaic import MosaicView
from ..kit.panel import Lines
from ..kit.scales import Scale, Sequential
from ..kit.tiles import AxisRange, Canvas, Tile, cut_off_key, cut_off_marks
from ..kit.viewbox import Mover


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
        spans = {
            each.features[0]: content.spans[each.features[0]].noting(each.grids[0], each.values)
            for each in content.slices
            if len(each.features) == 1
        }
        order = list(spans)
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

    def tile_clicked(self, tile: Tile | None, point: QPointF, adds: bool) -> None:
        if tile is None or self.content is None:
            return
        each = next(each for each in self.content.slices if self.content.key(each) == tile.key)
        shares = (
            (each.rows.x - point.x()) / (tile.x.high - tile.x.low),
            (each.rows.y - point.y()) / (tile.y.high - tile.y.low),
        )
        distances = np.hypot(*shares)
        if self.show_rows and len(distances) and distances.min() < (0.025 if self.tiles else 0.008):
            self.row_clicked.emit(int(each.rows.rows[distances.argmin()]))

    def _draw_slice(
        self, content: Slices, each: Slice, scale: Scale, canvas: Canvas, is_large: bool
    ) -> None:
        theme = self.theme
        rows = each.rows
        spans = [content.spans[index] for index in each.features]
        is_pair = len(each.features) == 2
        size = 7 if is_large else 4.5
        if is_pair:
            canvas.add(layers.image(scale.pixels(each.values), *map(_edges, each.grids)))
        if self.show_rows:
            opacity = (255 * (0.12 + 0.8 * each.nearness)).astype(np.uint8)
            rims = np.where(
                each.is_missed[:, None], theme.alarm.getRgb(), theme.text.getRgb()
            ).astype(np.uint8)
            rims[:, 3] = opacity
            rim_size = size + 1.5 if is_pair else size
            rim_sizes = np.where(each.is_missed, rim_size + 2, rim_size)
            canvas.add(layers.coloured_dots(rows.x, rows.y, rims, rim_sizes))
            if is_pair:
                canvas.add(
                    layers.coloured_dots(
                        rows.x, rows.y, np.c_[scale.pixels(each.observed)[:, :3], opacity], size
                    )
                )
            else:
                canvas.add(*cut_off_marks(rows.x, rows.y, content.heights.ends, theme))
        x = content.point[each.features[0]]
        y = content.point[each.features[-1]]
        heights = np.array(spans[1].ends if is_pair else content.heights.ends)
        canvas.add(layers.line(np.array([x, x]), heights, theme.accent, 1.5, dashed=True))
        if is_pair:
            canvas.add(
                layers.line(
                    np.array(spans[0].ends), np.array([y, y]), theme.accent, 1.5, dashed=True
                )
            )
            canvas.add(
                layers.marker(x, y, theme.background, size=13),
                layers.marker(x, y, theme.accent, size=9),
            )
        elif spans[0].axis.levels:
            canvas.add(
                layers.segments(
                    each.grids[0] - 0.4, each.values, each.grids[0] + 0.4, each.values, theme.fit, 3
                )
            )
        else:
            canvas.add(layers.line(each.grids[0], each.values, theme.fit, 2.5))

    def _grab_point(
        self, content: Slices, each: Slice, point: QPointF, reach: tuple[float, float]
    ) -> Mover | None:
        """Either line of the crosshair, or both."""
        pointer = point.x(), point.y()
        held = [
            side
            for side, index in enumerate(each.features)
            if abs(content.point[index] - pointer[side]) <= reach[side]
        ]
        if not held:
            return None
        return lambda to, _: self.point_moved.emit(
            {each.features[side]: (to.x(), to.y())[side] for side in held}
        )


def _edges(grid: Floats) -> tuple[float, float]:
    half = (grid[1] - grid[0]) / 2 if len(grid) > 1 else 0.5
    return float(grid[0] - half), float(grid[-1] + half)


def _describe(content: Slices, each: Slice, *point: float) -> Lines:
    places = [int(np.abs(grid - at).argmin()) for grid, at in zip(each.grids, point, strict=False)]
    axes: list[Axis] = [content.spans[index].axis for index in each.features]
    lines = [
        (a.title, text.on_axis(a, grid[i]))
        for a, grid, i in zip(axes, each.grids, places, strict=True)
    ]
    return [*lines, (content.scores.axis.title, text.number(each.values[tuple(places)]))]

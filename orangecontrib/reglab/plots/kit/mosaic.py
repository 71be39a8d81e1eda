"""A grid of small plots, too many for each to have axes. Only those in sight are ever drawn."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QTransform
from AnyQt.QtWidgets import QGraphicsItem, QGraphicsRectItem, QHBoxLayout, QScrollBar, QWidget

from ...compute.data.axis import Axis
from ...compute.drawing.selection import Region
from . import layers, text
from .arranging import Arrangement
from .labels import Label, Labels
from .legend import Key
from .look import Look
from .panel import Lines
from .plotter import Plotter
from .tile_axes import TileAxes
from .tiles import Pointer, Tile
from .view import Content, PlotView
from .viewbox import Mover

_SCROLL_STEPS = 100  # in a row of tiles
_LEGEND_HEIGHT = 70
_GRAB_REACH = 1.4  # times that of a click


class _Frame(QGraphicsRectItem):
    """Clips a tile's marks, and scales them from the positions along its axes."""

    def __init__(self, tile: Tile, area: QRectF, look: Look) -> None:
        super().__init__(area)
        self._look = look
        self.setFlag(QGraphicsItem.ItemClipsChildrenToShape)
        self.setPen(pg.mkPen(None))
        self.inside = pg.ItemGroup()
        self.inside.setParentItem(self)
        self.tile = tile
        self.move_to(area)

    def move_to(self, area: QRectF) -> None:
        x, y = self.tile.across, self.tile.up
        across = area.width() / (x.high - x.low)
        up = area.height() / (y.high - y.low)
        shift = area.left() - across * x.low, area.top() - up * y.low
        self.setRect(area)
        self.inside.setTransform(QTransform(across, 0, 0, up, *shift))

    def add(self, *items: Any) -> None:
        for item in items:
            layers.restyle(item, self._look)
            item.setParentItem(self.inside)

    def area_inside(self, area: QRectF) -> QRectF:
        return QRectF(self.point_inside(area.topLeft()), self.point_inside(area.bottomRight()))

    def point_inside(self, point: QPointF) -> QPointF:
        """From the mosaic's pixels to positions along the tile's axes."""
        area = self.rect()
        x = self.tile.across
        y = self.tile.up
        across = (point.x() - area.left()) / area.width()
        up = (point.y() - area.top()) / area.height()
        return QPointF(x.low + across * (x.high - x.low), y.low + up * (y.high - y.low))


class MosaicView(PlotView[Content]):
    """A subclass's `draw` calls `lay_out`. A double-click enlarges a tile."""

    selectable = True
    double_click_enlarges = True
    # Otherwise the tiles draw it themselves.
    outlines_selection = True
    log_if_skewed = False
    turns_factors = True

    def __init__(self) -> None:
        self.tiles: Sequence[Tile] = ()
        self.frames: dict[str, _Frame] = {}
        self._row_height = 0
        self._axes: TileAxes | None = None
        self.scroll_bar = QScrollBar(Qt.Vertical, singleStep=_SCROLL_STEPS // 3, visible=False)
        super().__init__()
        self.scroll_bar.valueChanged.connect(self._place_tiles)

    def tile_clicked(self, tile: Tile | None, pointer: Pointer | None, adds: bool) -> None:
        """For a view in which a click does more than select. It may have missed every tile."""

    def lay_out(self, tiles: Sequence[Tile], row_height: int = 0, has_gutters: bool = True) -> None:
        """With a `row_height` in pixels the grid scrolls, and otherwise it is fitted to the view.

        Without gutters, only tiles at the grid's left and bottom edges can name their variables.
        """
        self.frames = {}
        self.tiles = ()
        spans = [span for tile in tiles for span in (tile.x, tile.y)]
        self.axes_found.emit(any(s.is_skewed for s in spans), any(s.can_be_sorted for s in spans))
        arrangement = Arrangement(self.log_if_skewed, self.turns_factors)
        wanted = (self.is_figure and self.figure_panel) or self.enlarged
        if large := next((tile for tile in tiles if tile.key == wanted), None):
            self._draw_large(arrangement.alone(large))
            return
        tiles = arrangement.in_grid(tiles)
        panel = self.add_panel("mosaic", Axis("column"), Axis("row"))
        panel.hide_axes()
        panel.describe = self._describe
        panel.on_pick = self._pick_tile
        panel.vb.setMouseEnabled(False, False)
        panel.vb.double_click = self._double_click
        panel.vb.grab = self._grab
        self._axes = TileAxes(tiles, self.scene().font(), is_tight=not has_gutters)
        self.tiles = tiles
        self._row_height = row_height

    def set_legend(self, keys: Sequence[Key], caption: str = "") -> None:
        if any(span.whole for tile in self.tiles for span in (tile.x, tile.y)):
            caption = (
                f"{caption.removesuffix('.')}. A » marks far rows, which an enlarged plot shows."
            )
        super().set_legend(keys, caption)

    def redraw(self) -> None:
        self.tiles = ()
        super().redraw()

    def in_scroll_area(self) -> QWidget:
        area = QWidget()
        area.setLayout(QHBoxLayout(spacing=0))
        area.layout().setContentsMargins(0, 0, 0, 0)
        area.layout().addWidget(self, 1)
        area.layout().addWidget(self.scroll_bar)
        return area

    def figure_choices(self) -> dict[str, str]:
        return {tile.key: tile.key.replace("\t", " × ").strip() for tile in self.tiles}

    def natural_size(self, width: int, height: int) -> tuple[int, int]:
        """With room for all the rows that would scroll."""
        rows = 1 + max((tile.row for tile in self.tiles), default=0)
        needed = (rows * self._row_height + _LEGEND_HEIGHT) * self.look.magnification
        return width, min(max(height, round(needed)), 3 * width)

    def scroll_to(self, tile: Tile) -> None:
        bar = self.scroll_bar
        top = tile.row * _SCROLL_STEPS
        bar.setValue(min(max(bar.value(), top + _SCROLL_STEPS - bar.pageStep()), top))

    def point_in(self, key: str, x: float, y: float) -> tuple[float, float]:
        """Where a tile's data lies in the mosaic's panel."""
        frame = self.frames[key]
        across, up = frame.tile.projection.positions(x, y)
        point = frame.inside.transform().map(QPointF(float(across), float(up)))
        return point.x(), point.y()

    def wheelEvent(self, event: Any) -> None:
        if self.tiles:
            self.scroll_bar.event(event)
        else:
            super().wheelEvent(event)

    def _arrange(self) -> None:
        super()._arrange()
        self._place_tiles()

    def _draw_large(self, tile: Tile) -> None:
        projection, across, up = tile.projection, tile.across, tile.up
        panel, plotter = self.add_plot(tile.key, projection, is_alone=True)
        panel.outlines_selection = panel.marks_selection = False
        panel.on_pick = partial(self._pick_in, tile)
        panel.vb.grab = lambda point: _grab_in(tile, panel.vb.around(point, _GRAB_REACH))
        panel.cover(across.whole or across.ends, up.whole or up.ends)
        panel.describe = tile.describe
        names = [up.axis.title] if up.axis.title != panel.y_axis.title else []
        panel.set_heading(": ".join(filter(None, [*names, tile.heading])) or " ")
        self.make_enlargeable(panel)
        self._draw_tile(tile, plotter)

    def _draw_tile(self, tile: Tile, plotter: Plotter) -> None:
        tile.draw(plotter)
        if self.outlines_selection:
            self.outline_selection(tile.key, plotter)
        if self.selection and (marks := self.selection.marks.get(tile.key)) and len(marks.x):
            size = 5 if plotter.is_large else 3
            plotter.dots(marks.x, marks.y, self.theme.text, size + 2)
            plotter.dots(marks.x, marks.y, self.theme.accent, size)

    def _place_tiles(self) -> None:
        """The panel's units are pixels, with y falling from 0 at the top of the first row."""
        if not self.tiles or not self.panels or self._axes is None:
            self.scroll_bar.hide()
            return
        panel = self.panels[0]
        gutters = self._axes.gutters
        panel.layout.activate()
        width = max(panel.vb.width(), 99)
        height = max(panel.vb.height(), 99)
        columns, rows = (
            1 + max(getattr(t, side) for t in self.tiles) for side in ("column", "row")
        )
        cell = (
            (width - gutters.left - gutters.right + gutters.across) / columns,
            max((height - gutters.bottom) / rows, self._row_height),
        )
        cell = cell[0], min(cell[1], 1.3 * cell[0]) if rows > 1 else cell[1]
        overflow = max(rows - (height - gutters.bottom) / cell[1] - 1e-6, 0)
        self.scroll_bar.setPageStep(round(_SCROLL_STEPS * height / cell[1]))
        self.scroll_bar.setMaximum(math.ceil(_SCROLL_STEPS * overflow))
        self.scroll_bar.setVisible(overflow > 0 and not self.is_figure)
        top = -self.scroll_bar.value() / _SCROLL_STEPS * cell[1]
        panel.vb.home = QRectF(0, top - height, width, height)
        panel.vb.go_home()

        panel.remove("labels")
        shown = {}
        labels: list[Label] = []
        marks: list[tuple[float, float, float, float]] = []
        size = max(cell[0] - gutters.across, 1), max(cell[1] - gutters.above - gutters.below, 1)
        for tile in self.tiles:
            bottom = -(tile.row + 1) * cell[1] + gutters.below
            area = QRectF(gutters.left + tile.column * cell[0], bottom, *size)
            if area.adjusted(0, -gutters.below, 0, gutters.above).intersects(panel.vb.home):
                area.setLeft(area.left() + self._axes.own_gutter(tile))
                is_new = tile.key not in self.frames
                frame = self._new_frame(tile, area) if is_new else self.frames.pop(tile.key)
                shown[tile.key] = frame
                frame.move_to(area)
                colour = self.theme.accent if tile.is_marked else self.theme.ink(0.3)
                panel.add(layers.outline(area, colour, 3 if tile.is_marked else 1), group="labels")
                labels += self._axes.labels(tile, area)
                marks += self._axes.marks(tile, area)
        for key in self.frames:
            panel.remove(f"tile {key}")
        self.frames = shown
        x0, y0, x1, y1 = np.reshape(marks, (-1, 4)).T
        panel.add(layers.segments(x0, y0, x1, y1, self.theme.ink(0.5), 1), group="labels")
        panel.add(Labels(labels, self.theme, hides_cut=True), group="labels")

    def _new_frame(self, tile: Tile, area: QRectF) -> _Frame:
        frame = _Frame(tile, area, self.look)
        self.panels[0].add(frame, group=f"tile {tile.key}")
        self._draw_tile(tile, Plotter(frame, tile.projection, self.theme, is_large=False))
        return frame

    def _frame_at(self, point: QPointF) -> _Frame | None:
        return next((frame for frame in self.frames.values() if frame.rect().contains(point)), None)

    def _describe(self, x: float, y: float) -> Lines:
        frame = self._frame_at(QPointF(x, y))
        if frame is None:
            return [("Plots", f"{len(self.tiles):,}")]
        tile, point = frame.tile, frame.point_inside(QPointF(x, y))
        position = [
            (span.axis.title, text.on_axis(span.axis, place))
            for span, place in ((tile.across, point.x()), (tile.up, point.y()))
        ]
        return tile.describe(*tile.projection.values(point)) or position

    def _double_click(self, point: QPointF) -> bool:
        frame = self._frame_at(point)
        return not (frame and self.double_click_enlarges) or self.enlarge(frame.tile.key)

    def _grab(self, point: QPointF) -> Mover | None:
        if (frame := self._frame_at(point)) is None:
            return None
        reach = frame.area_inside(self.panels[0].vb.around(point, _GRAB_REACH))
        mover = _grab_in(frame.tile, reach)
        return mover and (lambda to, is_done: mover(frame.point_inside(to), is_done))

    def _pick_tile(self, area: QRectF, adds: bool, is_click: bool) -> None:
        frame = self._frame_at(area.center())
        if frame is None:
            self.tile_clicked(None, None, adds)
            self.choose(None, adds, is_click)
        else:
            self._pick_in(frame.tile, frame.area_inside(area), adds, is_click)

    def _pick_in(self, tile: Tile, area: QRectF, adds: bool, is_click: bool) -> None:
        regions = []
        if is_click:
            self.tile_clicked(tile, Pointer(tile.projection, area), adds)
            point = tile.projection.values(area.center())
            if tile.region_at and (found := tile.region_at(*point)) is not None:
                regions = [
                    Region(tile.key, found.left(), found.right(), found.top(), found.bottom())
                ]
        elif tile.is_brushable:
            regions = tile.projection.regions_in(tile.key, area)
        self.choose_several(regions, adds, is_click)


def _grab_in(tile: Tile, reach: QRectF) -> Mover | None:
    """The mover takes positions, and hands the tile values."""
    projection = tile.projection
    mover = tile.grab(Pointer(projection, reach))
    return mover and (lambda to, is_done: mover(QPointF(*projection.values(to)), is_done))

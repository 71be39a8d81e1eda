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

from ...compute.scatter import Axis
from ...compute.selection import Region
from . import layers, text
from .labels import Label, Labels
from .legend import Key
from .look import Look
from .panel import Lines
from .theme import pen
from .tile_axes import TileAxes
from .tiles import Tile
from .view import Content, PlotView
from .viewbox import Mover

_SCROLL_STEPS = 100  # in a row of tiles
_LEGEND_HEIGHT = 70


class _Frame(QGraphicsRectItem):
    """Clips a tile's marks, and scales them from the data's coordinates."""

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
        x, y = self.tile.x, self.tile.y
        across = area.width() / (x.high - x.low)
        up = area.height() / (y.high - y.low)
        shift = area.left() - across * x.low, area.top() - up * y.low
        self.setRect(area)
        self.inside.setTransform(QTransform(across, 0, 0, up, *shift))

    def add(self, *items: Any) -> None:
        for item in items:
            layers.restyle(item, self._look)
            item.setParentItem(self.inside)

    def area_in_data(self, area: QRectF) -> QRectF:
        return QRectF(*(QPointF(*self.in_data(p)) for p in (area.topLeft(), area.bottomRight())))

    def in_data(self, point: QPointF) -> tuple[float, float]:
        area = self.rect()
        x = self.tile.x
        y = self.tile.y
        across = (point.x() - area.left()) / area.width()
        up = (point.y() - area.top()) / area.height()
        return x.low + across * (x.high - x.low), y.low + up * (y.high - y.low)


class MosaicView(PlotView[Content]):
    """A subclass's `draw` calls `lay_out`. A double-click enlarges a tile."""

    selectable = True
    click_enlarges = False
    double_click_enlarges = True
    # Otherwise the tiles draw it themselves.
    outlines_selection = True

    def __init__(self) -> None:
        self.tiles: Sequence[Tile] = ()
        self.frames: dict[str, _Frame] = {}
        self._row_height = 0
        self._axes: TileAxes | None = None
        self.scroll_bar = QScrollBar(Qt.Vertical, singleStep=_SCROLL_STEPS // 3, visible=False)
        super().__init__()
        self.scroll_bar.valueChanged.connect(self._place_tiles)

    def tile_clicked(self, tile: Tile | None, point: QPointF, adds: bool) -> None:
        """For a view in which a click does more than select. The point is in the tile's data."""

    def lay_out(self, tiles: Sequence[Tile], row_height: int = 0, has_gutters: bool = True) -> None:
        """With a `row_height` in pixels the grid scrolls, and otherwise it is fitted to the view.

        Without gutters, only tiles at the grid's left and bottom edges can name their variables.
        """
        self.frames = {}
        self.tiles = ()
        wanted = (self.is_figure and self.figure_panel) or self.enlarged
        if large := next((tile for tile in tiles if tile.key == wanted), None):
            self._draw_large(large)
            return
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
        point = self.frames[key].inside.transform().map(QPointF(x, y))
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
        panel = self.add_panel(tile.key, tile.x.axis, tile.y.axis)
        panel.outlines_selection = self.outlines_selection
        panel.on_pick = partial(self._pick_in, tile)
        panel.vb.grab = lambda point: tile.grab(point, _size(panel.vb.around(point, 0.7)))
        panel.cover(tile.x.whole or tile.x.ends, tile.y.whole or tile.y.ends)
        panel.describe = tile.describe
        panel.set_heading(tile.heading or " ")
        self.make_enlargeable(panel)
        tile.draw(panel, True)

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
        tile.draw(frame, False)
        for region in (r for r in self.regions if r.panel == tile.key and self.outlines_selection):
            corners = (
                (max(region.left, tile.x.low), max(region.bottom, tile.y.low)),
                (min(region.right, tile.x.high), min(region.top, tile.y.high)),
            )
            box = layers.rectangle(
                QRectF(*(QPointF(*corner) for corner in corners)), self.theme.accent
            )
            box.setPen(pen(self.theme.accent, 2))
            frame.add(box)
        if self.selection and (marks := self.selection.marks.get(tile.key)) and len(marks.x):
            for colour, size in ((self.theme.text, 5), (self.theme.accent, 3)):
                frame.add(layers.dots(marks.x, marks.y, colour, size))
        return frame

    def _frame_at(self, point: QPointF) -> _Frame | None:
        return next((frame for frame in self.frames.values() if frame.rect().contains(point)), None)

    def _describe(self, x: float, y: float) -> Lines:
        frame = self._frame_at(QPointF(x, y))
        if frame is None:
            return [("Plots", f"{len(self.tiles):,}")]
        spans = (frame.tile.x, frame.tile.y)
        point = frame.in_data(QPointF(x, y))
        position = [
            (s.axis.title, text.on_axis(s.axis, v)) for s, v in zip(spans, point, strict=True)
        ]
        return frame.tile.describe(*point) or position

    def _double_click(self, point: QPointF) -> bool:
        frame = self._frame_at(point)
        return not (frame and self.double_click_enlarges) or self.enlarge(frame.tile.key)

    def _grab(self, point: QPointF) -> Mover | None:
        if (frame := self._frame_at(point)) is None:
            return None
        reach = _size(frame.area_in_data(self.panels[0].vb.around(point, 0.7)))
        mover = frame.tile.grab(QPointF(*frame.in_data(point)), reach)
        return mover and (lambda to, is_done: mover(QPointF(*frame.in_data(to)), is_done))

    def _pick_tile(self, area: QRectF, adds: bool, is_click: bool) -> None:
        frame = self._frame_at(area.center())
        if frame is None:
            self.tile_clicked(None, area.center(), adds)
            self.choose(None, adds, is_click)
        elif is_click and self.click_enlarges:
            self.enlarge(frame.tile.key)
        else:
            self._pick_in(frame.tile, frame.area_in_data(area), adds, is_click)

    def _pick_in(self, tile: Tile, area: QRectF, adds: bool, is_click: bool) -> None:
        found = area if tile.is_brushable and not is_click else None
        if is_click:
            self.tile_clicked(tile, area.center(), adds)
            found = tile.region_at(area.center().x(), area.center().y()) if tile.region_at else None
        ends = None if found is None else (found.left(), found.right(), found.top(), found.bottom())
        self.choose(ends and Region(tile.key, *ends), adds, is_click)


def _size(area: QRectF) -> tuple[float, float]:
    return area.width(), area.height()

"""The base of every plot: a legend over a grid of panels, drawn from one frozen result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPoint, QPointF, QRectF, QSize, Qt, QTimer, pyqtSignal
from AnyQt.QtGui import QFont, QPainter, QPalette, QTransform
from AnyQt.QtWidgets import QApplication, QFrame, QScrollArea, QToolButton, QToolTip, QWidget

from ...compute.data.axis import Axis
from ...compute.drawing.selection import Region, Selection
from .legend import Key, Legend
from .look import Look
from .panel import Panel
from .plotter import Plotter
from .theme import Theme
from .tiles import Projection

Content = TypeVar("Content")

_MARGIN = 8
_SMALLEST_PANEL = QSize(230, 165)
_STACKED_AXIS_WIDTH = 80
_PANEL_OF_FIGURE = QSize(270, 200)
_BUILT_AT_ONCE = 12
_SQUEEZE_IN_LECTURE = 0.7  # A class is better served by low panels than by a scroll bar.
# In pixels, for a plot that lists a factor's levels down its side.
_LINE_OF_LIST, _AROUND_LIST = 16, 90
_WIDEST_NAMES = {False: 100, True: 290}  # by whether it is alone

# Left, top, width and height, as shares of the view.
Place = tuple[float, float, float, float]


class PlotView(pg.GraphicsView, Generic[Content]):
    """A subclass implements `draw`, which runs again when an option or the palette changes."""

    selectable = False
    redraws_on_zoom = False
    # In a view of many plots, the key of the one that fills it.
    enlarged = ""
    # For a view whose panels have places: the height of the lowest, below which it scrolls.
    lowest_strip = 105
    # Room that the legend keeps, in a view whose keys come and go under the pointer.
    legend_lines = 0
    look = Look()
    # Whether it is a copy for saving, and the key of the one panel that such a copy should have.
    is_figure = False
    figure_panel = ""
    regions_changed = pyqtSignal(list)
    enlarged_changed = pyqtSignal(str)
    # From a view of many features: whether one is skewed, and whether one is a long factor.
    axes_found = pyqtSignal(bool, bool)
    released = pyqtSignal()  # the mouse button, after whatever its click or drag did

    def __init__(self) -> None:
        self.panels: list[Panel] = []
        self.legend: Legend | None = None
        self.content: Content | None = None
        self._ready = False
        self._held_top: float | None = None  # of the panels, while a mouse button is down
        before = set(vars(self))
        super().__init__(background=None)
        self.inherited_names = set(vars(self)) - before
        # Panels that are built only when they come into view, and those that are, by their cells.
        self._unbuilt: dict[int, Callable[[], Panel]] = {}
        self._cells: dict[Panel, int] = {}
        self.placeholder = ""
        self.regions: list[Region] = []
        self.selection: Selection | None = None
        self._spare: dict[tuple[str, Axis, Axis], Panel] = {}
        self._caption = ""
        self._keys: list[Key] = []
        self.setPalette(QPalette())
        self.setRenderHint(QPainter.Antialiasing)
        self.theme = Theme.of(self.palette())
        self.setBackground(self.theme.background)
        self._redraw_pause = QTimer(self, singleShot=True, interval=30, timeout=self.redraw)
        self.back = QToolButton(self, text="All Plots", visible=False)
        self.back.clicked.connect(lambda: self.enlarge(""))
        self._ready = True

    def draw(self, content: Content) -> None:
        """Call `add_panel` and `set_legend`."""
        raise NotImplementedError

    def hover(self, panel: Panel | None, point: QPointF | None) -> None:
        """The pointer moved to this point of a panel, or left the panels."""

    def set_look(self, look: Look) -> None:
        self.look = look
        self._take_theme()
        self.updateMatrix()
        self.redraw()

    def show_content(self, content: Content) -> None:
        self.content = content
        self.redraw()

    def show_placeholder(self, message: str) -> None:
        self.content = None
        self.placeholder = message
        self.selection = None
        self.redraw()

    def show_selection(self, regions: Sequence[Region], selection: Selection | None) -> None:
        had_marks = self._has_selection()
        self.regions = list(regions)
        self.selection = selection
        # Otherwise every new result would be drawn twice.
        if had_marks or self._has_selection():
            self.redraw()

    def _has_selection(self) -> bool:
        return bool(self.regions or (self.selection and len(self.selection.rows)))

    def enlarge(self, key: str) -> bool:
        self.enlarged = key
        self.enlarged_changed.emit(key)
        self.redraw()
        return True

    def make_enlargeable(self, panel: Panel) -> None:
        """A double-click then opens the panel, or closes it."""

        def toggle(_: object) -> None:
            self.enlarge("" if panel.key == self.enlarged else panel.key)

        panel.vb.double_click = toggle

    def add_panel(
        self, key: str, x: Axis, y: Axis, selectable: bool = True, place: Place | None = None
    ) -> Panel:
        """An empty panel. One from the last drawing is used again, with its zoom.

        Either all panels have a `place`, or they flow into a grid.
        """
        panel = self._spare.pop((key, x, y), None)
        if panel is None:
            panel = Panel(key, x, y, self.theme, self.selectable and selectable)
            panel.vb.picked.connect(partial(self._pick, panel))
            if self.redraws_on_zoom:
                panel.vb.sigRangeChangedManually.connect(self._schedule_redraw)
            panel.vb.sigRangeChangedManually.connect(partial(self._follow, panel))
            self.scene().addItem(panel)
        panel.reset()
        panel.place = place
        self.panels.append(panel)
        return panel

    def add_plot(
        self, key: str, projection: Projection, is_alone: bool = False
    ) -> tuple[Panel, Plotter]:
        """A panel whose axes may be logarithmic, sorted or turned, and what draws on it.

        Its tooltips and its selection are in the data's units, as those of a tile are.
        """
        across, up = projection.across.axis, projection.up.axis
        is_list = projection.is_turned and not across.levels
        place = (0, 0, 1, 1) if is_list and is_alone else None
        panel = self.add_panel(
            key, across, replace(up, title="", short_title="") if is_list else up, place=place
        )
        if is_list:
            self.lowest_strip = _AROUND_LIST + _LINE_OF_LIST * len(up.levels)
            panel.getAxis("left").widest_name = _WIDEST_NAMES[is_alone]
            panel.getAxis("left").rename(up.levels)
        panel.values_at = projection.values
        plotter = Plotter(panel, projection, self.theme)
        if projection.is_turned or across.is_log:
            panel.outlines_selection = panel.marks_selection = False
            panel.on_pick = lambda area, *how: self.choose_several(
                projection.regions_in(key, area), *how
            )
        return panel, plotter

    def outline_selection(self, key: str, plotter: Plotter) -> None:
        if regions := [region for region in self.regions if region.panel == key]:
            plotter.outline(regions)

    def add_panels_in_view(self, builders: Sequence[Callable[[], Panel]]) -> None:
        """Each calls `add_panel` and draws in it, once its cell of the grid comes into view."""
        self._unbuilt = dict(enumerate(builders))
        n_at_once = len(builders) if self.is_figure else min(len(builders), _BUILT_AT_ONCE)
        for cell in range(n_at_once):
            self._cells[self._unbuilt.pop(cell)()] = cell

    def stack(self, shares: Sequence[float]) -> None:
        """Put the panels one above another. Those along the same variable zoom together."""
        top = 0.0
        for panel, share in zip(self.panels, shares, strict=True):
            panel.place = (0, top, 1, share / sum(shares))
            panel.getAxis("left").setWidth(_STACKED_AXIS_WIDTH if len(shares) > 1 else None)
            top += share / sum(shares)

    def set_legend(self, keys: Sequence[Key], caption: str = "") -> None:
        self._keys = list(keys)
        self._caption = caption

    def redraw(self) -> None:
        self._spare = {(p.key, p.x_axis, p.y_axis): p for p in self.panels if p.theme == self.theme}
        old = self.panels
        self.panels, self._unbuilt, self._cells = [], {}, {}
        self.set_legend([])
        if self.content is not None:
            self.draw(self.content)
        drawn = self.panels
        if self.is_figure and (alone := [p for p in drawn if p.key == self.figure_panel]):
            self.panels, self._cells = alone, {}
            alone[0].place = None
        for panel in dict.fromkeys([*old, *drawn]):
            if panel not in self.panels:
                panel.dispose()
        self._spare = {}
        for panel in self.panels:
            self._finish(panel)
        has_key = any(key.shape == "arrow" for key in self._keys)
        if not has_key and any(panel.has_marks_cut_off for panel in self.panels):
            self._keys.append(Key("Beyond the axis", "arrow", (self.theme.ink(0.55),)))
        if self.panels and self.selection and len(self.selection.rows):
            label = f"Selected ({len(self.selection.rows):,})"
            self._keys.append(Key(label, "point", (self.theme.accent,)))
        if self.legend is not None:
            self.scene().removeItem(self.legend)
        keys = [key for key in self._keys if not (key.is_minor and self.look.is_for_lecture)]
        self.legend = Legend(self._caption, keys, self.theme)
        self.scene().addItem(self.legend)
        is_enlarged = [panel.key for panel in self.panels] == [self.enlarged]
        self.back.setVisible(is_enlarged and not self.is_figure)
        self._arrange()
        self.viewport().update()

    def _finish(self, panel: Panel) -> None:
        panel.frame()
        panel.show_selection(
            self.regions, self.selection.marks.get(panel.key) if self.selection else None
        )

    def figure_choices(self) -> dict[str, str]:
        """The panels that can be saved alone, with their names by their keys."""
        return {panel.key: panel.name_in_words for panel in self.panels}

    @property
    def window_size(self) -> tuple[int, int]:
        """Of the part that can be seen. A view that was never shown has a size all the same."""
        if not self.isVisible():
            return 800, 560
        return self.width(), min(self.height(), (self.parentWidget() or self).height())

    def natural_size(self, width: int, height: int) -> tuple[int, int]:
        """That of a figure: the window's, unless the panels need more room."""
        zoom = self.look.magnification
        if places := [panel.place for panel in self.panels if panel.place]:
            needed = zoom * (self.lowest_strip / min(place[3] for place in places) + 70)
            return width, max(height, round(needed))
        columns = math.ceil(math.sqrt(len(self.panels))) or 1
        grid = QSize(
            columns * _PANEL_OF_FIGURE.width(),
            math.ceil(len(self.panels) / columns) * _PANEL_OF_FIGURE.height(),
        )
        return max(width, round(zoom * grid.width())), max(
            height, round(zoom * (grid.height() + 50))
        )

    def zoom_as(self, other: "PlotView[Any]") -> None:
        zoomed = {panel.key: panel.vb.viewRect() for panel in other.panels if panel.vb.is_zoomed}
        for panel in self.panels:
            if panel.key in zoomed:
                panel.vb.setRange(zoomed[panel.key], padding=0)
                panel.vb.is_zoomed = True
        if zoomed and self.redraws_on_zoom:
            self.redraw()

    @property
    def is_scrolling(self) -> bool:
        parent = self.parentWidget()
        return parent is not None and bool(self.minimumHeight() > parent.height())

    def in_scroll_area(self) -> QWidget:
        """The view in a frame that scrolls when there are too many panels to fit."""
        area = QScrollArea(widgetResizable=True, frameShape=QFrame.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        area.setWidget(self)
        return area

    def tooltip_at(self, scene_point: QPointF) -> str:
        panel = self._panel_at(scene_point)
        return panel.tooltip_at(panel.vb.mapSceneToView(scene_point)) if panel else ""

    def tooltip_place(self, pointer: QPoint) -> QPoint:
        """A view that draws something under the pointer names another place."""
        return pointer

    def grid_columns(self, width: float, height: float) -> int:
        """The number of columns that gives the panels the most room at a pleasant shape."""
        count = len(self.panels) + len(self._unbuilt)
        most = max(int(width // _SMALLEST_PANEL.width()), 1)
        return max(
            range(1, min(count, most) + 1),
            key=lambda n: (min(width / n / 1.3, height / math.ceil(count / n)), -n),
        )

    def _arrange(self) -> None:
        if self.legend is None or not self.panels:
            if not self.is_figure:
                self._need_height(0)
            return
        zoom = self.look.magnification
        width = self.width() / zoom - 2 * _MARGIN
        self.back.adjustSize()
        self.back.move(self.width() - _MARGIN - self.back.width(), _MARGIN // 2)
        room = width - _MARGIN - self.back.width() / zoom * self.back.isVisibleTo(self)
        self.legend.arrange(room, 0 if self.is_figure else self.legend_lines)
        self.legend.setGeometry(2 * _MARGIN, _MARGIN, room, self.legend.minimumHeight())
        top = self._held_top or self._under_legend()
        visible = (self.parentWidget() or self).height() / zoom - top - _MARGIN
        places = [panel.place for panel in self.panels if panel.place]
        lowest: float = self.lowest_strip if places else _SMALLEST_PANEL.height()
        if self.look.is_for_lecture:
            lowest *= _SQUEEZE_IN_LECTURE
        if not places:
            columns = self.grid_columns(width, visible)
            rows = math.ceil((len(self.panels) + len(self._unbuilt)) / columns)
            self._build_visible(columns, top, max(visible / rows, lowest))
            cells = [self._cells.get(panel, index) for index, panel in enumerate(self.panels)]
            places = [
                (i % columns / columns, i // columns / rows, 1 / columns, 1 / rows) for i in cells
            ]
        if not self.is_figure:
            self._need_height(int(zoom * (top + lowest / min(p[3] for p in places) + _MARGIN)))
        height = self.height() / zoom - top - _MARGIN
        for panel, (left, above, across, down) in zip(self.panels, places, strict=True):
            gap = _MARGIN if down < 1 else 0
            panel.fit_heading(across * width - _MARGIN)
            corner = _MARGIN + left * width, top + above * height + gap
            panel.setGeometry(*corner, across * width - _MARGIN, down * height - gap)

    def _under_legend(self) -> float:
        return float(self.legend.geometry().bottom() + _MARGIN / 2) if self.legend else 0.0

    def _need_height(self, height: int) -> None:
        if height != self.minimumHeight():
            self.setMinimumHeight(height)
            # A scroll area misses a change that comes while it is resizing the view.
            if area := self.parentWidget() and self.parentWidget().parentWidget():
                QApplication.postEvent(area, QEvent(QEvent.LayoutRequest))

    def _build_visible(self, columns: int, top: float, row_height: float) -> None:
        zoom = self.look.magnification
        first = -self.y() / zoom - top
        last = first + (self.parentWidget() or self).height() / zoom
        rows = range(int(first // row_height), int(last // row_height) + 1)
        for cell in [cell for cell in self._unbuilt if cell // columns in rows]:
            panel = self._unbuilt.pop(cell)()
            self._cells[panel] = cell
            self._finish(panel)

    def updateMatrix(self, propagate: bool = True) -> None:
        super().updateMatrix(propagate)
        if (zoom := self.look.magnification) != 1:
            self.setSceneRect(0, 0, self.width() / zoom, self.height() / zoom)
            self.setTransform(QTransform.fromScale(zoom, zoom))

    def _take_theme(self) -> None:
        self.theme = Theme.of(self.palette(), self.look)
        self.setBackground(self.theme.background)
        font = QFont(QApplication.font())
        if self.look.font_family:
            font.setFamily(self.look.font_family)
        self.scene().setFont(font)

    def _follow(self, leader: Panel, *_: object) -> None:
        for panel in self.panels:
            is_stacked = panel.place and leader.place and panel.place[::2] == leader.place[::2]
            if is_stacked and panel is not leader and panel.x_axis == leader.x_axis:
                panel.vb.follow(leader.vb)

    def _schedule_redraw(self) -> None:
        self._redraw_pause.start()

    def _panel_at(self, scene_point: QPointF) -> Panel | None:
        inside = (p for p in self.panels if p.vb.sceneBoundingRect().contains(scene_point))
        return next(inside, None)

    def _pick(self, panel: Panel, area: QRectF, adds: bool, is_click: bool) -> None:
        if panel.on_pick is not None:
            panel.on_pick(area, adds, is_click)
        else:
            self.choose(panel.region(area, is_click), adds, is_click)

    def choose(self, region: Region | None, adds: bool, is_click: bool) -> None:
        self.choose_several([region] if region else [], adds, is_click)

    def choose_several(self, chosen: list[Region], adds: bool, is_click: bool) -> None:
        # A second click on the only selected thing clears it.
        if is_click and self.regions == chosen:
            chosen = []
        regions = (self.regions if adds else []) + chosen
        if regions != self.regions:
            self.show_selection(regions, None)
            self.regions_changed.emit(regions)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._arrange()

    def moveEvent(self, event: Any) -> None:
        """Scrolling moves the view."""
        super().moveEvent(event)
        if self._unbuilt:
            self._arrange()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.PaletteChange and self._ready:
            self._take_theme()
            # Not now: Qt 5 is going through all widgets, and crashes if one is deleted.
            self._schedule_redraw()

    def viewportEvent(self, event: Any) -> bool:
        if event.type() == QEvent.ToolTip:
            text = self.tooltip_at(self.mapToScene(event.pos()))
            if text and self.look.is_for_lecture:
                size = self.look.magnification * QApplication.font().pointSizeF()
                text = text.replace("<qt>", f'<qt><div style="font-size: {size:.0f}pt">')
            QToolTip.showText(self.mapToGlobal(self.tooltip_place(event.pos())), text, self)
            return True
        return bool(super().viewportEvent(event))

    def mouseMoveEvent(self, event: Any) -> None:
        super().mouseMoveEvent(event)
        scene_point = self.mapToScene(event.pos())
        panel = self._panel_at(scene_point)
        point = panel.vb.mapSceneToView(scene_point) if panel else None
        can_grab = panel is not None and panel.vb.grab(point) is not None
        self.viewport().setCursor(Qt.SizeAllCursor if can_grab else Qt.ArrowCursor)
        self.hover(panel, point)

    def mousePressEvent(self, event: Any) -> None:
        """A legend that grew during a drag would move the panels under the pointer."""
        self._held_top = self._under_legend()
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: Any) -> None:
        super().mouseReleaseEvent(event)
        held, self._held_top = self._held_top, None
        if held != self._under_legend():
            self._arrange()
        self.released.emit()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.hover(None, None)

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        if not self.panels:
            painter.setPen(self.theme.ink(0.7))
            area = QRectF(self.rect()).adjusted(30, 30, -30, -30)
            painter.drawText(area, Qt.AlignCenter | Qt.TextWordWrap, self.placeholder)

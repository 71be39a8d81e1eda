"""The base of every plot: a legend over a grid of panels, drawn from one frozen result."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QPointF, QRectF, QSize, Qt, QTimer, pyqtSignal
from AnyQt.QtGui import QPainter, QPalette
from AnyQt.QtWidgets import QFrame, QScrollArea, QToolButton, QToolTip, QWidget

from ...compute.scatter import Axis
from ...compute.selection import Region, Selection
from .legend import Key, Legend
from .panel import Panel
from .theme import Theme

Content = TypeVar("Content")

_MARGIN = 8
_SMALLEST_PANEL = QSize(230, 165)
_STACKED_AXIS_WIDTH = 80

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
    regions_changed = pyqtSignal(list)
    enlarged_changed = pyqtSignal(str)

    def __init__(self) -> None:
        self.panels: list[Panel] = []
        self.legend: Legend | None = None
        self.content: Content | None = None
        self._ready = False
        super().__init__(background=None)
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

    def show_content(self, content: Content) -> None:
        self.content = content
        self.redraw()

    def show_placeholder(self, message: str) -> None:
        self.content = None
        self.placeholder = message
        self.selection = None
        self.redraw()

    def show_selection(self, regions: Sequence[Region], selection: Selection | None) -> None:
        self.regions = list(regions)
        self.selection = selection
        self.redraw()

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
        self.panels = []
        self.set_legend([])
        if self.content is not None:
            self.draw(self.content)
        for panel in old:
            if panel not in self.panels:
                panel.dispose()
        self._spare = {}
        for panel in self.panels:
            marks = self.selection.marks.get(panel.key) if self.selection else None
            panel.frame()
            panel.show_selection(self.regions, marks)
        if self.panels and self.selection and len(self.selection.rows):
            label = f"Selected ({len(self.selection.rows):,})"
            self._keys.append(Key(label, "point", (self.theme.accent,)))
        if self.legend is not None:
            self.scene().removeItem(self.legend)
        self.legend = Legend(self._caption, self._keys, self.theme)
        self.scene().addItem(self.legend)
        self.back.setVisible([panel.key for panel in self.panels] == [self.enlarged])
        self._arrange()
        self.viewport().update()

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

    def grid_columns(self, width: float, height: float) -> int:
        """The number of columns that gives the panels the most room at a pleasant shape."""
        count = len(self.panels)
        most = max(int(width // _SMALLEST_PANEL.width()), 1)
        return max(
            range(1, min(count, most) + 1),
            key=lambda n: (min(width / n / 1.3, height / math.ceil(count / n)), -n),
        )

    def _arrange(self) -> None:
        if self.legend is None or not self.panels:
            self.setMinimumHeight(0)
            return
        width = self.width() - 2 * _MARGIN
        self.back.adjustSize()
        self.back.move(width + _MARGIN - self.back.width(), _MARGIN // 2)
        room = width - _MARGIN - self.back.width() * self.back.isVisibleTo(self)
        self.legend.arrange(room)
        self.legend.setGeometry(2 * _MARGIN, _MARGIN, room, self.legend.minimumHeight())
        top = self.legend.geometry().bottom() + _MARGIN / 2
        visible = (self.parentWidget() or self).height() - top - _MARGIN
        places = [panel.place for panel in self.panels if panel.place]
        lowest = self.lowest_strip if places else _SMALLEST_PANEL.height()
        if not places:
            columns = self.grid_columns(width, visible)
            rows = math.ceil(len(self.panels) / columns)
            cells = (divmod(index, columns) for index in range(len(self.panels)))
            places = [(j / columns, i / rows, 1 / columns, 1 / rows) for i, j in cells]
        self.setMinimumHeight(int(top + lowest / min(place[3] for place in places) + _MARGIN))
        height = self.height() - top - _MARGIN
        for panel, (left, above, across, down) in zip(self.panels, places, strict=True):
            gap = _MARGIN if down < 1 else 0
            panel.fit_heading(across * width - _MARGIN)
            corner = _MARGIN + left * width, top + above * height + gap
            panel.setGeometry(*corner, across * width - _MARGIN, down * height - gap)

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
        # A second click on the only selected thing clears it.
        if is_click and self.regions == [region]:
            region = None
        regions = (self.regions if adds else []) + ([region] if region else [])
        if regions != self.regions:
            self.show_selection(regions, None)
            self.regions_changed.emit(regions)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._arrange()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.PaletteChange and self._ready:
            self.theme = Theme.of(self.palette())
            self.setBackground(self.theme.background)
            # Not now: Qt 5 is going through all widgets, and crashes if one is deleted.
            self._schedule_redraw()

    def viewportEvent(self, event: Any) -> bool:
        if event.type() == QEvent.ToolTip:
            QToolTip.showText(
                event.globalPos(), self.tooltip_at(self.mapToScene(event.pos())), self
            )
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

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.hover(None, None)

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        if not self.panels:
            painter.setPen(self.theme.ink(0.7))
            area = QRectF(self.rect()).adjusted(30, 30, -30, -30)
            painter.drawText(area, Qt.AlignCenter | Qt.TextWordWrap, self.placeholder)

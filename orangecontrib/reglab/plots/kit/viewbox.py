"""The mouse in a plot: drag to select or pan, wheel to zoom, double-click to see everything."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal

_CLICK_REACH = 5  # pixels

# Takes where the pointer has dragged something, and whether it has let go.
Mover = Callable[[QPointF, bool], None]


class ViewBox(pg.ViewBox):
    # The area in data coordinates, whether it adds to the selection, and whether it is a click.
    picked = pyqtSignal(QRectF, bool, bool)

    def __init__(self, selectable: bool) -> None:
        super().__init__(enableMenu=False)
        self._selectable = selectable
        self.home = QRectF(0, 0, 1, 1)
        self.is_zoomed = False
        # A plot with things to drag or to double-click takes those gestures first.
        self.grab: Callable[[QPointF], Mover | None] = lambda point: None
        self.double_click: Callable[[QPointF], bool] = lambda point: False
        self.click: Callable[[QPointF], bool] = lambda point: False
        self._mover: Mover | None = None
        self.sigRangeChangedManually.connect(self._mark_zoomed)

    def go_home(self) -> None:
        self.setRange(self.home, padding=0)
        self.is_zoomed = False

    def follow(self, other: "ViewBox") -> None:
        self.setXRange(*other.viewRange()[0], padding=0)
        self.is_zoomed = other.viewRect() != other.home

    def around(self, point: QPointF, reach: float = 1) -> QRectF:
        """What counts as being at `point`, in data coordinates."""
        width, height = (reach * _CLICK_REACH * size for size in self.viewPixelSize())
        return QRectF(point.x() - width, point.y() - height, 2 * width, 2 * height)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        is_plain = event.button() == Qt.LeftButton and axis is None
        if event.isStart():
            self._mover = self.grab(self.mapToView(event.buttonDownPos())) if is_plain else None
        if self._mover is not None:
            event.accept()
            self._mover(self.mapToView(event.pos()), event.isFinish())
        elif is_plain and self._selectable:
            event.accept()
            start, stop = event.buttonDownPos(), event.pos()
            self.updateScaleBox(start, stop)
            if event.isFinish():
                self.rbScaleBox.hide()
                area = QRectF(self.mapToView(start), self.mapToView(stop)).normalized()
                self.picked.emit(area, _adds(event), False)
        elif event.button() == Qt.RightButton:
            event.accept()
            self.translateBy(self.mapToView(event.lastPos()) - self.mapToView(event.pos()))
            self.sigRangeChangedManually.emit(self.state["mouseEnabled"])
        else:
            super().mouseDragEvent(event, axis)

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.button() == Qt.LeftButton and self.click(self.mapToView(event.pos())):
            return
        if event.double() and self.double_click(self.mapToView(event.pos())):
            return
        if event.double() or event.button() == Qt.RightButton:
            self.go_home()
            self.sigRangeChangedManually.emit(self.state["mouseEnabled"])
            self.is_zoomed = False
        elif self._selectable and event.button() == Qt.LeftButton:
            self.picked.emit(self.around(self.mapToView(event.pos())), _adds(event), True)

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        # In a grid that scrolls, the wheel scrolls unless Ctrl is held.
        if self.getViewWidget().is_scrolling and not event.modifiers() & Qt.ControlModifier:
            event.ignore()
        else:
            super().wheelEvent(event, axis)

    def _mark_zoomed(self) -> None:
        self.is_zoomed = True


def _adds(event: Any) -> bool:
    return bool(event.modifiers() & (Qt.ShiftModifier | Qt.ControlModifier))

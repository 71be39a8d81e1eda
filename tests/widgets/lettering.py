"""Where a view's text really lands, found by painting its scene on a device that takes notes."""

import itertools
from typing import NamedTuple

from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QFontMetricsF, QPaintDevice, QPaintEngine, QPainter, QPolygonF

# By so many pixels a label may touch another, or an edge.
_SLACK = 1.0


class Lettering(NamedTuple):
    text: str
    outline: QPolygonF
    is_clipped: bool


class _NotingEngine(QPaintEngine):
    def __init__(self, bounds):
        super().__init__(QPaintEngine.AllFeatures)
        self.bounds = bounds
        self.found = []

    def drawTextItem(self, point, item):
        painter, text = self.painter(), item.text().rstrip()
        if not text:
            return
        ink = QFontMetricsF(item.font()).tightBoundingRect(text).translated(point)
        across, down = min(_SLACK, ink.width() / 4), min(_SLACK, ink.height() / 4)
        ink.adjust(across, down, -across, -down)
        outline = painter.combinedTransform().map(QPolygonF(ink))
        is_inside = self.bounds.contains(outline.boundingRect())
        if painter.hasClipping():
            is_inside = is_inside and painter.clipBoundingRect().contains(ink)
        self.found.append(Lettering(text, outline, not is_inside))

    def _nothing(self, *_):
        return True

    begin = end = _nothing

    def _ignore(self, *_):
        pass

    updateState = drawPath = drawPixmap = drawImage = drawPolygon = drawTiledPixmap = _ignore
    drawRects = drawLines = drawEllipse = drawPoints = _ignore

    def type(self):
        return QPaintEngine.User


class _NotingDevice(QPaintDevice):
    def __init__(self, view):
        super().__init__()
        self._metrics = {
            QPaintDevice.PdmWidth: view.width(),
            QPaintDevice.PdmHeight: view.height(),
            QPaintDevice.PdmDevicePixelRatio: 1,
            QPaintDevice.PdmDevicePixelRatioScaled: round(QPaintDevice.devicePixelRatioFScale()),
            QPaintDevice.PdmDepth: 32,
        }
        self._dots_an_inch = view.logicalDpiX()
        self.engine = _NotingEngine(QRectF(view.rect()))

    def paintEngine(self):
        return self.engine

    def metric(self, metric):
        return self._metrics.get(metric, self._dots_an_inch)


def lettering_of(view):
    device = _NotingDevice(view)
    painter = QPainter(device)
    view.render(painter, QRectF(view.rect()), view.rect())
    painter.end()
    return device.engine.found


def illegible(view):
    """A line for each label that is cut off, and for each two that overlap."""
    found = lettering_of(view)
    faults = [f"{each.text!r} is cut off" for each in found if each.is_clipped]
    for first, second in itertools.combinations(found, 2):
        if first.outline.intersects(second.outline):
            faults.append(f"{first.text!r} overlaps {second.text!r}")
    return faults

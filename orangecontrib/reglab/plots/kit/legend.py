"""The strip above the panels: a caption, and a key that wraps to the width."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFontMetricsF, QLinearGradient, QPainter, QPolygonF

from .theme import Theme, pen

_SAMPLE_WIDTH = 22
_GAP = 16
_WRAPPED = Qt.AlignLeft | Qt.AlignTop | Qt.TextWordWrap


@dataclass(frozen=True)
class Key:
    """One entry. A `scale` runs through its colours, from the value `start` to the `label`."""

    label: str
    shape: Literal["line", "dashed", "band", "point", "ring", "diamond", "slash", "rug", "scale"]
    colours: tuple[QColor, ...]
    start: str = ""


class Legend(pg.GraphicsWidget):
    """Painted as plain text, so a user's names can never be taken for markup."""

    def __init__(self, caption: str, keys: Sequence[Key], theme: Theme) -> None:
        super().__init__()
        self.caption = caption
        self.keys = tuple(keys)
        self._theme = theme
        self._places: list[QPointF] = []
        self.setMinimumWidth(1)

    def arrange(self, width: float) -> None:
        metrics = QFontMetricsF(self.font())
        line = metrics.height() + 3
        left, top = 0.0, 0.0
        if self.caption:
            top = (
                metrics.boundingRect(QRectF(0, 0, width, 1000), _WRAPPED, self.caption).height() + 3
            )
        self._places = []
        for key in self.keys:
            length = metrics.horizontalAdvance(key.start + key.label) + self._sample(key) + 10
            if left and left + length > width:
                left = 0
                top = top + line
            self._places.append(QPointF(left, top + line / 2))
            left += length + _GAP
        self.setFixedHeight(top + (line if self.keys else 0))
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setFont(self.font())
        painter.setPen(self._theme.text)
        painter.drawText(self.rect(), _WRAPPED, self.caption)
        metrics = QFontMetricsF(self.font())
        baseline = QPointF(0, (metrics.ascent() - metrics.descent()) / 2)
        for key, place in zip(self.keys, self._places, strict=False):
            indent = metrics.horizontalAdvance(key.start) + 5 if key.start else 0
            box = QRectF(place.x() + indent, place.y() - 5, self._sample(key), 10)
            _paint_sample(painter, key, box)
            painter.setPen(self._theme.text)
            painter.drawText(place + baseline, key.start)
            painter.drawText(QPointF(box.right() + 5, place.y()) + baseline, key.label)

    @staticmethod
    def _sample(key: Key) -> int:
        return {"scale": 3 * _SAMPLE_WIDTH, "point": 10, "ring": 10, "diamond": 10, "rug": 12}.get(
            key.shape, _SAMPLE_WIDTH
        )


def _paint_sample(painter: QPainter, key: Key, box: QRectF) -> None:
    colour = key.colours[0]
    middle = box.center()
    match key.shape:
        case "line" | "dashed":
            painter.setPen(pen(colour, 2 if key.shape == "line" else 1.5, key.shape == "dashed"))
            painter.drawLine(QPointF(box.left(), middle.y()), QPointF(box.right(), middle.y()))
        case "point":
            painter.setPen(Qt.NoPen)
            painter.setBrush(colour)
            painter.drawEllipse(middle, 3.5, 3.5)
        case "ring":
            painter.setPen(pen(colour))
            painter.setBrush(Qt.NoBrush)
            painter.drawEllipse(middle, 3.5, 3.5)
        case "diamond":
            painter.setPen(Qt.NoPen)
            painter.setBrush(colour)
            corners = ((0, -6), (4, 0), (0, 6), (-4, 0))
            painter.drawPolygon(QPolygonF([middle + QPointF(*corner) for corner in corners]))
        case "slash":
            painter.setPen(pen(colour))
            painter.drawLine(middle + QPointF(-5, 5), middle + QPointF(5, -5))
        case "rug":
            painter.setPen(pen(colour))
            for x in (box.left() + offset for offset in (0.5, 3.5, 5.5, 10.5)):
                painter.drawLine(QPointF(x, box.top()), QPointF(x, box.bottom()))
        case "band":
            painter.fillRect(box, colour)
        case "scale":
            gradient = QLinearGradient(box.topLeft(), box.topRight())
            for index, stop in enumerate(key.colours):
                gradient.setColorAt(index / (len(key.colours) - 1), stop)
            painter.fillRect(box, gradient)

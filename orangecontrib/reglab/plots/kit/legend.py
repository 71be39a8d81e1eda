"""The strip above the panels: a caption, and a key that wraps to the width."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QFontMetricsF,
    QLinearGradient,
    QPainter,
    QPolygonF,
)

from .names import shortened, shortened_apart
from .theme import Theme, pen

_SAMPLE_WIDTH = 22
_GAP = 16
_LONGEST_KEY = 420
_CORNERS = {"diamond": ((0, -6), (4, 0), (0, 6), (-4, 0)), "arrow": ((0, -4), (4, 3), (-4, 3))}
_WRAPPED = Qt.AlignLeft | Qt.AlignTop | Qt.TextWordWrap


@dataclass(frozen=True)
class Key:
    """One entry. A `scale` runs through its colours, from the value `start` to the `label`."""

    label: str
    shape: Literal[
        "line", "dashed", "band", "point", "ring", "diamond", "arrow", "slash", "rug", "scale"
    ]
    colours: tuple[QColor, ...]
    start: str = ""
    is_minor: bool = False  # A class can do without it.


class Legend(pg.GraphicsWidget):
    """Painted as plain text, so a user's names can never be taken for markup."""

    def __init__(self, caption: str, keys: Sequence[Key], theme: Theme) -> None:
        super().__init__()
        self.caption = caption
        self.keys = tuple(keys)
        self._theme = theme
        self._places: list[QPointF] = []
        self._labels: list[str] = []
        self._starts: list[str] = []
        self._title_height = 0.0
        self.setMinimumWidth(1)

    def arrange(self, width: float, fewest_lines: int = 0) -> None:
        metrics = QFontMetricsF(self.font())
        line = metrics.height() + 3
        self._title_height = _height_of(self._theme.look.title, self._title_font(), width)
        left, top = 0.0, self._title_height + _height_of(self._shown_caption, self.font(), width)
        least_height = top + fewest_lines * line
        room = max(min(width - 130, _LONGEST_KEY), 40)
        self._labels = shortened_apart(
            [key.label for key in self.keys], QFontMetrics(self.font()), room
        )
        self._starts = [shortened(key.start, QFontMetrics(self.font()), room) for key in self.keys]
        self._places = []
        for key, start, label in zip(self.keys, self._starts, self._labels, strict=True):
            length = metrics.horizontalAdvance(start + label) + self._sample(key) + 10
            if left and left + length > width:
                left = 0
                top = top + line
            self._places.append(QPointF(left, top + line / 2))
            left += length + _GAP
        self.setFixedHeight(max(top + (line if self.keys else 0), least_height))
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setPen(self._theme.text)
        painter.setFont(self._title_font())
        painter.drawText(self.rect(), _WRAPPED, self._theme.look.title)
        painter.setFont(self.font())
        below_title = self.rect().adjusted(0, self._title_height, 0, 0)
        painter.drawText(below_title, _WRAPPED, self._shown_caption)
        metrics = QFontMetricsF(self.font())
        baseline = QPointF(0, (metrics.ascent() - metrics.descent()) / 2)
        for key, start, label, place in zip(
            self.keys, self._starts, self._labels, self._places, strict=False
        ):
            indent = metrics.horizontalAdvance(start) + 5 if start else 0
            box = QRectF(place.x() + indent, place.y() - 5, self._sample(key), 10)
            _paint_sample(painter, key, box)
            painter.setPen(self._theme.text)
            painter.drawText(place + baseline, start)
            painter.drawText(QPointF(box.right() + 5, place.y()) + baseline, label)

    @property
    def _shown_caption(self) -> str:
        return self.caption if self._theme.look.shows_caption else ""

    def _title_font(self) -> QFont:
        font = QFont(self.font())
        font.setPointSizeF(1.3 * font.pointSizeF())
        font.setBold(True)
        return font

    @staticmethod
    def _sample(key: Key) -> int:
        return {
            "scale": 3 * _SAMPLE_WIDTH,
            "point": 10,
            "ring": 10,
            "arrow": 10,
            "diamond": 10,
            "rug": 12,
        }.get(key.shape, _SAMPLE_WIDTH)


def _height_of(text: str, font: QFont, width: float) -> float:
    if not text:
        return 0.0
    return float(
        QFontMetricsF(font).boundingRect(QRectF(0, 0, width, 1000), _WRAPPED, text).height() + 3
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
        case "diamond" | "arrow":
            painter.setPen(Qt.NoPen)
            painter.setBrush(colour)
            painter.drawPolygon(QPolygonF([middle + QPointF(*at) for at in _CORNERS[key.shape]]))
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

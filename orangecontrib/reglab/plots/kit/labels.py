"""Text at places in a plot, which keeps its size under zooming."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from AnyQt.QtCore import QPointF, QRectF
from AnyQt.QtGui import QColor, QFont, QFontMetrics, QPainter

from .layers import Overlay
from .names import shortened
from .theme import Theme


class Label(NamedTuple):
    """`anchor` is the point of the text that lies at (x, y), in shares of its width and height.

    Upright text reads upwards. `room` is in the plot's units, and 0 for no limit.
    """

    text: str
    x: float
    y: float
    anchor: tuple[float, float] = (0.5, 0.5)
    room: float = 0
    is_upright: bool = False
    is_minor: bool = False
    is_backed: bool = False  # for text that lies over marks


def minor_font(font: QFont) -> QFont:
    small = QFont(font)
    small.setPointSizeF(0.8 * font.pointSizeF())
    return small


class Labels(Overlay):
    """Painted as plain text, so a user's names can never be taken for markup."""

    def __init__(self, labels: Sequence[Label], theme: Theme, hides_cut: bool = False) -> None:
        """With `hides_cut`, text that would cross the edge of the view is left out."""
        super().__init__()
        self._hides_cut = hides_cut
        self.labels = labels
        self._colour = theme.text
        self._backing = QColor(*theme.background.getRgb()[:3], 205)

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_scene = self.sceneTransform()
        visible = self.boundingRect().adjusted(-1, -1, 1, 1)
        painter.setTransform(to_scene.inverted()[0], combine=True)
        painter.setPen(self._colour)
        font = self.getViewBox().font()
        small = minor_font(font)
        bounds = painter.transform().mapRect(to_scene.mapRect(visible))
        for label in (each for each in self.labels if visible.contains(each.x, each.y)):
            painter.setFont(small if label.is_minor else font)
            metrics = QFontMetrics(painter.font())
            shown = label.text
            room = label.room * abs(to_scene.m22() if label.is_upright else to_scene.m11())
            if label.room and metrics.horizontalAdvance(shown) > room:
                shown = shortened(shown, metrics, room)
                shown = "" if len(shown) < 2 else shown
            painter.save()
            painter.translate(to_scene.map(QPointF(label.x, label.y)))
            if label.is_upright:
                painter.rotate(-90)
            box = QRectF(0, 0, metrics.horizontalAdvance(shown), metrics.height())
            box.translate(-label.anchor[0] * box.width(), -label.anchor[1] * box.height())
            if not self._hides_cut or bounds.contains(painter.transform().mapRect(box)):
                if label.is_backed and shown:
                    painter.fillRect(box.adjusted(-2, 1, 2, -1), self._backing)
                painter.drawText(QPointF(box.left(), box.top() + metrics.ascent()), shown)
            painter.restore()

"""The names beside a network's nodes, placed so that none covers another."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from AnyQt.QtCore import QPointF, QRectF, QSizeF
from AnyQt.QtGui import QColor, QFontMetrics, QPainter

from ...compute.runtime.arrays import Floats
from ..kit.layers import Overlay
from ..kit.names import shortened_apart
from ..kit.theme import Theme

_WIDTHS = (190, 120, 70)  # pixels, tried in turn
# Away from the middle if there is room, and otherwise ever further round the node.
_TURNS = tuple(math.radians(degrees) for degrees in (0, 35, -35, 70, -70, 110, -110, 180))


class NodeNames(Overlay):
    """The largest nodes choose first. A name with no room is left to the tooltip, or to a zoom."""

    def __init__(self, names: Sequence[str], places: Floats, sizes: Floats, theme: Theme) -> None:
        super().__init__()
        self._names = names
        self._places = places
        self._sizes = sizes
        self._theme = theme

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_scene = self.sceneTransform()
        bounds = to_scene.mapRect(self.boundingRect())
        painter.setTransform(to_scene.inverted()[0], combine=True)
        painter.setFont(self.getViewBox().font())
        painter.setPen(self._theme.text)
        metrics = QFontMetrics(painter.font())
        backing = QColor(*self._theme.background.getRgb()[:3], 205)
        centres = [to_scene.map(QPointF(x, y)) for x, y in self._places.tolist()]
        for name, box in self._placed(centres, bounds, metrics):
            painter.fillRect(box, backing)
            painter.drawText(QPointF(box.left() + 2, box.top() + metrics.ascent()), name)

    def _placed(
        self, centres: list[QPointF], bounds: QRectF, metrics: QFontMetrics
    ) -> Iterator[tuple[str, QRectF]]:
        wordings = [shortened_apart(self._names, metrics, width) for width in _WIDTHS]
        taken = [
            _around(centre, QSizeF(0.7 * size, 0.7 * size))
            for centre, size in zip(centres, self._sizes.tolist(), strict=True)
        ]
        for node in (-self._sizes).argsort(kind="stable").tolist():
            names = dict.fromkeys(wording[node] for wording in wordings)
            for name, box in self._choices(node, centres[node], list(names), metrics):
                if bounds.contains(box) and not any(map(box.intersects, taken)):
                    taken.append(box)
                    yield name, box
                    break

    def _choices(
        self, node: int, centre: QPointF, names: list[str], metrics: QFontMetrics
    ) -> Iterator[tuple[str, QRectF]]:
        x, y = self._places[node]
        outwards = math.atan2(y, x) if math.hypot(x, y) > 0.01 else math.pi / 2
        reach = self._sizes[node] / 2 + 3
        for name in names:
            size = QSizeF(metrics.horizontalAdvance(name) + 4, metrics.height())
            for turn in _TURNS:
                across, up = math.cos(outwards + turn), math.sin(outwards + turn)
                # The box touches the node with a corner, or near an axis with a side.
                shift = QPointF(
                    across * reach + _within_one(4 * across) * size.width() / 2,
                    -up * reach - _within_one(1.5 * up) * size.height() / 2,
                )
                yield name, _around(centre + shift, size)


def _around(centre: QPointF, size: QSizeF) -> QRectF:
    return QRectF(centre - QPointF(size.width(), size.height()) / 2, size)


def _within_one(value: float) -> float:
    return min(max(value, -1), 1)

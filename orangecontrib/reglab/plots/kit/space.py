"""The 3D view. It is painted with QPainter, so it needs no graphics card and appears in reports."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt, QTimer, pyqtSignal
from AnyQt.QtGui import QColor, QFontMetricsF, QPainter, QPolygonF

from ...compute.data.axis import Axis
from ...compute.runtime.arrays import Floats
from . import text
from .panel import Panel
from .theme import Theme, pen
from .tiles import AxisRange
from .view import Content, Place, PlotView
from .viewbox import Mover

_HEIGHT = 0.8  # of the box, whose other sides are 1
_LABEL_ROOM = 66  # pixels


class Sheet(NamedTuple):
    """Heights of shape (x, y), NaN where there is a hole, with RGBA bytes for each."""

    x: Floats
    y: Floats
    heights: Floats
    pixels: np.ndarray


class Dots(NamedTuple):
    places: Floats  # (3, points)
    colour: QColor
    size: float = 4


class Box3D(pg.GraphicsObject):
    """Sheets and dots in a box with axes, drawn from the back to the front."""

    def __init__(self, spans: Sequence[AxisRange], camera: "SpaceView[Any]", theme: Theme) -> None:
        super().__init__()
        self._spans = spans
        self._camera = camera
        self._theme = theme
        self.show_marks([], [])

    def show_marks(self, sheets: Sequence[Sheet], dots: Sequence[Dots]) -> None:
        facets: list[Floats] = [np.empty((0, 4, 3))]
        self._fills: list[QColor] = []
        for x, y, heights, pixels in sheets:
            nodes = self._in_box(np.stack([*np.meshgrid(x, y, indexing="ij"), heights], -1))
            corners = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], 2)
            is_whole = np.isfinite(corners).all(axis=(2, 3))
            facets.append(corners[is_whole])
            mean = (pixels[:-1, :-1] / 2 + pixels[1:, 1:] / 2).astype(int)
            self._fills += [QColor(*rgba) for rgba in mean[is_whole].tolist()]
        self._facets = np.vstack(facets)
        self._dots = self._in_box(np.vstack([np.empty((0, 3)), *(each.places.T for each in dots)]))
        self._pens = [p for each in dots for p in [_round(each)] * each.places.shape[1]]
        self.update()

    def projected(self, points: Floats) -> Floats:
        """Points of the box as right, up and towards the viewer."""
        turn = math.radians(self._camera.azimuth)
        tilt = math.radians(self._camera.elevation)
        right = np.array([math.cos(turn), math.sin(turn), 0])
        away = np.array([-math.sin(turn), math.cos(turn), 0])
        up = np.array([0, 0, 1])
        rows = (
            right,
            math.cos(tilt) * up + math.sin(tilt) * away,
            math.sin(tilt) * up - math.cos(tilt) * away,
        )
        return points @ np.array(rows).T

    def boundingRect(self) -> QRectF:
        return QRectF(-9, -9, 18, 18)

    def paint(self, painter: QPainter, *_: Any) -> None:
        area = self.getViewBox().sceneBoundingRect()
        painter.setTransform(self.sceneTransform().inverted()[0], combine=True)
        painter.setRenderHint(QPainter.Antialiasing)
        # The box's diagonal, so that it keeps its size as it turns.
        room = (area.width() - 2 * _LABEL_ROOM) / 1.42, (area.height() - _LABEL_ROOM / 2) / 1.45
        scale = max(min(room), 20) * np.array([1, -1, 1])
        shift = np.array([area.center().x(), area.center().y() - _LABEL_ROOM / 4, 0])

        def on_screen(points: Floats) -> Floats:
            return self.projected(points) * scale + shift

        self._paint_box(painter, on_screen)
        facets, dots = on_screen(self._facets), on_screen(self._dots)
        polygons = facets[..., :2].tolist()
        places = dots[:, :2].tolist()
        mesh = pen(QColor(*self._theme.text.getRgb()[:3], 28), 0.6)
        for index in np.argsort(np.r_[facets[..., 2].mean(axis=1), dots[:, 2]]).tolist():
            if index < len(polygons):
                painter.setPen(mesh)
                painter.setBrush(self._fills[index])
                painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in polygons[index]]))
            else:
                painter.setPen(self._pens[index - len(polygons)])
                painter.drawPoint(QPointF(*places[index - len(polygons)]))

    def _in_box(self, points: Floats) -> Floats:
        low, high = np.array([span.ends for span in self._spans]).T
        return (points - (low + high) / 2) / np.where(high > low, high - low, 1) * [1, 1, _HEIGHT]

    def _paint_box(self, painter: QPainter, on_screen: Any) -> None:
        """The three far walls, and each axis's labels along an edge that is in the clear."""
        half = np.array([0.5, 0.5, _HEIGHT / 2])
        far = -np.sign(self.projected(np.eye(3))[:, 2] + 1e-9) * half
        painter.setFont(font := self.getViewBox().font())
        for axis in range(3):
            signs = np.insert([[-1, -1], [1, -1], [1, 1], [-1, 1]], axis, 0, axis=1)
            wall = on_screen(signs * half + np.eye(3)[axis] * far)
            painter.setPen(pen(self._theme.ink(0.3)))
            painter.setBrush(self._theme.ink(0.035))
            painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y, _ in wall]))
        centre = on_screen(np.zeros(3))[:2]
        metrics = QFontMetricsF(font)
        painter.setPen(self._theme.text)
        for axis, span in enumerate(self._spans):
            edges = (
                np.insert(signs, axis, 0) * half for signs in itertools.product((-1, 1), repeat=2)
            )
            # The lowest edge on the screen for the floor's axes, and the leftmost for the height.
            middle = max(
                edges,
                key=lambda edge: on_screen(edge) @ ([-1, 0, 1e-3] if axis == 2 else [0, 1, 1e-3]),
            )
            start, stop = (
                on_screen(middle + sign * np.eye(3)[axis] * half)[:2] for sign in (-1, 1)
            )
            length = float(np.linalg.norm(stop - start))
            if length < 30:
                continue
            normal = np.array([stop[1] - start[1], start[0] - stop[0]]) / length
            normal *= np.sign(normal @ ((start + stop) / 2 - centre) + 1e-9)
            for share, label in _ticks(span, length):
                size = np.array([metrics.horizontalAdvance(label), metrics.height()])
                place = start + share * (stop - start)
                painter.drawLine(QPointF(*place), QPointF(*(place + 4 * normal)))
                corner = place + normal * (6 + size / 2) - size / 2
                painter.drawText(QRectF(*corner, *(size + 1)), Qt.AlignCenter, label)
            painter.save()
            painter.translate(*((start + stop) / 2 + normal * (30 + 24 * abs(normal[0]))))
            painter.rotate((math.degrees(math.atan2(*(stop - start)[::-1])) + 90.01) % 180 - 90.01)
            title = text.fitting(
                [span.axis.title, span.axis.short_title or span.axis.title], metrics, length + 60
            )
            painter.drawText(QRectF(-400, -12, 800, 24), Qt.AlignCenter, title)
            painter.restore()


def _round(dots: Dots) -> Any:
    stroke = pen(dots.colour, dots.size)
    stroke.setCapStyle(Qt.RoundCap)
    return stroke


def _ticks(span: AxisRange, length: float) -> list[tuple[float, str]]:
    """Shares of the way along, with their labels."""
    extent = span.high - span.low
    if not extent > 0:
        return []
    if span.axis.is_date:
        return [(s, text.on_axis(span.axis, span.low + s * extent)[:10]) for s in (0.15, 0.85)]
    rough = extent / max(length / 38, 2)
    step = min(
        d * 10 ** math.floor(math.log10(rough))
        for d in (1, 2, 5, 10)
        if d * 10 ** math.floor(math.log10(rough)) >= rough
    )
    values = step * np.arange(
        math.ceil(span.low / step + 0.1), math.floor(span.high / step - 0.1) + 1
    )
    return [((value - span.low) / extent, f"{value + 0.0:,.10g}") for value in values]


class SpaceView(PlotView[Content]):
    """A view whose panels may be 3D. They all turn together."""

    azimuth, elevation = 30.0, 22.0
    spinning = False
    turned = pyqtSignal(float, float)

    def __init__(self) -> None:
        self.spaces: list[Box3D] = []
        super().__init__()
        self._spinner = QTimer(self, interval=40, timeout=self._spin)

    def add_space(
        self, key: str, spans: Sequence[AxisRange], place: Place | None = None
    ) -> tuple[Panel, Box3D]:
        panel = self.add_panel(key, Axis("3D"), Axis("3D"), selectable=False, place=place)
        panel.hide_axes()
        panel.vb.setMouseEnabled(False, False)
        panel.vb.grab = self._grab
        panel.describe = lambda x, y: [
            (s.axis.title, " to ".join(text.on_axis(s.axis, end) for end in s.ends)) for s in spans
        ]
        self.spaces.append(Box3D(spans, self, self.theme))
        panel.add(self.spaces[-1])
        return panel, self.spaces[-1]

    def turn_to(self, azimuth: float, elevation: float) -> None:
        self.azimuth = azimuth % 360
        self.elevation = float(np.clip(elevation, -90, 90))
        self.turned.emit(self.azimuth, self.elevation)
        for space in self.spaces:
            space.update()

    def redraw(self) -> None:
        self.spaces = []
        super().redraw()
        if not (self.spinning and self.spaces):
            self._spinner.stop()
        elif not self._spinner.isActive():
            self._spinner.start()

    def _spin(self) -> None:
        if self.isVisible():
            self.turn_to(self.azimuth + 1, self.elevation)

    def _grab(self, start: QPointF) -> Mover:
        """The panel's units are shares of its size."""
        azimuth = self.azimuth
        elevation = self.elevation
        return lambda to, _: self.turn_to(
            azimuth - 200 * (to - start).x(), elevation - 140 * (to - start).y()
        )

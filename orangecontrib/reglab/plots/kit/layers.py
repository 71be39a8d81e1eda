"""The marks that plots are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF, QTransform
from AnyQt.QtWidgets import QGraphicsPathItem, QGraphicsRectItem

from ...compute.drawing.scatter import Density, Points, Scatter
from ...compute.runtime.arrays import Floats
from .legend import Key
from .look import Look
from .theme import Theme, pen, translucent

BAND_OPACITY = 0.28
# The faintest shade still shows, so that a lone outlier is not lost.
_DENSITY_OPACITY = (0.1, 0.6)
_RUG_HEIGHT = 7


def restyle(item: Any, look: Look) -> None:
    """Lines and dots are measured in pixels, so a magnified scene leaves them as they were."""
    if isinstance(item, pg.ScatterPlotItem) and look.magnification != 1 and len(item.data):
        sizes = item.data["size"]
        own = item.opts["size"] if (sizes < 0).all() else sizes
        item.setSize(own * look.magnification)
    if isinstance(item, pg.PlotCurveItem | pg.InfiniteLine) and look.line_scale != 1:
        wider = QPen(item.pen if isinstance(item, pg.InfiniteLine) else item.opts["pen"])
        wider.setWidthF(wider.widthF() * look.line_scale)
        item.setPen(wider)


def line(x: Floats, y: Floats, colour: QColor, width: float = 2, dashed: bool = False) -> Any:
    return pg.PlotCurveItem(x, y, pen=pen(colour, width, dashed), connect="finite", antialias=True)


def lines(each: Sequence[Floats], colour: QColor, width: float = 1) -> Any:
    """Many lines of shape (points, 2) as one item."""
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([np.empty((0, 2)), *(part for points in each for part in (points, gap))]).T
    return line(x, y, colour, width)


def boxes(
    x: Floats, y: Floats, fill: QColor | np.ndarray, edge: QColor | None = None, width: float = 1
) -> Any:
    """Rectangles between the ends in `x` and `y`, of shape (boxes, 2). `fill` may be RGBA bytes."""
    brushes = (
        {"brush": fill}
        if isinstance(fill, QColor)
        else {"brushes": list(map(tuple, fill.tolist()))}
    )
    line = pg.mkPen(None) if edge is None else pen(edge, width)
    return pg.BarGraphItem(x0=x[:, 0], x1=x[:, 1], y0=y[:, 0], y1=y[:, 1], pen=line, **brushes)


def bars(x: Floats, width: Floats | float, bottom: Floats, top: Floats, colour: QColor) -> Any:
    return pg.BarGraphItem(x=x, width=width, y0=bottom, y1=top, brush=colour, pen=pg.mkPen(None))


def level_bars(y: Floats, lengths: Floats, colour: QColor) -> Any:
    return pg.BarGraphItem(x0=0 * y, x1=lengths, y=y, height=0.7, brush=colour, pen=pg.mkPen(None))


def edge_ticks(
    x: Floats,
    y: Floats,
    x_range: Sequence[float],
    y_range: Sequence[float],
    share: float,
    theme: Theme,
) -> Any:
    """Rugs along the bottom and the left of these ranges."""
    left, right = x_range
    bottom, top = y_range
    starts = np.r_[x, 0 * y + left], np.r_[0 * x + bottom, y]
    stops = (
        np.r_[x, 0 * y + left + share * (right - left)],
        np.r_[0 * x + bottom + share * (top - bottom), y],
    )
    return segments(starts[0], starts[1], stops[0], stops[1], translucent(theme.text, 0.45), 1)


def band(x: Floats, lower: Floats, upper: Floats, colour: QColor) -> QGraphicsPathItem:
    known = np.isfinite(lower + upper)
    x = x[known]
    lower = lower[known]
    upper = upper[known]
    item = QGraphicsPathItem(pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[lower, upper[::-1]]))
    item.setPen(pg.mkPen(None))
    item.setBrush(colour)
    return item


def segments(x0: Floats, y0: Floats, x1: Floats, y1: Floats, colour: QColor, width: float) -> Any:
    x = np.column_stack([x0, x1]).ravel()
    y = np.column_stack([y0, y1]).ravel()
    flat = pen(colour, width)
    flat.setCapStyle(Qt.FlatCap)
    return pg.PlotCurveItem(x, y, pen=flat, connect="pairs", antialias=True)


class _Dots(pg.ScatterPlotItem):
    def mouseClickEvent(self, event: Any) -> None:
        event.ignore()  # The view box selects.


def dots(x: Floats, y: Floats, colour: QColor, size: float | Floats = 6) -> pg.ScatterPlotItem:
    return _Dots(x, y, size=size, pen=None, brush=colour, antialias=True)


def rings(x: Floats, y: Floats, colour: QColor, size: float = 11) -> pg.ScatterPlotItem:
    return _Dots(
        x, y, size=size, pen=pen(translucent(colour, 0.75), 1.2), brush=None, antialias=True
    )


def coloured_dots(x: Floats, y: Floats, pixels: np.ndarray, size: float | Floats = 6) -> Any:
    """Each with its RGBA bytes. Like colours share a brush, since each brush is drawn apart."""
    colours, places = np.unique(pixels | 7, axis=0, return_inverse=True)
    brushes = np.array([pg.mkBrush(*rgba) for rgba in colours.tolist()], dtype=object)
    return _Dots(x, y, size=size, pen=None, brush=brushes[places], antialias=True)


def polygon(corners: Floats, fill: QColor, outline: QColor) -> QGraphicsPathItem:
    item = QGraphicsPathItem(pg.arrayToQPath(*np.vstack([corners, corners[:1]]).T))
    item.setPen(pen(outline))
    item.setBrush(fill)
    return item


def outline(area: QRectF, colour: QColor, width: float = 1) -> QGraphicsRectItem:
    item = QGraphicsRectItem(area)
    item.setPen(pen(colour, width))
    return item


def rectangle(area: QRectF, colour: QColor, outlined: bool = True) -> QGraphicsRectItem:
    item = QGraphicsRectItem(area)
    item.setPen(pen(colour, dashed=True) if outlined else pg.mkPen(None))
    item.setBrush(translucent(colour, 0.08))
    return item


def selected_shape(rectangles: QPainterPath, placed: QTransform, colour: QColor) -> Any:
    """The rectangles as one shape, even where they overlap."""
    rectangles.setFillRule(Qt.WindingFill)
    item = QGraphicsPathItem(placed.map(rectangles.simplified()))
    item.setPen(pen(colour, 2))
    item.setBrush(translucent(colour, 0.08))
    return item


def guide(theme: Theme, slope: float = 0, height: float = 0) -> pg.InfiniteLine:
    angle = float(np.degrees(np.arctan(slope)))
    return pg.InfiniteLine((0, height), angle, pen=pen(theme.ink(0.55), dashed=True))


def marker(x: float, y: float, colour: QColor, symbol: str = "o", size: int = 11) -> Any:
    """One point to be noticed. The symbols are pyqtgraph's."""
    return _Dots([x], [y], size=size, symbol=symbol, pen=None, brush=colour, antialias=True)


def upright(x: float, colour: QColor, width: float = 1) -> pg.InfiniteLine:
    return pg.InfiniteLine(x, pen=pen(colour, width, dashed=True))


def cloud(
    scatter: Scatter, theme: Theme, most: int | None = None, colour: QColor | None = None
) -> Any:
    """Points, or a density whose darkest shade stands for `most` rows."""
    if isinstance(scatter, Points):
        many = np.log10(max(len(scatter.x), 1))
        opacity = np.interp(many, (2, 3.6), (0.5, 0.15))
        size = round(np.interp(many, (2, 2.7), (6, 4)))
        return dots(
            scatter.x,
            scatter.y,
            translucent(colour or theme.text, float(opacity) + (0.2 if colour else 0)),
            size,
        )
    counts = scatter.counts
    share = np.log(np.maximum(counts, 1)) / np.log(max(most or counts.max(), 2))
    pixels = np.empty((*counts.shape, 4), dtype=np.uint8)
    pixels[..., :3] = theme.text.getRgb()[:3]
    pixels[..., 3] = np.where(counts > 0, 255 * np.interp(share, (0, 1), _DENSITY_OPACITY), 0)
    return image(pixels, scatter.x_range, scatter.y_range)


def image(pixels: np.ndarray, x_range: tuple[float, float], y_range: tuple[float, float]) -> Any:
    """RGBA bytes of shape (across, up, 4), stretched over the ranges."""
    item = pg.ImageItem(pixels, axisOrder="col-major", autoLevels=False)
    item.setRect(x_range[0], y_range[0], x_range[1] - x_range[0], y_range[1] - y_range[0])
    return item


def heatmap(pixels: np.ndarray, x: Floats, y: Floats) -> Any:
    """Cells centred on evenly spaced points."""
    half_x = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    half_y = (y[1] - y[0]) / 2
    return image(pixels, (x[0] - half_x, x[-1] + half_x), (y[0] - half_y, y[-1] + half_y))


def cloud_key(scatter: Scatter, theme: Theme, label: str, most: int | None = None) -> Key:
    if isinstance(scatter, Density):
        shades = tuple(theme.ink(opacity) for opacity in _DENSITY_OPACITY)
        return Key(f"{most or scatter.counts.max():,} in one spot", "scale", shades, f"{label}: 1")
    return Key(label, "point", (theme.ink(0.5),), is_minor=label == "Rows")


class Cells(pg.GraphicsObject):
    """Polygons of shape (cells, corners, 2), each with its RGBA bytes."""

    def __init__(self, corners: Floats, pixels: np.ndarray, theme: Theme) -> None:
        super().__init__()
        self._polygons = [
            QPolygonF([QPointF(*point) for point in cell]) for cell in corners.tolist()
        ]
        self._colours = [QColor(*rgba) for rgba in pixels.tolist()]
        self._pen = pen(theme.ink(0.15), 0.6)
        low = corners.min(axis=(0, 1))
        high = corners.max(axis=(0, 1))
        self._bounds = QRectF(*low, *(high - low))

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setPen(self._pen)
        for polygon, colour in zip(self._polygons, self._colours, strict=True):
            painter.setBrush(colour)
            painter.drawPolygon(polygon)


class Overlay(pg.GraphicsObject):
    """An item that may paint anywhere in the view, whatever the zoom."""

    def viewRangeChanged(self, *_: Any) -> None:
        self.prepareGeometryChange()

    def boundingRect(self) -> QRectF:
        view = self.getViewBox()
        return view.viewRect() if isinstance(view, pg.ViewBox) else QRectF()


class CutOffMarks(Overlay):
    """Small arrows on the edges of the view, where these points lie beyond it."""

    def __init__(self, x: Floats, y: Floats, theme: Theme, is_sideways: bool = False) -> None:
        super().__init__()
        known = np.isfinite(x) & ~np.isnan(y)
        self._along, self._heights = x[known], y[known]
        self._is_sideways = is_sideways
        self._colour = theme.ink(0.55)

    def beyond(self) -> tuple[Floats, Floats]:
        """The places along the edge of those below the view, and of those above it."""
        low, high = self.getViewBox().viewRange()[0 if self._is_sideways else 1]
        return self._along[self._heights < low], self._along[self._heights > high]

    def paint(self, painter: QPainter, *_: Any) -> None:
        view = self.getViewBox()
        order = slice(None, None, -1 if self._is_sideways else 1)
        ranges = view.viewRange()[order]
        lengths = (view.width(), view.height())[order]
        wide, tall = (
            np.ptp(ends) / max(size, 1) for ends, size in zip(ranges, lengths, strict=True)
        )
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setPen(Qt.NoPen)
        painter.setBrush(self._colour)
        for places, edge, inwards in zip(self.beyond(), ranges[1], (1, -1), strict=True):
            firsts = np.unique(np.round(places / (8 * wide)), return_index=True)[1]
            for place in places[firsts].tolist():
                base = edge + inwards * 5 * tall
                corners = (place, edge), (place - 3 * wide, base), (place + 3 * wide, base)
                painter.drawPolygon(QPolygonF([QPointF(*corner[order]) for corner in corners]))


class Stripe(Overlay):
    """A shade between two heights, across the whole view."""

    def __init__(self, bottom: float, top: float, colour: QColor) -> None:
        super().__init__()
        self._bottom = bottom
        self._top = top
        self._colour = colour

    def paint(self, painter: QPainter, *_: Any) -> None:
        view = self.boundingRect()
        area = QRectF(view.left(), self._bottom, view.width(), self._top - self._bottom)
        painter.fillRect(area, self._colour)


class Rug(Overlay):
    """Ticks that stay on the bottom edge of the view."""

    def __init__(self, x: Floats, theme: Theme) -> None:
        super().__init__()
        self.x_values = x
        self._pen = pen(translucent(theme.text, 0.55), theme.look.line_scale)

    def paint(self, painter: QPainter, *_: Any) -> None:
        bottom = self.boundingRect().top()
        ends = np.tile([bottom, bottom + _RUG_HEIGHT * self.pixelHeight()], len(self.x_values))
        painter.setPen(self._pen)
        painter.drawPath(pg.arrayToQPath(np.repeat(self.x_values, 2), ends, connect="pairs"))

"""Drawing in the data's units, on axes that may be logarithmic, sorted or turned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QColor, QPainterPath, QTransform

from ...compute.drawing.scatter import Points
from ...compute.drawing.selection import Region
from ...compute.runtime.arrays import Floats
from . import layers
from .legend import Key
from .ranges import AxisRange, Ends
from .theme import Theme, translucent
from .tiles import Projection

# pyqtgraph's symbols for arrows towards the low and the high end of y, upright and turned.
_ARROWS = {False: ("t", "t1"), True: ("t3", "t2")}


class Canvas(Protocol):
    """A tile's frame or a panel: something that takes marks at positions."""

    def add(self, *items: Any) -> None: ...


@dataclass(frozen=True)
class Plotter:
    """Its methods are named after the layers that they add to the canvas."""

    canvas: Canvas
    projection: Projection
    theme: Theme
    is_large: bool = True  # The plot is a whole panel, and no tile.

    def dots(self, x: Any, y: Any, colour: QColor, size: float) -> Callable[[Floats], None]:
        """Returns what moves them to other values of y."""
        self.canvas.add(item := layers.dots(*self._known(x, y)[:2], colour, size))
        return lambda moved: item.setData(*self._known(x, moved)[:2])

    def rings(self, x: Floats, y: Floats, colour: QColor) -> None:
        self.canvas.add(layers.rings(*self._known(x, y)[:2], colour))

    def marker(self, x: float, y: float, colour: QColor, symbol: str, size: int) -> None:
        across, up = map(float, self.projection.positions(x, y))
        self.canvas.add(layers.marker(across, up, colour, symbol, size))

    def cloud(self, x: Floats, y: Floats) -> None:
        across, up, known = self._known(x, y)
        self.canvas.add(layers.cloud(Points(across, up, np.flatnonzero(known)), self.theme))

    def guide(self, y: float, slope: float = 0) -> None:
        """A faint line of no effect. Only an upright plot can give it a slope."""
        if self.projection.is_turned:
            self.canvas.add(layers.upright(y, self.theme.ink(0.55)))
        else:
            self.canvas.add(layers.guide(self.theme, slope, y))

    def mark_beyond_view(self, x: Floats, y: Floats) -> None:
        """As `mark_cut_off`, for a panel whose view the user can change."""
        along = self.projection.x.position(x)
        known = np.isfinite(along)
        is_turned = self.projection.is_turned
        self.canvas.add(layers.CutOffMarks(along[known], y[known], self.theme, is_turned))

    def coloured_dots(self, x: Floats, y: Floats, pixels: np.ndarray, size: float | Floats) -> None:
        across, up, known = self._known(x, y)
        sizes = size[known] if isinstance(size, np.ndarray) else size
        self.canvas.add(layers.coloured_dots(across, up, pixels[known], sizes))

    def line(self, x: Floats, y: Floats, colour: QColor, width: float) -> Callable[[Floats], None]:
        """Returns what moves it to other values of y."""
        self.canvas.add(item := layers.line(*self._in_order(x, y), colour, width))
        return lambda moved: item.setData(*self._in_order(x, moved))

    def lines(self, x: Floats, each: Floats, colour: QColor, width: float = 1) -> None:
        """One for each row of `each`."""
        paths = [np.column_stack(self._in_order(x, y)) for y in each]
        self.canvas.add(layers.lines(paths, colour, width))

    def segments(
        self, x0: Floats, y0: Floats, x1: Floats, y1: Floats, colour: QColor, width: float
    ) -> None:
        x, y = self._boxes(np.column_stack([x0, x1]), np.column_stack([y0, y1]))
        known = np.isfinite(x + y).all(axis=1)
        x, y = x[known], y[known]
        self.canvas.add(layers.segments(x[:, 0], y[:, 0], x[:, 1], y[:, 1], colour, width))

    def boxes(
        self,
        x: Floats,
        y: Floats,
        fill: QColor | np.ndarray,
        edge: QColor | None = None,
        width: float = 1,
    ) -> None:
        self.canvas.add(layers.boxes(*self._boxes(x, y), fill, edge, width))

    def band(self, x: Floats, lower: Floats, upper: Floats, colour: QColor) -> None:
        """Along a number, so it is never turned."""
        self.canvas.add(layers.band(self.projection.x.position(x), lower, upper, colour))

    def rule(
        self, side: int, value: float, colour: QColor, width: float, dashed: bool = False
    ) -> None:
        """A line from edge to edge, at this value of x (side 0) or of y (side 1)."""
        spans = self.projection.x, self.projection.y
        ends = [np.array(self._ends(span)) for span in spans]
        ends[side] = spans[side].position([value, value])
        self.canvas.add(layers.line(*self.projection.turn(*ends), colour, width, dashed))

    def image(self, pixels_at: Callable[[Floats, Floats], np.ndarray], n_cells: int) -> None:
        """`pixels_at` gets the middles of the cells along x and y, and gives their RGBA bytes."""
        spans = self.projection.x, self.projection.y
        middles = []
        for span in spans:
            edges = np.linspace(*self._ends(span), (len(span.axis.levels) or n_cells) + 1)
            middles.append(span.value((edges[1:] + edges[:-1]) / 2))
        pixels = pixels_at(*middles)
        if self.projection.is_turned:
            pixels = pixels.swapaxes(0, 1)
        self.canvas.add(layers.image(pixels, *self.projection.turn(*map(self._ends, spans))))

    def rugs(self, x: Floats, y: Floats) -> None:
        projection = self.projection
        ends = self._ends(projection.across), self._ends(projection.up)
        share = 0.02 if self.is_large else 0.04
        self.canvas.add(layers.edge_ticks(*projection.positions(x, y), *ends, share, self.theme))

    def veil(self) -> None:
        """Fade all that has been drawn."""
        across, up = (np.array([s.ends]) for s in (self.projection.across, self.projection.up))
        self.canvas.add(layers.boxes(across, up, translucent(self.theme.background, 0.75)))

    def mark_cut_off(self, x: Floats, y: Floats) -> None:
        """Arrows along the two ends of y, for the points that lie beyond them."""
        low, high = self.projection.y.ends
        inset = 0.03 * (high - low)
        sides = (y < low, low + inset), (y > high, high - inset)
        for (is_beyond, edge), symbol in zip(
            sides, _ARROWS[self.projection.is_turned], strict=True
        ):
            if is_beyond.any():
                places = np.unique(x[is_beyond])
                across, up, _ = self._known(places, np.full(len(places), edge))
                arrows = layers.dots(across, up, self.theme.ink(0.55), 6)
                arrows.setSymbol(symbol)
                self.canvas.add(arrows)

    def outline(self, regions: Sequence[Region]) -> None:
        """One line around all those that touch."""
        (left, right), (bottom, top) = map(self._ends, (self.projection.across, self.projection.up))
        # Qt joins shapes to within a fixed distance, whatever the data's units.
        to_positions = QTransform((right - left) / 1000, 0, 0, (top - bottom) / 1000, left, bottom)
        joined = QPainterPath()
        for area in (each for region in regions for each in self.projection.areas_of(region)):
            x = np.interp([area.left(), area.right()], (left, right), (0, 1000)).round(3)
            y = np.interp([area.top(), area.bottom()], (bottom, top), (0, 1000)).round(3)
            joined.addRect(QRectF(x[0], y[0], x[1] - x[0], y[1] - y[0]))
        self.canvas.add(layers.selected_shape(joined, to_positions, self.theme.accent))

    def _ends(self, span: AxisRange) -> Ends:
        return (span.whole or span.ends) if self.is_large else span.ends

    def _known(self, x: Any, y: Any) -> tuple[Floats, Floats, np.ndarray]:
        across, up = self.projection.positions(np.atleast_1d(x), np.atleast_1d(y))
        known = np.isfinite(across + up)
        return across[known], up[known], known

    def _in_order(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        along = self.projection.x.position(x)
        # A level that is left out has no position, and sorts last.
        order = np.argsort(along, kind="stable")[: np.isfinite(along).sum()]
        return self.projection.positions(x[order], y[order])

    def _boxes(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        projection = self.projection
        return projection.turn(projection.x.box_positions(x), projection.y.box_positions(y))


def cut_off_key(theme: Theme) -> Key:
    return Key("Beyond the axis", "arrow", (theme.ink(0.55),))

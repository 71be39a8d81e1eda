"""One pair of axes: its marks, its limits, its tooltips and its part of the selection."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from AnyQt.QtCore import QPointF, QRectF
from AnyQt.QtGui import QFontMetrics

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Density, Points, Scatter, without_strays
from ...compute.drawing.selection import Region
from ...compute.runtime.arrays import Floats
from . import layers, text
from .axes import axis_item
from .theme import Theme
from .viewbox import ViewBox

Lines = list[tuple[str, str]]


class Panel(pg.PlotItem):
    """`key` names what it shows. A zoom and a selection last for as long as their key does."""

    def __init__(self, key: str, x: Axis, y: Axis, theme: Theme, selectable: bool = False) -> None:
        axes = {"bottom": axis_item(x, "bottom", theme), "left": axis_item(y, "left", theme)}
        super().__init__(viewBox=ViewBox(selectable), axisItems=axes, enableMenu=False)
        self.hideButtons()
        self.key = key
        self.x_axis = x
        self.y_axis = y
        self.theme = theme
        self.place: tuple[float, float, float, float] | None = None
        self.scatter: Scatter | None = None
        self.snaps_to_points = self.outlines_selection = self.marks_selection = True
        # Further lines for the tooltip at a point.
        self.describe: Callable[[float, float], Lines] = lambda x, y: []
        # From a position to the values that `describe` takes.
        self.values_at: Callable[[QPointF], tuple[float, float]] = _as_they_are
        # What a click at a point selects, in a panel of bins.
        self.region_at: Callable[[float, float], QRectF | None] | None = None
        # Takes a click or a drag in place of the selection of rows: area, adds, is a click.
        self.on_pick: Callable[[QRectF, bool, bool], None] | None = None
        self._selects_columns = False
        self._headings: tuple[str, ...] = ()
        self._groups: dict[str, list[Any]] = {}
        self._extent: list[Floats] = [np.empty(0), np.empty(0)]

    def set_heading(self, *headings: str) -> None:
        """Shorter ones follow, for where there is no room."""
        self._headings = headings
        self.setTitle(" ", color=self.theme.text, size=f"{self.font().pointSizeF()}pt")
        self.titleLabel.item.setFont(self.font())
        self.fit_heading(self.size().width())

    @property
    def name_in_words(self) -> str:
        """What tells it from the view's other panels."""
        return self._headings[0].strip() if self._headings else self.x_axis.title or self.key

    def hide_axes(self) -> None:
        for side in ("left", "bottom"):
            self.hideAxis(side)

    def add(self, *items: Any, group: str = "") -> None:
        """Later marks lie on top of earlier ones."""
        for item in items:
            layers.restyle(item, self.theme.look)
            self.vb.addItem(item, ignoreBounds=True)
        self._groups.setdefault(group, []).extend(items)

    def remove(self, group: str) -> None:
        for item in self._groups.pop(group, []):
            self.vb.removeItem(item)

    def marks(self, group: str = "") -> list[Any]:
        return list(self._groups.get(group, []))

    def reset(self) -> None:
        for group in list(self._groups):
            self.remove(group)
        self.scatter = None
        self.describe = lambda x, y: []
        self.on_pick = None
        self.values_at = _as_they_are
        self.vb.grab = lambda point: None
        self.vb.click = self.vb.double_click = lambda point: False
        self.uncover()

    def updateButtons(self) -> None:
        """pyqtgraph calls it when the pointer leaves, even if the panel was just disposed of."""
        if self.autoBtn is not None:
            super().updateButtons()

    def dispose(self) -> None:
        scene = self.scene()
        self._headings = ()
        self.reset()
        self.close()
        scene.removeItem(self)

    def select_columns(self, centres: Floats, widths: Floats | float) -> None:
        """Select whole bins along x, whatever the height of the drag or the click."""
        sizes = np.broadcast_to(widths, centres.shape)

        def column_at(x: float, _: float) -> QRectF | None:
            outside = np.abs(centres - x) - sizes / 2
            i = outside.argmin()
            if outside[i] > 0:
                return None
            return QRectF(centres[i] - 0.49 * sizes[i], 0, 0.98 * sizes[i], 0)

        self.region_at = column_at
        self._selects_columns = True

    def add_scatter(self, scatter: Scatter, most: int | None = None) -> None:
        self.scatter = scatter
        self.add(layers.cloud(scatter, self.theme, most))
        if isinstance(scatter, Density):
            self.cover(scatter.x_range, scatter.y_range)
        else:
            self.cover(scatter.x, scatter.y)

    def cover(self, x: Any = (), y: Any = ()) -> None:
        """Widen the unzoomed view to take in these values."""
        for index, values in enumerate((x, y)):
            known = np.r_[self._extent[index], np.ravel(values)]
            known = known[np.isfinite(known)]
            self._extent[index] = np.array([known.min(), known.max()]) if len(known) else known

    def mark_cut_off(self, x: Any, y: Any, is_sideways: bool = False) -> None:
        """Arrows on the edges, for those of the heights that lie beyond them. `y` may have rows."""
        along, heights = np.broadcast_arrays(x, np.asarray(y, dtype=float))
        self.add(layers.CutOffMarks(along.ravel(), heights.ravel(), self.theme, is_sideways))

    def leave_out_strays(self, crowded: tuple[float, float] | None) -> None:
        """Narrow what is covered across to where nearly all the rows lie, and mark that."""
        whole = self.covered_x
        if self.x_axis.levels or len(whole) < 2:
            return
        self._extent[0] = np.array(without_strays((whole[0], whole[1]), crowded))
        self.mark_cut_off(self.covered_y.mean(), whole, is_sideways=True)

    @property
    def has_marks_cut_off(self) -> bool:
        arrows = (item for item in self.marks() if isinstance(item, layers.CutOffMarks))
        return any(len(places) for item in arrows for places in item.beyond())

    def uncover(self) -> None:
        self._extent = [np.empty(0), np.empty(0)]

    @property
    def covered_x(self) -> Floats:
        return self._extent[0]

    @property
    def covered_y(self) -> Floats:
        return self._extent[1]

    def frame(self) -> None:
        """Show all that was covered, unless the user has zoomed."""
        (left, right), (bottom, top) = (_padded(extent) for extent in self._extent)
        if self.x_axis.levels:
            left = -0.5
            right = len(self.x_axis.levels) - 0.5
        if self.y_axis.levels:
            bottom = -0.5
            top = len(self.y_axis.levels) - 0.5
        self.vb.home = QRectF(left, bottom, right - left, top - bottom)
        if not self.vb.is_zoomed:
            self.vb.go_home()

    def show_selection(self, regions: Iterable[Region], marks: Points | None) -> None:
        self.remove("selection")
        for region in regions:
            if region.panel == self.key and self.outlines_selection:
                area = QRectF(
                    QPointF(region.left, region.bottom), QPointF(region.right, region.top)
                )
                if self._selects_columns:
                    area.setTop(self.vb.home.top())
                    area.setBottom(self.vb.home.bottom())
                self.add(layers.rectangle(area, self.theme.accent), group="selection")
        if (
            marks is not None
            and len(marks.x)
            and self.marks_selection
            and not self._selects_columns
        ):
            size = 6 if len(marks.x) < 300 else 4
            self.add(layers.dots(marks.x, marks.y, self.theme.accent, size), group="selection")

    def region(self, area: QRectF, is_click: bool) -> Region | None:
        """What a drag or a click selects. A click takes the nearest point, or nothing."""
        if self.region_at is not None:
            found = self.region_at(area.center().x(), area.center().y()) if is_click else area
            if found is None:
                return None
            heights = (-1.0, 1.0) if self._selects_columns else (found.top(), found.bottom())
            return Region(self.key, found.left(), found.right(), *heights)
        if is_click and isinstance(self.scatter, Points):
            index = self._nearest(self.scatter, area)
            if index is None:
                return None
            x = float(self.scatter.x[index])
            y = float(self.scatter.y[index])
            # Never exactly the point, which another machine may compute a last digit apart.
            share = 1e-4 if self.snaps_to_points else 0.5
            dx, dy = area.width() * share, area.height() * share
            return Region(self.key, x - dx, x + dx, y - dy, y + dy)
        if is_click and not self._rows_at(area.center()):
            return None
        return Region(self.key, area.left(), area.right(), area.top(), area.bottom())

    def around(self, x: float, y: float) -> QRectF:
        return self.vb.around(QPointF(x, y), 0.6)

    def point_near(self, points: Points, point: QPointF, reach: float = 1) -> int | None:
        """The place among `points` of the one under the pointer."""
        return self._nearest(points, self.vb.around(point, reach))

    def tooltip_at(self, point: QPointF) -> str:
        x, y = point.x(), point.y()
        if isinstance(self.scatter, Points):
            index = self.point_near(self.scatter, point)
            if index is not None and len(self.scatter.rows):
                x, y = self.scatter.x[index], self.scatter.y[index]
                row = ("Row", f"{self.scatter.rows[index] + 1:,}")
                return text.tooltip([row, *self._position(x, y)])
        count = [("Rows in this cell", f"{n:,}")] if (n := self._rows_at(point)) else []
        return text.tooltip(
            [*(self.describe(*self.values_at(point)) or self._position(x, y)), *count]
        )

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.fit_heading(self.size().width())

    def fit_heading(self, width: float) -> None:
        if self._headings:
            # A new panel has not been laid out, so its axis is not yet as wide as it was told.
            left = self.getAxis("left")
            room = width - max(left.width(), left.minimumWidth())
            shown = text.fitting(self._headings, QFontMetrics(self.font()), room)
            self.titleLabel.setText(text.escape(shown))
            # Or a long heading would keep the panel from ever shrinking.
            self.titleLabel.setMinimumWidth(1)

    def _position(self, x: float, y: float) -> Lines:
        pairs = (self.x_axis, x), (self.y_axis, y)
        return [(axis.title, text.on_axis(axis, value)) for axis, value in pairs]

    def _rows_at(self, point: QPointF) -> int:
        if isinstance(self.scatter, Density):
            return self.scatter.count_at(point.x(), point.y())
        return 0

    @staticmethod
    def _nearest(points: Points, area: QRectF) -> int | None:
        centre = area.center()
        distance = np.hypot(
            (points.x - centre.x()) / area.width(), (points.y - centre.y()) / area.height()
        )
        return int(distance.argmin()) if len(distance) and distance.min() <= 0.6 else None


def _as_they_are(point: QPointF) -> tuple[float, float]:
    return point.x(), point.y()


def _padded(extent: Floats) -> tuple[float, float]:
    low, high = extent if len(extent) else (0.0, 1.0)
    margin = (
        0.04 * (high - low) if high - low > 1e-12 * abs(high) + 1e-100 else abs(high) / 10 + 0.5
    )
    return float(low - margin), float(high + margin)

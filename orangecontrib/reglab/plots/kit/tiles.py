"""One small plot of a mosaic."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from AnyQt.QtCore import QPointF, QRectF

from ...compute.data.axis import Axis
from ...compute.drawing.selection import Region
from ...compute.runtime.arrays import Floats
from .panel import Lines
from .ranges import AxisRange
from .viewbox import Mover

if TYPE_CHECKING:
    from .plotter import Plotter

Anything = TypeVar("Anything")

_LONGEST_TITLE = 12  # characters


class Projection(NamedTuple):
    """Between a plot's data and the positions at which they are drawn. Turned, its x runs up."""

    x: AxisRange
    y: AxisRange
    is_turned: bool = False

    def turn(self, first: Anything, second: Anything) -> tuple[Anything, Anything]:
        """From (x, y) to (across, up), or back."""
        return (second, first) if self.is_turned else (first, second)

    @property
    def across(self) -> AxisRange:
        return self.y if self.is_turned else self.x

    @property
    def up(self) -> AxisRange:
        return self.x if self.is_turned else self.y

    def positions(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        return self.turn(self.x.position(x), self.y.position(y))

    def values(self, point: QPointF) -> tuple[float, float]:
        x, y = self.turn(point.x(), point.y())
        return float(self.x.value(x)), float(self.y.value(y))

    def regions_in(self, key: str, area: QRectF) -> list[Region]:
        """In the data's units, so that a selection is the same however the plot is drawn."""
        x, y = self.turn((area.left(), area.right()), (area.top(), area.bottom()))
        stretches = itertools.product(self.x.values_between(*x), self.y.values_between(*y))
        return [Region(key, *along_x, *along_y) for along_x, along_y in stretches]

    def areas_of(self, region: Region) -> list[QRectF]:
        stretches = itertools.product(
            self.x.positions_between(region.left, region.right),
            self.y.positions_between(region.bottom, region.top),
        )
        return [
            QRectF(QPointF(left, bottom), QPointF(right, top))
            for (left, right), (bottom, top) in itertools.starmap(self.turn, stretches)
        ]


class Pointer(NamedTuple):
    """The mouse over a tile. `reach` is the area of positions that count as being under it."""

    projection: Projection
    reach: QRectF

    def distances(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        """To these values, along x and along y. What is under the pointer is within 1."""
        across, up = self.projection.positions(x, y)
        centre = self.reach.center()
        return self.projection.turn(
            np.abs(across - centre.x()) / (self.reach.width() / 2),
            np.abs(up - centre.y()) / (self.reach.height() / 2),
        )


@dataclass(frozen=True)
class Tile:
    """Its functions take and give values in the data's units."""

    key: str
    column: int
    row: int
    x: AxisRange
    y: AxisRange
    draw: Callable[["Plotter"], None]
    describe: Callable[[float, float], Lines] = lambda x, y: []
    heading: str = ""
    # What a click selects, and whether a drag selects rows.
    region_at: Callable[[float, float], QRectF | None] | None = None
    is_brushable: bool = False
    names: tuple[bool, bool] = (True, True)  # whether its variables are named below and beside it
    is_marked: bool = False
    grab: Callable[[Pointer], Mover | None] = lambda pointer: None  # what a drag from there moves
    # For a y that differs from that of the tile at the left end of its row.
    has_ticks_on_right: bool = False
    is_named_above: bool = False  # Its heading starts with the name of its x, which is not below.
    margin: float = 0  # at both ends of each axis, as a share of its range
    can_turn: bool = False  # It shares no axis with the tiles above and below it.
    # These two are the mosaic's to set.
    is_turned: bool = False
    has_own_gutter: bool = False  # The names beside it take their room from its own width.

    @property
    def projection(self) -> Projection:
        return Projection(self.x, self.y, self.is_turned)

    @property
    def across(self) -> AxisRange:
        return self.projection.across

    @property
    def up(self) -> AxisRange:
        return self.projection.up


def predictions_axis(title: str) -> Axis:
    """Beside a tile, a long title would be shortened past reading."""
    return Axis(title, short_title="Prediction" if len(title) > _LONGEST_TITLE else "")

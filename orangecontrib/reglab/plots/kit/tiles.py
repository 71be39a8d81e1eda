"""One small plot of a mosaic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from AnyQt.QtCore import QPointF, QRectF

from ...compute.arrays import Floats
from ...compute.scatter import Axis, without_strays
from . import layers
from .legend import Key
from .panel import Lines
from .theme import Theme
from .viewbox import Mover

_LONGEST_TITLE = 12  # characters
_HEADING_SHARE = 0.16
_MOST_NOTABLE = 6


class AxisRange(NamedTuple):
    axis: Axis
    low: float
    high: float
    is_share: bool = False  # of the rows, from 0 to 1
    # Where a factor's names have no room, these levels are named, for as long as they fit.
    notable: tuple[int, ...] = ()
    whole: tuple[float, float] | None = None  # its ends when enlarged, if they are wider

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    def around(self, crowded: tuple[float, float] | None) -> "AxisRange":
        """Without any stray rows that lie far beyond this range."""
        low, high = self.ends if self.axis.levels else without_strays(self.ends, crowded)
        return (
            self if (low, high) == self.ends else self._replace(low=low, high=high, whole=self.ends)
        )

    def below_heading(self) -> "AxisRange":
        """With room at the top, for a tile whose heading lies inside it."""
        return self._replace(high=self.high + _HEADING_SHARE * (self.high - self.low))

    def noting(self, codes: Floats, effects: Floats) -> "AxisRange":
        """With the levels notable whose effects are the highest and the lowest, in turn."""
        if not self.axis.levels:
            return self
        known = np.isfinite(effects)
        rising = np.round(codes[known][np.argsort(effects[known], kind="stable")]).astype(int)
        in_turn = np.column_stack([rising[::-1], rising]).ravel()
        return self._replace(notable=tuple(dict.fromkeys(in_turn.tolist()))[:_MOST_NOTABLE])


class Canvas(Protocol):
    """A tile or a panel: something that takes marks in the data's coordinates."""

    def add(self, *items: Any) -> None: ...


@dataclass(frozen=True)
class Tile:
    key: str
    column: int
    row: int
    x: AxisRange
    y: AxisRange
    # Its second argument says whether the plot fills the view.
    draw: Callable[[Canvas, bool], None]
    describe: Callable[[float, float], Lines] = lambda x, y: []
    heading: str = ""
    # What a click selects, and whether a drag selects rows.
    region_at: Callable[[float, float], QRectF | None] | None = None
    is_brushable: bool = False
    names: tuple[bool, bool] = (True, True)  # whether its variables are named below and beside it
    is_marked: bool = False
    # Given a point and how far a click reaches along x and y: what a drag from there moves.
    grab: Callable[[QPointF, tuple[float, float]], Mover | None] = lambda point, reach: None
    # For a y that differs from that of the tile at the left end of its row.
    has_ticks_on_right: bool = False
    has_ticks_inside: bool = False  # For such a y, where other tiles lie on both sides.


def predictions_axis(title: str) -> Axis:
    """Beside a tile, a long title would be shortened past reading."""
    return Axis(title, short_title="Prediction" if len(title) > _LONGEST_TITLE else "")


def cut_off_marks(x: Floats, y: Floats, ends: tuple[float, float], theme: Theme) -> list[Any]:
    """Arrows along a tile's lower and upper edges, for the points that lie beyond them."""
    low, high = ends
    inset = 0.03 * (high - low)
    marks = []
    for is_beyond, edge, symbol in ((y < low, low + inset, "t"), (y > high, high - inset, "t1")):
        if is_beyond.any():
            places = np.unique(x[is_beyond])
            arrows = layers.dots(places, np.full(len(places), edge), theme.ink(0.55), 6)
            arrows.setSymbol(symbol)
            marks.append(arrows)
    return marks


def cut_off_key(theme: Theme) -> Key:
    return Key("Beyond the axis", "arrow", (theme.ink(0.55),))

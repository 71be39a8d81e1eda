"""One small plot of a mosaic, and the text that stands in for its axes."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from AnyQt.QtCore import QPointF, QRectF

from ...compute.scatter import Axis
from . import text
from .labels import Label
from .panel import Lines
from .viewbox import Mover

_MOST_NAMED_LEVELS = 12


class AxisRange(NamedTuple):
    axis: Axis
    low: float
    high: float
    shows_ends: bool = True

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high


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


def tile_labels(tile: Tile, area: QRectF, is_tight: bool) -> Iterator[Label]:
    """The heading, and each variable's name between the ends of its range or beside its levels."""
    middle = area.center().x()
    top = area.bottom()
    yield Label(tile.heading, middle, top, (0.5, not is_tight), area.width(), is_backed=is_tight)
    for span, is_upright in itertools.compress(((tile.x, False), (tile.y, True)), tile.names):
        yield from _side_labels(span, area, is_upright)


def _side_labels(span: AxisRange, area: QRectF, is_upright: bool) -> Iterator[Label]:
    name = span.axis.short_title or span.axis.title
    levels = span.axis.levels
    length = area.height() if is_upright else area.width()

    def at(
        share: float, shown: str, anchor: tuple[float, float], room: float, **look: bool
    ) -> Label:
        x, y = (0, share * length) if is_upright else (share * length, 0)
        return Label(shown, area.left() + x, area.top() + y, anchor, room, is_upright, **look)

    yield at(0.5, name, (0.5, is_upright), length)
    if 0 < len(levels) <= _MOST_NAMED_LEVELS:
        for index, level in enumerate(levels):
            share = (index + 0.5) / len(levels)
            room = length / len(levels) - 2
            yield at(share, level, (0.5, not is_upright), room, is_minor=True, is_backed=True)
    elif not levels and span.shows_ends:
        for end, value in enumerate(span.ends if span.axis.is_date else _round_ends(*span.ends)):
            share = (value - span.low) / (span.high - span.low)
            room = length * abs(share - 0.5) - 7.5 * len(name) / 2 - 3
            if room > 0:
                shown = text.on_axis(span.axis, value)
                yield at(share, shown, (end, is_upright), room, is_minor=True, is_number=True)


def _round_ends(low: float, high: float) -> tuple[float, float]:
    """Round numbers just inside the range."""
    most = (high - low) / 12
    unit = 10 ** math.floor(math.log10(most))
    step = max(unit * digit for digit in (1, 2, 5) if digit == 1 or unit * digit <= most)
    return math.ceil(low / step - 1e-9) * step, math.floor(high / step + 1e-9) * step

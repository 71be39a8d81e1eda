"""The ticks and names that stand in for the axes of a mosaic's tiles, and the room they need."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QFont, QFontMetrics

from ...compute.data.axis import Axis
from ...compute.data.columns import SECONDS_IN_DAY
from ...compute.drawing.marked_axis import MarkedAxis
from . import text
from .labels import Label, minor_font
from .names import shortened_apart
from .ranges import AxisRange
from .ticks import log_text, log_ticks, marks_apart, round_ticks, tick_text
from .tiles import Tile

# All in pixels.
_TICK_LENGTH = 3
_TICK_ROOM = 5
_NARROWEST_LEVEL = 44
_WIDEST_LEVEL = 76  # beside a tile
_USUAL_HEIGHT = 120
_HEIGHTS = (0.2, 0.5, 1, 2, 4, 8)  # that a tile may have, times the usual
_MOST_NAMED_LEVELS = 16
_MOST_NOTABLE = 6
_SECONDS_IN_YEAR = 365.2425 * SECONDS_IN_DAY
_YEARS_FOR_TICKS = 4
# Over so many days, so many characters of a date tell its ends apart.
_DATE_LENGTHS = ((120, 7), (3, 10))


class Tick(NamedTuple):
    place: float  # in pixels from the tile's left or bottom
    text: str
    line: int = 0  # Long levels go on alternate lines.
    is_marked: bool = False  # A level has a line only where its neighbours have no names.


class Gutters(NamedTuple):
    """The pixels around the grid, and between its tiles."""

    left: float
    right: float
    bottom: float
    across: float
    above: float
    below: float


class TileAxes:
    """In a tight grid the tiles nearly touch, and their headings lie inside them."""

    def __init__(self, tiles: Sequence[Tile], font: QFont, is_tight: bool) -> None:
        self._tiles = tiles
        self._is_tight = is_tight
        self._metrics = QFontMetrics(font)
        self._minor = QFontMetrics(minor_font(font))
        self._short_names: dict[tuple[str, int], dict[str, str]] = {}
        self._known_ticks: dict[tuple[AxisRange, float, bool], list[Tick]] = {}
        self._tick_lines = 1 + any(self._may_need_two_lines(t.across) for t in tiles if t.names[0])
        # Rows of a tight grid share one line of names, so that line can afford to be tall.
        standing = [t.across for t in tiles if is_tight and t.names[0] and t.across.is_sorted]
        self._standing_height = max(
            (self._room_beside(s) + _TICK_ROOM for s in standing), default=0
        )
        self.gutters = self._gutters()

    def own_gutter(self, tile: Tile) -> float:
        """How much of its width a tile gives up to the names beside it."""
        if not tile.has_own_gutter:
            return 0
        name = 0 if tile.is_turned else self._metrics.height()
        shared = self.gutters.across - 6 if tile.column else self.gutters.left
        return max(self._room_beside(tile.up) + _TICK_ROOM + name + 2 - shared, 0)

    def labels(self, tile: Tile, area: QRectF) -> Iterator[Label]:
        """The area's y rises, so its `top` is the tile's lower edge."""
        heading = self._heading(tile, area.width())
        anchor = (0.5, 0 if self._is_tight else 1)
        x = area.center().x()
        if tile.is_turned or tile.is_named_above:
            # Its name may be wider than the tile, and has room only over its own gutter.
            x, anchor = area.right(), (1, 1)
            x -= max(area.width() - self._metrics.horizontalAdvance(heading), 0) / 2
        yield Label(heading, x, area.bottom(), anchor, is_backed=self._is_tight)
        yield from _marks_of_strays(tile, area)
        if tile.names[0]:
            yield from self._labels_below(tile, area)
        yield from self._labels_beside(tile, area)

    def marks(self, tile: Tile, area: QRectF) -> Iterator[tuple[float, float, float, float]]:
        """The ticks' own little lines, from (x, y) to (x, y)."""
        for tick in self._ticks_across(tile.across, area.width()):
            if tick.is_marked or not tile.across.axis.levels:
                x = area.left() + tick.place
                yield x, area.top(), x, area.top() - _TICK_LENGTH
        for tick in self._ticks_up(tile.up, area.height()):
            if tick.is_marked or not tile.up.axis.levels:
                y = area.top() + tick.place
                yield area.left(), y, area.left() - _TICK_LENGTH, y
                if tile.has_ticks_on_right:
                    yield area.right(), y, area.right() + _TICK_LENGTH, y

    def _heading(self, tile: Tile, width: float) -> str:
        """A turned tile has its levels where its factor's name would stand."""
        if not (tile.is_turned or tile.is_named_above):
            return self._shortened("heading", tile.heading, width - 4)
        rest = f": {tile.heading}" if tile.heading else ""
        room = width + self.own_gutter(tile) - self._metrics.horizontalAdvance(rest)
        return self._shortened("name", _name(tile.x), room) + rest

    def _labels_below(self, tile: Tile, area: QRectF) -> Iterator[Label]:
        span = tile.across
        ticks = self._ticks_across(span, area.width())
        y = area.top() - _TICK_LENGTH
        for tick in ticks:
            if self._has_standing_names(span):
                x = area.left() + _kept_inside(tick.place, self._minor.ascent(), area.width())
                yield Label(tick.text, x, y - 1, (1, 0.5), is_upright=True, is_minor=True)
            else:
                x = area.left() + _kept_inside(tick.place, self._width(tick.text), area.width())
                drop = tick.line * self._minor.height()
                yield Label(tick.text, x, y - drop, (0.5, 0), is_minor=True)
        if tile.is_named_above and not tile.is_turned:
            return
        lines = 1 + max((tick.line for tick in ticks), default=0)
        drop = self._height_of(self._tick_lines if self._is_tight else lines)
        if self._has_standing_names(span):
            drop = self._standing_height
        name = self._shortened("name", _name(span), area.width())
        yield Label(name, area.center().x(), area.top() - drop, (0.5, 0))

    def _labels_beside(self, tile: Tile, area: QRectF) -> Iterator[Label]:
        ticks = self._ticks_up(tile.up, area.height())
        for tick in ticks:
            y = area.top() + _kept_inside(tick.place, self._minor.ascent(), area.height())
            if tile.names[1]:
                yield Label(tick.text, area.left() - _TICK_ROOM, y, (1, 0.5), is_minor=True)

            if tile.has_ticks_on_right:
                yield Label(tick.text, area.right() + _TICK_ROOM, y, (0, 0.5), is_minor=True)
        if tile.has_ticks_on_right:
            name = self._shortened("name", _name(tile.up), area.height())
            x = area.right() + self.gutters.right
            yield Label(name, x, area.center().y(), (0.5, 1), is_upright=True)
        if tile.names[1] and not tile.is_turned:
            name = self._shortened("name", _name(tile.up), area.height())
            room = self.gutters.across if tile.column else self.gutters.left
            room += self.own_gutter(tile) - self._metrics.height()
            if tile.column or not self._is_tight:
                room = min(room, self._widest(ticks) + _TICK_ROOM)
            yield Label(name, area.left() - room, area.center().y(), (0.5, 1), is_upright=True)

    def _has_standing_names(self, span: AxisRange) -> bool:
        return span.is_sorted and self._standing_height > 0

    def _height_of(self, tick_lines: int) -> int:
        further = (tick_lines - 1) * self._minor.height()
        return int(_TICK_LENGTH + self._minor.ascent() + further + 1)

    def _gutters(self) -> Gutters:
        tiles, line = self._tiles, self._metrics.height()
        last = max((tile.column for tile in tiles), default=0)

        def room_for(spans: set[AxisRange], name: int) -> int:
            widths = (self._room_beside(span) + _TICK_ROOM + name + 2 for span in spans)
            return max(widths, default=2)

        named = [t for t in tiles if t.names[1] and not t.has_own_gutter]
        left = room_for({t.up for t in named if t.column == 0}, line)
        right = room_for({t.up for t in tiles if t.has_ticks_on_right and t.column == last}, line)
        bottom = max(self._height_of(self._tick_lines), self._standing_height) + line
        if self._is_tight:
            return Gutters(left, right, bottom, across=7, above=6, below=0)
        across = max(room_for({t.up for t in named if t.column}, line), 14)
        above = line + 4 if any(tile.heading for tile in tiles) else 4
        return Gutters(left, right, 0, across, above, below=bottom)

    def _room_beside(self, span: AxisRange) -> int:
        """For the ticks at any height: a taller tile has finer ones."""
        if span.axis.levels:
            return min(max(map(self._width, (*span.axis.levels, _count(span)))), _WIDEST_LEVEL)
        return max(self._widest(self._ticks_up(span, n * _USUAL_HEIGHT)) for n in _HEIGHTS)

    def _may_need_two_lines(self, span: AxisRange) -> bool:
        levels = span.axis.levels
        if not 2 < len(levels) <= _MOST_NAMED_LEVELS:
            return False
        return len(levels) * max(map(self._width, levels)) > _USUAL_HEIGHT

    def _ticks_across(self, span: AxisRange, length: float) -> list[Tick]:
        levels = span.axis.levels
        if not levels:
            ticks = self._numbers(span, length, is_upright=False)
            return _apart(ticks, [self._width(tick.text) for tick in ticks], length)
        if self._has_standing_names(span):
            return self._ticks_up(span, length)
        step = length / len(levels)
        widest = max(map(self._width, levels))
        lines = 1 if widest <= step - 3 or len(levels) < 3 else self._tick_lines
        # The outer names are pushed inwards, so on two lines they get less than two steps.
        room = (1.5 * step if lines == 2 else step) - 3
        if room < min(widest, _NARROWEST_LEVEL):
            return self._notable(span, length, self._width)
        names = shortened_apart(levels, self._minor, room)
        return [Tick(_place(span, i, length), name, i % lines) for i, name in enumerate(names)]

    def _ticks_up(self, span: AxisRange, length: float) -> list[Tick]:
        levels = span.axis.levels
        if not levels:
            ticks = self._numbers(span, length, is_upright=True)
            return _apart(ticks, [self._minor.ascent()] * len(ticks), length)
        if length / len(levels) < self._minor.ascent() + 1:
            return self._notable(span, length, lambda _: self._minor.ascent())
        names = shortened_apart(levels, self._minor, _WIDEST_LEVEL)
        return [Tick(_place(span, index, length), name) for index, name in enumerate(names)]

    def _notable(self, span: AxisRange, length: float, size_of: Callable[[str], int]) -> list[Tick]:
        """As many of the notable levels as keep apart, or else the number of the levels."""
        notable = _by_interest(span)
        own = [span.axis.levels[index] for index in notable]
        names = shortened_apart(own, self._minor, _WIDEST_LEVEL)
        kept: list[Tick] = []
        for index, name in zip(notable, names, strict=True):
            ticks = sorted([*kept, Tick(_place(span, index, length), name, is_marked=True)])
            if _apart(ticks, [size_of(tick.text) for tick in ticks], length) == ticks:
                kept = ticks
        return kept or [Tick(length / 2, _count(span))]

    def _numbers(self, span: AxisRange, length: float, is_upright: bool) -> list[Tick]:
        """Tiles share axes, and each step of a scroll asks for them again."""
        key = span, round(length, 3), is_upright
        if key not in self._known_ticks:
            self._known_ticks[key] = self._round_numbers(span, length, is_upright)
        return self._known_ticks[key]

    def _round_numbers(self, span: AxisRange, length: float, is_upright: bool) -> list[Tick]:
        size_of = (lambda _: self._minor.ascent()) if is_upright else self._width
        if isinstance(span.axis, MarkedAxis):
            labels = shortened_apart(
                [name for _, name in span.axis.marks], self._minor, _WIDEST_LEVEL
            )
            marks = [(at, label) for (at, _), label in zip(span.axis.marks, labels, strict=True)]
            kept = marks_apart(marks, *span.ends, length, size_of)
            return [Tick(_place(span, at, length), label) for at, label in kept]
        if span.axis.is_log:
            places = log_ticks(*span.ends, length, size_of)
            return [Tick(_place(span, at, length), log_text(at, length)) for at in places]
        if span.axis.is_date and span.high - span.low > _YEARS_FOR_TICKS * _SECONDS_IN_YEAR:
            first, last = (1970 + end / _SECONDS_IN_YEAR for end in span.ends)
            years = self._numbers(AxisRange(Axis(""), first, last), length, is_upright)
            return [tick for tick in years if tick.text.isdigit()]
        if span.axis.is_date:
            return [Tick(_place(span, end, length), _date(span, end)) for end in span.ends]
        if is_upright:
            step, values = round_ticks(*span.ends, length, lambda _: self._minor.ascent() - 4, 28)
        else:
            step, values = round_ticks(*span.ends, length, self._width, 45)
        if len(values) < 2:
            step, values = _round_ends(*span.ends)
        largest = max(map(abs, values), default=0)
        return [Tick(_place(span, v, length), tick_text(v, step, largest, length)) for v in values]

    def _shortened(self, kind: str, name: str, room: float) -> str:
        """So that it differs from the other tiles' names of this kind."""
        key = kind, int(room)
        if key not in self._short_names:
            if kind == "heading":
                names = list({tile.heading for tile in self._tiles})
            else:
                names = list(
                    {_name(span) for tile in self._tiles for span in (tile.across, tile.up)}
                )
            texts = shortened_apart(names, self._metrics, int(room))
            self._short_names[key] = dict(zip(names, texts, strict=True))
        return self._short_names[key][name]

    def _width(self, label: str) -> int:
        return int(self._minor.horizontalAdvance(label))

    def _widest(self, ticks: Sequence[Tick]) -> int:
        return max((self._width(tick.text) for tick in ticks), default=0)


def _marks_of_strays(tile: Tile, area: QRectF) -> Iterator[Label]:
    """Inside the edges at which the axes stop short of some rows."""
    x, y, middle = tile.across, tile.up, area.center()
    if x.whole and x.whole[0] < x.low:
        yield Label("«", area.left() + 1, middle.y(), (0, 0.5))
    if x.whole and x.whole[1] > x.high:
        yield Label("»", area.right() - 1, middle.y(), (1, 0.5))
    if y.whole and y.whole[0] < y.low:
        yield Label("«", middle.x(), area.top() + 1, (0, 0.5), is_upright=True)
    if y.whole and y.whole[1] > y.high:
        yield Label("»", middle.x(), area.bottom() - 1, (1, 0.5), is_upright=True)


def _by_interest(span: AxisRange) -> list[int]:
    """The positions of the levels with the highest and the lowest effects, and then of others."""
    if span.is_sorted:
        # Halving the gaps in turn spreads the names evenly, however many of them fit.
        last = len(span.rising) - 1
        shares = (step / parts for parts in (1, 2, 4, 8, 16) for step in range(parts, -1, -1))
        return list(dict.fromkeys(round(last * share) for share in shares))
    in_turn = itertools.chain(*zip(span.rising[::-1], span.rising, strict=True))
    return list(dict.fromkeys(in_turn))[:_MOST_NOTABLE]


def _name(span: AxisRange) -> str:
    return span.axis.short_title or span.axis.title


def _count(span: AxisRange) -> str:
    """In place of names that have no room. Enlarging the tile shows them."""
    return f"{len(span.axis.levels):,} levels"


def _place(span: AxisRange, value: float, length: float) -> float:
    return (value - span.low) / (span.high - span.low) * length


def _date(span: AxisRange, value: float) -> str:
    whole = text.on_axis(span.axis, value)
    if span.axis.is_time_of_day:
        return whole
    days = (span.high - span.low) / SECONDS_IN_DAY
    return next((whole[:length] for least, length in _DATE_LENGTHS if days > least), whole[5:16])


def _kept_inside(middle: float, size: float, length: float) -> float:
    """So that a label never reaches those of the next tile."""
    return min(max(middle, size / 2), length - size / 2)


def _apart(ticks: Sequence[Tick], sizes: Sequence[int], length: float) -> list[Tick]:
    """Those whose labels do not touch, once the outer ones are pushed inwards."""
    kept = []
    free = -math.inf
    for tick, size in zip(ticks, sizes, strict=True):
        middle = _kept_inside(tick.place, size, length)
        if middle - size / 2 >= free and size <= length:
            kept.append(tick)
            free = middle + size / 2 + 3
    return kept


def _round_ends(low: float, high: float) -> tuple[float, list[float]]:
    """Round numbers just inside the range, with their step."""
    most = (high - low) / 5
    if not 1e-300 < most < math.inf:
        return 1.0, []
    unit = 10.0 ** math.floor(math.log10(most))
    step = max(unit * digit for digit in (1, 2, 5) if digit == 1 or unit * digit <= most)
    return step, [math.ceil(low / step - 1e-9) * step, math.floor(high / step + 1e-9) * step]

"""Axes for numbers, dates and levels, with titles that shorten to fit."""

import math
import time
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QRectF, Qt
from AnyQt.QtGui import QFontMetrics, QPainter

from ...compute.data.axis import Axis
from ...compute.data.columns import SECONDS_IN_DAY
from ...compute.drawing.marked_axis import MarkedAxis
from .names import shortened_apart
from .text import escape, fitting
from .theme import Theme, pen
from .ticks import log_text, log_ticks, marks_apart, round_ticks, tick_text

_LONGEST_NAME = 90  # pixels


class _Titled(pg.AxisItem):
    _titles: tuple[str, ...] = ()

    def set_titles(self, *titles: str) -> None:
        self._titles = titles
        self.setLabel(escape(titles[0]))

    def resizeEvent(self, event: Any = None) -> None:
        if self._titles and self.label is not None:
            size = self.size()
            room = size.width() if self.orientation == "bottom" else size.height() + 16
            self.labelText = escape(fitting(self._titles, self._metrics(), room))
            self.label.setHtml(self.labelString())
        super().resizeEvent(event)

    def _metrics(self) -> QFontMetrics:
        return QFontMetrics(self.font())


class _Scale(_Titled):
    """pyqtgraph leaves out a label that hangs over an end of the axis. Here it moves inwards."""

    def generateDrawSpecs(self, painter: QPainter) -> Any:
        specs = super().generateDrawSpecs(painter)
        if specs is None or self.orientation != "bottom":
            return specs
        labels = specs[2]
        for end, inner in ((0, 1), (-1, -2)):
            if labels:
                box = labels[end][0]
                box.moveLeft(min(max(box.left(), -4), self.size().width() + 4 - box.width()))
            if len(labels) > 1 and box.intersects(labels[inner][0]):
                del labels[end]
        return specs


class _Numbers(_Scale):
    least_step = 0.0  # 1 for whole numbers
    _span = (0.0, math.inf)  # the largest value, and the length

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        """pyqtgraph spaces its ticks with no regard to the length of their labels."""
        low, high = sorted((low, high))
        if self.orientation == "bottom":
            size_of, distance = self._metrics().horizontalAdvance, 55
        else:
            size_of, distance = lambda _: self._metrics().ascent() - 4, 30
        self._span = max(abs(low), abs(high)), size
        return [round_ticks(low, high, size, size_of, distance, self.least_step)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [tick_text(value, spacing, *self._span) for value in values]


class _Logs(_Scale):
    _length = math.inf

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        self._length = size
        # Further apart than on a tile, since a panel has the room.
        if self.orientation == "bottom":
            width = self._metrics().horizontalAdvance
            return [(1, log_ticks(low, high, size, lambda label: width(label) + 8))]
        return [(1, log_ticks(low, high, size, lambda _: self._metrics().height() + 4))]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [log_text(value, self._length) for value in values]


class _Ratios(_Scale):
    """Round ratios at their logarithms: even steps near 1, and doublings or decades further out."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = max(low, -230), min(high, 230)
        if not low < high:
            return []
        gap = (45 if self.orientation == "bottom" else 30) * (high - low) / max(size, 1)
        if high - low < math.log(4):
            least = gap * math.exp(high)
            decade = 10 ** math.floor(math.log10(least))
            step = next(decade * digit for digit in (1, 2, 2.5, 5, 10) if decade * digit >= least)
            counts = range(math.ceil(math.exp(low) / step), math.floor(math.exp(high) / step) + 1)
            return [(1, [math.log(count * step) for count in counts])]
        digits = (1, 2, 5) if gap <= math.log(2) else (1, 3) if gap <= math.log(3) else (1,)
        every = math.ceil(gap / math.log(10))
        powers = range(math.floor(low / math.log(10)), math.ceil(high / math.log(10)) + 1)
        ticks = (math.log(d * 10.0**p) for p in powers if p % every == 0 for d in digits)
        return [(1, [tick for tick in ticks if low <= tick <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{math.exp(value):,.6g}" for value in values]


class _Marked(_Scale):
    marks: tuple[tuple[float, str], ...] = ()

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        metrics = self._metrics()

        def size_of(label: str) -> float:
            is_across = self.orientation == "bottom"
            return float(metrics.horizontalAdvance(label) + 10 if is_across else metrics.height())

        kept = marks_apart(self.marks, low, high, size, size_of) if low < high else []
        return [(1, [position for position, _ in kept])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [min(self.marks, key=lambda mark: abs(mark[0] - value))[1] for value in values]


class _Dates(_Titled, pg.DateAxisItem):
    pass


class _TimesOfDay(_Dates):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        # pyqtgraph would name the day at midnight, and that is in 1970.
        pattern = "%H:%M" if spacing >= 60 else "%H:%M:%S"
        return [time.strftime(pattern, time.gmtime(value % SECONDS_IN_DAY)) for value in values]


class _Levels(_Titled):
    levels: tuple[str, ...] = ()
    is_slanted = False
    widest_name = 180  # pixels, on the left

    def set_levels(self, levels: tuple[str, ...]) -> None:
        self.levels = levels
        longest = min(max(map(self._metrics().horizontalAdvance, levels)), _LONGEST_NAME)
        self.is_slanted = self.orientation == "bottom" and len(levels) > 7 and longest > 30
        if self.is_slanted:
            self.setHeight(0.8 * longest + 42)

    def rename(self, levels: tuple[str, ...]) -> None:
        """Give an upright axis these names for its levels, and the width that they need."""
        self.levels = levels
        self.setWidth(
            min(max(map(self._metrics().horizontalAdvance, levels)), self.widest_name) + 14
        )
        self.picture = None
        self.update()

    def drawPicture(self, painter: QPainter, line: Any, ticks: Any, texts: Any) -> None:
        super().drawPicture(painter, line, ticks, texts)
        view = self.linkedView()
        if not self.is_slanted or view is None:
            return
        low, high = view.viewRange()[0]
        width = self.size().width()
        painter.setClipping(False)
        names = shortened_apart(self.levels, self._metrics(), _LONGEST_NAME)
        for index in self.tickValues(low, high, width)[0][1]:
            painter.save()
            painter.translate((index - low) / (high - low) * width, 8)
            painter.rotate(-50)
            painter.drawText(
                QRectF(-200, -10, 200, 20), Qt.AlignRight | Qt.AlignVCenter, names[index]
            )
            painter.restore()

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[int]]]:
        shown = [index for index in range(len(self.levels)) if low <= index <= high]
        least = 13 if self.orientation == "left" or self.is_slanted else 26
        step = max(1, -(-len(shown) * least // max(int(size), 1)))
        self._room = int(size * step / max(high - low, 1e-9)) - 3
        return [(step, shown[::step])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        metrics = self._metrics()
        names = [self.levels[int(value)] for value in values]
        if self.orientation == "left":
            return shortened_apart(names, metrics, self.widest_name)
        if self.is_slanted:
            return [""] * len(names)
        if max(map(metrics.horizontalAdvance, names), default=0) <= self._room:
            return names
        # On alternate lines, each name has twice the room, unless it would leave the axis.
        inner = shortened_apart(names, metrics, 2 * self._room - 6)
        outer = shortened_apart(names, metrics, min(2 * self._room - 6, self._room + 22))
        names = [outer[0], *inner[1:-1], *outer[1:][-1:]]
        return [f"\n{name}" if index % 2 else f"{name}\n" for index, name in enumerate(names)]


def axis_item(axis: Axis, side: str, theme: Theme) -> pg.AxisItem:
    if axis.levels:
        item = _Levels(side)
        item.set_levels(axis.levels)
    elif isinstance(axis, MarkedAxis):
        item = _Marked(side)
        item.marks = axis.marks
    elif axis.is_log:
        item = _Logs(side)
    elif axis.is_ratio:
        item = _Ratios(side)
    elif axis.is_time_of_day:
        item = _TimesOfDay(side, utcOffset=0)
    elif axis.is_date:
        item = _Dates(side, utcOffset=-axis.utc_offset)  # pyqtgraph counts westwards.
    else:
        item = _Numbers(side)
    item.enableAutoSIPrefix(False)
    item.setStyle(maxTickLevel=0 if axis.levels else 1, tickLength=4, maxTextLevel=1)
    item.setStyle(hideOverlappingLabels=15 if axis.levels else side == "bottom")
    if isinstance(item, _Scale) and side == "bottom":
        item.setStyle(hideOverlappingLabels=_LONGEST_NAME)  # so far may they hang over
    item.setPen(pen(theme.ink(0.5), theme.look.line_scale))
    item.setTextPen(pen(theme.text))
    if not axis.title and axis.levels:
        item.set_titles("")
        item.showLabel(False)
    elif own_title := (theme.look.x_title if side == "bottom" else theme.look.y_title):
        item.set_titles(own_title)
    else:
        item.set_titles(axis.title, axis.short_title or axis.title)
    if theme.look.font_family:
        font = item.font()
        font.setFamily(theme.look.font_family)
        item.setFont(font)
        item.setTickFont(font)
        item.label.setFont(font)
    return item

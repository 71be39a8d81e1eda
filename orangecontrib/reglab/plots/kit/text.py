"""Numbers and users' names as they appear in labels and tooltips."""

import html
import math
from collections.abc import Iterable, Sequence

import numpy as np
from AnyQt.QtGui import QFontMetrics

from ...compute.data.axis import Axis
from ...compute.data.columns import dates
from ...compute.runtime.numerals import number, p_value, percent
from .names import shortened

__all__ = ["escape", "fitting", "number", "on_axis", "p_value", "percent", "tooltip"]

_MOST_LINES = 14
_LONGEST_TEXT = 60  # characters, in a tooltip


def escape(text: object) -> str:
    """Rich text that shows exactly as typed."""
    return html.escape(str(text))


def fitting(texts: Sequence[str], metrics: QFontMetrics, room: float) -> str:
    """The first of the texts that fits, or else the last, shortened."""
    whole = next((text for text in texts if metrics.horizontalAdvance(text) <= room), None)
    return whole or shortened(texts[-1], metrics, room)


def on_axis(axis: Axis, value: float) -> str:
    """A position in the axis's own terms: a number, a date or a level."""
    if axis.levels:
        return axis.levels[int(np.clip(round(value), 0, len(axis.levels) - 1))]
    if axis.is_date:
        return _moment(axis, value)
    if axis.is_ratio:
        return number(math.exp(min(value, 700)))
    if 1000 <= value < 3000 and not axis.is_log:  # It may be a year.
        return f"{value:.0f}"
    return number(axis.value(value))


def _moment(axis: Axis, seconds: float) -> str:
    """As Orange shows it, to the second."""
    stamp = np.datetime_as_string(dates(np.array([seconds + axis.utc_offset]))[0], unit="s")
    day, _, time = str(stamp).partition("T")
    if axis.is_time_of_day:
        return time
    if axis.utc_offset:
        hours, minutes = divmod(abs(axis.utc_offset) // 60, 60)
        return f"{day} {time}{'+' if axis.utc_offset > 0 else '-'}{hours:02}{minutes:02}"
    return f"{day} {time}".removesuffix(" 00:00:00")


def tooltip(lines: Iterable[tuple[str, str]]) -> str:
    """It stays small, however many and however long the lines are."""
    rows = [f"<nobr>{_brief(name)}: <b>{_brief(value)}</b></nobr>" for name, value in lines]
    if len(rows) > _MOST_LINES:
        rows[_MOST_LINES - 1 :] = [f"and {len(rows) - _MOST_LINES + 1:,} more"]
    return f"<qt>{'<br>'.join(rows)}</qt>"


def _brief(text: object) -> str:
    whole, half = str(text), _LONGEST_TEXT // 2
    return escape(whole if len(whole) <= _LONGEST_TEXT else f"{whole[:half]}…{whole[-half + 1 :]}")

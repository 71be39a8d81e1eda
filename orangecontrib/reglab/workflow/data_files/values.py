"""Cells as numbers and as dates, however they are spelled."""

import re
from collections.abc import Iterable
from datetime import date, time
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import TimeVariable

from ...compute.data.columns import SECONDS_IN_DAY, numbers
from ...compute.runtime.arrays import Floats
from ..errors import WorkflowError

MISSING = frozenset({"", "?", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "~"})
_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_SHAPES = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_DAY_FIRST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2\d{4}\b")


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in MISSING


def _tidy(text: str) -> str:
    return _SPACES.sub("", text.strip()).replace("−", "-")


def marks_of(cell: Any) -> set[str]:
    """The decimal marks under which this is a number."""
    if not isinstance(cell, str):
        return set() if isinstance(cell, date | time | bool) else set(_SHAPES)
    tidy = _tidy(cell)
    return {mark for mark, shape in _SHAPES.items() if shape.fullmatch(tidy)}


def decimal_mark(cells: Iterable[Any], delimiter: str) -> str:
    """That which the file's numbers call for. 1.234 and 1,234 can be read either way."""
    votes = dict.fromkeys(_SHAPES, 0)
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = marks_of(cell)
            if len(marks) == 1:
                votes[marks.pop()] += 1
            elif marks and ("," in cell or delimiter == ";"):
                doubtful = cell
    if doubtful is not None and not any(votes.values()):
        raise WorkflowError(
            f"'{doubtful.strip()}' may have a decimal mark or a thousands separator. "
            "Pass --decimal . or --decimal ,"
        )
    return max(votes, key=lambda mark: votes[mark])


def as_number(cell: Any, mark: str) -> float | None:
    """None if it is no number."""
    if is_missing(cell):
        return np.nan
    if isinstance(cell, str) and cell.strip().lstrip("+-").casefold() in ("inf", "infinity"):
        return float(cell)
    if mark not in marks_of(cell):
        return None
    if not isinstance(cell, str):
        return float(cell)
    return float(_tidy(cell).replace("," if mark == "." else ".", "").replace(",", "."))


def as_dates(cells: list[Any], variable: TimeVariable) -> Floats:
    """Seconds since 1970 in UTC, and NaN for what is no date or time.

    The variable learns their time zone, and whether they have dates, times or both.
    """
    texts = [
        cell.isoformat() if isinstance(cell, date | time) else str(cell).strip() for cell in cells
    ]
    seconds = np.array([_as_iso_time(text, variable) for text in texts])
    others = np.flatnonzero(np.isnan(seconds))
    if len(others):
        seconds[others] = _as_local_dates(pd.Series([texts[i] for i in others]), variable.name)
        if np.isfinite(seconds[others]).any():
            variable.have_date = 1
            variable.have_time |= int(np.nansum(seconds[others] % SECONDS_IN_DAY) > 0)
    return seconds


def _as_iso_time(text: str, variable: TimeVariable) -> float:
    if marks_of(text):  # A number alone would pass for a year.
        return np.nan
    try:
        return float(variable.parse(text))
    except ValueError:
        return np.nan


def _as_local_dates(texts: pd.Series, name: str) -> Floats:
    found = [match for match in map(_DAY_FIRST.match, texts) if match]
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    month_first = any(int(match[3]) > 12 for match in found)
    if day_first == month_first and (doubt := next((m for m in found if m[1] != m[3]), None)):
        raise WorkflowError(
            f"'{doubt[0]}' in '{name}' may start with the day or with the month. "
            "Write the dates as 2024-01-31."
        )
    order = r"\4-\3-\1" if day_first else r"\4-\1-\3"
    texts = texts.str.replace(r"^(\d{1,2})([./-])(\d{1,2})\2(\d{4})\b", order, regex=True)
    # A number alone would pass for a year, and a short year has no sure century.
    texts = texts.where(texts.str.contains(r"^\d{4}[-/.]\d|[A-Za-z]{3}.*\d{4}"))
    return numbers(pd.to_datetime(texts, errors="coerce", format="mixed", utc=True))

"""Rows in which some variables go through ranges or lists, and the others are typical."""

import itertools
import math
import re
from collections.abc import Mapping

import numpy as np

from ..data.axis import Axis
from ..marginal.values import usual_values
from ..models.subject import Subject
from ..runtime.arrays import Floats
from ..runtime.messages import InputError

_MOST_SCENARIOS = 100_000
_MOST_LEVELS_SHOWN = 8
# The first range is drawn as a curve, and each further one multiplies the curves.
_STEPS_OF_FIRST, _STEPS_OF_OTHERS = 41, 3
_RANGE = re.compile(r"(?:from\s+)?(.*?)\s*\bto\b\s*(.*)")


def spans_of(subject: Subject) -> dict[str, str]:
    """What each variable that the model uses has in the data, in the form that could be typed."""
    spans = {}
    for feature in np.flatnonzero(subject.predictor.used):
        axis, known = subject.axes[feature], subject.known(feature)[0]
        if axis.levels:
            is_short = len(axis.levels) <= _MOST_LEVELS_SHOWN
            spans[axis.title] = ", ".join(axis.levels) if is_short else "all levels"
        elif len(known):
            spans[axis.title] = f"{axis.text(known.min())} to {axis.text(known.max())}"
    return spans


def typed_values(axis: Axis, typed: str) -> tuple[list[str], bool]:
    """The texts in "1, 2, 5" or in "1 to 5", and whether they are a range. An end may be empty."""
    typed = typed.strip()
    if not axis.levels and (ends := _RANGE.fullmatch(typed or "to")):
        return list(ends.groups()), True
    if not (axis.levels or axis.is_date) and re.search(r"\d\s*(-|–|\.\.)\s*\d", typed):
        raise InputError(f"Write a range of '{axis.title}' with 'to', as in '3 to 5'.")
    if typed in axis.levels:
        return [typed], False
    parts = re.split(r"[;,]" if axis.levels else r";|,\s", typed)
    return [part.strip() for part in parts if part.strip()], False


def scenario_rows(subject: Subject, varied: Mapping[str, str]) -> Floats:
    """Every combination of the typed values, with the first variable changing fastest."""
    values: dict[int, Floats] = {}
    for name, typed in varied.items():
        steps = _STEPS_OF_OTHERS if values else _STEPS_OF_FIRST
        values[subject.index(name)] = _values(subject, subject.index(name), typed, steps)
    if (count := math.prod(map(len, values.values()))) > _MOST_SCENARIOS:
        raise InputError(f"That makes {count:,} scenarios; the most is {_MOST_SCENARIOS:,}.")
    rows = np.tile(subject.typical_row(), (count, 1))
    rows[:, list(values)[::-1]] = list(itertools.product(*reversed(values.values())))
    return rows


def _values(subject: Subject, feature: int, typed: str, steps: int) -> Floats:
    axis, known = subject.axes[feature], subject.known(feature)[0]
    texts, is_range = typed_values(axis, typed)
    if not is_range:
        return np.array([axis.place_of(text) for text in texts] or usual_values(subject, feature))
    if not len(known):
        raise InputError(f"Every value of '{axis.title}' is missing.")
    ends = zip(texts, (known.min(), known.max()), strict=True)
    low, high = (axis.place_of(text) if text else own for text, own in ends)
    even = np.linspace(low, high, steps)
    unit = 86_400 if axis.is_date else 1
    is_whole = not np.any(np.r_[known, low, high] % unit)
    return np.unique(np.round(even / unit) * unit if is_whole else even)

"""Noticing that rows come in groups, or follow each other in time.

The table must have the look of it, such as an ID that repeats. And the target must show it, in
what a quick additive fit leaves over. That fit is the same whichever model the user has, since a
model that has memorised the groups leaves nothing to see.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import quoted
from .axis import Axis
from .columns import is_date, is_numeric, is_time_of_day
from .roles import ROW_ORDER, ColumnRoles

_GROUP_NAME = re.compile(
    r"(?i:(^|[\W_])(id|nr|subj|subject|patient|person|participant|individual|animal|child|school|"
    r"site|plot|firm|household|family|cluster)([\W_]?(id|nr|no))?)$|[a-z](ID|Id)$"
)
_TIME_NAME = re.compile(r"(?i)(^|[\W_])(t|time|date|day|week|month|quarter|year|period)s?$")
MOST_ROWS = 5000
MOST_COLUMNS = 60
_FEWEST_ROWS = 30
_FEWEST_GROUPS = 10
_KNOTS, _KNOTS_IF_SORTED = 5, 20
# The least correlation of the errors, within a group and between neighbours, that is told of.
_ALIKE, _SERIAL = 0.08, 0.3
_VARIED = 0.15  # Below this chance that two rows tie in a column, their tie says something.
_SURE = 1e-4  # as a p-value


class Noticed(NamedTuple):
    sentence: str
    roles: ColumnRoles  # that would allow for it


def noticed(frame: pd.DataFrame, y: Floats, features: list[str]) -> Noticed | None:
    """The frame has the `features`, and any other columns that could hold groups or times."""
    rows = np.flatnonzero(np.isfinite(y))[:MOST_ROWS]
    if len(rows) < _FEWEST_ROWS or np.ptp(y[rows]) == 0:
        return None
    table = _Table(frame.iloc[rows], y[rows], features)
    in_order = table.serial_by_order()
    if in_order and in_order.roles.time != ROW_ORDER:
        return table.serial_by_date() or in_order
    return table.serial_by_date() or table.grouped() or in_order


class _Table:
    def __init__(self, frame: pd.DataFrame, y: Floats, features: list[str]) -> None:
        self._frame, self._features = frame, features
        self._y = pd.Series(y).rank().to_numpy() / len(y)  # Outliers would hide any likeness.
        self._values = {str(name): Axis.learn(column)[1] for name, column in frame.items()}
        codes = {name: np.unique(x, return_inverse=True)[1] for name, x in self._values.items()}
        self._codes = {name: own for name, own in codes.items() if own.max() > 0}

    def serial_by_date(self) -> Noticed | None:
        for name, codes in self._codes.items():
            column = self._frame[name]
            if is_date(column) and not is_time_of_day(column):
                errors = self._errors(without={name})
                if _is_serial(np.bincount(codes, errors) / np.bincount(codes)):
                    return _in_time(name)
        return None

    def serial_by_order(self) -> Noticed | None:
        rising = [name for name, codes in self._codes.items() if _is_sorted(codes)]
        times = [name for name in rising if _TIME_NAME.search(name) and self._codes[name].max() > 8]
        steps = np.diff(self._y)
        is_sorted_by_target = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.8
        if (is_sorted_by_target and not times) or not _is_serial(self._errors()):
            return None
        return _in_time(max(times, key=lambda name: self._codes[name].max(), default=ROW_ORDER))

    def grouped(self) -> Noticed | None:
        found = {}
        for key in dict.fromkeys(self._keys()):
            groups = np.unique([self._codes[n] for n in key], axis=1, return_inverse=True)[
                1
            ].ravel()
            if _FEWEST_GROUPS <= groups.max() + 1 <= 0.75 * len(groups):
                is_named = len(key) == 1 and bool(_GROUP_NAME.search(key[0]))
                labels = {name for name in key if is_named or not is_numeric(self._frame[name])}
                if is_named:  # An ID has no curve along it, though it may be sorted by the target.
                    groups = np.random.default_rng(0).permutation(groups.max() + 1)[groups]
                likeness, p_value = _likeness(self._errors(without=labels), groups)
                if likeness > _ALIKE and p_value < _SURE:
                    is_known = np.isfinite([self._values[name] for name in key]).any(axis=0)
                    count = len(np.unique(groups[is_known]))
                    found[key] = (is_named, len(key) == 1, likeness), count
        if not found:
            return None
        key = max(found, key=lambda each: found[each][0])
        what = f"of '{key[0]}'" if len(key) == 1 else f"that are alike in {quoted(key, most=3)}"
        sentence = (
            f"The rows seem to come in {found[key][1]:,} groups {what}. Taken for independent, "
            "they make a model look better and surer than it is for new groups."
        )
        return Noticed(sentence, ColumnRoles(groups=key))

    def _keys(self) -> Iterator[tuple[str, ...]]:
        """Columns, alone or together, whose repeats look like groups."""
        for name, codes in self._codes.items():
            count = codes.max() + 1
            if not _FEWEST_GROUPS <= count <= 0.75 * len(codes):
                continue
            ties = _ties_beside(codes, self._codes)
            fixed = [other for other, share in ties.items() if share == 1 and other != name]
            # An age fixes its square and its age group, and is no ID for that.
            tells_more = any(not _is_sorted(self._codes[o][codes.argsort()]) for o in fixed)
            is_in_blocks = _n_runs(codes) == count
            is_code = not np.nansum(self._values[name] % 1)
            n_varied = sum(_chance_of_tie(self._codes[other]) < _VARIED for other in ties)
            if _GROUP_NAME.search(name) or (is_code and (tells_more or is_in_blocks)):
                yield (name,)
            elif n_varied >= (2 if tells_more else 3):
                yield next(((o,) for o in fixed if _GROUP_NAME.search(o)), tuple(ties))

    def _errors(self, without: Collection[str] = ()) -> Floats:
        """Of a ridge regression on broken lines in each feature's ranks, or on its levels."""
        parts = [np.ones((len(self._y), 1))]
        for name in (
            each for each in self._features if each in self._codes and each not in without
        ):
            codes = self._codes[name]
            if is_numeric(self._frame[name]):
                knots = min(_KNOTS_IF_SORTED if _is_sorted(codes) else _KNOTS, codes.max() + 1)
                places = codes[:, None] * (knots - 1) / codes.max()
                parts.append(np.maximum(1 - np.abs(places - np.arange(knots)), 0))
            elif codes.max() < _FEWEST_GROUPS:
                parts.append(np.eye(codes.max() + 1)[codes])
        x, y = np.hstack(parts), self._y - self._y.mean()
        return y - x @ np.linalg.solve(x.T @ x + 0.3 * np.eye(x.shape[1]), x.T @ y)


def _in_time(name: str) -> Noticed:
    order = "in their own order" if name == ROW_ORDER else f"along '{name}'"
    sentence = (
        f"The rows seem to follow each other in time, {order}. Taken for independent, they make "
        "a model look better and surer than it is for later dates."
    )
    return Noticed(sentence, ColumnRoles(time=name))


def _ties_beside(codes: Indices, columns: Mapping[str, Indices]) -> dict[str, float]:
    """The columns that mostly tie where this one does, far beyond chance; with how often."""
    order = np.argsort(codes, kind="stable")
    is_tie = np.diff(codes[order]) == 0
    found = {}
    for name, other in columns.items():
        share = float(np.mean(np.diff(other[order])[is_tie] == 0))
        by_chance = _chance_of_tie(other)
        if share - by_chance > 0.6 * (1 - by_chance) and (1 - by_chance) * is_tie.sum() > 8:
            found[name] = share
    return found


def _chance_of_tie(codes: Indices) -> float:
    return float(np.sum((np.bincount(codes) / len(codes)) ** 2))


def _likeness(errors: Floats, groups: Indices) -> tuple[float, float]:
    """The correlation of a group's errors, and its p-value.

    It compares each group with the next, since a curve that the fit has missed also makes the rows
    at one value alike, but hardly sets them apart from those at the next value.
    """
    sizes = np.bincount(groups)
    means = np.bincount(groups, errors) / sizes
    df = len(errors) - len(sizes)
    within = np.sum((errors - means[groups]) ** 2) / df + 1e-12
    ratio = np.mean(np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])) / within
    p_value = special.fdtrc(2 * (len(sizes) - 1) / 3, df, ratio)
    return float((ratio - 1) / (ratio - 1 + sizes.mean())), float(p_value)


def _is_serial(errors: Floats) -> bool:
    errors = errors - errors.mean()
    correlation = errors[1:] @ errors[:-1] / (errors @ errors + 1e-12)
    return bool(correlation > max(_SERIAL, -special.ndtri(_SURE) / np.sqrt(len(errors))))


def _is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _n_runs(values: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(np.diff(values)))

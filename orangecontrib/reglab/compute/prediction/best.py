"""The settings at which a model predicts the most, the least or a goal, among those that it knows.

A population of candidates starts from the data's own rows, and is bred by differential evolution
(Storn and Price 1997), which needs no slopes and so suits trees too. A candidate counts only if it
is about as near to a row of the data as those are to each other.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..drawing.scatter import thin
from ..models import adapter_of
from ..models.adapter import Question
from ..models.subject import Subject, class_code
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices, notify
from ..runtime.progress import checkpoint
from .rows import Forecasting

_MOST_KNOWN_ROWS = 5000
_POPULATION, _GENERATIONS = 200, 100
# How far a candidate may lie from a row: this many times as far as this share of the rows do.
_REACH, _SHARE = 1.5, 0.95
_LEAST_REACH = 0.05  # As all distances, it is in shares of the variables' ranges.
_APART = 0.15  # Two answers must differ by this much in some variable.
_N_ANSWERS = 5


@dataclass(frozen=True)
class Goal:
    """`aim` is "highest", "lowest" or a number. With `least`, the number is only to be reached."""

    aim: str | float = "highest"
    least: str = ""  # the variable of which as little as possible is wanted
    is_sure: bool = False  # whether the lower limit of a new value must reach it
    # For each variable that is free: a number's two limits, a factor's levels, or nothing for any.
    free: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        is_number = isinstance(self.aim, Real) and np.isfinite(self.aim)
        if not is_number and (self.least or self.aim not in ("highest", "lowest")):
            wanted = "a number" if self.least else "'highest', 'lowest' or a number"
            raise InputError(f"The goal must be {wanted}, not {self.aim!r}.")


class SettingsSpace:
    """The values that each free variable may take, and the rows that support them."""

    def __init__(self, subject: Subject, start: Floats, free: Mapping[str, Sequence[Any]]) -> None:
        if not free:
            raise InputError("No variable is free to change.")
        self._axes, self._start = subject.axes, start
        self.free = np.array([subject.index(name) for name in free])
        rows = subject.take(thin(np.flatnonzero(subject.weights > 0), _MOST_KNOWN_ROWS))
        self.rows = np.where(np.isfinite(rows), rows, subject.typical_row())
        self._used = np.flatnonzero(subject.predictor.used & np.isfinite(start + self.rows[0]))
        self.widths = np.where(np.ptp(self.rows, axis=0) > 0, np.ptp(self.rows, axis=0), 1)
        self._allowed = {j: self._read(j, free[self._axes[j].title]) for j in self.free}
        self._is_whole = ~np.any(self.rows % 1, axis=0) & (self.widths <= 30)
        self._seen = {j: np.unique(self.rows[:, j]) for j in self._used}
        known = np.unique(self._scaled(self.rows), axis=0)
        self._tree = KDTree(known)
        gaps = self._tree.query(known, min(2, len(known)))[0].reshape(len(known), -1)[:, -1]
        # What is held may itself be unusual, which no free variable can mend.
        nearest = self._tree.query(self._scaled(self.mended(self.rows)))[0].min()
        self._reach = max(_REACH * np.quantile(gaps, _SHARE), _LEAST_REACH, 1.05 * nearest)

    def mended(self, x: Floats, random: np.random.Generator | None = None) -> Floats:
        """With the held variables at their values, and the free ones within their limits."""
        mended = np.tile(self._start, (len(x), 1))
        for j, allowed in self._allowed.items():
            if self._axes[j].levels:
                others = allowed[0] if random is None else random.choice(allowed, len(x))
                mended[:, j] = np.where(np.isin(x[:, j], allowed), x[:, j], others)
            elif self._is_whole[j] and j in self._seen:  # No engine has 7 cylinders.
                nearest = np.abs(x[:, j, None] - self._seen[j]).argmin(axis=1)
                mended[:, j] = np.clip(self._seen[j][nearest], *allowed)
            else:
                mended[:, j] = np.clip(x[:, j], *allowed)
        return mended

    def excess(self, x: Floats) -> Floats:
        """How much too far each candidate lies from the data."""
        return np.maximum(self._tree.query(self._scaled(x))[0] - self._reach, 0)

    def bred(self, x: Floats, best: Floats, random: np.random.Generator) -> Floats:
        """A child of each candidate: a step towards a good one, and along the gap between two."""
        first, second = (x[random.permutation(len(x))] for _ in range(2))
        step = random.uniform(0.3, 0.9, (len(x), 1))
        children = x + step * (best[random.integers(len(best), size=len(x))] - x + first - second)
        for j in (j for j in self.free if self._axes[j].levels):
            fresh = random.choice(self._allowed[j], len(x))
            children[:, j] = np.where(random.random(len(x)) < 0.5, first[:, j], fresh)
        is_changed = random.random(x.shape) < random.uniform(0.2, 1, (len(x), 1))
        return self.mended(np.where(is_changed, children, x), random)

    def distinct(self, x: Floats) -> Indices:
        """The first few that each differ from all before them."""
        scaled = x[:, self.free] / [
            1 if self._axes[j].levels else self.widths[j] for j in self.free
        ]
        chosen: list[int] = []
        is_open = np.ones(len(x), dtype=bool)
        while is_open.any() and len(chosen) < _N_ANSWERS:
            chosen.append(int(is_open.argmax()))
            is_open &= np.abs(scaled - scaled[chosen[-1]]).max(axis=1) > _APART
        return np.array(chosen)

    def _scaled(self, x: Floats) -> Floats:
        """Another level is half a range away."""
        return np.column_stack(
            [
                np.equal.outer(x[:, j], self._seen[j]) * 0.35
                if self._axes[j].levels
                else x[:, j] / self.widths[j]
                for j in self._used
            ]
        )

    def _read(self, feature: int, given: Sequence[Any]) -> Floats:
        axis, seen = self._axes[feature], self.rows[:, feature]
        if axis.levels:
            return (
                np.array([axis.place_of(level) for level in given])
                if len(given)
                else np.unique(seen)
            )
        ends = [seen.min(), seen.max()]
        low, high = (
            own if e in (None, "") else axis.place_of(e)
            for own, e in zip(ends, given or ("", ""), strict=True)
        )
        if not max(low, ends[0]) <= min(high, ends[1]):
            raise InputError(
                f"The limits of '{axis.title}' leave none of its values in the data, which go from "
                f"{axis.text(ends[0])} to {axis.text(ends[1])}."
            )
        return np.clip([low, high], *ends)


def best_rows(
    subject: Subject,
    start: Floats,
    goal: Goal,
    lower_limit: Callable[[Floats], Floats],
    seed: int = 0,
) -> Floats:
    """A few distinct rows of features, the best first. What is not free stays as in `start`."""
    if subject.estimand.is_of_class and not isinstance(goal.aim, str) and not 0 <= goal.aim <= 1:
        raise InputError(f"A probability lies between 0 and 1, so it cannot reach {goal.aim:g}.")
    free = ({goal.least: ()} if goal.least else {}) | dict(goal.free)
    space, random = SettingsSpace(subject, start, free), np.random.default_rng(seed)
    least = subject.index(goal.least) if goal.least else None
    if least is not None and subject.axes[least].levels:
        raise InputError(f"'{goal.least}' has levels, so there is no least of it.")

    def judged(x: Floats) -> Floats:
        """Lower is better, and an earlier column counts before a later one."""
        with collect_notices():
            y = lower_limit(x) if goal.is_sure else subject.averager.at(x)
        if isinstance(goal.aim, str):
            miss = -y if goal.aim == "highest" else y
        else:
            miss = np.abs(y - goal.aim) if least is None else np.maximum(goal.aim - y, 0)
        amount = np.zeros(len(x)) if least is None else x[:, least]
        return np.column_stack([space.excess(x), np.nan_to_num(miss, nan=np.inf), amount])

    x = space.mended(
        space.rows[np.resize(np.arange(len(space.rows)), max(len(space.rows), _POPULATION))], random
    )
    tried, marks = [x], [judged(x)]
    order = _ranked(marks[0])
    # Half are the best rows, and half are any, so that one early leader does not take over.
    first = np.r_[order[: _POPULATION // 2], random.choice(order, _POPULATION // 2)]
    x, own = x[first], marks[0][first]
    for generation in range(_GENERATIONS):
        checkpoint(generation / _GENERATIONS)
        tried.append(space.bred(x, x[_ranked(own)[: _POPULATION // 10]], random))
        marks.append(judged(tried[-1]))
        ranks = _ranked(np.vstack([marks[-1], own])).argsort().reshape(2, -1, 1)
        x, own = (
            np.where(ranks[0] < ranks[1], tried[-1], x),
            np.where(ranks[0] < ranks[1], marks[-1], own),
        )
    x, own = np.vstack(tried), np.vstack(marks)
    order = _ranked(own)
    is_answer = (own[order, 0] == 0) & np.isfinite(own[order, 1])
    if not is_answer[0]:
        raise InputError("No settings within these limits are like any rows of the data.")
    if not isinstance(goal.aim, str):
        slack = 0.0 if least is not None else 0.01 * np.std(subject.averager.at(space.rows))
        if own[order[0], 1] > slack:
            notify(
                f"No settings that the data support reach {goal.aim:g}. These come nearest, "
                f"and the first misses it by {own[order[0], 1]:.3g}."
            )
        else:
            is_answer &= own[order, 1] <= slack
    return x[order[is_answer]][space.distinct(x[order[is_answer]])]


def _ranked(marks: Floats) -> Indices:
    return np.lexsort(marks.T[::-1])


def best_settings(
    model: Any,
    frame: pd.DataFrame,
    goal: str | float = "highest",
    *,
    free: Sequence[str] | None = None,
    limits: Mapping[str, Sequence[Any]] | None = None,
    least: str | None = None,
    surely: bool = False,
    level: float = 0.95,
    target_class: object = None,
    random_state: int = 0,
) -> pd.DataFrame:
    """The values of a model's variables that best meet a goal, where the data support the model.

    Parameters
    ----------
    model : estimator
        A fitted model.
    frame : DataFrame
        Its training rows. An answer lies about as near to one of them as they do to each other.
    goal : {"highest", "lowest"} or float, default "highest"
        What the prediction should be. If a number cannot be reached, a warning says so.
    free : sequence of str, optional
        The variables that may change. The default is all. The others are held at typical values.
    limits : mapping of str to sequence, optional
        For a number, its least and its greatest value, either of which may be None. For a factor,
        the levels that it may have.
    least : str, optional
        A variable, such as a cost, to keep as low as it can be while the goal is reached.
    surely : bool, default False
        Whether the goal is for the `lower` limit of a new value, and not for the prediction.
    level : float, default 0.95
        The chance with which an interval should hold.
    target_class : optional
        The class whose probability a classifier predicts. The default is the last.
    random_state : int, default 0
        The seed of the search.

    Returns
    -------
    DataFrame
        Up to five distinct answers, the best first. There is a column for each variable, and then
        come those of `predict`.
    """
    adapter = adapter_of(model).given(frame)
    code, features = class_code(adapter, target_class), adapter.features(frame)
    subject = Subject.of(
        adapter, frame, Question(class_code=code, as_rate=False), features=features
    )
    asking = Forecasting(adapter, level, class_code=code)
    names = [subject.names[j] for j in subject.averager.with_effects] if free is None else free
    wanted = Goal(goal, least or "", surely, dict.fromkeys(names, ()) | dict(limits or {}))

    def rows_of(x: Floats) -> pd.DataFrame:
        return features.frame(x, list(features.origins))

    x = best_rows(
        subject, subject.typical_row(), wanted, lower_limits(asking, rows_of), random_state
    )
    return pd.concat([rows_of(x), asking.table(rows_of(x))], axis=1)


def lower_limits(
    asking: Forecasting, rows_of: Callable[[Floats], Any]
) -> Callable[[Floats], Floats]:
    """Of a new value or, for a class, of its probability."""

    def limits(x: Floats) -> Floats:
        found = asking.of(rows_of(x))
        if asking.class_code is None:
            lower = found.quantile((1 - asking.level) / 2)
        else:
            lower = found.band_of_mean(asking.level).lower
        if np.isnan(lower).all():
            raise InputError(
                "The model has no intervals, so it has no lower limit to reach a goal."
            )
        return lower

    return limits

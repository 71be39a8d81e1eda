"""What a table offers a model: each column, and what else can be read from it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ..data.columns import (
    SECONDS_IN_DAY,
    distinct_values,
    is_date,
    is_known,
    is_numeric,
    misread_numbers,
    numbers,
)
from ..data.folds import Holdout
from ..data.levels import level_codes
from ..data.strength import explained_shares
from ..gam.formula.expressions import (
    AsFactor,
    Capped,
    Column,
    Condition,
    DatePart,
    Expression,
    Function,
    Held,
    IsMissing,
    Number,
    Total,
)
from ..runtime.arrays import Floats
from ..runtime.messages import notify, quoted

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|index|key|no|nr|row|rownames|unnamed: 0))$|[a-z](ID|Id)$")
_FEWEST_ROWS_FOR_ID = 10
_MOST_RARE_LEVELS = 300
_LEAST_SHARE = 0.02  # of the variance, that the repeats of so many levels must explain
_FEWEST_GAPS = 3
# A value that this share of the rows have, such as an income of 0, may mean something of its own.
_SPIKE = 0.1
_SKEWED = 1.0
# A value is wild if it lies this many times the span of the middle 90% beyond that.
_WILD = 3.0
_MOSTLY = 0.4
_MOST_KNOTS_OF_GROUPS = 8
_FOLDS_FOR_NOVELTY = 3
_TWO_TURNS = 1.9  # Two years of monthly rows span only 23 months.
# For each cycle of a date: its length in days, and its ends in its own unit.
_CYCLES = {"hour_of_day": (1, (0.0, 24.0)), "day_of_year": (365, (0.5, 366.5))}


@dataclass(frozen=True)
class Feature:
    """One thing that may get a term."""

    column: str
    forms: tuple[Expression, ...]  # such as log(x) and x, the likeliest first
    n_values: int
    is_factor: bool
    period: tuple[float, ...] = ()
    is_extra: bool = False  # It only refines its column, so it starts outside the model.
    has_gaps: bool = False  # which count as one of a factor's values
    # Later rows lie beyond all those seen, where a curve or an interaction could run away.
    runs_with_time: bool = False

    @property
    def form(self) -> Expression:
        return self.forms[0]


def usable_columns(frame: pd.DataFrame, y: Floats, forced: Collection[str]) -> list[str]:
    """All but the constant ones and the IDs, of which a notice tells."""
    usable = []
    left_out: dict[str, list[str]] = {}
    for name in frame:
        reason = _why_unusable(frame[name], y, is_forced=name in forced)
        if reason:
            left_out.setdefault(reason, []).append(name)
        else:
            usable.append(name)
    for reason, names in left_out.items():
        notify(f"The search leaves out {quoted(names)}: {reason}.")
    return usable


def _why_unusable(column: pd.Series, y: Floats, is_forced: bool) -> str:
    known = column[is_known(column)]
    n_values = known.nunique()
    if n_values + (len(known) < len(column)) < 2:
        return "constant"
    if is_forced or len(known) < _FEWEST_ROWS_FOR_ID or is_date(column):
        return ""
    if is_numeric(column):
        is_serial = n_values == len(known) and not (numbers(known) % 1).any()
        return "it looks like an ID" if is_serial and _ID_NAME.search(str(column.name)) else ""
    if n_values <= len(known) / 2:
        return ""
    if cause := misread_numbers(column.name, distinct_values(known)):
        return cause.rstrip(".")
    # A few repeats are worth a small term. A large one must show that it is of use.
    if n_values <= 0.9 * len(known) and (n_values <= _MOST_RARE_LEVELS or _repeats_tell(column, y)):
        return ""
    return "most rows have a value of their own, as with an ID"


def _repeats_tell(column: pd.Series, y: Floats) -> bool:
    """Whether the rows that share a level, as a chain's shops do, clearly have like targets."""
    codes, levels = level_codes(column)
    (share,) = explained_shares(np.where(codes < 0, np.nan, codes)[:, None], [True], y)
    n_repeats = np.sum(codes >= 0) - len(levels)
    by_chance = np.sqrt(2 * n_repeats) / len(y)
    return bool(share > max(3 * by_chance, _LEAST_SHARE))


def features_of(sample: pd.DataFrame, whole: pd.DataFrame) -> list[Feature]:
    """Their shapes are read from the `sample`, and their transforms suit the `whole` table."""
    found = []
    gap_patterns = set()
    for name in sample:
        column = sample[name]
        is_gap = ~is_known(column)
        if not is_numeric(column):
            found.append(_factor(Column(name), sample))
        elif is_date(column):
            found += _of_date(Column(name), sample)
        elif not is_gap.all():
            found += _of_number(Column(name), sample, float(np.nanmin(numbers(whole[name]))))
        has_new_gaps = is_gap.sum() >= _FEWEST_GAPS and is_gap.tobytes() not in gap_patterns
        if is_numeric(column) and has_new_gaps:
            gap_patterns.add(is_gap.tobytes())
            found.append(_factor(IsMissing(Column(name)), sample))
    return [feature for feature in found if feature.n_values > 1]


def _factor(form: Expression, rows: pd.DataFrame, is_extra: bool = False) -> Feature:
    values = form.values(rows)
    name, n_levels = next(form.columns()).name, values.nunique(dropna=False)
    return Feature(name, (form,), n_levels, True, is_extra=is_extra, has_gaps=values.hasnans)


def for_later_dates(
    features: Sequence[Feature], rows: pd.DataFrame, holdout: Holdout
) -> list[Feature]:
    """Only what can be carried forward: straight trends, cycles of two turns, and the level."""
    kept = []
    is_dated = np.isfinite(holdout.keys)
    for feature in features:
        if _share_of_new_values(feature, rows, holdout) > _MOSTLY:
            if not feature.is_factor and not feature.period:
                kept.append(replace(feature, runs_with_time=True))
        elif _has_two_turns(feature, rows):
            kept.append(feature)
    if holdout.name in rows and is_numeric(rows[holdout.name]):
        n_times = len(np.unique(holdout.keys[is_dated]))
        level = Held(Column(holdout.name))
        kept.append(Feature(holdout.name, (level,), n_times, False, is_extra=True))
    return kept


def for_new_groups(
    features: Sequence[Feature], rows: pd.DataFrame, holdout: Holdout
) -> list[Feature]:
    """Without the factors that a new group would mostly have new levels of.

    A number that is the same throughout each group gets few knots: more would tell groups apart.
    """
    kept = []
    for feature in features:
        if not feature.is_factor:
            if feature.form.values(rows).groupby(holdout.keys).nunique().max() <= 1:
                feature = replace(feature, n_values=min(feature.n_values, _MOST_KNOTS_OF_GROUPS))
            kept.append(feature)
        elif _share_of_new_values(feature, rows, holdout) <= _MOSTLY:
            kept.append(feature)
    return kept


def _share_of_new_values(feature: Feature, rows: pd.DataFrame, holdout: Holdout) -> float:
    """Of the rows that folds test, how many have a new level, or lie beyond those before them."""
    column = feature.form.values(rows)
    x = level_codes(column)[0] if feature.is_factor else numbers(column)
    is_new = []
    for training, test in holdout.folds(_FOLDS_FOR_NOVELTY):
        if feature.is_factor:
            is_new.append(~np.isin(x[test], x[training]))
        else:
            low, high = np.fmin.reduce(x[training]), np.fmax.reduce(x[training])
            is_new.append((x[test] < low) | (x[test] > high))
    return float(np.concatenate(is_new).mean())


def _has_two_turns(feature: Feature, rows: pd.DataFrame) -> bool:
    if not isinstance(feature.form, DatePart):
        return True
    n_days = np.ptp(_known_numbers(Column(feature.column), rows)) / SECONDS_IN_DAY
    return bool(n_days >= _TWO_TURNS * _CYCLES.get(feature.form.function, (7,))[0])


def _of_date(column: Column, rows: pd.DataFrame) -> Iterator[Feature]:
    """Its trend, and each cycle that it goes through more than once."""
    seconds = _known_numbers(column, rows)
    if not len(seconds):
        return
    n_days = np.ptp(seconds) / SECONDS_IN_DAY
    yield Feature(column.name, (column,), len(np.unique(seconds)), False)
    if n_days >= 14:
        yield _factor(DatePart("day_of_week", column), rows)
    for function, (length, ends) in _CYCLES.items():
        part = DatePart(function, column)
        n_values = len(np.unique(_known_numbers(part, rows)))
        if n_days >= 1.5 * length and n_values > 3:
            yield Feature(column.name, (part,), n_values, False, ends)


def _of_number(column: Column, rows: pd.DataFrame, least: float) -> Iterator[Feature]:
    x = _known_numbers(column, rows)
    values, counts = np.unique(x, return_counts=True)
    if len(values) <= 2:
        yield Feature(column.name, (column,), len(values), False)
        return
    yield Feature(column.name, _forms(column, x, least), len(values), False)
    if len(values) > 5 and counts.max() >= _SPIKE * len(x) and np.median(counts) < counts.max() / 5:
        commonest = Number(float(values[counts.argmax()]))
        yield _factor(Function("I", Condition("==", column, commonest)), rows, is_extra=True)
    # Whole numbers that repeat may be codes, or have effects that no curve follows.
    if 3 < len(values) <= len(x) / 3 and not (values % 1).any():
        yield _factor(AsFactor(column), rows, is_extra=True)


def _forms(column: Column, x: Floats, least: float) -> tuple[Expression, ...]:
    capped = _capped(column, x)
    plain = [column] if capped is None else [capped, column]
    skew = float(stats.skew(x / np.abs(x).max())) if np.ptp(x) > 1e-9 * np.abs(x).max() else 0.0
    if least < 0 or skew < _SKEWED / 2 or x.max() < 2 * x.min():
        return tuple(plain)
    logarithm = Function("log", column)
    if least == 0:
        shift = 1.0 if not (x % 1).any() else _rounded(float(np.quantile(x[x > 0], 0.1)))
        logarithm = Function("log", Total(((True, column), (True, Number(shift)))))
    return (logarithm, *plain) if skew > _SKEWED else (*plain, logarithm)


def _capped(column: Column, x: Floats) -> Expression | None:
    """With its wild values pulled in to the furthest of the others, if it has any."""
    low, high = np.quantile(x, [0.05, 0.95], method="nearest")
    if high == low:
        return None
    tame = x[np.abs(x - (low + high) / 2) <= (_WILD + 0.5) * (high - low)]
    form: Expression = column
    if tame.max() < x.max():
        form = Capped("pmin", form, Number(float(tame.max())))
    if tame.min() > x.min():
        form = Capped("pmax", form, Number(float(tame.min())))
    return None if form is column else form


def _known_numbers(form: Expression, rows: pd.DataFrame) -> Floats:
    x = numbers(form.values(rows))
    return x[~np.isnan(x)]


def _rounded(value: float) -> float:
    return float(f"{value:.1g}")

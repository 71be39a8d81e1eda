"""From a table to the GAM that the search ends on, and the record of its steps."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..comparison.row_scores import class_scores
from ..data.columns import is_numeric, misread_numbers, missing_column, numbers, usable_rows
from ..data.folds import USES, Holdout
from ..data.levels import level_codes
from ..gam import GAM
from ..gam.formula import Column, OffsetSpec
from ..gam.formula.expressions import Function
from ..gam.training.preparation import MOST_CLASSES
from ..models import adapter_of
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, collect_notices, notify, quoted, whole_number
from ..runtime.progress import announcing, stage
from ..runtime.threads import one_blas_thread
from . import wording
from .blocks import SearchRows
from .directions import ColumnDirections
from .effort import EFFORTS
from .families import families_of_rates, first_family, other_families
from .features import Feature, features_of, for_later_dates, for_new_groups, usable_columns
from .leaks import warn_of_leaks
from .record import SearchMonitor, StepRecord
from .screening import sampled_rows, screened
from .stages import Search

_LATEST_SHARE = 0.25


@dataclass(frozen=True)
class SearchOptions:
    """As the estimators were given them."""

    effort: str
    max_interactions: int
    force: Sequence[str]
    exclude: Sequence[str]
    max_steps: int | None
    random_state: int
    edition: int
    predicts: str
    time: str | None
    directions: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        for field in ("force", "exclude"):
            given = getattr(self, field) or ()
            object.__setattr__(self, field, [given] if isinstance(given, str) else list(given))

    def check(self, columns: Sequence[str]) -> None:
        if not isinstance(self.effort, str) or self.effort not in EFFORTS:
            raise InputError(f"There is no effort '{self.effort}'. They are {quoted(EFFORTS)}.")
        whole_number(self.max_interactions, "max_interactions", 0, 100)
        whole_number(self.edition, "edition", 1, 2)
        if self.predicts not in ("auto", *USES):
            raise InputError(
                f"predicts is one of {quoted(['auto', *USES])}, not {self.predicts!r}."
            )
        if self.max_steps is not None:
            whole_number(self.max_steps, "max_steps", 1)
        for name in (*self.force, *self.exclude, *(self.directions or ())):
            if name not in columns:
                raise InputError(missing_column(str(name), columns))
        if both := [name for name in self.force if name in self.exclude]:
            raise InputError(f"{quoted(both)} cannot be both forced in and kept out.")


class Searched(NamedTuple):
    gam: GAM
    steps: pd.DataFrame
    was_stopped: bool
    predicts: str


def search(
    frame: pd.DataFrame,
    target: pd.Series,
    weights: Floats,
    options: SearchOptions,
    monitor: SearchMonitor,
    holdout: Holdout,
    exposure: pd.Series | None = None,
) -> Searched:
    """A `target` that is not numeric has classes. No column of the frame has its name."""
    options.check(list(frame.columns))
    frame = frame.drop(columns=list(options.exclude))
    if holdout.use == "groups":  # Their ID says nothing of a new one.
        frame = frame.drop(columns=holdout.name, errors="ignore")
    is_usable = usable_rows([target] if exposure is None else [target, exposure], weights)
    if not is_usable.all():
        frame, target, weights = frame[is_usable], target[is_usable], weights[is_usable]
        holdout, exposure = (
            holdout.take(is_usable),
            None if exposure is None else exposure[is_usable],
        )
    offsets = [] if exposure is None else [OffsetSpec(Function("log", Column(str(exposure.name))))]
    directions = ColumnDirections.checked(options.directions or {}, frame, target)
    record = StepRecord(str(target.name), monitor, offsets, directions)
    with one_blas_thread(), stage(0, 0.85), announcing("Searching"):
        started, large_factors = _search_of(frame, target, weights, options, holdout, exposure)
        was_stopped = record.follow(itertools.islice(started.steps(), options.max_steps))
    is_cut_short = was_stopped or len(record.rows) == options.max_steps
    if large_factors and not is_cut_short:
        record.add_random_effects(large_factors)
    frame = pd.concat([frame, exposure], axis=1)
    with stage(0.85, 0.95), announcing("Fitting all the rows"):
        gam = _last_that_fits(record, frame, target, weights)
    if holdout.use == "later" and not is_cut_short:
        with stage(0.95, 1):
            _try_on_latest_rows(record, frame, target, weights, holdout)
    return Searched(gam, record.table(), was_stopped, holdout.use)


def _search_of(
    frame: pd.DataFrame,
    target: pd.Series,
    weights: Floats,
    options: SearchOptions,
    holdout: Holdout,
    exposure: pd.Series | None,
) -> tuple[Search, list[Feature]]:
    """And the factors that are too large for it."""
    effort = EFFORTS[options.effort]
    y, n_classes = _coded(target)
    frame = frame[usable_columns(frame, y, options.force)]
    chosen = sampled_rows(y, n_classes, effort, options.random_state)
    families = [first_family(n_classes), *([] if n_classes else other_families(y))]
    offset = None
    if exposure is not None:
        if n_classes:
            raise InputError("An exposure needs a target of counts or amounts, and not of classes.")
        families, sizes = families_of_rates(y), numbers(exposure)[chosen]
        offset = np.log(sizes / sizes.mean())
    sample = frame.iloc[chosen].reset_index(drop=True)
    rows = SearchRows(sample, y[chosen], weights[chosen], holdout.take(chosen), offset)
    warn_of_leaks(rows.frame, rows.y, n_classes)
    offered = features_of(rows.frame, frame)
    if options.edition == 1:
        offered = [replace(each, has_gaps=False) for each in offered]
    if holdout.use != "rows":
        suited = for_later_dates if holdout.use == "later" else for_new_groups
        offered = suited(offered, rows.frame, rows.holdout)
    features, forced, large = screened(offered, rows, frame, options.force, families[0], effort)
    most, is_plain = options.max_interactions, options.edition > 1 or holdout.use != "rows"
    return Search(rows, features, families, effort, most, forced, is_plain), large


def _coded(target: pd.Series) -> tuple[Floats, int]:
    """Its numbers or its classes' places, and how many classes it has."""
    if is_numeric(target):
        return numbers(target), 0
    codes, classes = level_codes(target)
    if len(classes) == 1:
        raise InputError(f"'{target.name}' has only one class, '{classes[0]}', and two are needed.")
    if len(classes) > 2 and (cause := misread_numbers(target.name, classes)):
        raise InputError(cause)
    if len(classes) > MOST_CLASSES:
        raise InputError(
            f"'{target.name}' has {len(classes):,} classes, "
            f"and a GAM can tell {MOST_CLASSES} apart."
        )
    return codes.astype(float), len(classes)


def _try_on_latest_rows(
    record: StepRecord, frame: pd.DataFrame, target: pd.Series, weights: Floats, holdout: Holdout
) -> None:
    """The folds look only a little ahead, and have chosen the model. So they may flatter it."""
    is_late = holdout.split(_LATEST_SHARE)
    with collect_notices(), contextlib.suppress(InputError):
        gam = record.rows[-1].unfitted().fit(frame[~is_late], target[~is_late], weights[~is_late])
        late, y, w = frame[is_late], target[is_late], weights[is_late]
        if is_numeric(target):
            error = np.average((numbers(y) - gam.predict(late)) ** 2, weights=w) ** 0.5
        else:
            codes, classes = level_codes(y)
            chances = adapter_of(gam).chances(late, classes)
            error = np.average(class_scores(chances, codes.astype(float)).log_score, weights=w)
        if not error <= record.rows[-1].error:
            record.add_check(wording.ON_LATEST_ROWS, float(error))


def _last_that_fits(
    record: StepRecord, frame: pd.DataFrame, target: pd.Series, weights: Floats
) -> GAM:
    """All the rows may break a model that their sample allowed. The mean cannot fail."""
    while True:
        gam = record.rows[-1].unfitted()
        try:
            gam.fit(frame, target, weights)
        except InputError as error:
            if len(record.rows) == 1:
                raise
            notify(f"Step {len(record.rows)} was taken back. {error}")
            record.rows.pop()
        else:
            return gam.mark_as_searched()

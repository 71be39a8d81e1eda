"""From a table to the GAM that the search ends on, and the record of its steps."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from ..data.columns import is_numeric, misread_numbers, missing_column, numbers, usable_rows
from ..data.levels import level_codes
from ..gam import GAM
from ..gam.training.preparation import MOST_CLASSES
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify, quoted, whole_number
from ..runtime.progress import stage
from ..runtime.threads import one_blas_thread
from .blocks import SearchRows
from .effort import EFFORTS
from .families import first_family, other_families
from .features import Feature, features_of, usable_columns
from .leaks import warn_of_leaks
from .record import SearchMonitor, StepRecord
from .screening import sampled_rows, screened
from .stages import Search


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

    def __post_init__(self) -> None:
        for field in ("force", "exclude"):
            given = getattr(self, field) or ()
            object.__setattr__(self, field, [given] if isinstance(given, str) else list(given))

    def check(self, columns: Sequence[str]) -> None:
        if not isinstance(self.effort, str) or self.effort not in EFFORTS:
            raise InputError(f"There is no effort '{self.effort}'. They are {quoted(EFFORTS)}.")
        whole_number(self.max_interactions, "max_interactions", 0, 100)
        whole_number(self.edition, "edition", 1, 2)
        if self.max_steps is not None:
            whole_number(self.max_steps, "max_steps", 1)
        for name in (*self.force, *self.exclude):
            if name not in columns:
                raise InputError(missing_column(str(name), columns))
        if both := [name for name in self.force if name in self.exclude]:
            raise InputError(f"{quoted(both)} cannot be both forced in and kept out.")


class Searched(NamedTuple):
    gam: GAM
    steps: pd.DataFrame
    was_stopped: bool


def search(
    frame: pd.DataFrame,
    target: pd.Series,
    weights: Floats,
    options: SearchOptions,
    monitor: SearchMonitor,
) -> Searched:
    """A `target` that is not numeric has classes. No column of the frame has its name."""
    options.check(list(frame.columns))
    frame = frame.drop(columns=list(options.exclude))
    is_usable = usable_rows([target], weights)
    if not is_usable.all():
        frame, target, weights = frame[is_usable], target[is_usable], weights[is_usable]
    record = StepRecord(str(target.name), monitor)
    with one_blas_thread(), stage(0, 0.85):
        started, large_factors = _search_of(frame, target, weights, options)
        was_stopped = record.follow(itertools.islice(started.steps(), options.max_steps))
    is_cut_short = was_stopped or len(record.rows) == options.max_steps
    if large_factors and not is_cut_short:
        record.add_random_effects(large_factors)
    with stage(0.85, 1):
        gam = _last_that_fits(record, frame, target, weights)
    return Searched(gam, record.table(), was_stopped)


def _search_of(
    frame: pd.DataFrame, target: pd.Series, weights: Floats, options: SearchOptions
) -> tuple[Search, list[Feature]]:
    """And the factors that are too large for it."""
    effort = EFFORTS[options.effort]
    y, n_classes = _coded(target)
    frame = frame[usable_columns(frame, y, options.force)]
    chosen = sampled_rows(y, n_classes, effort, options.random_state)
    rows = SearchRows(frame.iloc[chosen].reset_index(drop=True), y[chosen], weights[chosen])
    warn_of_leaks(rows.frame, rows.y, n_classes)
    families = [first_family(n_classes)]
    if not n_classes:
        families += other_families(y)
    offered = features_of(rows.frame, frame)
    if options.edition == 1:
        offered = [replace(each, has_gaps=False) for each in offered]
    features, forced, large = screened(offered, rows, frame, options.force, families[0], effort)
    return Search(rows, features, families, effort, options.max_interactions, forced), large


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


def _last_that_fits(
    record: StepRecord, frame: pd.DataFrame, target: pd.Series, weights: Floats
) -> GAM:
    """All the rows may break a model that their sample allowed. The mean cannot fail."""
    while True:
        step = record.rows[-1]
        formulas = [step.formula, step.scale_formula] if step.scale_formula else step.formula
        gam = GAM(
            formulas,
            step.family,
            step.link,
            method="pooled",
            gamma=step.gamma,
            fill_gaps=True,
            extrapolate=False,
        )
        try:
            gam.fit(frame, target, weights)
        except InputError as error:
            if len(record.rows) == 1:
                raise
            notify(f"Step {len(record.rows)} was taken back. {error}")
            record.rows.pop()
        else:
            return gam.mark_as_searched()

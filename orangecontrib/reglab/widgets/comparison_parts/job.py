"""The job of Compare Models, and its tables and sentences."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table

from ...bridge.adapter import adapter_for
from ...bridge.models import distinct_names, rows_for, rows_if_any, seen_rows, traits_of
from ...bridge.prediction import errors_of
from ...bridge.roles import holdout_of, noticed_in, roles_of
from ...bridge.tables import to_frame, with_columns
from ...compute.comparison.cross_validation import (
    OutOfSample,
    ScoringRows,
    has_whole_distribution,
    in_folds,
    on_held_out_rows,
)
from ...compute.comparison.in_sample import InSample, in_sample
from ...compute.comparison.row_scores import LEVEL
from ...compute.comparison.table import TITLES, ScoredRows, score_table, usable_criterion, verdict
from ...compute.data.folds import Holdout
from ...compute.data.noticing import Noticed
from ...compute.data.roles import ColumnRoles
from ...compute.models.adapter import Adapter
from ...compute.runtime.arrays import Indices
from ...compute.runtime.messages import InputError, counted, notify, quoted
from ...compute.runtime.progress import stage, step_of
from ...plots.comparison.scores import ModelScores
from ...plots.kit import text

_KINDS_OF_FOLDS = {"rows": "", "groups": " by {}", "later": " forward along {}"}


@dataclass(frozen=True)
class Measurements:
    """All that does not depend on which score is to decide."""

    models: Mapping[str, Model]
    rows: ScoringRows
    results: Mapping[str, OutOfSample | None]
    own: InSample
    caption: str
    are_rows_new: bool  # to the models that were scored, as far as is known
    tested: Indices  # among the used rows
    scored: ScoredRows
    noticed: Noticed | None


class Folding(NamedTuple):
    """The widget's settings. The models' own roles serve where it has none."""

    n_folds: int
    seed: int
    predicts: str = "auto"
    roles: ColumnRoles = ColumnRoles()
    is_conformal: bool = True  # A model with no distribution otherwise gets a normal one.


@dataclass(frozen=True)
class Compared:
    best: Model
    table: pd.DataFrame
    sentences: list[str]
    content: ModelScores
    data: Table
    noticed: Noticed | None


def measure(connected: Sequence[Model], data: Table | None, folding: Folding) -> Measurements:
    models = dict(zip(distinct_names(connected), connected, strict=True))
    adapters = {name: adapter_for(model) for name, model in models.items()}
    table = rows_for(connected[0], data)
    rows = ScoringRows.of(adapters, table)
    seen = {name: seen_rows(model, table) for name, model in models.items()}
    n_seen = int(np.any([own[rows.used] for own in seen.values() if own is not None], axis=0).sum())
    unknown = [] if n_seen else [name for name, own in seen.items() if own is None]
    if 0 < n_seen < len(rows.used):
        notify(
            f"The models were fitted to {counted(n_seen, 'row')} of this data, "
            "so they are fitted again in folds."
        )
    if unknown:
        notify(
            f"We cannot tell whether {quoted(unknown)} saw these rows in training. "
            "If so, the scores flatter the more flexible model."
        )
    roles = folding.roles
    if not (roles.groups or roles.time):
        roles = reduce(ColumnRoles.filled_from, map(roles_of, connected))
    holdout = _holdout(table, roles, folding.predicts, is_needed=bool(n_seen)).take(rows.used)
    if holdout.use == "groups":
        reading = [name for name, own in adapters.items() if _reads_id(own, table, holdout.name)]
        if reading:
            notify(
                f"'{holdout.name}' is a predictor in {quoted(reading)}, though an ID says nothing "
                "about a new group. That can help or harm the score unfairly, so make it a meta."
            )
    folds = holdout.folds(folding.n_folds, folding.seed) if n_seen else []
    tested = np.sort(np.concatenate([fold.test for fold in folds] or [np.arange(len(rows.y))]))
    results = {}
    for index, (name, model) in enumerate(adapters.items()):
        with stage(0, 0.95), step_of(index, len(models)):
            if n_seen:
                results[name] = in_folds(name, model, rows, folds, folding.is_conformal)
            else:
                errors = errors_of(models[name])[0] if folding.is_conformal else None
                results[name] = on_held_out_rows(model, rows, errors)
    with stage(0.95, 1):
        own = in_sample(
            adapters, {name: rows_if_any(m) for name, m in models.items()}, rows.resolution
        )
    how = "rows, which may be training rows" if unknown else "held-out rows"
    if n_seen:
        how = f"rows, in {len(folds)} folds{_KINDS_OF_FOLDS[holdout.use].format(holdout.name)}"
    caption = f"Predicting {rows.response} on {len(tested):,} {how}."
    lacking = [name for name, model in adapters.items() if not has_whole_distribution(model)]
    if lacking and not rows.classes:
        kind = "to be like those in folds" if folding.is_conformal else "to be normal"
        caption += f" The errors of {quoted(lacking)} are taken {kind}."
    scored = ScoredRows(
        rows.weights[tested], holdout.take(tested), holdout.units() if n_seen else None
    )
    asks = n_seen and folding.predicts == "auto" and rows.censored is None
    noticed = noticed_in(table, roles) if asks else None
    return Measurements(models, rows, results, own, caption, not unknown, tested, scored, noticed)


def _reads_id(model: Adapter, table: Table, name: str) -> bool:
    """A random effect knows what to do with a new group."""
    return name in model.predictors(table[:1]) and name not in model.traits.groups


def _holdout(table: Table, roles: ColumnRoles, predicts: str, is_needed: bool) -> Holdout:
    """Held-out rows need no folds, and may lack the columns of the roles."""
    if not is_needed and not all(name in table.domain for name in roles.columns):
        notify("The rows have no column of groups or of time, so they are taken for independent.")
        return Holdout.at_random(len(table))
    times = [v for v in table.domain.attributes if v.is_time and predicts == "later"]
    return holdout_of(table, roles, predicts, to_frame(table, times))


def compare(measured: Callable[[], Measurements], best_by: str) -> Compared:
    """With no `best_by`, it is RMSE for numbers and the log score for classes."""
    found = measured()
    rows = found.rows
    scored = {
        name: replace(
            found.own.figures[name],
            out_of_sample=each and type(each.scores)(*np.array(each.scores)[:, found.tested]),
        )
        for name, each in found.results.items()
    }
    best_by = best_by or ("log_score" if rows.classes else "rmse")
    table = score_table(scored, found.scored, best_by)
    best_by = usable_criterion(table, best_by)
    if table[best_by].isna().all():
        raise InputError("No model can be scored. Connect Data with rows that they have not seen.")
    tests = [found.own.tests.get(name) for name in table["model"]]
    table["holds"] = [each[0] if each else None for each in tests]
    table["p_value"] = [each[2] if each else np.nan for each in tests]
    sentences = [verdict(table, best_by, found.scored, found.are_rows_new)]
    sentences += [_of_test(found, name) for name in table["model"] if name in found.own.tests]
    known = {f"residual of {name}": each.residuals for name, each in found.results.items() if each}
    residuals = pd.DataFrame(known, rows.used).reindex(range(len(rows.table)))
    columns = {str(name): column.to_numpy() for name, column in residuals.items()}
    return Compared(
        best=found.models[table["model"][0]],
        table=table,
        sentences=sentences,
        content=ModelScores(table, found.caption, best_by, LEVEL, found.scored.clear),
        data=with_columns(rows.table, columns) if columns else rows.table,
        noticed=found.noticed,
    )


def _of_test(found: Measurements, larger: str) -> str:
    smaller, df, p = found.own.tests[larger]
    p_value = text.p_value(p)
    figures = f"p {'' if p_value.startswith('<') else '= '}{p_value} on {df:.1f} df"
    if traits_of(found.models[larger]).is_after_search:
        figures += ", after a search"
    traits = traits_of(found.models[smaller])
    if found.scored.holdout.use != "rows" and not (traits.groups or traits.rho):
        figures += ", if the rows were independent"
    finding = "improve on" if p < 0.05 else "do not clearly improve on"
    return f"The further terms of {larger} {finding} {smaller} ({figures})."


def shown_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Each score with its difference from the first model's. Empty columns are left out."""
    shown = {"model": table["model"]}
    for score, title in TITLES.items():
        if score not in table:
            continue
        if table[score].notna().any():
            shown[title] = table[score]
        if table[score].count() > 1:
            ends = zip(table[f"{score}_difference"], table[f"{score}_standard_error"], strict=True)
            shown[f"Δ {title}"] = pd.Series([_with_error(*each) for each in ends])
    if "coverage" in table and table["coverage"].notna().any():
        shares = ["" if np.isnan(each) else f"{each:.1%}" for each in table["coverage"]]
        shown[f"in {LEVEL:.0%} interval"] = pd.Series(shares)
    return pd.DataFrame(shown | {"edf": table["edf"]})


def _with_error(difference: float, error: float) -> str:
    if np.isnan(difference) or difference == error == 0:
        return ""
    size, spread = (text.number(float(f"{each:.3g}")) for each in (abs(difference), error))
    sign = "−" if difference < 0 else "+"
    return f"{sign}{size} ± {spread}" if np.isfinite(error) else f"{sign}{size}"

"""The background work of Predict."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table

from ...bridge.adapter import adapter_for
from ...bridge.domains import axis_of
from ...bridge.explain import explained
from ...bridge.models import model_name, rows_for, rows_if_any
from ...bridge.tables import to_frame, with_columns
from ...compute.data.axis import Axis
from ...compute.data.columns import column_of, numbers
from ...compute.distributions.errors import UnseenErrors
from ...compute.drawing.scatter import thin
from ...compute.marginal.sentences import with_interval
from ...compute.models.subject import class_code
from ...compute.prediction.rows import Forecasting
from ...compute.prediction.scenarios import scenario_rows, spans_of
from ...compute.prediction.totals import totals
from ...compute.runtime.messages import InputError, collect_notices, counted, notify
from ...compute.runtime.progress import stage
from ...plots.kit import text
from ...plots.prediction.rows import DrawnRows
from ...plots.prediction.survival import DrawnSurvival
from ..common.task import preview
from .survival_job import shown_medians, survival_of

_MOST_DRAWN_ROWS = 1000
_MOST_DRAWN_CURVES = 8
_MOST_SHOWN_TOTALS = 200
_AS_RATIOS = {
    "prediction": "hazard ratio",
    "mean_lower": "ratio_lower",
    "mean_upper": "ratio_upper",
}


@dataclass(frozen=True)
class WantedPredictions:
    varied: Mapping[str, str] | None  # None for the data's own rows
    level: float
    quantiles: str
    limit: str
    target_class: str
    new_group: bool
    along: str
    totals_by: str


class Varied(NamedTuple):
    spans: Mapping[str, str]  # of all the variables that could be
    typed: Mapping[str, str]


@dataclass(frozen=True)
class PredictedRows:
    variables: Varied
    data: Table
    totals: pd.DataFrame
    content: DrawnRows | DrawnSurvival


def predict_rows(
    model: Model,
    data: Table | None,
    errors: Callable[[], tuple[UnseenErrors | None, str]],
    wanted: WantedPredictions,
) -> PredictedRows:
    adapter = adapter_for(model)
    target, traits = adapter.target, adapter.traits
    if wanted.varied is None:
        rows, variables = rows_for(model, data), Varied({}, {})
        what = counted(len(rows), "training row" if data is None else "row")
    else:
        rows, variables = _scenarios(model, data, wanted.varied)
        what = f"{counted(len(rows), 'scenario')}, with the other variables at typical values"
        # No one group is typical.
        is_of_no_group = not set(traits.groups) & set(variables.typed)
        new_group = wanted.new_group or is_of_no_group
        wanted = replace(wanted, varied=variables.typed, new_group=new_group)
    with stage(0, 0.3):
        unseen, source = errors()
    code = class_code(
        adapter, wanted.target_class if wanted.target_class in traits.classes else None
    )
    asking = Forecasting(adapter, wanted.level, wanted.new_group, code, unseen)
    limit = next(iter(_numbers_in(wanted.limit, "limit")), None) if code is None else None
    quantiles = _numbers_in(wanted.quantiles, "quantiles") if code is None else []
    responses = traits.response_columns or [target.name]
    has_y = (
        code is None
        and not traits.is_censored
        and all(n in rows.domain and rows.domain[n].is_continuous for n in responses)
    )
    with stage(0.3, 0.7):
        table = asking.table(rows, [q / 100 if q >= 1 else q for q in quantiles], limit, has_y)
    _tell_of_notes(table["note"])
    caption = f"{model_name(model)} on {what}"
    caption += ", for new groups." if traits.groups and wanted.new_group else "."
    if traits.is_relative:
        with stage(0.7, 1):
            curves = survival_of(
                adapter, rows, list(variables.typed), wanted.totals_by, wanted.level
            )
        table = table.rename(columns=_AS_RATIOS)
        return PredictedRows(
            variables, _with_table(rows, table), curves.table, DrawnSurvival(curves, caption)
        )
    with stage(0.7, 1):
        summed = _totals(asking, rows, wanted.totals_by)
    if source:
        caption += f" The intervals come from its errors in {source}, and hold on average."
    if traits.transform:
        caption += " It was fitted on another scale, so it predicts medians, which do not add up."
    if traits.is_after_search:
        caption += " A search chose its terms, so the intervals are somewhat too narrow."
    up = axis_of(target) if code is None else Axis(f"Probability of {traits.classes[code]}")
    across, drawn = _drawn(rows, table, wanted)
    observed = numbers(adapter.response(rows[drawn.index.to_numpy()])) if has_y else np.nan
    are_curves = wanted.varied is not None and across.title in wanted.varied
    content = DrawnRows(
        across, up, drawn.assign(observed=observed), are_curves, wanted.level, limit, caption
    )
    return PredictedRows(variables, _with_table(rows, table), summed, content)


def _with_table(rows: Table, table: pd.DataFrame) -> Table:
    columns = table.dropna(axis=1, how="all").items()
    return with_columns(rows, {str(name): own.to_numpy() for name, own in columns})


def shown_totals(result: PredictedRows) -> pd.DataFrame:
    """Each total and mean with the interval of what the rows will really have."""
    if isinstance(result.content, DrawnSurvival):
        return shown_medians(result.content.curves)
    table = result.totals
    shown = table.iloc[:_MOST_SHOWN_TOTALS, : list(table).index("total")].astype({"rows": float})
    for name in ("total", "average"):
        figures = table.reindex(columns=[name, f"{name}_lower", f"{name}_upper"])[: len(shown)]
        interval = f" ({text.percent(result.content.level)} interval)"
        title = name + interval if "total_lower" in table else name
        shown[title] = [with_interval(*row) for row in figures.to_numpy()]
    return shown


def _scenarios(model: Model, data: Table | None, typed: Mapping[str, str]) -> tuple[Table, Varied]:
    """What is typical comes from the training rows, if the model has those."""
    training = rows_if_any(model)
    with collect_notices():
        found = explained(model, data if training is None else training, as_rate=False)
    subject = found.subject
    if not (spans := spans_of(subject)):
        raise InputError("The model uses no variable, so it has no scenarios.")
    known = {name: own for name, own in typed.items() if name in spans}
    varied = Varied(spans, known or {subject.names[subject.averager.with_effects[0]]: ""})
    preview(varied)
    used = np.flatnonzero(subject.predictor.used).tolist()
    rows = found.coder.table(scenario_rows(subject, varied.typed).T, used)
    rows.name = "scenarios"
    return rows, varied


def _numbers_in(typed: str, what: str) -> list[float]:
    parts = re.split(r";|,?\s+", typed.replace("%", "").strip())
    try:
        return [Axis(what).place_of(part) for part in parts if part]
    except InputError:
        raise InputError(f"The {what} must be numeric, and '{typed}' is not.") from None


def _tell_of_notes(notes: pd.Series) -> None:
    counts = notes[notes != ""].value_counts()
    if len(counts):
        notify(
            f"See the column 'note' for a doubt about {counted(int(counts.sum()), 'row')}. "
            f"Most often, {counts.index[0]}."
        )


def _column(rows: Table, name: str) -> pd.Series:
    return column_of(to_frame(rows, [rows.domain[name]]), name)


def _totals(asking: Forecasting, rows: Table, by: str) -> pd.DataFrame:
    if by not in rows.domain:
        return totals(asking.of(rows), np.zeros(len(rows), int), asking.level).dropna(axis=1)
    codes, values = pd.factorize(_column(rows, by), sort=True, use_na_sentinel=False)
    table = totals(asking.of(rows), codes, asking.level).dropna(axis=1, how="all")
    table.insert(0, by, values, allow_duplicates=True)
    return table


def _drawn(
    rows: Table, table: pd.DataFrame, wanted: WantedPredictions
) -> tuple[Axis, pd.DataFrame]:
    """Some of the rows, each with its place along the axis and the name of its curve."""
    varied = list(wanted.varied or ())
    along = wanted.along if wanted.along in rows.domain else next(iter(varied), "")
    axis, x = Axis.learn(_column(rows, along)) if along else (Axis("Row"), 1.0 + table.index)
    table = table.assign(x=x, curve="").dropna(subset="x")
    if table.empty:
        raise InputError(f"Every value of '{along}' is missing.")
    if along not in varied:
        return axis, table.iloc[thin(np.arange(len(table)), _MOST_DRAWN_ROWS)]
    others = [Axis.learn(_column(rows, name)) for name in varied if name != along]
    parts = (
        [f"{own.title} = {own.text(v)}" for v in values] for own, values in others if np.ptp(values)
    )
    if names := [", ".join(each) for each in zip(*parts, strict=True)]:
        table["curve"] = names
    if len(curves := table["curve"].unique()) > _MOST_DRAWN_CURVES:
        notify(f"The first {_MOST_DRAWN_CURVES} of {len(curves):,} curves are drawn.")
    return axis, table[table["curve"].isin(curves[:_MOST_DRAWN_CURVES])]

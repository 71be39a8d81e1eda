"""The background work of Forecast."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Table

from ...bridge.domains import target_of
from ...bridge.explain import explained
from ...bridge.forecasting import LearnerAsEstimator, likely_series, model_of
from ...bridge.models import model_name
from ...bridge.tables import row_weights, to_frame
from ...compute.data.axis import Axis
from ...compute.data.columns import numbers
from ...compute.forecasting.backtest import Outlook
from ...compute.forecasting.past import Past, backtest_table, forecast_table
from ...compute.gam.inference.effects import Certainty, Effect
from ...compute.marginal.curves import Source, prediction_curves
from ...compute.runtime.messages import InputError, collect_notices, counted
from ...compute.runtime.progress import stage
from ...plots.prediction.forecast import DrawnForecast

# As the column of the series: all the rows are one. No file gives a name a tab.
ONE_SERIES = "\tone"
_MOST_PARTS = 3


@dataclass(frozen=True)
class Forecasts:
    series: str
    outlooks: dict[str, Outlook]
    table: pd.DataFrame
    backtest: pd.DataFrame
    shown: str
    model: Model
    verdict: str
    content: DrawnForecast


def past_of(data: Table, time: str, series: str, country: str, learner: Learner | None) -> Past:
    """Rows of no weight count as absent. Metas are never predictors."""
    target = target_of(data.domain)
    if not len(data):
        raise InputError("The data has no rows.")
    if not time:
        raise InputError("The data has no column of dates or of years.")
    if series != ONE_SERIES and series not in data.domain:
        series = likely_series(data, time)
    series = "" if series == ONE_SERIES else series
    named = [data.domain[name] for name in (time, series) if name]
    frame = to_frame(data, dict.fromkeys([*named, *data.domain.attributes, target]))
    estimator = None if learner is None else LearnerAsEstimator(learner)
    return Past(frame[row_weights(data) != 0], target.name, time, series, country, estimator)


def forecast(
    past: Callable[[], Past], future: Table | None, horizon: int, level: float, shown: str
) -> Forecasts:
    series = past().series or ""
    outlooks = past().outlooks(horizon or None, None if future is None else to_frame(future))
    with stage(0.8, 0.95):
        table = forecast_table(
            outlooks, series, level, next(iter(outlooks.values())).fit.history.time
        )
    shown = shown if shown in outlooks else next(iter(outlooks))
    outlook = outlooks[shown]
    history, tested, model = outlook.fit.history, outlook.backtest, model_of(outlook.structure)
    with stage(0.95, 1), collect_notices():
        parts, band = _parts(model), outlook.band(level)
    content = DrawnForecast(
        time=Axis.of(pd.Series(outlook.times, name=history.time)),
        target=Axis(str(history.y.name)),
        past_times=numbers(pd.Series(history.times)),
        past=history.y.to_numpy(),
        times=numbers(pd.Series(outlook.times)),
        prediction=outlook.prediction,
        band=band,
        level=level,
        backtest=tested.table(),
        step=history.timeline.unit,
        rival=tested.rival,
        parts=parts,
        caption=_caption(outlook, f"{series} = {shown}: " if series else ""),
    )
    backtest = backtest_table(outlooks, series)
    return Forecasts(series, outlooks, table, backtest, shown, model, tested.verdict(), content)


def _parts(model: Model) -> list[Effect]:
    subject = explained(model).subject
    panels = prediction_curves([Source(model_name(model), subject)], Certainty(0.95)).panels
    strongest = sorted(panels, key=lambda panel: -panel.strength)[:_MOST_PARTS]
    return [panel.effects[0] for panel in strongest]


def _caption(outlook: Outlook, start: str) -> str:
    history, structure = outlook.fit.history, outlook.structure
    *others, last = "the trend", *list(structure.rows)[1:], "the latest values"
    steps = history.timeline.in_words(len(outlook.times))
    caption = f"{start}{steps} ahead, from {', '.join(map(str, others))} and {last}."
    if gaps := int(history.y.isna().sum()):
        caption += f" The past has no value at {counted(gaps, 'step')}."
    if history.others.shape[1]:
        caption += " The band assumes that Future Data is exact."
    return caption

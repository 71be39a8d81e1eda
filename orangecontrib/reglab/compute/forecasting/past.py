"""A table's series, their forecasts, and the tables of those."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.columns import as_frame, column_of, is_date, is_numeric, stacked, usable_rows
from ..data.levels import level_codes
from ..runtime.arrays import Indices
from ..runtime.messages import (
    InputError,
    collect_notices,
    counted,
    notify,
    quoted,
    whole_number,
)
from ..runtime.parallel import on_workers
from ..runtime.progress import stage, step_of
from .backtest import Outlook, SeriesFit
from .structure import EvenSeries
from .timeline import WEEK, YEAR, Timeline, read_times

MOST_STEPS_AHEAD = 10_000
_MOST_STEPS_BACK = 40_000
_MOST_SERIES = 500
_MOST_LEVELS = 30


class Past:
    """A table's series. Each is fitted once for each set of further columns."""

    def __init__(
        self,
        frame: Any,
        target: str,
        time: str,
        series: str | None,
        country: str | None,
        estimator: Any,
    ) -> None:
        frame = as_frame(frame)
        self._time, self.series, self._estimator = time, series, estimator
        y = column_of(frame, target)
        if not is_numeric(y) or is_date(y) or target in (time, series):
            raise InputError(f"A forecast is of a numeric target, and '{target}' is none.")
        times = pd.Series(read_times(column_of(frame, time)), frame.index, name=time)
        needed = [y, times, *([column_of(frame, series)] if series else [])]
        used = usable_rows(needed, np.ones(len(frame)))
        self._frame = frame.assign(**{time: times})[used].reset_index(drop=True)
        self._target, self._country = target, country or ""
        self._rows = dict(self._by_series(self._frame))
        if len(self._rows) > _MOST_SERIES:
            raise InputError(
                f"'{series}' has {len(self._rows):,} series; the most is {_MOST_SERIES}."
            )
        self._fits: dict[tuple[str, ...], dict[str, SeriesFit]] = {}

    @property
    def other_columns(self) -> list[str]:
        """Those that could help, if their future were known."""
        return [
            str(name)
            for name, column in self._frame.items()
            if name not in (self._time, self._target, self.series)
            and not is_date(column)
            and 1 < column.nunique() <= (np.inf if is_numeric(column) else _MOST_LEVELS)
        ]

    def fits(self, features: list[str]) -> dict[str, SeriesFit]:
        """A series that is too short is left out, unless all are."""
        if tuple(features) in self._fits:
            return self._fits[tuple(features)]
        histories, found, errors = {}, {}, {}
        n_repeats = 0
        for key, rows in self._rows.items():
            try:
                histories[key], repeats = self._history(self._frame.iloc[rows], features)
                n_repeats += repeats
            except InputError as error:
                errors[key] = error
        fit = partial(_fit_or_refusal, self._estimator)
        fits = on_workers(fit, list(histories.values()), "Fitting series")
        for key, own in zip(histories, fits, strict=True):
            if isinstance(own, InputError):
                errors[key] = own
            else:
                found[key] = own
        if not found:
            raise next(iter(errors.values()))
        if errors:
            notify(f"Left out the series {quoted(errors)}. {next(iter(errors.values()))}")
        if n_repeats:
            notify(
                f"The date of {counted(n_repeats, 'row')} repeats, so the mean at each date is "
                "forecast. If the rows are of several series, say which column tells them apart."
            )
        return self._fits.setdefault(tuple(features), found)

    def outlooks(
        self,
        horizon: int | None,
        future: pd.DataFrame | None,
        features: Sequence[str] | None = None,
    ) -> dict[str, Outlook]:
        """With no `horizon`, they go as far as the `future`, or else as far as suits the step."""
        if features is None:
            features = [
                name for name in self.other_columns if future is not None and name in future
            ]
            if left_out := [name for name in self.other_columns if name not in features]:
                notify(f"Left out {quoted(left_out)}, whose future values are not given.")
        elif features and future is None:
            raise InputError(f"The forecast needs the future's rows, with {quoted(features)}.")
        with stage(0, 0.8):
            fits = self.fits(list(features))
        if future is None:
            return {key: Outlook(own, horizon or usual_horizon(own)) for key, own in fits.items()}
        found = {}
        for key, rows, places in self._future_places(future, fits):
            own = future.iloc[rows][[column_of(future, name).name for name in features]]
            reach = checked_horizon(places.max())
            if features and horizon and horizon > reach:
                raise InputError(
                    f"The future's rows end after {counted(reach, 'step')}, so they cannot give "
                    f"{quoted(features)} for {horizon:,}."
                )
            others = _at_steps(_like(own, self._frame), places - 1, horizon or reach)
            if gaps := [name for name in features if others[name].isna().any()]:
                notify(f"The future of {quoted(gaps)} has gaps, which its neighbours fill.")
                others = _bridged(others)
            found[key] = Outlook(fits[key], horizon or reach, others)
        return found

    def rows_in_forecast(self, future: pd.DataFrame) -> Indices:
        """For each of the future's rows, its place in the table of its forecast."""
        found, start = np.full(len(future), -1), 0
        for _, rows, places in self._future_places(future, next(iter(self._fits.values()))):
            found[rows] = np.where(places > 0, start + places - 1, -1)
            start += places.max()
        if (found < 0).any():
            raise InputError(
                f"{counted(int((found < 0).sum()), 'row')} of the future lack a date after the "
                "last one, or a series that has a past."
            )
        return found

    def _future_places(
        self, future: pd.DataFrame, fits: dict[str, SeriesFit]
    ) -> Iterator[tuple[str, Indices, Indices]]:
        times, is_empty = read_times(column_of(future, self._time)), True
        for key, rows in self._by_series(future):
            rows = rows[times[rows].notna()]
            if key in fits and len(rows):
                places = fits[key].history.timeline.places(times[rows])
                if places.max() > 0:
                    is_empty = False
                    yield key, rows, places
        if is_empty:
            raise InputError(f"None of the future's rows has a '{self._time}' after the last one.")

    def _by_series(self, frame: pd.DataFrame) -> Iterator[tuple[str, Indices]]:
        if not self.series:
            yield "", np.arange(len(frame))
            return
        codes, names = level_codes(column_of(frame, self.series))
        for code in np.unique(codes[codes >= 0]):
            yield names[code], np.flatnonzero(codes == code)

    def _history(self, rows: pd.DataFrame, features: list[str]) -> tuple[EvenSeries, int]:
        """And how many rows repeat a step."""
        times = pd.DatetimeIndex(rows[self._time])
        timeline = Timeline.of(times)
        places = timeline.places(times)
        first = places[places > -_MOST_STEPS_BACK].min()
        columns = rows[[self._target, *(column_of(rows, name).name for name in features)]]
        even = _at_steps(_like(columns, self._frame), places - first, 1 - first)
        history = EvenSeries(
            timeline, self._time, even.pop(self._target), even.ffill(), self._country
        )
        return history, len(places) - len(np.unique(places))


def usual_horizon(fit: SeriesFit) -> int:
    """Two days, four weeks, a year or five, but no more than a quarter of the past."""
    timeline = fit.history.timeline
    span = 2 * WEEK / 7 if timeline.seconds < WEEK / 7 else YEAR
    steps = timeline.steps_in(4 * WEEK if WEEK / 7 <= timeline.seconds < WEEK else span)
    return int(np.clip(max(steps, 5), 1, min(len(fit.history.y) // 4, 600)))


def forecast_table(
    outlooks: dict[str, Outlook], series: str | None, level: float, time: str = "time"
) -> pd.DataFrame:
    tables = {}
    for place, (key, own) in enumerate(outlooks.items()):
        with step_of(place, len(outlooks)), collect_notices():
            figures = {"prediction": own.prediction, **own.band(level)._asdict()}
        tables[key] = pd.DataFrame(figures)
        tables[key].insert(0, time, own.times, allow_duplicates=True)
    if any(len(own.backtest.table()) < len(own.times) for own in outlooks.values()):
        notify("The past is too short to test so far ahead, so the band's far end is a guess.")
    return _together(tables, series)


def backtest_table(outlooks: dict[str, Outlook], series: str | None) -> pd.DataFrame:
    with collect_notices():
        return _together({key: own.backtest.table() for key, own in outlooks.items()}, series)


def _together(tables: dict[str, pd.DataFrame], series: str | None) -> pd.DataFrame:
    return stacked(tables, series) if series else tables[""]


def checked_horizon(horizon: Any) -> int:
    return whole_number(horizon, "The number of steps ahead", 1, MOST_STEPS_AHEAD)


def _like(columns: pd.DataFrame, past: pd.DataFrame) -> pd.DataFrame:
    """As numbers, or as the past's levels. A new level is a gap."""
    read = {}
    for name, column in columns.items():
        axis = Axis.learn(past[name])[0]
        values = axis.read(column)
        read[name] = axis.column(np.where(np.isfinite(values), values, np.nan))
    return pd.DataFrame(read, range(len(columns)))


def _bridged(columns: pd.DataFrame) -> pd.DataFrame:
    lines = columns.select_dtypes("number").interpolate()
    return columns.assign(**lines).ffill().bfill()


def _at_steps(columns: pd.DataFrame, places: Indices, n_steps: int) -> pd.DataFrame:
    """A row for each step, with the mean of the numbers that are at it, and the first level."""
    if not columns.shape[1]:
        return pd.DataFrame(index=range(n_steps))
    ways = {name: "mean" if is_numeric(column) else "first" for name, column in columns.items()}
    return columns.groupby(places).agg(ways).reindex(range(n_steps))


def _fit_or_refusal(estimator: Any, history: EvenSeries) -> SeriesFit | InputError:
    try:
        with (
            collect_notices()
        ):  # They would be about columns and rows that the user has never seen.
            return SeriesFit(history, estimator)
    except InputError as error:
        return error

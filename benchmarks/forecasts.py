"""Forecasts of real series beside those of Prophet and of statsforecast's MSTL."""

import logging
import time
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .dependent_tasks import Dated
from .harness import row

_LEVEL = 0.9
_MOST_ROWS = 5000
_ORIGINS = (0.75, 0.87, 1.0)  # as shares of the rows that could be one
_REFITS = (0.6, 0.75, 0.88)  # as in our backtest


class Series(NamedTuple):
    table: str
    target: str
    date: str  # as for `Dated`
    horizon: int
    periods: tuple[int, ...]  # which MSTL is told
    rows: str = ""

    def load(self) -> pd.DataFrame:
        dates, y, _ = Dated(self.table, self.target, self.date, rows=self.rows).load()
        return dates.assign(y=y.astype(float)).drop_duplicates("date").tail(_MOST_ROWS)


def _monthly(table: str, start: str, target: str = "value") -> Series:
    return Series(table, target, f"{start}/MS", 12, (12,))


def _quarterly(table: str, start: str, target: str = "value") -> Series:
    return Series(table, target, f"{start}/QS", 8, (4,))


# The constants were chosen on these.
TUNING = (
    Series("fpp2/elecdemand", "Demand", "2014-01-01/30min", 96, (48, 336)),
    Series("nycflights13/weather", "temp", "time_hour", 48, (24,), "origin == 'EWR'"),
    Series("modeldata/Chicago", "ridership", "date", 28, (7, 365)),
    Series("mosaicData/Births", "births", "date", 28, (7, 365)),
    Series("fpp2/hyndsight", "value", "2014-04-30/D", 14, (7,)),
    Series("quantreg/MelTemp", "value", "1981-01-01/D", 28, (365,)),
    Series("fpp2/gasoline", "value", "1991-02-08/7D", 26, (52,)),
    _monthly("datasets/AirPassengers", "1949-01-01"),
    _monthly("fpp2/auscafe", "1982-04-01"),
    _monthly("forecast/gas", "1956-01-01"),
    _monthly("ggplot2/economics", "1967-07-01", "unemploy"),
    _quarterly("fpp2/ausbeer", "1956-01-01"),
    _quarterly("datasets/UKgas", "1960-01-01"),
)
# No constant was chosen by its results on these.
HELD_OUT = (
    Series("forecast/taylor", "x", "2000-06-05/30min", 96, (48, 336)),
    Series("nycflights13/weather", "humid", "time_hour", 48, (24,), "origin == 'JFK'"),
    Series("fpp2/elecdaily", "Demand", "2014-01-01/D", 14, (7,)),
    Series("mosaicData/BirthsSSA", "births", "date", 28, (7, 365)),
    Series("dslabs/pr_death_counts", "deaths", "date", 28, (7, 365)),
    Series("fpp2/melsyd", "Economy.Class", "1987-06-27/7D", 13, (52,)),
    _monthly("fpp2/usmelec", "1973-01-01"),
    _monthly("fpp2/a10", "1991-07-01"),
    _monthly("datasets/nottem", "1920-01-01"),
    _monthly("forecast/wineind", "1980-01-01"),
    _monthly("datasets/UKDriverDeaths", "1969-01-01"),
    _quarterly("fpp2/qcement", "1956-01-01"),
    _quarterly("datasets/JohnsonJohnson", "1960-01-01"),
    _quarterly("fpp2/austourists", "1999-01-01"),
)

# From a series, its past and the future's dates to the prediction and the band's two ends.
Method = Callable[[Series, pd.DataFrame, pd.DataFrame], np.ndarray]


def ours(series: Series, past: pd.DataFrame, future: pd.DataFrame) -> np.ndarray:
    from orangecontrib.reglab import Forecaster

    found = Forecaster(horizon=series.horizon).fit(past, "y").predict(future, _LEVEL)
    return found[["prediction", "lower", "upper"]].to_numpy().T


def prophet(series: Series, past: pd.DataFrame, future: pd.DataFrame) -> np.ndarray:
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = logging.getLogger("prophet").disabled = True
    past, future = (each.assign(ds=each["date"].dt.tz_localize(None)) for each in (past, future))
    found = Prophet(interval_width=_LEVEL).fit(past).predict(future)
    return found[["yhat", "yhat_lower", "yhat_upper"]].to_numpy().T


def mstl(series: Series, past: pd.DataFrame, future: pd.DataFrame) -> np.ndarray:
    from statsforecast.models import MSTL

    periods = [period for period in series.periods if 2 * period < len(past)]
    found = MSTL(periods).forecast(past["y"].to_numpy(), len(future), level=[90])
    return np.array([found["mean"], found["lo-90"], found["hi-90"]])


def scores(series: Series, method: Method) -> pd.Series:
    """The mean absolute error, the coverage and the seconds, averaged over the origins."""
    frame, found = series.load(), []
    for share in _ORIGINS:
        cut = int(share * (len(frame) - series.horizon))
        past, future = frame[:cut], frame[cut : cut + series.horizon]
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            prediction, lower, upper = method(series, past, future[["date"]])
        seconds, y = time.perf_counter() - start, future["y"].to_numpy()
        found.append([np.abs(y - prediction).mean(), np.mean((lower <= y) & (y <= upper)), seconds])
    return pd.Series(np.mean(found, axis=0), ["error", "coverage", "seconds"])


def on_series(every: Sequence[Series]) -> None:
    own, of_prophet, of_mstl = (
        pd.DataFrame({f"{each.table} {each.target}": scores(each, method) for each in every}).T
        for method in (ours, prophet, mstl)
    )
    for name, theirs, most in (("Prophet", of_prophet, 0.8), ("MSTL", of_mstl, 1)):
        ratio = stats.gmean(own["error"] / theirs["error"])
        row(f"Error on {len(own)} series", "", name, f"{ratio:.3f}×", f"≤ {most}×", ratio <= most)
    covered = own["coverage"].mean()
    others = f"Prophet {of_prophet['coverage'].mean():.0%}, MSTL {of_mstl['coverage'].mean():.0%}"
    row("The 90% bands cover", f"{covered:.1%}", others, "", "85% to 95%", 0.85 <= covered <= 0.95)
    # Prophet's backtest would fit it again to the same shares of the rows.
    ratio = stats.gmean(own["seconds"] / (of_prophet["seconds"] * (1 + sum(_REFITS))))
    row("Time with the backtest", "", "Prophet", f"{ratio:.2f}×", "≤ 1×", ratio <= 1)
    ratios = {"over Prophet": of_prophet["error"], "over MSTL": of_mstl["error"]}
    table = own.assign(**{name: own["error"] / theirs for name, theirs in ratios.items()})
    print(f"\n{table.round(3).to_string()}\n", flush=True)

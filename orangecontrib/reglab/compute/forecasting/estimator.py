"""Forecasts in scikit-learn's style."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..data.columns import as_frame
from ..documents.document import Document, Paragraph, TextTable
from ..models.accounts import formatted
from ..runtime.messages import check_level
from .backtest import Outlook
from .past import Past, backtest_table, checked_horizon, forecast_table, usual_horizon


class Forecaster(BaseEstimator):
    """A forecast from a column of dates, with bands that are measured in a backtest.

    A model learns the trend, the seasons and the effects of any other columns. What the latest
    values add to that is carried forward by lags.

    Parameters
    ----------
    estimator : estimator, optional
        A regressor in scikit-learn's style, in place of the GAM.
    time : str, default "date"
        The column of dates, or of years.
    series : str, optional
        A column whose values each have their own series.
    features : sequence of str, optional
        Columns whose future values will be given to `predict`, and that `backtest_` is with. The
        default is none there, and in `predict` all that the future's rows have.
    holidays : str, optional
        The code of a country, such as "US" or "DE", whose holidays get an effect.
    horizon : int, optional
        How many steps ahead `backtest_` looks. The default suits the step, as 12 for months.

    Attributes
    ----------
    backtest_ : DataFrame
        For each number of `steps_ahead`: the mean absolute `error` of forecasts from earlier
        dates, that of the same value as last season, and how many `tests` there were.
    verdict_ : str
        Whether the forecast did better than that, in a sentence.
    step_ : str
        The time between two rows, such as "hour".
    model_ : estimator
        The fitted model of the trend and the seasons. Of several series, it is the first's.

    Examples
    --------
    >>> import orangecontrib.reglab as rl
    >>> forecaster = Forecaster().fit(rl.EXAMPLES["drinks"].load(), "sales")
    >>> forecaster.step_, list(forecaster.predict(12))
    ('month', ['time', 'prediction', 'lower', 'upper'])
    """

    def __init__(
        self,
        estimator: Any = None,
        time: str = "date",
        series: str | None = None,
        features: Sequence[str] | None = None,
        holidays: str | None = None,
        horizon: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.time = time
        self.series = series
        self.features = features
        self.holidays = holidays
        self.horizon = horizon

    def fit(self, frame: pd.DataFrame, target: str) -> Self:
        """Fit each series, and run the backtest.

        Parameters
        ----------
        frame : DataFrame
            The past, in any order. Dates may be missing. Rows of the same date are averaged.
        target : str
            The numeric column to forecast.

        Returns
        -------
        self
        """
        self._past = Past(frame, target, self.time, self.series, self.holidays, self.estimator)
        fits = self._past.fits(list(self.features or ()))
        horizon = None if self.horizon is None else checked_horizon(self.horizon)
        outlooks = {key: Outlook(own, horizon or usual_horizon(own)) for key, own in fits.items()}
        self.backtest_ = backtest_table(outlooks, self.series)
        self.verdict_ = " ".join(
            f"{key}: {own.backtest.verdict()}" if self.series else own.backtest.verdict()
            for key, own in outlooks.items()
        )
        first = next(iter(fits.values()))
        self.step_, self.model_ = first.history.timeline.unit, first.structures[-1].model
        return self

    def summary(self) -> Document:
        """The backtest, and what it found.

        Returns
        -------
        Document
            It prints as text, and shows as a table in a notebook.
        """
        check_is_fitted(self)
        table = TextTable(formatted(self.backtest_), "The errors in the backtest.")
        return Document(f"Forecast along {self.time}", [Paragraph(self.verdict_), table])

    def predict(self, future: int | pd.DataFrame, level: float = 0.9) -> pd.DataFrame:
        """The forecast, with the band that a new value should lie in.

        Parameters
        ----------
        future : int or DataFrame
            A number of steps after the last date, or rows with dates and any other columns.
        level : float, default 0.9
            The chance with which the band should hold.

        Returns
        -------
        DataFrame
            Any series, and then `time`, `prediction`, `lower` and `upper`. There is a
            row for each step of each series, or for each of the future's rows.
        """
        check_is_fitted(self)
        check_level(level)
        if isinstance(future, Integral):
            outlooks = self._past.outlooks(checked_horizon(future), None, self.features)
            return forecast_table(outlooks, self.series, level)
        rows = as_frame(future)
        table = forecast_table(self._past.outlooks(None, rows, self.features), self.series, level)
        return table.iloc[self._past.rows_in_forecast(rows)].set_axis(rows.index)

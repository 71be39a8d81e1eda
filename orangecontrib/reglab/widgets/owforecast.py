"""The Forecast widget."""

from collections.abc import Iterable
from functools import partial

from AnyQt.QtCore import QSize
from Orange.base import Learner, Model
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from orangecontrib.reglab.bridge.forecasting import time_columns
from orangecontrib.reglab.bridge.models import model_name
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.forecasting.past import MOST_STEPS_AHEAD
from orangecontrib.reglab.compute.forecasting.seasons import countries
from orangecontrib.reglab.plots.prediction.forecast import ForecastPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.prediction_parts.forecast_job import (
    ONE_SERIES,
    Forecasts,
    forecast,
    past_of,
)

HORIZONS = (0, MOST_STEPS_AHEAD)


class OWForecast(SlowWidget[Forecasts]):
    name = "Forecast"
    description = "What comes next in a series, and does that beat last season?"
    icon = "icons/forecast.svg"
    keywords = "forecast, time series, season, trend, holidays, backtest, horizon, future"
    priority = 80
    presented = ("shown",)
    settings_version = 1
    view_type = ForecastPlot
    view_options = ("shows_whole_past",)

    class Inputs:
        data = Input("Data", Table, default=True)
        future = Input("Future Data", Table)
        learner = Input("Learner", Learner)

    class Outputs:
        forecast = Output("Forecast", Table, default=True)
        backtest = Output("Backtest", Table)
        model = Output("Model", Model)

    time: str = settings.column()
    series: str = settings.column()
    country: str = settings.text()
    horizon: int = settings.number(0, *HORIZONS, schema_only=True)
    level: float = settings.number(0.9, *settings.LEVELS)
    shown: str = settings.text()
    shows_whole_past: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.future: Table | None = None
        self.learner: Learner | None = None
        box = gui.vBox(self.controlArea, "Past")
        controls.choice(box, self, "time", "Time:", {}, self.start_over, "A date, or a year.")
        tip = "Each value of this column gets its own forecast."
        controls.choice(box, self, "series", "Series:", {}, self.start_over, tip)
        tip = "The country whose public holidays get an effect, if a step is a week or less."
        controls.choice(box, self, "country", "Holidays:", {}, self.start_over, tip)
        box = gui.vBox(self.controlArea, "Future")
        tip = "Automatic is as far as Future Data goes, or else what suits the step."
        controls.spin(box, self, "horizon", "Steps ahead:", HORIZONS, self.refresh, 1, tip)
        self.controls.horizon.setSpecialValueText("automatic")
        controls.level_choice(box, self, self.refresh_live)
        box = gui.vBox(self.controlArea, "Show")
        controls.choice(box, self, "shown", "", {}, self.refresh, "The series that is drawn.")
        tip = "Draw all of the series, and not only its end."
        label = "The whole past"
        gui.checkBox(box, self, "shows_whole_past", label, callback=self.redraw, tooltip=tip)
        gui.rubber(self.controlArea)
        self.verdict = controls.plain_label(self.mainArea)
        self.handleNewSignals()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.future
    def set_future(self, future: Table | None) -> None:
        self.future = future

    @Inputs.learner
    def set_learner(self, learner: Learner | None) -> None:
        self.learner = learner

    def prepare(self) -> None:
        times, labels = [], []
        if self.data is not None:
            times, domain = time_columns(self.data), self.data.domain
            labels = [v.name for v in (*domain.attributes, *domain.metas) if not v.is_time]
        time = self.time if self.time in times else next(iter(times), "")
        self.controls.time.set_options({name: name for name in times}, time)
        self.controls.country.set_options({"": "(none)"} | (countries() if times else {}))
        options = {"": "Automatic", ONE_SERIES: "All rows are one"}
        self.controls.series.set_options(options | {name: name for name in labels if name != time})
        self._past = once(
            partial(past_of, self.data, time, self.series, self.country, self.learner)
        )

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        return (self.data,)

    def missing_input(self) -> str:
        return "Connect Data with a date and a target." if self.data is None else ""

    def job(self) -> Job[Forecasts]:
        return partial(forecast, self._past, self.future, self.horizon, self.level, self.shown)

    def show_result(self, result: Forecasts) -> None:
        self.view.show_content(result.content)
        self.verdict.setText(result.verdict)
        self.controls.shown.set_options({name: name for name in result.outlooks}, result.shown)
        controls.set_row_visible(self.controls.shown, bool(result.series))

    def clear_result(self) -> None:
        self.verdict.clear()
        controls.set_row_visible(self.controls.shown, False)

    def send_outputs(self, result: Forecasts | None) -> None:
        self.Outputs.forecast.send(result and to_table(result.table, "forecast"))
        self.Outputs.backtest.send(result and to_table(result.backtest, "backtest"))
        self.Outputs.model.send(result and result.model)

    def report_figures(self, result: Forecasts) -> Iterable[tuple[str, object]]:
        yield "Model", "GAM" if self.learner is None else model_name(self.learner)
        yield "Holidays", self.controls.country.currentText()
        yield "Backtest", result.verdict

    def sizeHint(self) -> QSize:
        return QSize(1200, 680)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWForecast).run(set_data=samples.table("drinks"))

"""The QQ Plot widget."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import FITTED
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.checks import QQ, Correlogram, correlogram, histogram, rootogram
from orangecontrib.reglab.plots.checks.qq import Bars, Lags, QQContent, QQPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.checking import CheckingWidget, CheckInput, CheckResult

PLOTS = {
    "qq": "QQ plot",
    "worm": "Worm plot",
    "histogram": "Histogram",
    "rootogram": "Rootogram (counts)",
    "autocorrelation": "Autocorrelation",
}
# As a value of `series`. The empty text leaves the choice to the model.
ONE_SERIES = "\tall"
BANDS = {"pointwise": "Pointwise", "ks": "Whole curve (K–S)", "simulated": "Simulated"}


def check_curve(given: CheckInput, is_worm: bool, band: str, level: float) -> CheckResult:
    qq = QQ.of(given.residuals, level, band, given.n_simulations)
    values = given.residuals.values
    key = given.key("worm" if is_worm else "qq")
    curve = qq.curve()
    x = qq.positions(values)
    content = QQContent(key, given.assessed.caption, given.title, qq, curve, is_worm)
    coordinates = {key: (x, values - x if is_worm else values)}
    return given.result(content, coordinates, to_table(curve.to_frame(), "quantiles"))


def check_bars(given: CheckInput, of_counts: bool, level: float) -> CheckResult:
    assessed = given.assessed
    residuals = given.residuals
    if of_counts:
        title = str(assessed.response.name)
        values = assessed.y
        bars = rootogram(assessed.distribution, values, level, given.n_simulations, residuals.seed)
    else:
        title = given.title
        values = residuals.values
        bars = histogram(residuals, level, given.n_simulations)
    key = given.key("rootogram" if of_counts else "histogram")
    content = Bars(
        key,
        f"{assessed.caption} The outer bars hold all that lies beyond.",
        title,
        bars,
        hanging=of_counts,
    )
    coordinates = {key: (bars.centre_of(values), np.zeros(len(values)))}
    return given.result(content, coordinates, to_table(bars.to_frame(), "bars"))


def check_lags(given: CheckInput, series: str, rho: float, level: float) -> CheckResult:
    groups = given.assessed.covariates([series])[series] if series else None
    lags = correlogram(given.residuals.values, groups, rho, level)
    caption = f"{given.assessed.caption} The rows are taken in the table's order"
    caption += f", within each {series}." if series else "."
    if rho:
        caption += f" The model's rho of {rho:g} has been taken out."
    content = Lags(
        given.key("lags"),
        caption,
        f"Autocorrelation of the residuals of {given.assessed.response.name}",
        lags,
    )
    return given.result(content, {}, to_table(lags.to_frame(), "autocorrelation"))


def advice(lags: Correlogram) -> str:
    if abs(lags.correlations[0]) <= lags.limits[0]:
        return "Neighbouring rows are no more alike than by chance."
    rho = np.clip(lags.suggested_rho, -0.99, 0.99)
    return f"Neighbouring rows are correlated. In GAM, under More, try rho = {rho:.2f}."


class OWQQPlot(CheckingWidget):
    name = "QQ Plot"
    description = "Check whether a regression model's residuals are spread as it assumes."
    icon = "icons/qq-plot.svg"
    keywords = (
        "qq plot, q-q, worm, rootogram, residuals, normality, diagnostics, tails, outliers, acf"
    )
    priority = 300
    settings_version = 1
    view_type = QQPlot
    view_options = ("show_band", "show_simulations")

    class Outputs(CheckingWidget.Outputs):
        figures = Output("Quantiles", Table)

    plot: str = settings.choice("qq", PLOTS, schema_only=True)
    series: str = settings.text()
    band: str = settings.choice("pointwise", BANDS)
    level: float = settings.choice(0.95, controls.LEVELS)
    show_band: bool = settings.flag(True)
    show_simulations: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Plot")
        controls.choice(box, self, "plot", "", PLOTS, self._change_plot)
        tip = "The rows of each value, such as a subject, make a series of their own."
        controls.choice(box, self, "series", "Within:", {}, self.refresh, tip)
        self.add_residuals_box()
        box = gui.vBox(self.controlArea, "Reference")
        gui.checkBox(box, self, "show_band", "Band", callback=self.redraw)
        tip = "Pearson, deviance and response residuals always get a simulated band."
        controls.choice(box, self, "band", "", BANDS, self.refresh, tip)
        controls.level_choice(box, self, self.refresh)
        gui.checkBox(box, self, "show_simulations", "Simulated curves", callback=self.redraw)
        self.figures = controls.plain_label(box)
        self.add_mouse_hint()
        self.handleNewSignals()

    def prepare(self) -> None:
        super().prepare()
        self._show_series()

    def check(self) -> Callable[[CheckInput], CheckResult]:
        if self.plot == "autocorrelation":
            rho = getattr(getattr(self.model, "estimator", None), "rho", 0.0)
            return partial(check_lags, series=self._series(), rho=rho, level=self.level)
        if self.plot in ("qq", "worm"):
            return partial(
                check_curve, is_worm=self.plot == "worm", band=self.band, level=self.level
            )
        return partial(check_bars, of_counts=self.plot == "rootogram", level=self.level)

    def show_result(self, result: CheckResult) -> None:
        super().show_result(result)
        content = result.content
        if isinstance(content, QQContent):
            # Residuals with no known law have only the simulated band.
            self.controls.band.setEnabled(bool(content.qq.law))
            self.controls.band.set_options(BANDS, content.qq.band)
            self.controls.show_simulations.setEnabled(content.qq.band == "simulated")
            self.figures.setText(f"{content.whole.outside:.0%} of the residuals lie outside.")
        else:
            self.controls.band.setEnabled(False)
            self.controls.band.set_options(BANDS)
            self.controls.show_simulations.setEnabled(False)
            self.figures.setText(advice(content.correlogram) if isinstance(content, Lags) else "")

    def clear_result(self) -> None:
        self.figures.clear()

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield from super().report_figures()
        if self.figures.text():
            yield "Finding" if self.plot == "autocorrelation" else "Band", self.figures.text()

    def _series(self) -> str:
        name = self.series or getattr(self.model, "likely_series", "")
        return name if name in self.variables() else ""

    def _show_series(self) -> None:
        names = {key: name for key, name in self.variables().items() if key != FITTED}
        options = {ONE_SERIES: "All rows", **names}
        self.controls.series.set_options(options, self._series() or ONE_SERIES)
        controls.set_row_visible(self.controls.series, self.plot == "autocorrelation")

    def _change_plot(self) -> None:
        self._show_series()
        self.refresh()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWQQPlot).run(set_model=samples.gam())

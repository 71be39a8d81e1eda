"""The QQ Plot widget."""

from collections.abc import Callable, Iterable
from functools import partial

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import FITTED, traits_of
from orangecontrib.reglab.bridge.roles import roles_of
from orangecontrib.reglab.compute.drawing.selection import Region
from orangecontrib.reglab.plots.checks.calibration import ClassShares
from orangecontrib.reglab.plots.checks.hazards import Hazards
from orangecontrib.reglab.plots.checks.qq import QQContent, QQPlot
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.widgets.check_parts import overall
from orangecontrib.reglab.widgets.check_parts.comparing import ComparingWidget
from orangecontrib.reglab.widgets.check_parts.influence import check_influence
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.checking import CheckInput, CheckResult

PLOTS = {
    "qq": "QQ plot",
    "worm": "Worm plot",
    "histogram": "Histogram",
    "rootogram": "Rootogram (counts)",
    "autocorrelation": "Autocorrelation",
    "calibration": "Calibration (classes)",
    "influence": "Influential rows",
    "hazards": "Proportional hazards (Cox)",
}
# As a value of `series`. The empty text leaves the choice to the model.
ONE_SERIES = "\tall"
BANDS = {"pointwise": "Pointwise", "ks": "Whole curve (K–S)", "simulated": "Simulated"}


class OWQQPlot(ComparingWidget):
    name = "QQ Plot"
    description = (
        "Can the model be trusted? Checks its residuals, calibration, autocorrelation and outliers."
    )
    icon = "icons/qq-plot.svg"
    keywords = (
        "qq plot, autocorrelation, q-q, worm, rootogram, residuals, normality, diagnostics, "
        "tails, outliers, acf, calibration, influence, leverage, cook's distance, proportional "
        "hazards, schoenfeld, check, assumptions, reliability, time series"
    )
    priority = 50
    folded = ("Residuals", "Reference")
    presented = ("plot",)
    settings_version = 1
    view_type = QQPlot
    view_options = ("show_band", "show_simulations")

    class Outputs(ComparingWidget.Outputs):
        figures = Output("Quantiles", Table)

    # Until one is chosen, the model gets the plot that tells the most about its kind.
    plot: str = settings.choice("", ("", *PLOTS), schema_only=True)
    series: str = settings.column()
    band: str = settings.choice("pointwise", BANDS)
    level: float = settings.level()
    show_band: bool = settings.flag(True)
    show_simulations: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Plot")
        tip = "How the residuals are held against what the model assumes."
        controls.choice(box, self, "plot", "", PLOTS, self._change_plot, tooltip=tip)
        tip = "The rows of each value, such as a subject, make a series of their own."
        controls.choice(box, self, "series", "Within:", {}, self.refresh, tip)
        residuals_box = self.add_residuals_box()
        box = gui.vBox(self.controlArea, "Reference")
        self._boxes_of_residuals = residuals_box, box
        tip = "Where the points of a correct model should lie."
        gui.checkBox(box, self, "show_band", "Band", callback=self.redraw, tooltip=tip)
        tip = "Pearson, deviance and response residuals always get a simulated band."
        controls.choice(box, self, "band", "", BANDS, self.refresh, tip)
        controls.level_choice(box, self, self.refresh_live)
        tip = "Curves from data that the model itself has made up."
        gui.checkBox(
            box, self, "show_simulations", "Simulated curves", callback=self.redraw, tooltip=tip
        )
        self.figures = controls.plain_label(box)
        self.add_mouse_hint()
        self.handleNewSignals()

    def prepare(self) -> None:
        super().prepare()
        self._show_series()

    def needs_one_class(self) -> bool:
        return self.plot == "calibration" or super().needs_one_class()

    def check(self) -> Callable[[CheckInput], CheckResult]:
        level = self.level
        if not self.plot:
            return partial(overall.check_usual, band=self.band, level=level)
        if self.plot == "calibration":
            return partial(overall.check_calibration, level=level)
        if self.plot == "hazards":
            return partial(overall.check_hazards, level=level)
        if self.plot == "influence":
            return partial(check_influence, regions=[Region(*each) for each in self.selection])
        if self.plot == "autocorrelation":
            return partial(overall.check_lags, series=self._series(), level=level)
        if self.plot in ("qq", "worm"):
            is_worm = self.plot == "worm"
            return partial(overall.check_curve, is_worm=is_worm, band=self.band, level=level)
        return partial(overall.check_bars, of_counts=self.plot == "rootogram", level=level)

    def select_regions(self, regions: list[Region]) -> None:
        super().select_regions(regions)
        if self.plot == "influence":
            self.apply()

    def show_result(self, result: CheckResult) -> None:
        super().show_result(result)
        content = (result.parts or [result])[0].content
        usual = {ClassShares: "calibration", Hazards: "hazards"}.get(type(content), "qq")
        self.controls.plot.set_options(PLOTS, self.plot or usual)
        if isinstance(content, QQContent):
            # Residuals with no known law have only the simulated band.
            self.controls.band.setEnabled(bool(content.qq.law))
            self.controls.band.set_options(BANDS, content.qq.band)
            self.controls.show_simulations.setEnabled(content.qq.band == "simulated")
        else:
            self.controls.band.setEnabled(False)
            self.controls.band.set_options(BANDS)
            self.controls.show_simulations.setEnabled(False)
        self.figures.setText(overall.finding(result.content))

    def clear_result(self) -> None:
        self.figures.clear()

    def report_figures(self, result: CheckResult) -> Iterable[tuple[str, object]]:
        yield from super().report_figures(result)
        yield "Plot", self.controls.plot.currentText()
        yield "Level", text.percent(self.level)
        if self.figures.text():
            yield "Band" if "outside" in self.figures.text() else "Finding", self.figures.text()

    def _series(self) -> str:
        traits = traits_of(self.model)
        groups = roles_of(self.model).groups
        groups = groups if len(groups) == 1 else traits.groups
        name = self.series or traits.series or "".join(groups[:1])
        return name if name in self.variables() else ""

    def _show_series(self) -> None:
        names = {key: name for key, name in self.variables().items() if key != FITTED}
        options = {ONE_SERIES: "All rows", **names}
        self.controls.series.set_options(options, self._series() or ONE_SERIES)
        for box in self._boxes_of_residuals:
            box.setEnabled(self.plot != "influence")
        controls.set_row_visible(self.controls.series, self.plot == "autocorrelation")

    def _change_plot(self) -> None:
        if self.model is not None and traits_of(self.model).has_ordered_classes:
            self.prepare()  # Its calibration is of one class, and its other plots of all.
        self._show_series()
        self.refresh()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWQQPlot).run(insert_connected=(0, samples.gam()))

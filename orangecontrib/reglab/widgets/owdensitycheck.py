"""The Density Check widget."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import FITTED
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.checks import Pattern, density_check
from orangecontrib.reglab.plots.checks.density import Densities, DensityPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.checking import CheckingWidget, CheckInput, CheckResult
from orangecontrib.reglab.widgets.common.model_input import TakesModel
from orangecontrib.reglab.widgets.common.pattern_finder import PatternFinder

DISTANCES = {
    "cube_root": "Bring out the tails",
    "root": "Balanced",
    "difference": "Plain difference",
    "log_ratio": "Ratio",
}
SMOOTHING = (0.25, 4.0)
_FEW_ROWS = 200


def check(
    given: CheckInput, variable: str, distance: str, smoothing: float, logs_skewed: bool
) -> CheckResult:
    residuals = given.residuals
    along = given.along([variable], logs_skewed)
    found = density_check(residuals, along.frame, distance, smoothing, given.n_simulations)
    found = replace(found, axis=along.axes([found.axis])[0])
    key = given.key(*along.keys)
    caption = given.caption
    if len(residuals.values) < _FEW_ROWS:
        caption += " With so few rows, chance alone gives strong colours."
    content = Densities(key, caption, given.title, found)
    table = to_table(found.to_frame(), "densities")
    return given.result(content, {key: (found.row_x, residuals.values)}, table, along.has_skewed)


class OWDensityCheck(TakesModel, CheckingWidget):
    name = "Density Check"
    description = "Along which variable is the model's mean, spread or shape wrong?"
    icon = "icons/density-check.svg"
    keywords = "density check, residuals, heatmap, diagnostics, heteroscedasticity, mgcviz"
    priority = 300
    folded = ("Residuals", "distance", "smoothing")
    presented = ("variable",)
    settings_version = 1
    view_type = DensityPlot
    view_options = ("show_points",)

    class Inputs(TakesModel.Inputs):
        pass

    class Outputs(CheckingWidget.Outputs):
        figures = Output("Densities", Table)

    variable: str = settings.column(FITTED)
    distance: str = settings.choice("cube_root", DISTANCES)
    smoothing: float = settings.number(1.0, *SMOOTHING)
    show_points: bool = settings.flag(True)
    logs_skewed: bool = settings.flag(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Along")
        tip = "The variable to look along."
        controls.choice(box, self, "variable", "", {}, self.refresh, tooltip=tip)
        controls.logarithm_switch(box, self, self.refresh)
        self.finder = PatternFinder(self, box, "Find Patterns", self._show_pattern)
        box = gui.vBox(self.controlArea, "Show")
        tip = (
            "How the rows' density p is held against the model's q. In this order, the choices "
            "are ∛(√p − √q), √p − √q, p − q and log(p / q)."
        )
        controls.choice(box, self, "distance", "Colours:", DISTANCES, self.refresh, tip)
        slider = controls.SliderWithValue(
            self, "smoothing", controls.hundredths(*SMOOTHING), SMOOTHING, self.refresh_live
        )
        controls.long_slider(box, "Blur:", slider, "Multiplies the bandwidths.")
        tip = "Some of the residuals themselves."
        gui.checkBox(
            box, self, "show_points", "A sample of rows", callback=self.redraw, tooltip=tip
        )
        self.add_residuals_box()
        self.add_mouse_hint()
        self.handleNewSignals()

    def prepare(self) -> None:
        self.controls.variable.set_options(self.variables(), *self.available([self.variable]))
        super().prepare()

    def check(self) -> Callable[[CheckInput], CheckResult]:
        (variable,) = self.available([self.variable])
        return partial(
            check,
            variable=variable,
            distance=self.distance,
            smoothing=self.smoothing,
            logs_skewed=self.logs_skewed,
        )

    def show_result(self, result: CheckResult) -> None:
        self.controls.logs_skewed.setVisible(result.has_skewed)
        super().show_result(result)

    def send_outputs(self, result: CheckResult | None) -> None:
        super().send_outputs(result)
        self.finder.set_subject(result.assessed if result else None, self.seed, pairs=False)

    def report_figures(self, result: CheckResult) -> Iterable[tuple[str, object]]:
        yield from super().report_figures(result)
        yield "Colours", DISTANCES[self.distance]

    def _show_pattern(self, pattern: Pattern) -> None:
        (self.variable,) = self.finder.assessed.keys_of(pattern.variables)
        self.controls.variable.set_options(self.variables())
        self.apply()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWDensityCheck).run(set_model=samples.gam())

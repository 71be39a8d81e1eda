"""The LOESS widget."""

from collections.abc import Iterable

from AnyQt.QtWidgets import QWidget
from Orange.widgets import gui

from orangecontrib.reglab.compute.smoothing import Loess
from orangecontrib.reglab.compute.smoothing.weightings import WEIGHTINGS
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.smoother_parts.base import COMMON_LAYERS, SmootherWidget
from orangecontrib.reglab.widgets.smoother_parts.results import FittedSmoother

SPANS = (0.001, 100.0)
DEGREES = {0: "0: constant", 1: "1: line", 2: "2: parabola"}


class OWLoess(SmootherWidget):
    name = "LOESS"
    description = (
        "What smooth curve runs through these points? Shows the local fit behind each part."
    )
    icon = "icons/loess.svg"
    keywords = "loess, lowess, local regression, smoother, curve, trend, scatter, robust"
    priority = 500
    view_options = (*COMMON_LAYERS, "show_window")
    most_predictors = Loess.max_predictors
    folded = (*SmootherWidget.folded, "weighting", "show_window")
    presented = ("robust",)

    span: float = settings.number(0.75, *SPANS)
    degree: int = settings.choice(2, DEGREES)
    weighting: str = settings.choice("tricube", WEIGHTINGS)
    robust: bool = settings.flag(False)
    show_window: bool = settings.flag(True)

    def add_smoothing_controls(self, box: QWidget) -> None:
        steps = controls.hundredths(0.02, 1.5)
        tip = "The share of the rows in each window."
        self.span_control = self.add_knob("span", "Span:", steps, SPANS, tip)
        tip = "What each window fits."
        controls.choice(box, self, "degree", "Degree:", DEGREES, self.refresh, tip)
        tip = "How a row's weight falls with its distance. Hover over the plot to see it."
        names = {name: name.capitalize() for name in WEIGHTINGS}
        controls.choice(box, self, "weighting", "Weights:", names, self.refresh, tip)
        tip = "Give less weight to rows that lie far from the curve."
        gui.checkBox(box, self, "robust", "Robust to outliers", callback=self.refresh, tooltip=tip)

    def smoother(self) -> Loess:
        return Loess(self.span, self.degree, self.robust, self.weighting)

    def curve_name(self) -> str:
        degree = "" if self.degree == 2 else f", degree {self.degree}"
        weights = "" if self.weighting == "tricube" else f", {self.weighting}"
        return f"Span {self.span:g}{degree}{weights}{', robust' if self.robust else ''}"

    def describe(self, result: FittedSmoother) -> Iterable[tuple[str, object]]:
        yield "Span", f"{self.span:g}"
        yield "Degree", self.degree
        yield "Weights", f"{self.weighting}, {WEIGHTINGS[self.weighting]}"
        yield "Robust", "yes" if self.robust else "no"


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWLoess).run(set_data=samples.table("mcycle"))

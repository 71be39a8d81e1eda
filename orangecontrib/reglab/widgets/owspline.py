"""The Spline widget."""

import math
from collections.abc import Iterable

from AnyQt.QtWidgets import QWidget

from orangecontrib.reglab.compute.runtime.messages import counted
from orangecontrib.reglab.compute.smoothing import RegressionSpline, Smoother, SmoothingSpline
from orangecontrib.reglab.compute.smoothing.polynomial import MOST_DEGREE, Polynomial
from orangecontrib.reglab.compute.smoothing.regression_spline import MOST_KNOTS
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.plots.smoothing.spline import SplinePlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.smoother_parts.base import COMMON_LAYERS, SmootherWidget
from orangecontrib.reglab.widgets.smoother_parts.results import FittedSmoother

KINDS = {
    "smoothing": "Smoothing spline",
    "bspline": "Regression spline: B-splines",
    "natural": "Regression spline: natural",
    "truncated": "Regression spline: truncated powers",
    "polynomial": "One polynomial",
}
RULES = {"gcv": "GCV", "loo": "Leave-one-out", "lam": "λ", "df": "Degrees of freedom"}
DEGREES = {1: "1: lines", 2: "2: parabolas", 3: "3: cubics"}
LAMBDAS = (0.0, 1e12)
DFS = (2.0, 1000.0)
KNOTS = (0, MOST_KNOTS)
POWERS = (0, MOST_DEGREE)


def _lambda_steps(n_rows: int, most_edf: int) -> list[float]:
    """Ten to a power of ten, from a curve of `most_edf` to nearly a line."""
    # For evenly spread rows, the EDF is about 0.354 (n / λ)^¼.
    least = n_rows * (0.354 / most_edf) ** 4
    most = n_rows * 0.2
    tenths = range(round(10 * math.log10(least)), round(10 * math.log10(most)))
    return [float(f"{10 ** (tenth / 10):.3g}") for tenth in tenths]


class OWSpline(SmootherWidget):
    name = "Spline"
    description = "How much should a curve bend? Fits a spline or a polynomial."
    icon = "icons/spline.svg"
    keywords = (
        "spline, smoothing spline, regression spline, b-spline, natural, knots, gcv, polynomial"
    )
    priority = 510
    view_type = SplinePlot
    view_options = (*COMMON_LAYERS, "show_basis", "show_loss")
    undoable = (*SmootherWidget.undoable, "knots", "knots_along", "n_knots")
    mouse_hint = "Drag a point or a knot: move it\nDouble-click: add or remove a knot"

    kind: str = settings.choice("smoothing", KINDS)
    rule: str = settings.choice("gcv", RULES)
    lam: float = settings.number(0.01, *LAMBDAS)
    df: float = settings.number(5.0, *DFS)
    degree: int = settings.choice(3, DEGREES)
    n_knots: int = settings.number(3, *KNOTS)
    highest_power: int = settings.number(3, *POWERS)
    # Knots that were placed by hand, and the variable that they lie along.
    knots: list[float] = settings.numbers()
    knots_along: str = settings.text()
    show_basis: bool = settings.flag(False)
    show_loss: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        self.view.knots_changed.connect(self._place_knots)
        self._show_kind()

    def add_smoothing_controls(self, box: QWidget) -> None:
        tip = "A smoothing spline pays for wiggliness. A regression spline bends only at knots."
        controls.choice(box, self, "kind", "", KINDS, self._change_kind, tooltip=tip)
        tip = "GCV and leave-one-out choose λ from the data."
        controls.choice(box, self, "rule", "Set by:", RULES, self._change_kind, tip)
        tip = "The price of bending, with x scaled from 0 to 1 as in R."
        self.lam_control = self.add_knob("lam", "λ:", [1.0, 2.0], LAMBDAS, tip)
        tip = "A straight line has 2."
        self.df_control = self.add_knob("df", "EDF:", [3.0, 2.0], DFS, tip)
        tip = "Moving this spreads the knots over the quantiles again."
        self.knots_control = self.add_knob("n_knots", "Knots:", range(20, -1, -1), KNOTS, tip)
        tip = "The highest power of the predictor. A straight line has 1."
        powers = range(MOST_DEGREE, -1, -1)
        self.power_control = self.add_knob("highest_power", "Degree:", powers, POWERS, tip)
        tip = "The kind of piece between two knots."
        controls.choice(box, self, "degree", "Degree:", DEGREES, self.refresh, tooltip=tip)

    def prepare(self) -> None:
        n_rows = max(len(self.data), 3) if self.data is not None else 100
        most_edf = min(n_rows, 100)
        self.lam_control.set_steps(_lambda_steps(n_rows, most_edf))
        in_halves = [halves / 2 for halves in range(min(most_edf, 60), 3, -1)]
        self.df_control.set_steps(in_halves or [2.0])
        super().prepare()

    def curve_name(self) -> str:
        if self.kind == "polynomial":
            return f"Polynomial of degree {self.highest_power}"
        if self.kind != "smoothing":
            shape = "natural" if self.kind == "natural" else DEGREES[self.degree][3:]
            placed = " placed by hand" if self.knots_along else ""
            return f"{counted(self.n_knots, 'knot')}{placed}, {shape}"
        by_hand = {"lam": f"λ = {self.lam:.3g}", "df": f"EDF {self.df:g}"}
        return by_hand.get(self.rule, f"Spline by {RULES[self.rule]}")

    def smoother(self) -> Smoother:
        if self.kind == "polynomial":
            return Polynomial(self.highest_power)
        if self.kind != "smoothing":
            is_placed = self.knots_along and (self.data is None or self.knots_along == self.axis())
            knots = tuple(self.knots) if is_placed else self.n_knots
            return RegressionSpline(knots, self.kind, self.degree)
        if self.rule == "df":
            return SmoothingSpline(df=self.df)
        if self.rule == "lam":
            return SmoothingSpline(self.lam)
        return SmoothingSpline(criterion=self.rule)

    def knob_turned(self) -> None:
        if self._has_knots:
            self.knots = []
            self.knots_along = ""
        elif self.kind == "smoothing" and self._is_automatic:
            self.rule = "lam"
            self.controls.rule.set_options(RULES)
        super().knob_turned()

    def show_result(self, result: FittedSmoother) -> None:
        super().show_result(result)
        spline = result.model.estimator
        if self._is_automatic and isinstance(spline, SmoothingSpline):
            # Taking the slider then starts from the automatic choice.
            self.lam = min(float(f"{spline.lam_:.4g}"), LAMBDAS[1])
            self.lam_control.show_value(self.lam)

    def describe(self, result: FittedSmoother) -> Iterable[tuple[str, object]]:
        yield "Kind", KINDS[self.kind]
        spline = result.content.curves[0].smoother
        axis = result.sample.x_axis
        if isinstance(spline, SmoothingSpline):
            yield "Set by", RULES[self.rule]
            yield "λ", ", ".join(text.number(c.smoother.lam_) for c in result.content.curves)
        elif isinstance(spline, Polynomial):
            yield "Degree", self.highest_power
        else:
            yield "Knots", ", ".join(text.on_axis(axis, knot) for knot in spline.knots_) or "none"

    @property
    def _is_automatic(self) -> bool:
        return self.rule in ("gcv", "loo")

    @property
    def _has_knots(self) -> bool:
        return self.kind not in ("smoothing", "polynomial")

    def _show_kind(self) -> None:
        is_smoothing = self.kind == "smoothing"
        controls.set_row_visible(self.controls.rule, is_smoothing)
        controls.set_row_visible(self.lam_control, is_smoothing and self.rule != "df")
        controls.set_row_visible(self.df_control, is_smoothing and self.rule == "df")
        controls.set_row_visible(self.knots_control, self._has_knots)
        controls.set_row_visible(self.power_control, self.kind == "polynomial")
        controls.set_row_visible(self.controls.degree, self.kind in ("bspline", "truncated"))
        self.controls.show_loss.setEnabled(is_smoothing)

    def _change_kind(self) -> None:
        self._show_kind()
        self.refresh()

    def _place_knots(self, knots: list[float]) -> None:
        self.knots = knots[:MOST_KNOTS]
        self.knots_along = self.axis()
        self.n_knots = len(self.knots)
        self.knots_control.show_value(self.n_knots)
        self.apply_live()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWSpline).run(set_data=samples.table("mcycle"))

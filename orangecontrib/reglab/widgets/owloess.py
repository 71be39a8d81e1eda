"""The LOESS widget."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from Orange.data import Table, Variable
from Orange.widgets import gui
from Orange.widgets.widget import Output

from ..bridge.smoothers import SmootherLearner, SmootherModel
from ..bridge.tables import row_weights, to_frame, to_table, with_columns
from ..compute.progress import stage
from ..compute.smoothing import Loess
from ..compute.smoothing.curve import Curve, Slice, Window
from ..plots import text
from ..plots.smoother_plot import Sketch, Smoothed, SmootherPlot
from .common import controls, settings
from .common.fitting import FittingWidget, fit_and_residuals
from .common.task import Job, preview
from .common.variable_list import VariableList

SPANS = (0.001, 100.0)
DEGREES = {0: "0: constant", 1: "1: line", 2: "2: parabola"}
# With several predictors and more rows than this, a fit is too slow to follow the slider.
_MOST_ROWS_WITHOUT_SKETCH = 1000


@dataclass(frozen=True)
class Fitted:
    model: SmootherModel
    content: Smoothed
    data: Table
    curve: Table


def fit(learner: SmootherLearner, data: Table, along: str, level: float) -> Fitted:
    training = learner.preprocess(data)
    frame = to_frame(training, learner.used_domain(training).variables)
    x, y, weights = frame.iloc[:, :-1], frame.iloc[:, -1], row_weights(training)
    through = Slice.through(x, y, weights, along)
    if x.shape[1] > 1 and len(x) > _MOST_ROWS_WITHOUT_SKETCH:
        line = through.line[[*range(0, len(through.line) - 1, 5), -1]]
        with stage(0, 0.05):
            outline = learner.estimator.sketch(x, y, weights, line)
        preview(Sketch(through, line[:, through.along], outline))
    with stage(0.05, 0.9):
        model = learner(data)
    with stage(0.9, 1):
        curve = Curve.of(model.estimator, through, level)
        with_fit = with_columns(data, fit_and_residuals(model, data))
    content = Smoothed(curve, partial(Window.at, model.estimator, through))
    return Fitted(model, content, with_fit, to_table(curve.to_frame(), "curve"))


class OWLoess(FittingWidget):
    name = "LOESS"
    description = "Smooth a target by local regression, and see the fit behind each point."
    icon = "icons/loess.svg"
    keywords = "loess, lowess, local regression, smoother, curve, trend"
    priority = 120
    settings_version = 1
    view_type = SmootherPlot
    view_options = ("show_confidence", "show_prediction", "show_window")

    class Outputs:
        learner = Output("Smoother", SmootherLearner, dynamic=False)
        model = Output("Model", SmootherModel, dynamic=False)
        data = Output("Data", Table, default=True)
        curve = Output("Curve", Table)

    predictors: list[str] = settings.names()
    along: str = settings.text()
    span: float = settings.number(0.75, *SPANS)
    degree: int = settings.choice(2, DEGREES)
    robust: bool = settings.flag(False)
    level: float = settings.choice(0.95, controls.LEVELS)
    show_confidence: bool = settings.flag(True)
    show_prediction: bool = settings.flag(False)
    show_window: bool = settings.flag(True)

    def __init__(self) -> None:
        super().__init__()
        self.add_name_box(self.controlArea)

        box = gui.vBox(self.controlArea, "Predictors")
        self.variable_list = VariableList(most=Loess.max_predictors)
        self.variable_list.setToolTip("Tick up to four, or double-click one to use it alone.")
        self.variable_list.changed.connect(self._set_predictors)
        box.layout().addWidget(self.variable_list)
        controls.choice(box, self, "along", "Plot along:", {}, self.refresh)

        box = gui.vBox(self.controlArea, "Smoothing")
        self.span_control = controls.SliderWithValue(
            self, "span", (0.02, 1.5), SPANS, self.refresh_live
        )
        controls.labelled(box, "Span:", self.span_control, "The share of the rows in each window.")
        controls.choice(
            box, self, "degree", "Degree:", DEGREES, self.refresh, "What each window fits."
        )
        gui.checkBox(box, self, "robust", "Robust to outliers", callback=self.refresh)
        self.figures = controls.plain_label(box)

        box = gui.vBox(self.controlArea, "Show")
        gui.checkBox(box, self, "show_confidence", "Confidence band", callback=self.redraw)
        gui.checkBox(box, self, "show_prediction", "Prediction band", callback=self.redraw)
        controls.level_choice(box, self, self.refresh)
        gui.checkBox(box, self, "show_window", "Window under the pointer", callback=self.redraw)
        self.handleNewSignals()

    def handleNewSignals(self) -> None:
        self.variable_list.set_variables(self._candidates(), self._chosen())
        self._list_axes()
        super().handleNewSignals()

    def create_learner(self) -> SmootherLearner:
        loess = Loess(self.span, self.degree, self.robust)
        return SmootherLearner(loess, self._chosen(), self.preprocessor)

    def job(self) -> Job:
        return partial(fit, self.learner(), self.data, self._axis(), self.level)

    def show_result(self, result: Fitted) -> None:
        loess = result.model.estimator
        self.view.show_content(result.content)
        self.figures.setText(f"EDF {loess.edf_:.2f}, residual SE {text.number(loess.sigma_)}")

    def clear_result(self) -> None:
        self.figures.clear()

    def send_outputs(self, result: Fitted | None) -> None:
        self.Outputs.model.send(result and result.model)
        self.Outputs.data.send(result and result.data)
        self.Outputs.curve.send(result and result.curve)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        loess = self.result.model.estimator
        yield "Predictors", ", ".join(loess.predictors_)
        yield "Span", f"{loess.span:g}"
        yield "Degree", loess.degree
        yield "Robust", "yes" if loess.robust else "no"
        yield "Rows", f"{loess.n_rows_:,}"
        yield "Fit", self.figures.text()

    def _candidates(self) -> list[Variable]:
        features = () if self.data is None else self.data.domain.attributes
        return [variable for variable in features if variable.is_continuous]

    def _chosen(self) -> list[str]:
        """The stored predictors that this data has, which stay stored for when others return."""
        if self.data is None:
            return self.predictors[: Loess.max_predictors]
        available = [variable.name for variable in self._candidates()]
        kept = [name for name in dict.fromkeys(self.predictors) if name in available]
        return kept[: Loess.max_predictors] or available[:1]

    def _axis(self) -> str:
        chosen = self._chosen()
        return self.along if self.along in chosen else next(iter(chosen), "")

    def _list_axes(self) -> None:
        chosen = self._chosen()
        self.controls.along.set_options({name: name for name in chosen}, self._axis())
        self.controls.along.setEnabled(len(chosen) > 1)

    def _set_predictors(self, names: list[str]) -> None:
        self.predictors = names
        self._list_axes()
        self.refresh()

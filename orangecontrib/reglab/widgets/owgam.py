"""The GAM widget."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from AnyQt.QtWidgets import QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from ..bridge.gam import GAMLearner, GAMModel
from ..bridge.tables import to_table
from ..compute.gam import GAM, FormulaError, parse_formula
from ..compute.messages import InputError
from ..compute.progress import stage
from ..compute.scatter import Axis, scatter
from ..plots import text
from ..plots.scatter_plot import ScatterContent, ScatterPlot
from .common import controls, settings
from .common.fitting import FittingWidget, fit_and_residuals
from .common.formula_edit import FormulaEdit
from .common.result_table import ResultTable
from .common.task import Job

_HINT = (
    "s(x) is a smooth curve; s(hour, bs='cc', period=24) a cycle; a bare column a line or a factor."
)


@dataclass(frozen=True)
class Fitted:
    model: GAMModel
    data: Table
    plot: ScatterContent


def fit(learner: GAMLearner, data: Table) -> Fitted:
    with stage(0, 0.85):
        model = learner(data)
    with stage(0.85, 1):
        with_fit, fitted, residuals = fit_and_residuals(model, data)
    observed = Axis.of(model.observed(data))
    x_axis = Axis(f"Fitted {observed.title}", observed.is_date)
    points = scatter(fitted, fitted + residuals)
    return Fitted(
        model, with_fit, ScatterContent(x_axis, observed, points, diagonal="A perfect fit")
    )


class OWGAM(FittingWidget):
    name = "GAM"
    description = "Fit a generalised additive model: a sum of smooth curves, lines and factors."
    icon = "icons/gam.svg"
    keywords = "gam, additive model, mgcv, spline, formula, regression"
    priority = 200
    settings_version = 1
    view_type = ScatterPlot

    class Outputs:
        learner = Output("Learner", GAMLearner, dynamic=False)
        model = Output("GAM Model", GAMModel, dynamic=False)
        terms = Output("Terms", Table)
        coefficients = Output("Coefficients", Table)
        data = Output("Data", Table, default=True)

    formula: str = settings.text()

    def __init__(self) -> None:
        super().__init__()
        self.add_name_box(self.controlArea)
        box = gui.vBox(self.controlArea, "Formula")
        self.editor = FormulaEdit(self.formula)
        self.editor.setMinimumWidth(300)
        self.editor.committed.connect(self.set_formula)
        box.layout().addWidget(self.editor)
        controls.plain_label(box).setText(_HINT)
        self.suggest_button = gui.button(
            box, self, "Edit the Automatic Formula", self._adopt, autoDefault=False
        )

        self.term_table, self.coefficient_table = ResultTable(), ResultTable()
        tabs = QTabWidget()
        tabs.addTab(self.term_table, "Terms")
        tabs.addTab(self.coefficient_table, "Coefficients")
        self.figures = controls.plain_label(self.mainArea)
        self.mainArea.layout().insertWidget(0, self.figures)
        self.mainArea.layout().insertWidget(1, tabs, 1)
        self.refresh()

    def set_formula(self, formula: str) -> None:
        self.formula = formula
        self.editor.set_formula(formula)
        self.refresh()

    def create_learner(self) -> GAMLearner:
        formula = self.formula if self.formula.strip() else None
        if formula:
            parse_formula(formula)
        return GAMLearner(GAM(formula), self.preprocessor)

    def job(self) -> Job:
        return partial(fit, self.learner(), self.data)

    def refresh(self) -> None:
        self.editor.mark(None)
        super().refresh()

    def show_error(self, error: InputError) -> None:
        if isinstance(error, FormulaError) and error.formula == self.formula:
            self.editor.mark(error.span)
            self.Error.bad_input(f"{error.reason} (At character {error.span.start + 1}.)")
        else:
            super().show_error(error)

    def show_result(self, result: Fitted) -> None:
        gam = result.model.estimator
        self.view.show_content(result.plot)
        self.term_table.show_frame(gam.terms_)
        self.coefficient_table.show_frame(gam.coefficients_)
        self.figures.setText(
            f"{gam.n_rows_:,} rows, EDF {gam.edf_:.1f}, AIC {gam.aic_:,.1f}, "
            f"residual SE {text.number(gam.sigma_)}, "
            f"{gam.deviance_explained_:.1%} of deviance explained"
        )
        self.editor.setPlaceholderText(gam.formula_)
        self.suggest_button.setEnabled(not self.formula.strip())

    def clear_result(self) -> None:
        self.term_table.show_frame(None)
        self.coefficient_table.show_frame(None)
        self.figures.clear()
        self.editor.setPlaceholderText("Leave this empty for a model of all the features.")
        self.suggest_button.setEnabled(False)

    def send_outputs(self, result: Fitted | None) -> None:
        gam = result.model.estimator if result else None
        self.Outputs.model.send(result and result.model)
        self.Outputs.terms.send(gam and to_table(gam.terms_, "terms"))
        self.Outputs.coefficients.send(gam and to_table(gam.coefficients_, "coefficients"))
        self.Outputs.data.send(result and result.data)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Formula", self.result.model.estimator.formula_
        yield "Fit", self.figures.text()

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Terms", self.result.model.estimator.terms_)
            self.report_frame("Coefficients", self.result.model.estimator.coefficients_)

    def _adopt(self) -> None:
        self.set_formula(self.result.model.estimator.formula_)
        self.editor.setFocus()

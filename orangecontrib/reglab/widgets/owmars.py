"""The MARS widget."""

from collections.abc import Iterable
from functools import partial

import pandas as pd
from AnyQt.QtCore import QSize
from AnyQt.QtWidgets import QHeaderView, QPlainTextEdit, QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Msg, Output

from orangecontrib.reglab.bridge.mars import MARSLearner, MARSModel
from orangecontrib.reglab.bridge.models import traits_of
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.mars import MARS
from orangecontrib.reglab.compute.mars.estimators import MOST_TERMS
from orangecontrib.reglab.compute.runtime.messages import counted
from orangecontrib.reglab.plots.mars.path import PathPlot, PruningPath
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.fitting import FittingWidget
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.task import Job

DEGREES = {1: "None", 2: "Of two features", 3: "Of up to three"}
TERMS = (0, MOST_TERMS)  # 0 is automatic
PENALTIES = (-1, 20)  # −1 is automatic


class OWMARS(FittingWidget[MARSModel]):
    name = "MARS"
    description = "Which short equation of bent lines fits the data?"
    icon = "icons/mars.svg"
    keywords = "mars, earth, multivariate adaptive regression splines, hinge, piecewise linear"
    priority = 210
    folded = ("Name",)
    settings_version = 1
    view_type = PathPlot
    undoable = ("kept_terms",)

    class Outputs:
        learner = Output("Learner", MARSLearner, default=True, dynamic=False)
        model = Output("Model", MARSModel, default=True, dynamic=False)
        terms = Output("Terms", Table, explicit=True)

    class Information(FittingWidget.Information):
        at_limit = Msg("The search ended at its limit of {} terms. Raise Most terms to go on.")

    degree: int = settings.choice(1, DEGREES)
    most_terms: int = settings.number(0, *TERMS)
    penalty: int = settings.number(-1, *PENALTIES)
    kept_terms: int = settings.number(0, *TERMS, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self._add_controls()
        self._add_main_area()
        self.view.size_chosen.connect(self._keep)
        self.apply()

    def _add_controls(self) -> None:
        self.add_name_box(self.controlArea)
        self.add_roles_box(("weights", "groups", "time"))
        box = gui.vBox(self.controlArea, "Growing")
        tip = "How many features one term may multiply. With none, each feature acts alone."
        controls.choice(box, self, "degree", "Interactions:", DEGREES, self.refresh, tip)
        tip = "The most terms before pruning. Automatic is from 21 to 201, by the data's size."
        controls.spin(box, self, "most_terms", "Most terms:", TERMS, self.refresh, 1, tip)
        self.controls.most_terms.setSpecialValueText("automatic")
        box = gui.vBox(self.controlArea, "Pruning")
        tip = "A higher cost gives a smaller model. Automatic is 2, or 3 with interactions."
        controls.spin(box, self, "penalty", "Cost of a knot:", PENALTIES, self.refresh, 1, tip)
        self.controls.penalty.setSpecialValueText("automatic")
        tip = "How many terms to keep, with the constant. A click on the plot sets it."
        controls.spin(box, self, "kept_terms", "Terms kept:", TERMS, self.refresh, 1, tip)
        self.controls.kept_terms.setSpecialValueText("best")
        gui.rubber(self.controlArea)

    def _add_main_area(self) -> None:
        self.equation_text = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.NoWrap)
        self.equation_text.setToolTip(
            "max(0, x − 3) is zero up to 3, and then rises with x.\n"
            "[g = a] is 1 where g is a, and otherwise 0."
        )
        self.term_table = ResultTable()
        tabs = QTabWidget()
        tabs.addTab(self.equation_text, "Equation")
        tabs.addTab(self.term_table, "Terms")
        controls.stacked(self.mainArea, tabs, self.view_area, heights=[320, 280])
        self.figures = controls.plain_label(self.mainArea)

    def create_learner(self) -> MARSLearner:
        options = MARS(
            degree=self.degree,
            max_terms=self.most_terms or None,
            n_terms=self.kept_terms or None,
            penalty=None if self.penalty < 0 else self.penalty,
        )
        return MARSLearner(options, self.preprocessor)

    def job(self) -> Job[MARSModel]:
        return partial(self.learner(), self.data)

    def show_result(self, result: MARSModel) -> None:
        fit = result.estimator
        target = result.domain.class_var.name
        self.view.show_content(PruningPath(fit.path_, len(fit.terms_), fit.best_size_, target))
        self.equation_text.setPlainText(fit.equation_)
        self.term_table.show_frame(_shown_terms(result))
        if len(traits_of(result).classes) > 2:  # Their many columns would squeeze the terms out.
            self.term_table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.figures.setText(_figures(result))
        # Unless pruning has dropped a good share of the terms, more of them might have helped.
        n_grown = len(fit.path_)
        is_cut_short = n_grown == fit.max_terms_ and fit.best_size_ >= 0.9 * n_grown
        self.Information.at_limit(n_grown, shown=is_cut_short)

    def clear_result(self) -> None:
        self.equation_text.clear()
        self.term_table.show_frame(None)
        self.figures.clear()
        self.Information.at_limit.clear()

    def send_outputs(self, result: MARSModel | None) -> None:
        self.Outputs.model.send(result)
        self.Outputs.terms.send(result and to_table(result.estimator.terms_, "terms"))

    def report_figures(self, result: MARSModel) -> Iterable[tuple[str, object]]:
        yield "Interactions", DEGREES[self.degree]
        yield "Most terms", self.controls.most_terms.text()
        yield "Cost of a knot", self.controls.penalty.text()
        yield "Terms kept", self.controls.kept_terms.text()
        sides = (each.split("\n")[0] for each in result.estimator.equation_.split("\n\n"))
        yield "The terms add up to", ", ".join(side.rpartition(" = ")[0] for side in sides)
        yield "Fit", self.figures.text()

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Terms", _shown_terms(self.result))

    def sizeHint(self) -> QSize:
        return QSize(1020, 660)

    def _keep(self, size: int) -> None:
        """The best size is stored as the best, so that it follows other data."""
        if self.result is not None:
            self.kept_terms = 0 if size == self.result.estimator.best_size_ else size
            self.apply()


def _shown_terms(model: MARSModel) -> pd.DataFrame:
    """After the constant, the most useful first."""
    terms = model.estimator.terms_
    ranked = terms.sort_values("r2_lost", ascending=False, na_position="first", kind="stable")
    short = {f"coefficient for {name}": f"for {name}" for name in traits_of(model).classes}
    return ranked.rename(columns=short | {"r2_lost": "R² lost without it"})


def _figures(model: MARSModel) -> str:
    fit = model.estimator
    row = fit.path_.iloc[len(fit.terms_) - 1]
    features = f"{len(fit.predictors_):,} of {counted(fit.n_features_in_, 'feature')}"
    figures = (
        f"The model has {counted(len(fit.terms_), 'term')} and uses {features}. "
        f"On its {counted(fit.n_rows_, 'row')} R² is {row['r2']:z.3f}"
    )
    if row["gcv_r2"] > -1:
        figures += f", and GCV estimates {row['gcv_r2']:z.3f} for new rows."
    else:
        figures += ", but the rows are too few for so many terms."
    if traits_of(model).classes:
        figures += " R² is that of least squares on the classes as 0 and 1."
    return figures


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWMARS).run(set_data=samples.table())

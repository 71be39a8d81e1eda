"""The Auto GAM widget."""

import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize
from AnyQt.QtWidgets import QPlainTextEdit, QTabWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Msg, Output

from orangecontrib.reglab.bridge.gam import GAMModel
from orangecontrib.reglab.bridge.search import AutoGAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.gam.wording import figures_of
from orangecontrib.reglab.compute.search import AutoGAMRegressor
from orangecontrib.reglab.plots.search.steps import Progress, StepsPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.fitting import FittingWidget
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.roles import USES
from orangecontrib.reglab.widgets.common.task import Job, Outcome
from orangecontrib.reglab.widgets.common.variable_list import VariableList
from orangecontrib.reglab.widgets.search_parts.job import SearchResult, run_search, shown_steps

EFFORTS = {"quick": "Quick", "normal": "Normal", "thorough": "Thorough"}
INTERACTIONS = (0, 100)
STEPS = (0, 99)  # 0 is the search's own end
_LISTS = {
    "forced": ("Force In", "Ticked features get a term, however little they add."),
    "kept_out": ("Keep Out", "Ticked features get no term."),
    "rising": ("Rises", "The prediction never falls as a ticked feature grows."),
    "falling": ("Falls", "The prediction never rises as a ticked feature grows."),
}


_OPPOSITES = {"forced": "kept_out", "kept_out": "forced", "rising": "falling", "falling": "rising"}


class OWAutoGAM(FittingWidget[SearchResult]):
    name = "Auto GAM"
    description = (
        "What predicts the target, and how? Finds a readable model, with no formula to write."
    )
    icon = "icons/auto-gam.svg"
    keywords = (
        "auto gam, automatic, automl, search, feature selection, interactions, explainable, "
        "monotone, regression, start, beginner"
    )
    priority = 10
    folded = ("Name", "most_interactions", "last_step")
    settings_version = 2
    view_type = StepsPlot

    class Outputs:
        learner = Output("Learner", AutoGAMLearner, default=True, dynamic=False)
        model = Output("GAM Model", GAMModel, default=True, dynamic=False)
        steps = Output("Steps", Table, explicit=True)

    class Information(FittingWidget.Information):
        cut_short = Msg("The search stops at step {}. Set Last step to 'any' to let it go on.")

    effort: str = settings.choice("normal", EFFORTS)
    most_interactions: int = settings.number(20, *INTERACTIONS)
    last_step: int = settings.number(0, *STEPS, schema_only=True)
    forced: list[str] = settings.columns()
    kept_out: list[str] = settings.columns()
    rising: list[str] = settings.columns()
    falling: list[str] = settings.columns()
    predicts: str = settings.choice("auto", USES, schema_only=True)
    edition: int = settings.number(2, 1, 2, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("edition", 1)
            stored.setdefault("predicts", "rows")

    def __init__(self) -> None:
        super().__init__()
        self._stop = threading.Event()
        self._add_controls()
        self._add_main_area()
        self.apply()

    def _add_controls(self) -> None:
        self.add_name_box(self.controlArea)
        self.add_roles_box(("weights", "exposure", "groups", "time"))
        box = gui.vBox(self.controlArea, "Search")
        tip = (
            "What the model is for. Automatic is new groups or later dates, if the data has those."
        )
        controls.choice(box, self, "predicts", "To predict:", USES, self.refresh, tip)
        tip = "How many rows, terms and pairs it looks at. The final fit has all the rows."
        controls.choice(box, self, "effort", "Effort:", EFFORTS, self.refresh, tip)
        tip = "How many pairs of features may act together. With 0, each acts alone."
        label = "Most interactions:"
        controls.spin(box, self, "most_interactions", label, INTERACTIONS, self.refresh, 1, tip)
        tip = "Keep the model of this step. Stop Here sets it."
        controls.spin(box, self, "last_step", "Last step:", STEPS, self.refresh, 1, tip)
        self.controls.last_step.setSpecialValueText("any")
        self.stop_button = gui.button(box, self, "Stop Here", self.stop, autoDefault=False)
        self.stop_button.setToolTip("End the search, and keep the model of its last step.")
        tabs = QTabWidget()
        self.lists = {setting: VariableList(most=10**6, fewest=0) for setting in _LISTS}
        for setting, (title, tip) in _LISTS.items():
            self.lists[setting].changed.connect(partial(self._choose, setting))
            tabs.setTabToolTip(tabs.addTab(self.lists[setting], title), tip)
        self.controlArea.layout().addWidget(tabs, 1)

    def _add_main_area(self) -> None:
        self.step_table = ResultTable(widest=1, wraps=True)
        self.term_table = ResultTable(sorts=True)
        self.formula_text = QPlainTextEdit(readOnly=True)
        tabs = QTabWidget()
        tabs.addTab(self.step_table, "Steps")
        tabs.addTab(self.term_table, "Terms")
        tabs.addTab(self.formula_text, "Formula")
        controls.stacked(self.mainArea, tabs, self.view_area, heights=[350, 250])
        self.figures = controls.plain_label(self.mainArea)

    def roles_changed(self) -> None:
        """A stored search that is told of groups or of time should go on to use them."""
        if self.edition == 1:
            self.edition, self.predicts = 2, "auto"
            controls.show_setting(self, "predicts")
        self.refresh()

    def stop(self) -> None:
        self._stop.set()
        self.stop_button.setEnabled(False)

    def prepare(self) -> None:
        features = () if self.data is None else self.data.domain.attributes
        for setting, variables in self.lists.items():
            variables.set_variables(features, getattr(self, setting))

    def create_learner(self) -> AutoGAMLearner:
        options = AutoGAMRegressor(
            effort=self.effort,
            max_interactions=self.most_interactions,
            force=tuple(self.forced),
            exclude=tuple(self.kept_out),
            max_steps=self.last_step or None,
            predicts=self.predicts,
            edition=self.edition,
            directions=dict.fromkeys(self.rising, "increasing")
            | dict.fromkeys(self.falling, "decreasing"),
        )
        return AutoGAMLearner(options, self.preprocessor)

    def job(self) -> Job[SearchResult]:
        self._stop = threading.Event()
        self.stop_button.setEnabled(True)
        return partial(run_search, self.learner(), self.data, self._stop)

    def review(self, outcome: Outcome) -> bool:
        """A stop becomes a setting, so that the learner and a saved workflow stop there too."""
        self.stop_button.setEnabled(False)
        if outcome.result is not None and outcome.result.model.was_stopped:
            self.last_step = min(len(outcome.result.model.steps), STEPS[1])
            self.Outputs.learner.send(self.learner())
        return True

    def show_preview(self, content: Progress) -> None:
        self.clear_result()
        self._show_steps(content)
        self.step_table.scrollToBottom()

    def show_result(self, result: SearchResult) -> None:
        gam = result.model.estimator
        self._show_steps(result.progress)
        self.term_table.show_frame(result.shown_terms)
        self.formula_text.setPlainText("\n\n".join(gam.formulas_))
        self.figures.setText(figures_of(gam))
        is_cut_short = len(result.model.steps) == self.last_step
        self.Information.cut_short(self.last_step, shown=is_cut_short)

    def clear_result(self) -> None:
        self.step_table.show_frame(None)
        self.term_table.show_frame(None)
        self.formula_text.clear()
        self.figures.clear()
        self.Information.cut_short.clear()

    def send_outputs(self, result: SearchResult | None) -> None:
        self.roles_box.show_noticed(result.noticed if result else None)
        self.Outputs.model.send(result and result.model)
        self.Outputs.steps.send(result and to_table(result.model.steps, "steps"))

    def report_figures(self, result: SearchResult) -> Iterable[tuple[str, object]]:
        yield "Search", f"{EFFORTS[self.effort]}, at most {self.most_interactions} interactions"
        yield "To predict", result.progress.question
        for setting, (title, _) in _LISTS.items():
            if names := getattr(self, setting):
                yield title, ", ".join(names)
        yield "Formula", "; ".join(result.model.estimator.formulas_)
        yield "Fit", self.figures.text()

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Steps", shown_steps(self.result.progress))

    def sizeHint(self) -> QSize:
        return QSize(1120, 660)

    def _show_steps(self, progress: Progress) -> None:
        self.view.show_content(progress)
        self.step_table.show_frame(shown_steps(progress))

    def _choose(self, setting: str, names: list[str]) -> None:
        """A feature that is ticked in one list leaves the opposite one."""
        opposite = _OPPOSITES[setting]
        setattr(self, setting, names)
        setattr(self, opposite, [name for name in getattr(self, opposite) if name not in names])
        for each, variables in self.lists.items():
            variables.show_checked(getattr(self, each))
        self.refresh()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWAutoGAM).run(set_data=samples.table("four_effects"))

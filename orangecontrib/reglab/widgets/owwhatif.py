"""The What If widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd
from AnyQt.QtCore import QModelIndex, QSize, Qt
from AnyQt.QtWidgets import QTableView, QTabWidget, QWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import model_name, rows_if_any
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.plots.marginal.waterfall import WaterfallPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.base import LabWidget
from orangecontrib.reglab.widgets.common.long_names import NamesInHeadings
from orangecontrib.reglab.widgets.common.model_input import TakesModel
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar, order_setting
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.explain_parts.model import ClassChoice
from orangecontrib.reglab.widgets.marginal_parts.row_editor import RowEditor
from orangecontrib.reglab.widgets.marginal_parts.row_job import (
    EditedRow,
    contribution_table,
    edit,
    explainer_for,
    pick,
    row_table,
)
from orangecontrib.reglab.widgets.prediction_parts.best_box import (
    GOALS,
    BestBox,
    edit_best,
    find_best,
)

ROWS = (1, 2**31 - 1)


STEPS = (1, 60)


class OWWhatIf(TakesModel, LabWidget[EditedRow]):
    name = "What If"
    description = "Why did this row get its prediction, and what would change it?"
    icon = "icons/what-if.svg"
    keywords = (
        "what if, explain prediction, waterfall, shapley, shap, contributions, counterfactual, "
        "best settings, optimise"
    )
    priority = 90
    settings_version = 1
    view_type = WaterfallPlot
    undoable = ("edits",)
    vertical_scrollbar = False  # The editors scroll by themselves.

    class Inputs(TakesModel.Inputs):
        pass

    class Outputs:
        row = Output("Edited Row", Table, default=True)
        contributions = Output("Contributions", Table)
        best = Output("Best Settings", Table)

    search: str = settings.text()
    sort_by: str = order_setting()
    row_number: int = settings.number(1, *ROWS, schema_only=True)
    n_steps: int = settings.number(12, *STEPS, schema_only=True)
    target_class: str = settings.text()
    edits: list[Any] = settings.records(str, str)
    edited_row: str = settings.text()  # the identity of the row that the edits are for
    goal: str = settings.choice("", GOALS, schema_only=True)
    goal_value: str = settings.text()
    least: str = settings.column()
    free: list[Any] = settings.column_records(str)
    answer: int = settings.number(0, 0, 99, schema_only=True)  # the one that is explained

    def __init__(self) -> None:
        super().__init__()
        self._identity = ""
        self._is_marking_row = False
        box = gui.vBox(self.controlArea, "Explain")
        tip = "The row's number in the table below the plot. A click there chooses it too."
        controls.spin(box, self, "row_number", "Row:", ROWS, self._change_row, tooltip=tip)
        self.classes = ClassChoice(box, self)
        tabs = QTabWidget()
        self.controlArea.layout().addWidget(tabs, 1)
        box = gui.createTabPage(tabs, "What if")
        self.editor = RowEditor()
        self.editor.edited.connect(self._edit)
        box.layout().addWidget(self.editor, 1)

        self.best_box = BestBox(gui.createTabPage(tabs, "Best settings"), self, self._change_goal)
        tabs.setCurrentIndex(bool(self.goal))
        self.answers = ResultTable(widest=-1, selects=True)
        self.answers.setSelectionBehavior(QTableView.SelectRows)
        self.answers.clicked.connect(self._click_answer)
        self.rows_view = QTableView(showGrid=False, wordWrap=False)
        self.rows_view.setSelectionBehavior(QTableView.SelectRows)
        self.rows_view.setSelectionMode(QTableView.SingleSelection)
        self.rows_view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        panes = controls.stacked(self.mainArea, self.view_area, self.rows_view, heights=[540, 120])
        panes.setCollapsible(1, True)
        panes.insertWidget(1, self.answers)
        panes.setSizes([520, 150, 120])
        self.rows_view.horizontalHeader().setTextElideMode(Qt.ElideMiddle)
        self.lectern.switched.connect(self._make_room_for_editor)
        self.shortlist_bar = ShortlistBar(self, "n_steps", STEPS, self.apply)
        self.handleNewSignals()

    def presented_rows(self) -> list[QWidget]:
        return [self.editor]

    def _make_room_for_editor(self, is_presenting: bool) -> None:
        """A class sees the sliders of the three strongest features, in place of the rows."""
        self.rows_view.setVisible(not is_presenting and self.answers.isHidden())
        self.editor.setMaximumHeight(self.editor.minimumHeight() if is_presenting else 10**6)

    def prepare(self) -> None:
        self.classes.show(self.model)
        self._list_rows()
        self._explainer = once(partial(explainer_for, self.model, self.data, self.classes.current))
        self._prepare_row()

    def _prepare_row(self) -> None:
        self._row = once(partial(pick, self._explainer, self.data, self.row_number))
        self._best = once(partial(find_best, self._row, self.best_box.wanted))

    def _change_goal(self) -> None:
        self._best = once(partial(find_best, self._row, self.best_box.wanted))
        self._show_answer(0)

    def _click_answer(self, index: QModelIndex) -> None:
        self._show_answer(index.row())

    def _show_answer(self, answer: int) -> None:
        self.answer, self.edits = answer, []
        self.undo_history.forget()
        self.show_restored()

    def _list_rows(self) -> None:
        rows = rows_if_any(self.model, self.data)
        old = self.rows_view.model()
        self.rows_view.setModel(None if rows is None else NamesInHeadings(rows, self.rows_view))
        if old is not None:
            old.deleteLater()
        if rows is not None:
            self.rows_view.selectionModel().currentRowChanged.connect(self._click_row)

    def _click_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._is_marking_row:
            self.row_number = index.row() + 1
            self._change_row()

    def show_restored(self) -> None:
        self.editor.clear()  # The result then builds it anew.
        self.apply()

    def _change_row(self) -> None:
        self.edits = []
        self.undo_history.forget()
        self._prepare_row()
        self.apply()

    def _edit(self, name: str, typed: str) -> None:
        edits = self.edits if self.edited_row == self._identity else []
        self.edited_row = self._identity
        self.edits = settings.with_record(edits, [name, typed])
        self.apply_live()

    def job(self) -> Job[EditedRow]:
        edited = partial(
            edit, self._row, self.edited_row, dict(self.edits), self.shortlist_bar.shortlist
        )
        return partial(edit_best, self._best, self.answer, edited)

    def show_preview(self, content: Any) -> None:
        self.best_box.show_variables(content)

    def show_result(self, result: EditedRow) -> None:
        self._identity = result.picked.identity
        self.view.show_content(result.content)
        self.shortlist_bar.show_total(len(result.picked.order), "variables")
        self.editor.show_row(result)
        self.best_box.show_variables(result.picked)
        self._show_answers(result.best)
        if self.rows_view.currentIndex().row() != result.picked.number - 1:
            self._is_marking_row = True
            self.rows_view.selectRow(result.picked.number - 1)
            self._is_marking_row = False

    def _show_answers(self, best: pd.DataFrame | None) -> None:
        self.answers.show_frame(best)
        self.answers.selectRow(self.answer)
        self.answers.setVisible(best is not None)
        self.rows_view.setVisible(best is None and not self.lectern.is_presenting)

    def clear_result(self) -> None:
        self._show_answers(None)
        # After a refused edit the editors stay, so that it can be mended.
        if not (self.edits and self.Error.bad_input.is_shown()):
            self.editor.clear()
            self.shortlist_bar.show_total(0)

    def send_outputs(self, result: EditedRow | None) -> None:
        if result is not None:
            self.editor.follow(result)
        self.Outputs.row.send(result and row_table(result))
        self.Outputs.contributions.send(result and contribution_table(result))
        best = None if result is None else result.best
        self.Outputs.best.send(None if best is None else to_table(best, "best settings"))

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None and self.result.best is not None:
            self.report_frame(GOALS[self.goal], self.result.best)

    def report_figures(self, result: EditedRow) -> Iterable[tuple[str, object]]:
        picked = result.picked
        yield "Model", model_name(self.model)
        yield "Row", picked.number
        for feature in result.edited:
            axis = picked.explainer.subject.axes[feature]
            before, after = (own.values[feature] for own in (picked.own, result.own))
            yield axis.title, f"from {axis.text(before)} to {axis.text(after)}"

    def sizeHint(self) -> QSize:
        return QSize(1140, 680)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWWhatIf).run(set_model=samples.gam())

"""The What If widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from AnyQt.QtCore import QModelIndex, QSize, Qt
from AnyQt.QtWidgets import QTableView
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import model_name, rows_if_any
from orangecontrib.reglab.plots.marginal.waterfall import WaterfallPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.base import LabWidget
from orangecontrib.reglab.widgets.common.long_names import NamesInHeadings
from orangecontrib.reglab.widgets.common.model_input import TakesModel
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

ROWS = (1, 2**31 - 1)


STEPS = (1, 60)


class OWWhatIf(TakesModel, LabWidget[EditedRow]):
    name = "What If"
    description = "See why one row got its prediction, and how that moves when you edit the row."
    icon = "icons/what-if.svg"
    keywords = (
        "what if, explain prediction, waterfall, shapley, shap, contributions, counterfactual"
    )
    priority = 230
    settings_version = 1
    view_type = WaterfallPlot
    undoable = ("edits",)
    vertical_scrollbar = False  # The editors scroll by themselves.

    class Inputs(TakesModel.Inputs):
        pass

    class Outputs:
        row = Output("Edited Row", Table, default=True)
        contributions = Output("Contributions", Table)

    search: str = settings.text()
    sort_by: str = order_setting()
    row_number: int = settings.number(1, *ROWS, schema_only=True)
    n_steps: int = settings.number(12, *STEPS, schema_only=True)
    target_class: str = settings.text()
    edits: list[Any] = settings.records(str, str)
    edited_row: str = settings.text()  # the identity of the row that the edits are for

    def __init__(self) -> None:
        super().__init__()
        self._identity = ""
        self._is_marking_row = False
        box = gui.vBox(self.controlArea, "Explain")
        tip = "The row's number in the table below the plot. A click there chooses it too."
        controls.spin(box, self, "row_number", "Row:", ROWS, self._change_row, tooltip=tip)
        self.classes = ClassChoice(box, self)
        box = gui.vBox(self.controlArea, "What if")
        self.editor = RowEditor()
        self.editor.edited.connect(self._edit)
        box.layout().addWidget(self.editor, 1)
        tip = "Go back to the row as it is in the data."
        self.reset_button = gui.button(
            box, self, "Reset", self._reset, tooltip=tip, autoDefault=False
        )
        self.rows_view = QTableView(showGrid=False, wordWrap=False)
        self.rows_view.setSelectionBehavior(QTableView.SelectRows)
        self.rows_view.setSelectionMode(QTableView.SingleSelection)
        self.rows_view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        panes = controls.stacked(self.mainArea, self.view_area, self.rows_view, heights=[540, 120])
        panes.setCollapsible(1, True)
        self.rows_view.horizontalHeader().setTextElideMode(Qt.ElideMiddle)
        self.shortlist_bar = ShortlistBar(self, "n_steps", STEPS, self.apply)
        self.handleNewSignals()

    def prepare(self) -> None:
        self.classes.show(self.model)
        self._list_rows()
        self._explainer = once(partial(explainer_for, self.model, self.data, self.classes.current))
        self._row = once(partial(pick, self._explainer, self.data, self.row_number))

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
        self._row = once(partial(pick, self._explainer, self.data, self.row_number))
        self.apply()

    def _edit(self, name: str, typed: str) -> None:
        edits = self.edits if self.edited_row == self._identity else []
        self.edited_row = self._identity
        self.edits = settings.with_record(edits, [name, typed])
        self.apply_live()

    def _reset(self) -> None:
        self.edits = []
        self.editor.reset()
        self.apply()

    def job(self) -> Job[EditedRow]:
        return partial(
            edit, self._row, self.edited_row, dict(self.edits), self.shortlist_bar.shortlist
        )

    def show_result(self, result: EditedRow) -> None:
        self._identity = result.picked.identity
        self.view.show_content(result.content)
        self.shortlist_bar.show_total(len(result.picked.order), "variables")
        self.editor.show_row(result)
        if self.rows_view.currentIndex().row() != result.picked.number - 1:
            self._is_marking_row = True
            self.rows_view.selectRow(result.picked.number - 1)
            self._is_marking_row = False

    def clear_result(self) -> None:
        # After a refused edit the editors stay, so that it can be mended.
        if not (self.edits and self.Error.bad_input.is_shown()):
            self.editor.clear()
            self.shortlist_bar.show_total(0)

    def send_outputs(self, result: EditedRow | None) -> None:
        if result is not None:
            self.editor.follow(result)
        self.Outputs.row.send(result and row_table(result))
        self.Outputs.contributions.send(result and contribution_table(result))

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

"""The Compare Models widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtWidgets import QSplitter
from Orange.base import Model
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Msg, Output

from orangecontrib.reglab.bridge.models import rows_if_any
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.comparison.table import TITLES
from orangecontrib.reglab.plots.comparison.scores import ScoresPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.roles import USES, RolesBox
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.comparison_parts.job import (
    Compared,
    Folding,
    compare,
    measure,
    shown_scores,
)

CRITERIA = {"": "Automatic"} | {key: title[0].upper() + title[1:] for key, title in TITLES.items()}
FOLDS = (2, 20)


class OWCompareModels(TakesMany, SlowWidget[Compared]):
    name = "Compare Models"
    description = "Which model predicts best, and is the difference more than noise?"
    icon = "icons/compare-models.svg"
    keywords = (
        "compare models, aic, anova, cross-validation, crps, log score, nested, best model, "
        "accuracy, rmse"
    )
    priority = 60
    folded = ("With no held-out rows",)
    settings_version = 2
    view_type = ScoresPlot

    class Inputs:
        models = many("Models", Model)
        data = Input("Data", Table)

    class Outputs:
        model = Output("Best Model", Model, default=True)
        scores = Output("Scores", Table, default=True)
        data = Output("Data", Table)

    class Warning(SlowWidget.Warning):
        dependent = Msg("{} To allow for that, press {}.")

    best_by: str = settings.choice("", CRITERIA)
    predicts: str = settings.choice("auto", USES, schema_only=True)
    roles: dict[str, list[str]] = settings.roles()
    folds: int = settings.number(5, *FOLDS)
    seed: int = settings.number(0, *settings.SEEDS)

    is_conformal: bool = settings.flag(True, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("is_conformal", False)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        tip = "Automatic is RMSE, the log score for classes, or the Brier score for an event."
        box = gui.vBox(self.controlArea, "Best by")
        controls.choice(box, self, "best_by", "", CRITERIA, self.refresh, tip)
        box = gui.vBox(self.controlArea, "To predict")
        tip = "Automatic is new groups or later dates, if a role says so here or in a model."
        controls.choice(box, self, "predicts", "", USES, self.start_over, tip)
        self.roles_box = RolesBox(self, box, ("groups", "time"), self.start_over)
        box = gui.vBox(self.controlArea, "With no held-out rows")
        tip = "Each model is fitted again without each fold, and scored on that fold."
        controls.spin(box, self, "folds", "Folds:", FOLDS, self.start_over, 1, tip)
        tip = "It decides which rows go in which fold."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.start_over, 1, tip)
        gui.rubber(self.controlArea)
        self.verdict = controls.plain_label(self.mainArea)
        self.table = ResultTable()
        splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.table)
        splitter.addWidget(self.view_area)
        splitter.setSizes([130, 460])
        self.mainArea.layout().addWidget(splitter, 1)
        self.handleNewSignals()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def prepare(self) -> None:
        self.roles_box.set_data(rows_if_any(next(iter(self.connected), None), self.data))
        folding = Folding(
            self.folds, self.seed, self.predicts, self.roles_box.roles, self.is_conformal
        )
        self._measured = once(partial(measure, tuple(self.connected), self.data, folding))

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        return self.data, *self.connected

    def missing_input(self) -> str:
        return "" if self.connected else "Connect two or more Models of the same target."

    def job(self) -> Job[Compared]:
        return partial(compare, self._measured, self.best_by)

    def show_result(self, result: Compared) -> None:
        self.view.show_content(result.content)
        offered = {key: title for key, title in CRITERIA.items() if not key or key in result.table}
        self.controls.best_by.set_options(offered, self.best_by if self.best_by in offered else "")
        self.table.show_frame(shown_scores(result.table))
        self.verdict.setText("\n".join(result.sentences))

    def clear_result(self) -> None:
        self.table.show_frame(None)
        self.verdict.clear()

    def send_outputs(self, result: Compared | None) -> None:
        self.roles_box.show_noticed(result.noticed if result else None)
        self.Outputs.model.send(result and result.best)
        self.Outputs.scores.send(result and to_table(result.table, "scores"))
        self.Outputs.data.send(result and result.data)

    def report_figures(self, result: Compared) -> Iterable[tuple[str, object]]:
        yield "Result", " ".join(result.sentences)

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Scores", shown_scores(self.result.table))

    def sizeHint(self) -> QSize:
        return QSize(1180, 660)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWCompareModels).run(insert_connected=(0, samples.gam()))

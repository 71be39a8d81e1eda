"""The Predict widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize
from Orange.base import Model
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from orangecontrib.reglab.bridge.models import model_name, rows_if_any, traits_of
from orangecontrib.reglab.bridge.prediction import errors_of
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.plots.prediction.rows import PredictionPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.common.value_list import ValueList
from orangecontrib.reglab.widgets.explain_parts.model import ClassChoice
from orangecontrib.reglab.widgets.prediction_parts.predict_job import (
    PredictedRows,
    WantedPredictions,
    predict_rows,
    shown_totals,
)

ROWS = {"data": "The data's rows", "scenarios": "Scenarios"}


class OWPredict(SlowWidget[PredictedRows]):
    name = "Predict"
    description = "What will new rows or scenarios give, and within what interval?"
    icon = "icons/predict.svg"
    keywords = (
        "predict, prediction interval, scenario, quantile, centile, conformal, total, survival"
    )
    priority = 70
    folded = ("quantiles", "limit")
    settings_version = 1
    view_type = PredictionPlot

    class Inputs:
        model = Input("Model", Model)
        data = Input("Data", Table, default=True)
        calibration = Input("Calibration Data", Table)

    class Outputs:
        data = Output("Data", Table, default=True)
        totals = Output("Totals", Table)

    rows: str = settings.choice("data", ROWS, schema_only=True)
    varied: list[Any] = settings.column_records(str)
    level: float = settings.level()
    quantiles: str = settings.text()
    limit: str = settings.text()
    target_class: str = settings.text()
    new_group: bool = settings.flag(False, schema_only=True)
    along: str = settings.column()
    totals_by: str = settings.column()

    def __init__(self) -> None:
        super().__init__()
        self.model: Model | None = None
        self.data: Table | None = None
        self.calibration: Table | None = None
        box = gui.vBox(self.controlArea, "Predict")
        tip = "In scenarios the ticked variables take the values beside them. The rest are typical."
        controls.choice(box, self, "rows", "", ROWS, self._change_rows, tip)
        self.values = ValueList()
        self.values.changed.connect(self._vary)
        box.layout().addWidget(self.values)
        self.classes = ClassChoice(box, self)
        tip = "Treat each row's group as one that the model has not seen."
        gui.checkBox(box, self, "new_group", "For new groups", callback=self.refresh, tooltip=tip)
        box = gui.vBox(self.controlArea, "Uncertainty")
        controls.level_choice(box, self, self.refresh_live)
        tip = "Each gets a column, with the value that a new one stays below so often."
        controls.line(box, self, "quantiles", "Quantiles:", self.refresh, "0.1, 0.9", tip)
        tip = "A column then has the chance that a new value is above this."
        controls.line(box, self, "limit", "Limit:", self.refresh, "a number", tip)
        box = gui.vBox(self.controlArea, "Show")
        controls.choice(
            box, self, "along", "Along:", {}, self.refresh, "The plot's horizontal axis."
        )
        tip = "The table has a total and a mean for each value of this column."
        controls.choice(box, self, "totals_by", "Totals by:", {}, self.refresh, tip)
        gui.rubber(self.controlArea)
        self.table = ResultTable(widest=-1)
        controls.stacked(self.mainArea, self.view_area, self.table, heights=[520, 90])
        self.handleNewSignals()

    @Inputs.model
    def set_model(self, model: Model | None) -> None:
        self.model = model

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.calibration
    def set_calibration(self, data: Table | None) -> None:
        self.calibration = data

    def prepare(self) -> None:
        self.classes.show(self.model)
        traits, rows = traits_of(self.model), rows_if_any(self.model, self.data)
        self.controls.new_group.setVisible(bool(traits.groups))
        for control in (self.controls.quantiles, self.controls.limit):
            controls.set_row_visible(control, not traits.classes)
        controls.set_row_visible(self.controls.along, not traits.is_relative)
        controls.relabel(
            self.controls.totals_by, "Curves by:" if traits.is_relative else "Totals by:"
        )
        self.values.setVisible(self.rows == "scenarios")
        columns = () if rows is None else (*rows.domain.attributes, *rows.domain.metas)
        names = {variable.name: variable.name for variable in columns}
        self.controls.along.set_options({"": "Automatic"} | names)
        self.controls.totals_by.set_options({"": "All rows"} | names)
        self._errors = once(partial(errors_of, self.model, self.calibration))

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        return self.data, self.model

    def missing_input(self) -> str:
        return "Connect a Model." if self.model is None else ""

    def _change_rows(self) -> None:
        self.values.setVisible(self.rows == "scenarios")
        self.refresh()

    def _vary(self, varied: list[Any]) -> None:
        self.varied = varied
        self.refresh()

    def job(self) -> Job[PredictedRows]:
        wanted = WantedPredictions(
            varied=dict(self.varied) if self.rows == "scenarios" else None,
            level=self.level,
            quantiles=self.quantiles,
            limit=self.limit,
            target_class=self.classes.current,
            new_group=self.new_group,
            along=self.along,
            totals_by=self.totals_by,
        )
        return partial(predict_rows, self.model, self.data, self._errors, wanted)

    def show_preview(self, content: Any) -> None:
        """The variables come first, so that a value that is refused can be mended."""
        self.values.show_variables(*content)

    def show_result(self, result: PredictedRows) -> None:
        self.values.show_variables(*result.variables)
        self.view.show_content(result.content)
        self.table.show_frame(shown_totals(result))
        # A sum over scenarios seldom means anything.
        self.table.setVisible(
            self.rows == "data" or bool(self.totals_by) or traits_of(self.model).is_relative
        )

    def clear_result(self) -> None:
        self.table.show_frame(None)

    def send_outputs(self, result: PredictedRows | None) -> None:
        self.Outputs.data.send(result and result.data)
        self.Outputs.totals.send(result and to_table(result.totals, "totals"))

    def report_figures(self, result: PredictedRows) -> Iterable[tuple[str, object]]:
        yield "Model", model_name(self.model)
        spans, varied = result.variables
        for name, typed in varied.items():
            yield name, typed or spans[name]

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Totals", shown_totals(self.result))

    def sizeHint(self) -> QSize:
        return QSize(1140, 660)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPredict).run(set_model=samples.gam())

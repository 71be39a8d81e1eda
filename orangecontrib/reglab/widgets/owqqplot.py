"""The QQ Plot widget."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from Orange.base import Model
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from ..bridge.models import Assessment, assess, model_name
from ..bridge.tables import to_table, with_columns
from ..compute.checks import normal_scores, qq_curve, residuals
from ..compute.progress import stage
from ..compute.selection import Coordinates
from ..plots.qq_plot import QQContent, QQPlot
from .common import controls, settings
from .common.selecting import SelectingWidget
from .common.task import Job


@dataclass(frozen=True)
class Computed:
    data: Table
    coordinates: Coordinates
    content: QQContent
    table: Table


def compute(model: Model, data: Table | None, level: float) -> Computed:
    with stage(0, 0.6):
        assessed = assess(model, data)
    values = residuals(assessed.distribution, assessed.y)
    with stage(0.6, 0.8):
        curve = qq_curve(values[np.isfinite(values)], level=level)
    response = str(assessed.response.name)
    key = f"quantile residuals of {response}"
    return Computed(
        with_columns(assessed.data, {"quantile residual": values}),
        {key: (normal_scores(values), values)},
        QQContent(key, curve, response, _caption(model, assessed, int(curve.count.sum()))),
        to_table(curve.to_frame(), "quantiles"),
    )


def _caption(model: Model, assessed: Assessment, n_rows: int) -> str:
    caption = f"{model_name(model)} on {n_rows:,} rows."
    if assessed.on_training_rows:
        caption = (
            f"{model_name(model)} on {n_rows:,} training rows, which flatter a flexible model."
        )
    if assessed.assumes_normal:
        caption += (
            " It has no distribution of its own, so it is checked against"
            " a normal with its residuals' standard deviation."
        )
    return caption


class OWQQPlot(SelectingWidget):
    name = "QQ Plot"
    description = "Check whether a regression model's residuals are spread as it assumes."
    icon = "icons/qq-plot.svg"
    keywords = "qq plot, q-q, quantile, residuals, normality, diagnostics, tails, outliers"
    priority = 300
    settings_version = 1
    view_type = QQPlot
    view_options = ("show_band",)

    class Inputs:
        model = Input("Model", Model)
        data = Input("Data", Table)

    class Outputs(SelectingWidget.Outputs):
        quantiles = Output("Quantiles", Table)

    level: float = settings.choice(0.95, controls.LEVELS)
    show_band: bool = settings.flag(True)

    def __init__(self) -> None:
        super().__init__()
        self.model: Model | None = None
        self.data: Table | None = None
        box = gui.vBox(self.controlArea, "Reference")
        gui.checkBox(box, self, "show_band", "Band", callback=self.redraw)
        controls.level_choice(box, self, self.refresh)
        self.figures = controls.plain_label(box)
        self.add_mouse_hint()
        self.refresh()

    @Inputs.model
    def set_model(self, model: Model | None) -> None:
        self.model = model

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def missing_input(self) -> str:
        return "Connect a regression Model." if self.model is None else ""

    def job(self) -> Job:
        return partial(compute, self.model, self.data, self.level)

    def show_result(self, result: Computed) -> None:
        self.view.show_content(result.content)
        self.figures.setText(f"{result.content.curve.outside:.0%} of the residuals lie outside.")

    def clear_result(self) -> None:
        self.figures.clear()

    def send_outputs(self, result: Computed | None) -> None:
        super().send_outputs(result)
        self.Outputs.quantiles.send(result and result.table)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Model", self.result.content.caption
        yield "Band", self.figures.text()

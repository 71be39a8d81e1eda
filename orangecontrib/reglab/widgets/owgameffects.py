"""The GAM Effects widget."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from ..bridge.gam import GAMModel
from ..bridge.models import assess, distinct_names, model_name, rows_for
from ..bridge.tables import to_table
from ..compute.gam.panels import ModelRows, effect_panels, effects_frame
from ..compute.messages import InputError, quoted
from ..compute.progress import stage
from ..compute.selection import Coordinates
from ..plots.effects_plot import Effects, EffectsPlot
from .common import controls, settings
from .common.many import TakesMany, many
from .common.selecting import SelectingWidget
from .common.task import Job


@dataclass(frozen=True)
class Computed:
    data: Table
    coordinates: Coordinates
    content: Effects
    table: Table


def compute(models: Sequence[GAMModel], data: Table | None, level: float) -> Computed:
    responses = list(dict.fromkeys(model.responses[0].name for model in models))
    if len(responses) > 1:
        raise InputError(f"The models predict different columns: {quoted(responses)}.")
    data = rows_for(models[0], data)
    names = distinct_names(models)
    sources = []
    with stage(0, 0.3):
        for name, model in zip(names, models, strict=True):
            used = ~np.isnan(assess(model, data).y)
            sources.append(ModelRows(name, model.estimator, model.columns(data), used))
    with stage(0.3, 1):
        panels = effect_panels(sources, level)
    if not panels:
        raise InputError("The model has only an intercept, so there are no effects to show.")
    return Computed(
        data,
        {panel.key: (panel.x, panel.y) for panel in panels},
        Effects(panels, names, level),
        to_table(effects_frame(panels, names), "effects"),
    )


class OWGAMEffects(TakesMany, SelectingWidget):
    name = "GAM Effects"
    description = "See each term of a GAM, with its band and partial residuals."
    icon = "icons/gam-effects.svg"
    keywords = "gam effects, partial effect, smooth, partial residuals, termplot, mgcviz"
    priority = 210
    settings_version = 1
    view_type = EffectsPlot
    view_options = ("show_band", "show_residuals", "show_rug", "share_axis")

    class Inputs:
        models = many("GAM Models", GAMModel)
        data = Input("Data", Table)

    class Outputs(SelectingWidget.Outputs):
        effects = Output("Effects", Table)

    level: float = settings.choice(0.95, controls.LEVELS)
    show_band: bool = settings.flag(True)
    show_residuals: bool = settings.flag(True)
    show_rug: bool = settings.flag(True)
    share_axis: bool = settings.flag(True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        box = gui.vBox(self.controlArea, "Show")
        gui.checkBox(box, self, "show_band", "Confidence band", callback=self.redraw)
        controls.level_choice(box, self, self.refresh)
        gui.checkBox(box, self, "show_residuals", "Partial residuals", callback=self.redraw)
        gui.checkBox(box, self, "show_rug", "Rug", callback=self.redraw)
        gui.checkBox(box, self, "share_axis", "Same vertical scale", callback=self.redraw)
        self.add_mouse_hint()
        self.refresh()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def missing_input(self) -> str:
        return "" if self.connected else "Connect a GAM Model from the GAM widget."

    def job(self) -> Job:
        return partial(compute, tuple(self.connected), self.data, self.level)

    def show_result(self, result: Computed) -> None:
        self.view.show_content(result.content)

    def send_outputs(self, result: Computed | None) -> None:
        super().send_outputs(result)
        self.Outputs.effects.send(result and result.table)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        for model in self.connected:
            yield model_name(model), model.estimator.formula_

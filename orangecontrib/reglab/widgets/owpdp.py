"""The PDP widget."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from Orange.widgets import gui

from orangecontrib.reglab.bridge.gam import GAMModel
from orangecontrib.reglab.bridge.marginal import with_bands
from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.plots.explain.dependence import CurvesPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS, IndividualCurvesWidget
from orangecontrib.reglab.widgets.explain_parts.dependence_job import (
    DependenceResult,
    Plan,
    Request,
)

FEATURES = (1, 60)


class OWPDP(IndividualCurvesWidget):
    name = "PDP"
    description = "See how any model's prediction changes along each feature, row by row."
    icon = "icons/pdp.svg"
    keywords = "pdp, partial dependence, ice, ale, accumulated local effects, explain, vivid"
    priority = 530
    settings_version = 2
    view_type = CurvesPlot
    view_options = ("show_individual", "show_accumulated", "enlarged")

    n_features: int = settings.number(9, *FEATURES)
    grid_size: int = settings.number(20, *GRIDS)
    show_band: bool = settings.flag(True)
    level: float = settings.level()
    centre: bool = settings.flag(False)
    show_individual: bool = settings.flag(True)
    show_accumulated: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Show")
        tip = "Connect a VIVI Matrix to rank them, or Features to choose them."
        controls.spin(box, self, "n_features", "Features:", FEATURES, self.start_over, tooltip=tip)
        self.band_row = gui.hBox(box)
        tip = "How sure the model is of the average curve. Only a GAM has a band."
        gui.checkBox(
            self.band_row,
            self,
            "show_band",
            "Confidence band",
            callback=self.start_over,
            tooltip=tip,
        )
        controls.level_choice(self.band_row, self, self.start_over, is_compact=True)
        gui.checkBox(box, self, "show_individual", "Individual curves", callback=self.redraw)
        tip = "Averages each step only over the rows near it, which suits correlated features."
        gui.checkBox(
            box,
            self,
            "show_accumulated",
            "Accumulated local effects",
            callback=self.redraw,
            tooltip=tip,
        )
        gui.checkBox(box, self, "centre", "Start all curves at zero", callback=self.refresh)
        self.add_curves_box()
        self.add_predictions_box()
        self.add_mouse_hint("Click or drag: select curves\nDouble-click: enlarge")
        self.handleNewSignals()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored["show_band"] = False

    def prepare(self) -> None:
        self.band_row.setEnabled(isinstance(self.model, GAMModel))
        super().prepare()

    def request(self) -> Request:
        request = super().request()
        if self.show_band and isinstance(self.model, GAMModel):
            return replace(
                request, add_bands=partial(with_bands, self.model, self.scale, self.level)
            )
        return request

    def show_result(self, result: DependenceResult) -> None:
        self.view.level = self.level
        super().show_result(result)

    def plan(self) -> Callable[[list[str], VIVI | None], Plan]:
        count = self.n_features
        return lambda names, _: Plan(names[:count])

    def job(self) -> Job:
        computation = super().job()
        if self.centre:
            return lambda: computation().centred()
        return computation


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPDP).run(set_model=samples.forest())

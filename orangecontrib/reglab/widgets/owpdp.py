"""The PDP widget."""

from dataclasses import replace
from typing import Any

from AnyQt.QtCore import QSize
from Orange.widgets import gui

from orangecontrib.reglab.bridge.models import traits_of
from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.plots.explain.curves import CurvesPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.axis_switches import AXIS_OPTIONS, add_axis_switches
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS, IndividualCurvesWidget
from orangecontrib.reglab.widgets.explain_parts.dependence_job import (
    DependenceResult,
    Plan,
    Planner,
    Request,
)
from orangecontrib.reglab.widgets.explain_parts.listing import shortlisted

FEATURES = (1, 60)


def each_feature(names: list[str], _: VIVI | None, shortlist: Shortlist) -> Plan:
    shown = shortlisted(shortlist, names)
    return Plan(shown, total=len(names), words=shortlist.words(len(shown), len(names), "features"))


class OWPDP(IndividualCurvesWidget):
    name = "PDP"
    description = "How does any model's average prediction change along each feature?"
    icon = "icons/pdp.svg"
    keywords = "pdp, partial dependence, ice, ale, accumulated local effects, explain, vivid"
    priority = 430
    folded = ("Individual curves", "Predictions")
    presented = ("centre",)
    settings_version = 2
    view_type = CurvesPlot
    view_options = (
        "show_individual",
        "show_accumulated",
        "fits_average",
        *AXIS_OPTIONS,
        "enlarged",
    )

    n_features: int = settings.number(9, *FEATURES)
    grid_size: int = settings.number(20, *GRIDS)
    show_band: bool = settings.flag(True, schema_only=True)
    level: float = settings.level()
    centre: bool = settings.flag(False)
    show_individual: bool = settings.flag(True)
    show_accumulated: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Show")
        self.shortlist_bar = ShortlistBar(self, "n_features", FEATURES, self.follow_shortlist)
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
        controls.level_choice(self.band_row, self, self.start_over, label="")
        tip = "A thin curve for each of some rows. If they are not parallel, features interact."
        label = "Individual curves"
        gui.checkBox(box, self, "show_individual", label, callback=self.redraw, tooltip=tip)
        tip = "Averages each step only over the rows near it, which suits correlated features."
        gui.checkBox(
            box,
            self,
            "show_accumulated",
            "Accumulated local effects",
            callback=self.redraw,
            tooltip=tip,
        )
        tip = "Show each curve's change from its start, so that their shapes can be compared."
        label = "Start all curves at zero"
        gui.checkBox(box, self, "centre", label, callback=self.refresh, tooltip=tip)
        add_axis_switches(box, self, self.redraw)
        self.add_curves_box()
        self.add_predictions_box()
        self.add_mouse_hint("Click or drag: select curves\nDouble-click: enlarge")
        self.handleNewSignals()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        super().migrate_settings(stored, version)
        if version < 2:
            stored["show_band"] = False

    def prepare(self) -> None:
        self.band_row.setEnabled(traits_of(self.model).has_intervals)
        super().prepare()

    def request(self) -> Request:
        return replace(super().request(), level=self.level if self.show_band else None)

    def show_result(self, result: DependenceResult) -> None:
        self.view.level = self.level
        super().show_result(result)

    def plan(self) -> Planner:
        return each_feature

    def sizeHint(self) -> QSize:
        return QSize(1160, 690)

    def job(self) -> Job[DependenceResult]:
        computation = super().job()
        if self.centre:
            return lambda: computation().centred()
        return computation


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPDP).run(set_model=samples.forest())

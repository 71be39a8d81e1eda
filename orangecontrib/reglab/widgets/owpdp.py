"""The PDP widget."""

from collections.abc import Callable

from Orange.widgets import gui

from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.plots.explain.dependence import CurvesPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS, IndividualCurvesWidget
from orangecontrib.reglab.widgets.explain_parts.dependence_job import Plan

FEATURES = (1, 60)


class OWPDP(IndividualCurvesWidget):
    name = "PDP"
    description = "See how any model's prediction changes along each feature, row by row."
    icon = "icons/pdp.svg"
    keywords = "pdp, partial dependence, ice, ale, accumulated local effects, explain, vivid"
    priority = 530
    settings_version = 1
    view_type = CurvesPlot
    view_options = ("show_individual", "show_accumulated", "enlarged")

    n_features: int = settings.number(9, *FEATURES)
    grid_size: int = settings.number(20, *GRIDS)
    centre: bool = settings.flag(False)
    show_individual: bool = settings.flag(True)
    show_accumulated: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Show")
        tip = "Connect a VIVI Matrix to rank them, or Features to choose them."
        controls.spin(box, self, "n_features", "Features:", FEATURES, self.start_over, tooltip=tip)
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

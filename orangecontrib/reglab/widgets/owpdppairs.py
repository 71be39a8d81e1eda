"""The PDP Pairs widget."""

import itertools
from collections.abc import Callable
from functools import partial

from Orange.widgets import gui

from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.plots.explain.dependence import PairsPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS, IndividualCurvesWidget
from orangecontrib.reglab.widgets.explain_parts.dependence_job import Plan
from orangecontrib.reglab.widgets.explain_parts.surfaces import SurfacesWidget

FEATURES = (2, 15)


def every_pair(count: int, names: list[str], _: VIVI | None) -> Plan:
    """Above the diagonal, the later feature runs across."""
    shown = names[:count]
    pairs = [(later, earlier) for earlier, later in itertools.combinations(shown, 2)]
    return Plan(curves=shown, paths=[pairs])


class OWPDPPairs(IndividualCurvesWidget, SurfacesWidget):
    name = "PDP Pairs"
    description = "See any model along every pair of its main features, beside the data."
    icon = "icons/pdp-pairs.svg"
    keywords = "pdp pairs, partial dependence, scatterplot matrix, interaction, ale, explain, vivid"
    priority = 540
    settings_version = 1
    view_type = PairsPlot

    n_features: int = settings.number(5, *FEATURES)
    grid_size: int = settings.number(15, *GRIDS)

    def __init__(self) -> None:
        super().__init__()
        tip = "Connect a VIVI Matrix to rank them, or Features to choose them."
        box = gui.vBox(self.controlArea, "Show")
        controls.spin(box, self, "n_features", "Features:", FEATURES, self.start_over, tooltip=tip)
        self.add_surfaces_box()
        self.add_curves_box()
        self.add_predictions_box()
        self.add_mouse_hint("Drag: select rows\nClick: enlarge")
        self.handleNewSignals()

    def plan(self) -> Callable[[list[str], VIVI | None], Plan]:
        return partial(every_pair, self.n_features)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPDPPairs).run(set_model=samples.forest())

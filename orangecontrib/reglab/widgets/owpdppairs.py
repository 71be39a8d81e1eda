"""The PDP Pairs widget."""

import itertools

from AnyQt.QtCore import QSize

from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.plots.explain.pairs import PairsPlot
from orangecontrib.reglab.widgets.common import settings
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS, IndividualCurvesWidget
from orangecontrib.reglab.widgets.explain_parts.dependence_job import Plan, Planner
from orangecontrib.reglab.widgets.explain_parts.listing import shortlisted
from orangecontrib.reglab.widgets.explain_parts.surfaces import SurfacesWidget

FEATURES = (2, 15)


def every_pair(names: list[str], _: VIVI | None, shortlist: Shortlist) -> Plan:
    """Above the diagonal, the later feature runs across."""
    shown = shortlisted(shortlist, names)
    pairs = [(later, earlier) for earlier, later in itertools.combinations(shown, 2)]
    words = shortlist.words(len(shown), len(names), "features")
    return Plan(curves=shown, paths=[pairs], total=len(names), words=words)


class OWPDPPairs(IndividualCurvesWidget, SurfacesWidget):
    name = "PDP Pairs"
    description = "How does any model's prediction change along each pair of its main features?"
    icon = "icons/pdp-pairs.svg"
    keywords = "pdp pairs, partial dependence, scatterplot matrix, interaction, ale, explain, vivid"
    priority = 440
    folded = ("Individual curves", "Predictions")
    settings_version = 2
    view_type = PairsPlot
    view_options = (*SurfacesWidget.view_options, "fits_average")

    n_features: int = settings.number(5, *FEATURES)
    grid_size: int = settings.number(15, *GRIDS)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist_bar = ShortlistBar(self, "n_features", FEATURES, self.follow_shortlist)
        self.add_surfaces_box()
        self.add_curves_box()
        self.add_predictions_box()
        self.add_mouse_hint("Drag: select rows\nDouble-click: enlarge")
        self.handleNewSignals()

    def plan(self) -> Planner:
        return every_pair

    def sizeHint(self) -> QSize:
        return QSize(1100, 690)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPDPPairs).run(set_model=samples.forest())

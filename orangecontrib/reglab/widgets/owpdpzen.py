"""The PDP Zen widget."""

from collections.abc import Callable
from functools import partial
from itertools import groupby, pairwise

from AnyQt.QtCore import Qt
from Orange.widgets import gui

from orangecontrib.reglab.compute.columns import missing_column
from orangecontrib.reglab.compute.explain import VIVI, zen_paths
from orangecontrib.reglab.compute.explain.zen import quantile_cutoff
from orangecontrib.reglab.compute.messages import InputError, notify
from orangecontrib.reglab.plots.explain.dependence import ZenPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS
from orangecontrib.reglab.widgets.explain_parts.dependence_job import Plan
from orangecontrib.reglab.widgets.explain_parts.surfaces import SurfacesWidget

METHODS = {"greedy": "Greedy path", "strict": "Strictly by strength", "own": "My own order"}
MOST_PLOTS = 60
_USUAL_FEATURES = 9

Pair = tuple[str, str]  # across, and up


def zigzag(
    method: str, cutoff: float, connect: bool, order: str, names: list[str], matrix: VIVI | None
) -> Plan:
    if method == "own" and order.strip():
        paths = [_own_order(order, names)]
    elif method == "own" or matrix is None:
        paths = [names[:_USUAL_FEATURES]]
    else:
        interaction = matrix.select([name for name in matrix.names if name in names]).interaction
        paths = zen_paths(interaction, quantile_cutoff(interaction, cutoff), method, connect)
        if not paths:
            notify("No pair interacts, so the features are shown in order.")
            paths = [names[:_USUAL_FEATURES]]
    plots = [_plots_along(path) for path in paths if len(path) > 1]
    if not plots:
        raise InputError("A path needs at least two features.")
    return Plan(paths=_first_plots(plots))


def _plots_along(path: list[str]) -> list[Pair]:
    """The shared feature runs up in the first two plots, across in the next two, and so on."""
    plots = []
    for index, (first, second) in enumerate(pairwise(path)):
        plots.append((second, first) if index % 2 else (first, second))
    return plots


def _first_plots(paths: list[list[Pair]]) -> list[list[Pair]]:
    if sum(map(len, paths)) > MOST_PLOTS:
        notify(f"Only the first {MOST_PLOTS} plots are shown. Raise the cutoff.")
    kept = []
    room = MOST_PLOTS
    for path in paths:
        if room > 0:
            kept.append(path[:room])
        room -= len(path)
    return kept


def _own_order(text: str, names: list[str]) -> list[str]:
    """Names between commas. One that has commas in it is found too."""
    path: list[str] = []
    pending = ""
    for part in text.split(","):
        pending = f"{pending},{part}" if pending.strip() else part
        if pending.strip() in names:
            path.append(pending.strip())
            pending = ""
    if pending.strip():
        raise InputError(missing_column(pending.split(",")[0].strip(), names))
    # A name that comes twice in a row would be plotted against itself.
    return [name for name, _ in groupby(path)]


class OWPDPZen(SurfacesWidget):
    name = "PDP Zen"
    description = "See only the pairs that interact in a model, in a zigzag with shared axes."
    icon = "icons/pdp-zen.svg"
    keywords = "pdp zen, zenplot, partial dependence, interaction, euler path, ale, explain, vivid"
    priority = 550
    settings_version = 1
    view_type = ZenPlot

    method: str = settings.choice("greedy", METHODS)
    cutoff: float = settings.number(0.9, 0, 1)
    join_paths: bool = settings.flag(False)
    order: str = settings.text()
    grid_size: int = settings.number(15, *GRIDS)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Path")
        tip = "The first two need a VIVI Matrix. Without one, the features come in their order."
        controls.choice(box, self, "method", "", METHODS, self.start_over, tip)
        self.cutoff_control = controls.SliderWithValue(
            self, "cutoff", controls.hundredths(0, 1), (0.0, 1.0), self.start_over
        )
        tip = "A quantile of the interactions: 0.9 keeps the strongest tenth of the pairs."
        controls.labelled(box, "Cutoff:", self.cutoff_control, tip)
        gui.checkBox(box, self, "join_paths", "Join the paths", callback=self.start_over)
        edit = gui.lineEdit(box, self, "order", orientation=Qt.Horizontal, callback=self.start_over)
        edit.setPlaceholderText("Names, between commas")
        controls.show_placeholder_in_any_palette(edit)
        self.add_surfaces_box()
        self.add_predictions_box()
        self.add_mouse_hint("Drag: select rows\nClick: enlarge")
        self.handleNewSignals()

    def prepare(self) -> None:
        for control in (self.cutoff_control, self.controls.join_paths):
            control.setEnabled(self.method != "own" and self.matrix is not None)
        self.controls.order.setVisible(self.method == "own")
        super().prepare()

    def plan(self) -> Callable[[list[str], VIVI | None], Plan]:
        return partial(zigzag, self.method, self.cutoff, self.join_paths, self.order)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPDPZen).run(set_model=samples.forest(), set_matrix=samples.matrix())

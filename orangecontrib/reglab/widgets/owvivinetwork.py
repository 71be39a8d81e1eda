"""The VIVI Network widget."""

from dataclasses import replace
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input

from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.explain.network import LAYOUTS, MOST_NODES, network
from orangecontrib.reglab.compute.messages import notify
from orangecontrib.reglab.plots.explain.vivi import Graph, NetworkPlot
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.matrix import (
    ArrangedMatrix,
    MatrixWidget,
    with_table,
)


def arrange(
    connected: VIVIMatrix | None, table: Table | None, options: dict[str, Any]
) -> ArrangedMatrix:
    matrix = connected or with_table([], table)[0]
    if len(matrix.scores.names) > MOST_NODES:
        notify(f"Only the top {MOST_NODES} features are shown.")
    found = network(matrix.scores, **options)
    caption = ": ".join(filter(None, (matrix.name, matrix.target)))
    if options["threshold"]:
        least = options["threshold"] * found.strongest
        caption += f". Interactions of at least {text.number(least)}."
    return ArrangedMatrix(Graph(found, caption), replace(matrix, scores=found.matrix))


class OWVIVINetwork(MatrixWidget):
    name = "VIVI Network"
    description = "See features as nodes sized by importance, joined by their interactions."
    icon = "icons/vivi-network.svg"
    keywords = "vivi network, graph, importance, interaction, clusters, vivid"
    priority = 520
    settings_version = 1
    view_type = NetworkPlot

    class Inputs(MatrixWidget.Inputs):
        matrix = Input("VIVI Matrix", VIVIMatrix, default=True)

    arrangement: str = settings.choice("circle", LAYOUTS)
    threshold: float = settings.number(0.0, 0, 1)
    hide_isolated: bool = settings.flag(False)
    clustered: bool = settings.flag(False)
    moved: list[list[Any]] = settings.records(str, settings.Number, settings.Number)

    def __init__(self) -> None:
        super().__init__()
        self.matrix: VIVIMatrix | None = None
        box = gui.vBox(self.controlArea, "Nodes")
        layouts = {name: name.capitalize() for name in LAYOUTS}
        tip = "Choosing a layout puts dragged nodes back."
        controls.choice(box, self, "arrangement", "Layout:", layouts, self._lay_out, tip)
        tip = "Groups of features that interact."
        gui.checkBox(box, self, "clustered", "Outline clusters", callback=self.refresh, tooltip=tip)
        box = gui.vBox(self.controlArea, "Threshold")
        slider = controls.SliderWithValue(
            self, "threshold", controls.hundredths(0, 1), (0.0, 1.0), self.refresh_live
        )
        controls.labelled(box, "", slider, "Hide interactions below this share of the strongest.")
        gui.checkBox(box, self, "hide_isolated", "Hide isolated nodes", callback=self.refresh)
        self.add_limits_box()
        controls.hint(
            self.controlArea,
            "Drag a node: move it\nClick or drag: select features\nShift: select more",
        )
        self.view.node_moved.connect(self._move_node)
        self.refresh()

    @Inputs.matrix
    def set_matrix(self, matrix: VIVIMatrix | None) -> None:
        self.matrix = matrix

    def missing_input(self) -> str:
        if self.matrix is None and self.table is None:
            return "Connect a VIVI Matrix from the VIVI widget, or a square table."
        return ""

    def job(self) -> Job:
        options = {
            "layout": self.arrangement,
            "threshold": self.threshold,
            "hide_isolated": self.hide_isolated,
            "clustered": self.clustered,
            "moved": {name: [x, y] for name, x, y in self.moved},
        }
        return partial(arrange, self.matrix, self.table, options)

    def _lay_out(self) -> None:
        self.moved = []
        self.refresh()

    def _move_node(self, name: str, x: float, y: float) -> None:
        self.moved = settings.with_record(self.moved, [name, x, y])
        self.apply_live()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWVIVINetwork).run(set_matrix=samples.matrix())

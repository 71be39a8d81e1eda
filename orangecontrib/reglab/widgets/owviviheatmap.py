"""The VIVI Heatmap widget."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from Orange.data import Table
from Orange.widgets import gui

from orangecontrib.reglab.bridge.models import distinct_names
from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.compute.explain.matrix import average
from orangecontrib.reglab.plots.explain.vivi import HeatmapPlot, Heatmaps
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.matrix import (
    ArrangedMatrix,
    MatrixWidget,
    with_table,
)

ORDERS = {"seriated": "Seriated", "importance": "By importance", "data": "As in the data"}
SIZES = (1, 200)


def arrange(
    connected: Sequence[VIVIMatrix], table: Table | None, order: str, most: int
) -> ArrangedMatrix:
    matrices = with_table(connected, table)
    mean = average([matrix.scores for matrix in matrices])
    names = _ordered(mean, order, most)
    shown = [matrix.scores.select(names) for matrix in matrices]
    targets = dict.fromkeys(matrix.target for matrix in matrices if matrix.target)
    caption = f"For {', '.join(targets)}" if targets else ""
    content = Heatmaps(dict(zip(distinct_names(matrices), shown, strict=True)), caption)
    # Where matrices share a name, the first one's variable counts.
    variables = dict(ChainMap(*(dict(matrix.variables) for matrix in matrices)))
    return ArrangedMatrix(content, replace(matrices[0], scores=shown[0], variables=variables))


def _ordered(scores: VIVI, order: str, most: int) -> list[str]:
    """The names of the top features."""
    top = set(scores.top(most))
    scores = scores.select([name for name in scores.names if name in top])
    if order == "seriated":
        return scores.order()
    if order == "importance":
        return list(scores.importance.sort_values(ascending=False, kind="stable").index)
    return scores.names


class OWVIVIHeatmap(TakesMany, MatrixWidget):
    name = "VIVI Heatmap"
    description = "See importance and interaction together, for one model or several."
    icon = "icons/vivi-heatmap.svg"
    keywords = "vivi heatmap, importance, interaction, matrix, compare models, vivid"
    priority = 510
    settings_version = 1
    view_type = HeatmapPlot

    class Inputs(MatrixWidget.Inputs):
        matrices = many("VIVI Matrices", VIVIMatrix)

    order: str = settings.choice("seriated", ORDERS)
    most: int = settings.number(25, *SIZES)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Features")
        tip = "Seriation puts features that interact together, and the strongest first."
        controls.choice(box, self, "order", "Order:", ORDERS, self.refresh, tip)
        controls.spin(box, self, "most", "Show the top:", SIZES, self.refresh)
        self.add_limits_box()
        controls.hint(self.controlArea, "Click or drag: select features\nShift: select more")
        self.refresh()

    def missing_input(self) -> str:
        if not self.connected and self.table is None:
            return "Connect a VIVI Matrix from the VIVI widget, or a square table."
        return ""

    def job(self) -> Job:
        return partial(arrange, tuple(self.connected), self.table, self.order, self.most)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWVIVIHeatmap).run(insert_connected=(0, samples.matrix()))

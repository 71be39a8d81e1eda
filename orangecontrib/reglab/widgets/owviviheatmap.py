"""The VIVI Heatmap widget."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from Orange.data import Table
from Orange.widgets import gui

from ..bridge.models import distinct_names
from ..bridge.vivi_matrix import VIVIMatrix
from ..compute.explain.matrix import average
from ..plots.explain.vivi import HeatmapPlot, Heatmaps
from .common import controls, settings
from .common.many import TakesMany, many
from .common.task import Job
from .explain_parts.matrix import Drawn, MatrixWidget, with_table

ORDERS = {"seriated": "Seriated", "importance": "By importance", "data": "As in the data"}
SIZES = (1, 200)


def arrange(connected: Sequence[VIVIMatrix], table: Table | None, order: str, most: int) -> Drawn:
    matrices = with_table(connected, table)
    mean = average([matrix.scores for matrix in matrices])
    top = set(mean.top(most))
    mean = mean.select([name for name in mean.names if name in top])
    by_importance = list(mean.importance.sort_values(ascending=False, kind="stable").index)
    names = {"seriated": mean.order(), "importance": by_importance, "data": mean.names}[order]
    shown = [matrix.scores.select(names) for matrix in matrices]
    targets = ", ".join(dict.fromkeys(filter(None, (matrix.target for matrix in matrices))))
    content = Heatmaps(
        dict(zip(distinct_names(matrices), shown, strict=True)), targets and f"For {targets}"
    )
    variables = {name: v for matrix in matrices[::-1] for name, v in matrix.variables.items()}
    return Drawn(content, replace(matrices[0], scores=shown[0], variables=variables))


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
        is_ready = self.connected or self.table is not None
        return "" if is_ready else "Connect a VIVI Matrix from the VIVI widget, or a square table."

    def job(self) -> Job:
        return partial(arrange, tuple(self.connected), self.table, self.order, self.most)

"""The VIVI Heatmap widget."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize
from Orange.data import Table
from Orange.widgets import gui

from orangecontrib.reglab.bridge.models import distinct_names
from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.explain import VIVI
from orangecontrib.reglab.compute.explain.matrix import average
from orangecontrib.reglab.plots.explain.heatmap import HeatmapPlot, Heatmaps
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.listing import shortlisted, with_words
from orangecontrib.reglab.widgets.explain_parts.matrix import (
    ArrangedMatrix,
    MatrixWidget,
    strongest_found,
    with_table,
)

ORDERS = {
    "seriated": "Interacting together",
    "importance": "By importance",
    "name": "By name",
    "data": "In the data's order",
}
SIZES = (1, 200)


def arrange(
    connected: Sequence[VIVIMatrix], table: Table | None, order: str, shortlist: Shortlist
) -> ArrangedMatrix:
    matrices = with_table(connected, table)
    mean = average([matrix.scores for matrix in matrices])
    top, words = strongest_found(mean, shortlist)
    names = _ordered(top, order)
    shown = [matrix.scores.select(names) for matrix in matrices]
    targets = dict.fromkeys(matrix.target for matrix in matrices if matrix.target)
    caption = f"For {', '.join(targets)}" if targets else ""
    content = Heatmaps(
        dict(zip(distinct_names(matrices), shown, strict=True)), with_words(caption, words)
    )
    # Where matrices share a name, the first one's variable counts.
    variables = dict(ChainMap(*(dict(matrix.variables) for matrix in matrices)))
    first = replace(matrices[0], scores=shown[0], variables=variables)
    return ArrangedMatrix(content, first, len(mean.names))


def _ordered(scores: VIVI, order: str) -> list[str]:
    if order == "seriated":
        return scores.order()
    if order == "importance":
        return list(scores.importance.sort_values(ascending=False, kind="stable").index)
    return shortlisted(Shortlist(order=order), scores.names)


class OWVIVIHeatmap(TakesMany, MatrixWidget):
    name = "VIVI Heatmap"
    description = "How do importance and interaction compare, in one model or several?"
    icon = "icons/vivi-heatmap.svg"
    keywords = "vivi heatmap, importance, interaction, matrix, compare models, vivid"
    priority = 410
    folded = ("Colours",)
    presented = ("order",)
    settings_version = 2
    view_type = HeatmapPlot

    class Inputs(MatrixWidget.Inputs):
        matrices = many("VIVI Matrices", VIVIMatrix)

    order: str = settings.choice("seriated", ORDERS)
    most: int = settings.number(20, *SIZES, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("most", 25)

    def __init__(self) -> None:
        super().__init__()
        self.add_features_bar("most", SIZES)
        box = gui.vBox(self.controlArea, "Features")
        tip = "The order of the rows and the columns."
        order = controls.choice(box, self, "order", "Order:", ORDERS, self.refresh, tip)
        order.setMinimumContentsLength(16)
        self.add_limits_box()
        controls.hint(self.controlArea, "Click or drag: select features\nShift: select more")
        self.refresh()

    def missing_input(self) -> str:
        if not self.connected and self.table is None:
            return "Connect a VIVI Matrix from the VIVI widget, or a square table."
        return ""

    def job(self) -> Job[ArrangedMatrix]:
        return partial(
            arrange, tuple(self.connected), self.table, self.order, self.shortlist_bar.shortlist
        )

    def sizeHint(self) -> QSize:
        return QSize(1000, 660)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWVIVIHeatmap).run(insert_connected=(0, samples.matrix()))

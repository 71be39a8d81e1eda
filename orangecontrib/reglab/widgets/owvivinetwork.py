"""The VIVI Network widget."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input

from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.explain.network import (
    LAYOUTS,
    MOST_NODES,
    memberships_in,
    network,
)
from orangecontrib.reglab.plots.explain.network import Graph, NetworkPlot
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.explain_parts.listing import with_words
from orangecontrib.reglab.widgets.explain_parts.matrix import (
    ArrangedMatrix,
    MatrixWidget,
    strongest_found,
    with_table,
)

METHODS = {"communities": "Communities", "hierarchical": "Hierarchical"}
CLUSTERS = (2, 20)
NODES = (1, MOST_NODES)
EDGES = (1, MOST_NODES * (MOST_NODES - 1) // 2)
THRESHOLDS = {
    "count": "The strongest pairs",
    "share": "Share of the strongest",
    "quantile": "Quantile",
    "value": "Value",
}


def arrange(
    connected: VIVIMatrix | None,
    table: Table | None,
    options: dict[str, Any],
    shortlist: Shortlist,
    clusters: Table | None = None,
) -> ArrangedMatrix:
    matrix = connected or with_table([], table)[0]
    names = matrix.scores.names
    top, of_features = strongest_found(matrix.scores, shortlist)
    memberships = None if clusters is None else memberships_in(to_frame(clusters), names)
    # At its own limit `network` makes the same cut, from which saved workflows have their order.
    is_at_limit = shortlist.count == MOST_NODES and not shortlist.search
    found = network(matrix.scores if is_at_limit else top, memberships=memberships, **options)
    caption = ": ".join(filter(None, (matrix.name, matrix.target)))
    n_pairs = np.count_nonzero(np.triu(top.weights()) > 0)
    of_pairs = ""
    if len(found.edges) < n_pairs:
        of_pairs = (
            f"{len(found.edges):,} of their {n_pairs:,} interactions, "
            f"those of at least {text.number(found.least)}."
        )
    caption = with_words(caption, of_features, of_pairs)
    content = Graph(found, caption, names_clusters=clusters is not None)
    return ArrangedMatrix(content, replace(matrix, scores=found.matrix), len(names))


class OWVIVINetwork(MatrixWidget):
    name = "VIVI Network"
    description = "Which features work together? Draws their interactions as a network."
    icon = "icons/vivi-network.svg"
    keywords = "vivi network, graph, importance, interaction, clusters, vivid"
    priority = 420
    folded = ("Colours",)
    presented = ("threshold", "threshold_value", "n_edges")
    settings_version = 2
    view_type = NetworkPlot
    undoable = ("threshold_kind", "n_edges", "threshold", "threshold_value", "moved")

    class Inputs(MatrixWidget.Inputs):
        matrix = Input("VIVI Matrix", VIVIMatrix, default=True)
        clusters = Input("Clusters", Table, explicit=True)

    arrangement: str = settings.choice("circle", LAYOUTS)
    threshold: float = settings.number(0.0, 0, 1)
    threshold_kind: str = settings.choice("count", THRESHOLDS, schema_only=True)
    n_nodes: int = settings.number(15, *NODES, schema_only=True)
    n_edges: int = settings.number(20, *EDGES)
    threshold_value: float = settings.number(0.0, 0, 1e300, schema_only=True)
    hide_isolated: bool = settings.flag(False)
    clustered: bool = settings.flag(False)
    cluster_method: str = settings.choice("communities", METHODS)
    n_clusters: int = settings.number(3, *CLUSTERS)
    moved: list[list[Any]] = settings.records(str, settings.Number, settings.Number)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("threshold_kind", "share")
            stored.setdefault("n_nodes", MOST_NODES)

    def __init__(self) -> None:
        super().__init__()
        self.matrix: VIVIMatrix | None = None
        self.clusters: Table | None = None
        self.add_features_bar("n_nodes", NODES)
        box = gui.vBox(self.controlArea, "Nodes")
        layouts = {name: name.capitalize() for name in LAYOUTS}
        tip = "Choosing a layout puts dragged nodes back."
        controls.choice(box, self, "arrangement", "Layout:", layouts, self._lay_out, tip)
        tip = "Groups of features that interact. To choose them yourself, connect Clusters."
        gui.checkBox(
            box, self, "clustered", "Outline clusters", callback=self.start_over, tooltip=tip
        )
        tip = "Communities find their own number. Hierarchical clusters are as many as you ask for."
        controls.choice(box, self, "cluster_method", "", METHODS, self.start_over, tip)
        tip = "Into how many groups the features are cut. One that is alone gets no outline."
        controls.spin(box, self, "n_clusters", "Clusters:", CLUSTERS, self.refresh, tooltip=tip)
        box = gui.vBox(self.controlArea, "Threshold")
        tip = "Which pairs get a line. A quantile of 0.9 keeps the strongest tenth."
        controls.choice(box, self, "threshold_kind", "", THRESHOLDS, self.start_over, tip)
        tip = "How many pairs get a line."
        controls.spin(box, self, "n_edges", "Pairs:", EDGES, self.refresh_live, tooltip=tip)
        tip = "Hide the interactions below this."
        steps = controls.hundredths(0, 1)
        self.share_control = controls.SliderWithValue(
            self, "threshold", steps, (0.0, 1.0), self.refresh_live
        )
        controls.labelled(box, "", self.share_control, tip)
        self.value_control = controls.SliderWithValue(
            self, "threshold_value", steps, (0.0, 1e300), self.refresh_live
        )
        controls.labelled(box, "", self.value_control, tip)
        tip = "Leave out the features that have no line."
        label = "Hide isolated nodes"
        gui.checkBox(box, self, "hide_isolated", label, callback=self.refresh, tooltip=tip)
        self.add_limits_box()
        controls.hint(
            self.controlArea,
            "Drag a node: move it\nClick or drag: select features\nShift: select more",
        )
        self.view.node_moved.connect(self._move_node)
        self.start_over()

    @Inputs.matrix
    def set_matrix(self, matrix: VIVIMatrix | None) -> None:
        self.matrix = matrix

    @Inputs.clusters
    def set_clusters(self, clusters: Table | None) -> None:
        self.clusters = clusters

    def prepare(self) -> None:
        finds_clusters = self.clustered and self.clusters is None
        self.controls.clustered.setEnabled(self.clusters is None)
        self.controls.cluster_method.setEnabled(finds_clusters)
        self.controls.n_clusters.setEnabled(finds_clusters and self._is_hierarchical())
        controls.set_row_visible(self.controls.n_edges, self.threshold_kind == "count")
        controls.set_row_visible(self.share_control, self.threshold_kind in ("share", "quantile"))
        controls.set_row_visible(self.value_control, self.threshold_kind == "value")

    def missing_input(self) -> str:
        if self.matrix is None and self.table is None:
            return "Connect a VIVI Matrix from the VIVI widget, or a square table."
        return ""

    def job(self) -> Job[ArrangedMatrix]:
        options = {
            "layout": self.arrangement,
            "threshold": self._threshold(),
            "threshold_kind": self.threshold_kind,
            "hide_isolated": self.hide_isolated,
            "clustered": self.clustered,
            "n_clusters": self.n_clusters if self._is_hierarchical() else None,
            "moved": {name: [x, y] for name, x, y in self.moved},
        }
        return partial(
            arrange, self.matrix, self.table, options, self.shortlist_bar.shortlist, self.clusters
        )

    def show_result(self, result: ArrangedMatrix) -> None:
        super().show_result(result)
        strongest = result.content.network.strongest or 1.0
        steps = [float(f"{share * strongest:.3g}") for share in controls.hundredths(0, 1)]
        self.value_control.set_steps(steps)

    def report_figures(self, result: ArrangedMatrix) -> Iterable[tuple[str, object]]:
        yield from super().report_figures(result)
        yield "Threshold", f"{THRESHOLDS[self.threshold_kind]}, {self._threshold():g}"
        if self.clusters is not None:
            yield "Clusters", f"from the table {self.clusters.name}"
        elif self.clustered:
            yield "Clusters", METHODS[self.cluster_method]
        for name, members in result.content.network.clusters.items():
            yield name, ", ".join(members)

    def _threshold(self) -> float:
        if self.threshold_kind == "count":
            return self.n_edges
        return self.threshold_value if self.threshold_kind == "value" else self.threshold

    def _is_hierarchical(self) -> bool:
        return self.cluster_method == "hierarchical"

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

"""The base of the widgets that draw a VIVI matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Output

from ...bridge.vivi_matrix import VIVIMatrix
from ..common import controls, settings
from ..common.base import LabWidget


@dataclass(frozen=True)
class ArrangedMatrix:
    content: Any
    matrix: VIVIMatrix  # as filtered


def with_table(matrices: Sequence[VIVIMatrix], table: Table | None) -> list[VIVIMatrix]:
    if table is None:
        return list(matrices)
    return [*matrices, VIVIMatrix.from_table(table)]


class MatrixWidget(LabWidget, openclass=True):  # type: ignore[call-arg]
    view_options = ("importance_limit", "interaction_limit", "cells")

    class Inputs:
        table = Input("Square Table", Table)

    class Outputs:
        features = Output("Features", AttributeList, default=True)
        matrix = Output("VIVI Matrix", VIVIMatrix)

    importance_limit: float = settings.number(0.0, 0, 1e300, schema_only=True)
    interaction_limit: float = settings.number(0.0, 0, 1e300, schema_only=True)
    cells: list[list[str]] = settings.records(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.table: Table | None = None
        self.view.cells_changed.connect(self._select_cells)

    @Inputs.table
    def set_table(self, table: Table | None) -> None:
        self.table = table

    def add_limits_box(self) -> None:
        box = gui.vBox(self.controlArea, "Strongest colour at")
        controls.limit(box, self, "importance_limit", "Importance:", self.redraw)
        controls.limit(box, self, "interaction_limit", "Interaction:", self.redraw)

    def show_result(self, result: ArrangedMatrix) -> None:
        self.view.show_content(result.content)

    def send_outputs(self, result: ArrangedMatrix | None) -> None:
        self._send_features(result)
        self.Outputs.matrix.send(result and result.matrix)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Features", ", ".join(self.result.matrix.scores.names)

    def _send_features(self, result: ArrangedMatrix | None) -> None:
        """The selected ones in the plot's order or, with no selection, all that are shown."""
        if result is None:
            self.Outputs.features.send(None)
            return
        clicked = {name for cell in self.cells for name in cell}
        shown = result.matrix.scores.names
        names = [name for name in shown if name in clicked] or shown
        self.Outputs.features.send(AttributeList(result.matrix.variables[name] for name in names))

    def _select_cells(self, cells: list[list[str]]) -> None:
        self.cells = cells
        self.redraw()
        self._send_features(self.result)

"""The base of the widgets that draw a VIVI matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Msg, Output

from ...bridge.vivi_matrix import VIVIMatrix
from ...compute.drawing.shortlist import Shortlist
from ...compute.explain import VIVI
from ...plots.kit import text
from ..common import controls, settings
from ..common.base import LabWidget
from ..common.shortlist import ShortlistBar, order_setting
from .listing import shortlisted

MEASURES = ("importance", "interaction")


@dataclass(frozen=True)
class ArrangedMatrix:
    content: Any
    matrix: VIVIMatrix  # as filtered
    n_features: int  # before that


def strongest_found(scores: VIVI, shortlist: Shortlist) -> tuple[VIVI, str]:
    """The matrix of the shortlisted features, in their old order; and words that say so."""
    shortlist = replace(shortlist, order="strength")
    kept = set(shortlisted(shortlist, scores.top(len(scores.names))))
    words = shortlist.words(len(kept), len(scores.names), "features")
    return scores.select([name for name in scores.names if name in kept]), words


def with_table(matrices: Sequence[VIVIMatrix], table: Table | None) -> list[VIVIMatrix]:
    if table is None:
        return list(matrices)
    return [*matrices, VIVIMatrix.from_table(table)]


class MatrixWidget(LabWidget[ArrangedMatrix], openclass=True):  # type: ignore[call-arg]
    view_options = (
        "importance_floor",
        "importance_limit",
        "interaction_floor",
        "interaction_limit",
        "cells",
    )

    class Inputs:
        table = Input("Square Table", Table)

    class Outputs:
        features = Output("Features", AttributeList, default=True)
        matrix = Output("VIVI Matrix", VIVIMatrix)

    class Warning(LabWidget.Warning):
        bad_floor = Msg("A colour scale must start below its end, so {} starts at 0.")

    search: str = settings.text()
    sort_by: str = order_setting()
    importance_floor: float = settings.number(0.0, 0, 1e300, schema_only=True)
    interaction_floor: float = settings.number(0.0, 0, 1e300, schema_only=True)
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

    def add_features_bar(self, count: str, limits: tuple[int, int]) -> None:
        """The strongest are always the ones shown, so the bar's own order is of no use."""
        self.shortlist_bar = ShortlistBar(self, count, limits, self.refresh)
        self.controls.sort_by.hide()

    def add_limits_box(self) -> None:
        box = gui.vBox(self.controlArea, "Colours")
        for measure in MEASURES:
            row = gui.hBox(box)
            label = f"{measure.capitalize()}:"
            controls.limit(row, self, f"{measure}_floor", label, self._change_limits)
            controls.limit(row, self, f"{measure}_limit", "to", self._change_limits)
            floor = getattr(self.controls, f"{measure}_floor")
            floor.setSpecialValueText("")
            floor.setFixedWidth(floor.fontMetrics().horizontalAdvance("0.00123") + 8)
            floor.parentWidget().setToolTip("The value that gets the faintest colour.")

    def show_result(self, result: ArrangedMatrix) -> None:
        self.shortlist_bar.show_total(result.n_features, "features")
        self.view.show_content(result.content)
        self._check_floors()

    def clear_result(self) -> None:
        self.shortlist_bar.show_total(0)
        self.Warning.bad_floor.clear()

    def send_outputs(self, result: ArrangedMatrix | None) -> None:
        self._send_features(result)
        self.Outputs.matrix.send(result and result.matrix)

    def report_figures(self, result: ArrangedMatrix) -> Iterable[tuple[str, object]]:
        yield "Features", ", ".join(result.matrix.scores.names)
        for measure, scale in zip(MEASURES, self.view.drawn_scales, strict=True):
            yield f"Colours of {measure}", " to ".join(map(text.number, scale.ends))

    def _change_limits(self) -> None:
        self.redraw()
        if self.result is not None:
            self._check_floors()

    def _check_floors(self) -> None:
        floors = self.importance_floor, self.interaction_floor
        scales = zip(MEASURES, floors, self.view.drawn_scales, strict=True)
        ignored = [measure for measure, floor, scale in scales if scale.low != floor]
        self.Warning.bad_floor(" and ".join(ignored), shown=bool(ignored))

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

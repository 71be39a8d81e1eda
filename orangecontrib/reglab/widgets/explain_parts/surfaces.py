"""What PDP Pairs and PDP Zen share: what their surfaces show, and in which colours."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from AnyQt.QtWidgets import QLineEdit, QWidget
from Orange.widgets import gui
from Orange.widgets.widget import Msg

from ...plots.kit import text
from ..common import controls, settings
from ..common.axis_switches import AXIS_OPTIONS, add_axis_switches
from .dependence import DependenceWidget
from .dependence_job import DependenceResult, Request

MEASURES = {
    "dependence": "Partial dependence",
    "accumulated": "Accumulated local effects",
    "interaction": "Their interaction alone",
}
LIMITS = {"surfaces": "The surfaces", "all": "All predictions", "own": "My own ends"}


def are_ends(value: object) -> bool:
    """None yet, or two finite numbers that rise."""
    if not isinstance(value, list) or not all(type(end) in (int, float) for end in value):
        return False
    return not value or (len(value) == 2 and -math.inf < value[0] < value[1] < math.inf)


class SurfacesWidget(DependenceWidget, openclass=True):  # type: ignore[call-arg]
    view_options: ClassVar[tuple[str, ...]] = (
        "hide_extrapolated",
        "limits",
        "limit",
        "ends",
        "enlarged",
        *AXIS_OPTIONS,
    )

    class Warning(DependenceWidget.Warning):
        bad_ends = Msg("The ends of the colour scale must be two numbers, the smaller one first.")

    measure: str = settings.choice("dependence", MEASURES)
    limits: str = settings.choice("surfaces", LIMITS, schema_only=True)
    limit: float = settings.number(0.0, 0, 1e300, schema_only=True)
    ends: list[float] = settings.checked([], are_ends, schema_only=True)
    hide_extrapolated: bool = settings.flag(True)

    def add_surfaces_box(self) -> None:
        box = gui.vBox(self.controlArea, "Surfaces")
        tip = "Accumulated local effects use only the rows nearby, which suits correlated features."
        controls.choice(box, self, "measure", "", MEASURES, self.start_over, tip)
        tip = "What the colour scale reaches over."
        controls.choice(box, self, "limits", "Colours:", LIMITS, self._change_span, tip)
        controls.limit(box, self, "limit", "Middle ±", self.redraw)
        self._ends_row = gui.hBox(box)
        self._ends_row.setToolTip("Values beyond these ends get the ends' colours.")
        self.end_edits = [self._add_end(self._ends_row, label) for label in ("From", "to")]
        tip = "Leave blank where the two features have no data together."
        label = "Hide extrapolated areas"
        gui.checkBox(box, self, "hide_extrapolated", label, callback=self.redraw, tooltip=tip)
        add_axis_switches(box, self, self.redraw)
        self._show_ends()

    def request(self) -> Request:
        return replace(super().request(), measure=self.measure)

    def show_result(self, result: DependenceResult) -> None:
        super().show_result(result)
        self._show_ends()

    def report_figures(self, result: DependenceResult) -> Iterable[tuple[str, object]]:
        yield from super().report_figures(result)
        yield "Surfaces", MEASURES[self.measure]
        yield "Colours", " to ".join(map(text.number, self._drawn_ends()))

    def _add_end(self, row: QWidget, label: str) -> QLineEdit:
        gui.widgetLabel(row, label)
        edit = QLineEdit(editingFinished=self._read_ends)
        edit.setFixedWidth(edit.fontMetrics().horizontalAdvance("-0.001234") + 8)
        row.layout().addWidget(edit)
        return edit

    def _drawn_ends(self) -> tuple[float, ...]:
        content = self.view.content
        return () if content is None else self.view.surface_colours(content).ends

    def _show_ends(self) -> None:
        """Until they are typed, they are those of the picture."""
        is_own = self.limits == "own"
        self._ends_row.setVisible(is_own)
        controls.set_row_visible(self.controls.limit, not is_own)
        for edit, end in zip(self.end_edits, self.ends or self._drawn_ends(), strict=False):
            edit.setText(f"{end:.12g}" if self.ends else f"{end:.4g}")
        self.Warning.bad_ends.clear()

    def _change_span(self) -> None:
        self.redraw()
        self._show_ends()

    def _read_ends(self) -> None:
        try:
            ends = [float(edit.text().replace(",", ".")) for edit in self.end_edits]
        except ValueError:
            ends = [math.nan]
        self.Warning.bad_ends(shown=not are_ends(ends))
        if are_ends(ends):
            self.ends = ends
            self.redraw()

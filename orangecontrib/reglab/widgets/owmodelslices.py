"""The Model Slices widget."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table, Variable
from Orange.widgets import gui

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.bridge.models import model_name
from orangecontrib.reglab.compute.explain.slices import Slicer
from orangecontrib.reglab.compute.scatter import Axis
from orangecontrib.reglab.compute.selection import Coordinates
from orangecontrib.reglab.plots.explain.slices import Slices, SlicesPlot
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.plots.kit.tiles import AxisRange
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.common.variable_list import VariableList
from orangecontrib.reglab.widgets.explain_parts.model import ChoosesClass, used_first

MOST_FEATURES = 6
_USUAL_FEATURES = 3
NEAR = (0, 1000)
ROWS = (0, 2_000_000_000)


@dataclass(frozen=True)
class Prepared:
    name: str
    data: Table
    variables: list[Variable]
    slicer: Slicer


@dataclass(frozen=True)
class Sliced:
    source: Prepared
    shown: list[str]
    content: Slices

    @property
    def data(self) -> Table:
        return self.source.data

    @property
    def coordinates(self) -> Coordinates:
        return {self.content.key(each): each.rows for each in self.content.slices}


def prepare(model: Any, data: Table | None, target_class: str) -> Prepared:
    found = explained(model, data, target_class, "probability")
    return Prepared(model_name(model), found.data, found.variables, Slicer(found.subject))


def cut(
    preparation: Callable[[], Prepared],
    features: Sequence[str],
    row: int,
    moved: Mapping[str, float | str],
    n_near: int,
) -> Sliced:
    """The point starts from the `row`, counted from 1, or else from typical values."""
    source = preparation()
    slicer = source.slicer
    subject = slicer.subject
    shown = [name for name in dict.fromkeys(features) if name in subject.names]
    if not shown:
        shown = used_first(subject)[:_USUAL_FEATURES]
    start = row - 1 if 1 <= row <= len(source.data) else None
    point = slicer.point(moved, start)
    slices = slicer.slices(point, [subject.index(name) for name in shown[:MOST_FEATURES]], n_near)

    title = subject.predictor.title
    at_point = subject.predictor.at(point[None])[0]
    caption = f"{source.name}: {title} is {text.number(at_point)} at the focal point."
    spans = [
        AxisRange(axis, *limits) for axis, limits in zip(subject.axes, slicer.limits, strict=True)
    ]
    scores = AxisRange(Axis(title), *slicer.range)
    return Sliced(source, shown, Slices(spans, scores, point, slices, caption))


class OWModelSlices(ChoosesClass, SelectingWidget):
    name = "Model Slices"
    description = "Cut any model through a point, and see the rows that support it there."
    icon = "icons/model-slices.svg"
    keywords = "model slices, hyperslice, focal point, what-if, sensitivity, ceteris paribus"
    priority = 420
    settings_version = 1
    view_type = SlicesPlot
    view_options = ("show_rows", "enlarged")

    class Inputs(ChoosesClass.Inputs):
        pass

    features: list[str] = settings.names()
    row: int = settings.number(0, *ROWS, schema_only=True)
    # Where the point has been dragged to: a number or a level, by the feature's name.
    moved: list[list[Any]] = settings.records(str, settings.Number | str)
    n_near: int = settings.number(60, *NEAR)
    show_rows: bool = settings.flag(True)
    enlarged: str = settings.text()

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Slice along")
        self.variable_list = VariableList(most=MOST_FEATURES)
        self.variable_list.changed.connect(self._set_features)
        box.layout().addWidget(self.variable_list)
        controls.choice(box, self, "target_class", "Class:", {}, self.start_over)
        box = gui.vBox(self.controlArea, "Focal point")
        tip = "Typical is each feature's median or commonest level."
        controls.spin(box, self, "row", "From row:", ROWS, self._change_row, tooltip=tip)
        self.controls.row.setSpecialValueText("typical")
        gui.button(box, self, "Undo Dragging", self._reset, autoDefault=False)
        box = gui.vBox(self.controlArea, "Rows")
        gui.checkBox(box, self, "show_rows", "Show the nearest", callback=self.redraw)
        controls.spin(box, self, "n_near", "How many:", NEAR, self.refresh, step=20)
        hint = "Drag a dashed line: move the point\nClick a row: move there\nDrag: select rows"
        controls.plain_label(self.controlArea).setText(hint)
        self.view.point_moved.connect(self._move)
        self.view.row_clicked.connect(self._go_to_row)
        self._listed: Prepared | None = None
        self.handleNewSignals()

    def prepare(self) -> None:
        self.list_classes()
        self._preparation = once(partial(prepare, self.model, self.data, self.target_class))

    def job(self) -> Job:
        moved = {record[0]: record[1] for record in self.moved}
        return partial(cut, self._preparation, tuple(self.features), self.row, moved, self.n_near)

    def show_result(self, result: Sliced) -> None:
        if result.source is not self._listed:
            self._listed = result.source
            self.variable_list.set_variables(result.source.variables, result.shown)
        self.view.show_content(result.content)

    def clear_result(self) -> None:
        self._listed = None
        self.variable_list.set_variables([], [])

    def report_figures(self) -> Iterable[tuple[str, object]]:
        content = self.result.content
        values = (
            f"{s.axis.title} = {text.on_axis(s.axis, v)}"
            for s, v in zip(content.spans, content.point, strict=True)
        )
        yield "Focal point", ", ".join(values)

    def _set_features(self, names: list[str]) -> None:
        self.features = names
        self.refresh()

    def _change_row(self) -> None:
        self.moved = []
        self.refresh()

    def _reset(self) -> None:
        self.moved = []
        self.apply()

    def _go_to_row(self, row: int) -> None:
        self.row = row + 1
        self._reset()

    def _move(self, values: dict[int, float]) -> None:
        for index, value in values.items():
            axis, low, high, _ = self.result.content.spans[index]
            place = text.on_axis(axis, value) if axis.levels else float(np.clip(value, low, high))
            self.moved = settings.with_record(self.moved, [axis.title, place])
        self.apply_live()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWModelSlices).run(set_model=samples.forest())

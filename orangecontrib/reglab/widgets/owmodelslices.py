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
from orangecontrib.reglab.compute.drawing.selection import Coordinates
from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.explain.slices import Slicer
from orangecontrib.reglab.plots.explain.slices import Slices, SlicesPlot
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.plots.kit.ranges import AxisRange
from orangecontrib.reglab.plots.kit.tiles import predictions_axis
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.axis_switches import AXIS_OPTIONS, add_axis_switches
from orangecontrib.reglab.widgets.common.model_input import TakesModel
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar, order_setting
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.common.variable_list import VariableList
from orangecontrib.reglab.widgets.explain_parts.listing import drawable, shortlisted, with_words
from orangecontrib.reglab.widgets.explain_parts.model import ClassChoice, used_first

MOST_FEATURES = 6
FEATURES = (1, MOST_FEATURES)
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
    listed: list[str]  # all the features, in the chosen order
    shown: list[str]
    content: Slices

    @property
    def data(self) -> Table:
        return self.source.data

    @property
    def coordinates(self) -> Coordinates:
        return {self.content.key(each): each.rows for each in self.content.slices}


def prepare(
    model: Any, data: Table | None, target_class: str, weighs_features: bool = False
) -> Prepared:
    found = explained(model, data, target_class, "probability")
    slicer = Slicer(found.subject, weighs_features)
    return Prepared(model_name(model), found.data, found.variables, slicer)


def _in_order(slicer: Slicer, order: str) -> list[str]:
    if order == "strength":
        return shortlisted(Shortlist(order=order), slicer.subject.names, slicer.strengths)
    return shortlisted(Shortlist(order=order), used_first(slicer.subject))


def _drawn_span(slicer: Slicer, index: int, focus: float, trims_axis: bool) -> AxisRange:
    axis = slicer.subject.axes[index]
    span = AxisRange(axis, *slicer.limits[index], is_skewed=slicer.are_skewed[index])
    if axis.levels:
        return span.with_effects(np.arange(float(len(axis.levels))), slicer.level_effects(index))
    trimmed = span.around(slicer.crowded[index])
    return trimmed if trims_axis and trimmed.low <= focus <= trimmed.high else span


def cut(
    preparation: Callable[[], Prepared],
    features: Sequence[str],
    row: int,
    moved: Mapping[str, float | str],
    n_near: int,
    shortlist: Shortlist,
    trims_axis: bool,
    log_if_skewed: bool = False,
) -> Sliced:
    """The point starts from the `row`, counted from 1, or else from typical values."""
    source = preparation()
    slicer = source.slicer
    subject = slicer.subject
    listed = drawable(subject, _in_order(slicer, shortlist.order))
    shown = [name for name in dict.fromkeys(features) if name in listed]
    if shown:
        words = f"{len(shown)} of {len(listed):,} features." if len(shown) < len(listed) else ""
    else:
        shown = shortlisted(shortlist, listed)
        words = shortlist.words(len(shown), len(listed), "features")
    start = row - 1 if 1 <= row <= len(source.data) else None
    point = slicer.point(moved, start)
    along = [subject.index(name) for name in shown[:MOST_FEATURES]]
    slices = slicer.slices(point, along, n_near, log_if_skewed)

    title = subject.title
    at_point = subject.predictor.at(point[None])[0]
    caption = f"{source.name}: {title} is {text.number(at_point)} at the focal point."
    spans = [
        AxisRange(axis, *limits) for axis, limits in zip(subject.axes, slicer.limits, strict=True)
    ]
    for index in along:
        spans[index] = _drawn_span(slicer, index, point[index], trims_axis)
    ends = slicer.range
    if trims_axis:
        drawn = np.concatenate([slicer.usual_range, *(each.values.ravel() for each in slices)])
        ends = float(np.nanmin(drawn)), float(np.nanmax(drawn))
    scores = AxisRange(predictions_axis(title), *ends)
    content = Slices(spans, scores, point, slices, with_words(caption, words))
    return Sliced(source, listed, shown, content)


class OWModelSlices(TakesModel, SelectingWidget[Sliced]):
    name = "Model Slices"
    description = "Do real rows support the model around one point? Cuts it through that point."
    icon = "icons/model-slices.svg"
    keywords = (
        "model slices, hyperslice, focal point, what-if, sensitivity, ceteris paribus, "
        "extrapolation"
    )
    priority = 460
    settings_version = 2
    view_type = SlicesPlot
    view_options = ("show_rows", "enlarged", *AXIS_OPTIONS)
    undoable = ("row", "moved")

    class Inputs(TakesModel.Inputs):
        pass

    search: str = settings.text()
    sort_by: str = order_setting()
    log_if_skewed: bool = settings.flag(False, schema_only=True)
    turns_factors: bool = settings.flag(True, schema_only=True)
    target_class: str = settings.text()
    features: list[str] = settings.columns()
    n_features: int = settings.number(3, *FEATURES, schema_only=True)
    trims_axis: bool = settings.flag(True, schema_only=True)
    row: int = settings.number(0, *ROWS, schema_only=True)
    # Where the point has been dragged to: a number or a level, by the feature's name.
    moved: list[list[Any]] = settings.records(str, settings.Number | str)
    n_near: int = settings.number(60, *NEAR)
    # Off in version 1, where every feature counted alike towards a row's distance.
    weighs_features: bool = settings.flag(True, schema_only=True)
    show_rows: bool = settings.flag(True)
    enlarged: str = settings.text()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("sort_by", "data")
            stored.setdefault("trims_axis", False)
            stored.setdefault("turns_factors", False)
            stored.setdefault("weighs_features", False)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist_bar = ShortlistBar(self, "n_features", FEATURES, self._follow_shortlist)
        box = gui.vBox(self.controlArea, "Slice along")
        self.variable_list = VariableList(most=MOST_FEATURES, has_search=False)
        self.variable_list.setToolTip(f"Tick up to {MOST_FEATURES} features to slice along.")
        self.variable_list.changed.connect(self._set_features)
        box.layout().addWidget(self.variable_list)
        self.classes = ClassChoice(box, self)
        add_axis_switches(box, self, self._change_axes)
        box = gui.vBox(self.controlArea, "Focal point")
        tip = "Typical is each feature's median or commonest level."
        controls.spin(box, self, "row", "From row:", ROWS, self._change_row, tooltip=tip)
        self.controls.row.setSpecialValueText("typical")
        box = gui.vBox(self.controlArea, "Rows")
        tip = "Draw the rows that are most like the focal point in the other features."
        gui.checkBox(box, self, "show_rows", "Show the nearest", callback=self.redraw, tooltip=tip)
        tip = "How many of the nearest rows each plot shows."
        controls.spin(box, self, "n_near", "How many:", NEAR, self.refresh, 20, tip)
        tip = "Keep a few far rows from stretching the axis and the colours. Arrows mark them."
        label = "Cut off extreme values"
        gui.checkBox(box, self, "trims_axis", label, callback=self.refresh, tooltip=tip)
        hint = "Drag a dashed line: move the point\nClick a row: move there\nDrag: select rows"
        controls.plain_label(self.controlArea).setText(hint)
        self.view.point_moved.connect(self._move)
        self.view.row_clicked.connect(self._go_to_row)
        self._listed: Sliced | None = None
        self.handleNewSignals()

    def prepare(self) -> None:
        self.classes.show(self.model)
        given = self.model, self.data, self.classes.current, self.weighs_features
        self._preparation = once(partial(prepare, *given))

    def job(self) -> Job[Sliced]:
        moved = {record[0]: record[1] for record in self.moved}
        focus = tuple(self.features), self.row, moved, self.n_near
        return partial(
            cut,
            self._preparation,
            *focus,
            self.shortlist_bar.shortlist,
            self.trims_axis,
            self.log_if_skewed,
        )

    def show_result(self, result: Sliced) -> None:
        last, self._listed = self._listed, result
        # Filling the list again would lose its place.
        if last is None or last.source is not result.source or last.listed != result.listed:
            variables = {variable.name: variable for variable in result.source.variables}
            self.variable_list.set_variables([variables[n] for n in result.listed], result.shown)
        elif last.shown != result.shown:
            self.variable_list.show_checked(result.shown)
        self.shortlist_bar.show_total(len(result.listed), "features")
        self.view.show_content(result.content)

    def clear_result(self) -> None:
        self._listed = None
        self.variable_list.set_variables([], [])
        self.shortlist_bar.show_for_error(self.model)

    def show_restored(self) -> None:
        self.apply()

    def report_figures(self, result: Sliced) -> Iterable[tuple[str, object]]:
        content = result.content
        values = (
            f"{s.axis.title} = {text.on_axis(s.axis, v)}"
            for s, v in zip(content.spans, content.point, strict=True)
        )
        yield "Focal point", ", ".join(values)

    def _set_features(self, names: list[str]) -> None:
        self.features = names
        self.n_features = len(names)
        self.refresh()

    def _change_axes(self) -> None:
        self.redraw()
        # A logarithmic axis needs finer steps at its low end.
        self.apply()

    def _follow_shortlist(self) -> None:
        self.features = []
        self.refresh()

    def _change_row(self) -> None:
        self.moved = []
        self.refresh()

    def _go_to_row(self, row: int) -> None:
        self.row = row + 1
        self.moved = []
        self.apply()

    def _move(self, values: dict[int, float]) -> None:
        assert self.result is not None
        for index, value in values.items():
            span = self.result.content.spans[index]
            axis = span.axis
            ends = span.whole or span.ends
            place = text.on_axis(axis, value) if axis.levels else float(np.clip(value, *ends))
            self.moved = settings.with_record(self.moved, [axis.title, place])
        self.apply_live()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWModelSlices).run(set_model=samples.forest())

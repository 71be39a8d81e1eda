"""What If's controls for the best settings, and the search behind them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from AnyQt.QtWidgets import QWidget

from ...compute.data.axis import Axis
from ...compute.prediction.best import Goal, best_rows, lower_limits
from ...compute.prediction.scenarios import typed_values
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError
from ..common import controls
from ..common.task import preview
from ..common.value_list import ValueList
from ..marginal_parts.row_job import EditedRow, PickedRow

GOALS = {
    "": "(none)",
    "highest": "The highest prediction",
    "lowest": "The lowest prediction",
    "near": "A prediction of a value",
    "reach": "The least that reaches a value",
    "surely": "The least that surely reaches it",
}
_OF_LEAST = ("reach", "surely")


class WantedSettings(NamedTuple):
    goal: str
    value: str
    least: str
    free: Mapping[str, str]  # with the limits that were typed


@dataclass(frozen=True)
class BestSettings:
    rows: Floats
    table: pd.DataFrame  # the free variables, and then the predictions


def find_best(row: Callable[[], PickedRow], wanted: WantedSettings) -> BestSettings | None:
    """What is not free stays as in the row."""
    if not wanted.goal:
        return None
    picked = row()
    wanted = _completed(wanted, picked)
    preview(picked)  # Its variables are then listed, so that a limit that is refused can be mended.
    explainer, subject = picked.explainer, picked.explainer.subject
    aim: str | float = wanted.goal
    if wanted.goal not in ("highest", "lowest"):
        if not wanted.value.strip():
            return None
        aim = Axis("the goal").place_of(wanted.value)
    free = {name: _limits(subject.axes[subject.index(name)], t) for name, t in wanted.free.items()}
    least = wanted.least if wanted.goal in _OF_LEAST else ""
    if wanted.goal in _OF_LEAST and not least:
        raise InputError("The model has no numeric variable to take the least of.")
    goal, asking = Goal(aim, least, wanted.goal == "surely", free), explainer.asking
    start = np.where(np.isnan(picked.own.values), subject.typical_row(), picked.own.values)
    rows = best_rows(subject, start, goal, lower_limits(asking, explainer.table_of))
    features = map(subject.index, dict.fromkeys(filter(None, [least, *free])))
    columns = pd.concat([subject.axes[j].column(rows[:, j]) for j in features], axis=1)
    found = asking.table(explainer.table_of(rows)).drop(columns="note").dropna(axis=1)
    return BestSettings(rows, pd.concat([found, columns], axis=1))


def edit_best(
    best: Callable[[], BestSettings | None], answer: int, edit: Callable[..., EditedRow]
) -> EditedRow:
    """The row with the settings of one answer, and with any edits on top of those."""
    if (found := best()) is None:
        return edit()
    return replace(edit(start=found.rows[min(answer, len(found.rows) - 1)]), best=found.table)


def _limits(axis: Axis, typed: str) -> list[str]:
    texts, is_range = typed_values(axis, typed)
    if axis.levels or is_range:
        return texts
    if len(texts) > 1:
        raise InputError(f"The limits of '{axis.title}' are one value, or such as '10 to 50'.")
    return texts * 2


class BestBox:
    """It edits the widget's settings `goal`, `goal_value`, `least` and `free`."""

    def __init__(self, parent: QWidget, widget: Any, callback: Callable[[], None]) -> None:
        self._widget, self._callback = widget, callback
        tip = "Surely means that the lower end of a new value's 90% interval reaches it."
        controls.choice(parent, widget, "goal", "Goal:", GOALS, self._change, tip)
        tip = "What the prediction should be, or at least be."
        controls.line(parent, widget, "goal_value", "Value:", self._change, "a number", tip)
        tip = "The variable to use as little of as can be, such as the dearest."
        controls.choice(parent, widget, "least", "Least of:", {}, self._change, tip)
        controls.plain_label(parent).setText("Ticked variables are free, within their limits.")
        self.values = ValueList()
        self.values.changed.connect(self._free)
        parent.layout().addWidget(self.values, 1)
        self._show_rows()

    @property
    def wanted(self) -> WantedSettings:
        widget = self._widget
        return WantedSettings(widget.goal, widget.goal_value, widget.least, dict(widget.free))

    def show_variables(self, picked: PickedRow) -> None:
        wanted, spans = _completed(self.wanted, picked), picked.explainer.spans
        self.values.show_variables(spans, wanted.free)
        self._widget.controls.least.set_options({n: n for n in _numeric(picked)}, wanted.least)

    def _show_rows(self) -> None:
        goal, own = self._widget.goal, self._widget.controls
        controls.set_row_visible(own.goal_value, goal in ("near", *_OF_LEAST))
        controls.set_row_visible(own.least, goal in _OF_LEAST)

    def _free(self, free: list[Any]) -> None:
        self._widget.free = free
        self._change()

    def _change(self) -> None:
        self._show_rows()
        self._callback()


def _completed(wanted: WantedSettings, picked: PickedRow) -> WantedSettings:
    """Until the user says otherwise, every variable is free."""
    spans, numeric = picked.explainer.spans, _numeric(picked)
    free = {name: typed for name, typed in wanted.free.items() if name in spans}
    least = wanted.least if wanted.least in numeric else next(iter(numeric), "")
    return wanted._replace(least=least, free=free or dict.fromkeys(spans, ""))


def _numeric(picked: PickedRow) -> list[str]:
    subject = picked.explainer.subject
    return [name for name in picked.explainer.spans if not subject.axes[subject.index(name)].levels]

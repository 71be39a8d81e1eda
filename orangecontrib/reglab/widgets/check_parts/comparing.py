"""The base of the checks that take several models, and show them together."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from Orange.base import Model
from Orange.data import Table
from Orange.widgets.widget import Input

from ...bridge.adapter import adapter_for
from ...bridge.models import (
    Assessment,
    assess,
    distinct_names,
    rows_for,
    traits_of,
)
from ...bridge.tables import to_frame, to_table, with_columns
from ...compute.data.columns import stacked
from ...compute.drawing.scatter import Points
from ...compute.drawing.selection import Region, Selection, select
from ...compute.runtime.messages import InputError, collect_notices, notify
from ...compute.runtime.progress import stage, step_of
from ...plots.checks.compared import ModelChecks
from ..common.checking import CheckingWidget, CheckResult, Recipe
from ..common.many import TakesMany, many
from ..common.task import Job

# As many as have a colour of their own.
MOST_MODELS = 8


class ComparingWidget(TakesMany, CheckingWidget, openclass=True):  # type: ignore[call-arg]
    """Its `model` is the first that is connected, which decides the rows and the classes."""

    class Inputs:
        # Workflows store these names and ids, from when the widgets took one model.
        model = many("Model", Model)
        data = Input("Data", Table)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        return self.data, self.model

    def missing_input(self) -> str:
        return "" if self.connected else "Connect a Model, or several to compare them."

    def set_model(self, model: Model | None) -> None:
        """For scripts: check just this model."""
        self.connected = [] if model is None else [model]

    def handleNewSignals(self) -> None:
        self.model = self.connected[0] if self.connected else None
        super().handleNewSignals()

    def needs_one_class(self) -> bool:
        return not all(traits_of(model).has_ordered_classes for model in self.connected)

    def assessment(self, of_class: str) -> Job[Any]:
        if len(self.connected) < 2:
            return super().assessment(of_class)
        return partial(assess_together, list(self.connected), self.data, of_class)

    def job(self) -> Job[CheckResult]:
        if len(self.connected) < 2:
            return super().job()
        return partial(_compare, self.recipe(), self._assessment)

    def rows_in(self, regions: list[Region], result: CheckResult) -> Selection:
        """The rows that lie in a region for any of the models."""
        if not result.parts:
            return super().rows_in(regions, result)
        found = [select(regions, part.coordinates) for part in result.parts]
        marks: dict[str, list[Points]] = {}
        for selection in found:
            for panel, points in selection.marks.items():
                marks.setdefault(panel, []).append(points)
        rows = np.unique(np.concatenate([selection.rows for selection in found]))
        return Selection(rows, {panel: _joined(each) for panel, each in marks.items()})


def assess_together(models: Sequence[Model], data: Table | None, of_class: str) -> list[Assessment]:
    """On the same rows: those of the data, or of the first model, that all of them can check."""
    if len(models) > MOST_MODELS:
        notify(f"Only the first {MOST_MODELS} models are shown.")
        models = models[:MOST_MODELS]
    rows = rows_for(models[0], data)
    found = []
    for index, (name, model) in enumerate(zip(distinct_names(models), models, strict=True)):
        with step_of(index, len(models)), _about(name):
            classes = adapter_for(model).checked_classes
            if of_class and classes and of_class not in classes:
                raise InputError(f"It has no class '{of_class}'.")
            found.append(replace(assess(model, rows, of_class), name=name))
    is_shared = np.all([np.isfinite(each.y + each.distribution.mean()) for each in found], axis=0)
    if is_shared.sum() < 2:
        raise InputError("Fewer than two rows can be checked for all the models.")
    return [replace(each, y=np.where(is_shared, each.y, np.nan)) for each in found]


@contextmanager
def _about(name: str) -> Iterator[None]:
    """Puts a model's name before its errors and notices."""
    try:
        with collect_notices() as notices:
            yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    for notice in notices:
        notify(f"{name}: {notice}")


def _compare(recipe: Recipe, assessments: Callable[[], list[Assessment]]) -> CheckResult:
    with stage(0, 0.3):
        compared = assessments()
    parts = {}
    for index, assessed in enumerate(compared):
        with stage(0.3, 1), step_of(index, len(compared)), _about(assessed.name):
            parts[assessed.name] = recipe.run(assessed, compared)
    first = parts[compared[0].name]
    kind = first.residuals.kind
    columns = {f"{kind} residual ({name})": part.residuals.values for name, part in parts.items()}
    frames = {name: to_frame(part.table) for name, part in parts.items()}
    return replace(
        first,
        data=with_columns(first.assessed.data, columns),
        content=ModelChecks(
            {name: part.content for name, part in parts.items()}, _caption(compared)
        ),
        table=to_table(stacked(frames, "model"), first.table.name),
        parts=list(parts.values()),
    )


def _caption(compared: Sequence[Assessment]) -> str:
    caption = f"{len(compared)} models on the same {np.isfinite(compared[0].y).sum():,} rows."
    if trained := [each.name for each in compared if each.on_training_rows]:
        whose = "all" if len(trained) == len(compared) else ", ".join(trained)
        caption += f" They are the training rows of {whose}, which flatter a flexible model."
    if normal := [each.name for each in compared if each.assumes_normal]:
        caption += f" Checked against a normal with its own spread: {', '.join(normal)}."
    return caption


def _joined(marks: Sequence[Points]) -> Points:
    x, y, rows = zip(*((each.x, each.y, each.rows) for each in marks), strict=True)
    return Points(np.concatenate(x), np.concatenate(y), np.concatenate(rows))

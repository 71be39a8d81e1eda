"""The base of widgets that check a model's residuals."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from AnyQt.QtWidgets import QWidget
from Orange.base import Model
from Orange.data import Table
from Orange.widgets import gui

from ...bridge.adapter import adapter_for
from ...bridge.models import FITTED, Assessment, assess, rows_if_any, traits_of
from ...bridge.tables import all_variables, with_columns
from ...compute.checks import Residuals
from ...compute.checks.residual import KINDS
from ...compute.checks.simulation import MOST_SIMULATIONS
from ...compute.data.axis import Axis
from ...compute.drawing.scatter import is_skewed, thin
from ...compute.drawing.selection import Coordinates
from ...compute.runtime.progress import stage
from . import controls, settings
from .selecting import SelectingWidget
from .task import Job, once

SIMULATIONS = (20, MOST_SIMULATIONS)
KIND_NAMES = {kind: kind.capitalize() for kind in KINDS}


@dataclass(frozen=True)
class Along:
    """The variables that a check runs along, as positions on their axes."""

    frame: pd.DataFrame
    keys: list[str]  # for the panel's key, since a selection is stored in positions
    are_log: list[bool]
    has_skewed: bool

    def axes(self, plain: Sequence[Axis]) -> tuple[Axis, ...]:
        pairs = zip(plain, self.are_log, strict=True)
        return tuple(replace(axis, is_log=is_log) for axis, is_log in pairs)


@dataclass(frozen=True)
class CheckInput:
    """What a check is made of."""

    assessed: Assessment
    residuals: Residuals
    n_simulations: int
    # Where several models are checked: all of them, this one included.
    compared: Sequence[Assessment] = ()

    @property
    def title(self) -> str:
        names = [each.event or each.response.name for each in self.compared]
        subject = " and ".join(dict.fromkeys(map(str, names))) or self.assessed.response.name
        return f"{self.residuals.kind.capitalize()} residual of {subject}"

    @property
    def caption(self) -> str:
        """For a plot of the residuals. Those of a class need a word on what they are."""
        assessed = self.assessed
        if assessed.event and self.residuals.kind in ("quantile", "uniform"):
            return (
                f"{assessed.caption} A residual is high where a row has {assessed.event} against "
                "the odds, and is spread at random so that a correct model gives no pattern."
            )
        return assessed.caption

    def along(self, keys: Sequence[str], logs_skewed: bool) -> Along:
        """Compared models share an axis, so it is logarithmic only if it can be for them all."""
        frame = self.assessed.covariates(keys)
        frames = [each.covariates(keys) for each in self.compared] or [frame]
        are_skewed = [all(_is_skewed(f.iloc[:, i]) for f in frames) for i in range(len(keys))]
        are_log = [logs_skewed and each for each in are_skewed]
        panel_keys = list(keys)
        for place in np.flatnonzero(are_log):
            frame.isetitem(place, np.log10(frame.iloc[:, place]))
            panel_keys[place] += ", logarithmic"
        return Along(frame, panel_keys, are_log, any(are_skewed))

    def key(self, *parts: object) -> str:
        """Names a panel by all that decides where its rows lie."""
        return " | ".join(map(str, (self.title, *parts)))

    def own_key(self, *parts: object) -> str:
        """For a panel that compared models cannot share."""
        return self.key(*parts, self.assessed.name) if self.compared else self.key(*parts)

    def result(
        self, content: Any, coordinates: Coordinates, table: Table, has_skewed: bool = False
    ) -> "CheckResult":
        data = with_columns(
            self.assessed.data, {f"{self.residuals.kind} residual": self.residuals.values}
        )
        return CheckResult(
            data, coordinates, content, table, self.assessed, self.residuals, has_skewed
        )


@dataclass(frozen=True)
class CheckResult:
    data: Table
    coordinates: Coordinates
    content: Any
    table: Table
    assessed: Assessment
    residuals: Residuals
    has_skewed: bool = False  # variables, whose axes could be logarithmic
    # Where several models are checked: each one's own result. The fields above are of the first.
    parts: Sequence["CheckResult"] = ()


@dataclass(frozen=True)
class Recipe:
    """A check with all its settings."""

    check: Callable[[CheckInput], CheckResult]
    kind: str
    kind_for_classes: str
    seed: int
    n_simulations: int

    def run(self, assessed: Assessment, compared: Sequence[Assessment] = ()) -> CheckResult:
        is_of_class = all(each.event for each in (assessed, *compared))
        kind = self.kind_for_classes if is_of_class else self.kind
        residuals = Residuals.of(assessed.distribution, assessed.y, kind, self.seed)
        return self.check(CheckInput(assessed, residuals, self.n_simulations, compared))


class CheckingWidget(SelectingWidget[CheckResult], openclass=True):  # type: ignore[call-arg]
    """A subclass gives `check`, the inputs, and an `Outputs.figures` for the plotted values."""

    Outputs: Any
    model: Model | None = None
    data: Table | None = None
    # What a classifier gets in a widget whose `kind` may be left empty.
    kind_for_classes = "quantile"

    kind: str = settings.choice("quantile", KINDS)
    checked_class: str = settings.text()
    n_simulations: int = settings.number(100, *SIMULATIONS)
    seed: int = settings.number(0, *settings.SEEDS)

    def check(self) -> Callable[[CheckInput], CheckResult]:
        """The work, bound to the current settings."""
        raise NotImplementedError

    def add_residuals_box(self) -> QWidget:
        box = gui.vBox(self.controlArea, "Residuals")
        tip = "Quantile residuals are standard normal under any correct model."
        controls.choice(box, self, "kind", "Kind:", KIND_NAMES, self.refresh, tip)
        tip = "A classifier is checked for one class against the rest."
        controls.choice(box, self, "checked_class", "Class:", {}, self.start_over, tip)
        tip = "How many data sets the model makes up, to show what chance gives."
        controls.spin(
            box,
            self,
            "n_simulations",
            "Simulations:",
            SIMULATIONS,
            self.refresh,
            step=20,
            tooltip=tip,
        )
        tip = "Of the simulations, and of the residuals of counts and classes."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.refresh, tooltip=tip)
        return box

    def needs_one_class(self) -> bool:
        """Whether ordered classes, too, are checked one against the rest."""
        return False

    def prepare(self) -> None:
        # Predicting can be slow, and no other setting changes it.
        self._assessment = once(self.assessment(self._list_classes()))

    def assessment(self, of_class: str) -> Job[Any]:
        return partial(assess, self.model, self.data, of_class)

    def job(self) -> Job[CheckResult]:
        return partial(_run, self.recipe(), self._assessment)

    def recipe(self) -> Recipe:
        kinds = self.kind or "quantile", self.kind or self.kind_for_classes
        return Recipe(self.check(), *kinds, self.seed, self.n_simulations)

    def variables(self) -> dict[str, str]:
        """What the residuals can be checked along: names by their keys."""
        titles = {FITTED: "Fitted value"}
        data = rows_if_any(self.model, self.data)
        if self.model is None or data is None:
            return titles
        targets = {variable.name for variable in self.model.domain.class_vars}
        for variable in all_variables(data.domain):
            if variable.is_primitive() and variable.name not in targets:
                titles[variable.name] = variable.name
        return titles

    def available(self, keys: Sequence[str]) -> list[str]:
        """Those of the stored variables that this data has, or else the fitted value."""
        known = self.variables()
        return [key for key in dict.fromkeys(keys) if key in known] or [FITTED]

    def show_result(self, result: CheckResult) -> None:
        self.view.show_content(result.content)
        self.controls.kind.set_options(KIND_NAMES, result.residuals.kind)

    def send_outputs(self, result: CheckResult | None) -> None:
        super().send_outputs(result)
        self.Outputs.figures.send(result and result.table)

    def report_figures(self, result: CheckResult) -> Iterable[tuple[str, object]]:
        for each in result.parts or [result]:
            yield "Model", each.assessed.caption
        yield "Residuals", result.residuals.kind
        yield "Simulations", f"{self.n_simulations:,} where needed, with seed {self.seed}"

    def _list_classes(self) -> str:
        """Returns the class that is checked, if one is."""
        classes = () if self.model is None else adapter_for(self.model).checked_classes
        if traits_of(self.model).has_ordered_classes and not self.needs_one_class():
            classes = ()
        chosen = self.checked_class if self.checked_class in classes else "".join(classes[-1:])
        self.controls.checked_class.set_options({name: name for name in classes}, chosen)
        controls.set_row_visible(self.controls.checked_class, bool(classes))
        return chosen


def _is_skewed(column: pd.Series) -> bool:
    if not pd.api.types.is_float_dtype(column) or not column.min() > 0:
        return False
    values = column.to_numpy()
    return is_skewed(values[thin(np.flatnonzero(np.isfinite(values)), 100_000)])


def _run(recipe: Recipe, assessment: Callable[[], Assessment]) -> CheckResult:
    with stage(0, 0.3):
        assessed = assessment()
    with stage(0.3, 1):
        return recipe.run(assessed)

"""The base of the three partial dependence widgets."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Output

from ...bridge.models import model_name
from ...bridge.tables import to_table
from ...bridge.vivi_matrix import VIVIMatrix
from ...compute.data.grid import MOST_STEPS
from ...compute.explain.effects import plotted_frame
from ..common import controls, settings
from ..common.model_input import TakesModel
from ..common.selecting import SelectingWidget
from ..common.shortlist import ShortlistBar, order_setting
from ..common.task import Job, once
from .dependence_job import MOST_CURVES, DependenceResult, Planner, Request, compute
from .model import SAMPLES, SCALES, SampleBox

GRIDS = (2, MOST_STEPS)
CURVES = (0, MOST_CURVES)
CURVE_RULES = {
    "random": "At random",
    "spread": "Across the predictions",
    "highest": "Highest predictions",
    "lowest": "Lowest predictions",
}


class DependenceWidget(TakesModel, SelectingWidget[DependenceResult], openclass=True):  # type: ignore[call-arg]
    """A subclass gives `plan`, a `shortlist_bar`, and a setting `grid_size`."""

    shortlist_bar: ShortlistBar

    class Inputs(TakesModel.Inputs):
        matrix = Input("VIVI Matrix", VIVIMatrix)
        features = Input("Features", AttributeList)

    class Outputs(SelectingWidget.Outputs):
        figures = Output("Dependence", Table)

    search: str = settings.text()
    sort_by: str = order_setting()
    log_if_skewed: bool = settings.flag(False, schema_only=True)
    turns_factors: bool = settings.flag(True, schema_only=True)
    target_class: str = settings.text()
    scale: str = settings.choice("log_odds", SCALES)
    grid_size: int
    n_max: int = settings.number(500, *SAMPLES)
    seed: int = settings.number(0, *settings.SEEDS)
    enlarged: str = settings.text()
    # As in version 1, where only a connected input could rank the features.
    follows_inputs: bool = settings.flag(False, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("follows_inputs", True)
            stored.setdefault("turns_factors", False)

    def __init__(self) -> None:
        super().__init__()
        self.matrix: VIVIMatrix | None = None
        self.features: AttributeList | None = None

    def plan(self) -> Planner:
        """Bound to the current settings."""
        raise NotImplementedError

    @Inputs.matrix
    def set_matrix(self, matrix: VIVIMatrix | None) -> None:
        self.matrix = matrix

    @Inputs.features
    def set_features(self, features: AttributeList | None) -> None:
        self.features = features

    def follow_shortlist(self) -> None:
        """The callback of the shortlist's bar."""
        self.follows_inputs = False
        self.start_over()

    def add_predictions_box(self) -> None:
        self.sample_box = SampleBox(self, GRIDS, "At how many values of each feature.")

    def request(self) -> Request:
        return Request(
            explanation=self.sample_box.explanation(),
            name=model_name(self.model),
            features=None if self.features is None else [each.name for each in self.features],
            matrix=None if self.matrix is None else self.matrix.scores,
            matrix_class="" if self.matrix is None else self.matrix.target_class,
            plan=self.plan(),
            shortlist=self.shortlist_bar.shortlist,
            grid_size=self.grid_size,
            n_max=self.n_max,
            seed=self.seed,
        )

    def prepare(self) -> None:
        self.sample_box.show("" if self.matrix is None else self.matrix.target_class)
        if self.follows_inputs:
            self.sort_by = "data" if self.matrix is None and self.features is None else "strength"
            controls.show_setting(self, "sort_by")
        self._computation = once(partial(compute, self.request()))

    def job(self) -> Job[DependenceResult]:
        return self._computation

    def show_result(self, result: DependenceResult) -> None:
        self.shortlist_bar.show_total(result.plan.total, result.plan.what)
        self.view.show_content(result.content)

    def report_figures(self, result: DependenceResult) -> Iterable[tuple[str, object]]:
        return self.sample_box.report_figures()

    def clear_result(self) -> None:
        self.shortlist_bar.show_for_error(self.model)

    def send_outputs(self, result: DependenceResult | None) -> None:
        super().send_outputs(result)
        table = None
        if result is not None:
            frame = plotted_frame(result.content.curves, result.content.surfaces)
            table = to_table(frame, "partial dependence")
        self.Outputs.figures.send(table)


class IndividualCurvesWidget(DependenceWidget, openclass=True):  # type: ignore[call-arg]
    """It also draws a curve for each of some rows."""

    class Inputs(DependenceWidget.Inputs):
        subset = Input("Data Subset", Table, explicit=True)

    n_curves: int = settings.number(30, *CURVES)
    curve_rule: str = settings.choice("random", CURVE_RULES)
    fits_average: bool = settings.flag(True, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        super().migrate_settings(stored, version)
        if version < 2:
            stored.setdefault("fits_average", False)

    def __init__(self) -> None:
        super().__init__()
        self.subset: Table | None = None

    @Inputs.subset
    def set_subset(self, subset: Table | None) -> None:
        self.subset = subset

    def add_curves_box(self) -> None:
        box = gui.vBox(self.controlArea, "Individual curves")
        tip = "How many rows get a curve of their own."
        controls.spin(box, self, "n_curves", "Rows:", CURVES, self.start_over, 10, tip)
        tip = "To choose the rows yourself, connect a Data Subset."
        controls.choice(box, self, "curve_rule", "", CURVE_RULES, self.start_over, tip)
        tip = "Fit the axis to the average curves. Arrows mark what then lies beyond it."
        label = "Cut off far curves"
        gui.checkBox(box, self, "fits_average", label, callback=self.redraw, tooltip=tip)

    def request(self) -> Request:
        return replace(
            super().request(),
            n_curves=self.n_curves,
            curve_rule=self.curve_rule,
            subset=self.subset,
        )

    def prepare(self) -> None:
        for control in (self.controls.n_curves, self.controls.curve_rule):
            control.setEnabled(self.subset is None)
        super().prepare()

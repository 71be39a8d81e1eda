"""The base of the three partial dependence widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from AnyQt.QtWidgets import QWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Output

from ...bridge.explain import Explained, class_names
from ...bridge.models import model_name
from ...bridge.tables import to_table
from ...bridge.vivi_matrix import VIVIMatrix
from ...compute.arrays import Floats
from ...compute.explain import VIVI
from ...compute.explain.dependence import MOST_STEPS, Explanation, chosen_rows, plotted_frame
from ...compute.explain.subject import Subject
from ...compute.messages import InputError, counted, notify, quoted
from ...compute.progress import stage
from ...compute.selection import Coordinates, Paths
from ...plots.explain.dependence import Dependences, curve_key, pair_key
from ..common import controls, settings
from ..common.selecting import SelectingWidget
from ..common.task import Job, once
from .model import ExplainsModel

GRIDS, CURVES = (2, MOST_STEPS), (0, 500)
CURVE_RULES = {
    "random": "At random",
    "spread": "Across the predictions",
    "highest": "Highest predictions",
    "lowest": "Lowest predictions",
}
LIMITS = {"surfaces": "The surfaces", "all": "All predictions"}


@dataclass(frozen=True)
class Plan:
    """What to draw: curves for some features, and surfaces for paths of pairs, as (x, y)."""

    curves: Sequence[str] = ()
    paths: Sequence[Sequence[tuple[str, str]]] = ()


@dataclass(frozen=True)
class Request:
    explanation: Callable[[], Explained]
    name: str
    features: Sequence[str] | None
    matrix: VIVI | None
    plan: Callable[[list[str], VIVI | None], Plan]
    grid_size: int
    n_max: int
    seed: int
    n_curves: int = 0
    curve_rule: str = "random"
    subset: Table | None = None
    matrix_class: str = ""


@dataclass(frozen=True)
class DependenceResult:
    data: Table
    content: Dependences
    point_coordinates: dict[str, tuple[Floats, Floats]]

    @property
    def coordinates(self) -> Coordinates:
        content = self.content
        paths = {
            curve_key(c, content.is_centred): Paths(c.rows, c.grid.values, c.individual)
            for c in content.curves
        }
        return {**paths, **self.point_coordinates}

    def centred(self) -> "DependenceResult":
        curves = [each.centred() for each in self.content.curves]
        return replace(self, content=replace(self.content, curves=curves, is_centred=True))


def compute(request: Request) -> DependenceResult:
    found = request.explanation()
    subject = found.subject
    predictor = found.subject.predictor
    if found.target_class and request.matrix_class not in ("", found.target_class):
        notify(
            f"The VIVI Matrix was made for the class '{request.matrix_class}', "
            f"but the plots are of '{found.target_class}'."
        )
    background = subject.background(request.n_max, request.seed)
    ranked = _ranked(request, subject.names, predictor.used)
    plan = request.plan(_with_values(subject, background.x, ranked), request.matrix)
    pairs = [(subject.index(x), subject.index(y)) for path in plan.paths for x, y in path]
    features = [*map(subject.index, plan.curves), *(index for pair in pairs for index in pair)]
    explanation = Explanation(subject, background, list(dict.fromkeys(features)), request.grid_size)
    with stage(0, 0.05):
        scores = predictor.at(background.x)
    caption = f"{request.name}: {predictor.title}, averaged over {counted(len(scores), 'row')}"
    content = Dependences(predictor.title, caption, background.x, scores)
    with stage(0.05, 0.8 if pairs else 0.05):
        surfaces = iter(explanation.surfaces(pairs) if pairs else [])
        content = replace(content, paths=[[next(surfaces) for _ in path] for path in plan.paths])
    if plan.curves:
        rows = chosen_rows(background, scores, request.n_curves, request.curve_rule)
        if request.subset is not None:
            rows = np.flatnonzero(np.isin(found.data.ids, request.subset.ids))
            if not 0 < len(rows) <= CURVES[1]:
                notify(f"Up to {CURVES[1]} rows get a curve; the subset has {len(rows):,} here.")
            rows = rows[: CURVES[1]]
        with stage(0.8 if pairs else 0.05, 1):
            own_scores = predictor.at(subject.take(rows)) if len(rows) else np.empty(0)
            content = replace(content, curves=explanation.curves(rows), curve_scores=own_scores)
    columns = {index: subject.column(index) for index in set(np.ravel(pairs).astype(int))}
    coordinates = {}
    for surface in content.surfaces:
        for kind, grids in (("surface", surface.grids), ("rows", surface.grids[::-1])):
            coordinates[pair_key(kind, *grids)] = columns[grids[0].index], columns[grids[1].index]
    return DependenceResult(found.data, content, coordinates)


def _with_values(subject: Subject, sample: Floats, names: list[str]) -> list[str]:
    """Nothing can be drawn along an empty column, which must not keep the others from view."""
    doubtful = (name for name in names if np.isnan(sample[:, subject.index(name)]).all())
    empty = [name for name in doubtful if np.isnan(subject.column(subject.index(name))).all()]
    if not empty or len(empty) == len(names):
        return names
    notify(f"Left out {quoted(empty)}, of which every value is missing.")
    return [name for name in names if name not in empty]


def _ranked(request: Request, names: list[str], used: np.ndarray) -> list[str]:
    """The connected features, or else all by the matrix's scores, or else those in use first."""
    if request.features is None and request.matrix is None:
        return sorted(names, key=lambda name: not used[names.index(name)])
    wanted = (
        request.matrix.top(len(request.matrix.names))
        if request.features is None and request.matrix
        else request.features or ()
    )
    kept = [name for name in dict.fromkeys(wanted) if name in names]
    if not kept:
        raise InputError("None of the connected features is among the data's.")
    if others := [name for name in wanted if name not in names]:
        notify(f"Left out {quoted(others)}, which the data does not have as features.")
    return kept


class DependenceWidget(ExplainsModel, SelectingWidget, openclass=True):  # type: ignore[call-arg]
    """A subclass gives `plan`, and has a setting `grid_size`."""

    class Inputs(ExplainsModel.Inputs):
        matrix = Input("VIVI Matrix", VIVIMatrix)
        features = Input("Features", AttributeList)

    class Outputs(SelectingWidget.Outputs):
        figures = Output("Dependence", Table)

    enlarged: str = settings.text()

    def __init__(self) -> None:
        super().__init__()
        self.matrix: VIVIMatrix | None = None
        self.features: AttributeList | None = None
        self.subset: Table | None = None

    def plan(self) -> Callable[[list[str], VIVI | None], Plan]:
        """From the features in order of merit, bound to the current settings."""
        raise NotImplementedError

    @Inputs.matrix
    def set_matrix(self, matrix: VIVIMatrix | None) -> None:
        self.matrix = matrix

    @Inputs.features
    def set_features(self, features: AttributeList | None) -> None:
        self.features = features

    def usual_class(self) -> str:
        if self.matrix is not None and self.matrix.target_class in class_names(self.model):
            return self.matrix.target_class
        return super().usual_class()

    def add_predictions_box(self) -> None:
        self.add_sample_box(GRIDS, "At how many values of each feature.")

    def add_curves_box(self) -> QWidget:
        box = gui.vBox(self.controlArea, "Individual curves")
        controls.spin(box, self, "n_curves", "Rows:", CURVES, self.start_over, step=10)
        tip = "To choose the rows yourself, connect a Data Subset."
        controls.choice(box, self, "curve_rule", "", CURVE_RULES, self.start_over, tip)
        return box

    def add_colours_box(self) -> None:
        box = gui.vBox(self.controlArea, "Colours")
        controls.choice(box, self, "limits", "Span:", LIMITS, self.redraw)
        controls.limit(box, self, "limit", "Middle ±", self.redraw)
        tip = "Leave blank where the two features have no data together."
        gui.checkBox(
            box,
            self,
            "hide_extrapolated",
            "Hide extrapolated areas",
            callback=self.redraw,
            tooltip=tip,
        )

    def prepare(self) -> None:
        self.list_classes()
        features = None if self.features is None else [variable.name for variable in self.features]
        request = Request(
            self.explanation(),
            model_name(self.model),
            features,
            None if self.matrix is None else self.matrix.scores,
            self.plan(),
            self.grid_size,
            self.n_max,
            self.seed,
            matrix_class="" if self.matrix is None else self.matrix.target_class,
        )
        if hasattr(self, "n_curves"):
            request = replace(
                request, n_curves=self.n_curves, curve_rule=self.curve_rule, subset=self.subset
            )
            for control in (self.controls.n_curves, self.controls.curve_rule):
                control.setEnabled(self.subset is None)
        self._computation = once(partial(compute, request))

    def job(self) -> Job:
        return self._computation

    def show_result(self, result: DependenceResult) -> None:
        self.view.show_content(result.content)

    def send_outputs(self, result: DependenceResult | None) -> None:
        super().send_outputs(result)
        frame = result and plotted_frame(result.content.curves, result.content.surfaces)
        self.Outputs.figures.send(None if frame is None else to_table(frame, "partial dependence"))

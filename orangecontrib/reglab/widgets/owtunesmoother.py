"""The Tune Smoother widget."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import pandas as pd
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from orangecontrib.reglab.bridge.models import distinct_names
from orangecontrib.reglab.bridge.roles import holdout_of
from orangecontrib.reglab.bridge.smoothers import SmootherLearner, SmootherModel, two_classes
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.data.axis import Axis
from orangecontrib.reglab.compute.data.columns import stacked
from orangecontrib.reglab.compute.data.roles import ColumnRoles
from orangecontrib.reglab.compute.runtime.progress import stage, step_of
from orangecontrib.reglab.compute.smoothing import cross_validate
from orangecontrib.reglab.compute.smoothing.curve import Sample, outlines
from orangecontrib.reglab.compute.smoothing.tuning import MOST_FOLDS
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.plots.smoothing.tuning import Candidate, Comparison, TuningPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once

RULES = {"minimum": "Least error", "one_standard_error": "Smoothest within 1 SE"}
FOLDS = (2, MOST_FOLDS)


@dataclass(frozen=True)
class Tuned:
    content: Comparison
    learner: SmootherLearner
    model: SmootherModel
    scores: Table
    question: str  # what the errors are for


def compare(
    learners: Sequence[SmootherLearner], data: Table, folds: int, seed: int
) -> list[Candidate]:
    candidates = []
    for index, (name, learner) in enumerate(zip(distinct_names(learners), learners, strict=True)):
        with step_of(index, len(learners)):
            candidates.append(_tuned(name, learner, data, _shared_roles(learners), folds, seed))
    return candidates


def _shared_roles(learners: Sequence[SmootherLearner]) -> ColumnRoles:
    """All are scored on the same folds, so a role that one has holds for them all."""
    return reduce(ColumnRoles.filled_from, (learner.roles for learner in learners))


def _tuned(
    name: str, learner: SmootherLearner, data: Table, roles: ColumnRoles, folds: int, seed: int
) -> Candidate:
    rows = learner.training_rows(data)
    x, y, weights = learner.columns(rows)
    sample = Sample.of(x, y, weights, group=learner.group)
    sample = sample.as_chance_of(two_classes(rows.domain.class_var))
    smoother = learner.unfitted()
    with stage(0, 0.9):
        tuning = cross_validate(smoother, x, y, weights, folds, seed, None, holdout_of(rows, roles))
    with stage(0.9, 1):
        turned = [smoother.turned(tuning.knob, value) for value in tuning.knob.values]
        previews = outlines(turned, x, weights, sample)
    return Candidate(name, tuning, sample.x_axis, sample.scatter(), previews)


def choose(
    comparison: Callable[[], list[Candidate]],
    learners: Sequence[SmootherLearner],
    data: Table,
    rule: str,
) -> Tuned:
    with stage(0, 0.95):
        candidates = comparison()
    # The rule picks a place along each smoother's knob. Of those, the least error wins.
    places = [getattr(candidate.tuning, rule) for candidate in candidates]
    errors = [each.tuning.mean[place] for each, place in zip(candidates, places, strict=True)]
    best = errors.index(min(errors))
    knob = candidates[best].tuning.knob
    value = knob.values[places[best]]
    learner = copy.copy(learners[best])
    learner.estimator = learner.estimator.turned(knob, value)
    learner.name = f"{candidates[best].name}, {knob.title} = {text.number(value)}"
    with stage(0.95, 1):
        model = learner(data)
    frames: dict[str, pd.DataFrame] = {c.name: c.tuning.to_frame() for c in candidates}
    y_axis = Axis(model.domain.class_var.name, model.domain.class_var.is_time)
    content = Comparison(candidates, y_axis, (best, places[best]))
    scores = to_table(stacked(frames, "smoother"), "scores")
    return Tuned(
        content, learner, model, scores, holdout_of(data, _shared_roles(learners)).question
    )


class OWTuneSmoother(TakesMany, SlowWidget[Tuned]):
    name = "Tune Smoother"
    description = "Which smoother predicts best, and how wiggly should it be?"
    icon = "icons/tune-smoother.svg"
    keywords = "tune smoother, cross-validation, folds, span, lambda, one standard error"
    priority = 530
    folded = ("Cross-validation", "Show")
    settings_version = 1
    view_type = TuningPlot
    view_options = ("show_folds", "own_axis")

    class Inputs:
        data = Input("Data", Table)
        smoothers = many("Smoothers", SmootherLearner)

    class Outputs:
        learner = Output("Smoother", SmootherLearner, default=True, dynamic=False)
        model = Output("Model", SmootherModel, default=True, dynamic=False)
        scores = Output("Scores", Table, explicit=True)

    folds: int = settings.number(10, *FOLDS)
    seed: int = settings.number(0, *settings.SEEDS)
    rule: str = settings.choice("minimum", RULES)
    show_folds: bool = settings.flag(False)
    own_axis: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        box = gui.vBox(self.controlArea, "Cross-validation")
        tip = "Each fold of rows is left out in turn, and then predicted."
        controls.spin(box, self, "folds", "Folds:", FOLDS, self.start_over, tooltip=tip)
        tip = "It decides which rows go in which fold."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.start_over, tooltip=tip)
        box = gui.vBox(self.controlArea, "Output")
        tip = "Applied to each smoother. Of those choices, the one with the least error goes out."
        controls.choice(box, self, "rule", "", RULES, self.refresh, tip)
        self.figures = controls.plain_label(box)
        box = gui.vBox(self.controlArea, "Show")
        tip = "A thin line for each fold."
        gui.checkBox(
            box, self, "show_folds", "Each fold's error", callback=self.redraw, tooltip=tip
        )
        tip = "For one smoother: its span, k or λ in place of the EDF."
        gui.checkBox(
            box, self, "own_axis", "The smoother's own parameter", callback=self.redraw, tooltip=tip
        )
        controls.hint(self.controlArea, "Point at an error: see its curve")
        self.handleNewSignals()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def prepare(self) -> None:
        self.controls.own_axis.setEnabled(len(self.connected) == 1)
        self._comparison = once(
            partial(compare, tuple(self.connected), self.data, self.folds, self.seed)
        )

    def missing_input(self) -> str:
        if self.data is None or not self.connected:
            return "Connect Data, and Smoothers from Running Smoother, LOESS or Spline."
        return ""

    def job(self) -> Job[Tuned]:
        return partial(choose, self._comparison, tuple(self.connected), self.data, self.rule)

    def show_result(self, result: Tuned) -> None:
        self.view.show_content(result.content)
        index, place = result.content.best
        error = text.number(result.content.candidates[index].tuning.mean[place])
        self.figures.setText(
            f"{result.learner.name}\nEDF {result.model.estimator.edf_:.2f}, MSE {error}\n"
            f"for {result.question}"
        )

    def clear_result(self) -> None:
        self.figures.clear()

    def send_outputs(self, result: Tuned | None) -> None:
        self.Outputs.learner.send(result and result.learner)
        self.Outputs.model.send(result and result.model)
        self.Outputs.scores.send(result and result.scores)

    def report_figures(self, result: Tuned) -> Iterable[tuple[str, object]]:
        yield "Cross-validation", f"{self.folds} folds, seed {self.seed}"
        yield RULES[self.rule], self.figures.text().replace("\n", ", ")


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWTuneSmoother).run(
        set_data=samples.table("mcycle"), insert_connected=(0, samples.smoother())
    )

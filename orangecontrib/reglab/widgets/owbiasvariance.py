"""The Bias-Variance widget."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from AnyQt.QtCore import QSize
from AnyQt.QtWidgets import QLabel, QPushButton
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import distinct_names
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.data.columns import stacked
from orangecontrib.reglab.compute.runtime.messages import collect_notices
from orangecontrib.reglab.compute.runtime.progress import stage, step_of
from orangecontrib.reglab.compute.smoothing import (
    TRUTHS,
    Experiment,
    Knob,
    Smoother,
    simulate_fits,
    tradeoff,
)
from orangecontrib.reglab.compute.smoothing.bias_variance import MOST_ROWS, MOST_SAMPLES
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.plots.smoothing.tradeoff import ERRORS, PARTS, Tradeoff, TradeoffPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once

NOISES = (0.0, 100.0)
ROWS = (5, MOST_ROWS)
SAMPLES = (2, MOST_SAMPLES)
KNOB_VALUES = (0.0, 1e12)


@dataclass(frozen=True)
class Simulated:
    content: Tradeoff
    scores: pd.DataFrame
    knob: Knob
    value: float  # of the knob
    origin: str  # the shown smoother, as it was connected


def trace(learners: Sequence[SmootherLearner], experiment: Experiment) -> dict[str, pd.DataFrame]:
    paths = {}
    for index, (name, learner) in enumerate(zip(distinct_names(learners), learners, strict=True)):
        with step_of(index, len(learners)):
            paths[name] = tradeoff(learner.estimator, experiment, with_errors=True)
    return paths


def simulate(
    traced: Callable[[], dict[str, pd.DataFrame]],
    name: str,
    smoother: Smoother,
    value: float | None,
    experiment: Experiment,
) -> Simulated:
    """With no value for its knob, the smoother stays as it is."""
    with stage(0, 0.5):
        paths = traced()
    with collect_notices():
        knob = smoother.knob(experiment.x[:, None])
    own = smoother
    if value is not None:
        own = smoother.turned(knob, type(knob.values[0])(value))
    with stage(0.5, 1):
        fits = simulate_fits(own, experiment)
    value = getattr(own, knob.parameter)
    setting = f"{knob.title} = {value:g}" if isinstance(value, Real) else "as connected"
    if not isinstance(value, Real):  # It is chosen from the data, or is a list of knots.
        value = knob.values[np.abs(paths[name]["edf"].to_numpy() - fits.edf).argmin()]
    content = Tradeoff(name, setting, experiment, fits, paths)
    scores = stacked(paths, "smoother")
    return Simulated(content, scores, knob, float(value), repr(smoother))


class OWBiasVariance(TakesMany, SlowWidget[Simulated]):
    name = "Bias-Variance"
    description = (
        "Is a curve too stiff, or does it chase noise? Fits many samples of a known curve."
    )
    icon = "icons/bias-variance.svg"
    keywords = (
        "bias-variance, trade-off, simulation, overfitting, wiggliness, teaching, training "
        "error, test error"
    )
    priority = 540
    settings_version = 2
    view_type = TradeoffPlot
    view_options = ("show_sample",)
    folded = ("n_samples", "seed", "show_sample")
    presented = ("truth",)

    class Inputs:
        smoothers = many("Smoothers", SmootherLearner)

    class Outputs:
        scores = Output("Scores", Table)

    truth: str = settings.choice("wave", TRUTHS)
    noise: float = settings.number(0.5, *NOISES)
    n_rows: int = settings.number(100, *ROWS)
    n_samples: int = settings.number(100, *SAMPLES)
    seed: int = settings.number(0, *settings.SEEDS)
    shown: str = settings.text()
    show_sample: bool = settings.flag(True)
    # The slider's value, which holds for as long as the shown smoother stays as it was then.
    wiggliness: float = settings.number(1.0, *KNOB_VALUES, schema_only=True)
    turned_from: str = settings.text()
    sends_errors: bool = settings.flag(True, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("sends_errors", False)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Experiment")
        truths = {key: key.capitalize() for key in TRUTHS}
        tip = "The curve that the samples are simulated from."
        controls.choice(box, self, "truth", "Truth:", truths, self.start_over, tooltip=tip)
        steps = controls.hundredths(0, 2)[::5]
        slider = controls.SliderWithValue(self, "noise", steps, NOISES, self._change_noise)
        controls.long_slider(box, "Noise:", slider, "Its standard deviation, σ.")
        tip = "How many rows each simulated sample has."
        controls.spin(
            box, self, "n_rows", "Rows in a sample:", ROWS, self.start_over, step=10, tooltip=tip
        )
        tip = "How many samples are simulated and fitted."
        controls.spin(
            box, self, "n_samples", "Samples:", SAMPLES, self.start_over, step=50, tooltip=tip
        )
        tip = "Another seed gives other samples."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.start_over, tooltip=tip)
        box = gui.vBox(self.controlArea, "Show")
        controls.choice(
            box, self, "shown", "", {}, self.refresh, "The smoother whose fits are drawn."
        )
        tip = "The rows behind one of the fits."
        gui.checkBox(
            box, self, "show_sample", "One sample's rows", callback=self.redraw, tooltip=tip
        )
        self.figures = controls.plain_label(box)
        self._add_lectern()
        gui.rubber(self.controlArea)
        self.handleNewSignals()

    def prepare(self) -> None:
        self.controls.shown.set_options({name: name for name in distinct_names(self.connected)})
        self._traced = once(partial(trace, tuple(self.connected), self._experiment()))

    def handleNewSignals(self) -> None:
        self.prepare()
        # A smoother's slider sends a learner at every step.
        self.apply_live()

    def missing_input(self) -> str:
        return "" if self.connected else "Connect Smoothers from Running Smoother, LOESS or Spline."

    def job(self) -> Job[Simulated]:
        shown = self.controls.shown
        smoother = self.connected[shown.currentIndex()].estimator
        value = self.wiggliness if self.turned_from == repr(smoother) else None
        return partial(
            simulate, self._traced, shown.currentData(), smoother, value, self._experiment()
        )

    def show_result(self, result: Simulated) -> None:
        self.view.show_content(result.content)
        figures, values = result.content.figures, result.knob.values
        named = (PARTS | ERRORS).items()
        lines = (f"{label} {text.number(figures[part])}" for part, (label, _) in named)
        self.figures.setText("\n".join(lines))
        self.brief_figures.setText(
            f"Bias² {figures['squared_bias']:.3f}, variance {figures['variance']:.3f}"
        )
        if self.turned_from != result.origin:
            self.wiggliness = float(np.clip(result.value, *KNOB_VALUES))
        self._origin = result.origin
        controls.relabel(self.knob, f"{result.knob.title}:")
        self.knob.set_steps(values)
        self.knob.name_ends(*controls.wiggly_ends(values))

    def clear_result(self) -> None:
        self.figures.clear()
        self.brief_figures.clear()

    def send_outputs(self, result: Simulated | None) -> None:
        left_out = [] if self.sends_errors else list(ERRORS)
        self.Outputs.scores.send(
            result and to_table(result.scores.drop(columns=left_out), "scores")
        )

    def report_figures(self, result: Simulated) -> Iterable[tuple[str, object]]:
        yield "Truth", f"{self.truth}, with noise of standard deviation {self.noise:g}"
        yield "Samples", f"{self.n_samples:,} of {self.n_rows:,} rows, seed {self.seed}"
        content = result.content
        yield f"{content.name}, {content.setting}", self.figures.text().replace("\n", ", ")

    def sizeHint(self) -> QSize:
        return QSize(1060, 640)

    def _add_lectern(self) -> None:
        self._origin = ""
        self.knob: controls.SliderWithValue = controls.SliderWithValue(
            self, "wiggliness", [1.0], KNOB_VALUES, self._turn
        )
        self.knob.add_play_button(self.is_busy, "Sweep the slider from left to right")
        tip = "The shown smoother's own parameter. Its widget stays as it is."
        controls.labelled(self.lectern.sliders, "Wiggliness:", self.knob, tip)
        self.new_button = QPushButton("New Sample", autoDefault=False, clicked=self._draw_one)
        self.new_button.setToolTip("Draw one more sample and its fit. The earlier fits stay.")
        self.all_button = QPushButton("All Samples", autoDefault=False, enabled=False)
        self.all_button.setToolTip("Draw many samples' fits at once, and their mean.")
        self.all_button.clicked.connect(lambda: self._show_samples(0))
        self.lectern.add_switch(self.new_button)
        self.lectern.add_switch(self.all_button)
        self.brief_figures: QLabel = self.lectern.add_figures()

    def _experiment(self) -> Experiment:
        return Experiment(TRUTHS[self.truth], self.noise, self.n_rows, self.n_samples, self.seed)

    def _change_noise(self) -> None:
        self.prepare()
        self.refresh_live()

    def _turn(self) -> None:
        self.turned_from = self._origin
        self.refresh_live()

    def _draw_one(self) -> None:
        self._show_samples(self.view.n_drawn % self.n_samples + 1)

    def _show_samples(self, count: int) -> None:
        self.view.n_drawn = count
        self.all_button.setEnabled(count > 0)
        self.view.redraw()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWBiasVariance).run(insert_connected=(0, samples.smoother()))

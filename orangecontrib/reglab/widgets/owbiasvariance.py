"""The Bias-Variance widget."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.models import distinct_names
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.data.columns import stacked
from orangecontrib.reglab.compute.drawing.scatter import Points
from orangecontrib.reglab.compute.runtime.progress import stage, step_of
from orangecontrib.reglab.compute.smoothing import TRUTHS, Experiment, simulate_fits, tradeoff
from orangecontrib.reglab.compute.smoothing.bias_variance import MOST_ROWS, MOST_SAMPLES
from orangecontrib.reglab.plots.kit import text
from orangecontrib.reglab.plots.smoothing.tradeoff import PARTS, Tradeoff, TradeoffPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job

NOISES = (0.0, 100.0)
ROWS = (5, MOST_ROWS)
SAMPLES = (2, MOST_SAMPLES)


@dataclass(frozen=True)
class Simulated:
    content: Tradeoff
    scores: Table


def simulate(learners: Sequence[SmootherLearner], shown: int, experiment: Experiment) -> Simulated:
    names = distinct_names(learners)
    paths = {}
    with stage(0, 0.5):
        fits = simulate_fits(learners[shown].estimator, experiment)
    for index, (name, learner) in enumerate(zip(names, learners, strict=True)):
        with stage(0.5, 1), step_of(index, len(names)):
            paths[name] = tradeoff(learner.estimator, experiment)
    sample = Points(experiment.x, experiment.sample(0), np.arange(experiment.n_rows))
    content = Tradeoff(names[shown], sample, fits, paths)
    return Simulated(content, to_table(stacked(paths, "smoother"), "scores"))


class OWBiasVariance(TakesMany, SlowWidget[Simulated]):
    name = "Bias-Variance"
    description = "Fit smoothers to many samples from a known curve, and see how they err."
    icon = "icons/bias-variance.svg"
    keywords = "bias-variance, trade-off, simulation, overfitting, wiggliness, teaching"
    priority = 150
    settings_version = 1
    view_type = TradeoffPlot
    view_options = ("show_sample",)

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

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Experiment")
        truths = {key: key.capitalize() for key in TRUTHS}
        tip = "The curve that the samples are simulated from."
        controls.choice(box, self, "truth", "Truth:", truths, self.refresh, tooltip=tip)
        steps = controls.hundredths(0, 2)[::5]
        slider = controls.SliderWithValue(self, "noise", steps, NOISES, self.refresh_live)
        controls.labelled(box, "Noise:", slider, "Its standard deviation, σ.")
        tip = "How many rows each simulated sample has."
        controls.spin(
            box, self, "n_rows", "Rows in a sample:", ROWS, self.refresh, step=10, tooltip=tip
        )
        tip = "How many samples are simulated and fitted."
        controls.spin(
            box, self, "n_samples", "Samples:", SAMPLES, self.refresh, step=50, tooltip=tip
        )
        tip = "Another seed gives other samples."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.refresh, tooltip=tip)
        box = gui.vBox(self.controlArea, "Show")
        controls.choice(
            box, self, "shown", "", {}, self.refresh, "The smoother whose fits are drawn."
        )
        tip = "The rows behind one of the fits."
        gui.checkBox(
            box, self, "show_sample", "One sample's rows", callback=self.redraw, tooltip=tip
        )
        self.figures = controls.plain_label(box)
        gui.rubber(self.controlArea)
        self.handleNewSignals()

    def prepare(self) -> None:
        self.controls.shown.set_options({name: name for name in distinct_names(self.connected)})

    def handleNewSignals(self) -> None:
        self.prepare()
        # A smoother's slider sends a learner at every step.
        self.apply_live()

    def missing_input(self) -> str:
        return "" if self.connected else "Connect Smoothers from Running Smoother, LOESS or Spline."

    def job(self) -> Job[Simulated]:
        experiment = Experiment(
            TRUTHS[self.truth], self.noise, self.n_rows, self.n_samples, self.seed
        )
        return partial(
            simulate, tuple(self.connected), self.controls.shown.currentIndex(), experiment
        )

    def show_result(self, result: Simulated) -> None:
        self.view.show_content(result.content)
        means = result.content.fits.mean_parts
        lines = (f"{label} {text.number(means[part])}" for part, (label, _) in PARTS.items())
        self.figures.setText("\n".join(lines))

    def clear_result(self) -> None:
        self.figures.clear()

    def send_outputs(self, result: Simulated | None) -> None:
        self.Outputs.scores.send(result and result.scores)

    def report_figures(self, result: Simulated) -> Iterable[tuple[str, object]]:
        yield "Truth", f"{self.truth}, with noise of standard deviation {self.noise:g}"
        yield "Samples", f"{self.n_samples:,} of {self.n_rows:,} rows, seed {self.seed}"
        yield result.content.name, self.figures.text().replace("\n", ", ")


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWBiasVariance).run(insert_connected=(0, samples.smoother()))

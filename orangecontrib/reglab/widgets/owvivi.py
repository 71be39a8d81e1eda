"""The VIVI widget."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.explain import Explained
from orangecontrib.reglab.bridge.models import model_name
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.explain import VIVI, vivi
from orangecontrib.reglab.compute.explain.scores import MOST_GRID, MOST_PAIRED, MOST_REPEATS
from orangecontrib.reglab.plots.explain.bars import Ranking, RankingPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.model_input import TakesModel
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar, order_setting
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once, preview
from orangecontrib.reglab.widgets.explain_parts.model import SAMPLES, SCALES, SampleBox

IMPORTANCES = {"permutation": "By shuffling", "own": "The model's own"}
GRIDS = (5, MOST_GRID)
REPEATS = (1, MOST_REPEATS)
PAIRED = (2, MOST_PAIRED)
BARS = (1, 200)
_SECONDS_BETWEEN_PREVIEWS = 0.4


@dataclass(frozen=True)
class Scored:
    matrix: VIVIMatrix
    content: Ranking
    table: Table | None = None  # A row for each pair, which on wide data takes a while to make.


def score(explanation: Callable[[], Explained], name: str, options: dict[str, Any]) -> Scored:
    found = explanation()
    predictor = found.subject.predictor
    due = time.monotonic()
    is_own = options["importance"] == "own" and predictor.own_importance is not None

    def ranking(scores: VIVI) -> Ranking:
        measure = "The model's own importance" if is_own else "Rise in error (RMSE) when shuffled"
        return Ranking(scores, f"{name}: {found.subject.title}", measure)

    def show(so_far: Callable[[], VIVI]) -> None:
        nonlocal due
        if time.monotonic() >= due:
            preview(ranking(so_far()))
            due = time.monotonic() + _SECONDS_BETWEEN_PREVIEWS

    scores = vivi(found.subject, on_progress=show, **options)
    variables = {variable.name: variable for variable in found.variables}
    matrix = VIVIMatrix(scores, variables, name, found.subject.title, found.target_class)
    return Scored(matrix, ranking(scores))


def rescale(scoring: Callable[[], Scored], normalized: bool) -> Scored:
    raw = scoring()
    scores = raw.matrix.scores.with_normalized(normalized)
    table = to_table(scores.to_frame(), "scores")
    return Scored(replace(raw.matrix, scores=scores), replace(raw.content, matrix=scores), table)


class OWVIVI(TakesModel, SlowWidget[Scored]):
    name = "VIVI"
    description = "Which features matter to any model, and which pairs interact?"
    icon = "icons/vivi.svg"
    keywords = (
        "vivi, variable importance, interaction, friedman h, permutation, explain, vivid, "
        "feature importance"
    )
    priority = 400
    folded = ("Predictions",)
    settings_version = 1
    view_type = RankingPlot

    class Inputs(TakesModel.Inputs):
        pass

    class Outputs:
        matrix = Output("VIVI Matrix", VIVIMatrix, default=True)
        scores = Output("Scores", Table)

    search: str = settings.text()
    sort_by: str = order_setting()
    target_class: str = settings.text()
    scale: str = settings.choice("log_odds", SCALES)
    grid_size: int = settings.number(50, *GRIDS)
    n_max: int = settings.number(500, *SAMPLES)
    seed: int = settings.number(0, *settings.SEEDS)
    importance: str = settings.choice("permutation", IMPORTANCES)
    n_repeats: int = settings.number(4, *REPEATS)
    max_paired: int = settings.number(20, *PAIRED)
    normalized: bool = settings.flag(False)
    n_bars: int = settings.number(20, *BARS)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist_bar = ShortlistBar(self, "n_bars", BARS, self._show_shortlist)
        self._show_shortlist()
        self.sample_box = SampleBox(
            self, GRIDS, "At how many of the rows interactions are measured."
        )
        box = gui.vBox(self.controlArea, "Importance")
        tip = "Shuffling a feature's values shows how much worse the model is without it."
        controls.choice(box, self, "importance", "", IMPORTANCES, self.start_over, tip)
        tip = "How many times each feature is shuffled. More give a steadier result."
        controls.spin(box, self, "n_repeats", "Repeats:", REPEATS, self.start_over, tooltip=tip)
        box = gui.vBox(self.controlArea, "Interaction")
        tip = "Of more features, only those that interact most are paired. Trees get many more."
        controls.spin(
            box, self, "max_paired", "Most to pair:", PAIRED, self.start_over, tooltip=tip
        )
        tip = "As a share of the pair's whole effect. That can make weak pairs look strong."
        gui.checkBox(box, self, "normalized", "Normalise", callback=self.refresh, tooltip=tip)
        gui.rubber(self.controlArea)
        self.handleNewSignals()

    def prepare(self) -> None:
        self.sample_box.show()
        options = {
            "grid_size": self.grid_size,
            "n_max": self.n_max,
            "importance": self.importance,
            "n_repeats": self.n_repeats,
            "max_paired": self.max_paired,
            "random_state": self.seed,
        }
        explanation = self.sample_box.explanation()
        self._scoring = once(partial(score, explanation, model_name(self.model), options))

    def job(self) -> Job[Scored]:
        return partial(rescale, self._scoring, self.normalized)

    def show_result(self, result: Scored) -> None:
        self.shortlist_bar.show_total(len(result.matrix.scores.names), "features")
        self.view.show_content(result.content)

    def clear_result(self) -> None:
        self.shortlist_bar.show_total(0)

    def send_outputs(self, result: Scored | None) -> None:
        self.Outputs.matrix.send(result and result.matrix)
        self.Outputs.scores.send(result and result.table)

    def sizeHint(self) -> QSize:
        return QSize(1100, 620)

    def _show_shortlist(self) -> None:
        self.view.shortlist = self.shortlist_bar.shortlist
        self.redraw()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWVIVI).run(set_model=samples.forest())

"""The PDP Zen widget."""

from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np
import pandas as pd
from AnyQt.QtCore import QSize, Qt
from Orange.widgets import gui

from orangecontrib.reglab.compute.data.columns import missing_column
from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.explain import VIVI, zen_paths
from orangecontrib.reglab.compute.explain.zen import quantile_cutoff
from orangecontrib.reglab.compute.runtime.messages import InputError, notify
from orangecontrib.reglab.plots.explain.zen import ZenPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar
from orangecontrib.reglab.widgets.explain_parts.dependence import GRIDS
from orangecontrib.reglab.widgets.explain_parts.dependence_job import Plan, Planner
from orangecontrib.reglab.widgets.explain_parts.listing import shortlisted
from orangecontrib.reglab.widgets.explain_parts.surfaces import SurfacesWidget

METHODS = {"greedy": "Compact path", "strict": "Strictly by strength", "own": "My own order"}
MOST_PLOTS = 60
PAIRS = (1, 999_999)
_USUAL_PAIRS = 8

Pair = tuple[str, str]  # across, and up


def zigzag(
    method: str,
    cutoff: float,
    connect: bool,
    order: str,
    names: list[str],
    matrix: VIVI | None,
    shortlist: Shortlist,
) -> Plan:
    if method == "own" and order.strip():
        return Plan(paths=_plots_of([_own_order(order, names)]))
    if method == "own" or matrix is None:
        return _along_features(names, shortlist)
    known = set(names)
    interaction = matrix.select([name for name in matrix.names if name in known]).interaction
    least = quantile_cutoff(interaction, cutoff)
    pairs = np.argwhere(np.tril(interaction.to_numpy() > least, -1))
    if not len(pairs):
        notify("No pair interacts, so the features are shown in order.")
        return _along_features(names, replace(shortlist, count=_USUAL_PAIRS), has_total=False)
    shortlist = replace(shortlist, order="strength")
    kept, n_kept = _only_shortlisted(interaction, pairs, shortlist)
    words = shortlist.words(n_kept, len(pairs), "pairs above the cutoff")
    n_all = len(interaction) * (len(interaction) - 1) // 2
    words = words or f"Pairs above the cutoff: {len(pairs):,} of {n_all:,}."
    plots = _plots_of(zen_paths(kept, least, method, connect))
    n_distinct = len({frozenset(pair) for path in plots for pair in path})
    if (n_links := n_distinct - n_kept) > 0:
        words += f" Weaker pairs that link them: {n_links:,}."
    return Plan(paths=plots, total=len(pairs), what="pairs", words=words)


def _along_features(names: list[str], shortlist: Shortlist, has_total: bool = True) -> Plan:
    """Each with the next."""
    path = shortlisted(replace(shortlist, count=shortlist.count + 1), names)
    words = shortlist.words(len(path), len(names), "features")
    total = len(names) - 1 if has_total else 0
    return Plan(paths=_plots_of([path]), total=total, what="pairs", words=words)


def _only_shortlisted(
    interaction: pd.DataFrame, pairs: np.ndarray, shortlist: Shortlist
) -> tuple[pd.DataFrame, int]:
    """The interactions with all but the shortlisted pairs at zero, and how many those are."""
    names = list(interaction.columns)
    titles = [f"{names[first]} × {names[second]}" for first, second in pairs]
    chosen = pairs[shortlist.of(titles, interaction.to_numpy()[tuple(pairs.T)])]
    if not len(chosen):
        raise InputError(f"No pair above the cutoff has '{shortlist.search.strip()}' in its names.")
    is_kept = np.zeros(interaction.shape, dtype=bool)
    is_kept[tuple(chosen.T)] = True
    return interaction.where(is_kept | is_kept.T, 0.0), len(chosen)


def _plots_of(paths: list[list[str]]) -> list[list[Pair]]:
    plots = [_plots_along(path) for path in paths if len(path) > 1]
    if not plots:
        raise InputError("A path needs at least two features.")
    return _first_plots(plots)


def _plots_along(path: list[str]) -> list[Pair]:
    """The shared feature runs up in the first two plots, across in the next two, and so on."""
    plots = []
    for index, (first, second) in enumerate(pairwise(path)):
        plots.append((second, first) if index % 2 else (first, second))
    return plots


def _first_plots(paths: list[list[Pair]]) -> list[list[Pair]]:
    if sum(map(len, paths)) > MOST_PLOTS:
        notify(f"Only the first {MOST_PLOTS} plots are shown. Raise the cutoff.")
    kept = []
    room = MOST_PLOTS
    for path in paths:
        if room > 0:
            kept.append(path[:room])
        room -= len(path)
    return kept


def _own_order(text: str, names: list[str]) -> list[str]:
    """Names between commas. One that has commas in it is found too."""
    path: list[str] = []
    pending = ""
    for part in text.split(","):
        pending = f"{pending},{part}" if pending.strip() else part
        if pending.strip() in names:
            path.append(pending.strip())
            pending = ""
    if pending.strip():
        raise InputError(missing_column(pending.split(",")[0].strip(), names))
    # A name that comes twice in a row would be plotted against itself.
    return [name for name, _ in groupby(path)]


class OWPDPZen(SurfacesWidget):
    name = "PDP Zen"
    description = "What do a model's strongest interactions look like?"
    icon = "icons/pdp-zen.svg"
    keywords = "pdp zen, zenplot, partial dependence, interaction, euler path, ale, explain, vivid"
    priority = 450
    folded = ("Predictions", "limits", "limit")
    presented = ("cutoff",)
    settings_version = 2
    view_type = ZenPlot
    undoable = ("cutoff",)

    method: str = settings.choice("greedy", METHODS)
    cutoff: float = settings.number(0.9, 0, 1)
    n_pairs: int = settings.number(_USUAL_PAIRS, *PAIRS, schema_only=True)
    join_paths: bool = settings.flag(False)
    order: str = settings.text()
    grid_size: int = settings.number(15, *GRIDS)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist_bar = ShortlistBar(self, "n_pairs", PAIRS, self.follow_shortlist)
        box = gui.vBox(self.controlArea, "Path")
        tip = "The first two need a VIVI Matrix. Without one, each feature goes with the next."
        controls.choice(box, self, "method", "", METHODS, self.start_over, tip)
        self.cutoff_control = controls.SliderWithValue(
            self, "cutoff", controls.hundredths(0, 1), (0.0, 1.0), self.start_over
        )
        tip = "A quantile of the interactions: 0.9 keeps the strongest tenth of the pairs."
        controls.long_slider(box, "Cutoff:", self.cutoff_control, tip)
        tip = "Link separate paths into one, by adding a plot between each two."
        label = "Join the paths"
        gui.checkBox(box, self, "join_paths", label, callback=self.start_over, tooltip=tip)
        edit = gui.lineEdit(box, self, "order", orientation=Qt.Horizontal, callback=self.start_over)
        edit.setToolTip("The features in your order. Each is plotted with the next.")
        edit.setPlaceholderText("Names, between commas")
        controls.show_placeholder_in_any_palette(edit)
        self.add_surfaces_box()
        self.add_predictions_box()
        self.add_mouse_hint("Drag: select rows\nDouble-click: enlarge")
        self.handleNewSignals()

    def prepare(self) -> None:
        follows_matrix = self.method != "own" and self.matrix is not None
        for control in (self.cutoff_control, self.controls.join_paths):
            control.setEnabled(follows_matrix)
        # A path through the matrix has an order of its own.
        self.controls.sort_by.setVisible(not follows_matrix)
        if self.follows_inputs:
            self.n_pairs = PAIRS[1] if follows_matrix else _USUAL_PAIRS
        self.controls.order.setVisible(self.method == "own")
        super().prepare()

    def plan(self) -> Planner:
        return partial(zigzag, self.method, self.cutoff, self.join_paths, self.order)

    def sizeHint(self) -> QSize:
        return QSize(1160, 690)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPDPZen).run(set_model=samples.forest(), set_matrix=samples.matrix())

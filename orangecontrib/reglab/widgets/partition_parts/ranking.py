"""The ranked table and plots, with their controls."""

import itertools
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from AnyQt.QtCore import QSignalBlocker, Qt
from AnyQt.QtWidgets import QPushButton, QSplitter, QTabBar, QWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input

from ...compute.data.axis import Axis
from ...compute.drawing.shortlist import Shortlist
from ...compute.partition.overview import FeatureSet, Scores, Study
from ...compute.partition.ranking import MOST_DEPTH, Method, Rows
from ...compute.partition.regions import PlotPartition
from ...compute.runtime.progress import stage
from ...plots.partition.overview import STATISTICS, Overview, PartitionPlot
from ..common import controls, settings
from ..common.axis_switches import AXIS_OPTIONS, add_axis_switches
from ..common.shortlist import ShortlistBar, order_setting
from ..common.task import preview
from .score_table import ScoreTable

PARTITIONS = {"frequency": "Equal counts", "domain": "Equal widths"}
ARRANGEMENTS = {"domain": "By value", "frequency": "By share of the rows"}
MODELS = {"linear": "Piecewise linear", "constant": "Piecewise mean", "median": "Piecewise median"}
COLOURINGS = {"automatic": "Automatic", "linear": "Linear", "diverging": "Diverging"}
DEPTHS = (0, MOST_DEPTH)
PLOT_DEPTHS = (1, 6)
INTERVALS = (0, 60)
SIZES = (1, 10**6)
MATRIX = (2, 20)
PLOTS = (1, 99_999)
VIEW_OPTIONS = ("arrangement", "statistic", "colouring", "limit", "enlarged", *AXIS_OPTIONS)
_SECONDS_BETWEEN_PREVIEWS = 0.7
_PLOTS_IN_PREVIEW = 12
_TABLE_WIDTHS = (360, 440)  # in pixels, for features and for pairs


@dataclass(frozen=True)
class OverviewRequest:
    """What to show of a study."""

    of_pairs: bool
    depth: int
    partition: PlotPartition
    shortlist: Shortlist
    stop: threading.Event


def blank_overview(
    rows: Rows, axis: Axis, caption: str, is_signed: bool, is_binary: bool = False
) -> Overview:
    """With no scores or plots yet."""
    no_scores = Scores([], np.empty((0, 1)))
    return Overview(rows.names, axis, caption, no_scores, -1, {}, [], is_signed, is_binary)


def overview(study: Study, request: OverviewRequest, blank: Overview) -> Overview:
    """Fills `blank` in, with previews while it takes long."""
    depth = min(request.depth, study.method.max_depth)
    due = time.monotonic() + 0.3

    def filled(scores: Scores, most_plots: int | None = None) -> Overview:
        scores = replace(scores, spent=blank.scores.spent)
        shortlist = request.shortlist
        listed = scores.listed(blank.names, depth, shortlist)
        content = replace(blank, scores=scores, depth=depth, listed=listed, shortlist=shortlist)
        if content.is_of_pairs:
            leaders = scores.first_features(listed, shortlist.count)
            plotted: list[FeatureSet] = list(itertools.combinations(leaders, 2))
        else:
            leaders = []
            # In the end all are ready, since a click in the table can ask for any.
            wanted = listed[:most_plots] if most_plots else range(len(scores.sets))
            plotted = [scores.sets[index] for index in wanted]
        return replace(content, plots=study.plots(plotted, request.partition), matrix=leaders)

    def so_far(scores: Scores) -> bool:
        """Shows them if it is time, and says whether to go on."""
        nonlocal due
        if time.monotonic() > due and not request.stop.is_set():
            with stage(0, 0):
                preview(filled(scores, _PLOTS_IN_PREVIEW))
            due = time.monotonic() + _SECONDS_BETWEEN_PREVIEWS
        return not request.stop.is_set()

    if request.of_pairs and len(blank.names) > 1:
        with stage(0, 0.05):
            study.singles(so_far)
        with stage(0.05, 0.95):
            scores = study.pairs(so_far)
        with stage(0.95, 1):
            return filled(scores)
    with stage(0, 0.5):
        scores = study.singles(so_far)
    with stage(0.5, 1):
        return filled(scores)


class RanksFeatures:
    """A mixin for a `LabWidget` whose view is a `PartitionPlot`. Its `Inputs` extend these."""

    class Inputs:
        data = Input("Data", Table, id="data", default=True)
        validation = Input("Validation Data", Table, id="validation")

    view: PartitionPlot
    view_area: QWidget
    mainArea: QWidget
    controls: Any
    apply: Callable[[], None]
    refresh: Callable[[], None]
    redraw: Callable[[], None]

    search: str = settings.text()
    sort_by: str = order_setting()
    log_if_skewed: bool = settings.flag(False, schema_only=True)
    turns_factors: bool = settings.flag(True, schema_only=True)
    of_pairs: bool = settings.flag(False, schema_only=True)
    sort_depth: int = settings.number(-1, -1, MOST_DEPTH)
    max_depth: int = settings.number(4, *DEPTHS)
    min_size: int = settings.number(10, *SIZES)
    ranking_model: str = settings.choice("linear", MODELS)
    ranking_partition: str = settings.choice("frequency", PARTITIONS)
    adjusted: bool = settings.flag(True)
    plot_partition: str = settings.choice("frequency", PARTITIONS)
    plot_depth: int = settings.number(4, *PLOT_DEPTHS)
    intervals: int = settings.number(0, *INTERVALS)
    arrangement: str = settings.choice("domain", ARRANGEMENTS)
    n_top: int = settings.number(6, *MATRIX)
    n_plots: int = settings.number(12, *PLOTS, schema_only=True)
    statistic: str = settings.choice("mean", STATISTICS)
    colouring: str = settings.choice("automatic", COLOURINGS)
    limit: float = settings.number(0.0, 0, 1e300, schema_only=True)
    enlarged: str = settings.text()

    def __init__(self) -> None:
        self.data: Table | None = None
        self.validation: Table | None = None
        super().__init__()

    @property
    def n_shown(self) -> int:
        """The bar's count, which is of the list's plots or of the matrix's features."""
        return self.n_top if self.of_pairs else self.n_plots

    @n_shown.setter
    def n_shown(self, count: int) -> None:
        setattr(self, "n_top" if self.of_pairs else "n_plots", count)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.validation
    def set_validation(self, validation: Table | None) -> None:
        self.validation = validation

    def inputs_with_columns(self) -> Iterable[Table | None]:
        return [self.data]

    def add_overview(self) -> QSplitter:
        """Returns the column on the left, which holds the table."""
        self._stop = threading.Event()
        self.shortlist_bar = ShortlistBar(self, "n_shown", PLOTS, self._change_shortlist)
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self.tabs.setToolTip("Rank single features, or pairs of them.")
        self.table = ScoreTable()
        for title in ("Features", "Pairs"):
            self.tabs.addTab(title)
        self.tabs.setCurrentIndex(int(self.of_pairs))
        self.tabs.currentChanged.connect(self._switch)
        self.stop_button = QPushButton(
            "Stop", autoDefault=False, visible=False, toolTip="Keep the pairs so far."
        )
        self.stop_button.clicked.connect(lambda: self._stop.set())
        self.table.depth_chosen.connect(self._sort)
        column = QSplitter(Qt.Vertical, childrenCollapsible=False)
        splitter = QSplitter(childrenCollapsible=False)
        ranking = gui.vBox(None, spacing=0)
        top = gui.hBox(ranking)
        top.layout().addWidget(self.tabs, 1)
        top.layout().addWidget(self.stop_button)
        ranking.layout().addWidget(self.table)
        column.addWidget(ranking)
        splitter.addWidget(column)
        splitter.addWidget(self.view_area)
        splitter.setStretchFactor(1, 1)
        self._table_and_plots = splitter
        self._share_width()
        self.mainArea.layout().addWidget(splitter, 1)
        return column

    def add_ranking_controls(self, parent: QWidget, rerank: Callable[[], None]) -> None:
        box = gui.vBox(parent, "Ranking")
        tip = "What is fitted in each region. A median is not pulled by a few far values."
        controls.choice(box, self, "ranking_model", "", MODELS, rerank, tip)
        tip = "How each feature is cut into regions for the ranking."
        controls.choice(box, self, "ranking_partition", "", PARTITIONS, rerank, tip)
        controls.spin(
            box,
            self,
            "max_depth",
            "Depth:",
            DEPTHS,
            rerank,
            tooltip="How often each feature is halved.",
        )
        tip = "A split by counts leaves at least this many rows on each side, in the plots too."
        controls.spin(box, self, "min_size", "Least rows:", SIZES, rerank, tooltip=tip)
        tip = "Plain R² rises with every further region, so it favours factors of many levels."
        gui.checkBox(box, self, "adjusted", "Adjusted R²", callback=rerank, tooltip=tip)
        box = gui.vBox(parent, "Plots")
        tip = "How each feature is cut into regions for the plots."
        controls.choice(box, self, "plot_partition", "", PARTITIONS, self._change_plots, tip)
        tip = "How often each feature is halved for the plots."
        controls.spin(box, self, "plot_depth", "Depth:", PLOT_DEPTHS, self.refresh, tooltip=tip)
        tip = "Automatic is the fourth root of the number of rows."
        controls.spin(box, self, "intervals", "Intervals:", INTERVALS, self.refresh, tooltip=tip)
        self.controls.intervals.setSpecialValueText("automatic")
        tip = "By share of the rows, a region's size shows how much it matters."
        controls.choice(box, self, "arrangement", "Layout:", ARRANGEMENTS, self.redraw, tip)
        tip = "Which figure of the target gives a region its colour."
        controls.choice(box, self, "statistic", "Show:", STATISTICS, self.redraw, tip)
        tip = "Diverging colours tell values above the middle from those below it."
        controls.choice(box, self, "colouring", "Colours:", COLOURINGS, self.redraw, tip)
        controls.limit(box, self, "limit", "Strongest at:", self.redraw)
        add_axis_switches(box, self, self.redraw)
        self._show_controls()

    def method(self) -> Method:
        return Method(
            self.max_depth,
            self.min_size,
            adjusted=self.adjusted,
            model=self.ranking_model,
            partition=self.ranking_partition,
        )

    def ranking_figures(self) -> Iterator[tuple[str, str]]:
        """For the report."""
        is_adjusted = self.adjusted and self.controls.adjusted.isEnabled()
        yield "Ranked by", "Adjusted R²" if is_adjusted else "Plain R²"
        yield "Ranking model", MODELS[self.ranking_model]
        yield "Its partition", PARTITIONS[self.ranking_partition]

    def request(self) -> OverviewRequest:
        self._stop = threading.Event()
        partition = PlotPartition(
            self.plot_partition, self.intervals, self.plot_depth, self.min_size
        )
        return OverviewRequest(
            self.of_pairs, self.sort_depth, partition, self.shortlist_bar.shortlist, self._stop
        )

    def show_preview(self, content: Any) -> None:
        self.show_overview(content)
        self.stop_button.setVisible(self.of_pairs)

    def show_overview(self, content: Overview | None) -> None:
        self.stop_button.hide()
        self.table.show_overview(content)
        self.shortlist_bar.show_total(len(content.names) if content else 0, "features")
        if content is not None:
            self.view.show_content(content)

    def clear_result(self) -> None:
        self.show_overview(None)

    def _show_controls(self) -> None:
        with QSignalBlocker(self.controls.n_shown):
            self.controls.n_shown.setRange(*(MATRIX if self.of_pairs else PLOTS))
        for name in ("statistic", "colouring", "limit"):
            controls.set_row_visible(getattr(self.controls, name), self.of_pairs)
        controls.set_row_visible(self.controls.intervals, self.plot_partition == "domain")
        controls.set_row_visible(self.controls.plot_depth, self.plot_partition != "domain")

    def _share_width(self) -> None:
        """A pair's two names need a wider table."""
        total = sum(self._table_and_plots.sizes()) or 1000
        table = min(_TABLE_WIDTHS[self.of_pairs], total // 2)
        self._table_and_plots.setSizes([table, total - table])

    def _change_plots(self) -> None:
        self._show_controls()
        self.refresh()

    def _change_shortlist(self) -> None:
        self.view.scroll_bar.setValue(0)
        self.refresh()

    def _switch(self, tab: int) -> None:
        self.of_pairs = bool(tab)
        self._share_width()
        self._show_controls()
        self.apply()

    def _sort(self, depth: int) -> None:
        self.sort_depth = depth
        self.view.scroll_bar.setValue(0)
        self.apply()

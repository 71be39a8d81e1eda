"""The Partition Rank widget."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from AnyQt.QtCore import QSize
from Orange.base import Model
from Orange.data import Table, Variable
from Orange.data.util import get_unique_names
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Output

from ..bridge.domains import frame_of, target_of
from ..bridge.models import distinct_names
from ..bridge.tables import row_weights, to_table
from ..bridge.targets import Quantity
from ..compute.messages import counted
from ..compute.partition.overview import Scores, Study
from ..compute.partition.ranking import Method, Rows
from ..compute.progress import stage
from ..compute.selection import Region, Selection
from ..plots.partition.overview import Overview, PartitionPlot
from .common import controls, settings
from .common.many import TakesMany, many
from .common.selecting import SelectingWidget
from .common.task import Job, once
from .common.variable_list import VariableList
from .partition_parts.ranking import VIEW_OPTIONS, Look, RanksFeatures, overview

TARGETS = {
    "response": "The response",
    "residual": "Residuals",
    "absolute": "Absolute residuals",
    "difference": "Difference of two models",
    "variance": "Variance of many models",
}


@dataclass(frozen=True)
class Ranked:
    data: Table
    variables: list[Variable]
    study: Study
    content: Overview


def prepare(quantity: Quantity, data: Table, validation: Table | None, method: Method) -> Ranked:
    columns = [
        source
        for source in map(quantity.sources.get, quantity.names)
        if isinstance(source, Variable)
    ]
    variables = [variable for variable in data.domain.attributes if variable not in columns]

    def rows_of(table: Table, like: Rows | None = None) -> Rows:
        return Rows.of(frame_of(table, variables), quantity.values(table), row_weights(table), like)

    with stage(0, 0):
        rows = rows_of(data)
        study = Study(rows, method, None if validation is None else rows_of(validation, rows))
    count = len(study.shown.y)
    basis = (
        f"adjusted R² on {counted(count, 'row')}"
        if validation is None
        else f"R² on {counted(count, 'validation row')}"
    )
    caption = f"{quantity.axis.title}, ranked by {basis}. {quantity.explanation}".strip()
    blank = Overview(
        rows.names,
        quantity.axis,
        caption,
        Scores([], np.empty((0, 1))),
        -1,
        {},
        [],
        quantity.is_signed,
        quantity.is_binary,
    )
    return Ranked(data if validation is None else validation, variables, study, blank)


def rank(preparation: Callable[[], Ranked], look: Look) -> Ranked:
    ready = preparation()
    return Ranked(
        ready.data, ready.variables, ready.study, overview(ready.study, look, ready.content)
    )


class OWPartitionRank(RanksFeatures, TakesMany, SelectingWidget):
    name = "Partition Rank"
    description = "Rank features and pairs by how they relate to a target or to a model's errors."
    icon = "icons/partition-rank.svg"
    keywords = "partition rank, feature ranking, relevance, residuals, interaction, compare models"
    priority = 400
    settings_version = 1
    view_type = PartitionPlot
    view_options = (*VIEW_OPTIONS, "chosen")

    class Inputs(RanksFeatures.Inputs):
        models = many("Models", Model)

    class Outputs(SelectingWidget.Outputs):
        scores = Output("Scores", Table)
        features = Output("Features", AttributeList)

    target: str = settings.choice("response", TARGETS, schema_only=True)
    predictions: list[str] = settings.names()
    chosen: list[str] = settings.names()

    def __init__(self) -> None:
        super().__init__()
        self.add_overview()
        box = gui.vBox(self.controlArea, "Target")
        controls.choice(box, self, "target", "", TARGETS, self.start_over)
        self.prediction_list = VariableList(most=1000)
        self.prediction_list.setToolTip(
            "The predictions: connected models, or columns of the data."
        )
        self.prediction_list.changed.connect(self._set_predictions)
        box.layout().addWidget(self.prediction_list)
        self.add_ranking_controls(self.controlArea, self.start_over)
        self.add_mouse_hint("Click: select a plot and a region\nDouble-click: enlarge")
        self.view.plot_clicked.connect(self._choose)
        self.table.row_clicked.connect(self._show_row)
        self.handleNewSignals()

    def prepare(self) -> None:
        sources, ticked = self._sources(), self._ticked()
        listed = [
            source if isinstance(source, Variable) else name for name, source in sources.items()
        ]
        self.prediction_list.set_variables(listed, ticked)
        self.prediction_list.setVisible(self.target != "response")
        data = self.data
        validation = self.validation
        kind = self.target
        method = self.method()

        def preparation() -> Ranked:
            assert data is not None
            quantity = Quantity(
                kind, target_of(data.domain), {name: sources[name] for name in ticked}
            )
            return prepare(quantity, data, validation, method)

        self._preparation = once(preparation)

    def missing_input(self) -> str:
        return "Connect Data with a target." if self.data is None else ""

    def job(self) -> Job:
        return partial(rank, self._preparation, self.look())

    def show_result(self, result: Ranked) -> None:
        self.show_overview(result.content)

    def rows_in(self, regions: list[Region], result: Ranked) -> Selection:
        rows = result.study.shown
        features = dict(zip(rows.names, rows.features, strict=True))
        inside = np.zeros(len(rows.y), bool)
        for region in regions:
            names = region.panel.split("\t")
            ends = (region[1:3], region[3:])
            if set(names) <= features.keys():
                tests = (
                    (features[n].values >= low) & (features[n].values <= high)
                    for n, (low, high) in zip(names, ends, strict=False)
                )
                inside |= np.all(list(tests), axis=0)
        return Selection(np.flatnonzero(rows.used)[inside], {})

    def send_outputs(self, result: Ranked | None) -> None:
        super().send_outputs(result)
        table = None
        if result is not None:
            parts = [result.study.singles(), *[result.content.scores] * bool(result.content.matrix)]
            frames = [scores.to_frame(result.content.names) for scores in parts]
            table = to_table(pd.concat(frames, ignore_index=True), "scores")
        self.Outputs.scores.send(table)
        self._send_features(result)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Target", self.result.content.caption
        yield "Ranking model", self.controls.ranking_model.currentText()
        yield "Its partition", self.controls.ranking_partition.currentText()

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            content = self.result.content
            self.report_frame(
                "Scores", content.scores.to_frame(content.names).dropna(axis=1, how="all")[:20]
            )

    def sizeHint(self) -> QSize:
        return QSize(1240, 660)

    def _sources(self) -> dict[str, Model | Variable]:
        if self.data is None:
            return {}
        domain = self.data.domain
        columns = {v.name: v for v in (*domain.metas, *domain.attributes) if v.is_continuous}
        names = (get_unique_names(list(columns), name) for name in distinct_names(self.connected))
        return dict(zip(names, self.connected, strict=True)) | columns

    def _ticked(self) -> list[str]:
        """The stored predictions that there are, or else the models."""
        sources = self._sources()
        return [name for name in self.predictions if name in sources] or list(sources)[
            : len(self.connected)
        ]

    def _set_predictions(self, names: list[str]) -> None:
        self.predictions = names
        self.start_over()

    def _send_features(self, result: Ranked | None) -> None:
        """The selected ones or, with no selection, all in their order."""
        features = None
        if result is not None:
            scores = result.content.scores
            depth = result.content.depth
            ranked = [
                result.variables[index] for index in scores.leaders(depth, len(result.variables))
            ]
            features = AttributeList([v for v in ranked if v.name in self.chosen] or ranked)
        self.Outputs.features.send(features)

    def _choose(self, names: list[str], adds: bool) -> None:
        self.chosen = list(dict.fromkeys([*self.chosen * adds, *names]))
        self.redraw()
        self._send_features(self.result)

    def _show_row(self, names: list[str]) -> None:
        self._choose(names, adds=False)
        for tile in (each for each in self.view.tiles if each.is_marked):
            self.view.scroll_to(tile)

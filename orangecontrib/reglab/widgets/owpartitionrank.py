"""The Partition Rank widget."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from AnyQt.QtCore import QSize
from Orange.base import Model
from Orange.data import Table, Variable
from Orange.data.util import get_unique_names
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Output

from orangecontrib.reglab.bridge.domains import frame_of, target_of
from orangecontrib.reglab.bridge.models import distinct_names
from orangecontrib.reglab.bridge.tables import row_weights, to_table
from orangecontrib.reglab.bridge.targets import Quantity
from orangecontrib.reglab.compute.drawing.selection import Region, Selection
from orangecontrib.reglab.compute.partition.overview import Study
from orangecontrib.reglab.compute.partition.ranking import Method, Rows
from orangecontrib.reglab.compute.runtime.messages import counted
from orangecontrib.reglab.compute.runtime.progress import stage
from orangecontrib.reglab.plots.partition.overview import Overview, PartitionPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.common.variable_list import VariableList
from orangecontrib.reglab.widgets.partition_parts.ranking import (
    PLOTS,
    VIEW_OPTIONS,
    OverviewRequest,
    RanksFeatures,
    blank_overview,
    overview,
)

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


def set_up(quantity: Quantity, data: Table, validation: Table | None, method: Method) -> Ranked:
    # A column of predictions is no feature.
    sources = [quantity.sources[name] for name in quantity.names]
    columns = [source for source in sources if isinstance(source, Variable)]
    variables = [variable for variable in data.domain.attributes if variable not in columns]

    def rows_of(table: Table, like: Rows | None = None) -> Rows:
        return Rows.of(frame_of(table, variables), quantity.values(table), row_weights(table), like)

    with stage(0, 0):
        rows = rows_of(data)
        study = Study(rows, method, None if validation is None else rows_of(validation, rows))
    count = len(study.shown.y)
    if validation is None:
        basis = f"{'adjusted' if method.adjusted else 'plain'} R² on {counted(count, 'row')}"
    else:
        basis = f"R² on {counted(count, 'validation row')}"
    caption = f"{quantity.axis.title}, ranked by {basis}. {quantity.explanation}".strip()
    blank = blank_overview(rows, quantity.axis, caption, quantity.is_signed, quantity.is_binary)
    return Ranked(data if validation is None else validation, variables, study, blank)


def rank(preparation: Callable[[], Ranked], request: OverviewRequest) -> Ranked:
    ready = preparation()
    return replace(ready, content=overview(ready.study, request, ready.content))


class OWPartitionRank(RanksFeatures, TakesMany, SelectingWidget[Ranked]):
    name = "Partition Rank"
    description = (
        "Which features and pairs go with a target, or with a model's errors? Needs no model."
    )
    icon = "icons/partition-rank.svg"
    keywords = (
        "partition rank, feature ranking, relevance, residuals, interaction, compare models, "
        "explore"
    )
    priority = 230
    folded = ("Ranking",)
    settings_version = 2
    view_type = PartitionPlot
    view_options = (*VIEW_OPTIONS, "chosen")

    class Inputs(RanksFeatures.Inputs):
        models = many("Models", Model)

    class Outputs(SelectingWidget.Outputs):
        scores = Output("Scores", Table)
        features = Output("Features", AttributeList)

    target: str = settings.choice("response", TARGETS, schema_only=True)
    target_class: str = settings.text()
    predictions: list[str] = settings.names()
    chosen: list[str] = settings.columns()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("n_plots", PLOTS[1])
            stored.setdefault("turns_factors", False)

    def __init__(self) -> None:
        super().__init__()
        self.add_overview()
        box = gui.vBox(self.controlArea, "Target")
        tip = "What the features are to explain: the response, or where predictions go wrong."
        controls.choice(box, self, "target", "", TARGETS, self.start_over, tip)
        tip = "The features are ranked by how well they tell this class from all the others."
        controls.choice(box, self, "target_class", "Class:", {}, self.start_over, tip)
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
        sources = self._sources()
        ticked = self._ticked()
        listed = [
            source if isinstance(source, Variable) else name for name, source in sources.items()
        ]
        self.prediction_list.set_variables(listed, ticked)
        self.prediction_list.setVisible(self.target != "response")
        classes = getattr(self.data and self.data.domain.class_var, "values", ())
        chosen = self.target_class if self.target_class in classes else "".join(classes[-1:])
        self.controls.target_class.set_options({name: name for name in classes}, chosen)
        controls.set_row_visible(self.controls.target_class, len(classes) > 2)
        # On rows that the regions have not seen, R² needs no adjustment.
        self.controls.adjusted.setEnabled(self.validation is None)
        # Copied, since the job must not read the widget.
        data = self.data
        validation = self.validation
        kind = self.target
        method = self.method()

        def preparation() -> Ranked:
            assert data is not None
            quantity = Quantity(
                kind, target_of(data.domain), {name: sources[name] for name in ticked}, chosen
            )
            return set_up(quantity, data, validation, method)

        self._preparation = once(preparation)

    def missing_input(self) -> str:
        return "Connect Data with a target." if self.data is None else ""

    def job(self) -> Job[Ranked]:
        return partial(rank, self._preparation, self.request())

    def show_result(self, result: Ranked) -> None:
        self.show_overview(result.content)

    def rows_in(self, regions: list[Region], result: Ranked) -> Selection:
        rows = result.study.shown
        features = dict(zip(rows.names, rows.features, strict=True))
        inside = np.zeros(len(rows.y), bool)
        for region in regions:
            names = region.panel.split("\t")
            if not set(names) <= features.keys():
                continue
            in_region = np.ones(len(rows.y), bool)
            # The panel of one feature limits only its horizontal axis.
            limits = [(region.left, region.right), (region.bottom, region.top)]
            for name, (low, high) in zip(names, limits, strict=False):
                values = features[name].values
                in_region &= (low <= values) & (values <= high)
            inside |= in_region
        return Selection(np.flatnonzero(rows.used)[inside], {})

    def send_outputs(self, result: Ranked | None) -> None:
        super().send_outputs(result)
        table = None
        if result is not None:
            parts = [result.study.singles()]
            if result.content.is_of_pairs:
                parts.append(result.content.scores)
            frames = [scores.to_frame(result.content.names) for scores in parts]
            table = to_table(pd.concat(frames, ignore_index=True), "scores")
        self.Outputs.scores.send(table)
        self._send_features(result)

    def report_figures(self, result: Ranked) -> Iterable[tuple[str, object]]:
        yield "Target", result.content.caption
        yield from self.ranking_figures()

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            content = self.result.content
            self.report_frame(
                "Scores", content.scores.to_frame(content.names).dropna(axis=1, how="all")[:20]
            )

    def sizeHint(self) -> QSize:
        return QSize(1240, 690)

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
        stored = [name for name in self.predictions if name in sources]
        models = list(sources)[: len(self.connected)]
        return stored or models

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
        kept = self.chosen if adds else []
        self.chosen = list(dict.fromkeys([*kept, *names]))
        self.redraw()
        self._send_features(self.result)

    def _show_row(self, names: list[str]) -> None:
        self._choose(names, adds=False)
        for tile in self.view.tiles:
            if tile.is_marked:
                self.view.scroll_to(tile)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWPartitionRank).run(set_data=samples.table())

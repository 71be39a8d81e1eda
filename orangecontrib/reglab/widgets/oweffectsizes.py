"""The Effect Sizes widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtWidgets import QApplication, QLineEdit, QSplitter
from Orange.base import Model
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Output

from orangecontrib.reglab.bridge.models import rows_if_any, traits_of
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.marginal.measures import Contrasting
from orangecontrib.reglab.plots.marginal.forest import Forest, ForestPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar, order_setting
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.marginal_parts.contrast_job import (
    ComparedValues,
    Contrasts,
    WantedContrasts,
    find_contrasts,
)
from orangecontrib.reglab.widgets.marginal_parts.contrast_plot import forest_of, sentences_of
from orangecontrib.reglab.widgets.marginal_parts.predicted import (
    GROUPS,
    GROUPS_TOOLTIP,
    PREDICTED_TOOLTIP,
    Predicted,
    offered,
    predicted_options,
)

MEASURES = {"difference": "Difference", "ratio": "Ratio", "odds_ratio": "Odds ratio"}
PLACES = {"rows": "Averaged over the rows", "typical": "For a typical row"}
VARIABLES = (1, 200)
_MOST_LEVELS_TO_GROUP_BY = 8


class OWEffectSizes(TakesMany, SlowWidget[Contrasts]):
    name = "Effect Sizes"
    description = "By how much does each variable change the prediction? Says so in sentences."
    icon = "icons/effect-sizes.svg"
    keywords = (
        "effect sizes, marginal effects, contrasts, odds ratio, forest plot, emmeans, "
        "difference, confidence interval, significance, adjusted"
    )
    priority = 30
    folded = ("at", "pairwise", "adjust", "level")
    presented = ("measure",)
    settings_version = 3
    view_type = ForestPlot
    view_options = ("variable",)
    undoable = ("chosen",)

    class Inputs:
        models = many("Models", Model)
        data = Input("Data", Table)

    class Outputs:
        contrasts = Output("Contrasts", Table)
        features = Output("Features", AttributeList, default=True)

    search: str = settings.text()
    sort_by: str = order_setting()
    measure: str = settings.choice("difference", MEASURES, schema_only=True)
    predicted: str = settings.text()
    at: str = settings.choice("rows", PLACES)
    by: str = settings.column()
    groups: str = settings.choice("new", GROUPS, schema_only=True)
    level: float = settings.level()
    pairwise: bool = settings.flag(False, schema_only=True)
    adjust: bool = settings.flag(True)
    is_terse: bool = settings.flag(False, schema_only=True)
    n_variables: int = settings.number(10, *VARIABLES, schema_only=True)
    variable: str = settings.text()
    chosen: list[list[Any]] = settings.column_records(str, str)  # a variable, from and to

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self._options: dict[str, dict[str, str]] = {}
        self._compared: dict[str, ComparedValues] = {}
        self._forest: Forest  # what is drawn of the result
        self._add_effect_box()
        self._add_values_box()
        controls.hint(self.controlArea, "Click: choose a variable\nCtrl+C: copy a sentence")
        self.table = ResultTable(widest="sentence", wraps=True, selects=True)
        splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.view_area)
        splitter.addWidget(self.table)
        splitter.setSizes([440, 180])
        self.mainArea.layout().addWidget(splitter, 1)
        self.shortlist_bar = ShortlistBar(self, "n_variables", VARIABLES, self._show)
        self.view.picked.connect(self._pick_line)
        self._show_values()
        self.handleNewSignals()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("groups", "these")
        if version < 3:  # Its sentences stand in stored tables.
            stored.setdefault("is_terse", True)

    def _add_effect_box(self) -> None:
        box = gui.vBox(self.controlArea, "Effect")
        tip = "A ratio says what the prediction is multiplied by. An odds ratio suits classes."
        controls.choice(box, self, "measure", "", MEASURES, self.refresh, tip)
        controls.choice(box, self, "predicted", "", {}, self.refresh, PREDICTED_TOOLTIP)
        tip = "A typical row has each number's median and each factor's commonest level."
        controls.choice(box, self, "at", "", PLACES, self.refresh, tip)
        controls.choice(box, self, "groups", "", GROUPS, self.refresh, GROUPS_TOOLTIP)
        tip = "Average each group of rows apart, to see whether the effects differ among them."
        controls.choice(box, self, "by", "By group:", {}, self.refresh, tip)
        tip = "Compare each level of a factor with every other, and not just with one."
        label = "Every pair of levels"
        gui.checkBox(box, self, "pairwise", label, callback=self.refresh, tooltip=tip)
        tip = "Widen a factor's intervals, so that they hold for all its comparisons at once."
        label = "Adjust for many comparisons"
        gui.checkBox(box, self, "adjust", label, callback=self.refresh, tooltip=tip)
        controls.level_choice(box, self, self.refresh)

    def _add_values_box(self) -> None:
        box = gui.vBox(self.controlArea, "Values to compare")
        tip = "The variable whose values you choose below."
        controls.choice(box, self, "variable", "", {}, self._show, tip)
        self.level_list = controls.Options(lambda level: self._choose_values(level, ""))
        tip = "The level that the others are compared with."
        controls.labelled(box, "Against:", self.level_list, tip)
        self.ends = [QLineEdit(), QLineEdit()]
        for label, quartile, end in zip(
            ("From:", "To:"), ("lower", "upper"), self.ends, strict=True
        ):
            controls.labelled(box, label, end, f"Leave it empty for the {quartile} quartile.")
            controls.show_placeholder_in_any_palette(end)
            end.editingFinished.connect(self._type_values)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def prepare(self) -> None:
        measures = dict(MEASURES)
        traits = list(map(traits_of, self.connected))
        controls.set_row_visible(self.controls.groups, any(each.groups for each in traits))
        if not all(each.classes or each.is_share for each in traits):
            del measures["odds_ratio"]
        if any(each.is_relative for each in traits):
            measures = {"ratio": "Hazard ratio"}
        self._options = {
            "measure": measures,
            "predicted": predicted_options(self.connected),
            "by": {"": "Nothing"} | {name: name for name in self._factors_to_group_by()},
        }
        for setting, options in self._options.items():
            control = getattr(self.controls, setting)
            control.set_options(options)
            controls.set_row_visible(control, len(options) > 1)

    def _factors_to_group_by(self) -> list[str]:
        data = rows_if_any(next(iter(self.connected), None), self.data)
        factors = [] if data is None else [v for v in data.domain.attributes if v.is_discrete]
        return [v.name for v in factors if 2 <= len(v.values) <= _MOST_LEVELS_TO_GROUP_BY]

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        return self.data, *self.connected

    def missing_input(self) -> str:
        return "" if self.connected else "Connect one or more Models."

    def job(self) -> Job[Contrasts]:
        measure, predicted, by = (
            offered(getattr(self, setting), options) for setting, options in self._options.items()
        )
        wanted = WantedContrasts(
            contrasting=Contrasting(measure, self.pairwise, self.adjust, self.level, self.is_terse),
            predicted=Predicted.of(predicted),
            at=self.at,
            by=by,
            new_group=self.groups == "new",
            chosen={name: ends for name, *ends in self.chosen},
        )
        return partial(find_contrasts, tuple(self.connected), self.data, wanted)

    def show_result(self, result: Contrasts) -> None:
        self._compared = result.compared
        self.shortlist_bar.show_total(len(result.compared), "variables")
        self.controls.variable.set_options({name: name for name in result.compared})
        self._show()

    def clear_result(self) -> None:
        self.table.show_frame(None)
        self._compared = {}
        self.shortlist_bar.show_total(0)
        self.controls.variable.clear()
        self._show_values()

    def _show(self) -> None:
        self._show_values()
        if self.result is not None:
            self._forest = forest_of(self.result, self.shortlist_bar.shortlist, self.variable)
            self.view.variable = self.variable
            self.view.show_content(self._forest)
            self.table.show_frame(sentences_of(self._forest))

    def _show_values(self) -> None:
        name = offered(self.variable, self._compared)
        values = self._compared.get(name)
        levels = [] if values is None else values.levels
        controls.set_row_visible(self.level_list, bool(levels) and not self.pairwise)
        for end in self.ends:
            controls.set_row_visible(end, values is not None and not levels)
        if values is None:
            return
        self.level_list.set_options({level: level for level in levels}, values.texts[0])
        for end, typed, used in zip(self.ends, self._typed(name), values.texts, strict=False):
            end.setText(typed)
            end.setPlaceholderText("" if typed else used)

    def _typed(self, name: str) -> list[str]:
        return next((ends for own, *ends in self.chosen if own == name), ["", ""])

    def _type_values(self) -> None:
        self._choose_values(*(end.text().strip() for end in self.ends))

    def _choose_values(self, start: str, end: str) -> None:
        name = offered(self.variable, self._compared)
        if [start, end] != self._typed(name):
            self.variable = name  # New values may move it in the ranking.
            self.chosen = settings.with_record(self.chosen, [name, start, end])
            self.refresh()

    def _pick_line(self, line: int) -> None:
        label = self._forest.lines[line]
        self.variable = self._forest.variables[line]
        self.controls.variable.show_key(self.variable)
        self._show()
        row = self._forest.table["line"].tolist().index(self._forest.lines.index(label))
        column = list(sentences_of(self._forest)).index("sentence")
        self.table.setCurrentIndex(self.table.model().index(row, column))
        self.table.setFocus()

    def copy_to_clipboard(self) -> None:
        """Orange takes Ctrl+C for the picture, even while a sentence is chosen."""
        if self.focusWidget() is self.table and self.table.currentIndex().isValid():
            QApplication.clipboard().setText(self.table.currentIndex().data())
        else:
            super().copy_to_clipboard()

    def send_outputs(self, result: Contrasts | None) -> None:
        table = features = None
        if result is not None:
            groups = [name for name in ("model", "group", "variable") if name in result.table]
            table = to_table(result.table.astype(dict.fromkeys(groups, "category")), "contrasts")
            features = AttributeList(values.variable for values in result.compared.values())
        self.Outputs.contrasts.send(table)
        self.Outputs.features.send(features)

    def report_figures(self, result: Contrasts) -> Iterable[tuple[str, object]]:
        yield "Models", ", ".join(result.table["model"].unique())
        yield "Effect", self._forest.axis.title
        yield "Intervals", self._forest.band

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Contrasts", sentences_of(self._forest))

    def sizeHint(self) -> QSize:
        return QSize(1100, 660)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWEffectSizes).run(insert_connected=(0, samples.gam()))

"""The Model Builder widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd
from AnyQt.QtCore import QSize
from Orange.base import Learner, Model
from Orange.data import Domain, Table
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Output

from orangecontrib.reglab.bridge.domains import axis_of
from orangecontrib.reglab.bridge.models import traits_of
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.partition import Step
from orangecontrib.reglab.compute.partition.steps import KINDS, Groups
from orangecontrib.reglab.compute.partition.validation import WHOLE_GROUPS, Split
from orangecontrib.reglab.compute.runtime.messages import InputError
from orangecontrib.reglab.plots.partition.overview import Overview, PartitionPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.partition_parts.building_job import (
    NO_OTHER,
    Built,
    History,
    build,
)
from orangecontrib.reglab.widgets.partition_parts.offers import Offers
from orangecontrib.reglab.widgets.partition_parts.parts import PartList, part_names
from orangecontrib.reglab.widgets.partition_parts.ranking import (
    PLOTS,
    VIEW_OPTIONS,
    RanksFeatures,
)
from orangecontrib.reglab.widgets.partition_parts.variant_tree import VariantTree
from orangecontrib.reglab.widgets.partition_parts.variants import (
    Variant,
    VariantFitter,
)

ENGINES = {
    "treed": "Treed linear model",
    "gam": "GAM",
    "mars": "MARS",
    "learner": "The connected Learner",
}
ADDITIONS = {
    "": "What fits best",
    "line": "A line",
    "parabola": "A parabola",
    "cubic": "A cubic",
    "log": "A logarithm",
    "split": "A split",
}
# What a click can add to each kind of model.
_OFFERED = {
    "treed": ADDITIONS,
    "gam": {"": "The matching smooth", "line": "A line"},
    "mars": {"": "The feature or pair"},
    "learner": {"": "The feature or pair"},
}
_OF_A_PAIR = {
    "line": "product",
    "parabola": "quadratic_surface",
    "cubic": "cubic_surface",
    "log": "product",
}
SHARES = (5, 95)
MOST_VARIANTS = 200
_MOST_JOINED = 500  # levels, beyond which nobody would pick from a list


def _is_history(value: Any) -> bool:
    """Each variant comes after its parent."""
    return isinstance(value, list) and all(
        _is_variant(record) and 0 <= record[0] < number
        for number, record in enumerate(value, start=1)
    )


def _is_variant(record: Any) -> bool:
    """It is [parent, kind, first, second, thresholds], and then any groups of a split's parts."""
    fields = (int, str, str, str, list)
    if not (
        settings.are_records([record], *fields) or settings.are_records([record], *fields, list)
    ):
        return False
    groups = record[5] if len(record) > 5 else []
    return (
        record[1] in ("", *KINDS)
        and all(isinstance(each, settings.Number) for each in record[4])
        and all(isinstance(group, list) for group in groups)
        and all(isinstance(member, int | str) for group in groups for member in group)
    )


class OWModelBuilder(RanksFeatures, SlowWidget[Built]):
    name = "Model Builder"
    description = "What should I add next? Builds a model click by click."
    icon = "icons/model-builder.svg"
    keywords = "model builder, stepwise, feature selection, treed linear model, residuals"
    priority = 220
    settings_version = 2
    view_type = PartitionPlot
    view_options = VIEW_OPTIONS
    undoable = ("history", "current", "compared")

    class Inputs(RanksFeatures.Inputs):
        learner = Input("Learner", Learner, default=True)

    class Outputs:
        learner = Output("Learner", Learner, default=True, dynamic=False)
        model = Output("Model", Model, default=True)
        scores = Output("Scores", Table, explicit=True)
        data = Output("Data", Table, explicit=True)
        features = Output("Features", AttributeList)

    engine: str = settings.choice("treed", ENGINES, schema_only=True)
    addition: str = settings.choice("", ADDITIONS, schema_only=True)
    split_column: str = settings.column()
    split_level: str = settings.text()
    validation_percent: int = settings.number(30, *SHARES)
    seed: int = settings.number(0, *settings.SEEDS)
    history: list[list[Any]] = settings.checked([], _is_history, schema_only=True)
    current: int = settings.number(0, 0, MOST_VARIANTS, schema_only=True)
    compared: int = settings.number(NO_OTHER, NO_OTHER, MOST_VARIANTS, schema_only=True)
    add_residuals: bool = settings.flag(True, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            # A further output would count as a difference in `reglab run --check`.
            stored.setdefault("add_residuals", False)
            stored.setdefault("n_plots", PLOTS[1])
            stored.setdefault("turns_factors", False)

    def __init__(self) -> None:
        super().__init__()
        self._is_new = False
        self.learner: Learner | None = None
        self.current = min(self.current, len(self.history))
        if self.compared > len(self.history):
            self.compared = NO_OTHER
        self.tree = VariantTree()
        column = self.add_overview()
        column.insertWidget(0, self.tree)
        column.setSizes([230, 400])
        self.offers = Offers(self.view, self.table, self.add_task())
        pages = gui.tabWidget(self.controlArea)
        pages.tabBar().setToolTip("The settings of the model, or those of the ranking and plots.")
        self._add_model_controls(gui.createTabPage(pages, "Model"))
        page = gui.createTabPage(pages, "Plots")
        self.add_ranking_controls(page, self.refresh)
        gui.rubber(page)
        self.view.double_click_enlarges = False
        self.view.plot_clicked.connect(lambda names, _: self._add(names))
        self.view.regions_changed.connect(lambda _: self.view.show_selection([], None))
        self.view.thresholds_changed.connect(self._move_thresholds)
        self.table.row_clicked.connect(self._add)
        self.tree.chosen.connect(self._go_to)
        self.handleNewSignals()

    @Inputs.learner
    def set_learner(self, learner: Learner | None) -> None:
        if learner is not None and self.learner is None and not self.history:
            self.engine = "learner"
            self.controls.engine.set_options(ENGINES)
        self.learner = learner

    def prepare(self) -> None:
        split = self._show_split()
        self.controls.addition.set_options(_OFFERED[self.engine])
        self.controls.addition.setEnabled(len(_OFFERED[self.engine]) > 1)
        engine = self.learner if self.engine == "learner" else self.engine
        self._prepared_fitter = once(
            partial(VariantFitter, self.data, self.validation, split, engine)
        )

    def missing_input(self) -> str:
        if self.data is None:
            return "Connect Data with a target."
        if self.engine == "learner" and self.learner is None:
            return "Connect a Learner, or choose another kind of model."
        return ""

    def job(self) -> Job[Built]:
        self.offers.stop()
        self._show_step_controls()
        history = History(self._variants(), self.current, self.compared, self._is_new)
        return partial(
            build, self._prepared_fitter, history, self.method(), self.request(), self.add_residuals
        )

    def show_result(self, result: Built) -> None:
        self.history = [variant.record() for variant in result.variants]
        if result.current != self.current:  # The click was refused.
            self.current = result.current
            self.view.enlarge("")
        self._is_new = False
        self.undo_history.amend()
        self.tree.show_variants(result.scores, [v.parent for v in result.variants], self.current)
        self._show_step_controls()
        self.view.thresholds = self._thresholds()
        self.show_overview(result.content)
        self._offer_steps(result)

    def show_overview(self, content: Overview | None) -> None:
        self.offers.forget()
        super().show_overview(content)

    def show_restored(self) -> None:
        self._go_to(self.current, self.enlarged if self._thresholds() else "")

    def clear_result(self) -> None:
        """The history stays in view, since the way out of an error may be to go back in it."""
        super().clear_result()
        self._is_new = False
        steps = ["the mean", *(", ".join(variant.step.features) for variant in self._variants())]
        frame = pd.DataFrame({"variant": [f"M{n}" for n in range(len(steps))], "step": steps})
        frame[["rmse", "bias", "training_rmse"]] = float("nan")
        self.tree.show_variants(frame, [each.parent for each in self._variants()], self.current)

    def send_outputs(self, result: Built | None) -> None:
        self.Outputs.learner.send(result and result.fit.learner)
        self.Outputs.model.send(result and result.fit.model)
        self.Outputs.scores.send(result and to_table(result.scores, "variants"))
        self.Outputs.data.send(result and result.residuals)
        self.Outputs.features.send(result and AttributeList(result.features))

    def report_figures(self, result: Built) -> Iterable[tuple[str, object]]:
        yield "Model", f"M{self.current}: {ENGINES[self.engine]}"
        if formula := traits_of(result.fit.model).formula:
            yield "Formula", formula
        yield from self.ranking_figures()
        yield "Residuals in the output", "Yes" if self.add_residuals else "No"

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Variants", self.result.scores.fillna({"parent": ""}))

    def sizeHint(self) -> QSize:
        return QSize(1280, 690)

    def _add_model_controls(self, page: Any) -> None:
        tip = "What the steps build. Changing it fits the same steps again."
        controls.choice(gui.vBox(page, "Kind"), self, "engine", "", ENGINES, self.start_over, tip)
        box = self.split_box = gui.vBox(page, "Validation rows")
        controls.choice(
            box,
            self,
            "split_column",
            "",
            {},
            self.start_over,
            "By a number, those with its highest values.",
        )
        tip = (
            "Which rows are held out: one level, the highest or latest, or whole groups at random."
        )
        controls.choice(box, self, "split_level", "Hold out:", {}, self.start_over, tip)
        tip = "How many of the rows are held out, to judge the model by."
        controls.spin(box, self, "validation_percent", "Percent:", SHARES, self.start_over, 5, tip)
        tip = "Another seed holds out other rows."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.start_over, tooltip=tip)
        tip = "For a pair, a line adds A·B, and a cubic adds all up to A²·B and A·B²."
        controls.choice(
            gui.vBox(page, "A click adds"), self, "addition", "", ADDITIONS, self._check_offers, tip
        )
        box = gui.vBox(page, "This variant")
        tip = "Plot what this variant still misses, or where it is better than another."
        controls.choice(box, self, "compared", "Show:", {}, self.refresh, tip)
        self.threshold_button = gui.button(
            box, self, "Move Its Thresholds", self._show_thresholds, autoDefault=False
        )
        self.threshold_button.setToolTip("Enlarge the split's plot, where you can drag them.")
        self.part_list = PartList()
        self.part_list.regrouped.connect(self._regroup)
        box.layout().addWidget(self.part_list)
        self.remove_button = gui.button(box, self, "Remove It", self._remove, autoDefault=False)
        self.remove_button.setToolTip("The variants that follow it keep their own steps.")
        tip = "Output Data, with a column of residuals for each variant."
        gui.checkBox(
            page, self, "add_residuals", "Output residuals", callback=self.refresh, tooltip=tip
        )
        controls.hint(page, "Click a plot or a row to add it.\nClick a variant to go back to it.")

    def _show_step_controls(self) -> None:
        """Those that the history and the current variant's own step allow."""
        others = {number: f"Against M{number}" for number in range(len(self.history) + 1)}
        own = "Its residuals" if self.current else "The target"
        self.controls.compared.set_options({NO_OTHER: own, **others})
        self.remove_button.setEnabled(self.current > 0)
        self.threshold_button.setEnabled(bool(self._thresholds()))
        names = {}
        if (step := self._split()) and self.data is not None and step.first in self.data.domain:
            names = part_names(step, axis_of(self.data.domain[step.first]))
            self.part_list.show_parts(names, step.groups)
        self.part_list.setVisible(2 < len(names) <= _MOST_JOINED)

    def _show_split(self) -> Split:
        """Show the controls that this data allows, and return the split that they describe."""
        domain = Domain([]) if self.data is None else self.data.domain
        columns = {v.name: v for v in domain.attributes + domain.metas if v.is_primitive()}
        by_column = {name: f"By {name}" for name in columns}
        self.controls.split_column.set_options({"": "At random", **by_column})
        self.split_box.setEnabled(self.validation is None)

        column = columns.get(self.split_column) if self.validation is None else None
        levels = column.values if column is not None and column.is_discrete else ()
        level = self.split_level
        options = {name: name for name in levels} or {"": "Highest values"}
        if level not in (*options, WHOLE_GROUPS):
            level = [*options][-1]
        self.controls.split_level.set_options({WHOLE_GROUPS: "Whole groups", **options}, level)
        is_drawn = column is None or level == WHOLE_GROUPS
        controls.set_row_visible(self.controls.split_level, column is not None)
        controls.set_row_visible(self.controls.validation_percent, is_drawn or not levels)
        controls.set_row_visible(self.controls.seed, is_drawn)
        name = "" if column is None else column.name
        return Split(name, level, self.validation_percent / 100, self.seed)

    def _variants(self) -> list[Variant]:
        return [Variant.read(record) for record in self.history]

    def _variant(self) -> Variant:
        """The current one, which must not be the mean."""
        return Variant.read(self.history[self.current - 1])

    def _split(self) -> Step | None:
        """The current variant's own step, if it splits the model."""
        if self.current == 0 or self.engine != "treed":
            return None
        step = self._variant().step
        return step if step.kind == "split" else None

    def _thresholds(self) -> list[float] | None:
        """Those of the current variant's own step."""
        step = self._split()
        return list(step.thresholds) if step and step.thresholds else None

    def _add(self, names: list[str]) -> None:
        if not names or self.result is None or self.data is None or self.is_busy():
            return
        if len(self.history) >= MOST_VARIANTS:
            self.show_error(InputError(f"There can be {MOST_VARIANTS} variants. Remove some."))
            return
        step = self._clicked_step(names)
        self.history = [*self.history, Variant(self.current, step).record()]
        is_one_number = not step.second and self.data.domain[step.first].is_continuous
        has_thresholds = step.kind == "split" and is_one_number
        self._go_to(len(self.history), step.first if has_thresholds else "", is_new=True)

    def _check_offers(self) -> None:
        if self.result is not None and not self.is_busy():
            self._offer_steps(self.result)

    def _offer_steps(self, result: Built) -> None:
        # Against another variant, what is in the model already is what made the difference.
        if result.content.offers_steps:
            self.offers.check(self._clicked_step, result.is_futile)

    def _clicked_step(self, names: list[str]) -> Step:
        first, second = controls.one_or_two(names)
        return Step(self._clicked_kind(is_pair=bool(second)), first, second)

    def _clicked_kind(self, is_pair: bool) -> str:
        """An empty one is left for the job to suggest."""
        if self.engine == "treed":
            return _OF_A_PAIR.get(self.addition, self.addition) if is_pair else self.addition
        if self.engine == "gam" and self.addition == "line" and not is_pair:
            return "line"
        return "smooth"

    def _go_to(self, number: int, enlarged: str = "", is_new: bool = False) -> None:
        self._is_new = is_new
        self.current = number
        self.view.scroll_bar.setValue(0)
        self.view.enlarge(enlarged)
        self.apply()

    def _show_thresholds(self) -> None:
        self.tabs.setCurrentIndex(0)
        self.view.enlarge(self._variant().step.first)

    def _move_thresholds(self, places: list[float]) -> None:
        if not places or self.current == 0:
            return
        step = self._variant().step
        # With another number of intervals, the groups would name other ones.
        groups = step.groups if len(places) == len(step.thresholds) else ()
        self._replace_step(step._replace(thresholds=tuple(places), groups=groups))

    def _regroup(self, groups: Groups) -> None:
        self._replace_step(self._variant().step._replace(groups=groups))

    def _replace_step(self, step: Step) -> None:
        self.history[self.current - 1] = Variant(self._variant().parent, step).record()
        self.apply()

    def _remove(self) -> None:
        gone = self.current
        parent = self._variant().parent

        def renumbered(number: int) -> int:
            if number == gone:
                return parent
            return number - 1 if number > gone else number

        kept = self.history[: gone - 1] + self.history[gone:]
        self.history = [[renumbered(record[0]), *record[1:]] for record in kept]
        self.compared = NO_OTHER if self.compared == gone else renumbered(self.compared)
        self._go_to(parent)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWModelBuilder).run(set_data=samples.table())

"""The Model Builder widget."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from AnyQt.QtCore import QSize
from Orange.base import Learner, Model
from Orange.data import Domain, Table, Variable
from Orange.widgets import gui
from Orange.widgets.widget import AttributeList, Input, Output

from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.messages import InputError
from orangecontrib.reglab.compute.partition import Step
from orangecontrib.reglab.compute.partition.ranking import Method
from orangecontrib.reglab.compute.partition.steps import KINDS, features_of
from orangecontrib.reglab.compute.partition.validation import Split
from orangecontrib.reglab.compute.progress import stage
from orangecontrib.reglab.plots.partition.overview import Overview, PartitionPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.slow import SlowWidget
from orangecontrib.reglab.widgets.common.task import Job, once
from orangecontrib.reglab.widgets.partition_parts.ranking import (
    VIEW_OPTIONS,
    OverviewRequest,
    RanksFeatures,
    overview,
)
from orangecontrib.reglab.widgets.partition_parts.variant_tree import VariantTree
from orangecontrib.reglab.widgets.partition_parts.variants import (
    Variant,
    VariantFit,
    VariantFitter,
    fit_all,
    lineage,
)

ENGINES = {"treed": "Treed linear model", "gam": "GAM", "learner": "The connected Learner"}
ADDITIONS = {
    "": "What fits best",
    "line": "A line",
    "parabola": "A parabola",
    "cubic": "A cubic",
    "log": "A logarithm",
    "split": "A split",
}
SHARES = (5, 95)
MOST_VARIANTS = 200
_NO_OTHER = -1  # variant to compare with


def _is_history(value: Any) -> bool:
    """Each variant is [parent, kind, first, second, thresholds], and comes after its parent."""
    if not settings.are_records(value, int, str, str, str, list):
        return False
    for number, (parent, kind, _, _, thresholds) in enumerate(value, start=1):
        are_numbers = all(isinstance(each, settings.Number) for each in thresholds)
        if not (0 <= parent < number and kind in ("", *KINDS) and are_numbers):
            return False
    return True


@dataclass(frozen=True)
class Built:
    variants: list[Variant]
    fit: VariantFit
    features: list[Variable]
    scores: pd.DataFrame
    content: Overview


def build(
    prepared_fitter: Callable[[], VariantFitter],
    variants: list[Variant],
    current: int,
    other: int,
    method: Method,
    request: OverviewRequest,
) -> Built:
    fitter = prepared_fitter()
    with stage(0, 0.5):
        variants = fitter.settled(variants)
        fits = fit_all(fitter, variants, current)
    fit = fitter.fit(lineage(variants, current), f"M{current}")
    rival = None if other in (_NO_OTHER, current) else fits[other]
    study, blank = fitter.study(fit, rival, current == 0, method)
    with stage(0.5, 1):
        content = overview(study, request, blank)
    names = [f"M{number}" for number in range(len(fits))]
    history = {
        "variant": names,
        "parent": [None, *(names[variant.parent] for variant in variants)],
        "step": ["the mean", *(fitter.wording(variant.step) for variant in variants)],
    }
    scores = pd.DataFrame(history).join(
        pd.DataFrame([each.figures if each else {} for each in fits])
    )
    features = [fitter.training.domain[name] for name in features_of(lineage(variants, current))]
    return Built(variants, fit, features, scores, content)


class OWModelBuilder(RanksFeatures, SlowWidget):
    name = "Model Builder"
    description = "Build a model by clicking on the features that explain what it has left."
    icon = "icons/model-builder.svg"
    keywords = "model builder, stepwise, feature selection, treed linear model, residuals"
    priority = 410
    settings_version = 1
    view_type = PartitionPlot
    view_options = VIEW_OPTIONS

    class Inputs(RanksFeatures.Inputs):
        learner = Input("Learner", Learner, default=True)

    class Outputs:
        learner = Output("Learner", Learner, default=True, dynamic=False)
        model = Output("Model", Model, default=True)
        scores = Output("Scores", Table, explicit=True)
        features = Output("Features", AttributeList)

    engine: str = settings.choice("treed", ENGINES, schema_only=True)
    addition: str = settings.choice("", ADDITIONS, schema_only=True)
    split_column: str = settings.text()
    split_level: str = settings.text()
    validation_percent: int = settings.number(30, *SHARES)
    seed: int = settings.number(0, *settings.SEEDS)
    history: list[list[Any]] = settings.checked([], _is_history, schema_only=True)
    current: int = settings.number(0, 0, MOST_VARIANTS, schema_only=True)
    compared: int = settings.number(_NO_OTHER, _NO_OTHER, MOST_VARIANTS, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.learner: Learner | None = None
        self.current = min(self.current, len(self.history))
        if self.compared > len(self.history):
            self.compared = _NO_OTHER
        self.tree = VariantTree()
        column = self.add_overview()
        column.insertWidget(0, self.tree)
        column.setSizes([230, 400])
        pages = gui.tabWidget(self.controlArea)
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
        engine = self.learner if self.engine == "learner" else self.engine
        self._prepared_fitter = once(
            partial(VariantFitter, self.data, self.validation, split, engine)
        )

    def missing_input(self) -> str:
        if self.data is None:
            return "Connect Data with a numeric target."
        if self.engine == "learner" and self.learner is None:
            return "Connect a Learner, or choose another kind of model."
        return ""

    def job(self) -> Job:
        others = {number: f"Against M{number}" for number in range(len(self.history) + 1)}
        self.controls.compared.set_options({_NO_OTHER: "Its residuals", **others})
        self.remove_button.setEnabled(self.current > 0)
        self.threshold_button.setEnabled(bool(self._thresholds()))
        return partial(
            build,
            self._prepared_fitter,
            self._variants(),
            self.current,
            self.compared,
            self.method(),
            self.request(),
        )

    def show_result(self, result: Built) -> None:
        self.history = [variant.record() for variant in result.variants]
        self.tree.show_variants(result.scores, [v.parent for v in result.variants], self.current)
        self.threshold_button.setEnabled(bool(self._thresholds()))
        self.view.thresholds = self._thresholds()
        self.show_overview(result.content)

    def clear_result(self) -> None:
        """The history stays in view, since the way out of an error may be to go back in it."""
        super().clear_result()
        steps = ["the mean", *(", ".join(variant.step.features) for variant in self._variants())]
        frame = pd.DataFrame({"variant": [f"M{n}" for n in range(len(steps))], "step": steps})
        frame[["rmse", "bias", "training_rmse"]] = float("nan")
        self.tree.show_variants(frame, [each.parent for each in self._variants()], self.current)

    def send_outputs(self, result: Built | None) -> None:
        self.Outputs.learner.send(result and result.fit.learner)
        self.Outputs.model.send(result and result.fit.model)
        self.Outputs.scores.send(result and to_table(result.scores, "variants"))
        self.Outputs.features.send(result and AttributeList(result.features))

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Model", f"M{self.current}: {ENGINES[self.engine]}"

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            self.report_frame("Variants", self.result.scores.fillna({"parent": ""}))

    def sizeHint(self) -> QSize:
        return QSize(1280, 660)

    def _add_model_controls(self, page: Any) -> None:
        controls.choice(gui.vBox(page, "Kind"), self, "engine", "", ENGINES, self.start_over)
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
        controls.choice(box, self, "split_level", "Level:", {}, self.start_over)
        controls.spin(box, self, "validation_percent", "Percent:", SHARES, self.start_over, step=5)
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.start_over)
        tip = "For a pair: a split, or else their product. A factor adds its levels."
        controls.choice(
            gui.vBox(page, "A click adds"), self, "addition", "", ADDITIONS, lambda: None, tip
        )
        box = gui.vBox(page, "This variant")
        controls.choice(box, self, "compared", "Show:", {}, self.refresh)
        self.threshold_button = gui.button(
            box, self, "Move Its Thresholds", self._show_thresholds, autoDefault=False
        )
        self.remove_button = gui.button(box, self, "Remove It", self._remove, autoDefault=False)
        self.remove_button.setToolTip("The variants that follow it keep their own steps.")
        controls.hint(page, "Click a plot or a row to add it.\nClick a variant to go back to it.")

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
        if levels and level not in levels:
            level = levels[-1]
        self.controls.split_level.set_options({name: name for name in levels}, level)
        controls.set_row_visible(self.controls.split_level, bool(levels))
        controls.set_row_visible(self.controls.validation_percent, not levels)
        controls.set_row_visible(self.controls.seed, column is None)
        name = "" if column is None else column.name
        return Split(name, level, self.validation_percent / 100, self.seed)

    def _variants(self) -> list[Variant]:
        return [Variant.read(record) for record in self.history]

    def _variant(self) -> Variant:
        """The current one, which must not be the mean."""
        return Variant.read(self.history[self.current - 1])

    def _thresholds(self) -> list[float] | None:
        """Those of the current variant's own step."""
        if self.current == 0:
            return None
        return list(self._variant().step.thresholds) or None

    def _add(self, names: list[str]) -> None:
        if not names or self.result is None or self.data is None or self.is_busy():
            return
        if len(self.history) >= MOST_VARIANTS:
            self.show_error(InputError(f"There can be {MOST_VARIANTS} variants. Remove some."))
            return
        first, second = controls.one_or_two(names)
        kind = self.addition
        if second and kind not in ("", "split"):
            kind = "product"
        self.history = [*self.history, Variant(self.current, Step(kind, first, second)).record()]
        has_thresholds = kind == "split" and not second and self.data.domain[first].is_continuous
        self._go_to(len(self.history), enlarged=first if has_thresholds else "")

    def _go_to(self, number: int, enlarged: str = "") -> None:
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
        parent, step = self._variant()
        moved = Variant(parent, step._replace(thresholds=tuple(places)))
        self.history[self.current - 1] = moved.record()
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
        self.compared = _NO_OTHER if self.compared == gone else renumbered(self.compared)
        self._go_to(parent)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWModelBuilder).run(set_data=samples.table())

"""The base of the widgets that make one smoother."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

from AnyQt.QtWidgets import QPushButton, QWidget
from Orange.data import Table, Variable
from Orange.widgets import gui
from Orange.widgets.widget import Output

from ...bridge.smoothers import SmootherLearner, SmootherModel
from ...bridge.strength import strongest_first
from ...bridge.tables import known_rows
from ...compute.smoothing import Smoother
from ...plots.kit import text
from ...plots.kit.view import PlotView
from ...plots.smoothing.smoother import SmootherPlot
from ..common import controls, settings
from ..common.fitting import FittingWidget
from ..common.many import TakesMany, many
from ..common.task import Job
from ..common.variable_list import VariableList
from .editing import EditsPlot
from .results import FittedSmoother, fit

_LAYERS = {
    "show_confidence": ("Confidence band", "Where the true curve is likely to be."),
    "show_prediction": ("Prediction band", "Where a new row is likely to be."),
    "show_residuals": ("Residuals", "What the curve leaves of each row, against its fit."),
    "show_kernel": ("Equivalent kernel", "What each row counts for in the fit under the pointer."),
    "show_window": ("Window under the pointer", "The rows and the local fit behind a point."),
    "show_basis": ("Basis functions", "Each times its coefficient, so that they sum to the curve."),
    "show_loss": ("Misfit against bending", "The two parts of the loss, for every λ."),
}
COMMON_LAYERS = ("show_confidence", "show_prediction", "show_residuals", "show_kernel")


class SmootherWidget(  # type: ignore[call-arg]
    EditsPlot, TakesMany, FittingWidget[FittedSmoother], openclass=True
):
    """A subclass gives `smoother`, `add_smoothing_controls`, `curve_name` and `describe`."""

    view_type: ClassVar[type[PlotView[Any]]] = SmootherPlot
    most_predictors = 1
    mouse_hint = "Drag a point: move it\nWheel: zoom\nRight-click: zoom out"
    settings_version = 2

    folded: ClassVar[tuple[str, ...]] = ("Name", "show_prediction", "show_kernel")

    class Inputs(FittingWidget.Inputs):
        others = many("Other Smoothers", SmootherLearner)

    class Outputs:
        learner = Output("Smoother", SmootherLearner, default=True, dynamic=False)
        model = Output("Model", SmootherModel, default=True, dynamic=False)
        data = Output("Data", Table, explicit=True)
        curve = Output("Curve", Table, explicit=True)

    predictors: list[str] = settings.columns()
    along: str = settings.text()
    undoable: ClassVar[tuple[str, ...]] = ("moves", "removals", "additions", "kept_curves")

    group: str = settings.column()
    level: float = settings.level()
    show_confidence: bool = settings.flag(True)
    show_prediction: bool = settings.flag(False)
    show_residuals: bool = settings.flag(False)
    show_kernel: bool = settings.flag(False)
    logs_skewed: bool = settings.flag(True, schema_only=True)
    starts_on_strongest: bool = settings.flag(True, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("starts_on_strongest", False)

    def __init__(self) -> None:
        super().__init__()
        self._usual_predictor: list[str] = []
        self.add_name_box(self.controlArea)
        self.add_roles_box(("weights", "groups", "time"))
        self._add_variables_box()
        box = gui.vBox(self.controlArea, "Smoothing")
        self.add_smoothing_controls(box)
        box = gui.vBox(self.controlArea, "Show")
        for option in self.view_options:
            label, tip = _LAYERS[option]
            row = gui.hBox(box)
            gui.checkBox(row, self, option, label, callback=self.redraw, tooltip=tip)
            if option == "show_confidence":
                controls.level_choice(row, self, self.refresh, label="")
        controls.logarithm_switch(box, self, self.refresh)
        controls.hint(self.controlArea, self.mouse_hint)
        self._add_plot_buttons()
        self.view.row_moved.connect(partial(self._edit, self._store_move))
        self.view.row_added.connect(partial(self._edit, self._store_addition))
        self.view.row_removed.connect(partial(self._edit, self._store_removal))
        self.handleNewSignals()

    def smoother(self) -> Smoother:
        raise NotImplementedError

    def add_smoothing_controls(self, box: QWidget) -> None:
        raise NotImplementedError

    def curve_name(self) -> str:
        """The setting in a few words, for a plot of several curves."""
        raise NotImplementedError

    def describe(self, result: FittedSmoother) -> Iterable[tuple[str, object]]:
        """The smoother's settings, for the report."""
        raise NotImplementedError

    def add_knob(
        self,
        setting: str,
        label: str,
        steps: Sequence[float],
        limits: tuple[float, float],
        tooltip: str,
    ) -> controls.SliderWithValue:
        """A long slider under the plot. Its `steps` run from wiggly to smooth."""
        knob = controls.SliderWithValue(self, setting, steps, limits, self.knob_turned)
        knob.name_ends(*controls.wiggly_ends(steps))
        knob.add_play_button(self.is_busy, "Sweep the slider from left to right")
        controls.labelled(self.lectern.sliders, label, knob, tooltip)
        return knob

    def knob_turned(self) -> None:
        self.refresh_live()

    def prepare(self) -> None:
        self._usual_predictor = self._first_choice()
        if self.most_predictors > 1:
            self.variable_list.set_variables(self._candidates(), self.chosen())
        factors = {variable.name: variable.name for variable in self._factors()}
        self.controls.group.set_options({"": "(none)", **factors})
        self.controls.group.setEnabled(bool(factors))
        self._list_axes()

    def create_learner(self) -> SmootherLearner:
        is_known = self.data is None or any(v.name == self.group for v in self._factors())
        group = self.group if is_known else ""
        return SmootherLearner(self.smoother(), self.chosen(), self.preprocessor, group)

    def job(self) -> Job[FittedSmoother]:
        return partial(
            fit,
            self.learner(),
            self.data,
            self.axis(),
            self.level,
            self._edits(),
            self.curve_name(),
            tuple(self.connected),
            self.logs_skewed,
        )

    def show_result(self, result: FittedSmoother) -> None:
        fitted = result.model.estimator
        self.view.kept = self._curves_kept_for(result.sample)
        self.view.show_content(result.content)
        self.controls.logs_skewed.setVisible(result.sample.is_skewed)
        noise = "" if result.sample.classes else f", residual SE {text.number(fitted.sigma_)}"
        self.figures.setText(f"EDF {fitted.edf_:.2f}{noise}")
        self.controls.show_prediction.setEnabled(not result.sample.classes)
        self.keep_button.setEnabled(True)

    def clear_result(self) -> None:
        self.figures.clear()
        self.keep_button.setEnabled(False)

    def send_outputs(self, result: FittedSmoother | None) -> None:
        self.Outputs.model.send(result and result.model)
        self.Outputs.data.send(result and result.data)
        self.Outputs.curve.send(result and result.curve)

    def report_figures(self, result: FittedSmoother) -> Iterable[tuple[str, object]]:
        fitted = result.model.estimator
        yield "Predictors", ", ".join(fitted.predictors_)
        if groups := result.sample.group_axis:
            yield "A curve for each", groups.title
        yield from self.describe(result)
        yield "Level of the bands", text.percent(self.level)
        yield "Rows", f"{fitted.n_rows_:,}"
        yield "Fit", self.figures.text()

    def chosen(self) -> list[str]:
        """The stored predictors that this data has, which stay stored for when others return."""
        if self.data is None:
            return self.predictors[: self.most_predictors]
        available = [variable.name for variable in self._candidates()]
        kept = [name for name in dict.fromkeys(self.predictors) if name in available]
        return kept[: self.most_predictors] or self._usual_predictor

    def axis(self) -> str:
        chosen = self.chosen()
        return self.along if self.along in chosen else next(iter(chosen), "")

    def _add_variables_box(self) -> None:
        box = gui.vBox(self.controlArea, "Variables")
        if self.most_predictors > 1:
            self.variable_list = VariableList(most=self.most_predictors)
            self.variable_list.setToolTip("Tick up to four, or double-click one to use it alone.")
            self.variable_list.changed.connect(self._set_predictors)
            box.layout().addWidget(self.variable_list)
        tip = "The variable on the horizontal axis. The others are held at their medians."
        controls.choice(box, self, "along", "Along:", {}, self._change_axis, tooltip=tip)
        controls.choice(box, self, "group", "Group:", {}, self.refresh, "A curve for each level.")

    def _first_choice(self) -> list[str]:
        """The one predictor, if there is any, for when the user has chosen none."""
        if self.data is None:
            return []
        candidates = self._candidates()
        if self.starts_on_strongest:
            candidates = [each for each in strongest_first(self.data) if each.is_continuous]
        for variable in candidates:
            if known_rows(self.data, variable).any():
                return [variable.name]
        return [variable.name for variable in candidates[:1]]

    def _candidates(self) -> list[Variable]:
        features = () if self.data is None else self.data.domain.attributes
        return [variable for variable in features if variable.is_continuous]

    def _factors(self) -> list[Variable]:
        others = () if self.data is None else self.data.domain.attributes + self.data.domain.metas
        return [variable for variable in others if variable.is_discrete]

    def _list_axes(self) -> None:
        if self.most_predictors == 1 and self.data is not None:
            # The axis is then how the one predictor is chosen.
            names = [variable.name for variable in self._candidates()]
        else:
            names = self.chosen()
        self.controls.along.set_options({name: name for name in names}, self.axis())
        self.controls.along.setEnabled(len(names) > 1)

    def _change_axis(self) -> None:
        self._set_predictors([self.along] if self.most_predictors == 1 else self.predictors)

    def _set_predictors(self, names: list[str]) -> None:
        self.predictors = names
        self._list_axes()
        self.refresh()

    def _add_plot_buttons(self) -> None:
        self.keep_button = QPushButton("Keep This Curve", autoDefault=False, clicked=self._keep)
        self.keep_button.setToolTip("Leave it in the plot, to compare. Reset clears all kept ones.")
        self.edit_button = QPushButton("Add or Remove Points", autoDefault=False, checkable=True)
        self.edit_button.setToolTip(
            "While this is down, a click adds a point, or removes the one that it hits. "
            "The outputs keep to the true rows."
        )
        self.edit_button.toggled.connect(self._switch_editing)
        self.figures = self.lectern.add_figures()
        self.lectern.add_switch(self.keep_button)
        self.lectern.add_switch(self.edit_button)

    def _switch_editing(self, is_on: bool) -> None:
        self.view.clicks_edit = is_on
        self.view.redraw()

    def _edit(self, store: Callable[..., None], *arguments: float) -> None:
        if self.result is not None:
            store(self.result.sample, *arguments)
            self.apply_live()

    def _keep(self) -> None:
        if self.result is not None:
            self._store_curve(self.result.content)
            self.undo_history.note()
            self.show_result(self.result)

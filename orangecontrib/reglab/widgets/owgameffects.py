"""The GAM Effects widget."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize
from AnyQt.QtWidgets import QLineEdit, QWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from orangecontrib.reglab.bridge.gam import GAMModel
from orangecontrib.reglab.bridge.models import model_name, traits_of
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.drawing.shortlist import Shortlist
from orangecontrib.reglab.compute.gam.display.panels import Slicing
from orangecontrib.reglab.compute.gam.display.parts import FADING
from orangecontrib.reglab.compute.gam.inference.effects import Certainty
from orangecontrib.reglab.plots.gam.effects import EffectsPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.shortlist import ShortlistBar, order_setting
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.common.turning import angles, store_angles
from orangecontrib.reglab.widgets.gam_parts.effect_choices import choices_of
from orangecontrib.reglab.widgets.gam_parts.effects import (
    EffectsResult,
    WantedEffects,
    compute,
    with_ratios,
)
from orangecontrib.reglab.widgets.marginal_parts.predicted import (
    GROUPS,
    GROUPS_TOOLTIP,
    PREDICTED_TOOLTIP,
    offered,
)

SUBJECTS = {
    "predictions": "Predictions, over all rows",
    "response": "Predictions, for a typical row",
    "link": "Terms, as they add up",
    "ratios": "Ratio against a reference",
    "derivatives": "Derivatives",
    "differences": "Differences between levels",
    "centiles": "Centile curves",
    "random": "Random effects",
}
BANDS = {"pointwise": "At each point", "simultaneous": "For the whole curve"}
RESIDUAL_STYLES = {"points": "As points", "density": "As a density at each x"}
_N_DRAWS = 20
PANELS = (1, 9999)
FADINGS = (0.1, 30.0)
# Each with its label and its tooltip.
_CURVE_LAYERS = {
    "show_fit": ("Fit", "The curve itself."),
    "show_draws": ("Posterior draws", "Curves that the data could as well have given."),
    "animated": ("Animate the uncertainty", "Move through such curves. Trust what holds still."),
    "show_rug": ("Rug", "Marks that show where the rows lie."),
    "share_axis": ("Same scale for all", "Turn it off to see the shape of a small effect."),
}
_SURFACE_LAYERS = {
    "show_contours": ("Contours", "Lines of equal effect."),
    "fade": ("Fade where not significant", "Make a surface paler where it may be zero."),
    "add_noise": ("Add noise by standard error", "An unsure pattern drowns in the noise."),
    "hide_far": ("Hide what is far from the data", "The model can only guess there."),
    "in_3d": ("In 3D", "Drag a surface to turn it."),
    "spinning": ("Spin", "Turn the surfaces slowly."),
}


class OWGAMEffects(TakesMany, SelectingWidget[EffectsResult]):
    name = "GAM Effects"
    description = "What shape does each effect of a GAM have, and how sure is it?"
    icon = "icons/gam-effects.svg"
    keywords = (
        "gam effects, predictions, smooth, surface, derivative, centiles, termplot, mgcviz, "
        "hazard ratio, odds ratio, dose-response, map, trend, curve, random effects"
    )
    priority = 40
    settings_version = 4
    folded = (
        *("level", "band", "residual_style", "show_fit", "show_draws", "show_rug", "seed"),
        *("show_contours", "hide_far", "add_noise", "spinning"),
    )
    presented = ("animated",)
    view_type = EffectsPlot
    undoable = ("azimuth", "elevation", "references", "selection")
    view_options = (
        *_CURVE_LAYERS,
        *_SURFACE_LAYERS,
        "show_band",
        "show_residuals",
        "residual_style",
        "in_ratios",
        "fading",
        "enlarged",
        "azimuth",
        "elevation",
    )

    class Inputs:
        models = many("GAM Models", GAMModel)
        data = Input("Data", Table)

    class Outputs(SelectingWidget.Outputs):
        effects = Output("Effects", Table)

    azimuth, elevation = angles()
    spinning: bool = settings.flag(False, schema_only=True)
    search: str = settings.text()
    sort_by: str = order_setting()
    subject: str = settings.choice("predictions", SUBJECTS, schema_only=True)
    predicted: str = settings.text()
    split: str = settings.column()
    along: str = settings.column()
    groups: str = settings.choice("new", GROUPS, schema_only=True)
    reference: str = settings.text()
    factor: str = settings.text()
    references: list[Any] = settings.records(str, str)
    slices_at: str = settings.text()
    # An older workflow's table gets no new columns or rows: no ratios, groups or maps of trends.
    keeps_old_table: bool = settings.flag(False, schema_only=True)
    in_ratios: bool = settings.flag(False, schema_only=True)
    n_panels: int = settings.number(12, *PANELS, schema_only=True)
    logs_skewed: bool = settings.flag(False, schema_only=True)
    level: float = settings.level()
    band: str = settings.choice("pointwise", BANDS)
    seed: int = settings.number(0, *settings.SEEDS)
    enlarged: str = settings.text()
    show_fit: bool = settings.flag(True)
    show_band: bool = settings.flag(True)
    show_draws: bool = settings.flag(False)
    animated: bool = settings.flag(False, schema_only=True)
    show_residuals: bool = settings.flag(True)
    residual_style: str = settings.choice("points", RESIDUAL_STYLES)
    show_rug: bool = settings.flag(True)
    share_axis: bool = settings.flag(True)
    show_contours: bool = settings.flag(True)
    fade: bool = settings.flag(False)
    fading: float = settings.number(float(FADING), *FADINGS)
    add_noise: bool = settings.flag(False)
    hide_far: bool = settings.flag(True)
    in_3d: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        self.view.turned.connect(partial(store_angles, self))
        self.view.has_handles = True
        self.view.reference_moved.connect(self._set_reference)
        self.data: Table | None = None
        self._variables: dict[str, str] = {}
        self._factors: dict[str, tuple[str, ...]] = {}
        self._add_plot_box()
        self._add_layers_box()
        self.surface_box = gui.vBox(self.controlArea, "Surfaces")
        self._add_switches(self.surface_box, _SURFACE_LAYERS)
        tip = "How pale the unsure parts get."
        strength = controls.SliderWithValue(self, "fading", range(1, 11), FADINGS, self.redraw)
        controls.long_slider(self.surface_box, "Fading:", strength, tip)
        self._show_surface_box(False)
        self.shortlist_bar = ShortlistBar(self, "n_panels", PANELS, self.redraw)
        self.add_mouse_hint("Drag: select rows, or turn in 3D\nDouble-click: enlarge")
        self.handleNewSignals()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("subject", "link")
            stored.setdefault("sort_by", "data")
            stored.setdefault("n_panels", PANELS[1])
        if version < 3:
            stored.setdefault("groups", "these")
        if version < 4:
            stored.setdefault("keeps_old_table", True)

    def _add_plot_box(self) -> None:
        box = gui.vBox(self.controlArea, "Plot")
        tip = "Predictions are in the response's own units. The others show the model's terms."
        controls.choice(box, self, "subject", "", SUBJECTS, self.start_over, tip)
        controls.choice(box, self, "predicted", "", {}, self.refresh, PREDICTED_TOOLTIP)
        controls.choice(box, self, "groups", "", GROUPS, self.refresh, GROUPS_TOOLTIP)
        tip = "The variable along which the ratio runs."
        controls.choice(box, self, "along", "Along:", {}, self.start_over, tip)
        self.reference_line = QLineEdit(placeholderText="median, or first level")
        controls.show_placeholder_in_any_palette(self.reference_line)
        self.reference_line.editingFinished.connect(
            lambda: self._set_reference(self._along, self.reference_line.text().strip())
        )
        tip = "The value at which the ratio is 1. You can also drag its line in the plot."
        controls.labelled(box, "Reference:", self.reference_line, tip)
        tip = (
            "The values, such as years, at which a surface is drawn. Semicolons or commas part "
            "them."
        )
        controls.line(box, self, "slices_at", "At:", self.refresh, "three even steps", tip)
        tip = "Draw a curve for each level, or for a few values, of a second variable."
        controls.choice(box, self, "split", "Split by:", {}, self.refresh, tip)
        tip = "The level whose curve is subtracted from the others."
        controls.choice(box, self, "reference", "Against:", {}, self.refresh, tip)
        tip = "The factor whose reference level you choose below."
        controls.choice(box, self, "factor", "Factor:", {}, self._list_levels, tip)
        self.level_list = controls.Options(self._choose_reference)
        tip = "The level that this factor's other levels are compared with."
        controls.labelled(box, "Against:", self.level_list, tip)
        tip = "Label the axis with what an effect multiplies the mean or the odds by."
        gui.checkBox(box, self, "in_ratios", "Label in ratios", callback=self._relabel, tooltip=tip)

    def _add_layers_box(self) -> None:
        box = gui.vBox(self.controlArea, "Layers")
        self._add_switches(box, {"show_band": ("Band", "How sure the model is of each curve.")})
        controls.level_choice(box, self, self.refresh)
        tip = "Where the band holds at its level."
        controls.choice(box, self, "band", "", BANDS, self.refresh, tip)
        tip = (
            "The data, with the other variables' effects taken out. It should lie along the curve."
        )
        self._add_switches(box, {"show_residuals": ("Partial residuals", tip)})
        tip = "A density shows sparse stretches as well as crowded ones."
        controls.choice(box, self, "residual_style", "", RESIDUAL_STYLES, self.redraw, tip)
        self._add_switches(box, _CURVE_LAYERS)
        controls.logarithm_switch(box, self, self.refresh)
        tip = "Of the draws and the noise."
        controls.spin(box, self, "seed", "Seed:", settings.SEEDS, self.refresh, tooltip=tip)

    def _add_switches(self, box: QWidget, layers: Mapping[str, tuple[str, str]]) -> None:
        for option, (label, tip) in layers.items():
            gui.checkBox(box, self, option, label, callback=self.redraw, tooltip=tip)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def prepare(self) -> None:
        choices = choices_of(self.connected, not self.keeps_old_table)
        self._sliced = next(iter(choices.sliced.values()), None)
        has_slices = self._sliced is not None and self.subject in (
            "link",
            "response",
            "derivatives",
        )
        controls.set_row_visible(self.controls.slices_at, has_slices)
        self._predicted = choices.predicted
        self._splits = choices.splits
        self._factors = choices.factors
        self._variables = choices.variables
        shows_predictions, shows_ratios = self.subject == "predictions", self.subject == "ratios"
        self.controls.along.set_options(choices.variables, self._along)
        for row in (self.controls.along, self.reference_line):
            controls.set_row_visible(row, shows_ratios)
        has_groups = any(traits_of(model).groups for model in self.connected)
        controls.set_row_visible(self.controls.groups, shows_predictions and has_groups)
        lists = (
            (self.controls.predicted, choices.predicted, shows_predictions),
            (self.controls.split, choices.splits, shows_predictions or shows_ratios),
            (self.controls.reference, choices.curve_levels, self.subject == "differences"),
        )
        for control, options, is_wanted in lists:
            control.set_options(options)
            controls.set_row_visible(control, is_wanted and len(options) > 1)
        self.controls.factor.set_options({name: name for name in self._factors})
        for control in (self.controls.factor, self.level_list):
            controls.set_row_visible(control, self.subject == "link" and bool(self._factors))
        self._list_levels()
        controls.set_row_visible(
            self.controls.residual_style, not (shows_predictions or shows_ratios)
        )
        self.controls.show_residuals.setVisible(not shows_ratios)
        label = "Observed means" if shows_predictions else "Partial residuals"
        self.controls.show_residuals.setText(label)

    def _list_levels(self) -> None:
        factor = offered(self.factor, self._factors)
        levels = {level: level for level in self._factors.get(factor, ())}
        self.level_list.set_options(levels, dict(self.references).get(factor))

    @property
    def _along(self) -> str:
        """The first number, unless another variable is chosen."""
        numbers = (name for name in self._variables if name not in self._factors)
        return (
            self.along
            if self.along in self._variables
            else next(numbers, offered("", self._variables))
        )

    def _choose_reference(self, level: str) -> None:
        self._set_reference(offered(self.factor, self._factors), level)

    def _set_reference(self, variable: str, value: str) -> None:
        if value != dict(self.references).get(variable, ""):
            self.references = settings.with_record(self.references, [variable, value])
            self.refresh()

    def _relabel(self) -> None:
        self.redraw()
        self.send_outputs(self.result)

    def _slicing(self) -> Slicing:
        axis, typed = self._sliced, self.slices_at.replace(";", ",").split(",")
        chosen = {}
        if axis is not None:
            places = (axis.place_of(each.strip()) for each in typed if each.strip())
            chosen[axis.title] = list(dict.fromkeys(places))
        return Slicing(chosen, has_maps=not self.keeps_old_table)

    def redraw(self) -> None:
        self.view.shortlist = Shortlist(self.n_panels, self.sort_by, self.search)
        super().redraw()
        if self.result is not None:
            self._enable_surface_controls()

    def _enable_surface_controls(self) -> None:
        self.controls.spinning.setEnabled(self.in_3d)
        controls.set_row_visible(self.controls.fading.parentWidget(), self.fade)

    def _show_surface_box(self, is_shown: bool) -> None:
        self.surface_box.setEnabled(is_shown)
        self.surface_box.setVisible(is_shown)

    def inputs_with_columns(self) -> Iterable[Table | GAMModel | None]:
        return self.data, *self.connected

    def missing_input(self) -> str:
        return "" if self.connected else "Connect a GAM Model from the GAM widget."

    def job(self) -> Job[EffectsResult]:
        self.reference_line.setText(dict(self.references).get(self._along, ""))
        wanted = WantedEffects(
            along=self._along,
            subject=self.subject,
            certainty=Certainty(self.level, self.band == "simultaneous", _N_DRAWS, self.seed),
            reference=self.reference,
            references=dict(self.references),
            predicted=offered(self.predicted, self._predicted),
            split=offered(self.split, self._splits),
            new_group=self.groups == "new",
            logs_skewed=self.logs_skewed,
            slicing=self._slicing(),
            names_groups=not self.keeps_old_table,
        )
        return partial(compute, tuple(self.connected), self.data, wanted)

    def show_result(self, result: EffectsResult) -> None:
        panels = result.content.panels
        self._show_surface_box(any(panel.surface for panel in panels))
        self._enable_surface_controls()
        has_ratios = any(panel.ratio_title and not panel.surface for panel in panels)
        has_ratios &= not result.content.are_ratios
        self.controls.in_ratios.setEnabled(has_ratios)
        self.controls.in_ratios.setVisible(has_ratios)
        self.controls.logs_skewed.setVisible(result.has_skewed)
        self.shortlist_bar.show_total(len(panels), "plots")
        self.view.show_content(result.content)

    def clear_result(self) -> None:
        self.shortlist_bar.show_total(0)

    def send_outputs(self, result: EffectsResult | None) -> None:
        super().send_outputs(result)
        table = None
        if result is not None:
            has_ratios = self.in_ratios and not self.keeps_old_table
            table = to_table(with_ratios(result) if has_ratios else result.frame, "effects")
        self.Outputs.effects.send(table)

    def report_figures(self, result: EffectsResult) -> Iterable[tuple[str, object]]:
        yield "Plot", SUBJECTS[self.subject]
        if self.subject == "predictions":
            yield "Predicted", self.controls.predicted.currentText()
            yield "Split by", self.controls.split.currentText()
        if self.surface_box.isEnabled() and self.fade:
            yield "Strength of the fading", f"{self.fading:g}"
        for model in self.connected:
            yield model_name(model), model.estimator.formula_

    def sizeHint(self) -> QSize:
        return QSize(1240, 690)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWGAMEffects).run(insert_connected=(0, samples.gam()))

"""The GAM Effects widget."""

from collections.abc import Iterable
from functools import partial

from AnyQt.QtCore import QSize
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from orangecontrib.reglab.bridge.gam import GAMModel
from orangecontrib.reglab.bridge.models import model_name
from orangecontrib.reglab.compute.gam.inference.differences import by_factor_curves
from orangecontrib.reglab.compute.gam.inference.effects import Certainty
from orangecontrib.reglab.plots.gam.effects import EffectsPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.many import TakesMany, many
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.common.turning import Turns
from orangecontrib.reglab.widgets.gam_parts.effects import EffectsResult, compute

SUBJECTS = {
    "link": "Effects",
    "response": "Effects on the response scale",
    "derivatives": "Derivatives",
    "differences": "Differences between levels",
    "centiles": "Centile curves",
    "random": "Random effects",
}
BANDS = {"pointwise": "At each point", "simultaneous": "For the whole curve"}
RESIDUAL_STYLES = {"points": "As points", "density": "As a density at each x"}
_N_DRAWS = 20
_CURVE_LAYERS = {
    "show_fit": "Fit",
    "show_draws": "Posterior draws",
    "animated": "Animate the uncertainty",
    "show_rug": "Rug",
    "share_axis": "Same scale for all",
}
_SURFACE_LAYERS = {
    "show_contours": "Contours",
    "fade": "Fade where not significant",
    "add_noise": "Add noise by standard error",
    "hide_far": "Hide what is far from the data",
    "in_3d": "In 3D",
    "spinning": "Spin",
}


class OWGAMEffects(Turns, TakesMany, SelectingWidget):
    name = "GAM Effects"
    description = "See each term of a GAM with its uncertainty, in 2D and 3D."
    icon = "icons/gam-effects.svg"
    keywords = (
        "gam effects, partial effect, smooth, surface, derivative, centiles, termplot, mgcviz"
    )
    priority = 210
    settings_version = 1
    view_type = EffectsPlot
    view_options = (
        *_CURVE_LAYERS,
        *_SURFACE_LAYERS,
        "show_band",
        "show_residuals",
        "residual_style",
        "enlarged",
        "azimuth",
        "elevation",
    )

    class Inputs:
        models = many("GAM Models", GAMModel)
        data = Input("Data", Table)

    class Outputs(SelectingWidget.Outputs):
        effects = Output("Effects", Table)

    subject: str = settings.choice("link", SUBJECTS, schema_only=True)
    reference: str = settings.text()
    level: float = settings.choice(0.95, controls.LEVELS)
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
    add_noise: bool = settings.flag(False)
    hide_far: bool = settings.flag(True)
    in_3d: bool = settings.flag(False)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        box = gui.vBox(self.controlArea, "Plot")
        controls.choice(box, self, "subject", "", SUBJECTS, self.start_over)
        controls.choice(box, self, "reference", "Against:", {}, self.refresh)
        box = gui.vBox(self.controlArea, "Layers")
        row = gui.hBox(box)
        gui.checkBox(row, self, "show_band", "Band", callback=self.redraw)
        controls.choice(row, self, "level", "", controls.LEVELS, self.refresh)
        controls.choice(
            box, self, "band", "", BANDS, self.refresh, "Where the band holds at its level."
        )
        gui.checkBox(box, self, "show_residuals", "Partial residuals", callback=self.redraw)
        controls.choice(box, self, "residual_style", "", RESIDUAL_STYLES, self.redraw)
        self.surface_box = gui.vBox(self.controlArea, "Surfaces")
        for parent, layers in ((box, _CURVE_LAYERS), (self.surface_box, _SURFACE_LAYERS)):
            for option, label in layers.items():
                gui.checkBox(parent, self, option, label, callback=self.redraw)
        controls.spin(
            box,
            self,
            "seed",
            "Seed:",
            settings.SEEDS,
            self.refresh,
            tooltip="Of the draws and the noise.",
        )
        self.add_mouse_hint("Drag: select rows, or turn in 3D\nDouble-click: enlarge")
        self.handleNewSignals()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def prepare(self) -> None:
        levels: dict[str, str] = {}
        for model in self.connected:
            for term in by_factor_curves(model.estimator.fit_):
                by_factor = term.inputs[1]
                levels |= {level: level for level in by_factor.levels}
        self.controls.reference.set_options(levels)
        controls.set_row_visible(self.controls.reference, self.subject == "differences")

    def redraw(self) -> None:
        super().redraw()
        if self.result is not None:
            self.controls.spinning.setEnabled(self.in_3d)

    def missing_input(self) -> str:
        return "" if self.connected else "Connect a GAM Model from the GAM widget."

    def job(self) -> Job:
        certainty = Certainty(self.level, self.band == "simultaneous", _N_DRAWS, self.seed)
        return partial(
            compute, tuple(self.connected), self.data, self.subject, certainty, self.reference
        )

    def show_result(self, result: EffectsResult) -> None:
        self.surface_box.setEnabled(any(panel.surface for panel in result.content.panels))
        self.controls.spinning.setEnabled(self.in_3d)
        self.view.show_content(result.content)

    def send_outputs(self, result: EffectsResult | None) -> None:
        super().send_outputs(result)
        self.Outputs.effects.send(result and result.table)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        yield "Plot", SUBJECTS[self.subject]
        for model in self.connected:
            yield model_name(model), model.estimator.formula_

    def sizeHint(self) -> QSize:
        return QSize(1060, 660)


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWGAMEffects).run(insert_connected=(0, samples.gam()))

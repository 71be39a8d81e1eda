"""The Added Variable Plot widget."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize
from AnyQt.QtWidgets import QLineEdit
from Orange.data import Table, Variable
from Orange.widgets import gui
from Orange.widgets.widget import Input, Msg, Output

from orangecontrib.reglab.bridge.strength import strongest_first
from orangecontrib.reglab.compute.drawing.scatter import Points
from orangecontrib.reglab.compute.drawing.selection import Region, Selection, select
from orangecontrib.reglab.plots.added_variable.animation import AddedVariablePlot, combination
from orangecontrib.reglab.widgets.added_variable_parts import strip as strips
from orangecontrib.reglab.widgets.added_variable_parts.results import PLOTS, Animated, animate
from orangecontrib.reglab.widgets.added_variable_parts.roles import Roles, roles_in
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.task import Job
from orangecontrib.reglab.widgets.common.turning import angles, store_angles
from orangecontrib.reglab.widgets.common.variable_list import VariableList

PLOTS_IN_3D = ("partial", "augmented")


class OWAddedVariable(SelectingWidget[Animated]):
    name = "Added Variable Plot"
    description = "How does a curve change as one more variable enters a linear model?"
    icon = "icons/added-variable.svg"
    keywords = (
        "added variable plot, partial residual, ceres, ares, component plus residual, 3d, "
        "collinearity"
    )
    priority = 320
    folded = ("show_smooth",)
    presented = ("own_scales",)
    settings_version = 2
    view_type = AddedVariablePlot
    undoable = ("azimuth", "elevation", "selection")
    view_options = (
        "lam",
        "show_smooth",
        "own_scales",
        "follows_best",
        "spinning",
        "azimuth",
        "elevation",
        "show_strip",
        "strip",
    )

    class Inputs:
        data = Input("Data", Table)

    class Outputs(SelectingWidget.Outputs):
        coefficients = Output("Coefficients", Table)

    class Warning(SelectingWidget.Warning):
        bad_strip = Msg(strips.RULE)

    azimuth, elevation = angles()
    spinning: bool = settings.flag(False, schema_only=True)
    curve: str = settings.column()
    second_curve: str = settings.column()
    added: str = settings.column()
    left_out: list[str] = settings.columns()
    brought_in: list[str] = settings.columns()
    plot: str = settings.choice("partial", PLOTS)
    interaction: bool = settings.flag(False)
    lam: float = settings.number(0.0, 0, 1, schema_only=True)
    show_strip: bool = settings.flag(False, schema_only=True)
    strip: list[float] = settings.checked(list(strips.USUAL), strips.is_strip)
    show_smooth: bool = settings.flag(True)
    own_scales: bool = settings.flag(False, schema_only=True)
    follows_best: bool = settings.flag(False, schema_only=True)
    starts_on_strongest: bool = settings.flag(True, schema_only=True)

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            stored.setdefault("starts_on_strongest", False)

    def __init__(self) -> None:
        super().__init__()
        self.view.turned.connect(partial(store_angles, self))
        self._preferred: list[Variable] = []  # the features, in the order that they get roles
        self.data: Table | None = None
        box = gui.vBox(self.controlArea, "Variables")
        tip = "The variable whose curve you watch."
        controls.choice(box, self, "curve", "Curve, Z:", {}, self.start_over, tooltip=tip)
        tip = "A second variable turns the curve into a surface."
        controls.choice(box, self, "second_curve", "and, for 3D:", {}, self.start_over, tooltip=tip)
        tip = "The variable that enters the model step by step."
        controls.choice(box, self, "added", "Added, W:", {}, self.start_over, tooltip=tip)
        self.other_list = VariableList(most=1000, fewest=0)
        self.other_list.setToolTip("The other predictors, which are in the model throughout.")
        self.other_list.changed.connect(self._set_others)
        box.layout().addWidget(self.other_list)
        box = gui.vBox(self.controlArea, "Plot")
        tip = "How the curve is estimated."
        controls.choice(box, self, "plot", "", PLOTS, self.start_over, tooltip=tip)
        self.lam_control = controls.SliderWithValue(
            self, "lam", controls.hundredths(0, 1), (0.0, 1.0), self.redraw
        )
        self.lam_control.add_play_button(lambda: False, "Bring W into the model")
        self.lam_control.name_ends("without W", "with W")
        tip = "0 is the model without W, and 1 the model with it."
        controls.labelled(self.lectern.sliders, "λ:", self.lam_control, tip)
        row = self.strip_row = gui.hBox(box)
        row.setToolTip("Frames side by side, at these values of λ. A report holds them all.")
        tip = "Several stages side by side, as a report can hold them."
        gui.checkBox(row, self, "show_strip", "Strip at", callback=self._switch_strip, tooltip=tip)
        self.strip_edit = QLineEdit(strips.written(self.strip), editingFinished=self._read_strip)
        row.layout().addWidget(self.strip_edit)
        tip = "Stretch each frame to its own points, so that shapes show and sizes do not."
        label = "Each frame on its own scale"
        gui.checkBox(box, self, "own_scales", label, callback=self.redraw, tooltip=tip)
        tip = "A smooth curve through the points."
        gui.checkBox(box, self, "show_smooth", "Smooth", callback=self.redraw, tooltip=tip)
        box = self.space_box = gui.vBox(self.controlArea, "3D")
        tip = "Let the two variables of the surface act together."
        gui.checkBox(
            box, self, "interaction", "Fit their interaction", callback=self.refresh, tooltip=tip
        )
        self.best_button = gui.button(
            box, self, "Best View", self.view.turn_to_best, autoDefault=False
        )
        self.best_button.setToolTip("Turn the box to where the points lie closest to one curve.")
        tip = "Keep turning to the view that shows the most."
        gui.checkBox(
            box, self, "follows_best", "Follow it as λ moves", callback=self._follow, tooltip=tip
        )
        tip = "Turn the box slowly."
        gui.checkBox(box, self, "spinning", "Spin", callback=self._spin, tooltip=tip)
        self.add_mouse_hint("Drag: select rows, or turn in 3D")
        self.handleNewSignals()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data
        is_ranked = data is not None and self.starts_on_strongest
        self._preferred = strongest_first(data) if is_ranked else self._features()

    def prepare(self) -> None:
        roles = self._roles()
        first, second = controls.one_or_two(roles.curve)
        numeric = [variable.name for variable in self._features() if variable.is_continuous]
        self.controls.curve.set_options({name: name for name in numeric}, first)
        seconds = {name: name for name in numeric if name != first}
        self.controls.second_curve.set_options({"": "(nothing)", **seconds}, second)

        rest = [variable for variable in self._features() if variable.name not in roles.curve]
        self.controls.added.set_options({each.name: each.name for each in rest}, roles.added)
        others = [variable for variable in rest if variable.name != roles.added]
        self.other_list.set_variables(others, roles.others)

        plots = PLOTS_IN_3D if second else PLOTS
        self.controls.plot.set_options({key: PLOTS[key] for key in plots})
        self._enable_stages()
        self.space_box.setVisible(bool(second))

    def inputs_with_columns(self) -> Iterable[Table | None]:
        return [self.data]

    def missing_input(self) -> str:
        return "Connect Data with a numeric target." if self.data is None else ""

    def job(self) -> Job[Animated]:
        return partial(
            animate, self.data, self._roles(), self.controls.plot.currentData(), self.interaction
        )

    def show_result(self, result: Animated) -> None:
        self.view.show_content(result.content)

    def rows_in(self, regions: list[Region], result: Animated) -> Selection:
        """Each where the rows were when it was drawn. They stay selected as they move."""
        content = result.content
        places: dict[str, Points] = {}
        for region in regions:
            # A panel's name holds its plot, its λ and, in 3D, its angle.
            key, *figures = region.panel.split("\t")
            try:
                lam, *angle = map(float, figures)
                if content.cloud is not None and angle:
                    places[region.panel] = content.cloud.from_the_side(angle[0], lam, every=True)
                for plot in content.plots:
                    if plot.key == key:
                        places[region.panel] = plot.points(lam, every=True)
            except ValueError:
                continue  # Damaged, so it selects nothing.
        return Selection(select(regions, places).rows, {})

    def send_outputs(self, result: Animated | None) -> None:
        super().send_outputs(result)
        self.Outputs.coefficients.send(result and result.coefficients)

    def report_figures(self, result: Animated) -> Iterable[tuple[str, object]]:
        roles = self._roles()
        yield "Curve", ", ".join(roles.curve)
        yield "Added", roles.added
        yield "Others", ", ".join(roles.others) or "none"
        content = result.content
        stages = self.strip if self.show_strip else [self.lam]
        if not content.is_still:
            yield "λ", strips.written(stages)
        if cloud := content.cloud:
            for lam in stages:
                yield f"Best view at λ = {lam:g}", combination(cloud, cloud.views.best(lam))

    def sizeHint(self) -> QSize:
        return QSize(1120, 620)

    def _features(self) -> list[Variable]:
        return [] if self.data is None else list(self.data.domain.attributes)

    def _roles(self) -> Roles:
        return roles_in(
            self.data,
            self._preferred,
            self.curve,
            self.second_curve,
            self.added,
            self.left_out,
            self.brought_in,
        )

    def _set_others(self, names: list[str]) -> None:
        listed = [self.other_list.item(row).text() for row in range(self.other_list.count())]
        self.brought_in = names
        self.left_out = [name for name in listed if name not in names]
        self.refresh()

    def _enable_stages(self) -> None:
        moves = self.controls.plot.currentData() != "classic"
        self.strip_row.setEnabled(moves)
        self.lam_control.setEnabled(moves and not self.show_strip)

    def _switch_strip(self) -> None:
        self.lam_control.play.stop()
        self._enable_stages()
        self.redraw()

    def _read_strip(self) -> None:
        values = strips.read(self.strip_edit.text())
        self.Warning.bad_strip(shown=values is None)
        if values is not None and values != self.strip:
            self.strip = values
            self.show_strip = True
            self._switch_strip()

    def _follow(self) -> None:
        self.spinning = self.spinning and not self.follows_best
        self.redraw()

    def _spin(self) -> None:
        self.follows_best = self.follows_best and not self.spinning
        self.redraw()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWAddedVariable).run(set_data=samples.table())

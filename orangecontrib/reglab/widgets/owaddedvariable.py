"""The Added Variable Plot widget."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from AnyQt.QtCore import QSize
from Orange.data import Table, Variable
from Orange.widgets import gui
from Orange.widgets.widget import Input, Output

from ..bridge.domains import frame_of, no_numeric_features, target_of
from ..bridge.tables import known_rows, row_weights, stacked, to_table
from ..compute.added_variable import KINDS, AddedVariable, added_variable
from ..compute.added_variable.frames import MOST_POINTS, Cloud, Moving
from ..compute.messages import InputError, counted
from ..compute.progress import stage
from ..compute.scatter import Axis, Points
from ..compute.selection import Region, Selection, select
from ..plots.added_variable.animation import AddedVariablePlot, Animation, combination
from .common import controls, settings
from .common.selecting import SelectingWidget
from .common.task import Job
from .common.turning import Turns
from .common.variable_list import VariableList

TITLES = {
    "partial": "Partial residuals",
    "augmented": "Augmented partial residuals",
    "ceres": "CERES",
}
PLOTS = {
    **TITLES,
    "three": "Those three, side by side",
    "ares": "Residuals and fit (ARES)",
    "classic": "Added variable (a still)",
}
PLOTS_IN_3D = ("partial", "augmented")
_USUAL_OTHERS = 20
_FEWEST_ROWS = 10


class Roles(NamedTuple):
    curve: list[str]
    added: str
    others: list[str]


@dataclass(frozen=True)
class Animated:
    data: Table
    content: Animation
    coefficients: Table


def animate(data: Table, roles: Roles, plot: str, interaction: bool) -> Animated:
    target = target_of(data.domain)
    if not roles.curve:
        raise no_numeric_features(data)
    if not roles.added:
        raise InputError("The data needs a second feature, to add to the model.")
    frame = frame_of(
        data, [target, *(data.domain[n] for n in (*roles.curve, roles.added, *roles.others))]
    )
    kinds = KINDS if plot == "three" else [plot if plot in KINDS else "partial"]
    with stage(0, 0.5):
        fit = partial(
            added_variable,
            frame,
            target.name,
            *roles,
            interaction=interaction,
            sample_weight=row_weights(data),
        )
        fits = {kind: fit(kind) for kind in kinds}
    first = fits[kinds[0]]
    along = [Axis.of(frame[name]) for name in roles.curve]
    up = Axis(f"Partial residual of {target.name}", short_title="Partial residual")
    caption = (
        counted(len(first.y), "row")
        + f", of which {MOST_POINTS:,} are drawn" * (len(first.y) > MOST_POINTS)
        + "."
    )
    with stage(0.5, 1):
        if len(along) == 2:
            content = Animation(roles.added, caption, cloud=Cloud.of((*along, up), first))
        elif plot in ("ares", "classic"):
            is_factor = data.domain[roles.added].is_discrete
            content = Animation(
                roles.added,
                caption,
                [
                    _residual_plot(
                        plot, first, target.name, f"{'Effect of ' * is_factor}{roles.added}"
                    )
                ],
            )
        else:
            z = np.tile(first.z.T, (2, 1))
            plots = [
                Moving.of(k, TITLES[k], (along[0], up), z, f.ordinate_ends, f)
                for k, f in fits.items()
            ]
            content = Animation(roles.added, caption, plots)
    table = stacked({kind: each.coefficient_table for kind, each in fits.items()}, "plot")
    return Animated(data, content, to_table(table, "coefficients"))


def _residual_plot(plot: str, fit: AddedVariable, target: str, added: str) -> Moving:
    if plot == "ares":
        axes = Axis(f"Fitted {target}"), Axis(f"Residual of {target}")
        return Moving.of(plot, PLOTS[plot], axes, fit.y - fit.residual_ends, fit.residual_ends, fit)
    axes = (
        Axis(f"{added}, less what the others explain"),
        Axis(f"{target}, less what the others explain"),
    )
    x, y = (np.tile(values, (2, 1)) for values in (fit.added_residuals, fit.residual_ends[0]))
    return Moving.of(plot, "Added variable plot", axes, x, y, fit)


class OWAddedVariable(Turns, SelectingWidget):
    name = "Added Variable Plot"
    description = "Watch a curve change as one more variable enters a linear model."
    icon = "icons/added-variable.svg"
    keywords = "added variable plot, partial residual, ceres, ares, component plus residual, 3d"
    priority = 330
    settings_version = 1
    view_type = AddedVariablePlot
    view_options = ("lam", "show_smooth", "follows_best", "spinning", "azimuth", "elevation")

    class Inputs:
        data = Input("Data", Table)

    class Outputs(SelectingWidget.Outputs):
        coefficients = Output("Coefficients", Table)

    curve: str = settings.text()
    second_curve: str = settings.text()
    added: str = settings.text()
    left_out: list[str] = settings.names()
    brought_in: list[str] = settings.names()
    plot: str = settings.choice("partial", PLOTS)
    interaction: bool = settings.flag(False)
    lam: float = settings.number(0.0, 0, 1, schema_only=True)
    show_smooth: bool = settings.flag(True)
    follows_best: bool = settings.flag(False, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        box = gui.vBox(self.controlArea, "Variables")
        controls.choice(box, self, "curve", "Curve, Z:", {}, self.start_over)
        controls.choice(box, self, "second_curve", "and, for 3D:", {}, self.start_over)
        controls.choice(box, self, "added", "Added, W:", {}, self.start_over)
        self.other_list = VariableList(most=1000, fewest=0)
        self.other_list.setToolTip("The other predictors, which are in the model throughout.")
        self.other_list.changed.connect(self._set_others)
        box.layout().addWidget(self.other_list)
        box = gui.vBox(self.controlArea, "Plot")
        controls.choice(box, self, "plot", "", PLOTS, self.start_over)
        self.lam_control = controls.SliderWithValue(
            self, "lam", controls.hundredths(0, 1), (0.0, 1.0), self.redraw
        )
        self.lam_control.add_play_button(lambda: False, "Bring W into the model")
        controls.labelled(
            box, "λ:", self.lam_control, "0 is the model without W, and 1 the model with it."
        )
        gui.checkBox(box, self, "show_smooth", "Smooth", callback=self.redraw)
        box = self.space_box = gui.vBox(self.controlArea, "3D")
        gui.checkBox(box, self, "interaction", "Fit their interaction", callback=self.refresh)
        self.best_button = gui.button(
            box, self, "Best View", self.view.turn_to_best, autoDefault=False
        )
        gui.checkBox(box, self, "follows_best", "Follow it as λ moves", callback=self._follow)
        gui.checkBox(box, self, "spinning", "Spin", callback=self._spin)
        controls.plain_label(self.controlArea).setText("Drag: select rows, or turn in 3D")
        self.handleNewSignals()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def prepare(self) -> None:
        roles, features = self._roles(), self._features()
        numeric = [variable.name for variable in features if variable.is_continuous]
        first, second = [*roles.curve, "", ""][:2]
        self.controls.curve.set_options({name: name for name in numeric}, first)
        self.controls.second_curve.set_options(
            {"": "(nothing)", **{n: n for n in numeric if n != first}}, second
        )
        self.controls.added.set_options(
            {v.name: v.name for v in features if v.name not in roles.curve}, roles.added
        )
        self.other_list.set_variables(
            [v for v in features if v.name not in (*roles.curve, roles.added)], roles.others
        )
        self.controls.plot.set_options(
            {key: PLOTS[key] for key in (PLOTS_IN_3D if second else PLOTS)}
        )
        self.lam_control.setEnabled(self.controls.plot.currentData() != "classic")
        self.space_box.setEnabled(bool(second))

    def missing_input(self) -> str:
        return "Connect Data with a numeric target." if self.data is None else ""

    def job(self) -> Job:
        return partial(
            animate, self.data, self._roles(), self.controls.plot.currentData(), self.interaction
        )

    def show_result(self, result: Animated) -> None:
        self.view.show_content(result.content)

    def rows_in(self, regions: list[Region], result: Animated) -> Selection:
        """Each where the rows were when it was drawn. They stay selected as they move."""
        content = result.content
        places = dict[str, Points]()
        for region in regions:
            key, *figures = region.panel.split("\t")
            try:
                lam, *angle = map(float, figures)
                if content.cloud is not None and angle:
                    places[region.panel] = content.cloud.from_the_side(angle[0], lam, every=True)
                for plot in (each for each in content.plots if each.key == key):
                    places[region.panel] = plot.points(lam, every=True)
            except ValueError:
                continue  # Damaged, so it selects nothing.
        return Selection(select(regions, places).rows, {})

    def send_outputs(self, result: Animated | None) -> None:
        super().send_outputs(result)
        self.Outputs.coefficients.send(result and result.coefficients)

    def report_figures(self) -> Iterable[tuple[str, object]]:
        roles = self._roles()
        yield "Curve", ", ".join(roles.curve)
        yield "Added", roles.added
        yield "Others", ", ".join(roles.others) or "none"
        if cloud := self.result.content.cloud:
            yield "Best view", combination(cloud, cloud.views.best(self.lam))

    def sizeHint(self) -> QSize:
        return QSize(1120, 620)

    def _features(self) -> list[Variable]:
        return [] if self.data is None else list(self.data.domain.attributes)

    def _roles(self) -> Roles:
        """What was chosen, where this data has it; and otherwise the first features that fit."""
        features = self._features()
        numeric = [variable.name for variable in features if variable.is_continuous]
        curve = [self.curve] if self.curve in numeric else self._with_rows(numeric, [], 1)
        curve += [self.second_curve] * (
            self.second_curve in numeric and self.second_curve not in curve
        )
        rest = [variable.name for variable in features if variable.name not in curve]
        added = self.added if self.added in rest else "".join(self._with_rows(rest, curve, 1))
        rest = [name for name in rest if name != added]
        offered = [name for name in rest[:_USUAL_OTHERS] if name not in self.left_out]
        usual = {*self._with_rows(offered, [*curve, added], len(offered)), *self.brought_in}
        return Roles(curve, added, [name for name in rest if name in usual])

    def _with_rows(self, names: list[str], given: list[str], most: int) -> list[str]:
        """The first of the names, less those whose gaps would leave too few rows for a model."""
        if self.data is None or len(self.data) < _FEWEST_ROWS:
            return names[:most]
        data = self.data
        taken: list[str] = []
        complete = np.ones(len(data), dtype=bool)
        for name in filter(None, given):
            complete &= known_rows(data, data.domain[name])
        for name in names:
            if len(taken) == most:
                break
            left = complete & known_rows(data, data.domain[name])
            if left.sum() >= _FEWEST_ROWS:
                complete = left
                taken.append(name)
        # With no variable at all to start from, the fit says what is missing.
        return taken or (names[:1] if len(given) < 2 and most == 1 else [])

    def _set_others(self, names: list[str]) -> None:
        listed = [self.other_list.item(row).text() for row in range(self.other_list.count())]
        self.brought_in = names
        self.left_out = [name for name in listed if name not in names]
        self.refresh()

    def _follow(self) -> None:
        self.spinning = self.spinning and not self.follows_best
        self.redraw()

    def _spin(self) -> None:
        self.follows_best = self.follows_best and not self.spinning
        self.redraw()

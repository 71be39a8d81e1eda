"""The GAM widget's "More" section: what few models need, folded away until it is asked for."""

from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QWidget
from Orange.data import Domain
from Orange.widgets import gui

from ...bridge.tables import all_variables
from ..common import controls
from .pasting import GAMMA_LIMITS, RHO_LIMITS

METHODS = {"REML": "REML", "ML": "ML", "GCV": "GCV or UBRE", "pooled": "Pooled, for predicting"}


class MoreSection:
    """It binds its controls to the settings of `widget`. The More button names those in use."""

    def __init__(self, widget: Any, parent: QWidget) -> None:
        self._widget = widget
        self._has_had_pygam = widget.shapes_by_pygam
        self._has_classes = False

        self.box = gui.vBox(parent, True)
        self._add_smoothness()
        self._add_errors()
        self._add_leniency()
        row = gui.hBox(self.box)
        self.copy_buttons = [
            gui.button(row, widget, "Copy as R", widget.copy_as_r, autoDefault=False),
            gui.button(row, widget, "Copy as Python", widget.copy_as_python, autoDefault=False),
        ]
        for button in self.copy_buttons:
            button.setToolTip("Put code on the clipboard that fits this model again.")
            button.setEnabled(False)
        self.show_state()

    def set_domain(self, domain: Domain) -> None:
        self._has_classes = len(getattr(domain.class_var, "values", ())) > 2
        self.show_state()
        names = [variable.name for variable in all_variables(domain)]
        options = {name: name for name in [*names, self._widget.series] if name}
        self._widget.controls.series.set_options({"": "All rows", **options})

    def show_state(self) -> None:
        widget = self._widget
        in_use = {
            widget.method: widget.method != "REML",
            "gamma": widget.gamma != 1,
            "knots": bool(widget.knots.strip()),
            "expectile": widget.use_expectile,
            "rho": widget.rho != 0 or widget.estimates_rho,
            "pyGAM": widget.shapes_by_pygam,
            "gaps": widget.fill_gaps,
            "levels off": widget.levels_off,
        }
        widget.more_button.name_those_in_use([name for name, is_used in in_use.items() if is_used])
        widget.controls.series.setEnabled(in_use["rho"])
        widget.controls.rho.setEnabled(
            widget.controls.estimates_rho.isEnabled() and not widget.estimates_rho
        )
        has_several = self._has_classes and widget.family in ("auto", "multinomial")
        widget.controls.shares_smoothness.setVisible(has_several)
        # Only a stored workflow has a use for it.
        widget.controls.shapes_by_pygam.setVisible(widget.shapes_by_pygam or self._has_had_pygam)

    def _add_smoothness(self) -> None:
        widget, box = self._widget, self.box
        tip = "How the smoothness is chosen. REML overfits less; GCV is mgcv's default."
        controls.choice(box, widget, "method", "Method:", METHODS, widget.refresh, tip)
        tip = "Above 1, all curves get smoother. 1.4 is usual with GCV."
        self._add_number("gamma", "Smoother by (gamma):", GAMMA_LIMITS, 0.1, tip)
        edit = gui.lineEdit(
            box, widget, "knots", "Knots:", orientation=Qt.Horizontal, callback=widget.refresh
        )
        edit.setPlaceholderText("month = c(0.5, 12.5)")
        edit.setToolTip("Where a spline's pieces join. Two knots are the ends of a cycle.")
        controls.show_placeholder_in_any_palette(edit)
        tip = (
            "Each curve is equally smooth for all classes. That is quicker, and steadies rare ones."
        )
        label = "Classes share smoothness"
        gui.checkBox(box, widget, "shares_smoothness", label, callback=widget.refresh, tooltip=tip)
        tip = "With ten curves or more, try further starts. It can take ten times as long."
        label = "Search thoroughly"
        gui.checkBox(box, widget, "is_thorough", label, callback=widget.refresh, tooltip=tip)

    def _add_errors(self) -> None:
        widget, box = self._widget, self.box
        tip = (
            "How alike the errors of neighbouring rows are. QQ Plot's Autocorrelation suggests it."
        )
        self._add_number("rho", "Autocorrelation (rho):", RHO_LIMITS, 0.05, tip)
        tip = "Find rho from the data. The role of time puts the rows in order, and tells the gaps."
        gui.checkBox(
            box, widget, "estimates_rho", "Estimate rho", callback=widget.refresh, tooltip=tip
        )
        tip = "The rows of each value, such as a subject, make a series of their own."
        controls.choice(box, widget, "series", "Within:", {"": "All rows"}, widget.refresh, tip)
        row = gui.hBox(box)
        tip = "Fit a high or low curve in place of the mean, which is the expectile 0.5."
        gui.checkBox(
            row,
            widget,
            "use_expectile",
            "Expectile:",
            callback=widget.refresh,
            tooltip=tip,
        )
        spin = gui.doubleSpin(row, widget, "expectile", 0.01, 0.99, 0.05, callback=widget.refresh)
        spin.setKeyboardTracking(False)
        spin.setToolTip(tip)

    def _add_leniency(self) -> None:
        widget, box = self._widget, self.box
        tip = "A missing number counts as the median, and a missing level as a level of its own."
        label = "Keep rows with gaps"
        gui.checkBox(box, widget, "fill_gaps", label, callback=widget.refresh, tooltip=tip)
        tip = "Terms stop changing a little beyond the training rows, so no prediction shoots off."
        label = "Level off beyond the data"
        gui.checkBox(box, widget, "levels_off", label, callback=widget.refresh, tooltip=tip)
        tip = "This keeps the numbers of an older workflow. Untick it to get p-values."
        label = "Fit shapes by pyGAM"
        gui.checkBox(box, widget, "shapes_by_pygam", label, callback=widget.refresh, tooltip=tip)

    def _add_number(
        self, setting: str, label: str, limits: tuple[float, float], step: float, tip: str
    ) -> None:
        widget = self._widget
        spin = gui.doubleSpin(
            self.box,
            widget,
            setting,
            *limits,
            step,
            label=label,
            decimals=3,
            callback=widget.refresh,
        )
        spin.setKeyboardTracking(False)
        spin.parentWidget().setToolTip(tip)

"""The two switches of a view of many features: log axes, and long factors on their side."""

from typing import Any

from AnyQt.QtWidgets import QWidget
from Orange.widgets import gui

from . import controls, settings

AXIS_OPTIONS = ("log_if_skewed", "turns_factors")


class SwitchesAxes:
    """A mixin for a `LabWidget` that has `AXIS_OPTIONS` among its `view_options`.

    A switch is shown only while it would change one of the plots.
    """

    view: Any
    controls: Any

    log_if_skewed: bool = settings.flag(False, schema_only=True)
    turns_factors: bool = settings.flag(True, schema_only=True)

    def add_axis_switches(self, parent: QWidget, callback: controls.Callback) -> None:
        controls.logarithm_switch(parent, self, callback, "log_if_skewed")
        tip = "Sort a factor's many or long levels by their effect, and list them down the side."
        label = "Long factors sideways"
        gui.checkBox(parent, self, "turns_factors", label, callback=callback, tooltip=tip).hide()
        self.view.axes_found.connect(self._show_axis_switches)

    def _show_axis_switches(self, has_skewed: bool, has_long_factor: bool) -> None:
        self.controls.log_if_skewed.setVisible(has_skewed)
        self.controls.turns_factors.setVisible(has_long_factor)

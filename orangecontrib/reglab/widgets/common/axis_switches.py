"""The two switches of a view of many features: log axes, and long factors on their side."""

from typing import Any

from AnyQt.QtWidgets import QWidget
from Orange.widgets import gui

from . import controls

AXIS_OPTIONS = ("log_if_skewed", "turns_factors")


def add_axis_switches(parent: QWidget, widget: Any, callback: controls.Callback) -> None:
    """For the settings in `AXIS_OPTIONS`. A switch shows only while it would change a plot."""
    controls.logarithm_switch(parent, widget, callback, "log_if_skewed")
    tip = "Sort a factor's many or long levels by their effect, and list them down the side."
    label = "Long factors sideways"
    gui.checkBox(parent, widget, "turns_factors", label, callback=callback, tooltip=tip).hide()

    def show_switches(has_skewed: bool, has_long_factor: bool) -> None:
        widget.controls.log_if_skewed.setVisible(has_skewed)
        widget.controls.turns_factors.setVisible(has_long_factor)

    widget.view.axes_found.connect(show_switches)

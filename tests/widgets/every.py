"""All the widgets, found by discovery, and inputs for each."""

import functools
from importlib import import_module
from importlib.util import find_spec

import pandas as pd
import pytest
from AnyQt.QtWidgets import QComboBox
from Orange.base import Learner, Model
from Orange.data import Table
from orangecanvas.registry import WidgetRegistry
from orangewidget.workflow.discovery import WidgetDiscovery

from orangecontrib.reglab import widgets
from orangecontrib.reglab.bridge.gam import GAMLearner, GAMModel
from orangecontrib.reglab.bridge.tables import to_frame
from tests.tables import mixed, quietly


def _discover():
    registry = WidgetRegistry()
    WidgetDiscovery(registry).process_category_package(widgets)
    return registry.widgets()


def _class(description):
    module, name = description.qualified_name.rsplit(".", 1)
    return getattr(import_module(module), name)


DESCRIPTIONS = {_class(description): description for description in _discover()}
WIDGETS = list(DESCRIPTIONS)

# How to make each type of input from a table.
BUILDERS = {
    Table: lambda data: data,
    Model: lambda data: quietly(GAMLearner(), data),
    GAMModel: lambda data: quietly(GAMLearner(), data),
}
OPTIONAL = {
    "Preprocessor",
    "Data Subset",
    "Features",
    "VIVI Matrix",
    "Validation Data",
    "Calibration Data",
    "Models",
    "Learner",
    "GAM Model",
    "Other Smoothers",
}


def own(widget_class, name, default=None):
    module = f"{__package__}.test_{widget_class.__module__.split('.')[-1]}"
    return getattr(import_module(module), name, default) if find_spec(module) else default


def inputs(widget_class, data=None):
    if data is None:
        return dict(_usual_inputs(widget_class))
    if build := own(widget_class, "inputs"):
        return quietly(build, data)
    signals = widget_class.get_signals("inputs")
    return {s.name: BUILDERS[s.type](data) for s in signals if s.name not in OPTIONAL}


@functools.cache
def _usual_inputs(widget_class):
    """Fitted once, and shared as the canvas shares them between widgets."""
    return inputs(widget_class, mixed())


def each(classes):
    return pytest.mark.parametrize("widget_class", classes, ids=lambda cls: cls.name)


every_widget = each(WIDGETS)
every_widget_with_data = each([cls for cls in WIDGETS if hasattr(cls.Inputs, "data")])


def pick_next_options(widget):
    """In every list but those of the roles, which few columns suit."""
    roles = widget.roles_box.lists.values() if hasattr(widget, "roles_box") else ()
    for combo in widget.controlArea.findChildren(QComboBox):
        if combo not in roles:
            combo.setCurrentIndex(index := (combo.currentIndex() + 1) % max(combo.count(), 1))
            combo.activated.emit(index)


def tables(bench, widget):
    outputs = bench.outputs(widget).items()
    return {name: to_frame(value) for name, value in outputs if isinstance(value, Table)}


def assert_same_tables(first, second):
    assert first.keys() == second.keys()
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True)


def assert_cleared(bench, widget):
    # A learner needs no data.
    assert all(v is None or isinstance(v, Learner) for v in bench.outputs(widget).values())
    assert not widget.view.panels
    assert widget.view.placeholder

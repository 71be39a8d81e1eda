"""The Apply Automatically button of the widgets whose work can be slow."""

import threading

from AnyQt.QtWidgets import QAbstractSpinBox

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.runtime.progress import Cancelled, checkpoint
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from tests.bench import choose, messages
from tests.tables import mixed, mixed_frame
from tests.widgets.every import (
    WIDGETS,
    assert_cleared,
    assert_same_tables,
    each,
    inputs,
    pick_next_options,
    tables,
)

# What If exists to follow its sliders, and works on one row.
ALWAYS_QUICK = ("Example Data", "VIVI Heatmap", "VIVI Network", "What If")


def change_every_control(widget):
    pick_next_options(widget)
    for box in widget.controlArea.findChildren(QAbstractSpinBox):
        box.stepUp()
        box.editingFinished.emit()


@each([cls for cls in WIDGETS if cls.name not in ALWAYS_QUICK])
def test_changed_settings_wait_for_apply(widget_class, bench):
    signals = inputs(widget_class)
    if widget_class.name == "Partition Rank":
        signals["Models"] = GAMLearner()(signals["Data"])  # Its next target is the residuals.
    widget = bench.create(widget_class, signals)
    assert widget.controls.auto_apply.isChecked()
    widget.controls.auto_apply.click()
    result, sent = widget.result, dict(bench.signals.outputs)

    change_every_control(widget)
    assert not widget.isInvalidated()
    assert widget.result is result
    assert all(bench.signals.outputs[key] is value for key, value in sent.items())
    assert "Press Apply" in messages(widget.Warning)
    widget.create_report_html()
    assert "not yet applied" in widget.report_html

    # A workflow that was saved like this computes when it is opened.
    reopened = bench.create(widget_class, signals, **bench.saved(widget))
    assert not reopened.controls.auto_apply.isChecked()
    assert reopened.result is not None

    widget.apply_button.click()
    assert_same_tables(tables(bench, widget), tables(bench, reopened))
    assert widget.result is not result
    assert "Press Apply" not in messages(widget.Warning)
    assert not widget.apply_button.isEnabled()


def test_ticking_the_box_applies_what_was_waiting(bench):
    widget = bench.create(OWLoess, {"Data": mixed()}, auto_apply=False)
    widget.controls.span.setValue(0.3)
    assert bench.output(widget, "Smoother").estimator.span == 0.75
    widget.controls.auto_apply.click()
    assert bench.output(widget, "Smoother").estimator.span == 0.3
    assert bench.output(widget, "Model").estimator.span == 0.3


def test_new_data_does_not_wait(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, auto_apply=False)
    widget.set_formula("y ~ x")
    bench.send(widget, {"Data": to_table(mixed_frame()[:40], target="y")})
    gam = bench.output(widget, "GAM Model").estimator
    assert (gam.formula_, gam.n_rows_) == ("y ~ x", 40)
    assert not widget.apply_button.isEnabled()


def test_a_click_on_the_ranking_does_not_wait(bench):
    widget = bench.create(OWModelBuilder, {"Data": mixed()}, auto_apply=False)
    widget.table.row_clicked.emit(["x"])
    assert [variable.name for variable in bench.output(widget, "Features")] == ["x"]


def test_a_waiting_change_stops_the_running_job(bench, monkeypatch):
    widget = bench.create(OWLoess, {"Data": mixed()}, auto_apply=False)
    cancelled = threading.Event()

    def endless():
        try:
            while not cancelled.wait(0.001):
                checkpoint(0.5)
        except Cancelled:
            cancelled.set()
            raise

    monkeypatch.setattr(widget, "job", lambda: endless)
    bench.send(widget, {"Data": mixed()[:50]}, wait=False)
    try:
        bench.until(lambda: widget.progressBarValue == 50)
        choose(widget.controls.degree, 1)
        assert cancelled.wait(10)
    finally:
        cancelled.set()
    assert_cleared(bench, widget)
    assert "Press Apply" in widget.view.placeholder

"""What every widget promises. A new widget is found by discovery, and held to all of it.

Where the usual steps do not suit a widget, its own test module, `test_<module>.py`, may define:

- `inputs(data)`: its input signals, made from a table.
- `select_some(bench, widget)` and `select_none(bench, widget)`.
- `DOES_NOT_APPLY`: for the name of a test here, the reason, and the test that stands in for it.
"""

import inspect
import os
import re
import runpy
import threading
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from AnyQt.QtCore import Qt, QUrl
from AnyQt.QtGui import QColor, QImage, QPalette
from AnyQt.QtWidgets import QAbstractButton, QAbstractSpinBox, QLabel
from orangecanvas.help.provider import HtmlIndexProvider
from orangecanvas.resources import icon_loader
from orangecanvas.styles import breeze_dark
from orangewidget.utils.widgetpreview import WidgetPreview

from orangecontrib.reglab import widgets
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.runtime.progress import Cancelled, checkpoint
from orangecontrib.reglab.plots.kit.export import SvgWriter
from orangecontrib.reglab.widgets.common.player import PlayButton
from orangecontrib.reglab.widgets.common.selecting import SelectingWidget
from orangecontrib.reglab.widgets.common.settings import Checked
from tests.bench import drag, messages
from tests.tables import mixed_frame
from tests.widgets.every import (
    DESCRIPTIONS,
    WIDGETS,
    assert_cleared,
    assert_same_tables,
    each,
    every_widget,
    every_widget_with_data,
    inputs,
    own,
    pick_next_options,
    tables,
)


@pytest.fixture(autouse=True)
def _skip_what_does_not_apply(request):
    parameters = getattr(getattr(request.node, "callspec", None), "params", {})
    reasons = own(parameters["widget_class"], "DOES_NOT_APPLY", {}) if parameters else {}
    if reason := reasons.get(request.node.originalname):
        pytest.skip(reason)


def select_none(bench, widget):
    panel = widget.view.panels[0]
    area = panel.vb.viewRect()
    corner = (area.right() - 0.01 * area.width(), area.top() + 0.01 * area.height())
    drag(widget.view, panel, corner, corner)


def select_some(bench, widget):
    panel = bench.show(widget).view.panels[0]
    area = panel.vb.viewRect()
    start = (area.left() + 0.02 * area.width(), area.bottom() - 0.02 * area.height())
    drag(
        widget.view,
        panel,
        start,
        (area.right() - 0.3 * area.width(), area.center().y() - 0.2 * area.height()),
    )


def test_the_binding_is_the_one_that_was_asked_for(application):
    assert type(application).__module__.lower().startswith(os.environ.get("QT_API", "pyqt"))


def test_every_module_is_a_registered_widget_with_its_own_icon():
    folder = Path(widgets.__file__).parent
    assert {cls.__module__.split(".")[-1] for cls in WIDGETS} == {
        p.stem for p in folder.glob("ow*.py")
    }
    assert len({(folder / cls.icon).read_bytes() for cls in WIDGETS}) == len(WIDGETS)


@every_widget
def test_it_describes_itself(widget_class, application):
    description = DESCRIPTIONS[widget_class]
    assert description.category == "Regression Lab"
    assert re.match(r"[^.]*\?", description.description), "It opens with the question it answers."
    assert len(description.keywords) >= 3
    # Orange takes gam_effects.svg for another size of gam.svg.
    loader = icon_loader.from_description(description)
    assert not loader.icon_glob(loader.find(description.icon))
    assert not loader.get(description.icon).pixmap(48, 48).isNull()
    signals = widget_class.get_signals("inputs") + widget_class.get_signals("outputs")
    assert all(signal.auto_summary for signal in signals)


@every_widget
def test_f1_finds_an_offline_page_that_names_its_signals(widget_class, bench):
    provider = HtmlIndexProvider(QUrl.fromLocalFile(widgets.WIDGET_HELP_PATH[0][0]))
    bench.until(lambda: provider.items)
    path = Path(provider.search(DESCRIPTIONS[widget_class]).toLocalFile())
    page = ElementTree.parse(path)
    assert page.find(".//h1").text == widget_class.name
    assert (path.parent / page.find(".//img").get("src")).is_file()
    text = "".join(page.getroot().itertext())
    signals = widget_class.get_signals("inputs") + widget_class.get_signals("outputs")
    assert [signal.name for signal in signals if signal.name not in text] == []


@every_widget
def test_it_is_useful_with_no_click(widget_class, bench):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    assert not messages(widget.Error) + messages(widget.Warning)
    empty = {name for name, value in bench.outputs(widget).items() if value is None}
    assert empty <= {"Selected Data", "Best Settings"}
    assert widget.view.legend.keys
    assert widget.view.panels
    for panel in widget.view.panels:
        axes = (panel.getAxis(side) for side in ("left", "bottom"))
        assert all(axis.labelText or axis.levels for axis in axes if axis.isVisible())
        assert "<b>" in widget.view.tooltip_at(panel.vb.sceneBoundingRect().center())


@every_widget
@pytest.mark.slow
def test_its_file_runs_alone_as_a_preview(widget_class, bench, monkeypatch):
    def create_widget(preview):
        preview.widget = bench.create(preview.widget_cls)

    # The tests have their own application and event loop.
    monkeypatch.setattr(WidgetPreview, "create_widget", create_widget)
    monkeypatch.setattr(WidgetPreview, "exec_widget", lambda preview: bench.wait(preview.widget))
    monkeypatch.setattr(WidgetPreview, "tear_down", lambda preview: None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(SystemExit):
        runpy.run_path(inspect.getfile(widget_class), run_name="__main__")
    (widget,) = bench.widgets
    assert widget.name == widget_class.name
    assert widget.view.panels
    assert not messages(widget.Error)


@each([cls for cls in WIDGETS if cls.get_signals("inputs")])
def test_it_says_what_to_connect(widget_class, bench):
    widget = bench.create(widget_class)
    assert widget.view.placeholder.startswith("Connect")
    bench.send(widget, inputs(widget_class))
    assert not messages(widget.Information)
    bench.send(widget, dict.fromkeys(inputs(widget_class)))
    assert messages(widget.Information).startswith("Connect")
    assert_cleared(bench, widget)
    widget.create_report_html()
    assert "Connect" in widget.report_html


@every_widget
@pytest.mark.parametrize("ending", ["superseded", "deleted"])
def test_it_computes_in_the_background_and_cancels(widget_class, ending, bench, monkeypatch):
    widget = bench.create(widget_class, inputs(widget_class))
    expected = tables(bench, widget)
    threads, cancelled = [], threading.Event()

    def endless():
        threads.append(threading.current_thread())
        try:
            while not cancelled.wait(0.001):
                checkpoint(0.5)
        except Cancelled:
            cancelled.set()
            raise

    with monkeypatch.context() as patch:
        patch.setattr(widget, "job", lambda: endless)
        widget.refresh()
    try:
        bench.until(lambda: widget.progressBarValue == 50)
        assert widget.isInvalidated()
        assert threads != [threading.main_thread()]
        if ending == "deleted":
            bench.delete(widget)
        else:
            widget.handleNewSignals()
            assert_same_tables(tables(bench, widget), expected)
        assert cancelled.wait(60)
    finally:
        cancelled.set()


@every_widget_with_data
def test_incomplete_rows_are_counted_and_outputs_stay_aligned(widget_class, bench):
    frame = mixed_frame()
    frame.loc[[3, 50], "x"], frame.loc[7, "y"] = [np.nan, np.inf], np.nan
    data = to_table(frame, target="y")
    widget = bench.create(widget_class, inputs(widget_class, data))
    assert "3 rows" in messages(widget.Warning)
    output = bench.outputs(widget).get("Data", data)
    np.testing.assert_array_equal(output.ids, data.ids)
    np.testing.assert_array_equal(output.X, data.X)


@every_widget
def test_changed_settings_are_literal_and_give_the_same_numbers_again(widget_class, bench):
    signals = inputs(widget_class)
    widget = bench.create(widget_class, signals)
    defaults = bench.saved(widget)
    pick_next_options(widget)
    for box in widget.controlArea.findChildren(QAbstractSpinBox):
        box.stepUp()
        box.editingFinished.emit()
    for button in widget.controlArea.findChildren(QAbstractButton):
        if not isinstance(button, PlayButton):
            button.click()
            bench.wait(widget)
    bench.wait(widget)
    if isinstance(widget, SelectingWidget):
        own(widget_class, "select_some", select_some)(bench, widget)
    assert not messages(widget.Error)
    saved = bench.saved(widget)
    assert saved != defaults
    assert saved["__version__"] >= 1
    reopened = bench.create(widget_class, signals, **saved)
    assert not reopened.Warning.settings.is_shown()
    assert_same_tables(tables(bench, reopened), tables(bench, widget))


@every_widget
def test_damaged_or_foreign_settings_open_with_a_notice(widget_class, bench):
    known = widget_class.settingsHandler.known_settings
    names = known.keys() - {"savedWidgetGeometry", "controlAreaVisible"}
    assert all(isinstance(known[name], Checked) for name in names)
    defaults = {name: known[name].default for name in names}
    for version, notice in [(99, "newer"), ("one", "damaged")]:
        widget = bench.create(widget_class, __version__=version, unknown=1)
        assert notice in messages(widget.Warning)
    for damage in [None, [["?"]], {"a": 1}, -1e99]:
        widget = bench.create(widget_class, **dict.fromkeys(known, damage))
        assert all(name in messages(widget.Warning) for name in names)
        assert {name: getattr(widget, name) for name in names} == defaults
    bench.send(widget, inputs(widget_class))
    bench.until(lambda: widget.view.panels)
    assert all(name in messages(widget.Warning) for name in names)


@every_widget
def test_changing_the_look_never_refits(widget_class, bench):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    result = widget.result
    for option in widget.view_options:
        control, before = vars(widget.controls).get(option), widget.view.grab().toImage()
        if isinstance(control, QAbstractButton) and control.isEnabled():
            control.click()
            assert widget.view.grab().toImage() != before, option
    assert not widget.isInvalidated()
    assert widget.result is result


@every_widget
def test_it_saves_images_and_reports(widget_class, bench, tmp_path):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    for writer in widget.graph_writers:
        writer.write(str(tmp_path / f"plot{writer.EXTENSIONS[0]}"), widget.view)
    image = QImage(str(tmp_path / "plot.png")).scaled(300, 300)
    assert len({image.pixel(x, y) for x in range(300) for y in range(300)}) > 20
    texts = "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert widget.view.legend.keys[0].label in texts
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    widget.create_report_html()
    assert "data:image/png" in widget.report_html
    widget.copy_to_clipboard()


@every_widget
def test_it_fits_a_small_screen_and_follows_the_palette(widget_class, bench, application):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    assert widget.width() <= 1366
    assert widget.height() <= 700
    light = QPalette(application.palette())
    try:
        for palette in (breeze_dark(), light):
            application.setPalette(palette)
            bench.show(widget)
            bench.until(lambda: widget.view.panels[0].theme == widget.view.theme)
            background = QColor(widget.view.grab().toImage().pixel(3, 3))
            assert background == palette.color(QPalette.Base)
            ink = widget.view.panels[0].getAxis("left").textPen().color()
            assert abs(ink.lightness() - background.lightness()) > 150
    finally:
        application.setPalette(light)


@each([cls for cls in WIDGETS if cls.name not in ("Example Data", "Bias-Variance")])
def test_names_stay_text(widget_class, bench, tmp_path):
    names = {"x": "<i>é x</i> `a`", "z": "__import__('os')", "g": 'a & "b"', "y": "<i>y"}
    frame = mixed_frame().rename(columns=names)
    frame[names["g"]] = frame[names["g"]].cat.rename_categories(["<i>a", "=b", "c {0}"])
    widget = bench.show(
        bench.create(widget_class, inputs(widget_class, to_table(frame, target="<i>y")))
    )
    assert not messages(widget.Error)
    widget.create_report_html()
    assert "<i>" not in widget.report_html
    for panel in widget.view.panels:
        assert "<i>" not in widget.view.tooltip_at(panel.vb.sceneBoundingRect().center())
    SvgWriter.write(tmp_path / "plot.svg", widget.view)
    assert "<i>y" in "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    labels = widget.findChildren(QLabel)
    assert all(label.textFormat() == Qt.PlainText for label in labels if "<i>" in label.text())


@each([cls for cls in WIDGETS if issubclass(cls, SelectingWidget)])
def test_a_selection_is_output_restored_and_cleared(widget_class, bench):
    signals = inputs(widget_class)
    widget = bench.create(widget_class, signals)
    own(widget_class, "select_some", select_some)(bench, widget)
    selected, annotated = bench.output(widget, "Selected Data"), bench.output(widget, "Data")
    assert 0 < len(selected) < len(annotated)
    np.testing.assert_array_equal(
        annotated.ids[annotated.get_column("Selected") == 1], selected.ids
    )

    # On opening a workflow, inputs arrive one at a time.
    reopened = bench.create(widget_class, **bench.saved(widget))
    for name, value in reversed(signals.items()):
        bench.send(reopened, {name: value})
    np.testing.assert_array_equal(bench.output(reopened, "Selected Data").ids, selected.ids)

    own(widget_class, "select_none", select_none)(bench, widget)
    assert bench.output(widget, "Selected Data") is None

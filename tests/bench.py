"""Driving widgets as the canvas and a user would: through signals, controls and the mouse."""

import ast
import time

from AnyQt.QtCore import QEvent, QPointF, Qt
from AnyQt.QtGui import QMouseEvent
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from orangecanvas.scheme.readwrite import literal_dumps
from orangewidget.tests.base import DummySignalManager
from orangewidget.utils.signals import LazyValue, MultiInput, notify_input_helper


class Bench:
    def __init__(self):
        self.signals = DummySignalManager()
        self.widgets = []

    def create(self, widget_class, inputs=None, **settings):
        widget = widget_class.__new__(
            widget_class, signal_manager=self.signals, stored_settings=settings
        )
        widget.__init__()
        self.widgets.append(widget)
        self.send(widget, inputs or {})
        return widget

    def send(self, widget, inputs, wait=True):
        """Inputs by name. A list gives an input that takes many one link for each item."""
        signals = {signal.name: signal for signal in widget.get_signals("inputs")}
        for name, value in inputs.items():
            signal = signals[name]
            many = isinstance(signal, MultiInput) and isinstance(value, list)
            for index, item in enumerate(value if many else [value]):
                notify_input_helper(signal, widget, item, key=index, index=index)
        if inputs:
            widget.handleNewSignals()
        if wait:
            self.wait(widget)

    def wait(self, widget):
        self.until(lambda: not widget.isInvalidated())

    def until(self, condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline, "the widget never finished"
            QApplication.processEvents()
            time.sleep(0.002)

    def output(self, widget, name):
        self.until(lambda: not (widget.isInvalidated() or self.signals.invalidated_outputs(widget)))
        value = self.signals.outputs.get((widget, name))
        return value.get_value() if LazyValue.is_lazy(value) else value

    def outputs(self, widget):
        return {s.name: self.output(widget, s.name) for s in widget.get_signals("outputs")}

    def saved(self, widget):
        """The settings after a trip through a workflow file. Raises unless they are literals."""
        packed = widget.settingsHandler.pack_data(widget)
        return ast.literal_eval(literal_dumps(packed, relaxed_types=False))

    def show(self, widget):
        widget.show()
        for _ in range(3):
            QApplication.processEvents()
            widget.grab()
        return widget

    def delete(self, widget):
        self.widgets.remove(widget)
        widget.close()
        widget.onDeleteWidget()
        widget.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)

    def close(self):
        for widget in list(self.widgets):
            self.delete(widget)
        QApplication.processEvents()


def messages(group):
    return "\n".join(str(message) for message in group.active)


def choose(combo, key):
    index = combo.findData(key)
    assert index >= 0, f"no option {key!r}"
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def scene_point(panel, x, y):
    return panel.vb.mapViewToScene(QPointF(x, y))


def _mouse(view, kind, point, button, held, modifiers=Qt.NoModifier):
    local = QPointF(view.mapFromScene(point))
    where = QPointF(view.viewport().mapToGlobal(local.toPoint()))
    QApplication.sendEvent(
        view.viewport(), QMouseEvent(kind, local, where, button, held, modifiers)
    )
    QTest.qWait(15)  # pyqtgraph drops mouse moves that come faster than 100 a second.


def hover(view, panel, x, y):
    _mouse(view, QEvent.MouseMove, scene_point(panel, x, y), Qt.NoButton, Qt.NoButton)


def drag(view, panel, start, stop, modifiers=Qt.NoModifier, button=Qt.LeftButton):
    """Between points in data coordinates. With the same point twice, it is a click."""
    first, last = scene_point(panel, *start), scene_point(panel, *stop)
    hover(view, panel, *start)
    _mouse(view, QEvent.MouseButtonPress, first, button, button, modifiers)
    if start != stop:
        for point in ((first + last) / 2, last):
            _mouse(view, QEvent.MouseMove, point, Qt.NoButton, button, modifiers)
    _mouse(view, QEvent.MouseButtonRelease, last, button, Qt.NoButton, modifiers)


def double_click(view, panel, x, y):
    drag(view, panel, (x, y), (x, y))
    point = scene_point(panel, x, y)
    _mouse(view, QEvent.MouseButtonDblClick, point, Qt.LeftButton, Qt.LeftButton)
    _mouse(view, QEvent.MouseButtonRelease, point, Qt.LeftButton, Qt.NoButton)


def enter(line, text):
    line.setText(text)
    line.editingFinished.emit()

"""Timing what a user does in a widget, with no display."""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from typing import Any

_STEPS = 21


class Stage:
    application: Any

    def __init__(self) -> None:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        from AnyQt.QtCore import qInstallMessageHandler
        from AnyQt.QtWidgets import QApplication
        from orangewidget.settings import set_widget_settings_dir_components

        self._settings = tempfile.TemporaryDirectory()
        set_widget_settings_dir_components(self._settings.name, "benchmarks")
        qInstallMessageHandler(lambda *_: None)
        Stage.application = QApplication.instance() or QApplication(["benchmarks"])

    def open(self, kind: Any, settings: dict[str, Any] | None = None, **inputs: Any) -> Any:
        """Inputs go by their names in the widget's `Inputs`."""
        from orangewidget.utils.signals import notify_input_helper

        widget = kind.__new__(kind, stored_settings=settings)
        widget.__init__()
        for name, value in inputs.items():
            notify_input_helper(getattr(widget.Inputs, name), widget, value, key=0, index=0)
        widget.handleNewSignals()
        widget.resize(960, 600)
        widget.show()
        self.settle(widget)
        return widget

    def settle(self, widget: Any) -> None:
        """Until the widget has computed and painted."""
        while widget.isInvalidated():
            time.sleep(0.0005)
            self.application.processEvents()
        # Scenes ask for their repaint through a posted event.
        for _ in range(3):
            self.application.processEvents()

    def typical(self, widget: Any, act: Callable[[float], object]) -> float:
        """The median time of acting, for fractions from 0 to 1, until the widget has settled."""
        times = []
        for step in range(_STEPS):
            start = time.perf_counter()
            act((step + 0.5) / _STEPS)
            self.settle(widget)
            times.append(time.perf_counter() - start)
        widget.hide()
        return statistics.median(times)

    def scatter_plot_redraw(self, data: Any) -> float:
        """What Orange's users take for quick."""
        from Orange.widgets.visualize.owscatterplot import OWScatterPlot

        scatter = self.open(OWScatterPlot, data=data)
        return self.typical(scatter, lambda _: scatter.graph.reset_graph())

    def sweep(self, widget: Any, slider: Any) -> float:
        return self.typical(widget, lambda share: slider.setValue(round(share * slider.maximum())))

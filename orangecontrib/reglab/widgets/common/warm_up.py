"""The first click: compiling ahead, and saying so when a widget must wait for the compiler."""

from AnyQt.QtCore import QObject, QTimer
from AnyQt.QtWidgets import QApplication
from Orange.widgets.widget import OWWidget

from ...compute.runtime.warm_up import compile_ahead, is_compiling

COMPILING = "Compiling for first use…"
# Long enough for a workflow that is being opened to appear first.
_HEAD_START_MS = 1000
_POLLING_MS = 250


class CompilerStatus(QObject):
    """Made by each widget. While the widget works, its status tells of any compiling."""

    def __init__(self, widget: OWWidget) -> None:
        super().__init__(widget)
        self._timer = QTimer(self, interval=_POLLING_MS)
        self._timer.timeout.connect(self.show)
        widget.processingStateChanged.connect(self._follow)
        # Tests and `reglab run` have no screen, and nobody whose next click could be spared a wait.
        if QApplication.platformName() != "offscreen":
            QTimer.singleShot(_HEAD_START_MS, compile_ahead)

    def show(self) -> None:
        widget = self.parent()
        if self._timer.isActive() and is_compiling():
            widget.setStatusMessage(COMPILING)
        elif widget.statusMessage() == COMPILING:
            widget.setStatusMessage("")

    def _follow(self, is_working: int) -> None:
        if is_working:
            self._timer.start()
        else:
            self._timer.stop()
            self.show()

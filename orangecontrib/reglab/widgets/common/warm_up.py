"""Compiling ahead of the first click, and saying what a widget is waiting for."""

from AnyQt.QtCore import QObject, QTimer
from AnyQt.QtWidgets import QApplication
from Orange.widgets.widget import OWWidget

from ...compute.runtime.warm_up import compile_ahead, is_compiling
from .task import BackgroundTask

COMPILING = "Compiling for first use…"
# Long enough for a workflow that is being opened to appear first.
_HEAD_START_MS = 1000
_POLLING_MS = 250


class WorkStatus(QObject):
    """Made by each widget. While it works, its status names the stage, or tells of compiling.

    It only looks now and then, so that brief work makes no flicker.
    """

    def __init__(self, widget: OWWidget, task: BackgroundTask) -> None:
        super().__init__(widget)
        self._task = task
        self._shown = ""
        self._timer = QTimer(self, interval=_POLLING_MS)
        self._timer.timeout.connect(self.show)
        widget.processingStateChanged.connect(self._follow)
        # Tests and `reglab run` have no screen, and nobody whose next click could be spared a wait.
        if QApplication.platformName() != "offscreen":
            QTimer.singleShot(_HEAD_START_MS, compile_ahead)

    def show(self) -> None:
        widget = self.parent()
        activity = self._task.activity and f"{self._task.activity}…"
        text = (COMPILING if is_compiling() else activity) if self._timer.isActive() else ""
        if text or widget.statusMessage() == self._shown:
            widget.setStatusMessage(text)
        self._shown = text

    def _follow(self, is_working: int) -> None:
        if is_working:
            self._timer.start()
        else:
            self._timer.stop()
            self.show()

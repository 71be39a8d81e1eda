"""Running a workflow until every widget has finished."""

import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Any

import pyqtgraph as pg
from AnyQt.QtCore import QEvent, QSettings, QTimer, qInstallMessageHandler
from AnyQt.QtWidgets import QApplication
from orangecanvas.scheme import SchemeNode
from orangecanvas.scheme.signalmanager import LazyValue
from orangewidget.settings import set_widget_settings_dir_components
from orangewidget.workflow.widgetsscheme import WidgetsScheme

from ..compute.runtime.messages import collect_notices
from ..plots.kit.fonts import ensure_font
from .errors import WorkflowError
from .folders import scratch_folder
from .loading import load_scheme
from .trust import guarded_reading

# Some widgets start their work from a timer, so a workflow must stay idle for a while.
_QUIET_TURNS = 60
_TURN_SECONDS = 0.005


class Workflow:
    def __init__(self, scheme: WidgetsScheme, title: str) -> None:
        self.scheme = scheme
        self.title = scheme.title or title
        self.nodes: list[SchemeNode] = sorted(
            scheme.nodes, key=lambda node: len(scheme.upstream_nodes(node))
        )
        # Sources that send a file in place of their own data.
        self.replaced: dict[SchemeNode, Path] = {}
        # About the run itself. Widgets keep their own.
        self.warnings: list[str] = []
        self._processing: SchemeNode | None = None
        self._crashes: list[str] = []
        scheme.signal_manager.processingStarted[SchemeNode].connect(self._note_processing)

    def widget(self, node: SchemeNode) -> Any:
        return self.scheme.widget_for_node(node)

    def outputs(self, node: SchemeNode) -> dict[str, Any]:
        """What the node last sent on each output, linked or not."""
        sent = {}
        for channel in node.output_channels():
            link = SimpleNamespace(source_node=node, source_channel=channel)
            for value in self.scheme.signal_manager.link_contents(link).values():
                sent[channel.name] = value.get_value() if LazyValue.is_lazy(value) else value
        return {name: value for name, value in sent.items() if value is not None}

    def messages(self, node: SchemeNode, group: str) -> list[str]:
        """The texts of the widget's "Error", "Warning" or "Information" messages."""
        active = () if node in self.replaced else getattr(self.widget(node), group).active
        return [str(message) for message in active]

    def settings(self, node: SchemeNode) -> dict[str, Any]:
        widget = self.widget(node)
        return dict(widget.settingsHandler.pack_data(widget))

    def warn(self, message: str) -> None:
        """Keep a warning, in the name of the widget that is at work."""
        frames = (frame for frame, _ in traceback.walk_stack(None))
        self.warnings.append(f"{self._title_at_work(frames)}: {message}")

    def finish(self, progress: Callable[[str], None] = lambda line: None) -> None:
        """Run to the end, or raise a `WorkflowError` that names the widgets that failed."""
        self.run(progress)
        for warning in dict.fromkeys(self.warnings):
            progress(f"Warning from {warning}")
        failures = [
            f"{node.title}: {message}"
            for node in self.nodes
            for message in self.messages(node, "Error")
        ]
        if failures:
            raise WorkflowError("\n".join(failures))
        for node in self.nodes:
            for message in self.messages(node, "Warning"):
                progress(f"Warning from {node.title}: {message}")

    def run(self, progress: Callable[[str], None] = lambda line: None) -> None:
        """Until nothing is left to do. Only a crash is raised."""
        dialog_guard = QTimer(interval=200, timeout=self._refuse_dialog)
        dialog_guard.start()
        previous_hook = sys.excepthook
        sys.excepthook = self._note_crash
        try:
            for node in self.nodes:
                self._processing = node
                try:
                    self.widget(node)
                except Exception as error:
                    self._note_crash(type(error), error, None)
            if not self._crashes:
                self.scheme.signal_manager.resume()
                self._spin(progress)
        finally:
            sys.excepthook = previous_hook
            dialog_guard.stop()
        if self._crashes:
            raise WorkflowError("\n".join(self._crashes))

    def _spin(self, progress: Callable[[str], None]) -> None:
        manager = self.scheme.signal_manager
        waiting = list(self.nodes)
        quiet_turns = 0
        while not self._crashes and quiet_turns < _QUIET_TURNS:
            QApplication.processEvents()
            busy = {
                *manager.pending_nodes(),
                *manager.active_nodes(),
                *manager.blocking_nodes(),
                *manager.invalidated_nodes(),
            }
            quiet_turns = 0 if busy else quiet_turns + 1
            for node in list(waiting):
                if not busy & {node, *self.scheme.upstream_nodes(node)}:
                    waiting.remove(node)
                    progress(f"[{len(self.nodes) - len(waiting)}/{len(self.nodes)}] {node.title}")
            time.sleep(_TURN_SECONDS)

    def _note_processing(self, node: SchemeNode) -> None:
        self._processing = node

    def _note_crash(self, kind: type[BaseException], error: BaseException, trace: Any) -> None:
        frames = [frame for frame, _ in traceback.walk_tb(trace)]
        self._crashes.append(f"{self._title_at_work(frames[::-1])}: {kind.__name__}: {error}")

    def _title_at_work(self, frames: Iterable[FrameType]) -> str:
        """Of the first widget with a method in the frames, or else the last to get a signal."""
        for frame in frames:
            owner = frame.f_locals.get("self")
            if hasattr(owner, "captionTitle") and (node := self.scheme.node_for_widget(owner)):
                return str(node.title)
        return str(self._processing.title if self._processing else self.title)

    def _refuse_dialog(self) -> None:
        if dialog := QApplication.activeModalWidget():
            question = dialog.text() if hasattr(dialog, "text") else dialog.windowTitle()
            self._note_crash(WorkflowError, WorkflowError(f"it asks a question: {question}"), None)
            dialog.reject()


@cache
def _application() -> QApplication:
    """Widgets get empty settings, so a run neither reads nor changes the user's defaults."""
    folder = str(scratch_folder())
    set_widget_settings_dir_components(folder, "run")
    QSettings.setDefaultFormat(QSettings.IniFormat)
    QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, folder)
    qInstallMessageHandler(lambda *_: None)  # The offscreen platform chatters.
    pg.setConfigOptions(background="w", foreground="k")  # As the canvas sets them.
    return QApplication.instance() or QApplication(["reglab"])


@contextmanager
def open_workflow(path: Path, trust: bool = False) -> Iterator[Workflow]:
    _application()
    has_font = ensure_font()
    with collect_notices() as notices:
        scheme = load_scheme(path, trust)
    try:
        workflow = Workflow(scheme, path.stem)
        workflow.warnings += notices
        if not has_font:
            workflow.warnings.append(f"{path.name}: no font was found, so plots will lack text.")
        with nullcontext() if trust else guarded_reading(workflow.warn):
            yield workflow
    finally:
        scheme.signal_manager.stop()
        scheme.clear()
        QApplication.sendEvent(scheme, QEvent(QEvent.Close))
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)

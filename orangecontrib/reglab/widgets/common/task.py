"""The background task: one job at a time for each widget, with progress and cancellation."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from AnyQt.QtCore import QObject, Qt, pyqtSignal

from ...compute.runtime.messages import collect_notices, notify
from ...compute.runtime.progress import Cancelled, hear, watch

Result = TypeVar("Result")
Job = Callable[[], Result]

_previewer: ContextVar[Callable[[Any], None]] = ContextVar("preview", default=lambda value: None)


def preview(value: Any) -> None:
    """From inside a job: offer something to show until its result is ready."""
    _previewer.get()(value)


@dataclass
class Outcome:
    result: Any = None
    error: Exception | None = None
    notices: list[str] = field(default_factory=list)


class BackgroundTask(QObject):
    """Signals arrive on the GUI thread, and only from the latest job.

    Orange's `ConcurrentWidgetMixin` cannot start a job when one ends, and
    freezes the canvas while a deleted widget's job finishes.
    """

    progressed = pyqtSignal(float)
    previewed = pyqtSignal(object)
    finished = pyqtSignal(object)
    _posted = pyqtSignal(object, str, object)

    def __init__(self) -> None:
        # No parent: a cancelled job keeps this object alive after its widget has gone.
        super().__init__()
        self._executor = ThreadPoolExecutor(max_workers=1, thread_name_prefix="reglab")
        self._cancellation: threading.Event | None = None
        self.activity = ""  # what the running job last announced
        self._posted.connect(self._deliver, Qt.QueuedConnection)

    @property
    def is_running(self) -> bool:
        return self._cancellation is not None

    def start(self, job: Job[Any]) -> None:
        """Run `job`, which stops the previous one at its next checkpoint."""
        self.cancel()
        self.activity = ""
        self._cancellation = threading.Event()
        self._executor.submit(self._run, job, self._cancellation)

    def cancel(self) -> None:
        if self._cancellation is not None:
            self._cancellation.set()
            self._cancellation = None

    def shut_down(self) -> None:
        self.cancel()
        self._executor.shutdown(wait=False, cancel_futures=True)

    def _run(self, job: Job[Any], cancellation: threading.Event) -> None:
        reported = 0.0

        def listen(fraction: float) -> None:
            nonlocal reported
            if cancellation.is_set():
                raise Cancelled
            if fraction >= reported + 0.01:
                reported = fraction
                self._posted.emit(cancellation, "progressed", float(fraction))

        def note(activity: str) -> None:
            if not cancellation.is_set():
                self.activity = activity

        _previewer.set(lambda value: self._posted.emit(cancellation, "previewed", value))
        outcome = Outcome()
        try:
            with watch(listen), hear(note), collect_notices() as outcome.notices:
                listen(0)
                outcome.result = job()
        except Cancelled:
            return
        except Exception as error:
            outcome.error = error
        self._posted.emit(cancellation, "finished", outcome)

    def _deliver(self, cancellation: threading.Event, signal: str, value: object) -> None:
        if cancellation is self._cancellation:
            if signal == "finished":
                self._cancellation = None
            getattr(self, signal).emit(value)


def once(job: Job[Result]) -> Job[Result]:
    """A part of several jobs that only the first to finish it computes. Its notices recur."""
    outcomes: list[Outcome] = []

    def remembered() -> Any:
        if not outcomes:
            with collect_notices() as notices:
                outcomes.append(Outcome(job(), notices=notices))
        for notice in outcomes[0].notices:
            notify(notice)
        return outcomes[0].result

    return remembered

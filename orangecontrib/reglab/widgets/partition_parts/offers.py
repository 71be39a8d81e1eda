"""Trying the steps that Model Builder offers, so that it can withdraw those of no use."""

from collections.abc import Callable
from functools import partial

from AnyQt.QtCore import QEvent, QObject, QTimer

from ...compute.partition import Step
from ...compute.partition.overview import FeatureSet
from ...compute.runtime.progress import checkpoint
from ...plots.partition.overview import PartitionPlot
from ..common.task import BackgroundTask, preview
from .score_table import ScoreTable

_REST_MS = 100  # after scrolling or resizing, before the trials start again


class Offers(QObject):
    """Only a fit shows that MARS prunes a feature away, or that a column copies another.

    So each plot and row in sight is tried in the background. One of no use turns grey where it
    is: were it moved, another would slide under the pointer just before a click.
    """

    def __init__(self, view: PartitionPlot, table: ScoreTable, task: BackgroundTask) -> None:
        super().__init__(view)
        self._view = view
        self._table = table
        self._task = task
        self._trial: tuple[Callable[[list[str]], Step], Callable[[Step], bool]] | None = None
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._start)
        task.previewed.connect(self._withdraw)
        view.installEventFilter(self)
        table.installEventFilter(self)
        for bar in (view.scroll_bar, table.verticalScrollBar()):
            bar.valueChanged.connect(lambda _: self._rest.start())

    @property
    def is_working(self) -> bool:
        return self._rest.isActive() or self._task.is_running

    def check(
        self, step_for: Callable[[list[str]], Step], is_futile: Callable[[Step], bool]
    ) -> None:
        """`step_for` gives the step that a click asks for. `is_futile` runs in the background."""
        self.forget()
        self._trial = step_for, is_futile
        self._rest.start()

    def stop(self) -> None:
        self._trial = None
        self._rest.stop()
        self._task.cancel()

    def forget(self) -> None:
        self.stop()
        self._show_withdrawn(frozenset())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Show, QEvent.Resize):
            self._rest.start()
        return False

    def _start(self) -> None:
        content = self._view.content
        if self._trial is None or content is None or not self._table.isVisible():
            return
        step_for, is_futile = self._trial
        in_sight = [*self._view.sets_in_sight(), *self._table.sets_in_sight()]
        steps = {
            features: step_for([content.names[place] for place in features])
            for features in in_sight
            if not content.is_spent(features, self._view.withdrawn)
        }
        self._task.start(partial(_try_each, steps, is_futile))

    def _withdraw(self, features: FeatureSet) -> None:
        self._show_withdrawn(self._view.withdrawn | {tuple(sorted(features))})

    def _show_withdrawn(self, withdrawn: frozenset[FeatureSet]) -> None:
        if withdrawn == self._view.withdrawn:
            return
        self._view.withdrawn = withdrawn
        self._table.set_withdrawn(withdrawn)
        # An enlarged plot may be in the middle of a drag.
        if self._view.tiles:
            self._view.redraw()


def _try_each(steps: dict[FeatureSet, Step], is_futile: Callable[[Step], bool]) -> None:
    for features, step in steps.items():
        checkpoint()
        if is_futile(step):
            preview(features)

"""A button that scans a model's residuals for patterns, and the list of what it finds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtGui import QKeyEvent, QPalette
from AnyQt.QtWidgets import (
    QDialog,
    QHeaderView,
    QProgressBar,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...bridge.models import Assessment
from ...compute.checks import Pattern, Residuals, find_patterns
from ...plots.kit.text import escape
from . import controls
from .base import LabWidget
from .task import Job, Outcome

LEVEL = 0.05
_MOST_LISTED = 30


def scan(assessed: Assessment, seed: int, pairs: bool, with_fitted: bool) -> list[Pattern]:
    residuals = Residuals.of(assessed.distribution, assessed.y, random_state=seed)
    found = find_patterns(residuals, assessed.candidates(with_fitted), pairs, event=assessed.event)
    return [replace(each, is_along_fit=assessed.fitted_title in each.variables) for each in found]


class PatternFinder(QDialog):
    """While it is open, it scans each new model. A click on a finding calls `pick`."""

    def __init__(
        self,
        widget: LabWidget[Any],
        box: QWidget,
        title: str,
        pick: Callable[[Pattern], None],
        word: Callable[[Pattern], str] = lambda pattern: pattern.sentence,
    ) -> None:
        super().__init__(widget, windowTitle=title)
        self.button = QPushButton(
            title, autoDefault=False, enabled=False, clicked=self.open_and_scan
        )
        self.button.setToolTip("Scan the variables for what the model has missed.")
        box.layout().addWidget(self.button)
        self.patterns: list[Pattern] = []
        self._job: Job[Any] | None = None
        self._assessed: Assessment | None = None
        self._seed = 0
        self._has_scanned = False
        self._word = word
        self._pick = pick
        self.setLayout(QVBoxLayout())
        self.verdict = controls.plain_label(self)
        self.progress = QProgressBar(visible=False)
        self.list = QTreeWidget(rootIsDecorated=False, alternatingRowColors=True)
        self.list.setHeaderLabels(["Finding", "Strength", "p-value"])
        self.list.headerItem().setToolTip(1, "Standard deviations above what chance gives.")
        self.list.headerItem().setToolTip(
            2, "The chance that luck alone gives so strong a pattern in any of the checks."
        )
        self.list.header().setStretchLastSection(False)
        self.list.header().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.list.header().setSectionResizeMode(0, QHeaderView.Stretch)
        self.list.itemClicked.connect(self._choose)
        self.layout().addWidget(self.progress)
        self.layout().addWidget(self.list, 1)
        self.task = widget.add_task()
        self.task.progressed.connect(self._show_progress)
        self.task.finished.connect(self._show_outcome)
        self.resize(self.sizeHint())

    def set_subject(
        self, assessed: Assessment | None, seed: int, pairs: bool, with_fitted: bool = True
    ) -> None:
        """The findings stay for as long as the model, its rows and the seed do."""
        if self._assessed is assessed and self._seed == seed:
            return
        self.task.cancel()
        self._assessed = assessed
        self._seed = seed
        self._has_scanned = False
        self.patterns = []
        self._job = None if assessed is None else partial(scan, assessed, seed, pairs, with_fitted)
        self.list.clear()
        self.progress.hide()
        self.verdict.setText("Waiting for a model.")
        self.button.setEnabled(self._job is not None)
        if self.isVisible():
            self._scan()

    @property
    def assessed(self) -> Assessment:
        assert self._assessed is not None
        return self._assessed

    def open_and_scan(self) -> None:
        self.show()
        self.raise_()
        self._scan()

    def reject(self) -> None:
        if self.task.is_running:
            self.task.cancel()
            self._has_scanned = False
        super().reject()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key_Return, Qt.Key_Enter) and self.list.currentItem():
            self._choose(self.list.currentItem())
        else:
            super().keyPressEvent(event)

    def sizeHint(self) -> QSize:
        return QSize(700, 400)

    def _choose(self, item: QTreeWidgetItem) -> None:
        self._pick(self.patterns[self.list.indexOfTopLevelItem(item)])

    def _scan(self) -> None:
        if self._job is not None and not self._has_scanned:
            self._has_scanned = True
            self.verdict.setText("Scanning…")
            self._show_progress(0)
            self.task.start(self._job)

    def _show_progress(self, fraction: float) -> None:
        self.progress.setValue(round(100 * fraction))
        self.progress.show()

    def _show_outcome(self, outcome: Outcome) -> None:
        self.progress.hide()
        if outcome.error is not None:
            self.verdict.setText(str(outcome.error))
            return
        patterns = outcome.result
        n_found = sum(pattern.p_value <= LEVEL for pattern in patterns)
        verdict = (
            f"{n_found or 'None'} of {len(patterns):,} checks found more than chance explains."
        )
        if n_found:
            verdict += " Click one."
        self.verdict.setText(" ".join([verdict, *self._about_rows(), *outcome.notices]))
        self.patterns = patterns[:_MOST_LISTED]
        for pattern in self.patterns:
            self.list.addTopLevelItem(self._item(pattern))

    def _about_rows(self) -> list[str]:
        assessed = self.assessed
        about = [f"The model is {assessed.name}."]
        if assessed.is_foreign and assessed.on_training_rows:
            about.append("Its training rows can hide what it misses: connect held-out Data.")
        return about

    def _wording(self, pattern: Pattern) -> str:
        if pattern.p_value > LEVEL:
            return f"{pattern.finding}? It may be chance."
        if pattern.event and self.assessed.fitted_title in pattern.variables:
            if len(pattern.variables) == 1:
                return f"{pattern.finding}: the probabilities are too bold or too timid."
            return f"{pattern.finding}: it may interact with another variable."
        return self._word(pattern)

    def _item(self, pattern: Pattern) -> QTreeWidgetItem:
        is_real = pattern.p_value <= LEVEL
        wording = self._wording(pattern)
        on_two_lines = wording.replace(": ", ":\n    ", 1)
        item = QTreeWidgetItem([on_two_lines, f"{pattern.score:.1f}", f"{pattern.p_value:.3f}"])
        item.setToolTip(0, f"<qt>{escape(wording)}</qt>")
        grey = self.palette().brush(QPalette.Disabled, QPalette.Text)
        for column, side in enumerate((Qt.AlignLeft, Qt.AlignRight, Qt.AlignRight)):
            item.setTextAlignment(column, Qt.AlignVCenter | side)
            if not is_real:
                item.setForeground(column, grey)
        return item

"""A line that advises another family, with a button that takes the advice."""

from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt, pyqtSignal
from AnyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from ...compute.search.advice import FamilyAdvice, family_advice
from ..common.task import BackgroundTask, Outcome
from .results import FittedGAM


def _advice_for(result: FittedGAM) -> FamilyAdvice | None:
    model, y = result.model, result.assessed.y
    refit = partial(model.fitted_like, data=result.assessed.data)
    return family_advice(model.estimator, y[~np.isnan(y)], refit)


class AdviceLine(QWidget):
    """Advice takes several more fits, so it is only sought while the window is open."""

    taken = pyqtSignal(str)  # the family

    def __init__(self, task: BackgroundTask) -> None:
        super().__init__()
        self._family = ""
        self.label = QLabel(textFormat=Qt.PlainText, wordWrap=True, visible=False)
        self.button = QPushButton("Use That Family", autoDefault=False, visible=False)
        self.button.setToolTip("Fit the same terms with that family. Undo comes back.")
        self.button.clicked.connect(lambda: self.taken.emit(self._family))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.label, 1)
        layout.addWidget(self.button)
        self._task = task
        self._task.finished.connect(self._show_outcome)
        self._waiting: FittedGAM | None = None

    @property
    def is_working(self) -> bool:
        return self._task.is_running

    def set_fit(self, result: FittedGAM | None) -> None:
        self._task.cancel()
        self._show_outcome(Outcome())
        self._waiting = result
        if self.isVisible():
            self._start()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._start()

    def _start(self) -> None:
        if self._waiting is not None:
            self._task.start(partial(_advice_for, self._waiting))
            self._waiting = None

    def _show_outcome(self, outcome: Outcome) -> None:
        sentence, self._family = outcome.result or ("", "")
        self.label.setText(sentence)
        self.label.setVisible(bool(sentence))
        self.button.setVisible(bool(sentence))

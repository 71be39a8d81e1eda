"""The bar under the picture, which holds the few controls that a class should see."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from AnyQt.QtCore import Qt, pyqtSignal
from AnyQt.QtGui import QFont, QKeySequence
from AnyQt.QtWidgets import (
    QAction,
    QApplication,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from .rows import RowHolder, is_put_away

_LARGE_TYPE = 1.4
# A presenter's clicker sends the page keys, and should cross a slider in so many presses.
_PRESSES_ACROSS = 15
_KEYS = {"Left": -1, "Right": 1, "Down": -1, "Up": 1, "PgUp": -1, "PgDown": 1}


class Lectern(QWidget):
    """A widget puts its main slider in `sliders` for good. Other rows are lent while presenting."""

    switched = pyqtSignal(bool)

    def __init__(self, widget: Any) -> None:
        super().__init__()
        self._widget = widget
        self._lent: dict[QWidget, RowHolder] = {}
        self._hidden: list[QWidget] = [widget.left_side]
        self.is_presenting = False
        self.sliders, self.switches = QWidget(), QWidget()
        for part, kind in (
            (self, QVBoxLayout),
            (self.sliders, QVBoxLayout),
            (self.switches, QHBoxLayout),
        ):
            kind(part).setContentsMargins(0, 0, 0, 0)
        self.layout().setContentsMargins(6, 0, 6, 0)
        self.layout().setSpacing(2)
        self.layout().addWidget(self.sliders)
        self.layout().addWidget(self.switches)
        self.switches.layout().addStretch()
        self._keys = [self._key(name, step) for name, step in _KEYS.items()]
        widget.mainArea.layout().addWidget(self)

    def add_switch(self, control: QWidget) -> None:
        layout = self.switches.layout()
        layout.insertWidget(layout.count() - 1, control)

    def add_figures(self) -> QLabel:
        """A line on the right. Its text changes with a slider, and moves nothing else."""
        label = QLabel(alignment=Qt.AlignRight | Qt.AlignVCenter, textFormat=Qt.PlainText)
        label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        layout = self.switches.layout()
        layout.takeAt(layout.count() - 1)
        layout.addWidget(label, 1)
        return label

    def hide_while_presenting(self, part: QWidget) -> None:
        self._hidden.append(RowHolder(part))

    def present(self, is_presenting: bool, rows: Callable[[], Sequence[QWidget]]) -> None:
        """Put the widget's controls away but for these rows, or bring them back."""
        if is_presenting == self.is_presenting:
            return
        self.is_presenting = is_presenting
        if is_presenting:
            for row in rows():
                holder = self._lent.get(row) or RowHolder(row)
                self._lent[row] = holder
                is_long = isinstance(row, QScrollArea) or row.findChild(QSlider) is not None
                _move(row, self.sliders.layout().addWidget if is_long else self.add_switch)
        else:
            for row, holder in self._lent.items():
                _move(row, holder.layout().addWidget)
        font = QFont()
        if is_presenting:
            font.setPointSizeF(_LARGE_TYPE * QApplication.font().pointSizeF())
        self._widget.mainArea.setFont(font)
        self._widget.view.setFont(QApplication.font())  # It magnifies itself.
        for part in self._hidden:
            part.setVisible(not is_presenting)
        for key in self._keys:
            key.setEnabled(is_presenting)
        self.switched.emit(is_presenting)

    def _key(self, name: str, direction: int) -> QAction:
        action = QAction(self._widget, enabled=False, shortcut=QKeySequence(name))
        action.triggered.connect(partial(self._step, direction, name.startswith("Pg")))
        self._widget.addAction(action)
        return action

    def _step(self, direction: int, is_large: bool) -> None:
        """A slider moves or, with none, the first number or list."""
        # The one that was last touched goes on moving.
        sliders = sorted(self.findChildren(QSlider), key=lambda each: not each.hasFocus())
        for slider in filter(_can_be_used, sliders):
            step = max((slider.maximum() - slider.minimum()) // _PRESSES_ACROSS, 1)
            slider.setValue(slider.value() + direction * (step if is_large else 1))
            return
        for box in filter(_can_be_used, self.findChildren(QSpinBox)):
            box.stepBy(direction)
            return
        for combo in filter(_can_be_used, self.findChildren(QComboBox)):
            if 0 <= (index := combo.currentIndex() + direction) < combo.count():
                combo.setCurrentIndex(index)
                combo.activated.emit(index)
            return


def _can_be_used(control: QWidget) -> bool:
    return bool(control.isVisible() and control.isEnabled())


def _move(row: QWidget, add: Callable[[QWidget], None]) -> None:
    is_hidden = is_put_away(row)
    add(row)
    row.setVisible(not is_hidden)

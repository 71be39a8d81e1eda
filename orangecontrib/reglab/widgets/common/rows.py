"""A widget's controls as rows, which can be folded away or lent to the bar under the picture."""

from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QBoxLayout, QGroupBox, QVBoxLayout, QWidget


def row_of(widget: Any, name: str) -> QWidget:
    """The box with this title, or the control of this setting together with its label."""
    for box in widget.controlArea.findChildren(QGroupBox):
        if box.title().strip() == name:
            return box
    row = vars(widget.controls).get(name) or getattr(widget.controls, name)
    while not _is_column(row.parentWidget()):
        row = row.parentWidget()
    return row


def _is_column(parent: QWidget) -> bool:
    layout = parent.layout()
    return isinstance(layout, QBoxLayout) and layout.direction() == QBoxLayout.TopToBottom


class RowHolder(QWidget):
    """It stands in a row's place and holds it.

    Hiding the holder leaves the row's own visibility alone, which its widget may set at any time.
    """

    def __init__(self, row: QWidget) -> None:
        parent, is_hidden = row.parentWidget(), is_put_away(row)
        super().__init__(parent)
        parent.layout().replaceWidget(row, self)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(row)
        row.setVisible(not is_hidden)
        self.show()


def is_put_away(row: QWidget) -> bool:
    """Whether it was told to hide. Qt also calls hidden what has not yet been shown."""
    return bool(row.isHidden() and row.testAttribute(Qt.WA_WState_ExplicitShowHide))

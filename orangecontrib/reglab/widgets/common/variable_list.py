"""A list of variables with check boxes."""

from collections.abc import Sequence

from AnyQt.QtCore import QSize, Qt, pyqtSignal
from AnyQt.QtGui import QShowEvent
from AnyQt.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
)
from Orange.data import Variable
from Orange.widgets import gui

from .long_names import NamesDelegate


class VariableList(QListWidget):
    """Keeps between `fewest` and `most` of its variables checked."""

    changed = pyqtSignal(list)

    def __init__(self, most: int, fewest: int = 1) -> None:
        super().__init__(uniformItemSizes=True)
        self._delegate = NamesDelegate(self)
        self.setItemDelegate(self._delegate)
        self._most = most
        self._fewest = fewest
        self.setSelectionMode(QListWidget.NoSelection)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.itemChanged.connect(self._changed)
        self.itemDoubleClicked.connect(lambda item: self._choose([item.text()]))
        self._checked: list[str] = []

    def set_variables(self, variables: Sequence[Variable | str], checked: Sequence[str]) -> None:
        self.clear()
        for variable in variables:
            if isinstance(variable, str):
                self.addItem(variable)
            else:
                self.addItem(QListWidgetItem(gui.attributeIconDict[variable], variable.name))
        self._delegate.names = [self.item(row).text() for row in range(self.count())]
        self.show_checked(list(checked))
        self._scroll_to_checked()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._scroll_to_checked()

    def _scroll_to_checked(self) -> None:
        items = map(self.item, range(self.count()))
        if first := next((item for item in items if item.text() in self._checked), None):
            self.scrollToItem(first)

    def sizeHint(self) -> QSize:
        return QSize(200, 80)

    def _changed(self, item: QListWidgetItem) -> None:
        others = [name for name in self._checked if name != item.text()]
        if item.checkState() == Qt.Checked:
            self._choose([*others, item.text()])
        else:
            self._choose(others)

    def _choose(self, names: list[str]) -> None:
        if len(names) < self._fewest or names == self._checked:
            self.show_checked(self._checked)
            return
        self.show_checked(names)
        self.changed.emit(names)

    def show_checked(self, checked: list[str]) -> None:
        self._checked = checked
        self.blockSignals(True)
        for item in map(self.item, range(self.count())):
            is_checked = item.text() in checked
            item.setCheckState(Qt.Checked if is_checked else Qt.Unchecked)
            if is_checked or len(checked) < self._most:
                item.setFlags(item.flags() | Qt.ItemIsEnabled)
            else:
                item.setFlags(item.flags() & ~Qt.ItemIsEnabled)
        self.blockSignals(False)
        self.viewport().update()

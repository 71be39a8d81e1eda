"""A list of variables with check boxes."""

from collections.abc import Sequence

from AnyQt.QtCore import QSize, Qt, pyqtSignal
from AnyQt.QtGui import QResizeEvent, QShowEvent
from AnyQt.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
)
from Orange.data import Variable
from Orange.widgets import gui

from ...compute.drawing.shortlist import Shortlist
from .controls import show_placeholder_in_any_palette
from .long_names import NamesDelegate

_MOST_WITHOUT_SEARCH = 15


class VariableList(QListWidget):
    """Keeps between `fewest` and `most` of its variables checked. A long list gets a search."""

    changed = pyqtSignal(list)

    def __init__(self, most: int, fewest: int = 1, has_search: bool = True) -> None:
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
        self._has_search = has_search
        self.search = QLineEdit(self, placeholderText="Search", clearButtonEnabled=True)
        self.search.setToolTip("List only the names that contain this, and those that are ticked.")
        show_placeholder_in_any_palette(self.search)
        self.search.textChanged.connect(self._filter)
        self.search.textChanged.connect(self.scrollToTop)
        self.search.hide()

    def set_variables(self, variables: Sequence[Variable | str], checked: Sequence[str]) -> None:
        self.clear()
        for variable in variables:
            if isinstance(variable, str):
                self.addItem(variable)
            else:
                self.addItem(QListWidgetItem(gui.attributeIconDict[variable], variable.name))
        self._delegate.names = [self.item(row).text() for row in range(self.count())]
        self.show_checked(list(checked))
        is_long = self._has_search and self.count() > _MOST_WITHOUT_SEARCH
        self.search.setVisible(is_long)
        self.setViewportMargins(0, self.search.sizeHint().height() if is_long else 0, 0, 0)
        self._filter()
        self._scroll_to_checked()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        width = self.viewport().geometry().right() + 1
        self.search.setGeometry(0, 0, width, self.search.sizeHint().height())

    def _filter(self) -> None:
        wanted = Shortlist(search="" if self.search.isHidden() else self.search.text())
        for item in map(self.item, range(self.count())):
            item.setHidden(not (wanted.matches(item.text()) or item.text() in self._checked))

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

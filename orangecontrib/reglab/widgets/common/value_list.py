"""A list of variables, in which some are ticked and may be given a range or a list of values."""

from collections.abc import Mapping

from AnyQt.QtCore import QSignalBlocker, QSize, Qt, pyqtSignal
from AnyQt.QtGui import QBrush, QColor
from AnyQt.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...plots.kit import text


class ValueList(QTableWidget):
    """It gives [name, typed text] for each ticked variable, in the order of ticking."""

    changed = pyqtSignal(list)

    def __init__(self) -> None:
        super().__init__(0, 2, showGrid=False, wordWrap=False)
        self.setEditTriggers(QTableWidget.AllEditTriggers)
        self.setSelectionMode(QTableWidget.NoSelection)
        self.setTextElideMode(Qt.ElideMiddle)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.Stretch)
        self.horizontalHeader().hide()
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setToolTip("Click a variable's values, and type such as “10 to 50” or “1, 2, 5”.")
        self._spans: Mapping[str, str] = {}
        self._ticked: dict[str, str] = {}
        self.itemChanged.connect(self._change)

    def show_variables(self, spans: Mapping[str, str], ticked: Mapping[str, str]) -> None:
        is_new = list(spans) != list(self._spans)
        self._spans, self._ticked = spans, dict(ticked)
        with QSignalBlocker(self):
            self.setRowCount(len(spans))
            for row, (name, span) in enumerate(spans.items()):
                if is_new:
                    self._add_row(row, name)
                self.item(row, 0).setCheckState(Qt.Checked if name in ticked else Qt.Unchecked)
                self.item(row, 1).setText(ticked.get(name) or span)
                colour = QBrush() if ticked.get(name) else QBrush(QColor("#858585"))
                self.item(row, 1).setForeground(colour)

    def sizeHint(self) -> QSize:
        return QSize(260, 220)

    def _add_row(self, row: int, name: str) -> None:
        title = QTableWidgetItem(name)
        title.setFlags(Qt.ItemIsEnabled | Qt.ItemIsUserCheckable)
        title.setToolTip(f"<qt>{text.escape(name)}</qt>")
        self.setItem(row, 0, title)
        self.setItem(row, 1, QTableWidgetItem())

    def _change(self, item: QTableWidgetItem) -> None:
        name, ticked = self.item(item.row(), 0).text(), dict(self._ticked)
        if item.column():
            typed = item.text().strip()
            ticked[name] = "" if typed == self._spans[name] else typed
        elif item.checkState() == Qt.Checked:
            ticked[name] = ""
        elif len(ticked) > 1:  # With none, there would be nothing to vary.
            ticked.pop(name, None)
        self.show_variables(self._spans, ticked)
        self.changed.emit([list(each) for each in ticked.items()])

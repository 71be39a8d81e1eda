"""Lists that shorten a long name so that it still differs from the others."""

from typing import Any

from AnyQt.QtCore import QModelIndex, Qt
from AnyQt.QtGui import QFontMetrics
from AnyQt.QtWidgets import (
    QComboBox,
    QListView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionComboBox,
    QStyleOptionViewItem,
    QStylePainter,
    QTableView,
)
from Orange.data import Table
from Orange.widgets.utils.itemmodels import TableModel

from ...plots.kit.names import shortened_among, shortened_apart

# In pixels.
_WIDEST_POPUP = 520
_BOX_AND_ICON = 60
_HEADING_MARGINS = 14


class NamesCombo(QComboBox):
    def paintEvent(self, event: Any) -> None:
        """Qt would cut a long label off at its end, which may be all that tells it apart."""
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        field = self.style().subControlRect(
            QStyle.CC_ComboBox, option, QStyle.SC_ComboBoxEditField, self
        )
        labels = [self.itemText(index) for index in range(self.count())]
        if labels and self.currentIndex() >= 0:
            room = field.width() - 4
            option.currentText = shortened_among(
                self.currentText(), labels, self.fontMetrics(), room
            )
        painter = QStylePainter(self)
        painter.drawComplexControl(QStyle.CC_ComboBox, option)
        painter.drawControl(QStyle.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, _WIDEST_POPUP))
        super().showPopup()


class NamesDelegate(QStyledItemDelegate):
    """For a list whose items have a check box and an icon. It must be told all their `names`."""

    def __init__(self, view: QListView) -> None:
        super().__init__(view)
        self.names: list[str] = []

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().initStyleOption(option, index)
        room = self.parent().viewport().width() - _BOX_AND_ICON
        option.text = shortened_among(option.text, self.names, option.fontMetrics, room)


class NamesInHeadings(TableModel):
    """Orange's model of a data table, for a view whose columns all have the same width."""

    def __init__(self, data: Table, view: QTableView) -> None:
        super().__init__(data, parent=view)
        header = view.horizontalHeader()
        bold = header.font()
        bold.setBold(True)  # as the headings of a selected row are
        room = header.defaultSectionSize() - _HEADING_MARGINS
        heading_of = super().headerData
        names = [heading_of(i, Qt.Horizontal, Qt.DisplayRole) for i in range(self.columnCount())]
        self._headings = shortened_apart(names, QFontMetrics(bold), room)
        self._view = view

    def headerData(self, section: int, orientation: Any, role: int = Qt.DisplayRole) -> Any:
        if orientation == Qt.Horizontal and role == Qt.DisplayRole:
            header = self._view.horizontalHeader()
            # A column that the user has widened gets its whole name back.
            if header.sectionSize(section) == header.defaultSectionSize():
                return self._headings[section]
        return super().headerData(section, orientation, role)

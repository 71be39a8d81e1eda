"""A small read-only table of results."""

import math

import pandas as pd
from AnyQt.QtCore import QEvent, QModelIndex, QSize, Qt
from AnyQt.QtGui import QPainter, QResizeEvent, QStandardItem, QStandardItemModel
from AnyQt.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ...plots.kit import text

_HEADINGS = {"edf": "EDF", "p_value": "p-value", "p_value_after_search": "p-value after search"}
_MEANINGS = {
    "CRPS": "How far the predicted distribution lies from the response. Lower is better.",
    "importance": "How far the term moves a row's prediction on average, on the scale of the link.",
    "edf": "Effective degrees of freedom: 1 is a straight line, and more is wigglier.",
    "p_value": "How often chance alone would give so strong an effect.",
    "basis": "Whether the curve is allowed to bend as much as the data asks for.",
    "concurvity": "How well the other terms can mimic this one, from 0 to 1.",
}
_LEAST_WIDTH = 200  # pixels
_MARGIN = 6
_SORT_ROLE = Qt.UserRole + 1


def cell_text(column: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if column in ("edf", "concurvity"):
        return f"{value:.2f}"
    return text.p_value(value) if column.startswith("p_value") else text.number(value)


class _SpacedCells(QStyledItemDelegate):
    """With no grid, a number would run into the text on its right."""

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(2 * _MARGIN, 0)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        inner = QStyleOptionViewItem(option)
        inner.rect = option.rect.adjusted(_MARGIN // 2, 0, -_MARGIN // 2, 0)
        super().paint(painter, inner, index)


class ResultTable(QTableView):
    """The column `widest` takes the spare room. If it `wraps`, long texts get more lines."""

    def __init__(
        self, widest: int | str = 0, wraps: bool = False, selects: bool = False, sorts: bool = False
    ) -> None:
        super().__init__(editTriggers=QTableView.NoEditTriggers, showGrid=False, wordWrap=wraps)
        self._widest = widest
        self._roomy_column: int | None = None
        if wraps:
            self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
            self.setVerticalScrollMode(QTableView.ScrollPerPixel)
            self.horizontalHeader().sectionResized.connect(self.resizeRowsToContents)
        self.setModel(QStandardItemModel(self))
        self.model().setSortRole(_SORT_ROLE)
        if not wraps:
            self.setItemDelegate(_SpacedCells(self))
        self.setTextElideMode(Qt.ElideMiddle)
        self.horizontalHeader().setSortIndicator(-1, Qt.DescendingOrder)
        self.setSortingEnabled(sorts)
        self.setSelectionMode(QTableView.SingleSelection if selects else QTableView.NoSelection)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def show_frame(self, frame: pd.DataFrame | None) -> None:
        model = self.model()
        # Clearing resizes the table, and Qt corrupts its memory if told of a column that is gone.
        self._roomy_column = None
        model.clear()
        if frame is None:
            return
        model.setHorizontalHeaderLabels([_heading(name) for name in frame])
        for row in frame.itertuples(index=False):
            model.appendRow([_item(name, value) for name, value in zip(frame, row, strict=True)])
        header = self.horizontalHeader()
        if self.isSortingEnabled() and 0 <= header.sortIndicatorSection() < frame.shape[1]:
            model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
        for column, name in enumerate(frame):
            model.horizontalHeaderItem(column).setToolTip(_MEANINGS.get(name, ""))
        header.setSectionResizeMode(QHeaderView.ResizeToContents)
        self._roomy_column = self._place_of_widest(frame)
        self._share_width()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.FontChange:
            self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def _share_width(self) -> None:
        """With too little room to spare, the table scrolls rather than squeeze its names away."""
        column, header = self._roomy_column, self.horizontalHeader()
        if column is None:
            return
        others = header.length() - header.sectionSize(column)
        least = min(self.sizeHintForColumn(column), _LEAST_WIDTH)
        if self.viewport().width() - others >= least:
            header.setSectionResizeMode(column, QHeaderView.Stretch)
        else:
            header.setSectionResizeMode(column, QHeaderView.Interactive)
            header.resizeSection(column, least)

    def _place_of_widest(self, frame: pd.DataFrame) -> int:
        return (
            self._widest % frame.shape[1]
            if isinstance(self._widest, int)
            else list(frame).index(self._widest)
        )


def _heading(column: str) -> str:
    return _HEADINGS.get(column, column[:1].upper() + column[1:].replace("_", " "))


def _item(column: str, value: object) -> QStandardItem:
    item = QStandardItem(cell_text(column, value))
    item.setToolTip(f"<qt>{text.escape(value)}</qt>")
    item.setData(item.text().casefold(), _SORT_ROLE)
    if isinstance(value, float):
        item.setData(math.inf if math.isnan(value) else float(value), _SORT_ROLE)
        item.setTextAlignment(Qt.AlignRight | Qt.AlignVCenter)
    return item

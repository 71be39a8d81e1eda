"""A small read-only table of results."""

import math

import pandas as pd
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QStandardItem, QStandardItemModel
from AnyQt.QtWidgets import QHeaderView, QTableView

from ...plots.kit import text

_HEADINGS = {"edf": "EDF", "p_value": "p-value"}


def cell_text(column: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if column in ("edf", "concurvity"):
        return f"{value:.2f}"
    return text.p_value(value) if column == "p_value" else text.number(value)


class ResultTable(QTableView):
    def __init__(self) -> None:
        super().__init__(editTriggers=QTableView.NoEditTriggers, showGrid=False, wordWrap=False)
        self.setModel(QStandardItemModel(self))
        self.setSelectionMode(QTableView.NoSelection)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def show_frame(self, frame: pd.DataFrame | None) -> None:
        model = self.model()
        model.clear()
        if frame is None:
            return
        headings = [_HEADINGS.get(name, name.replace("_", " ").capitalize()) for name in frame]
        model.setHorizontalHeaderLabels(headings)
        for row in frame.itertuples(index=False):
            model.appendRow([_item(name, value) for name, value in zip(frame, row, strict=True)])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.Stretch)


def _item(column: str, value: object) -> QStandardItem:
    item = QStandardItem(cell_text(column, value))
    item.setToolTip(f"<qt>{text.escape(value)}</qt>")
    if isinstance(value, float):
        item.setTextAlignment(Qt.AlignRight | Qt.AlignVCenter)
    return item

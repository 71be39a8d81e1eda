"""The history of a model's variants, with each one's errors."""

from typing import Any

import pandas as pd
from AnyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from AnyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ...plots.kit import text


class VariantTree(QTreeWidget):
    """A first child follows its parent, so that only a branch is indented."""

    chosen = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__(indentation=12, itemsExpandable=False, rootIsDecorated=False)
        self.setHeaderLabels(["Variant", "RMSE", "Bias"])
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.Stretch)
        self.items_by_number: list[QTreeWidgetItem] = []
        self.currentItemChanged.connect(lambda item, _: self.chosen.emit(item.data(0, Qt.UserRole)))

    def show_variants(self, frame: pd.DataFrame, parents: list[int], current: int) -> None:
        """`frame` has a row for each variant, and `parents` starts with that of variant 1."""
        with QSignalBlocker(self):
            self.clear()
            items = self.items_by_number = [
                _item(number, row) for number, row in enumerate(frame.itertuples())
            ]
            self.addTopLevelItem(items[0])
            with_children = set()
            for item, parent in zip(items[1:], parents, strict=True):
                if parent in with_children:
                    item.setText(0, f"↳ {item.text(0)}")
                    items[parent].addChild(item)
                else:
                    self._insert_after(items[parent], item)
                with_children.add(parent)
            self.expandAll()
            self.setCurrentItem(items[current])

    def _insert_after(self, sibling: QTreeWidgetItem, item: QTreeWidgetItem) -> None:
        holder = sibling.parent() or self.invisibleRootItem()
        holder.insertChild(holder.indexOfChild(sibling) + 1, item)


def _item(number: int, row: Any) -> QTreeWidgetItem:
    rounded_bias = float(f"{row.bias:.2g}")
    texts = [f"{row.variant}  {row.step}", text.number(row.rmse), text.number(rounded_bias)]
    item = QTreeWidgetItem(texts)
    item.setData(0, Qt.UserRole, number)
    details = [(row.variant, row.step), ("Training RMSE", text.number(row.training_rmse))]
    if hasattr(row, "log_loss"):
        details.append(("Log loss", text.number(row.log_loss)))
    item.setToolTip(0, text.tooltip(details))
    for column in (1, 2):
        item.setTextAlignment(column, Qt.AlignRight | Qt.AlignVCenter)
    return item

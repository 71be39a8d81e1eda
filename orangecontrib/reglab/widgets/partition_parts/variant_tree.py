"""The history of a model's variants, with each one's errors."""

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
            items = self.items_by_number = []
            for number, row in enumerate(frame.itertuples()):
                label = f"{row.variant}  {row.step}"
                item = QTreeWidgetItem(
                    [label, text.number(row.rmse), text.number(float(f"{row.bias:.2g}"))]
                )
                item.setData(0, Qt.UserRole, number)
                item.setToolTip(
                    0,
                    text.tooltip(
                        [(row.variant, row.step), ("Training RMSE", text.number(row.training_rmse))]
                    ),
                )
                for column in (1, 2):
                    item.setTextAlignment(column, Qt.AlignRight | Qt.AlignVCenter)
                parent = items[parents[number - 1]] if number else None
                if parent is not None and parents[number - 1] in parents[: number - 1]:
                    item.setText(0, f"↳ {label}")
                    parent.addChild(item)
                else:
                    holder = (parent and parent.parent()) or self.invisibleRootItem()
                    holder.insertChild(holder.indexOfChild(parent) + 1 if parent else 0, item)
                items.append(item)
            self.expandAll()
            self.setCurrentItem(items[current])

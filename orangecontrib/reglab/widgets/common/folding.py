"""The button that shows and hides the controls which few people need."""

from collections.abc import Sequence
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QToolButton, QWidget

from .rows import RowHolder


class MoreButton(QToolButton):
    """It edits the widget's setting `shows_more`. It lies below the controls, and so stays put."""

    def __init__(self, widget: Any) -> None:
        super().__init__(text="More", checkable=True, autoRaise=True, visible=False)
        self.setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        self.setToolTip("Show or hide the controls that few people need.")
        self._widget = widget
        self._holders: list[RowHolder] = []
        widget.left_side.layout().insertWidget(1, self)
        self.setChecked(widget.shows_more)
        self.toggled.connect(self._show_rows)

    def fold(self, rows: Sequence[QWidget]) -> None:
        self._holders += map(RowHolder, rows)
        self.setVisible(bool(self._holders))
        self._show_rows(self.isChecked())

    def name_those_in_use(self, names: Sequence[str]) -> None:
        """A control that is out of sight must not change the numbers unnoticed."""
        named = ", ".join(names) if len(", ".join(names)) < 25 else f"{len(names)} in use"
        self.setText(f"More: {named}" if names else "More")

    def _show_rows(self, is_open: bool) -> None:
        self._widget.shows_more = is_open
        self.setArrowType(Qt.UpArrow if is_open else Qt.RightArrow)
        for holder in self._holders:
            holder.setVisible(is_open)

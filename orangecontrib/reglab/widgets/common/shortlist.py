"""The bar above a view of many things, which searches, sorts and shows more."""

from collections.abc import Callable
from typing import Any

from AnyQt.QtCore import QSignalBlocker, Qt, QTimer
from AnyQt.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QSpinBox, QWidget
from Orange.base import Model

from ...compute.drawing.shortlist import Shortlist
from . import controls, settings

ORDERS = {"strength": "Strongest first", "name": "By name", "data": "In the data's order"}
_TYPING_PAUSE_MS = 250
# With no more than these, there is nothing to search for.
_FEW = 4


def order_setting() -> Any:
    return settings.choice("strength", ORDERS, schema_only=True)


class ShortlistBar(QWidget):
    """It edits the widget's settings `search`, `sort_by`, and the one that `count` names."""

    def __init__(
        self, widget: Any, count: str, limits: tuple[int, int], callback: Callable[[], None]
    ) -> None:
        super().__init__()
        widget.mainArea.layout().insertWidget(0, self)
        widget.lectern.hide_while_presenting(self)
        self._widget = widget
        self._count = count
        self._callback = callback
        self._search = QLineEdit(widget.search, placeholderText="Search", clearButtonEnabled=True)
        self._search.setToolTip("Show only the names that contain this. Commas part several.")
        controls.show_placeholder_in_any_palette(self._search)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS, timeout=self._find)
        self._search.textChanged.connect(lambda: self._pause.start())
        self._search.returnPressed.connect(self._find)
        order = controls.Choice(widget, "sort_by", ORDERS, callback)
        order.setMinimumContentsLength(16)
        order.setToolTip("The order in which they are shown.")
        self._spin = QSpinBox(keyboardTracking=False, alignment=Qt.AlignRight)
        self._spin.setRange(*limits)
        self._spin.setToolTip("How many are shown.")
        self._spin.valueChanged.connect(self._store_count)
        self._total = QLabel()
        widget.controls.search = self._search
        setattr(widget.controls, count, self._spin)
        self.setLayout(QHBoxLayout())
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(self._search, 1)
        for control in (order, QLabel("Show"), self._spin, self._total):
            self.layout().addWidget(control)
        self.show_total(0)

    @property
    def shortlist(self) -> Shortlist:
        widget = self._widget
        return Shortlist(getattr(widget, self._count), widget.sort_by, widget.search)

    def show_for_error(self, model: Model | None) -> None:
        """Choosing other features may be the way out, so the bar stays while there is a model."""
        domain = getattr(model, "original_domain", None)
        self.show_total(0 if domain is None else len(domain.attributes), "features")
        self.setVisible(domain is not None)

    def show_total(self, total: int, what: str = "") -> None:
        """Call it with each result. `what` is a plural, such as "terms"."""
        count = getattr(self._widget, self._count)
        with QSignalBlocker(self._spin):
            self._spin.setValue(min(count, total))
        self._total.setText(f"of {total:,} {what}")
        self.setVisible(total > min(count, _FEW) or bool(self._widget.search))

    def _store_count(self, count: int) -> None:
        setattr(self._widget, self._count, count)
        self._callback()

    def _find(self) -> None:
        self._pause.stop()
        if self._search.text() != self._widget.search:
            self._widget.search = self._search.text()
            self._callback()

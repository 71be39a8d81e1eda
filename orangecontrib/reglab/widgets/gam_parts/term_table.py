"""A table with a row of choices for each term of a formula."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import QEvent, QObject, QStringListModel, Qt, pyqtSignal
from AnyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHeaderView,
    QSpinBox,
    QTableWidget,
    QToolButton,
    QWidget,
)

from ...compute.gam.bases import BASES
from ...compute.gam.formula import Column, Expression, TermSpec
from ...compute.gam.formula.editing import TermRow, edited, term_kinds
from ...compute.gam.formula.expressions import AsOrdered
from ...compute.gam.formula.smooth_calls import MAX_BASIS_SIZE
from ...compute.gam.formula.specs import SHAPES
from ..common.long_names import NamesCombo

# For each choice: its heading, width and tooltip.
COLUMNS = {
    "variable": ("Variable", 0, "The column that the term is a function of."),
    "kind": ("Kind", 176, "A smooth finds its own shape. A cycle joins its two ends."),
    "partner": ("With", 0, "The second variable of an interaction or a surface, or the groups."),
    "k": ("Basis size", 76, "The most that the curve can wiggle; the fit uses what it needs."),
    "by": (
        "By",
        0,
        "A curve for each level of a factor (add the factor too), or one times a number. "
        "With ordered(), each later level gets its difference from the first.",
    ),
    "shapes": ("Shape", 104, "Force the curve to rise, fall or bend one way."),
    "period": ("Period", 70, "The length of a cycle, such as 24 for hours."),
}
_DIRECTIONS, _BENDS = SHAPES[:2], SHAPES[2:]
_SHAPES = [(), *((shape,) for shape in SHAPES), *itertools.product(_DIRECTIONS, _BENDS)]
_NONE = "—"


def _is_one_curve(row: TermRow) -> bool:
    """Of the kinds that a factor cannot be."""
    return row.kind in BASES and not BASES[row.kind].is_random and row.partner is None


class _SizeBox(QSpinBox):
    def stepBy(self, steps: int) -> None:
        """From "default", step from the usual default and not from the smallest size."""
        is_default = self.value() == self.minimum()
        self.setValue((10 if is_default else self.value()) + steps)


class TermTable(QTableWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(0, len(COLUMNS) + 1, showGrid=False)
        self.terms: list[TermSpec] = []
        self._variables: list[Expression] = []
        self._factors: list[Column] = []
        self._shows_every_choice = False
        self._names = QStringListModel(self)
        self._optional_names = QStringListModel(self)
        self.setSelectionMode(QTableWidget.NoSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.setHorizontalHeaderLabels([*(heading for heading, _, _ in COLUMNS.values()), ""])
        for index, (_, width, tooltip) in enumerate([*COLUMNS.values(), ("", 26, "")]):
            self.horizontalHeaderItem(index).setToolTip(tooltip)
            self.horizontalHeader().setSectionResizeMode(
                index, QHeaderView.Fixed if width else QHeaderView.Stretch
            )
            self.horizontalHeader().resizeSection(index, width)

    def show_terms(
        self, terms: Sequence[TermSpec], columns: Sequence[str], factors: Sequence[str] = ()
    ) -> None:
        self._factors = list(map(Column, factors))
        rows = [TermRow.of(term) for term in terms]
        named = [each for row in rows for each in (row.variable, row.partner, row.by) if each]
        ordered = [AsOrdered(Column(name)) for name in factors]
        variables = list(dict.fromkeys([*map(Column, columns), *named, *ordered]))
        if (list(terms), variables) == (self.terms, self._variables):
            return
        self.setRowCount(0)
        self.terms = list(terms)
        self._variables = variables
        self._names.setStringList([each.label for each in variables])
        self._optional_names.setStringList([_NONE, *self._names.stringList()])
        # In view, each new control would have all the others placed again.
        self.viewport().hide()
        self.setRowCount(len(terms))
        for row in range(len(terms)):
            self._fill_row(row)
        self.viewport().show()
        self._show_columns()

    def show_every_choice(self, shows_every: bool) -> None:
        """Otherwise, the rarer choices show only when a term uses them."""
        self._shows_every_choice = shows_every
        self._show_columns()

    def _show_columns(self) -> None:
        rows = [TermRow.of(term) for term in self.terms]
        in_use = {
            "partner": any(row.partner for row in rows),
            "by": any(row.by for row in rows),
            "shapes": any(row.shapes for row in rows),
            "period": any(row.allows("period") for row in rows),
            "k": any(row.k for row in rows),
        }
        for index, choice in enumerate(COLUMNS):
            self.setColumnHidden(index, not (self._shows_every_choice or in_use.get(choice, True)))

    def add_term(self, row: TermRow) -> None:
        self.terms.append(edited(None, row))
        self.setRowCount(len(self.terms))
        self._fill_row(len(self.terms) - 1)
        self.scrollToBottom()
        self.changed.emit()

    def control(self, row: int, choice: str) -> Any:
        """One of `COLUMNS`, or "remove"."""
        return self.cellWidget(row, [*COLUMNS, "remove"].index(choice))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The wheel scrolls the table; it must not change the term that passes under it."""
        if event.type() == QEvent.Wheel and isinstance(
            watched, QComboBox | QSpinBox | QDoubleSpinBox
        ):
            event.ignore()
            return True
        return bool(super().eventFilter(watched, event))

    def _fill_row(self, row: int) -> None:
        for column, choice in enumerate(COLUMNS):
            control = self._make_control(choice)
            control.setFocusPolicy(Qt.StrongFocus)
            control.installEventFilter(self)
            signal = control.activated if isinstance(control, QComboBox) else control.valueChanged
            signal.connect(partial(self._edit, control, choice))
            self.setCellWidget(row, column, control)
        remove = QToolButton(text="×", autoRaise=True, toolTip="Remove this term")
        remove.clicked.connect(partial(self._remove, remove))
        self.setCellWidget(row, len(COLUMNS), remove)
        self._show_row(row)

    def _make_control(self, choice: str) -> Any:
        if choice == "k":
            return _SizeBox(
                minimum=2,
                maximum=MAX_BASIS_SIZE,
                specialValueText="default",
                keyboardTracking=False,
            )
        if choice == "period":
            box = QDoubleSpinBox(maximum=1e12, specialValueText="range", keyboardTracking=False)
            box.setButtonSymbols(QDoubleSpinBox.NoButtons)
            return box
        combo = NamesCombo(maxVisibleItems=20)
        # Otherwise each box measures every name in the data.
        combo.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        if choice == "kind":
            combo.addItems(term_kinds().values())
        elif choice == "shapes":
            combo.addItems(", ".join(shapes) or "free" for shapes in _SHAPES)
        else:
            combo.setModel(self._names if choice == "variable" else self._optional_names)
        combo.view().setMinimumWidth(200)
        return combo

    def _options(self, choice: str) -> list[Any]:
        fixed: dict[str, list[Any]] = {
            "kind": list(term_kinds()),
            "shapes": _SHAPES,
            "variable": self._variables,
        }
        return fixed.get(choice, [None, *self._variables])

    def _show_row(self, index: int) -> None:
        row = TermRow.of(self.terms[index])
        for choice in COLUMNS:
            control = self.control(index, choice)
            value = getattr(row, choice)
            control.blockSignals(True)
            if isinstance(control, QComboBox):
                if choice == "shapes":
                    value = tuple(sorted(value, key=SHAPES.index))
                control.setCurrentIndex(self._options(choice).index(value))
            else:
                control.setValue(value)
            control.blockSignals(False)
            control.setEnabled(row.allows(choice))

    def _row_of(self, control: QWidget, choice: str) -> int:
        return next(row for row in range(self.rowCount()) if self.control(row, choice) is control)

    def _edit(self, control: Any, choice: str, value: Any) -> None:
        index = self._row_of(control, choice)
        row = TermRow.of(self.terms[index])
        if isinstance(control, QComboBox):
            value = self._options(choice)[value]
        elif choice == "k" and value == control.minimum():
            value = 0  # The box shows "default".
        row = replace(row, **{choice: value})
        if choice == "variable" and value in self._factors and _is_one_curve(row):
            row = TermRow(value, "plain")
        self.terms[index] = edited(self.terms[index], row)
        self._show_row(index)
        self._show_columns()
        self.changed.emit()

    def _remove(self, button: QWidget) -> None:
        index = self._row_of(button, "remove")
        del self.terms[index]
        self.removeRow(index)
        self.changed.emit()

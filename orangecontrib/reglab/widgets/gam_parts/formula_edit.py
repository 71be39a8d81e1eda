"""A box for typing a formula, which underlines the place of a mistake."""

from AnyQt.QtCore import Qt, QTimer, pyqtSignal
from AnyQt.QtGui import QColor, QFocusEvent, QFontDatabase, QKeyEvent, QTextCharFormat, QTextCursor
from AnyQt.QtWidgets import QPlainTextEdit, QTextEdit

from ...compute.gam.formula import Span
from ..common.controls import show_placeholder_in_any_palette

_PAUSE_MS = 900


class FormulaEdit(QPlainTextEdit):
    """Commits on Enter, on leaving the box, and after a pause in typing."""

    committed = pyqtSignal(str)

    def __init__(self, formula: str) -> None:
        super().__init__(tabChangesFocus=True)
        self.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
        show_placeholder_in_any_palette(self)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS, timeout=self.commit)
        self.set_formula(formula)
        self.textChanged.connect(self._pause.start)

    def set_formula(self, formula: str) -> None:
        self._committed = formula
        if formula != self.toPlainText():
            self.setPlainText(formula)

    def commit(self) -> None:
        self._pause.stop()
        if self.toPlainText() != self._committed:
            self._committed = self.toPlainText()
            self.committed.emit(self._committed)

    def mark(self, span: Span | None) -> None:
        """Underline these characters, or nothing."""
        formula = self.toPlainText()
        if span is None or not formula:
            self.setExtraSelections([])
            return
        start = min(span.start, len(formula) - 1)
        mark = QTextEdit.ExtraSelection()
        mark.cursor = self.textCursor()
        mark.cursor.setPosition(_qt_length(formula[:start]))
        mark.cursor.setPosition(
            _qt_length(formula[: max(span.stop, start + 1)]), QTextCursor.KeepAnchor
        )
        mark.format.setUnderlineStyle(QTextCharFormat.WaveUnderline)
        mark.format.setUnderlineColor(QColor("#d55e00"))
        mark.format.setBackground(QColor(213, 94, 0, 70))
        self.setExtraSelections([mark])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (
            event.key() in (Qt.Key_Return, Qt.Key_Enter)
            and not event.modifiers() & Qt.ShiftModifier
        ):
            self.commit()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.commit()


def _qt_length(text: str) -> int:
    """Qt counts UTF-16 units, of which an emoji takes two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2

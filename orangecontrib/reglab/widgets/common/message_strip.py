"""The whole text of warnings for which the status bar has no room."""

from typing import Any

from AnyQt.QtCore import QEvent, QObject, Qt, QTimer
from AnyQt.QtGui import QPalette
from AnyQt.QtWidgets import QFrame, QPlainTextEdit

_MOST_LINES = 3  # Beyond these it scrolls.
_SHARE_OF_STATUS_BAR = 0.4  # of the window's width


class MessageStrip(QPlainTextEdit):
    def __init__(self, widget: Any) -> None:
        super().__init__(readOnly=True, frameShape=QFrame.NoFrame, visible=False)
        self.setFocusPolicy(Qt.ClickFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.viewport().setBackgroundRole(QPalette.Window)
        self.document().setDocumentMargin(2)
        self._widget = widget
        # A message is cleared and set again at each step of a slider, which must not flicker.
        self._pause = QTimer(self, singleShot=True, interval=0, timeout=self.show_messages)
        widget.messageActivated.connect(lambda: self._pause.start())
        widget.messageDeactivated.connect(lambda: self._pause.start())
        widget.installEventFilter(self)
        widget.mainArea.layout().addWidget(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Resize and not self.isAncestorOf(watched):
            self._pause.start()
        return bool(super().eventFilter(watched, event))

    def show_messages(self) -> None:
        widget, metrics = self._widget, self.fontMetrics()
        # With no picture, an error stands in its place.
        errors = list(widget.Error.active) if widget.view.panels else []
        lines = [
            line for each in (*errors, *widget.Warning.active) for line in str(each).splitlines()
        ]
        room = _SHARE_OF_STATUS_BAR * widget.width()
        is_cut = len(lines) > 1 or any(metrics.horizontalAdvance(line) > room for line in lines)
        text = "\n".join(f"⚠ {line}" for line in lines)
        if text != self.toPlainText():
            self.setPlainText(text)
        width = max(widget.mainArea.width() - 40, 100)
        height = metrics.boundingRect(0, 0, width, 10_000, Qt.TextWordWrap, text).height()
        # A class cannot read the status bar, and needs the room for the picture.
        is_presenting = widget.lectern.is_presenting
        self.setFixedHeight(min(height, (_MOST_LINES - is_presenting) * metrics.lineSpacing()) + 8)
        self.setVisible(bool(lines) and (is_cut or is_presenting))

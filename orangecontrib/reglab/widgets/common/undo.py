"""Undo, redo and reset, for the settings that clicks and drags change."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QAction

from . import controls
from .settings import literal

State = dict[str, Any]
# The steps of one drag are undone together. After this long a rest, another drag has begun.
_REST_SECONDS = 1.0
_MOST_STEPS = 200


class UndoHistory:
    """Of some of a widget's settings. `restored` is called after it has set them."""

    def __init__(self, widget: Any, names: Sequence[str], restored: Callable[[], None]) -> None:
        self._widget = widget
        self._names = names
        self._restored = restored
        known = widget.settingsHandler.known_settings
        self._defaults = literal({name: known[name].default for name in names})
        self._past: list[State] = []
        self._future: list[State] = []
        self._present = self._state()
        self._last_drag = -_REST_SECONDS
        self.undo = self._action("Undo", "Take back the last change.", self._undo)
        self.undo.setShortcuts(QKeySequence.Undo)
        self.redo = self._action("Redo", "Make that change again.", self._redo)
        self.redo.setShortcuts(QKeySequence.Redo)
        self.reset = self._action("Reset", "Take back every change to the picture.", self._reset)
        self._enable()

    def note(self, is_dragging: bool = False) -> None:
        """Remember the settings, if they have changed."""
        state = self._state()
        if state != self._present:
            if time.monotonic() - self._last_drag >= _REST_SECONDS:
                self._past = [*self._past[-_MOST_STEPS:], self._present]
            self._present, self._future = state, []
            self._last_drag = time.monotonic() if is_dragging else -_REST_SECONDS
            self._enable()

    def amend(self) -> None:
        """A job has filled in the last change, or refused it. That is no step of its own."""
        self._present = self._state()
        if self._past and self._past[-1] == self._present:
            self._past.pop()
        self._enable()

    def end_drag(self) -> None:
        self.note()
        self._last_drag = -_REST_SECONDS

    def forget(self) -> None:
        self._past, self._future, self._present = [], [], self._state()
        self._enable()

    def _action(self, name: str, tooltip: str, slot: Callable[[], None]) -> QAction:
        action = QAction(name, self._widget, toolTip=tooltip)
        action.triggered.connect(lambda: slot())
        self._widget.addAction(action)
        return action

    def _state(self) -> State:
        return dict(literal({name: getattr(self._widget, name) for name in self._names}))

    def _undo(self) -> None:
        self._future.append(self._present)
        self._go_to(self._past.pop())

    def _redo(self) -> None:
        self._past.append(self._present)
        self._go_to(self._future.pop())

    def _reset(self) -> None:
        self._past.append(self._present)
        self._future = []
        self._go_to(self._defaults)

    def _go_to(self, state: State) -> None:
        self._present = state
        self._last_drag = -_REST_SECONDS
        for name, value in state.items():
            setattr(self._widget, name, literal(value))
            controls.show_setting(self._widget, name)
        self._enable()
        self._restored()

    def _enable(self) -> None:
        self.undo.setEnabled(bool(self._past))
        self.redo.setEnabled(bool(self._future))
        self.reset.setEnabled(self._present != self._defaults)

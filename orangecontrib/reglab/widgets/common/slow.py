"""The base of widgets whose work can be slow."""

from collections.abc import Iterable

from Orange.widgets import gui
from Orange.widgets.widget import Msg

from . import settings
from .base import LabWidget
from .task import Result


class SlowWidget(LabWidget[Result], openclass=True):  # type: ignore[call-arg]
    """It has Orange's Apply Automatically button. While that is off, changed settings wait.

    A new input never waits, so an output always belongs to the inputs, and a workflow computes
    when it is opened.
    """

    class Warning(LabWidget.Warning):
        not_applied = Msg("The settings have changed. Press Apply to use them.")

    auto_apply: bool = settings.flag(True, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        box = gui.auto_apply(self.buttonsArea, self)
        self.apply_button = box.button

    @gui.deferred
    def commit(self) -> None:
        """What Orange's button calls."""
        self.apply()

    def apply(self) -> None:
        self.commit.dirty = False
        self.apply_button.setEnabled(False)
        self.Warning.not_applied.clear()
        super().apply()

    def refresh(self) -> None:
        if self.auto_apply:
            self.apply()
        else:
            self._wait_for_apply()

    def refresh_live(self) -> None:
        if self.auto_apply:
            self.apply_live()
        else:
            self._wait_for_apply()

    def figures_to_report(self, result: Result) -> Iterable[tuple[str, object]]:
        if self.commit.dirty:
            return [("Settings", "They have changed since this result, and are not yet applied.")]
        return super().figures_to_report(result)

    def _wait_for_apply(self) -> None:
        self.undo_history.note(is_dragging=True)
        if self.is_busy():
            # Its result is no longer wanted, and the last one may be of other inputs.
            self.give_up("Press Apply to compute.")
        self.commit.deferred()
        self.Warning.not_applied()

"""A play button that sweeps a slider."""

from collections.abc import Callable

from AnyQt.QtCore import QTimer
from AnyQt.QtWidgets import QSlider, QToolButton


class PlayButton(QToolButton):
    """Moves the slider a step at a time to its end, from the start if it is there already.

    It waits while `is_busy`, so that a slow frame is late and never skipped.
    """

    def __init__(
        self, slider: QSlider, is_busy: Callable[[], bool] = lambda: False, seconds: float = 5
    ) -> None:
        super().__init__(checkable=True, toolTip="Play", accessibleName="Play")
        self._slider = slider
        self._is_busy = is_busy
        self._seconds = seconds
        self._timer = QTimer(self, timeout=self._step)
        self.toggled.connect(self._switch)
        slider.sliderPressed.connect(self.stop)
        self._switch(False)

    def stop(self) -> None:
        self.setChecked(False)

    def hideEvent(self, event: object) -> None:
        self.stop()
        super().hideEvent(event)

    def _switch(self, playing: bool) -> None:
        slider = self._slider
        self.setText("■" if playing else "►")
        self._timer.stop()
        if playing:
            if slider.value() == slider.maximum():
                slider.setValue(slider.minimum())
            steps = max(slider.maximum() - slider.minimum(), 1)
            self._timer.start(min(round(1000 * self._seconds / steps), 600))

    def _step(self) -> None:
        if not self._is_busy():
            self._slider.setValue(self._slider.value() + 1)
            if self._slider.value() == self._slider.maximum():
                self.stop()

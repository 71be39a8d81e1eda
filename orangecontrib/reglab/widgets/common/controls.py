"""Controls that Orange's `gui` lacks, bound to a widget's settings by name."""

from collections.abc import Callable, Mapping
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QColor, QPalette
from AnyQt.QtWidgets import QComboBox, QDoubleSpinBox, QHBoxLayout, QLabel, QSlider, QWidget
from Orange.widgets import gui

Callback = Callable[[], None]


def plain_label(parent: QWidget) -> QLabel:
    """A wrapping label that never takes a user's text for markup."""
    label = QLabel(textFormat=Qt.PlainText, wordWrap=True)
    label.setTextInteractionFlags(Qt.TextSelectableByMouse)
    parent.layout().addWidget(label)
    return label


def show_placeholder_in_any_palette(editor: QWidget) -> None:
    """Orange's dark palette leaves placeholder text black on black."""
    palette = editor.palette()
    palette.setColor(QPalette.PlaceholderText, QColor("#858585"))
    editor.setPalette(palette)


def labelled(parent: QWidget, label: str, control: QWidget, tooltip: str = "") -> None:
    row = gui.hBox(parent)
    if label:
        gui.widgetLabel(row, label)
    row.layout().addWidget(control, 1)
    row.setToolTip(tooltip)


class Choice(QComboBox):
    """Stores the chosen key, not its position, so that options can be added in any order."""

    def __init__(
        self, widget: Any, setting: str, options: Mapping[Any, str], callback: Callback
    ) -> None:
        super().__init__(minimumContentsLength=10, maxVisibleItems=20)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self._widget, self._setting, self._callback = widget, setting, callback
        self.set_options(options)
        self.activated.connect(self._store)
        setattr(widget.controls, setting, self)

    def set_options(self, options: Mapping[Any, str], current: Any = None) -> None:
        self.clear()
        for key, label in options.items():
            self.addItem(label, key)
        key = getattr(self._widget, self._setting) if current is None else current
        self.setCurrentIndex(max(self.findData(key), 0))

    def _store(self, index: int) -> None:
        setattr(self._widget, self._setting, self.itemData(index))
        self._callback()


def choice(
    parent: QWidget,
    widget: Any,
    setting: str,
    label: str,
    options: Mapping[Any, str],
    callback: Callback,
    tooltip: str = "",
) -> Choice:
    control = Choice(widget, setting, options, callback)
    labelled(parent, label, control, tooltip)
    return control


def spin(
    parent: QWidget,
    widget: Any,
    setting: str,
    label: str,
    limits: tuple[int, int],
    callback: Callback,
    step: int = 1,
) -> None:
    box = gui.spin(
        parent,
        widget,
        setting,
        *limits,
        step,
        label=label,
        callback=callback,
        alignment=Qt.AlignRight,
    )
    box.setKeyboardTracking(False)


LEVELS = {level: f"{100 * level:g}%" for level in (0.5, 0.8, 0.9, 0.95, 0.99)}


def level_choice(parent: QWidget, widget: Any, callback: Callback) -> None:
    choice(parent, widget, "level", "Level:", LEVELS, callback, "How often a band should hold.")


class SliderWithValue(QWidget):
    """A slider in steps of 0.01, beside a box for typing values off its ends or between steps."""

    def __init__(
        self,
        widget: Any,
        setting: str,
        slider_range: tuple[float, float],
        limits: tuple[float, float],
        callback: Callback,
    ) -> None:
        super().__init__()
        self._widget, self._setting, self._callback = widget, setting, callback
        self.slider = QSlider(Qt.Horizontal, pageStep=10)
        self.slider.setRange(*(round(100 * end) for end in slider_range))
        self.box = QDoubleSpinBox(decimals=3, singleStep=0.01, keyboardTracking=False)
        self.box.setRange(*limits)
        self.setLayout(QHBoxLayout())
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(self.slider, 1)
        self.layout().addWidget(self.box)
        self._show(getattr(widget, setting))
        self.slider.valueChanged.connect(lambda position: self._store(position / 100))
        self.box.valueChanged.connect(self._store)
        setattr(widget.controls, setting, self.box)

    def _show(self, value: float) -> None:
        for control, shown in ((self.slider, round(100 * value)), (self.box, value)):
            control.blockSignals(True)
            control.setValue(shown)
            control.blockSignals(False)

    def _store(self, value: float) -> None:
        self._show(value)
        setattr(self._widget, self._setting, value)
        self._callback()

"""Controls that Orange's `gui` lacks, bound to a widget's settings by name."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from AnyQt.QtCore import QEvent, QSignalBlocker, Qt, pyqtSignal
from AnyQt.QtGui import QColor, QPalette, QValidator
from AnyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QSlider,
    QSplitter,
    QWidget,
)
from Orange.widgets import gui

from .long_names import NamesCombo
from .player import PlayButton
from .settings import LEVELS

Callback = Callable[[], None]
_USUAL_LEVELS = (0.5, 0.68, 0.8, 0.9, 0.95, 0.99, 0.999)


def plain_label(parent: QWidget) -> QLabel:
    """A wrapping label that never takes a user's text for markup."""
    label = QLabel(textFormat=Qt.PlainText, wordWrap=True)
    label.setTextInteractionFlags(Qt.TextSelectableByMouse)
    parent.layout().addWidget(label)
    return label


def hint(parent: QWidget, text: str) -> None:
    """At the foot of the controls: what the mouse does."""
    gui.rubber(parent)
    plain_label(parent).setText(text)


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


def long_slider(parent: QWidget, label: str, control: "SliderWithValue", tooltip: str) -> None:
    """With its label above it, so that the slider has the width of the controls."""
    row = QWidget(toolTip=tooltip)
    layout = QGridLayout(row, spacing=0)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(QLabel(label), 0, 0)
    layout.addWidget(control, 1, 0)
    parent.layout().addWidget(row)


def relabel(control: QWidget, label: str) -> None:
    control.parentWidget().findChild(QLabel).setText(label)


class Options(NamesCombo):
    """A list of labels, which calls back with the key of the one that the user picks."""

    def __init__(self, on_pick: Callable[[Any], None]) -> None:
        super().__init__(minimumContentsLength=10, maxVisibleItems=20)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self._on_pick = on_pick
        self.activated.connect(self._pick)

    def set_options(self, options: Mapping[Any, str], current: Any = None) -> None:
        self.clear()
        for key, label in options.items():
            self.addItem(label, key)
        self.show_key(current)

    def show_key(self, key: Any) -> None:
        self.setCurrentIndex(max(self.findData(key), 0))

    def _pick(self, index: int) -> None:
        if 0 <= index < self.count():
            self._on_pick(self.itemData(index))


class Choice(Options):
    """Stores the chosen key, not its position, so that options can be added in any order."""

    def __init__(
        self, widget: Any, setting: str, options: Mapping[Any, str], callback: Callback
    ) -> None:
        super().__init__(self._store)
        self._widget = widget
        self._setting = setting
        self._callback = callback
        self.set_options(options)
        setattr(widget.controls, setting, self)

    def set_options(self, options: Mapping[Any, str], current: Any = None) -> None:
        key = getattr(self._widget, self._setting) if current is None else current
        super().set_options(options, key)

    def _store(self, key: Any) -> None:
        setattr(self._widget, self._setting, key)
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
    tooltip: str = "",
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
    box.parentWidget().setToolTip(tooltip)


def line(
    parent: QWidget,
    widget: Any,
    setting: str,
    label: str,
    callback: Callback,
    example: str,
    tooltip: str,
) -> None:
    """A text that counts once it is entered."""
    editor = QLineEdit(getattr(widget, setting), placeholderText=example)
    show_placeholder_in_any_palette(editor)

    def store() -> None:
        if editor.text() != getattr(widget, setting):
            setattr(widget, setting, editor.text())
            callback()

    editor.editingFinished.connect(store)
    setattr(widget.controls, setting, editor)
    labelled(parent, label, editor, tooltip)


def limit(parent: QWidget, widget: Any, setting: str, label: str, callback: Callback) -> None:
    """A colour scale's end, where 0 stands for automatic."""
    box = _NumberBox(
        decimals=20, keyboardTracking=False, maximum=1e300, specialValueText="automatic"
    )
    box.setButtonSymbols(QDoubleSpinBox.NoButtons)
    box.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
    box.setMinimumWidth(box.fontMetrics().horizontalAdvance("automatic") + 16)
    box.setValue(getattr(widget, setting))

    def store(value: float) -> None:
        setattr(widget, setting, value)
        callback()

    box.valueChanged.connect(store)
    setattr(widget.controls, setting, box)
    labelled(parent, label, box, "The value that gets the strongest colour. Type 0 for automatic.")


def logarithm_switch(
    parent: QWidget, widget: Any, callback: Callback, setting: str = "logs_skewed"
) -> None:
    """It stays hidden until the widget has a skewed axis."""
    tip = "Spread out a positive variable whose rows are squeezed at its low end."
    label = "Log axis where skewed"
    gui.checkBox(parent, widget, setting, label, callback=callback, tooltip=tip).hide()


def level_choice(parent: QWidget, widget: Any, callback: Callback, label: str = "Level:") -> None:
    """For the setting `level`. The box's arrows step through the usual ones."""
    control = SliderWithValue(widget, "level", _USUAL_LEVELS, LEVELS, callback)
    control.slider.hide()
    labelled(parent, label, control, "How often a band should hold: 0.95 is 95%.")


def one_or_two(names: Sequence[str]) -> tuple[str, str]:
    """The first two names, with an empty text for any that is lacking."""
    first, second = [*names, "", ""][:2]
    return first, second


def wiggly_ends(steps: Sequence[float]) -> tuple[str, str]:
    """What lies at the left and right of a slider over steps that run from wiggly to smooth."""
    return ("wiggly", "smooth") if steps[0] < steps[-1] else ("smooth", "wiggly")


def hundredths(start: float, stop: float) -> list[float]:
    return [step / 100 for step in range(round(100 * start), round(100 * stop) + 1)]


class _NumberBox(QDoubleSpinBox):
    """Shows no needless digits, reads 1e-6, and leaves its arrows to the slider."""

    stepped = pyqtSignal(int)

    def textFromValue(self, value: float) -> str:
        is_whole = value == round(value) and value < 1e9
        return f"{value:.0f}" if is_whole else f"{value:.4g}"

    def valueFromText(self, text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return self.minimum() if self._is_special(text) else math.nan

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        if self._is_special(text):
            return QValidator.Acceptable, text, position
        fits = self.minimum() <= self.valueFromText(text) <= self.maximum()
        return (QValidator.Acceptable if fits else QValidator.Intermediate), text, position

    def stepBy(self, steps: int) -> None:
        self.stepped.emit(steps)

    def _is_special(self, text: str) -> bool:
        return bool(text) and text == self.specialValueText()


class SliderWithValue(QWidget):
    """A slider over some `steps`, and a box for typing values off its ends or between them.

    The number always grows to the right.
    """

    def __init__(
        self,
        widget: Any,
        setting: str,
        steps: Sequence[float],
        limits: tuple[float, float],
        callback: Callback,
    ) -> None:
        super().__init__()
        self._widget = widget
        self._setting = setting
        self._callback = callback
        self.slider = QSlider(Qt.Horizontal, pageStep=10, minimumWidth=150)
        self._ends = QLabel(visible=False), QLabel(visible=False)
        is_whole = isinstance(limits[0], int)
        self._kind = int if is_whole else float
        self.box = _NumberBox(decimals=0 if is_whole else 20, keyboardTracking=False)
        self.box.setRange(*limits)
        self._fit_box()
        self.setLayout(QHBoxLayout())
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.layout().addWidget(self.box)
        self.layout().addWidget(self._ends[0])
        self.layout().addWidget(self.slider, 1)
        self.layout().addWidget(self._ends[1])
        self.set_steps(steps)
        self.slider.valueChanged.connect(lambda position: self._store(self._steps[position]))
        self.box.valueChanged.connect(self._store)
        self.box.stepped.connect(self._step)
        setattr(widget.controls, setting, self.box)

    def set_steps(self, steps: Sequence[float]) -> None:
        self._steps = sorted(steps)
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, len(steps) - 1)
        self.show_value(getattr(self._widget, self._setting))

    def show_value(self, value: float) -> None:
        position = min(range(len(self._steps)), key=lambda index: abs(self._steps[index] - value))
        with QSignalBlocker(self.slider), QSignalBlocker(self.box):
            self.slider.setValue(position)
            self.box.setValue(value)

    def add_play_button(self, is_busy: Callable[[], bool], tooltip: str) -> PlayButton:
        self.play = PlayButton(self.slider, is_busy)
        self.play.setToolTip(tooltip)
        self.layout().addWidget(self.play)
        return self.play

    def name_ends(self, left: str, right: str) -> None:
        for label, name in zip(self._ends, (left, right), strict=True):
            label.setText(name)
            label.show()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.FontChange:
            self._fit_box()
        super().changeEvent(event)

    def _fit_box(self) -> None:
        self.box.setFixedWidth(self.fontMetrics().horizontalAdvance("0.0001259") + 26)

    def _step(self, count: int) -> None:
        self.slider.setValue(self.slider.value() + count)

    def _store(self, value: float) -> None:
        self.show_value(value)
        setattr(self._widget, self._setting, self._kind(value))
        self._callback()


def show_setting(widget: Any, setting: str) -> None:
    """After a setting was changed in code. Orange's own controls follow by themselves."""
    control, value = vars(widget.controls).get(setting), getattr(widget, setting)
    if isinstance(control, Choice):
        control.show_key(value)
    elif isinstance(control, _NumberBox) and isinstance(control.parent(), SliderWithValue):
        control.parent().show_value(value)
    elif isinstance(control, _NumberBox):
        with QSignalBlocker(control):
            control.setValue(value)


def set_row_visible(control: QWidget, visible: bool) -> None:
    """Show or hide a `labelled` control with its label."""
    control.parentWidget().setVisible(visible)


def stacked(parent: QWidget, upper: QWidget, lower: QWidget, heights: list[int]) -> QSplitter:
    """Two panes that fill the parent, with a handle between them."""
    splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
    splitter.addWidget(upper)
    splitter.addWidget(lower)
    splitter.setSizes(heights)
    parent.layout().addWidget(splitter, 1)
    return splitter

"""A slider or a list for each value of a row."""

import math
from functools import partial

import numpy as np
from AnyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from AnyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QLabel,
    QLineEdit,
    QScrollArea,
    QSlider,
    QWidget,
)

from ...compute.data.axis import Axis
from ...compute.runtime.arrays import Floats
from ...plots.kit.names import shortened_apart
from ...plots.kit.text import escape
from ..common import controls
from .row_job import EditedRow, PickedRow

_MOST_EDITORS = 80
_NAME_WIDTH = 110
_BOX_WIDTH = 84


def slider_steps(axis: Axis, low: float, high: float, known: Floats) -> Floats:
    """Round values across the range: about 100, or the whole numbers if the data has no others."""
    if not low < high:
        return np.array([low])
    step = 10.0 ** math.ceil(math.log10((high - low) / 400))
    known = known[np.isfinite(known)]
    if axis.is_date:
        units = (unit for unit in (86_400, 3600, 60) if not (known % unit).any())
        unit = next(units, 1)
        step = unit * math.ceil((high - low) / 200 / unit)
    elif not (known % 1).any():
        step = max(step, 1)
    inner = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    return np.unique(np.r_[low, np.clip(inner, low, high), high])


class RowEditor(QScrollArea):
    """It says which feature was given which text."""

    edited = pyqtSignal(str, str)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.setMinimumSize(340, 120)
        self._picked: PickedRow | None = None
        self._listed: list[int] = []
        self._labels: dict[int, QLabel] = {}
        self.lists: dict[str, controls.Options] = {}
        self.boxes: dict[str, QLineEdit] = {}
        self.sliders: dict[str, QSlider] = {}
        self._steps: dict[str, Floats] = {}

    def clear(self) -> None:
        self._picked = None
        self._labels, self.lists, self.boxes, self.sliders = {}, {}, {}, {}
        if (old := self.takeWidget()) is not None:
            old.deleteLater()

    def show_row(self, row: EditedRow) -> None:
        """A new row gets new editors. Those of the same row are ahead of any result."""
        if row.picked is not self._picked or row.listed != self._listed:
            self._build(row)
            self.show_values(row.own.values)
        for feature, label in self._labels.items():
            if label.font().bold() != (feature in row.edited):
                font = label.font()
                font.setBold(feature in row.edited)
                label.setFont(font)

    def show_values(self, values: Floats) -> None:
        assert self._picked is not None
        for feature in self._labels:
            axis = self._picked.explainer.subject.axes[feature]
            name, shown = axis.title, axis.text(values[feature])
            if name in self.lists:
                self.lists[name].setCurrentIndex(self.lists[name].findData(shown))
            else:
                self.boxes[name].setText(shown)
                self.boxes[name].setCursorPosition(0)
                self._move_slider(name, values[feature])

    def _build(self, row: EditedRow) -> None:
        self.clear()
        self._picked = row.picked
        self._listed = row.listed
        explainer = row.picked.explainer
        page = QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 0, 4, 0)
        grid.setVerticalSpacing(4)
        features = dict.fromkeys([*row.listed[:_MOST_EDITORS], *row.edited])
        titles = [explainer.subject.axes[feature].title for feature in features]
        names = shortened_apart(titles, self.fontMetrics(), _NAME_WIDTH)
        for line, (feature, shown) in enumerate(zip(features, names, strict=True)):
            axis = explainer.subject.axes[feature]
            label = self._labels[feature] = QLabel(shown, textFormat=Qt.PlainText)
            label.setToolTip(f"<qt>{escape(axis.title)}</qt>")
            grid.addWidget(label, line, 0)
            if axis.levels:
                seen = explainer.subject.averager.levels_seen(feature) or axis.levels
                own = axis.text(row.picked.own.values[feature])
                levels = [name for name in axis.levels if name in seen or name == own]
                grid.addWidget(self._list(axis, levels), line, 1, 1, 2)
            else:
                limits = explainer.known.low[feature], explainer.known.high[feature]
                steps = slider_steps(axis, *limits, explainer.population.rows.x[:, feature])
                grid.addWidget(self._slider(axis, steps), line, 1)
                grid.addWidget(self._box(axis), line, 2)
        grid.setColumnMinimumWidth(
            0, max(label.sizeHint().width() for label in self._labels.values()) + 14
        )
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(len(features), 1)
        self.setWidget(page)

    def _list(self, axis: Axis, levels: list[str]) -> QWidget:
        options = self.lists[axis.title] = controls.Options(partial(self.edited.emit, axis.title))
        options.set_options({level: level for level in levels})
        options.setToolTip("Choose another level.")
        return options

    def _slider(self, axis: Axis, steps: Floats) -> QWidget:
        slider = self.sliders[axis.title] = QSlider(Qt.Horizontal, maximum=len(steps) - 1)
        slider.setToolTip("It spans the values in the data.")
        self._steps[axis.title] = steps
        slider.valueChanged.connect(partial(self._slide, axis))
        return slider

    def _box(self, axis: Axis) -> QWidget:
        box = self.boxes[axis.title] = QLineEdit(alignment=Qt.AlignRight)
        box.setFixedWidth(_BOX_WIDTH)
        box.setToolTip("Type any value, and press Enter.")
        box.editingFinished.connect(partial(self._type, axis.title))
        return box

    def _slide(self, axis: Axis, position: int) -> None:
        shown = axis.text(self._steps[axis.title][position])
        self.boxes[axis.title].setText(shown)
        self.edited.emit(axis.title, shown)

    def _type(self, name: str) -> None:
        box = self.boxes.get(name)
        if box is not None and box.isModified():
            box.setModified(False)
            self.edited.emit(name, box.text().strip())

    def follow(self, row: EditedRow) -> None:
        """Bring the sliders to the values that were typed."""
        axes = row.picked.explainer.subject.axes
        for feature in row.edited:
            if axes[feature].title in self.sliders:
                self._move_slider(axes[feature].title, row.own.values[feature])

    def _move_slider(self, name: str, value: float) -> None:
        slider = self.sliders[name]
        if np.isfinite(value) and not slider.isSliderDown():
            with QSignalBlocker(slider):
                slider.setValue(int(np.abs(self._steps[name] - value).argmin()))

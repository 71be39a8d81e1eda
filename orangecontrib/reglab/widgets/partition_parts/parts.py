"""The parts of a split, in words and in a list where some can be joined."""

from collections.abc import Mapping
from itertools import pairwise

from AnyQt.QtCore import pyqtSignal
from AnyQt.QtWidgets import QGridLayout, QListWidget, QPushButton, QSizePolicy, QWidget

from ...compute.data.axis import Axis
from ...compute.partition.steps import Groups, Step
from ...plots.kit import text

Member = str | int


def part_names(step: Step, axis: Axis) -> dict[Member, str]:
    """Of a split's levels or intervals."""
    if axis.levels:
        return {level: level for level in axis.levels}
    cuts = [text.on_axis(axis, cut) for cut in sorted(step.thresholds)]
    if not cuts:
        return {}
    if len(set(cuts)) < len(cuts) and not axis.is_date:  # They need more digits to differ.
        cuts = [f"{cut:.8g}" for cut in sorted(step.thresholds)]
    inner = [f"{low} to {high}" for low, high in pairwise(cuts)]
    return dict(enumerate([f"up to {cuts[0]}", *inner, f"above {cuts[-1]}"]))


def group_name(group: tuple[Member, ...], names: Mapping[Member, str]) -> str:
    return " + ".join(names.get(member, str(member)) for member in group)


class PartList(QWidget):
    """A line for each part that has its own fit."""

    regrouped = pyqtSignal(tuple)

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[tuple[Member, ...]] = []
        self._order: list[Member] = []
        self.list = QListWidget(selectionMode=QListWidget.MultiSelection, minimumHeight=110)
        self.list.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
        self.list.setToolTip("The parts of this split. Click those that should share one fit.")
        self.list.itemSelectionChanged.connect(self._enable_buttons)
        self.join_button = QPushButton("Join", autoDefault=False, clicked=self._join)
        self.join_button.setToolTip(
            "Give the selected parts one fit, as for all the winter months."
        )
        self.separate_button = QPushButton("Separate", autoDefault=False, clicked=self._separate)
        self.separate_button.setToolTip("Give each part of the selected lines its own fit again.")
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.list, 0, 0, 1, 2)
        layout.addWidget(self.join_button, 1, 0)
        layout.addWidget(self.separate_button, 1, 1)
        self._enable_buttons()

    def show_parts(self, names: Mapping[Member, str], groups: Groups) -> None:
        self._order = list(names)
        group_of = {member: group for group in groups for member in group}
        self._lines = list(dict.fromkeys(group_of.get(member, (member,)) for member in names))
        self.list.clear()
        for row, line in enumerate(self._lines):
            self.list.addItem(group_name(line, names))
            if len(line) > 1:
                self.list.item(row).setToolTip(f"<qt>{text.escape(group_name(line, names))}</qt>")
        self._enable_buttons()

    def _selected(self) -> list[tuple[Member, ...]]:
        return [self._lines[index.row()] for index in self.list.selectedIndexes()]

    def _other_groups(self) -> Groups:
        selected = self._selected()
        return tuple(line for line in self._lines if len(line) > 1 and line not in selected)

    def _enable_buttons(self) -> None:
        selected = self._selected()
        # Joining them all would undo the split.
        self.join_button.setEnabled(2 <= len(selected) < len(self._lines))
        self.separate_button.setEnabled(any(len(line) > 1 for line in selected))

    def _join(self) -> None:
        members = {member for line in self._selected() for member in line}
        joined = tuple(member for member in self._order if member in members)
        self.regrouped.emit((*self._other_groups(), joined))

    def _separate(self) -> None:
        self.regrouped.emit(self._other_groups())

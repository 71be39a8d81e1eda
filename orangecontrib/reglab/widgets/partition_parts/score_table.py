"""The table of R² by depth, shaded so that each row reads as a curve."""

from typing import Any

from AnyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from AnyQt.QtWidgets import QHeaderView, QTableView

from ...compute.partition.overview import FeatureSet
from ...plots.kit import text
from ...plots.kit.names import shortened_apart
from ...plots.kit.theme import Theme
from ...plots.partition.overview import Overview


class _ScoreModel(QAbstractTableModel):
    def __init__(self, table: QTableView) -> None:
        super().__init__(table)
        self._overview: Overview | None = None
        self._order: list[int] = []
        self.sets: list[FeatureSet] = []
        self.withdrawn: frozenset[FeatureSet] = frozenset()
        self._best = 1.0
        self._short_names: dict[int, list[str]] = {}  # by the room for them

    def show(self, overview: Overview | None) -> None:
        self.beginResetModel()
        self._overview = overview
        self._order = []
        self.sets = []
        self._short_names = {}
        if overview is not None:
            self._order = overview.listed
            self.sets = [overview.scores.sets[index] for index in self._order]
            self._best = overview.scores.values.max(initial=1e-9)
        self.endResetModel()

    def names(self, row: int) -> list[str]:
        return [self._overview.names[index] for index in self.sets[row]] if self._overview else []

    def _short_name(self, row: int) -> str:
        """Qt's own shortening would drop a pair's sign, and make like names the same."""
        assert self._overview is not None
        table, places = self.parent(), self.sets[row]
        metrics, room = table.fontMetrics(), table.columnWidth(0) - 10
        whole = " × ".join(self.names(row))
        if metrics.horizontalAdvance(whole) <= room:
            return whole
        each = room if len(places) == 1 else (room - metrics.horizontalAdvance(" × ")) // 2
        if each not in self._short_names:
            self._short_names[each] = shortened_apart(self._overview.names, metrics, each)
        return " × ".join(self._short_names[each][place] for place in places)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.sets)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return 1 + self._overview.scores.values.shape[1] if self._overview else 0

    def headerData(self, section: int, orientation: Any, role: int = Qt.DisplayRole) -> Any:
        if section == 0:
            title, tooltip = "R² at depth", "Rank by each one's best R²"
        else:
            depth = section - 1
            title, tooltip = str(depth), f"Rank by R² at depth {depth}"
        return {Qt.DisplayRole: title, Qt.ToolTipRole: tooltip}.get(role)

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        assert self._overview is not None
        theme = Theme.of(self.parent().palette())
        if index.column() == 0:
            name = " × ".join(self.names(index.row()))
            looks = {
                Qt.DisplayRole: self._short_name(index.row()),
                Qt.ToolTipRole: f"<qt>{text.escape(name)}</qt>",
            }
            if self._overview.is_spent(self.sets[index.row()], self.withdrawn):
                looks[Qt.ToolTipRole] = text.tooltip([(name, "it has nothing left to add")])
                looks[Qt.ForegroundRole] = theme.ink(0.45)
            return looks.get(role)
        value = self._overview.scores.values[self._order[index.row()], index.column() - 1]
        shade = 0.85 * max(value, 0) / self._best
        return {
            Qt.DisplayRole: f"{value:z.2f}" if value > -9 else "< −9",
            Qt.ToolTipRole: text.number(value),
            Qt.TextAlignmentRole: Qt.AlignCenter,
            Qt.BackgroundRole: theme.ink(shade),
            Qt.ForegroundRole: theme.background if shade > 0.5 else theme.text,
        }.get(role)


class ScoreTable(QTableView):
    depth_chosen = pyqtSignal(int)
    row_clicked = pyqtSignal(list)

    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False, textElideMode=Qt.ElideMiddle)
        self.setModel(_ScoreModel(self))
        self.setSelectionMode(QTableView.NoSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setMinimumSectionSize(10)
        header.setDefaultSectionSize(self.fontMetrics().horizontalAdvance("-0.00") + 8)
        header.setSortIndicatorShown(True)
        header.sectionClicked.connect(lambda section: self.depth_chosen.emit(section - 1))
        self.clicked.connect(lambda index: self.row_clicked.emit(self.model().names(index.row())))

    def show_overview(self, overview: Overview | None) -> None:
        self.model().show(overview)
        if overview is not None:
            self.horizontalHeader().setSortIndicator(overview.depth + 1, Qt.AscendingOrder)
            self._fit_names()

    def set_withdrawn(self, withdrawn: frozenset[FeatureSet]) -> None:
        self.model().withdrawn = withdrawn
        self.viewport().update()

    def sets_in_sight(self) -> list[FeatureSet]:
        last = self.rowAt(self.viewport().height() - 1)
        return list(self.model().sets[max(self.rowAt(0), 0) : last + 1 if last >= 0 else None])

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit_names()

    def _fit_names(self) -> None:
        header: QHeaderView = self.horizontalHeader()
        others = (header.count() - 1) * header.defaultSectionSize()
        header.resizeSection(0, max(self.viewport().width() - others, 120))

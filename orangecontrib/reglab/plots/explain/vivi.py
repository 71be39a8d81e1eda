"""What the views of a VIVI matrix share."""

from collections.abc import Sequence

import numpy as np
from AnyQt.QtCore import pyqtSignal
from AnyQt.QtGui import QColor

from ...compute.explain import VIVI
from ..kit import text
from ..kit.scales import Sequential
from ..kit.theme import Theme
from ..kit.view import Content, PlotView


def hues(theme: Theme) -> tuple[QColor, QColor]:
    """Of importance and of interaction."""
    return theme.series(2), QColor("#b48cf2" if theme.is_dark else "#7b4fb0")


def cell_value(matrix: VIVI, first: str, second: str) -> tuple[str, str]:
    measure = "Importance" if first == second else "Interaction"
    value = matrix.matrix.loc[first, second]
    if {first, second} & set(matrix.unused):
        return measure, "none: the model does not use it"
    return measure, "unknown" if np.isnan(value) else text.number(value)


class MatrixView(PlotView[Content]):
    """Its selection is of cells: pairs of names, the same twice for a feature."""

    selectable = True
    importance_limit = 0.0
    interaction_limit = 0.0
    importance_floor = 0.0
    interaction_floor = 0.0
    drawn_scales: Sequence[Sequential] = ()
    cells: Sequence[Sequence[str]] = ()
    cells_changed = pyqtSignal(list)

    def scales(self, matrices: Sequence[VIVI], strongest: float = 0) -> list[Sequential]:
        most_important = max(np.nan_to_num(m.importance.to_numpy()).max() for m in matrices)
        strongest = max(
            strongest, *(np.nan_to_num(m.interaction.to_numpy()).max() for m in matrices)
        )
        limits = self.importance_limit or most_important, self.interaction_limit or strongest
        floors = self.importance_floor, self.interaction_floor
        # A floor that is not below the top would leave no scale, so it is ignored.
        return [
            Sequential(floor if floor < top else 0, max(top, 0), self.theme, hue)
            for floor, top, hue in zip(floors, limits, hues(self.theme), strict=True)
        ]

    def choose_cells(self, cells: list[list[str]], adds: bool) -> None:
        kept = [list(cell) for cell in self.cells]
        if adds:
            cells = kept + [cell for cell in cells if cell not in kept]
        self.cells_changed.emit([] if cells == kept and not adds else cells)

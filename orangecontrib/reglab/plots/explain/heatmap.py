"""VIVI matrices as heatmaps, in which every row and column is named."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF, Qt
from AnyQt.QtWidgets import QWidget

from ...compute.data.axis import Axis
from ...compute.explain import VIVI
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from .vivi import MatrixView, cell_value

# In pixels: a row or a column with room for its name, and what the names and headings take.
_CELL = 17
_CELL_OF_SHORT_NAMES = 27
_NAME_WIDTH = 130
_ABOVE_AND_BELOW = 150


@dataclass(frozen=True)
class Heatmaps:
    matrices: dict[str, VIVI]  # with the same features in the same order
    caption: str


class HeatmapPlot(MatrixView[Heatmaps]):
    """It scrolls, either way, rather than leave a name out."""

    _least_width = 0  # of one heatmap

    def draw(self, content: Heatmaps) -> None:
        self.drawn_scales = self.scales(list(content.matrices.values()))
        importance, interaction = self.drawn_scales
        keys = {"": importance.key("Importance"), " ": interaction.key("Interaction")}
        for title, matrix in content.matrices.items():
            names = matrix.names
            size = len(matrix.names)
            panel = self.add_panel(
                title, Axis("", levels=tuple(names)), Axis("", levels=tuple(names[::-1]))
            )
            panel.set_heading(title)
            self._make_room_for_names(panel)
            values = matrix.matrix.to_numpy()
            pixels = np.where(
                np.eye(size, dtype=bool)[..., None],
                importance.pixels(values),
                interaction.pixels(values),
            )
            panel.add(
                layers.image(pixels[::-1].transpose(1, 0, 2).copy(), *[(-0.5, size - 0.5)] * 2)
            )
            unused = np.isin(names, matrix.unused)
            for label, is_marked, slope in (
                ("Unknown", np.isnan(values), 1),
                ("Unused", np.diag(unused), 0),
            ):
                if is_marked.any():
                    row, x = np.nonzero(is_marked)
                    y = size - 1.0 - row
                    grey = self.theme.ink(0.45)
                    panel.add(
                        layers.segments(x - 0.3, y - 0.3 * slope, x + 0.3, y + 0.3 * slope, grey, 1)
                    )
                    keys[label] = Key(label, "slash" if slope else "line", (grey,))
            for first, second in (cell for cell in self.cells if set(cell) <= set(names)):
                corner = names.index(second) - 0.5, size - 1.5 - names.index(first)
                panel.add(layers.outline(QRectF(*corner, 1, 1), self.theme.accent, 2.5))
            panel.describe = partial(_describe_cell, panel, matrix)
            panel.on_pick = partial(self._pick_cells, names)
        self.set_legend(list(keys.values()), content.caption)

    def in_scroll_area(self) -> QWidget:
        area = super().in_scroll_area()
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarAsNeeded)
        return area

    def natural_size(self, width: int, height: int) -> tuple[int, int]:
        """Two to a row, in a figure."""
        zoom = self.look.magnification
        columns = min(len(self.panels), 2) or 1
        rows = math.ceil(len(self.panels) / columns)
        return (
            max(width, round(zoom * columns * self._least_width)),
            max(height, round(zoom * (rows * self.lowest_strip + 70))),
        )

    def _make_room_for_names(self, panel: Panel) -> None:
        names = panel.y_axis.levels
        panel.getAxis("left").widest_name = _NAME_WIDTH
        panel.getAxis("left").rename(names)
        cell = _CELL if panel.getAxis("bottom").is_slanted else _CELL_OF_SHORT_NAMES
        self._least_width = cell * len(names) + int(panel.getAxis("left").maximumWidth()) + 30
        self.lowest_strip = (_CELL - 1) * len(names) + _ABOVE_AND_BELOW

    def _arrange(self) -> None:
        """As many side by side as there is room for."""
        least = round(self._least_width * self.look.magnification) if self.panels else 0
        if not self.is_figure:
            self.setMinimumWidth(least)
        if self.panels:
            columns = min(max(self.width() // least, 1), len(self.panels))
            rows = math.ceil(len(self.panels) / columns)
            for index, panel in enumerate(self.panels):
                row, column = divmod(index, columns)
                panel.place = column / columns, row / rows, 1 / columns, 1 / rows
        super()._arrange()

    def _pick_cells(self, names: list[str], area: QRectF, adds: bool, is_click: bool) -> None:
        area = QRectF(area.center(), area.center()) if is_click else area
        columns = [n for i, n in enumerate(names) if area.left() - 0.5 <= i <= area.right() + 0.5]
        rows = [
            n for i, n in enumerate(names[::-1]) if area.top() - 0.5 <= i <= area.bottom() + 0.5
        ]
        self.choose_cells([[row, column] for row in rows[::-1] for column in columns], adds)


def _describe_cell(panel: Panel, matrix: VIVI, x: float, y: float) -> Lines:
    row = text.on_axis(panel.y_axis, y)
    column = text.on_axis(panel.x_axis, x)
    named = ("Feature", row) if row == column else ("Pair", f"{row} × {column}")
    return [named, cell_value(matrix, row, column)]

"""The pruning path of a MARS model, on which a click chooses the size."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from AnyQt.QtCore import QRectF, pyqtSignal

from ...compute.data.axis import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.view import PlotView

# GCV plunges as a model uses up its rows, which would flatten the rest.
_LOWEST_SHOWN = -0.25


@dataclass(frozen=True)
class PruningPath:
    path: pd.DataFrame  # as `path_` has it
    size: int
    best_size: int
    target: str


class PathPlot(PlotView[PruningPath]):
    selectable = True
    size_chosen = pyqtSignal(int)

    def draw(self, content: PruningPath) -> None:
        path, theme = content.path, self.theme
        across = Axis("Number of terms", levels=tuple(map(str, path["terms"])))
        panel = self.add_panel("path", across, Axis(f"R² of {content.target}", short_title="R²"))
        panel.describe = partial(_describe, path)
        panel.on_pick = partial(self._pick_size, path)
        x = np.arange(len(path), dtype=float)
        training, expected = path["r2"].to_numpy(), path["gcv_r2"].to_numpy()
        is_finite = np.isfinite(expected)
        panel.add(layers.upright(content.size - 1, theme.accent, 2))
        panel.add(layers.line(x, training, theme.ink(0.5), 1.5))
        panel.add(layers.line(x[is_finite], expected[is_finite], theme.fit, 2.5))
        panel.add(layers.dots(x[is_finite], expected[is_finite], theme.fit, 7))
        best = content.best_size - 1
        panel.add(layers.marker(best, expected[best], theme.text, "d", 15))
        panel.cover(x, np.r_[training, np.maximum(expected, _LOWEST_SHOWN)])
        keys = [
            Key("Estimated for new rows (GCV)", "line", (theme.fit,)),
            Key("On the training rows", "line", (theme.ink(0.5),)),
            Key("Best", "diamond", (theme.text,)),
            Key("Kept", "dashed", (theme.accent,)),
        ]
        self.set_legend(keys, "Click to choose how many terms to keep.")

    def _pick_size(self, path: pd.DataFrame, area: QRectF, _adds: bool, is_click: bool) -> None:
        if is_click:
            self.size_chosen.emit(_place(path, area.center().x()) + 1)


def _place(path: pd.DataFrame, x: float) -> int:
    return int(np.clip(round(x), 0, len(path) - 1))


def _describe(path: pd.DataFrame, x: float, _: float) -> Lines:
    row = path.iloc[_place(path, x)]
    return [
        ("Terms", str(row["terms"])),
        ("This size adds", row["last_term"]),
        ("R² for new rows", text.number(row["gcv_r2"])),
        ("R² on the training rows", text.number(row["r2"])),
    ]

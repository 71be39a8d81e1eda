"""A forest plot: a line for each contrast, with a dot and an interval for each model or group."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from AnyQt.QtCore import QRectF, pyqtSignal

from ...compute.data.axis import Axis
from ...compute.marginal.sentences import with_interval
from ...compute.runtime.arrays import Floats
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView

_WIDEST_NAME = 300
_AXIS_HEIGHT = 60
# An interval that is so many times as wide as the usual one does not set the axis.
_WIDEST_INTERVAL = 4


@dataclass(frozen=True)
class Forest:
    """`table` has the contrasts, with the `line` and the `series` of each as numbers."""

    table: pd.DataFrame
    lines: list[str]  # their labels, from the top down
    variables: list[str]  # of each line
    series: list[str]
    axis: Axis
    caption: str
    band: str  # what the intervals are called


class ForestPlot(PlotView[Forest]):
    selectable = True
    picked = pyqtSignal(int)  # a line
    variable = ""  # whose lines are marked

    def draw(self, content: Forest) -> None:
        n_lines, n_series = len(content.lines), len(content.series)
        up = Axis("", levels=tuple(reversed(content.lines)))
        panel = self.add_panel("contrasts", content.axis, up, place=(0, 0, 1, 1))
        panel.getAxis("left").widest_name = _WIDEST_NAME
        self.lowest_strip = _AXIS_HEIGHT + n_lines * max(16, 9 * n_series)
        panel.describe = partial(_describe, content)
        panel.on_pick = partial(self._pick_line, n_lines)
        table = content.table
        figures = table[["estimate", "lower", "upper"]].to_numpy(float).T
        estimate, lower, upper = np.log(figures) if content.axis.is_ratio else figures
        reach = _WIDEST_INTERVAL * np.median(np.nan_to_num(upper - lower))
        reach = max(reach, np.abs(np.nan_to_num(estimate)).max() / 2)
        panel.cover(
            np.r_[0, estimate, *np.clip([lower, upper], estimate - reach, estimate + reach)]
        )
        self._shade_variables(panel, content)
        panel.add(layers.upright(0, self.theme.ink(0.55)))
        shifts = 0.7 * ((table["series"].to_numpy() + 0.5) / n_series - 0.5)
        heights = n_lines - 1 - table["line"].to_numpy() - shifts
        keys = []
        for place, name in enumerate(content.series):
            own = (table["series"] == place).to_numpy() & np.isfinite(estimate)
            self._draw_series(panel, heights[own], estimate[own], lower[own], upper[own], place)
            keys.append(Key(name, "point", (self.theme.series(place),)))
        panel.mark_cut_off(heights, [lower, upper], is_sideways=True)
        if np.isfinite(lower).any():
            keys.append(Key(content.band, "line", (self.theme.ink(0.7),)))
        self.set_legend(keys, content.caption)

    def _draw_series(
        self, panel: Panel, y: Floats, x: Floats, lower: Floats, upper: Floats, place: int
    ) -> None:
        colour = self.theme.series(place)
        has_ends = np.isfinite(lower + upper)
        ends = lower[has_ends], y[has_ends], upper[has_ends], y[has_ends]
        panel.add(layers.segments(*ends, colour, 2), layers.dots(x, y, colour, 9))

    def _shade_variables(self, panel: Panel, content: Forest) -> None:
        """Every other variable gets a stripe, and the chosen one a colour."""
        variables = np.array(content.variables[::-1], dtype=object)
        for place, name in enumerate(dict.fromkeys(content.variables)):
            own = np.flatnonzero(variables == name)
            if name == self.variable:
                colour = translucent(self.theme.accent, 0.12)
            elif place % 2:
                colour = translucent(self.theme.text, 0.05)
            else:
                continue
            panel.add(layers.Stripe(own[0] - 0.5, own[-1] + 0.5, colour))

    def _pick_line(self, n_lines: int, area: QRectF, _adds: bool, _is_click: bool) -> None:
        self.picked.emit(_line_at(n_lines, area.center().y()))


def _line_at(n_lines: int, y: float) -> int:
    return int(np.clip(n_lines - 1 - round(y), 0, n_lines - 1))


def _describe(content: Forest, _: float, y: float) -> Lines:
    line = _line_at(len(content.lines), y)
    lines = [("Contrast", content.lines[line])]
    for row in content.table[content.table["line"] == line].itertuples():
        lines.append(
            (content.series[row.series], with_interval(row.estimate, row.lower, row.upper))
        )
        ends = f"{text.number(row.prediction_from)} → {text.number(row.prediction_to)}"
        lines.append(("Prediction", ends))
    return lines

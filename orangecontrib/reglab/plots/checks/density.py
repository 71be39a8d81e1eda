"""The density check's heatmap, beside the two densities at the x under the pointer."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QPointF

from ...compute.checks import DensityCheck
from ...compute.data.axis import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.scales import Diverging
from ..kit.theme import translucent
from ..kit.view import PlotView


@dataclass(frozen=True)
class Densities:
    key: str
    caption: str
    residual: str
    check: DensityCheck


class DensityPlot(PlotView[Densities]):
    selectable = True
    show_points = True

    def draw(self, content: Densities) -> None:
        check, theme = content.check, self.theme
        scale = Diverging(max(float(np.nanmax(np.abs(check.distance))), check.yardstick), theme)
        panel = self.add_panel(
            content.key, check.axis, Axis(content.residual), place=(0, 0, 0.72, 1)
        )
        panel.add(layers.heatmap(scale.pixels(check.distance), check.x, check.residual))
        panel.cover(check.x, check.residual)
        panel.describe = partial(_describe, content)
        keys = [scale.key("Against the model", ("too few", "too many"))]
        if self.show_points:
            panel.add(layers.dots(check.sample.x, check.sample.y, translucent(theme.text, 0.55), 3))
            panel.mark_cut_off(check.sample.x, check.sample.y)
            panel.scatter = check.sample
            keys.append(Key(f"{len(check.sample.x):,} rows", "point", (theme.ink(0.55),)))

        side = self.add_panel(
            "densities", Axis("Density"), Axis("Residual"), False, (0.72, 0, 0.28, 1)
        )
        filled = np.isfinite(check.distance).sum(axis=1) > 0
        side.cover([0, check.observed[filled].max(), check.expected[filled].max()], check.residual)
        # Until the pointer chooses a place, the one that departs the most.
        self._show_column(
            int(
                np.nansum((check.observed - check.expected) ** 2 * filled[:, None], axis=1).argmax()
            )
        )
        keys += [Key("Observed", "line", (theme.text,)), Key("Model", "dashed", (theme.ink(0.6),))]
        self.set_legend(keys, content.caption)

    def hover(self, panel: Panel | None, point: QPointF | None) -> None:
        if self.content and point is not None and panel is self.panels[0]:
            self._show_column(int(np.abs(self.content.check.x - point.x()).argmin()))

    def _show_column(self, index: int) -> None:
        assert self.content is not None
        check = self.content.check
        theme = self.theme
        main, side = self.panels
        main.remove("column")
        side.remove("column")
        x = check.x[index]
        r = check.residual
        place = text.on_axis(check.axis, x)
        side.set_heading(f"At {check.axis.title} = {place}", f"At {place}")
        main.set_heading(" ")  # So that the two vertical axes line up.
        main.add(
            layers.line(np.array([x, x]), r[[0, -1]], theme.ink(0.7), 1, dashed=True),
            group="column",
        )
        if not np.isnan(check.distance[index]).all():
            expected = layers.line(check.expected[index], r, theme.ink(0.6), dashed=True)
            side.add(expected, layers.line(check.observed[index], r, theme.text), group="column")


def _describe(content: Densities, x: float, y: float) -> Lines:
    check = content.check
    cell = np.abs(check.x - x).argmin(), np.abs(check.residual - y).argmin()
    lines = [(check.axis.title, text.on_axis(check.axis, x)), (content.residual, text.number(y))]
    if np.isnan(check.distance[cell]):
        return lines
    figures = {
        "Observed density": check.observed,
        "Model's density": check.expected,
        "Distance": check.distance,
    }
    return lines + [(name, text.number(values[cell])) for name, values in figures.items()]

"""A QQ curve in its reference band."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..compute.checks import QQCurve
from ..compute.scatter import Axis, Points
from . import layers, text
from .legend import Key
from .panel import Lines
from .theme import translucent
from .view import PlotView


@dataclass(frozen=True)
class QQContent:
    key: str
    curve: QQCurve
    response: str
    caption: str


class QQPlot(PlotView[QQContent]):
    selectable = True
    show_band = True

    def draw(self, content: QQContent) -> None:
        curve, theme = content.curve, self.theme
        x, y = curve.theoretical, curve.observed
        y_axis = Axis(f"Quantile residual of {content.response}")
        panel = self.add_panel(content.key, Axis("Standard normal quantile"), y_axis)
        binned = curve.count.max() > 1
        keys = [Key("Residuals, binned" if binned else "Residuals", "point", (theme.fit,))]
        if self.show_band:
            shade = translucent(theme.text, 0.15)
            panel.add(layers.band(x, curve.lower, curve.upper, shade))
            panel.cover(y=[curve.lower, curve.upper])
            keys.append(Key(f"{text.percent(curve.level)} pointwise band", "band", (shade,)))
        panel.add(layers.guide(theme, slope=1), layers.dots(x, y, theme.fit, 5 if binned else 6))
        if self.show_band:
            # With many rows the band is narrower than the points that cover it.
            edges = (layers.line(x, edge, theme.ink(0.6), 1) for edge in (curve.lower, curve.upper))
            panel.add(*edges)
        keys.append(Key("A correct model", "dashed", (theme.ink(0.55),)))
        panel.cover(x, y)
        # Binned points stand for several rows, so a click takes all that lie near it.
        panel.scatter, panel.snaps_to_points = Points(x, y, np.empty(0, np.intp)), not binned
        panel.describe = partial(_describe, curve)
        self.set_legend(keys, content.caption)


def _describe(curve: QQCurve, x: float, _: float) -> Lines:
    i = int(np.abs(curve.theoretical - x).argmin())
    return [
        ("Expected", text.number(curve.theoretical[i])),
        ("Observed", text.number(curve.observed[i])),
        ("Band", f"{text.number(curve.lower[i])} to {text.number(curve.upper[i])}"),
        ("Rows in this point", f"{curve.count[i]:,}"),
    ]

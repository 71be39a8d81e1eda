"""A spline's plot: knots to drag, basis functions, and the two parts of the loss."""

from functools import partial

import numpy as np
from AnyQt.QtCore import pyqtSignal

from ...compute.data.axis import Axis
from ...compute.smoothing import RegressionSpline, SmoothingSpline
from ..kit import layers, text
from ..kit.handles import add_handles
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from .smoother import Smoothed, SmootherPlot

_MOST_BASIS_FUNCTIONS = 210


class SplinePlot(SmootherPlot):
    show_basis = False
    show_loss = False
    knots_changed = pyqtSignal(list)

    def draw_more(self, panel: Panel, content: Smoothed) -> list[Key]:
        keys = []
        spline = content.curves[0].smoother
        if self.show_basis:
            keys.append(self._draw_basis(panel, content))
        if isinstance(spline, RegressionSpline):
            colour = self.theme.accent
            add_handles(panel, self.across(spline.knots_), partial(self._move_knots, panel))
            keys.append(Key("Knots: drag, or double-click to add or remove", "dashed", (colour,)))
        elif self.show_loss:
            keys += self._draw_loss(content)
        return keys

    def _move_knots(self, panel: Panel, positions: list[float], is_done: bool) -> None:
        self.knots_changed.emit([panel.x_axis.value(each) for each in positions])

    def _draw_basis(self, panel: Panel, content: Smoothed) -> Key:
        label = "Weighted basis functions"
        for curve in content.curves:
            spline = curve.smoother
            assert isinstance(spline, RegressionSpline | SmoothingSpline)
            if len(spline.knots_) > _MOST_BASIS_FUNCTIONS:
                label = "Too many basis functions to draw"
                continue
            functions = spline.basis_functions(curve.line).T
            for index, values in enumerate(functions):
                colour = self.theme.series(
                    curve.group if content.sample.group_axis else 2 + index % 4
                )
                # Each is drawn only where it is at work.
                at_work = np.convolve(values != 0, [1, 1, 1], "same") > 0
                x = self.across(curve.x[at_work])
                panel.add(layers.line(x, values[at_work], translucent(colour, 0.9), 1.3))
            low, high = panel.covered_y
            panel.cover(
                y=np.clip(
                    [0, functions.min(), functions.max()],
                    min(0, 2 * low - high),
                    max(0, 2 * high - low),
                )
            )
        return Key(label, "line", (self.theme.series(2),))

    def _draw_loss(self, content: Smoothed) -> list[Key]:
        strip = self.add_panel("loss", Axis("λ", is_log=True), Axis("Loss"))
        parts = {"misfit": ("Misfit Σ(y − f)²", 2), "penalty": ("Penalty λ∫f″²", 3)}
        splines = [c.smoother for c in content.curves if isinstance(c.smoother, SmoothingSpline)]
        for spline in splines:
            path = spline.loss_path()
            x = np.log10(path["lam"].to_numpy())
            strip.cover(x, [0, path["misfit"].max(), path["penalty"].max()])
            for part, (_, series) in parts.items():
                colour = self.theme.series(series)
                strip.add(layers.line(x, path[part].to_numpy(), colour))
                if spline.lam_ > 0:
                    strip.add(
                        layers.marker(np.log10(spline.lam_), getattr(spline, f"{part}_"), colour)
                    )
        totals = {part: sum(getattr(spline, f"{part}_") for spline in splines) for part in parts}
        lines: Lines = [(parts[part][0], text.number(total)) for part, total in totals.items()]
        strip.describe = lambda x, y: lines
        return [
            Key(f"{label} = {text.number(totals[part])}", "line", (self.theme.series(series),))
            for part, (label, series) in parts.items()
        ]

"""A spline's plot: knots to drag, basis functions, and the two parts of the loss."""

from functools import partial

import numpy as np
from AnyQt.QtCore import pyqtSignal

from ...compute.data.axis import Axis
from ...compute.smoothing import Polynomial, RegressionSpline, SmoothingSpline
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
            keys.append(Key("Knots", "dashed", (colour,)))
        elif self.show_loss and isinstance(spline, SmoothingSpline):
            keys += self._draw_loss(content)
        return keys

    def _move_knots(self, panel: Panel, positions: list[float], is_done: bool) -> None:
        self.knots_changed.emit([panel.x_axis.value(each) for each in positions])

    def _draw_basis(self, panel: Panel, content: Smoothed) -> Key:
        label = "Weighted basis functions"
        for curve in content.curves:
            spline = curve.smoother
            assert isinstance(spline, RegressionSpline | SmoothingSpline | Polynomial)
            if len(getattr(spline, "knots_", ())) > _MOST_BASIS_FUNCTIONS:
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
        """Each λ buys less bending with more misfit. A dot marks the present one."""
        bending = Axis("Bending, ∫f″²", short_title="Bending", is_log=True)
        panel = self.add_panel("loss", bending, Axis("Misfit, Σ(y − f)²", short_title="Misfit"))
        lines: Lines = []
        for curve in content.curves:
            spline = curve.smoother
            assert isinstance(spline, SmoothingSpline)
            path = spline.loss_path()
            # Beyond these the curve is a line, whose bending goes on falling for ever.
            path = path[(path["edf"] > 2.01) | (path["lam"] == spline.lam_)]
            x = bending.position((path["penalty"] / path["lam"]).to_numpy())
            colour = self.theme.series(curve.group)
            panel.cover(x, path["misfit"])
            panel.add(layers.line(x, path["misfit"].to_numpy(), self.theme.ink(0.6)))
            if spline.lam_ > 0:
                own = spline.penalty_ / spline.lam_
                panel.add(layers.marker(bending.position(own), spline.misfit_, colour, size=13))
                lines += [("Misfit", text.number(spline.misfit_)), ("Bending", text.number(own))]
        panel.describe = lambda x, y: lines
        panel.set_heading("For each λ")
        return [Key("This λ", "point", (self.theme.fit,))]

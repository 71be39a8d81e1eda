"""A smoother's curve and bands over the rows, and its local window under the pointer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from AnyQt.QtCore import QPointF, QRectF

from ..compute.arrays import Floats
from ..compute.smoothing.curve import Curve, Slice, Window
from . import layers, text
from .legend import Key
from .panel import Lines, Panel
from .theme import translucent
from .view import PlotView


@dataclass(frozen=True)
class Sketch:
    """A quick outline of the curve, shown while the full fit is under way."""

    slice: Slice
    x: Floats
    fit: Floats


@dataclass(frozen=True)
class Smoothed:
    curve: Curve
    window_at: Callable[[float], Window]


class SmootherPlot(PlotView[Smoothed | Sketch]):
    show_confidence = True
    show_prediction = False
    show_window = True

    def draw(self, content: Smoothed | Sketch) -> None:
        through = content.slice if isinstance(content, Sketch) else content.curve.slice
        panel = self.add_panel("smoother", through.x_axis, through.y_axis)
        panel.add_scatter(through.scatter)
        keys = [layers.cloud_key(through.scatter, self.theme, "Rows")]
        if isinstance(content, Sketch):
            panel.add(layers.line(content.x, content.fit, self.theme.fit, dashed=True))
            keys.append(Key("Preview", "dashed", (self.theme.fit,)))
        else:
            keys += self._draw_curve(panel, content.curve)
            if self.show_window:
                keys.append(Key("Local fit under the pointer", "line", (self.theme.accent,)))
        self.set_legend(keys, _held_fixed(through))

    def hover(self, panel: Panel | None, point: QPointF | None) -> None:
        for shown in self.panels:
            shown.remove("window")
        if panel and point is not None and self.show_window and isinstance(self.content, Smoothed):
            self._draw_window(panel, self.content.window_at(point.x()))

    def _draw_curve(self, panel: Panel, curve: Curve) -> list[Key]:
        x, colour = curve.slice.x, self.theme.fit
        keys = [Key("Fit", "line", (colour,))]
        bands = [
            (self.show_confidence, curve.confidence, "confidence", layers.BAND_OPACITY),
            (self.show_prediction, curve.prediction, "prediction", 0.12),
        ]
        for shown, band, name, opacity in bands:
            if shown and np.isfinite(band.lower).any():
                shade = translucent(colour, opacity)
                panel.add(layers.band(x, *band, shade))
                keys.append(Key(f"{text.percent(curve.level)} {name}", "band", (shade,)))
        # The limits follow the rows and not the curve, so they hold still under the slider.
        if self.show_prediction:
            panel.cover(y=np.nanpercentile(curve.prediction, [2, 98]) if len(keys) > 1 else ())
        panel.add(layers.line(x, curve.fit, colour, 2.5))
        panel.describe = lambda at, _: _describe(curve, at)
        return keys

    def _draw_window(self, panel: Panel, window: Window) -> None:
        accent, view = self.theme.accent, panel.vb.viewRect()
        area = QRectF(window.x[0], view.top(), window.x[-1] - window.x[0], view.height())
        largest = 12 if len(window.weights) < 300 else 7
        sizes = np.round(2 + (largest - 2) * np.sqrt(window.weights))
        panel.add(
            layers.rectangle(area, accent, outlined=False),
            layers.dots(window.points.x, window.points.y, translucent(accent, 0.55), sizes),
            layers.line(window.x, window.polynomial, self.theme.background, 5),
            layers.line(window.x, window.polynomial, accent, 2.5),
            layers.dots(np.array([window.centre]), np.array([window.fit]), self.theme.text, 9),
            group="window",
        )


def _describe(curve: Curve, at: float) -> Lines:
    through = curve.slice
    index = int(np.abs(through.x - at).argmin())
    lines = [
        (through.x_axis.title, text.on_axis(through.x_axis, through.x[index])),
        ("Fit", text.on_axis(through.y_axis, curve.fit[index])),
    ]
    if np.isfinite(curve.standard_error[index]):
        ends = (text.on_axis(through.y_axis, end[index]) for end in curve.confidence)
        lines.append((f"{text.percent(curve.level)} confidence", " to ".join(ends)))
    return lines


def _held_fixed(through: Slice) -> str:
    others = [
        f"{axis.title} = {text.on_axis(axis, through.line[0, index])}"
        for index, axis in enumerate(through.predictors)
        if index != through.along
    ]
    return f"The curve holds the others at their medians: {', '.join(others)}" if others else ""

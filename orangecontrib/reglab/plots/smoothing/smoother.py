"""A smoother's curves and bands over the rows, and what lies behind the point under the pointer."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, pyqtSignal
from AnyQt.QtGui import QColor

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points, Scatter
from ...compute.runtime.arrays import Floats
from ...compute.smoothing import Loess
from ...compute.smoothing.curve import Curve, Sample, Window
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView
from ..kit.viewbox import Mover

_STRIP_SHARE = 0.42
_SOLID_GROUPS = 8
_WEIGHT_SHARE = 0.18  # of the plot's height, for a weight of one


@dataclass(frozen=True)
class Sketch:
    """A quick outline of the curve, shown while the full fit is under way."""

    sample: Sample
    x: Floats
    fit: Floats


@dataclass(frozen=True)
class Smoothed:
    sample: Sample
    scatter: Scatter
    residuals: Scatter
    curves: list[Curve]
    level: float
    # In a what-if, the above have the moved rows. These are the true curves and the rows' origins.
    true_curves: list[Curve] = field(default_factory=list)
    origins: Points | None = None


class SmootherPlot(PlotView[Smoothed | Sketch]):
    show_confidence = True
    show_prediction = False
    show_window = True
    show_kernel = False
    show_residuals = False
    row_moved = pyqtSignal(int, float, float)

    def draw(self, content: Smoothed | Sketch) -> None:
        sample = content.sample
        panel = self.add_panel("smoother", sample.x_axis, sample.y_axis)
        if isinstance(content, Sketch):
            panel.add_scatter(sample.scatter())
            panel.add(layers.line(self.across(content.x), content.fit, self.theme.fit, dashed=True))
            self.set_legend([Key("Preview", "dashed", (self.theme.fit,))])
            return
        self._draw_rows(panel, content, content.scatter)
        keys = [layers.cloud_key(content.scatter, self.theme, "Rows")]
        keys += self._draw_what_if(panel, content) + self._draw_curves(panel, content)
        panel.describe = partial(_describe, content)
        panel.vb.grab = partial(self._grab_row, panel)
        if self.show_residuals:
            strip = self._add_strip("residuals", "Residual")
            self._draw_rows(strip, content, content.residuals)
        if self.show_kernel:
            self._add_strip("kernel", "Row's share")
            curve = content.curves[0]
            self._draw_kernel(curve, float(np.median(curve.rows.x)))
            keys.append(Key("Equivalent kernel", "point", (self.theme.accent,)))
        keys += self.draw_more(panel, content)
        self.stack([1] + [_STRIP_SHARE] * (len(self.panels) - 1))
        self.set_legend(keys, _caption(content))

    def draw_more(self, panel: Panel, content: Smoothed) -> list[Key]:
        """For what only one kind of smoother has."""
        if self.show_window and not content.sample.group_axis:
            keys = [Key("Local fit under the pointer", "line", (self.theme.accent,))]
            if isinstance(content.curves[0].smoother, Loess):
                keys.append(Key("Its weights", "band", (translucent(self.theme.accent, 0.3),)))
            return keys
        return []

    def across(self, x: Any) -> Any:
        """Where the predictor's values lie, on an axis that may be logarithmic."""
        assert self.content is not None
        return self.content.sample.x_axis.position(x)

    def _grab_row(self, panel: Panel, point: QPointF) -> Mover | None:
        points = panel.scatter
        if not isinstance(points, Points) or (place := panel.point_near(points, point)) is None:
            return None
        row = int(points.rows[place])
        return lambda to, _: self.row_moved.emit(row, panel.x_axis.value(to.x()), to.y())

    def hover(self, panel: Panel | None, point: QPointF | None) -> None:
        for shown in self.panels:
            shown.remove("window")
        content = self.content
        if panel is None or point is None or not isinstance(content, Smoothed):
            return
        if panel.x_axis == content.sample.x_axis:
            main = self.panels[0]
            x = panel.x_axis.value(point.x())
            curve = _nearest_curve(content, x, point.y())
            if self.show_window and (window := curve.window(x)):
                self._draw_window(main, window, self._pointing_colour(curve))
            if self.show_kernel:
                self._draw_kernel(curve, x)
            if main.marks("window") or self.show_kernel:
                centre = curve.point(x)
                at = self.across(centre[curve.along]), curve.smoother.predict(centre[None, :])[0]
                main.add(layers.marker(*at, self.theme.text, size=9), group="window")

    def _add_strip(self, key: str, title: str) -> Panel:
        main = self.panels[0]
        strip = self.add_panel(key, main.x_axis, Axis(title))
        strip.add(layers.guide(self.theme))
        strip.cover(main.covered_x)
        return strip

    def _draw_rows(self, panel: Panel, content: Smoothed, scatter: Scatter) -> None:
        if not (content.sample.group_axis and isinstance(scatter, Points)):
            panel.add_scatter(scatter)
            return
        panel.scatter = scatter
        groups = content.sample.groups[scatter.rows]
        panel.cover(scatter.x, scatter.y)
        for group in np.unique(groups):
            own = groups == group
            points = Points(scatter.x[own], scatter.y[own], scatter.rows[own])
            panel.add(layers.cloud(points, self.theme, colour=self.theme.series(group)))

    def _draw_what_if(self, panel: Panel, content: Smoothed) -> list[Key]:
        origins = content.origins
        grey = self.theme.ink(0.6)
        if origins is None:
            return []
        sample = content.sample
        start = self.across(origins.x)
        x = self.across(sample.x[origins.rows, sample.along])
        y = sample.y[origins.rows]
        panel.add(layers.segments(start, origins.y, x, y, self.theme.ink(0.35), 1))
        panel.add(layers.dots(x, y, self.theme.alarm, 9))
        for curve in content.true_curves:
            panel.add(layers.line(self.across(curve.x), curve.estimate.fit, grey, 1.5, True))
        # The limits stay those of the true rows, or the plot would slide under a drag.
        panel.uncover()
        kept = sample.used.copy()
        kept[origins.rows] = False
        panel.cover(self.across(sample.x[kept, sample.along]), sample.y[kept])
        panel.cover(start, origins.y)
        return [Key("What-if", "point", (self.theme.alarm,)), Key("True fit", "dashed", (grey,))]

    def _draw_curves(self, panel: Panel, content: Smoothed) -> list[Key]:
        groups = content.sample.group_axis
        keys = []
        bands = {}
        wanted = []
        if self.show_confidence:
            wanted.append(("confidence", layers.BAND_OPACITY))
        if self.show_prediction:
            wanted.append(("prediction", 0.12))
        for curve in content.curves:
            for name, opacity in wanted:
                band = getattr(curve.estimate, name)
                if np.isfinite(band.lower).any():
                    own = translucent(self.theme.series(curve.group), opacity)
                    panel.add(layers.band(self.across(curve.x), band.lower, band.upper, own))
                    panel.mark_cut_off(self.across(curve.x), band)
                    shade = translucent(self.theme.text if groups else self.theme.fit, opacity)
                    bands[name] = Key(f"{text.percent(content.level)} {name}", "band", (shade,))
                    # Otherwise the limits follow the rows, and hold still under the slider.
                    if name == "prediction":
                        panel.cover(y=np.nanpercentile(band, [2, 98]))
        for curve in content.curves:
            colour = self.theme.series(curve.group)
            dashed = curve.group >= _SOLID_GROUPS
            panel.mark_cut_off(self.across(curve.x), curve.estimate.fit)
            panel.add(layers.line(self.across(curve.x), curve.estimate.fit, colour, 2.5, dashed))
            label = f"{groups.title} = {groups.levels[curve.group]}" if groups else "Fit"
            keys.append(Key(label, "dashed" if dashed else "line", (colour,)))
        return [*keys, *bands.values()]

    def _pointing_colour(self, curve: Curve) -> QColor:
        is_grouped = self.content is not None and self.content.sample.group_axis
        return self.theme.series(curve.group) if is_grouped else self.theme.accent

    def _draw_window(self, panel: Panel, window: Window, colour: QColor) -> None:
        view = panel.vb.viewRect()
        along = self.across(window.x)
        area = QRectF(along[0], view.top(), along[-1] - along[0], view.height())
        largest = 12 if len(window.weights) < 300 else 7
        sizes = np.round(2 + (largest - 2) * np.sqrt(window.weights))
        if window.weighting is not None:
            x, weights = window.weighting.T
            floor = np.full(len(x), view.top())
            heights = floor + _WEIGHT_SHARE * view.height() * weights
            panel.add(
                layers.band(self.across(x), floor, heights, translucent(colour, 0.3)),
                group="window",
            )
        panel.add(
            layers.rectangle(area, colour, outlined=False),
            layers.dots(
                self.across(window.points.x), window.points.y, translucent(colour, 0.55), sizes
            ),
            layers.line(along, window.polynomial, self.theme.background, 5),
            layers.line(along, window.polynomial, colour, 2.5),
            group="window",
        )

    def _draw_kernel(self, curve: Curve, at: float) -> None:
        strip = next(panel for panel in self.panels if panel.key == "kernel")
        x = self.across(curve.rows.x)
        shares = curve.equivalent_kernel(at)
        colour = self._pointing_colour(curve)
        strip.remove("kernel")
        strip.add(
            layers.upright(self.across(curve.point(at)[curve.along]), self.theme.ink(0.5)),
            layers.segments(x, np.zeros(len(x)), x, shares, translucent(colour, 0.35), 1),
            layers.dots(x, shares, colour, 5 if len(x) < 300 else 3),
            group="kernel",
        )
        strip.cover(y=np.r_[0, shares])
        strip.frame()


def _nearest_curve(content: Smoothed, x: float, y: float) -> Curve:
    return min(content.curves, key=lambda curve: abs(np.interp(x, curve.x, curve.estimate.fit) - y))


def _describe(content: Smoothed, position: float, y: float) -> Lines:
    sample = content.sample
    x = sample.x_axis.value(position)
    curve = _nearest_curve(content, x, y)
    index = int(np.abs(curve.x - x).argmin())
    lines = [
        (sample.x_axis.title, text.on_axis(sample.predictors[sample.along], curve.x[index])),
        ("Fit", text.on_axis(sample.y_axis, curve.estimate.fit[index])),
    ]
    if sample.group_axis:
        lines.insert(0, (sample.group_axis.title, sample.group_axis.levels[curve.group]))
    if np.isfinite(curve.estimate.standard_error[index]):
        ends = (text.on_axis(sample.y_axis, end[index]) for end in curve.estimate.confidence)
        lines.append((f"{text.percent(content.level)} confidence", " to ".join(ends)))
    return lines


def _caption(content: Smoothed) -> str:
    others = [
        f"{axis.title} = {text.on_axis(axis, content.curves[0].line[0, index])}"
        for index, axis in enumerate(content.sample.predictors)
        if index != content.sample.along
    ]
    return f"The curve holds the others at their medians: {', '.join(others)}" if others else ""

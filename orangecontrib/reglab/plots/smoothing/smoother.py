"""A smoother's curves and bands over the rows, and what lies behind the point under the pointer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from AnyQt.QtCore import QPoint, QPointF, QRectF, pyqtSignal
from AnyQt.QtGui import QColor

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points, Scatter
from ...compute.runtime.arrays import Floats, Indices
from ...compute.smoothing import Loess
from ...compute.smoothing.curve import Curve, ResidualsByFit, Sample, Window
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.theme import translucent
from ..kit.view import PlotView
from ..kit.viewbox import Mover

_STRIP_SHARE = 0.42
_MAIN_SHARE = 0.58  # of the width, when other plots stand beside it
_TOOLTIP_WIDTH = 230  # pixels
_SOLID_GROUPS = 8
_WEIGHT_SHARE = 0.18  # of the plot's height, for a weight of one


@dataclass(frozen=True)
class Sketch:
    """A quick outline of the curve, shown while the full fit is under way."""

    sample: Sample
    x: Floats
    fit: Floats


class OtherCurve(NamedTuple):
    """One that was kept, or that another smoother makes."""

    name: str
    lines: list[Floats]  # for each group, of shape (points, 2)


@dataclass(frozen=True)
class Smoothed:
    sample: Sample
    scatter: Scatter
    residuals: ResidualsByFit
    curves: list[Curve]
    level: float
    name: str = "Fit"  # of its setting, which tells it from the others
    others: list[OtherCurve] = field(default_factory=list)
    # In a what-if, the above are of the changed rows, and `before` is of the true ones.
    before: "Smoothed | None" = None
    changed: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    removed: Points | None = None


class SmootherPlot(PlotView[Smoothed | Sketch]):
    show_confidence = True
    show_prediction = False
    show_window = True
    show_kernel = False
    show_residuals = False
    clicks_edit = False
    kept: Sequence[OtherCurve] = ()
    legend_lines = 2

    row_moved = pyqtSignal(int, float, float)
    row_added = pyqtSignal(int, float, float)  # with its group
    row_removed = pyqtSignal(int)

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
        behind = self._draw_what_if(panel, content) + self._draw_others(panel, content)
        keys += self._draw_curves(panel, content) + behind
        panel.describe = partial(_describe, content)
        panel.vb.grab = partial(self._grab_row, panel)
        if self.clicks_edit:
            panel.vb.click = partial(self._add_or_remove, panel, content)
        if self.show_kernel:
            strip = self._add_strip(
                "kernel", panel.x_axis, Axis("Row's share", short_title="Share")
            )
            strip.cover(panel.covered_x)
            curve = content.curves[0]
            self._draw_kernel(curve, float(np.median(curve.rows.x)))
            keys.append(Key("Equivalent kernel", "point", (self.theme.accent,), is_minor=True))
        self.stack([1] + [_STRIP_SHARE] * (len(self.panels) - 1))
        n_stacked = len(self.panels)
        if self.show_residuals:
            keys += self._draw_residuals(content)
        keys += self.draw_more(panel, content)
        _place_beside(self.panels[:n_stacked], self.panels[n_stacked:])
        self.set_legend(keys, _caption(content))

    def tooltip_place(self, pointer: QPoint) -> QPoint:
        """In the upper corner that is further from the window under the pointer."""
        panel = self._panel_at(self.mapToScene(pointer))
        if panel is None or panel.key != "smoother":
            return pointer
        area = self.mapFromScene(panel.vb.sceneBoundingRect()).boundingRect()
        far_right = area.right() - round(_TOOLTIP_WIDTH * self.look.magnification)
        return QPoint(area.left() if pointer.x() > area.center().x() else far_right, area.top())

    def draw_more(self, panel: Panel, content: Smoothed) -> list[Key]:
        """For what only one kind of smoother has."""
        if self.show_window and not content.sample.group_axis:
            keys = [Key("Local fit", "line", (self.theme.accent,))]
            if isinstance(content.curves[0].smoother, Loess):
                shade = translucent(self.theme.accent, 0.3)
                keys.append(Key("Its weights", "band", (shade,), is_minor=True))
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
        area, start = panel.vb.viewRect(), float(points.x[place])
        wander = panel.vb.around(point, 2 * self.look.magnification).width() / 2

        def move(to: QPointF, _: bool) -> None:
            # A row that left the plot could not be dragged back.
            x = float(np.clip(to.x(), area.left(), area.right()))
            # A hand that means to drag straight down wanders a little.
            x = start if abs(x - start) < wander else x
            y = float(np.clip(to.y(), area.top(), area.bottom()))
            self.row_moved.emit(row, panel.x_axis.value(x), y)

        return move

    def _add_or_remove(self, panel: Panel, content: Smoothed, point: QPointF) -> bool:
        points = panel.scatter
        if isinstance(points, Points) and (place := panel.point_near(points, point)) is not None:
            self.row_removed.emit(int(points.rows[place]))
        else:
            x = panel.x_axis.value(point.x())
            self.row_added.emit(_nearest_curve(content, x, point.y()).group, x, point.y())
        return True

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
                height = curve.smoother.predict(centre[None, :])[0]
                height = np.clip(height, 0, 1) if content.sample.classes else height
                at = self.across(centre[curve.along]), height
                main.add(layers.marker(*at, self.theme.text, size=9), group="window")

    def _add_strip(self, key: str, x: Axis, y: Axis) -> Panel:
        strip = self.add_panel(key, x, y)
        strip.add(layers.guide(self.theme))
        return strip

    def _draw_residuals(self, content: Smoothed) -> list[Key]:
        y_axis = content.sample.y_axis
        fitted = replace(y_axis, title="Fitted value", short_title="")
        panel = self._add_strip("residuals", fitted, Axis("Residual"))
        self._draw_rows(panel, content, content.residuals.scatter)
        panel.add(layers.lines([content.residuals.trend], self.theme.alarm, 2))
        return [Key("Trend of the residuals", "line", (self.theme.alarm,))]

    def _draw_others(self, panel: Panel, content: Smoothed) -> list[Key]:
        keys = []
        for index, other in enumerate((*content.others, *self.kept)):
            # The first two colours are those of the fit and of the pointer.
            colour = self.theme.series(2 + index % 6)
            lines = [np.column_stack([self.across(own[:, 0]), own[:, 1]]) for own in other.lines]
            panel.add(layers.lines(lines, colour, 1.6))
            keys.append(Key(other.name, "line", (colour,)))
        return keys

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
        if (before := content.before) is None:
            return []
        sample, true, grey = content.sample, before.sample, self.theme.ink(0.6)
        x = self.across(sample.x[content.changed, sample.along])
        y = sample.heights[content.changed]
        is_moved = content.changed < len(true.y)
        moved = content.changed[is_moved]
        origins = self.across(true.x[moved, true.along]), true.heights[moved]
        panel.add(layers.segments(*origins, x[is_moved], y[is_moved], self.theme.ink(0.35), 1))
        panel.add(layers.dots(x, y, self.theme.alarm, 9))
        if (gone := content.removed) is not None:
            panel.add(layers.rings(self.across(gone.x), gone.y, self.theme.alarm, 8))
        for curve in before.curves:
            panel.add(layers.line(self.across(curve.x), curve.estimate.fit, grey, 1.5, True))
        # The limits stay those of the true rows, or the plot would slide under a drag.
        panel.uncover()
        panel.cover(self.across(true.x[true.used, true.along]), true.heights[true.used])
        return [
            Key("Changed rows", "point", (self.theme.alarm,), is_minor=True),
            Key("Before the change", "dashed", (grey,)),
        ]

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
                    shade = translucent(self.theme.text if groups else self.theme.fit, opacity)
                    bands[name] = Key(f"{text.percent(content.level)} {name}", "band", (shade,))
                    # Otherwise the limits follow the rows, and hold still under the slider.
                    if name == "prediction":
                        true = (content.before or content).curves
                        ends = np.concatenate([own.estimate.prediction for own in true], axis=1)
                        panel.cover(y=np.percentile(ends[np.isfinite(ends)], [2, 98]))
        for curve in content.curves:
            colour = self.theme.series(curve.group)
            dashed = curve.group >= _SOLID_GROUPS
            panel.add(layers.line(self.across(curve.x), curve.estimate.fit, colour, 2.5, dashed))
            label = content.name if content.others or self.kept else "Fit"
            label = f"{groups.title} = {groups.levels[curve.group]}" if groups else label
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


def _place_beside(stacked: Sequence[Panel], others: Sequence[Panel]) -> None:
    """The others, which are not along the predictor, make a column on the right."""
    for index, panel in enumerate(others):
        panel.place = (_MAIN_SHARE, index / len(others), 1 - _MAIN_SHARE, 1 / len(others))
    for panel in stacked if others else ():
        assert panel.place is not None
        panel.place = (0, panel.place[1], _MAIN_SHARE, panel.place[3])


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

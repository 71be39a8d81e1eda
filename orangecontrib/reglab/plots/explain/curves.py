"""Partial dependence along each feature, in a grid of panels."""

from dataclasses import replace
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QFontMetrics

from ...compute.data.axis import Axis
from ...compute.drawing.selection import Region
from ...compute.explain import Curves
from ...compute.runtime.arrays import Floats, Indices
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.names import shortened_apart
from ..kit.panel import Lines, Panel
from ..kit.plotter import Plotter
from ..kit.ranges import AxisRange
from ..kit.scales import Diverging
from ..kit.theme import translucent
from ..kit.tiles import Projection
from .dependence import Dependences, DependenceView, curve_key, describe_curves

# In pixels, for the smallest panel of a grid.
_NAME_WIDTH = 150
_LEVEL_WIDTH = 105
_LEVEL_HEIGHT = 16
_AROUND_LEVELS = 100
_LEVELS_IN_GRID = 6


class CurvesPlot(DependenceView):
    """However a panel is turned or stretched, its selection is stored in the feature's units."""

    selectable = True
    level = 0.95
    log_if_skewed = False
    turns_factors = True

    def draw(self, content: Dependences) -> None:
        scale, heights = self.colours(content), self.heights(content)
        keyed = {curve_key(curves, content.is_centred): curves for curves in content.curves}
        titles = [curves.grid.axis.title for curves in content.curves]
        names = dict(zip(keyed, shortened_apart(titles, self._metrics, _NAME_WIDTH), strict=True))
        alone = (self.is_figure and self.figure_panel) or self.enlarged
        shown = [alone] if alone in keyed else list(keyed)
        spans = {key: self.span_of(c.grid, c.average) for key, c in keyed.items()}
        self.axes_found.emit(
            any(span.is_skewed for span in spans.values()),
            any(span.can_be_sorted for span in spans.values()),
        )

        def build(key: str) -> Panel:
            curves = keyed[key]
            if self.turns_factors and spans[key].can_be_sorted:
                panel = self._sideways(key, curves, names[key], scale, is_alone=len(shown) == 1)
                panel.cover(x=heights)
            else:
                panel = self._upright(key, curves, names[key], scale, spans[key])
                panel.cover(y=heights)
                if len(shown) > 1 and not panel.x_axis.is_log:
                    panel.leave_out_strays(self.crowded(curves.grid))
            self.make_enlargeable(panel)
            return panel

        self.add_panels_in_view([partial(build, key) for key in shown])
        keys = [Key("Partial dependence", "line", (self.theme.text,))]
        if content.curves[0].band is not None:
            shade = translucent(self.theme.text, 0.2)
            keys.append(Key(f"{text.percent(self.level)} confidence", "band", (shade,)))
        if self.show_accumulated:
            keys.append(Key("Accumulated local effect", "line", (self.theme.series(2),)))
        if self.show_individual:
            keys.append(scale.key("One row, by its prediction"))
        self.set_legend(keys + self.cut_off_keys(content, heights), content.caption)

    def figure_choices(self) -> dict[str, str]:
        """Those that are not yet built too."""
        content = self.content
        if content is None or len(self.panels) == 1:
            return {}
        return {curve_key(c, content.is_centred): c.grid.axis.title for c in content.curves}

    @property
    def _metrics(self) -> QFontMetrics:
        return QFontMetrics(self.scene().font())

    def _predictions_axis(self) -> Axis:
        assert self.content is not None
        if self.content.is_centred:
            return Axis(f"Change in {self.content.title}", short_title="Change")
        return Axis(self.content.title, short_title="Prediction")

    def _upright(
        self, key: str, curves: Curves, name: str, scale: Diverging, span: AxisRange
    ) -> Panel:
        assert self.content is not None
        grid = curves.grid
        axis = replace(grid.axis, short_title=name)
        is_logarithmic = self.log_if_skewed and span.is_skewed
        if is_logarithmic:
            axis = replace(axis, title=f"{axis.title} (logarithmic)", is_log=True)
            logs = replace(grid, axis=axis, values=np.log10(grid.values), rug=np.log10(grid.rug))
            curves = replace(curves, grid=logs)
        panel = self.add_panel(key, axis, self._predictions_axis())
        as_given = Projection(span, AxisRange(panel.y_axis, 0, 1))
        self.draw_curves(curves, scale, Plotter(panel, as_given, self.theme))
        if not axis.levels:
            panel.add(layers.Rug(curves.grid.rug, self.theme))
        panel.add(layers.CutOffMarks(*self.around_average(curves), self.theme))
        if not curves.is_used:
            panel.set_heading("The model does not use it", "Unused")
        panel.cover(curves.grid.limits)
        panel.describe = partial(describe_curves, curves, self.content.title)
        panel.region_at = panel.around
        if is_logarithmic:
            panel.outlines_selection = False
            panel.on_pick = partial(self._pick_on_logarithms, key, grid.values)
        return panel

    def _sideways(
        self, key: str, curves: Curves, name: str, scale: Diverging, is_alone: bool
    ) -> Panel:
        """In a grid there is room only for the levels with the lowest and the highest effects."""
        order = np.argsort(curves.average, kind="stable")
        count = len(order)
        if count > _LEVELS_IN_GRID and not is_alone:
            order = np.r_[order[: _LEVELS_IN_GRID // 2], order[-_LEVELS_IN_GRID // 2 :]]
        axis, codes = curves.grid.axis, curves.grid.values[order]
        levels = Axis("", levels=tuple(axis.levels[int(code)] for code in codes))
        place = (0, 0, 1, 1) if is_alone else None
        panel = self.add_panel(key, self._predictions_axis(), levels, place=place)
        self.lowest_strip = _LEVEL_HEIGHT * len(order) + _AROUND_LEVELS
        names = panel.getAxis("left")
        names.widest_name = 3 * _LEVEL_WIDTH if is_alone else _LEVEL_WIDTH
        names.rename(levels.levels)
        if not curves.is_used:
            panel.set_heading(f"{axis.title}: unused", f"{name}: unused")
        elif len(order) < count:
            some = f"{len(order)} of {count}"
            panel.set_heading(f"{axis.title}: {some} levels", f"{name}: {some}")
            panel.add(layers.guide(self.theme, height=len(order) / 2 - 0.5))
        else:
            panel.set_heading(axis.title, name)
        self._draw_levels(panel, curves, order, scale)
        panel.describe = partial(self._describe_level, curves, codes)
        panel.outlines_selection = False
        panel.on_pick = partial(self._pick_levels, key, codes)
        return panel

    def _draw_levels(self, panel: Panel, curves: Curves, order: Indices, scale: Diverging) -> None:
        assert self.content is not None
        theme = self.theme
        y = np.arange(float(len(order)))
        if curves.band is not None:
            lower, upper = (end[order] for end in curves.band)
            panel.add(layers.segments(lower, y, upper, y, translucent(theme.text, 0.2), 10))
        if self.show_individual and len(curves.rows):
            x = curves.individual[:, order]
            heights = np.broadcast_to(y, x.shape)
            pixels = np.repeat(scale.pixels(self.content.curve_scores), len(y), axis=0)
            panel.add(layers.coloured_dots(x.ravel(), heights.ravel(), pixels, 4))
            chosen = np.isin(curves.rows, self.selection.rows if self.selection else [])
            panel.add(layers.lines([np.c_[own, y] for own in x[chosen]], theme.accent, 1.8))
        if self.show_accumulated:
            panel.add(layers.dots(curves.accumulated[order], y, theme.series(2), 9))
        panel.add(layers.dots(curves.average[order], y, theme.text, 9))
        around = self.around_average(curves)[1].reshape(-1, len(curves.average))[:, order]
        places = np.tile(y, len(around))
        panel.add(layers.CutOffMarks(places, around.ravel(), theme, is_sideways=True))

    def _describe_level(self, curves: Curves, codes: Floats, _: float, y: float) -> Lines:
        assert self.content is not None
        code = codes[int(np.clip(round(y), 0, len(codes) - 1))]
        return describe_curves(curves, self.content.title, code, 0)

    def _pick_on_logarithms(
        self, key: str, values: Floats, area: QRectF, adds: bool, is_click: bool
    ) -> None:
        # The curves are straight between the grid's points, on either scale.
        left, right = np.interp([area.left(), area.right()], np.log10(values), values)
        self.choose(Region(key, left, right, area.top(), area.bottom()), adds, is_click)

    def _pick_levels(
        self, key: str, codes: Floats, area: QRectF, adds: bool, is_click: bool
    ) -> None:
        picked = [
            Region(key, code, code, area.left(), area.right())
            for y, code in enumerate(codes.tolist())
            if area.top() <= y <= area.bottom()
        ]
        regions = (self.regions if adds else []) + picked
        if regions != self.regions:
            self.show_selection(regions, None)
            self.regions_changed.emit(regions)

"""Partial dependence along each feature, in a grid of panels."""

from dataclasses import replace
from functools import partial

from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QFontMetrics

from ...compute.data.axis import Axis
from ...compute.explain import Curves
from ..kit import layers, text
from ..kit.arranging import Arrangement
from ..kit.legend import Key
from ..kit.names import shortened_apart
from ..kit.panel import Panel
from ..kit.ranges import AxisRange
from ..kit.theme import translucent
from ..kit.tiles import Projection
from .dependence import Dependences, DependenceView, curve_key, describe_curves

# In pixels, for the smallest panel of a grid.
_NAME_WIDTH = 150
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
            curves, span = keyed[key], self._arranged(spans[key], names[key], len(shown) == 1)
            scores = AxisRange(self._predictions_axis(), *heights)
            projection = Projection(span, scores, is_turned=span.is_sorted)
            panel, plotter = self.add_plot(key, projection, is_alone=len(shown) == 1)
            self.draw_curves(curves, scale, plotter)
            plotter.mark_beyond_view(*self.around_average(curves))
            panel.cover(*projection.turn(span.whole or span.ends, heights))
            panel.describe = partial(describe_curves, curves, content.title)
            if span.is_sorted:
                self._list_levels(panel, curves, projection, names[key])
            else:
                self._finish_upright(panel, curves, is_alone=len(shown) == 1)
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

    def _arranged(self, span: AxisRange, name: str, is_alone: bool) -> AxisRange:
        """In a grid there is room only for the levels with the lowest and the highest effects."""
        if (
            len(span.rising) > _LEVELS_IN_GRID
            and self.turns_factors
            and span.can_be_sorted
            and not is_alone
        ):
            half = _LEVELS_IN_GRID // 2
            return span._replace(rising=span.rising[:half] + span.rising[-half:]).sorted()
        span = Arrangement(self.log_if_skewed, self.turns_factors).of(span)
        title = f"{span.axis.title} (logarithmic)" if span.axis.is_log else span.axis.title
        return span._replace(axis=replace(span.axis, title=title, short_title=name))

    def _finish_upright(self, panel: Panel, curves: Curves, is_alone: bool) -> None:
        if not panel.x_axis.levels:
            panel.add(layers.Rug(panel.x_axis.position(curves.grid.rug), self.theme))
        if not curves.is_used:
            panel.set_heading("The model does not use it", "Unused")
        if not (is_alone or panel.x_axis.is_log):
            panel.leave_out_strays(self.crowded(curves.grid))
        panel.region_at = panel.around

    def _list_levels(self, panel: Panel, curves: Curves, projection: Projection, name: str) -> None:
        title, n_shown, n_all = (
            curves.grid.axis.title,
            len(projection.x.rising),
            len(curves.average),
        )
        if not curves.is_used:
            panel.set_heading(f"{title}: unused", f"{name}: unused")
        elif n_shown < n_all:
            some = f"{n_shown} of {n_all}"
            panel.set_heading(f"{title}: {some} levels", f"{name}: {some}")
            panel.add(layers.guide(self.theme, height=n_shown / 2 - 0.5))
        else:
            panel.set_heading(title, name)

        def pick(area: QRectF, adds: bool, is_click: bool) -> None:
            """Only at the levels themselves, since curves run between others than are drawn."""
            regions = projection.regions_in(panel.key, area)
            narrow = [own._replace(left=own.left + 0.5, right=own.right - 0.5) for own in regions]
            self.choose_several(narrow, adds, is_click)

        panel.on_pick = pick

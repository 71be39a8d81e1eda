"""A grid of a GAM's terms: curves with bands, draws and partial residuals; and surfaces."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, QTimer, pyqtSignal

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Density
from ...compute.drawing.shortlist import Shortlist
from ...compute.gam.display import EffectPanel
from ...compute.gam.display.parts import FADING
from ...compute.gam.inference.effects import Effect
from ...compute.runtime.arrays import Floats
from ..kit import layers
from ..kit.handles import add_handles
from ..kit.legend import Key
from ..kit.panel import Panel
from ..kit.plotter import Plotter
from ..kit.ranges import AxisRange, are_long
from ..kit.scales import Diverging, Sequential
from ..kit.space import SpaceView
from ..kit.theme import translucent
from ..kit.tiles import Projection
from .content import Effects, describe, headings, headings_of_list, notable_levels, searched_name
from .curves import CurveLook, draw_curves
from .heights import drawn_points, heights_of, shared_heights
from .surfaces import SurfaceLook, colours_of, draw_heatmap, draw_in_space, surface_scales

_FRAMES_A_DRAW = 12
# What has room in a panel of a grid, and in one that fills the view.
_LETTERS_IN_GRID, _LETTERS_ALONE = 40, 80
_LEVELS_IN_GRID = 7
_FAR = 1e300
_MOST_LEVELS = {1: 200, 2: 28, 3: 12, 4: 12, 5: 12, 6: 12}  # by the number of panels


class EffectsPlot(SpaceView[Effects]):
    reference_moved = pyqtSignal(str, str)  # a variable, and the value as it would be typed

    has_handles = False  # on the references of ratio curves
    selectable = True
    show_fit = show_band = show_residuals = show_rug = share_axis = True
    show_draws = animated = False
    residual_style = "points"
    show_contours = hide_far = True
    fade = add_noise = in_3d = in_ratios = False
    fading: float = FADING
    shortlist = Shortlist()

    def __init__(self) -> None:
        # Each draws its panel's posterior draw for the present frame.
        self._animators: list[Callable[[], None]] = []
        self._frame = 0
        super().__init__()
        self._ticker = QTimer(self, interval=40, timeout=self.next_frame)

    def next_frame(self) -> None:
        self._frame += 1
        for animate in self._animators if self.isVisible() else ():
            animate()

    def draw(self, content: Effects) -> None:
        sources, about_choice = self._chosen(content)
        curves = [source for source in sources if source.surface is None]
        densities = [s.scatter for s in curves if isinstance(s.scatter, Density)]
        look = CurveLook(
            fit=self.show_fit,
            band=self.show_band,
            draws=self.show_draws,
            residuals=self.show_residuals,
            residual_style=self.residual_style,
            rug=self.show_rug,
            most_in_cell=max((int(density.counts.max()) for density in densities), default=None),
            animate=self._animate if self.animated else None,
        )
        surface_look = SurfaceLook(
            self.show_contours,
            self.hide_far,
            self.fade,
            self.add_noise and not self.animated,
            self.show_band,
            self.show_residuals,
            self.fading,
        )
        heights = self._heights(curves, look)
        scales = surface_scales(sources, surface_look, self.theme, self.share_axis)

        letters = _LETTERS_ALONE if len(sources) < 3 else _LETTERS_IN_GRID

        def build(source: EffectPanel) -> Panel:
            if source.surface is not None:
                panel = self._surface_panel(content, source, surface_look, scales[source.key])
            elif source.style == "plain" and are_long(source.axes[0].levels, letters):
                panel = self._sideways_panel(
                    content, source, look, heights[source.key], len(sources)
                )
            else:
                panel = self._upright_panel(content, source, look, heights[source.key])
                if len(sources) > 1 and source.is_prediction:
                    panel.leave_out_strays(source.crowded)
            self.make_enlargeable(panel)
            return panel

        self.add_panels_in_view([partial(build, source) for source in sources])
        keys = self._curve_keys(content, curves, look.most_in_cell) if curves else []
        if any(_is_cut_off(source, look, heights[source.key]) for source in curves):
            keys.append(Key("Cut off", "arrow", (self.theme.ink(0.55),)))
        titles = {s.key: colours_of(s, self.share_axis) for s in sources if s.surface}
        keys += list({titles[k]: scales[k].key(titles[k]) for k in scales}.values())
        about_surfaces = surface_look.caption(self.in_3d, content.band) if scales else ""
        self.set_legend(
            keys, " ".join(filter(None, (content.caption, about_choice, about_surfaces)))
        )
        if not sources:
            self.placeholder = f"No name has '{self.shortlist.search}' in it."

    def _chosen(self, content: Effects) -> tuple[list[EffectPanel], str]:
        """The panels to draw, and the words that say which those are."""
        wanted = (self.is_figure and self.figure_panel) or self.enlarged
        if alone := [source for source in content.panels if source.key == wanted]:
            return alone, ""
        panels = content.panels
        places = self.shortlist.of(list(map(searched_name, panels)), [p.strength for p in panels])
        return [panels[i] for i in places], self.shortlist.words(len(places), len(panels), "plots")

    def _heights(self, curves: list[EffectPanel], look: CurveLook) -> dict[str, Floats]:
        layers_shown = look.shows_uncertainty, look.residuals
        if not self.share_axis:
            return {source.key: heights_of(source, *layers_shown) for source in curves}
        shared = {
            scale: shared_heights([s for s in curves if s.scale == scale], *layers_shown)
            for scale in {source.scale for source in curves}
        }
        return {source.key: shared[source.scale] for source in curves}

    def _upright_panel(
        self, content: Effects, source: EffectPanel, look: CurveLook, heights: Floats
    ) -> Panel:
        up = self._effect_axis(content, source)
        panel = self.add_panel(source.key, source.axes[0], up)
        # A logarithmic one has its positions already, since stored selections are in those.
        as_given = Projection(AxisRange(Axis(""), 0, 1), AxisRange(up, 0, 1))
        draw_curves(panel, Plotter(panel, as_given, self.theme), content, source, look)
        across = panel.covered_x
        panel.uncover()
        panel.cover(across, heights)
        if not (source.first.grid[source.moving[0]] % 1).any():
            panel.getAxis("bottom").least_step = 1
        if source.label:
            panel.set_heading(*headings(source))
        can_drag = self.has_handles and content.are_ratios and not self.is_figure
        if can_drag and source.reference is not None and not source.axes[0].levels:
            move = partial(self._move_reference, source.axes[0], float(np.ptp(across)))
            add_handles(panel, np.array([source.reference]), move, can_add=False)
        panel.describe = partial(describe, content, source, up)
        return panel

    def _move_reference(self, axis: Axis, width: float, places: list[float], is_done: bool) -> None:
        if not is_done:
            return
        # As round as the pointer is exact.
        value = (
            float(f"{10 ** places[0]:.3g}")
            if axis.is_log
            else round(places[0], 2 - math.ceil(math.log10(width)))
        )
        self.reference_moved.emit(axis.title, axis.text(value))

    def _sideways_panel(
        self, content: Effects, source: EffectPanel, look: CurveLook, heights: Floats, n_panels: int
    ) -> Panel:
        codes = notable_levels(source, _MOST_LEVELS.get(n_panels, _LEVELS_IN_GRID))
        levels = AxisRange(source.axes[0], 0, 1).with_effects(
            1.0 * codes, source.first.effect[codes]
        )
        effects = AxisRange(self._effect_axis(content, source), heights.min(), heights.max())
        projection = Projection(levels.sorted(), effects, is_turned=True)
        panel, plotter = self.add_plot(source.key, projection, is_alone=n_panels == 1)
        draw_curves(panel, plotter, content, source, look)
        self.outline_selection(source.key, plotter)
        panel.cover(x=heights)
        panel.set_heading(*headings_of_list(source, len(codes)))
        panel.describe = partial(describe, content, source, effects.axis)

        def pick(area: QRectF, adds: bool, is_click: bool) -> None:
            """Whole levels, whatever the width of the drag."""
            lines = QRectF(QPointF(-_FAR, area.top() - 0.5), QPointF(_FAR, area.bottom() + 0.5))
            if is_click:
                lines.setTop(round(area.center().y()))
                lines.setHeight(0)
            self.choose_several(projection.regions_in(source.key, lines), adds, is_click)

        panel.on_pick = pick
        return panel

    def _surface_panel(
        self, content: Effects, source: EffectPanel, look: SurfaceLook, scale: Diverging
    ) -> Panel:
        draw = draw_in_space if self.in_3d else draw_heatmap
        panel, show = draw(self, source, look, scale)
        self._animate(source.first, show)
        panel.set_heading(*headings(source))
        if not self.in_3d:
            panel.describe = partial(describe, content, source, Axis(source.scale))
        return panel

    def redraw(self) -> None:
        self._animators = []
        self._ticker.stop()
        super().redraw()

    def _effect_axis(self, content: Effects, source: EffectPanel) -> Axis:
        if (self.in_ratios or content.are_ratios) and source.ratio_title:
            short_title = source.ratio_title.split(" of ")[0]
            return Axis(source.ratio_title, short_title=short_title, is_ratio=True)
        return Axis(source.scale, short_title=content.name)

    def _animate(self, effect: Effect, show: Callable[[Floats], None]) -> None:
        """Along a great circle from one draw to the next, so that every frame is a draw too."""

        def animate() -> None:
            index, step = divmod(self._frame, _FRAMES_A_DRAW)
            first, second = (
                effect.draws.take([index, index + 1], axis=0, mode="wrap") - effect.effect
            )
            angle = math.pi / 2 * step / _FRAMES_A_DRAW
            show(effect.effect + math.cos(angle) * first + math.sin(angle) * second)

        if self.animated and len(effect.draws):
            self._animators.append(animate)
            self._ticker.start()
            animate()

    def _curve_keys(
        self, content: Effects, curves: list[EffectPanel], most: int | None
    ) -> list[Key]:
        theme, first = self.theme, curves[0]
        names = content.model_names if len(content.model_names) > 1 else [content.name]
        keys = [Key(name, "line", (theme.series(i),)) for i, name in enumerate(names)]
        if self.show_band and np.isfinite(first.first.lower).any():
            keys.append(Key(content.band, "band", (translucent(theme.fit, layers.BAND_OPACITY),)))
        if content.marks_significance:
            keys.append(Key("Band excludes zero", "line", (theme.alarm,)))
        has_draws = len(first.first.draws) > 0
        if has_draws and self.show_draws:
            keys.append(Key("Posterior draws", "line", (translucent(theme.fit, 0.35),)))
        if has_draws and self.animated:
            keys.append(Key("A moving draw", "line", (theme.accent,)))
        label = "Rows" if first.neutral is None else content.rows_name
        if self.show_residuals and self.residual_style == "density" and first.conditional:
            keys.append(
                Sequential(0, 1, theme, theme.ink(0.5)).key(
                    f"{label} at each x", ("rare", "common")
                )
            )
        elif self.show_residuals and first.scatter is not None:
            keys.append(layers.cloud_key(first.scatter, theme, label, most))
        if self.show_residuals and any(len(m.x) for s in curves for m in s.means.values()):
            keys.append(Key(content.rows_name, "ring", (theme.text,)))
        if any(source.reference is not None for source in curves):
            keys.append(
                Key(
                    "Reference" if content.are_ratios else "Reference level",
                    "diamond",
                    (theme.text,),
                )
            )
        if self.show_rug and any(len(source.rug) for source in curves):
            keys.append(Key("Rug", "rug", (theme.text,)))
        return keys


def _is_cut_off(source: EffectPanel, look: CurveLook, heights: Floats) -> bool:
    y = drawn_points(source, look.band, look.residuals)[1]
    margin = 0.04 * np.ptp(heights)  # as a panel adds
    return bool(((y < heights.min() - margin) | (y > heights.max() + margin)).any())

"""A grid of a GAM's terms: curves with bands, draws and partial residuals; and surfaces."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QTimer

from ...compute.arrays import Floats
from ...compute.gam.display import EffectPanel
from ...compute.gam.display.parts import FADING
from ...compute.gam.inference.effects import Effect
from ...compute.scatter import Axis, Density
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.scales import Sequential
from ..kit.space import SpaceView
from ..kit.theme import translucent
from .surfaces import SurfaceLook, draw_heatmap, draw_in_space, surface_scales

_FRAMES_A_DRAW = 12


@dataclass(frozen=True)
class Effects:
    panels: list[EffectPanel]
    model_names: list[str]
    band: str  # what it is called
    name: str = "Effect"  # of a curve
    marks_significance: bool = False
    caption: str = ""
    rows_name: str = "Partial residuals"
    selects_stretches: bool = False  # of the horizontal axis, whatever the height


class EffectsPlot(SpaceView[Effects]):
    selectable = True
    show_fit = show_band = show_residuals = show_rug = share_axis = True
    show_draws = animated = False
    residual_style = "points"
    show_contours = hide_far = True
    fade = add_noise = in_3d = in_ratios = False
    fading: float = FADING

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
        sources = [s for s in content.panels if s.key == self.enlarged] or content.panels
        curves = [source for source in sources if source.surface is None]
        densities = [s.scatter for s in curves if isinstance(s.scatter, Density)]
        most = max((int(density.counts.max()) for density in densities), default=None)
        look = SurfaceLook(
            self.show_contours,
            self.hide_far,
            self.fade,
            self.add_noise,
            self.show_band,
            self.show_residuals,
            self.fading,
        )
        scales = surface_scales(sources, look, self.theme, self.share_axis)
        alike: dict[str, list[Panel]] = {}
        for source in sources:
            if source.surface is None:
                panel = self.add_panel(source.key, source.axes[0], self._upright(content, source))
                self._draw_curves(panel, content, source, most)
                alike.setdefault(source.scale, []).append(panel)
            else:
                draw = draw_in_space if self.in_3d else draw_heatmap
                panel, show = draw(self, source, look, scales[source.key])
                self._animate(source.first, show)
            if source.label:
                panel.set_heading(*_headings(source))
            if not (source.surface and self.in_3d):
                panel.describe = partial(_describe, content, source, self._upright(content, source))
            self.make_enlargeable(panel)
        for panels in alike.values() if self.share_axis else ():
            limits = np.concatenate([panel.covered_y for panel in panels])
            for panel in panels:
                panel.cover(y=limits)
        keys = self._curve_keys(content, curves, most) if curves else []
        titles = {s.key: s.scale if self.share_axis else s.label for s in sources if s.surface}
        keys += list({titles[k]: scales[k].key(titles[k]) for k in scales}.values())
        about_surfaces = look.caption(self.in_3d, content.band) if scales else ""
        self.set_legend(keys, f"{content.caption} {about_surfaces}".strip())

    def redraw(self) -> None:
        self._animators = []
        super().redraw()
        self._ticker.stop()
        if self._animators:
            self._ticker.start()

    def _upright(self, content: Effects, source: EffectPanel) -> Axis:
        if self.in_ratios and source.ratio_title and source.surface is None:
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
            animate()

    def _draw_residuals(self, panel: Panel, source: EffectPanel, most: int | None) -> None:
        if self.residual_style == "density" and source.conditional is not None:
            values, x_range, y_range = source.conditional
            scale = Sequential(
                0, float(np.nanpercentile(values, 99.5)), self.theme, self.theme.ink(0.5)
            )
            panel.add(layers.image(scale.pixels(values), x_range, y_range))
            panel.cover(x_range, y_range)
        elif source.scatter is not None:
            panel.add_scatter(source.scatter, most)

    def _draw_curves(
        self, panel: Panel, content: Effects, source: EffectPanel, most: int | None
    ) -> None:
        if self.show_residuals:
            self._draw_residuals(panel, source, most)
        if source.neutral is not None:
            panel.add(layers.guide(self.theme, source.slope, source.neutral))
        for index, (place, effect) in enumerate(source.effects.items()):
            x = effect.grid[source.moving[0]]
            colour = self.theme.series(place)
            if source.style == "groups":
                self._draw_groups(panel, x, effect, place)
                continue
            # A level with almost no rows has a band that would flatten everything else.
            reach = 3 * np.ptp(np.r_[effect.effect, source.neutral or 0]) + np.median(
                effect.upper - effect.lower
            )
            ends = np.clip(
                [effect.lower, effect.upper], effect.effect - reach, effect.effect + reach
            )
            ends = np.where(np.isnan(ends), effect.effect, ends)
            panel.cover(
                x, ends if self.show_band or self.show_draws or self.animated else effect.effect
            )
            shift = (
                0.6 * ((index + 0.5) / len(source.effects) - 0.5) if source.axes[0].levels else 0
            )
            x = x + shift
            if source.axes[0].levels or source.style == "points":
                self._draw_levels(panel, x, effect, place)
            else:
                self._draw_curve(panel, x, effect, place, content.marks_significance)
            if self.show_residuals and place in source.means:
                means = source.means[place]
                ink = colour if len(content.model_names) > 1 else self.theme.text
                panel.add(layers.rings(means.x + shift, means.y, ink))
                panel.cover(y=means.y)
            mark = layers.dots if source.axes[0].levels else layers.line
            if self.animated and len(effect.draws):
                panel.add(
                    item := mark(
                        x, effect.effect, self.theme.accent if len(source.effects) == 1 else colour
                    )
                )
                self._animate(effect, partial(item.setData, x))
        if source.reference is not None:
            panel.add(layers.marker(source.reference, 0, self.theme.text, "d", 14))
        if content.selects_stretches:
            # A click selects a level. Along a number it selects nothing, and so clears.
            panel.select_columns(source.first.grid[0], 1.0 if source.axes[0].levels else 0.0)
        if self.show_rug:
            panel.add(layers.Rug(source.rug, self.theme))

    def _draw_curve(self, panel: Panel, x: Floats, effect: Effect, place: int, marks: bool) -> None:
        colour = self.theme.series(place)
        if self.show_band:
            opacity = 0.12 if effect.more else layers.BAND_OPACITY
            panel.add(layers.band(x, effect.lower, effect.upper, translucent(colour, opacity)))
        if self.show_draws:
            panel.add(
                layers.lines([np.c_[x, draw] for draw in effect.draws], translucent(colour, 0.35))
            )
        if self.show_fit:
            panel.add(layers.lines([np.c_[x, y] for y in effect.more.values()], colour))
            panel.add(layers.line(x, effect.effect, colour, 2.5 if effect.more else 2))
        if marks:
            is_sure = (effect.lower > 0) | (effect.upper < 0)
            panel.add(layers.line(x, np.where(is_sure, effect.effect, np.nan), self.theme.alarm, 4))

    def _draw_groups(self, panel: Panel, x: Floats, effect: Effect, place: int) -> None:
        curves = effect.effect.reshape(-1, len(x))
        panel.cover(x, curves)
        if self.show_fit:
            colour = translucent(self.theme.series(place), min(0.25 + 5 / len(curves), 1))
            panel.add(layers.lines([np.c_[x, curve] for curve in curves], colour, 1.5))

    def _draw_levels(self, panel: Panel, x: Floats, effect: Effect, place: int) -> None:
        colour = self.theme.series(place)
        few = len(x) < 25 and bool(effect.axes[0].levels or len(effect.axes) > 1)
        shade = translucent(colour, layers.BAND_OPACITY)
        if self.show_band:
            panel.add(layers.segments(x, effect.lower, x, effect.upper, shade, 12 if few else 2))
        if self.show_draws:
            across = np.tile(x, len(effect.draws))
            up = effect.draws.ravel()
            panel.add(layers.segments(across - 0.2, up, across + 0.2, up, shade, 1))
        if self.show_fit:
            panel.add(layers.dots(x, effect.effect, colour, 8 if few else 4))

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
        if self.show_residuals and any(source.means for source in curves):
            keys.append(Key(content.rows_name, "ring", (theme.text,)))
        if any(source.reference is not None for source in curves):
            keys.append(Key("Reference level", "diamond", (theme.text,)))
        if self.show_rug and any(len(source.rug) for source in curves):
            keys.append(Key("Rug", "rug", (theme.text,)))
        return keys


def _headings(panel: EffectPanel) -> tuple[str, str]:
    if panel.reference is not None:
        return f"{panel.label}, against {panel.axes[0].levels[panel.reference]}", panel.label
    if panel.held:
        at = ", ".join(f"{axis.title} = {text.on_axis(axis, value)}" for axis, value in panel.held)
        return f"{panel.label} at {at}", at
    if math.isfinite(panel.edf):
        return f"{panel.label}, EDF {round(panel.edf, 1):g}", panel.label
    return panel.label, panel.label


def _describe(content: Effects, panel: EffectPanel, up: Axis, *point: float) -> Lines:
    if panel.names:
        return _describe_group(panel, up, point[0], point[1])
    shown = [*zip(panel.axes, point, strict=False), *panel.held]
    lines = [(axis.title, text.on_axis(axis, value)) for axis, value in shown]
    for place, effect in panel.effects.items():
        grids = [effect.grid[index] for index in panel.moving]
        nearest = [np.abs(grid - value).argmin() for grid, value in zip(grids, point, strict=False)]
        i = np.ravel_multi_index(nearest, [len(grid) for grid in grids])
        value, lower, upper = (
            text.on_axis(up, v[i]) for v in (effect.effect, effect.lower, effect.upper)
        )
        if math.isfinite(effect.lower[i]):
            value += f" ({lower} to {upper})"
        lines.append((content.model_names[place], value))
    if math.isfinite(panel.p_value):
        name = "p-value, after a search" if panel.is_after_search else "p-value of the term"
        lines.append((name, text.p_value(panel.p_value)))
    return lines


def _describe_group(panel: EffectPanel, up: Axis, x: float, y: float) -> Lines:
    """The dot or the curve that is nearest."""
    effect = panel.first
    grid = effect.grid[panel.moving[0]]
    i = group = int(np.abs(grid - x).argmin())
    if panel.style == "groups":
        group = int(np.abs(effect.effect[i :: len(grid)] - y).argmin())
        i += group * len(grid)
    value = text.on_axis(up, effect.effect[i])
    if math.isfinite(effect.lower[i]):
        value += f" ({text.on_axis(up, effect.lower[i])} to {text.on_axis(up, effect.upper[i])})"
    return [("Group", panel.names[group]), (up.title, value)]

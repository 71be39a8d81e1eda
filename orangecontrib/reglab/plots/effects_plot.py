"""A grid of a GAM's terms: curves with bands, partial residuals and rugs; and surfaces."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..compute.gam.effects import Effect
from ..compute.gam.panels import EffectPanel, Surface
from ..compute.scatter import Axis, Density
from . import layers, text
from .legend import Key
from .panel import Lines, Panel
from .scales import Diverging
from .theme import translucent
from .view import PlotView


@dataclass(frozen=True)
class Effects:
    panels: list[EffectPanel]
    model_names: list[str]
    level: float


class EffectsPlot(PlotView[Effects]):
    selectable = True
    show_band = True
    show_residuals = True
    show_rug = True
    share_axis = True

    def draw(self, content: Effects) -> None:
        curves = [source for source in content.panels if source.surface is None]
        densities = [s.scatter for s in curves if isinstance(s.scatter, Density)]
        most = max((int(density.counts.max()) for density in densities), default=None)
        colours = self._colour_scales(content)
        alike: dict[str, list[Panel]] = {}
        for source in content.panels:
            up = (
                source.axes[1]
                if source.surface
                else Axis(f"Effect on {source.scale}", short_title="Effect")
            )
            panel = self.add_panel(source.key, source.axes[0], up)
            panel.set_heading(*_headings(source))
            panel.describe = partial(_describe, content, source)
            if source.surface:
                self._draw_surface(panel, source, source.surface, colours[source.scale])
            else:
                self._draw_curves(panel, source, most)
                alike.setdefault(source.scale, []).append(panel)
        for panels in alike.values() if self.share_axis else ():
            limits = np.concatenate([panel.covered_y for panel in panels])
            for panel in panels:
                panel.cover(y=limits)
        keys = self._curve_keys(content, curves[0], most) if curves else []
        self.set_legend(keys + [scale.key(f"Effect on {name}") for name, scale in colours.items()])

    def _colour_scales(self, content: Effects) -> dict[str, Diverging]:
        largest: dict[str, float] = {}
        for source in content.panels:
            if source.surface:
                own = float(np.abs(np.nan_to_num(source.surface.values)).max())
                largest[source.scale] = max(own, largest.get(source.scale, 0))
        return {name: Diverging(limit, self.theme) for name, limit in largest.items()}

    def _draw_surface(
        self, panel: Panel, source: EffectPanel, surface: Surface, scale: Diverging
    ) -> None:
        x, y = (source.first.grid[index] for index in source.moving)
        panel.add(layers.heatmap(scale.pixels(surface.values), x, y))
        panel.add(layers.lines(surface.contours, translucent(self.theme.text, 0.45)))
        panel.cover(x, y)

    def _draw_curves(self, panel: Panel, source: EffectPanel, most: int | None) -> None:
        if self.show_residuals:
            panel.add_scatter(source.scatter, most)
        panel.add(layers.guide(self.theme))
        for index, (place, effect) in enumerate(source.effects.items()):
            x = effect.grid[source.moving[0]]
            # A level with almost no rows has a band that would flatten everything else.
            reach = np.minimum(
                effect.upper - effect.effect,
                3 * np.abs(effect.effect).max() + np.median(effect.upper - effect.effect),
            )
            panel.cover(x, effect.effect + np.outer([-1, 1], reach) * self.show_band)
            if source.axes[0].levels:
                self._draw_levels(
                    panel, x + 0.6 * ((index + 0.5) / len(source.effects) - 0.5), effect, place
                )
                continue
            colour = self.theme.series(place)
            if self.show_band:
                panel.add(
                    layers.band(
                        x, effect.lower, effect.upper, translucent(colour, layers.BAND_OPACITY)
                    )
                )
            panel.add(layers.line(x, effect.effect, colour))
        if self.show_rug:
            panel.add(layers.Rug(source.rug, self.theme))

    def _draw_levels(self, panel: Panel, x: np.ndarray, effect: Effect, place: int) -> None:
        colour, few = self.theme.series(place), len(x) < 25
        if self.show_band:
            shade = translucent(colour, layers.BAND_OPACITY)
            panel.add(layers.segments(x, effect.lower, x, effect.upper, shade, 12 if few else 2))
        panel.add(layers.dots(x, effect.effect, colour, 8 if few else 4))

    def _curve_keys(self, content: Effects, first: EffectPanel, most: int | None) -> list[Key]:
        names = content.model_names if len(content.model_names) > 1 else ["Effect"]
        keys = [Key(name, "line", (self.theme.series(i),)) for i, name in enumerate(names)]
        if self.show_band:
            shade = translucent(self.theme.fit, layers.BAND_OPACITY)
            keys.append(Key(f"{text.percent(content.level)} confidence", "band", (shade,)))
        if self.show_residuals:
            keys.append(layers.cloud_key(first.scatter, self.theme, "Partial residuals", most))
        if self.show_rug:
            keys.append(Key("Rug", "rug", (self.theme.text,)))
        return keys


def _headings(panel: EffectPanel) -> tuple[str, str]:
    if panel.held:
        at = ", ".join(text.on_axis(*held) for held in panel.held)
        return f"{panel.label} at {at}", f"at {at}"
    return f"{panel.label}, EDF {round(panel.edf, 1):g}", panel.label


def _describe(content: Effects, panel: EffectPanel, *point: float) -> Lines:
    shown = [*zip(panel.axes, point, strict=False), *panel.held]
    lines = [(axis.title, text.on_axis(axis, value)) for axis, value in shown]
    for place, effect in panel.effects.items():
        grids = [effect.grid[index] for index in panel.moving]
        nearest = [np.abs(grid - value).argmin() for grid, value in zip(grids, point, strict=False)]
        i = np.ravel_multi_index(nearest, [len(grid) for grid in grids])
        value, lower, upper = (
            text.number(v[i]) for v in (effect.effect, effect.lower, effect.upper)
        )
        lines.append((content.model_names[place], f"{value} ({lower} to {upper})"))
    return [*lines, ("p-value of the term", text.p_value(panel.p_value))]

"""A grid of a GAM's terms, with bands, partial residuals and rugs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..compute.gam.effects import Effect
from ..compute.gam.panels import EffectPanel
from ..compute.scatter import Axis, Density
from . import layers, text
from .legend import Key
from .panel import Lines, Panel
from .theme import translucent
from .view import PlotView


@dataclass(frozen=True)
class Effects:
    panels: list[EffectPanel]
    model_names: list[str]
    response: str
    level: float


class EffectsPlot(PlotView[Effects]):
    selectable = True
    show_band = True
    show_residuals = True
    show_rug = True
    share_axis = True

    def draw(self, content: Effects) -> None:
        densities = [p.scatter for p in content.panels if isinstance(p.scatter, Density)]
        most = max((int(density.counts.max()) for density in densities), default=None)
        for source in content.panels:
            panel = self.add_panel(source.key, source.axis, Axis(f"Effect on {content.response}"))
            panel.set_heading(_heading(source))
            panel.describe = partial(_describe, content, source)
            if self.show_residuals:
                panel.add_scatter(source.scatter, most)
            panel.add(layers.guide(self.theme))
            for place, effect in source.effects.items():
                offset = (list(source.effects).index(place) + 0.5) / len(source.effects) - 0.5
                self._draw_effect(panel, effect, place, offset)
            if self.show_rug:
                panel.add(layers.Rug(source.rug, self.theme))
        if self.share_axis:
            limits = np.concatenate([panel.covered_y for panel in self.panels])
            for panel in self.panels:
                panel.cover(y=limits)
        self.set_legend(self._keys_for(content, most))

    def _draw_effect(self, panel: Panel, effect: Effect, place: int, offset: float) -> None:
        colour = self.theme.series(place)
        shade = translucent(colour, layers.BAND_OPACITY)
        panel.cover(effect.x, [effect.lower, effect.upper] if self.show_band else effect.effect)
        if not effect.axis.levels:
            if self.show_band:
                panel.add(layers.band(effect.x, effect.lower, effect.upper, shade))
            panel.add(layers.line(effect.x, effect.effect, colour))
            return
        x = effect.x + 0.6 * offset
        if self.show_band:
            panel.add(layers.segments(x, effect.lower, x, effect.upper, shade, 12))
        panel.add(layers.dots(x, effect.effect, colour, 8))

    def _keys_for(self, content: Effects, most: int | None) -> list[Key]:
        names = content.model_names if len(content.model_names) > 1 else ["Effect"]
        keys = [Key(name, "line", (self.theme.series(i),)) for i, name in enumerate(names)]
        if self.show_band:
            shade = translucent(self.theme.fit, layers.BAND_OPACITY)
            keys.append(Key(f"{text.percent(content.level)} confidence", "band", (shade,)))
        if self.show_residuals:
            scatter = content.panels[0].scatter
            keys.append(layers.cloud_key(scatter, self.theme, "Partial residuals", most))
        if self.show_rug:
            keys.append(Key("Rug", "rug", (self.theme.text,)))
        return keys


def _heading(panel: EffectPanel) -> str:
    term = panel.first.term
    return f"{term}, EDF {round(panel.edf, 1):g}"


def _describe(content: Effects, panel: EffectPanel, x: float, _: float) -> Lines:
    lines = [(panel.axis.title, text.on_axis(panel.axis, x))]
    for place, effect in panel.effects.items():
        i = int(np.abs(effect.x - x).argmin())
        value, lower, upper = (
            text.number(v[i]) for v in (effect.effect, effect.lower, effect.upper)
        )
        lines.append((content.model_names[place], f"{value} ({lower} to {upper})"))
    return [*lines, ("p-value of the term", text.p_value(panel.p_value))]

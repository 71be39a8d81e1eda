"""The marks of one effect: a curve with its band, a dot for each level, or groups' curves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from AnyQt.QtGui import QColor

from ...compute.gam.display import EffectPanel
from ...compute.gam.inference.effects import Effect
from ...compute.runtime.arrays import Floats
from ..kit import layers
from ..kit.panel import Panel
from ..kit.plotter import Plotter
from ..kit.scales import Sequential
from ..kit.theme import translucent
from .content import Effects
from .heights import drawn_points, rows_of
from .surfaces import Show


@dataclass(frozen=True)
class CurveLook:
    fit: bool
    band: bool
    draws: bool
    residuals: bool
    residual_style: str
    rug: bool
    most_in_cell: int | None  # rows, so that all the panels' densities share their shades
    # Makes something follow the posterior draws. It is None while the picture is still.
    animate: Callable[[Effect, Show], None] | None

    @property
    def shows_uncertainty(self) -> bool:
        return self.band or self.draws or self.animate is not None


def side_step(index: int, count: int) -> float:
    """From a level's place to that of one among several effects there."""
    return 0.6 * ((index + 0.5) / count - 0.5)


def draw_curves(
    panel: Panel, plotter: Plotter, content: Effects, source: EffectPanel, look: CurveLook
) -> None:
    """It leaves the range of the effects to the caller."""
    theme, has_levels = panel.theme, bool(source.axes[0].levels)
    is_turned = plotter.projection.is_turned
    if look.residuals and is_turned and source.scatter is not None:
        plotter.cloud(*next(rows_of(source)))
    elif look.residuals:
        _draw_residuals(panel, source, look)
    if source.neutral is not None:
        plotter.guide(source.neutral, source.slope)
    for index, (place, effect) in enumerate(source.effects.items()):
        colour = theme.series(place)
        shift = side_step(index, len(source.effects)) if has_levels else 0
        shift = -shift if is_turned else shift  # The first is on top.
        x = effect.grid[source.moving[0]] + shift
        panel.cover(() if is_turned else x)
        if source.style == "groups":
            _draw_groups(plotter, x, effect, colour, look)
            continue
        if has_levels or source.style == "points":
            _draw_levels(plotter, x, effect, colour, look)
        else:
            _draw_curve(plotter, x, effect, colour, look, len(source.effects))
        if content.marks_significance and not has_levels:
            is_sure = (effect.lower > 0) | (effect.upper < 0)
            plotter.line(x, np.where(is_sure, effect.effect, np.nan), theme.alarm, 4)
        if look.residuals and place in source.means:
            means = source.means[place]
            ink = colour if len(content.model_names) > 1 else theme.text
            plotter.rings(means.x + shift, means.y, ink)
        if look.animate is not None and len(effect.draws):
            mark, size = (plotter.dots, 6) if has_levels else (plotter.line, 2)
            ink = theme.accent if len(source.effects) == 1 else colour
            look.animate(effect, mark(x, effect.effect, ink, size))
    if source.reference is not None:
        plotter.marker(source.reference, 0, theme.text, "d", 14)
    if content.selects_stretches and not is_turned:
        # A click selects a level. Along a number it selects nothing, and so clears.
        panel.select_columns(source.first.grid[0], 1.0 if has_levels else 0.0)
    if look.rug:
        panel.add(layers.Rug(source.rug, theme))
    plotter.mark_beyond_view(*drawn_points(source, look.band, look.residuals))


def _draw_residuals(panel: Panel, source: EffectPanel, look: CurveLook) -> None:
    theme = panel.theme
    if look.residual_style == "density" and source.conditional is not None:
        values, x_range, y_range = source.conditional
        scale = Sequential(0, float(np.nanpercentile(values, 99.5)), theme, theme.ink(0.5))
        panel.add(layers.image(scale.pixels(values), x_range, y_range))
        panel.cover(x_range)
    elif source.scatter is not None:
        panel.add_scatter(source.scatter, look.most_in_cell)


def _draw_curve(
    plotter: Plotter, x: Floats, effect: Effect, colour: QColor, look: CurveLook, n_curves: int
) -> None:
    if look.band:
        # Many bands lie on each other, and must leave the curves to be seen.
        opacity = min(0.12 if effect.more else layers.BAND_OPACITY, 1 / n_curves)
        plotter.band(x, effect.lower, effect.upper, translucent(colour, opacity))
    if look.draws:
        plotter.lines(x, effect.draws, translucent(colour, 0.35))
    if look.fit:
        plotter.lines(x, np.array(list(effect.more.values())), colour)
        plotter.line(x, effect.effect, colour, 2.5 if effect.more else 2)


def _draw_groups(
    plotter: Plotter, x: Floats, effect: Effect, colour: QColor, look: CurveLook
) -> None:
    curves = effect.effect.reshape(-1, len(x))
    if look.fit:
        plotter.lines(x, curves, translucent(colour, min(0.25 + 5 / len(curves), 1)), 1.5)


def _draw_levels(
    plotter: Plotter, x: Floats, effect: Effect, colour: QColor, look: CurveLook
) -> None:
    is_turned = plotter.projection.is_turned
    few = is_turned or (len(x) < 25 and bool(effect.axes[0].levels or len(effect.axes) > 1))
    shade = translucent(colour, layers.BAND_OPACITY)
    if look.band:
        plotter.segments(
            x, effect.lower, x, effect.upper, shade, 8 if is_turned else 12 if few else 2
        )
    if look.draws:
        across, up = np.tile(x, len(effect.draws)), effect.draws.ravel()
        plotter.segments(across - 0.2, up, across + 0.2, up, shade, 1)
    if look.fit:
        plotter.dots(x, effect.effect, colour, 8 if few else 4)

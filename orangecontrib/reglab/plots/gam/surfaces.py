"""A term of two numbers: as a heatmap, or in 3D between its confidence surfaces."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...compute.data.axis import Axis
from ...compute.gam.display import EffectPanel, EffectSurface
from ...compute.gam.display.parts import FADING, faded
from ...compute.runtime.arrays import Floats
from ..kit import layers
from ..kit.panel import Panel
from ..kit.scales import Diverging
from ..kit.space import Dots, Sheet, SpaceView
from ..kit.theme import Theme, translucent
from ..kit.tiles import AxisRange

# Draws other values, such as a posterior draw, in place of the fit.
Show = Callable[[Floats], None]
_EVERY_THIRD = (slice(None, None, 3),) * 2


class SurfaceLook(NamedTuple):
    contours: bool
    hides_far: bool
    fades: bool
    is_noisy: bool
    band: bool
    residuals: bool
    fading: float = FADING

    def caption(self, in_3d: bool, band: str) -> str:
        notes = []
        if self.fades:
            notes.append("paler where they may be zero")
        if self.is_noisy and not in_3d:
            notes.append("with noise as large as their standard error")
        if self.band and in_3d:
            notes.append(f"between the sheets of their {band} band")
        return f"Surfaces are drawn {', and '.join(notes)}." if notes else ""

    def shown(self, surface: EffectSurface, values: Floats) -> Floats:
        return np.where(
            surface.is_near | (not self.hides_far), values.reshape(surface.noisy.shape), np.nan
        )


def colours_of(source: EffectPanel, shared: bool) -> str:
    """The name of its colours in the legend. The slices of one term always share theirs."""
    return source.scale if shared else source.label


def surface_scales(
    sources: Sequence[EffectPanel], look: SurfaceLook, theme: Theme, shared: bool
) -> dict[str, Diverging]:
    """By the panels' keys."""
    groups: dict[str, list[EffectPanel]] = {}
    for source in sources:
        if source.surface:
            groups.setdefault(colours_of(source, shared), []).append(source)
    scales: dict[str, Diverging] = {}
    for group in groups.values():
        values = np.concatenate([_coloured(source, look) for source in group])
        centre = group[0].neutral or 0
        if group[0].is_prediction and len(values):
            # About the typical prediction, the colours could reach beyond the response's range.
            centre = (values.min() + values.max()) / 2
        scale = Diverging(np.abs(values - centre).max(initial=0), theme, centre)
        scales |= {source.key: scale for source in group}
    return scales


def _coloured(source: EffectPanel, look: SurfaceLook) -> Floats:
    assert source.surface is not None
    values = source.surface.noisy if look.is_noisy else source.first.effect
    shown = look.shown(source.surface, values)
    return shown[np.isfinite(shown)]


def draw_heatmap(
    view: SpaceView[Any], source: EffectPanel, look: SurfaceLook, scale: Diverging
) -> tuple[Panel, Show]:
    surface = source.surface
    x, y = (source.first.grid[index] for index in source.moving)
    assert surface is not None
    panel = view.add_panel(source.key, source.axes[0], source.axes[1])
    image = layers.heatmap(
        _pixels(surface, surface.noisy if look.is_noisy else source.first.effect, look, scale), x, y
    )
    panel.add(image)
    panel.vb.setAspectLocked(source.aspect > 0, source.aspect or 1)
    if look.contours and not look.is_noisy:
        panel.add(
            layers.lines(surface.contours[look.hides_far], translucent(view.theme.text, 0.45))
        )
    panel.cover(x, y)
    return panel, lambda values: image.setImage(
        _pixels(surface, values, look, scale), autoLevels=False
    )


def draw_in_space(
    view: SpaceView[Any], source: EffectPanel, look: SurfaceLook, scale: Diverging
) -> tuple[Panel, Show]:
    surface = source.surface
    effect = source.first
    assert surface is not None
    x, y = (effect.grid[index] for index in source.moving)
    ends = [look.shown(surface, end) for end in (effect.lower, effect.upper)]
    # The limits leave out the furthest residuals, or those would flatten the surface.
    sample = surface.residuals[:, : surface.residuals.shape[1] * look.residuals]
    heights = np.r_[
        effect.effect[:1], np.ravel(ends), np.percentile(sample[2], [10, 90]) if sample.size else []
    ]
    low, high = np.nanmin(heights), np.nanmax(heights)
    spans = [
        AxisRange(axis, grid[0], grid[-1]) for axis, grid in zip(source.axes, (x, y), strict=True)
    ]
    panel, space = view.add_space(
        source.key, [*spans, AxisRange(Axis(source.scale, short_title="Effect"), low, high)]
    )
    glass = np.broadcast_to(translucent(view.theme.text, 0.1).getRgb(), (len(x), len(y), 4))[
        _EVERY_THIRD
    ]
    sheets = []
    if look.band:
        sheets = [Sheet(x[::3], y[::3], end[_EVERY_THIRD], glass) for end in ends]
    dots = [
        Dots(
            sample[:, (low <= sample[2]) & (sample[2] <= high)],
            translucent(view.theme.text, 0.6),
            3,
        )
    ]

    def show(values: Floats) -> None:
        pixels = _pixels(surface, values, look, scale) * [1, 1, 1, 0.9]
        own = Sheet(x[::3], y[::3], look.shown(surface, values)[_EVERY_THIRD], pixels[_EVERY_THIRD])
        space.show_marks([own, *sheets], dots)

    show(effect.effect)
    return panel, show


def _pixels(
    surface: EffectSurface, values: Floats, look: SurfaceLook, scale: Diverging
) -> np.ndarray:
    pixels = scale.pixels(look.shown(surface, values))
    if look.fades:
        pixels[..., 3] = pixels[..., 3] * faded(surface.certainty, look.fading)
    return pixels

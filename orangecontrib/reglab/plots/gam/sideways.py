"""A factor with many or long levels, drawn sideways in order of effect."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import QRectF

from ...compute.data.axis import Axis
from ...compute.drawing.scatter import Points
from ...compute.drawing.selection import Region
from ...compute.gam.display import EffectPanel
from ...compute.runtime.arrays import Floats, Indices
from ..kit import layers
from ..kit.panel import Panel
from ..kit.ranges import are_long
from ..kit.theme import translucent
from .content import Effects
from .curves import CurveLook, side_step
from .heights import rows_of

_FAR = 1e300


def is_better_sideways(source: EffectPanel, room_in_letters: int) -> bool:
    return source.style == "plain" and are_long(source.axes[0].levels, room_in_letters)


class Sideways:
    """`levels` are the codes of those that are shown, from the bottom up."""

    def __init__(self, source: EffectPanel, most: int) -> None:
        self._source = source
        effect = source.first
        distances = np.abs(effect.effect - np.median(effect.effect))
        # Those that surely stand out come first, and not those that are merely unsure.
        distances -= np.nan_to_num(effect.upper - effect.lower) / 2
        distances[list(source.rare_levels)] = -np.inf
        if source.reference is not None:
            distances[source.reference] = np.inf
        chosen = np.argsort(-distances, kind="stable")[:most]
        self.levels: Indices = chosen[np.argsort(effect.effect[chosen], kind="stable")]
        self._lines = np.full(len(effect.effect) + 1, np.nan)
        self._lines[self.levels] = np.arange(len(self.levels))

    @property
    def axis(self) -> Axis:
        return Axis("", levels=tuple(self._source.axes[0].levels[code] for code in self.levels))

    @property
    def headings(self) -> tuple[str, ...]:
        name, n_all = (
            self._source.label or self._source.axes[0].title,
            len(self._source.first.effect),
        )
        if self._source.axes[0].title not in name:
            name = f"{self._source.axes[0].title}: {name}"
        if len(self.levels) == n_all:
            return (name,)
        return (
            f"{name}: {len(self.levels)} of {n_all:,} levels",
            f"{name}: {len(self.levels)} of {n_all:,}",
        )

    def level_at(self, y: float) -> int:
        return int(self.levels[np.clip(round(y), 0, len(self.levels) - 1)])

    def regions(self, area: QRectF) -> list[Region]:
        """The levels that a drag spans, as an upright panel has them. So selections stay valid."""
        lines = range(max(round(area.top()), 0), min(round(area.bottom()) + 1, len(self.levels)))
        codes = self.levels[list(lines)].tolist()
        return [Region(self._source.key, code - 0.5, code + 0.5, -_FAR, _FAR) for code in codes]

    def draw(
        self, panel: Panel, content: Effects, look: CurveLook, regions: Sequence[Region]
    ) -> None:
        source, theme = self._source, panel.theme
        panel.outlines_selection = panel.marks_selection = False
        own = [region for region in regions if region.panel == source.key]
        for line, code in enumerate(self.levels):
            if any(region.left <= code + 0.3 and code - 0.3 <= region.right for region in own):
                panel.add(layers.Stripe(line - 0.5, line + 0.5, translucent(theme.accent, 0.15)))
        drawn = []
        if look.residuals and source.scatter is not None:
            across, values = next(rows_of(source))
            lines = self._line_of(across)
            shown = np.flatnonzero(np.isfinite(lines))
            panel.add(layers.cloud(Points(values[shown], lines[shown], shown), theme))
            drawn.append((np.round(lines), values))
        if source.neutral is not None:
            panel.add(layers.upright(source.neutral, theme.ink(0.55)))
        for index, (place, effect) in enumerate(source.effects.items()):
            colour, shift = theme.series(place), -side_step(index, len(source.effects))
            y = np.arange(len(self.levels)) + shift
            fit, lower, upper = (
                each[self.levels] for each in (effect.effect, effect.lower, effect.upper)
            )
            drawn.append((y, fit))
            if look.band:
                panel.add(layers.segments(lower, y, upper, y, translucent(colour, 0.4), 7))
                drawn += [(y, lower), (y, upper)]
            if look.draws:
                x, up = effect.draws[:, self.levels].ravel(), np.tile(y, len(effect.draws))
                panel.add(layers.segments(x, up - 0.2, x, up + 0.2, translucent(colour, 0.3), 1))
            if look.fit:
                panel.add(layers.dots(fit, y, colour, 7))
            if look.residuals and place in source.means:
                means = source.means[place]
                lines = self._line_of(means.x) + shift
                ink = colour if len(content.model_names) > 1 else theme.text
                panel.add(
                    layers.rings(means.y[np.isfinite(lines)], lines[np.isfinite(lines)], ink, 10)
                )
            if look.animate is not None and len(effect.draws):
                panel.add(item := layers.dots(fit, y, theme.accent))
                look.animate(effect, partial(self._move, item, y))
        if source.reference is not None:
            panel.add(layers.marker(0, self._lines[source.reference], theme.text, "d", 13))
        along, values = map(np.concatenate, zip(*drawn, strict=True))
        panel.add(layers.CutOffMarks(along, values, theme, is_sideways=True))

    def _line_of(self, across: Floats) -> Floats:
        """With any jitter. NaN for a level that is not shown."""
        codes = np.round(across).astype(int)
        return self._lines[np.minimum(codes, len(self._lines) - 1)] + across - codes

    def _move(self, item: Any, y: Floats, draw: Floats) -> None:
        item.setData(draw[self.levels], y)

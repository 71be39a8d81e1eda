"""A grid check: a statistic in its interval along one variable, or coloured cells along two."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF

from ...compute.checks import GridCheck
from ...compute.data.axis import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.scales import Diverging
from ..kit.theme import translucent
from ..kit.view import PlotView
from .compared import ModelChecks, describe_each, draw_verdicts, outside_key, parts_of

# Chance alone reaches three standard deviations somewhere, and should look pale.
_SMALLEST_LIMIT = 5


@dataclass(frozen=True)
class BinnedResiduals:
    key: str
    caption: str
    statistic: str  # such as "Skewness of the quantile residuals"
    check: GridCheck
    worm_level: float = 0.95


class GridPlot(PlotView[BinnedResiduals | ModelChecks[BinnedResiduals]]):
    """Along one variable, several models stand side by side in each bin. Along two, in panels."""

    selectable = True

    def draw(self, content: BinnedResiduals | ModelChecks[BinnedResiduals]) -> None:
        parts = parts_of(content)
        first = next(iter(parts.values()))
        if len(first.check.axes) == 1:
            self.set_legend(self._draw_lines(parts), content.caption)
            return
        sizes = np.abs(np.concatenate([part.check.score for part in parts.values()]))
        sizes = sizes[np.isfinite(sizes)]
        limit = round(np.percentile(sizes, 98)) if len(sizes) else 0
        scale = Diverging(max(limit, _SMALLEST_LIMIT), self.theme)
        for name, part in parts.items():
            panel = self.add_panel(part.key, part.check.axes[0], part.check.axes[1])
            panel.describe = partial(_describe, part)
            if name:
                panel.set_heading(name)
            keys = self._draw_cells(panel, part, scale)
        self.set_legend(keys, content.caption)

    def _draw_lines(self, parts: Mapping[str, BinnedResiduals]) -> list[Key]:
        theme = self.theme
        first = next(iter(parts.values()))
        up = Axis(first.statistic, short_title=first.statistic.partition(" of ")[0])
        panel = self.add_panel(first.key, first.check.axes[0], up)
        panel.describe = partial(describe_each, _describe, parts)
        width = float(np.ptp(first.check.bins.outline))
        bar = 0.9 * width / len(parts)
        grey = translucent(theme.text, 0.15)
        keys = [Key(f"{text.percent(first.check.level)} of simulations", "band", (grey,))]
        for index, (name, part) in enumerate(parts.items()):
            check, colour = part.check, theme.series(index)
            known = np.isfinite(check.lower + check.observed)
            centres = check.bins.centres[:, 0]
            places = centres[known] + (index - (len(parts) - 1) / 2) * bar
            shade = translucent(colour, 0.2) if name else grey
            middle = check.expected[known]
            panel.add(
                layers.bars(places, bar, check.lower[known], check.upper[known], shade),
                layers.segments(
                    places - bar / 2, middle, places + bar / 2, middle, theme.ink(0.55), 1
                ),
            )
            x = places if name else check.position[known, 0]
            y = check.observed[known]
            keys += draw_verdicts(panel, x, y, check.outside[known], name, colour)
            # A bin of a few rows has an interval so wide that it would flatten the others.
            usual = check.upper - check.lower <= 4 * np.nanmedian(check.upper - check.lower)
            panel.cover([centres - width / 2, centres + width / 2], check.observed)
            panel.cover(y=[check.lower[usual], check.upper[usual]])
            panel.mark_cut_off(places, [check.lower[known], check.upper[known]])
        every_centre = np.concatenate([part.check.bins.centres[:, 0] for part in parts.values()])
        panel.select_columns(np.unique(every_centre), width)
        return [*keys, outside_key(theme)] if len(parts) > 1 else keys

    def _draw_cells(self, panel: Panel, content: BinnedResiduals, scale: Diverging) -> list[Key]:
        check = content.check
        theme = self.theme
        bins = content.check.bins
        corners = bins.centres[:, None] + bins.outline
        # A bin that departs from simulations that never vary is as far off as can be.
        departure = np.where(check.observed > check.upper, scale.limit, -scale.limit)
        scores = np.where(np.isnan(check.score) & check.outside, departure, check.score)
        panel.add(layers.Cells(corners, scale.pixels(scores), theme))
        panel.cover(corners[..., 0], corners[..., 1])
        panel.region_at = partial(_cell_at, check)
        keys = [scale.key(f"{content.statistic}, in SDs from the simulated")]
        if check.glyphs:
            references = [
                np.column_stack([g.x, g.reference]) for g in check.glyphs if g.reference is not None
            ]
            panel.add(layers.lines(references, translucent(theme.text, 0.45)))
            flags = [
                np.ones(len(g.x), bool) if g.flagged is None else g.flagged for g in check.glyphs
            ]
            whole = [np.column_stack([glyph.x, glyph.y]) for glyph in check.glyphs]
            strong = [
                np.where(flag[:, None], line, np.nan)
                for flag, line in zip(flags, whole, strict=True)
            ]
            panel.add(
                layers.lines(whole, theme.ink(0.55), 1.5), layers.lines(strong, theme.text, 2.5)
            )
            is_worm = check.glyphs[0].flagged is not None
            worm = f"Worm, bold outside its {text.percent(content.worm_level)} band"
            keys.append(Key(worm if is_worm else "Density", "line", (theme.text,)))
        return keys


def _nearest_bin(check: GridCheck, x: float, y: float) -> int | None:
    bins = check.bins
    offsets = (bins.centres - [x, y][: len(check.axes)]) / np.ptp(bins.outline, axis=0)
    nearest = int((offsets**2).sum(axis=1).argmin())
    return nearest if np.abs(offsets[nearest]).max() <= 0.5 else None


def _cell_at(check: GridCheck, x: float, y: float) -> QRectF | None:
    if (index := _nearest_bin(check, x, y)) is None:
        return None
    size = np.ptp(check.bins.outline, axis=0) / 2
    return QRectF(*(check.bins.centres[index] - size / 2), *size)


def _describe(content: BinnedResiduals, x: float, y: float) -> Lines:
    check = content.check
    if (i := _nearest_bin(check, x, y)) is None:
        return []
    return [
        *(
            (axis.title, text.on_axis(axis, at))
            for axis, at in zip(check.axes, check.position[i], strict=True)
        ),
        ("Rows", f"{check.bins.counts[i]:,}"),
        (content.statistic, text.number(check.observed[i])),
        ("Simulated", f"{text.number(check.lower[i])} to {text.number(check.upper[i])}"),
        ("Standard deviations away", f"{check.score[i]:.1f}".replace("nan", "?")),
    ]

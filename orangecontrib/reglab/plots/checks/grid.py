"""A grid check: a statistic in its interval along one variable, or coloured cells along two."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from AnyQt.QtCore import QRectF

from ...compute.checks import GridCheck
from ...compute.scatter import Axis
from ..kit import layers, text
from ..kit.legend import Key
from ..kit.panel import Lines, Panel
from ..kit.scales import Diverging
from ..kit.theme import translucent
from ..kit.view import PlotView

# Chance alone reaches three standard deviations somewhere, and should look pale.
_SMALLEST_LIMIT = 5


@dataclass(frozen=True)
class BinnedResiduals:
    key: str
    caption: str
    statistic: str  # such as "Skewness of the quantile residuals"
    check: GridCheck


class GridPlot(PlotView[BinnedResiduals]):
    selectable = True

    def draw(self, content: BinnedResiduals) -> None:
        check = content.check
        up = check.axes[1] if len(check.axes) == 2 else Axis(content.statistic)
        panel = self.add_panel(content.key, check.axes[0], up)
        panel.describe = partial(_describe, content)
        keys = (
            self._draw_cells(panel, content)
            if len(check.axes) == 2
            else self._draw_line(panel, check)
        )
        self.set_legend(keys, content.caption)

    def _draw_line(self, panel: Panel, check: GridCheck) -> list[Key]:
        theme = self.theme
        x = check.position[:, 0]
        width = float(np.ptp(check.bins.outline))
        shade = translucent(theme.text, 0.15)
        known = np.isfinite(check.lower + check.observed)
        centres = check.bins.centres[:, 0]
        panel.add(
            layers.bars(centres[known], 0.9 * width, check.lower[known], check.upper[known], shade)
        )
        left = centres[known] - 0.45 * width
        right = centres[known] + 0.45 * width
        middle = check.expected[known]
        panel.add(layers.segments(left, middle, right, middle, theme.ink(0.55), 1))
        keys = [Key(f"{text.percent(check.level)} of simulations", "band", (shade,))]
        for label, colour, rows in (
            ("Inside", theme.fit, ~check.outside),
            ("Outside", theme.alarm, check.outside),
        ):
            panel.add(layers.dots(x[rows & known], check.observed[rows & known], colour, 9))
            keys.append(Key(label, "point", (colour,)))
        # A bin of a few rows has an interval so wide that it would flatten the others.
        usual = check.upper - check.lower <= 4 * np.nanmedian(check.upper - check.lower)
        panel.cover([centres - width / 2, centres + width / 2], check.observed)
        panel.cover(y=[check.lower[usual], check.upper[usual]])
        panel.select_columns(centres, width)
        return keys

    def _draw_cells(self, panel: Panel, content: BinnedResiduals) -> list[Key]:
        check = content.check
        theme = self.theme
        bins = content.check.bins
        sizes = np.abs(check.score[np.isfinite(check.score)])
        scale = Diverging(
            max(round(np.percentile(sizes, 98)) if len(sizes) else 0, _SMALLEST_LIMIT), theme
        )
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
            keys.append(
                Key(
                    "Worm, bold outside its 95% band" if is_worm else "Density",
                    "line",
                    (theme.text,),
                )
            )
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

"""Partial dependence: what its three views draw alike."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...compute.data.grid import Grid
from ...compute.drawing.scatter import crowded_range, is_skewed
from ...compute.explain import Curves, Surface
from ...compute.runtime.arrays import Floats
from ..kit import text
from ..kit.legend import Key
from ..kit.panel import Lines
from ..kit.plotter import Plotter, cut_off_key
from ..kit.ranges import AxisRange
from ..kit.scales import Diverging
from ..kit.theme import translucent
from ..kit.tiles import Tile
from ..kit.view import PlotView

# How far the axis may reach beyond the average curves, as a share of their range.
_HEADROOM = 0.35
# A curve's tail is wild if it makes the range of the curves so many times larger.
_WILD_TAIL = 3
_SURFACE_WORDS = {
    "dependence": "",
    "accumulated": "The surfaces are accumulated local effects.",
    "interaction": "The surfaces are what each pair adds to its two accumulated local effects.",
}


@dataclass(frozen=True)
class Dependences:
    title: str  # of the score
    caption: str
    sample: Floats  # (rows, features), with its scores
    scores: Floats
    curves: list[Curves] = field(default_factory=list)
    curve_scores: Floats = field(default_factory=lambda: np.empty(0))
    # For each path, its surfaces in order. A matrix has one path, of every pair.
    paths: list[list[Surface]] = field(default_factory=list)
    is_centred: bool = False
    measure: str = "dependence"  # what the surfaces show

    @property
    def surfaces(self) -> list[Surface]:
        return [surface for path in self.paths for surface in path]

    @property
    def surface_title(self) -> str:
        return f"Interaction, in {self.title}" if self.measure == "interaction" else self.title

    @property
    def surface_caption(self) -> str:
        words = _SURFACE_WORDS[self.measure]
        return f"{self.caption.removesuffix('.')}. {words}" if words else self.caption


def curve_key(curves: Curves, is_centred: bool = False) -> str:
    key = f"curves of {curves.grid.axis.title}"
    return f"centred {key}" if is_centred else key


def pair_key(kind: str, *grids: Grid) -> str:
    return f"{kind} of " + " and ".join(grid.axis.title for grid in grids)


class DependenceView(PlotView[Dependences]):
    """What the three views draw alike."""

    show_individual = True
    show_accumulated = False
    fits_average = True
    hide_extrapolated = True
    limits = "surfaces"
    limit = 0.0
    ends: Sequence[float] = ()

    def colours(self, content: Dependences) -> Diverging:
        """Of predictions. Centred on their middle, so that both ends get the strongest colours."""
        is_shared = content.measure != "interaction"
        values = self._surface_values(content) if is_shared else np.empty(0)
        if self.limits == "all" or not len(values):
            values = np.r_[values, content.scores, content.curve_scores]
        low, high = np.nanmin(values), np.nanmax(values)
        scale = Diverging((high - low) / 2, self.theme, (low + high) / 2, is_solid=True)
        return self._as_asked(scale) if is_shared else scale

    def surface_colours(self, content: Dependences) -> Diverging:
        """An interaction is no prediction, so it has a scale of its own, about zero."""
        if content.measure != "interaction":
            return self.colours(content)
        # Or the rounding errors of a model with no interaction would get the strongest colours.
        least = 1e-6 * np.ptp(content.scores)
        largest = np.abs(self._surface_values(content)).max(initial=least)
        return self._as_asked(Diverging(largest, self.theme))

    def _surface_values(self, content: Dependences) -> Floats:
        shown = [
            each.showing(content.measure).average[
                each.is_supported() | (not self.hide_extrapolated)
            ]
            for each in content.surfaces
        ]
        return np.concatenate([np.empty(0), *shown])

    def _as_asked(self, scale: Diverging) -> Diverging:
        if self.limits != "own":
            return replace(scale, limit=self.limit or scale.limit)
        low, high = self.ends or scale.ends
        return replace(scale, limit=high / 2 - low / 2, centre=high / 2 + low / 2)

    def heights(self, content: Dependences) -> tuple[float, float]:
        """The ends of the axis of predictions, which all the curves share."""
        averages = [c.average for c in content.curves]
        averages += [c.accumulated for c in content.curves if self.show_accumulated]
        effects = np.concatenate(averages)
        if np.isnan(effects).all():  # Nothing can be estimated, and a warning says so.
            return 0.0, 1.0
        drawn = np.concatenate([effects, *(self.around_average(c)[1] for c in content.curves)])
        low, high = np.nanmin(drawn), np.nanmax(drawn)
        lowest, highest = np.nanmin(effects), np.nanmax(effects)
        usual = np.concatenate([_without_tails(c, content.sample) for c in content.curves])
        if len(usual) and 0 < _WILD_TAIL * np.ptp(usual) < highest - lowest:
            lowest, highest = usual.min(), usual.max()
        if self.fits_average and highest - lowest > 1e-9 * (high - low):
            # A band of the usual width stays whole, however small the effect is beside it.
            widths = [c.band.upper - c.band.lower for c in content.curves if c.band is not None]
            usual_width = np.nanmedian(np.concatenate(widths)) if widths else 0
            room = max(_HEADROOM * (highest - lowest), usual_width)
            low, high = max(low, lowest - room), min(high, highest + room)
        margin = 0.03 * (high - low) or 0.5
        return low - margin, high + margin

    def crowded(self, grid: Grid) -> tuple[float, float] | None:
        """Where nearly all the rows lie along it, if far values are to be cut off."""
        assert self.content is not None
        return crowded_range(self.content.sample[:, grid.index]) if self.fits_average else None

    def span_of(self, grid: Grid, effects: Floats) -> AxisRange:
        assert self.content is not None
        span = AxisRange(grid.axis, *grid.limits)
        if grid.axis.levels:
            return span.with_effects(grid.values, effects)
        # The sample may have missed the ends.
        values = np.r_[self.content.sample[:, grid.index], grid.values[[0, -1]]]
        can_be_log = not grid.axis.is_date and is_skewed(values[np.isfinite(values)])
        return span._replace(is_skewed=can_be_log).around(self.crowded(grid))

    def around_average(self, curves: Curves) -> tuple[Floats, Floats]:
        """The points of the curves and of the band, which may be cut off."""
        individual = curves.individual if self.show_individual else ()
        lines = [curves.average, *individual, *(curves.band or ())]
        return np.tile(curves.grid.values, len(lines)), np.ravel(lines)

    def cut_off_keys(self, content: Dependences, heights: tuple[float, float]) -> list[Key]:
        y = np.concatenate([self.around_average(curves)[1] for curves in content.curves])
        is_cut_off = ((y < heights[0]) | (y > heights[1])).any()
        return [cut_off_key(self.theme)] if is_cut_off else []

    def draw_curves(self, curves: Curves, scale: Diverging, plotter: Plotter) -> None:
        assert self.content is not None
        x, theme = curves.grid.values, self.theme
        if self.show_individual:
            chosen = np.isin(curves.rows, self.selection.rows if self.selection else [])
            # A few shades, so that hundreds of curves are a few items.
            step = (scale.limit or 1) / 8
            shades = np.round((self.content.curve_scores - scale.centre) / step)
            for shade in np.unique(shades):
                colour = scale.colour(scale.centre + shade * step)
                faded = translucent(colour, 0.3 if chosen.any() else 0.8)
                plotter.lines(x, curves.individual[shades == shade], faded)
            if chosen.any():
                plotter.lines(x, curves.individual[chosen], theme.accent, 1.8)
        if curves.band is not None:
            shade = translucent(theme.text, 0.2)
            if curves.grid.axis.levels:
                plotter.segments(x, curves.band.lower, x, curves.band.upper, shade, 12)
            else:
                plotter.band(x, *curves.band, shade)
        if self.show_accumulated:
            plotter.line(x, curves.accumulated, theme.series(2), 3)
        plotter.line(x, curves.average, theme.text, 3 if plotter.is_large else 2)
        if curves.grid.axis.levels or len(x) == 1:
            plotter.dots(x, curves.average, theme.text, 8 if plotter.is_large else 5)

    def _span(self, surface: Surface, side: int) -> AxisRange:
        """A feature's levels have one order, since tiles share their axes."""
        assert self.content is not None
        grid = surface.grids[side]
        of_curves = (c.average for c in self.content.curves if c.grid.index == grid.index)
        of_surfaces = (
            each.along(place, self.content.sample)
            for each in self.content.surfaces
            for place, own in enumerate(each.grids)
            if own.index == grid.index
        )
        return self.span_of(grid, next(itertools.chain(of_curves, of_surfaces)))

    def surface_tile(
        self,
        surface: Surface,
        scale: Diverging,
        cell: tuple[int, int],
        names: tuple[bool, bool],
        rugs: bool,
    ) -> Tile:
        assert self.content is not None
        surface = surface.showing(self.content.measure)
        x, y = (self._span(surface, side) for side in (0, 1))

        def pixels_at(x: Floats, y: Floats) -> np.ndarray:
            return scale.pixels(surface.in_cells(x, y, self.hide_extrapolated))

        def draw(plotter: Plotter) -> None:
            plotter.image(pixels_at, 240 if plotter.is_large else 80)
            if rugs or plotter.is_large:
                plotter.rugs(*(np.empty(0) if g.axis.levels else g.rug for g in surface.grids))

        describe = partial(_describe_surface, surface, self.content.surface_title)
        key = pair_key("surface", *surface.grids)
        return Tile(key, *cell, x, y, draw, describe, is_brushable=True, names=names)


def _without_tails(curves: Curves, sample: Floats) -> Floats:
    """The average curve where all but the outermost rows lie."""
    grid = curves.grid
    crowded = crowded_range(sample[:, grid.index])
    if grid.axis.levels or crowded is None:
        return curves.average
    low, high = crowded
    return curves.average[(low <= grid.values) & (grid.values <= high)]


def describe_curves(curves: Curves, title: str, x: float, _: float) -> Lines:
    grid = curves.grid
    place = int(np.abs(curves.grid.values - x).argmin())
    position = grid.axis.title, text.on_axis(grid.axis, grid.values[place])
    return [position, (title, text.number(curves.average[place]))]


def _describe_surface(surface: Surface, title: str, *point: float) -> Lines:
    places = [int(np.abs(g.values - v).argmin()) for g, v in zip(surface.grids, point, strict=True)]
    lines = [
        (g.axis.title, text.on_axis(g.axis, g.values[i]))
        for g, i in zip(surface.grids, places, strict=True)
    ]
    is_inside = surface.support.holds(*np.array(point)[:, None])[0]
    value = text.number(surface.average[tuple(places)])
    return [*lines, (title, value if is_inside else f"{value} (extrapolated)")]

"""A matrix of pairs: curves on its diagonal, surfaces above it, and the rows below."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from ...compute.explain import Curves
from ...compute.explain.dependence import Grid
from ..kit.legend import Key
from ..kit.mosaic import MosaicView
from ..kit.plotter import Plotter
from ..kit.ranges import AxisRange
from ..kit.scales import Diverging
from ..kit.tiles import Tile, predictions_axis
from .dependence import Dependences, DependenceView, curve_key, describe_curves, pair_key

_MOST_POINTS = 500


class PairsPlot(DependenceView, MosaicView[Dependences]):
    def draw(self, content: Dependences) -> None:
        scale, of_surfaces = self.colours(content), self.surface_colours(content)
        self.show_accumulated = content.measure != "dependence"
        last = len(content.curves) - 1
        up = AxisRange(predictions_axis(content.title), *self.heights(content)).below_heading()
        spans = [self.span_of(c.grid, c.average) for c in content.curves]
        tiles = []
        for place, curves in enumerate(content.curves):
            draw = partial(self._draw_diagonal, curves, scale)
            grid = curves.grid
            describe = partial(describe_curves, curves, content.title)
            tiles.append(
                Tile(
                    curve_key(curves),
                    place,
                    place,
                    spans[place],
                    up,
                    draw,
                    describe,
                    grid.axis.title,
                    is_brushable=True,
                    names=(place == last, place == 0),
                    has_ticks_on_right=0 < place == last,
                )
            )
        pairs = itertools.combinations(range(last + 1), 2)
        for (first, second), surface in zip(pairs, content.surfaces, strict=True):
            tile = self.surface_tile(surface, of_surfaces, (second, first), (False, False), False)
            tiles.append(replace(tile, has_ticks_on_right=second == last))
            grids = surface.grids[::-1]
            draw = partial(self._draw_rows, grids, scale)
            tiles.append(
                Tile(
                    pair_key("rows", *grids),
                    first,
                    second,
                    spans[first],
                    spans[second],
                    draw,
                    is_brushable=True,
                    names=(second == last, first == 0),
                    margin=0.02,
                )
            )
        self.lay_out(tiles, has_gutters=False)
        keys = [scale.key(content.title), Key("Partial dependence", "line", (self.theme.text,))]
        if self.show_accumulated:
            keys.append(Key("Accumulated local effect", "line", (self.theme.series(2),)))
        if content.measure == "interaction":
            keys.insert(0, of_surfaces.key("Interaction"))
        self.set_legend(keys + self.cut_off_keys(content, up.ends), content.surface_caption)

    def _draw_diagonal(self, curves: Curves, scale: Diverging, plotter: Plotter) -> None:
        self.draw_curves(curves, scale, plotter)
        plotter.mark_cut_off(*self.around_average(curves))

    def _draw_rows(self, grids: tuple[Grid, ...], scale: Diverging, plotter: Plotter) -> None:
        assert self.content is not None
        sample = self.content.sample[:_MOST_POINTS]
        scores = self.content.scores[:_MOST_POINTS]
        # Rows at one level would hide each other.
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, (2, len(sample)))
        x, y = (
            sample[:, grid.index] + (shift if grid.axis.levels else 0)
            for grid, shift in zip(grids, jitter, strict=True)
        )
        plotter.coloured_dots(x, y, scale.pixels(scores), 7 if plotter.is_large else 3.5)

"""The target's distribution over partitions: a list of features, or a half matrix of pairs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, pyqtSignal

from ...compute.data.axis import Axis
from ...compute.drawing.marked_axis import MarkedAxis, spread_out
from ...compute.drawing.shortlist import Shortlist
from ...compute.partition.overview import FeatureSet, Scores
from ...compute.partition.regions import Regions, level_effects
from ...compute.runtime.arrays import Floats
from ..kit import text
from ..kit.handles import add_handles
from ..kit.legend import Key
from ..kit.mosaic import MosaicView
from ..kit.panel import Lines
from ..kit.plotter import Plotter, cut_off_key
from ..kit.ranges import AxisRange
from ..kit.scales import Diverging, Scale, Sequential
from ..kit.theme import translucent
from ..kit.tiles import Pointer, Tile

STATISTICS = {
    "mean": "Mean",
    "median": "Median",
    "variance": "Variance",
    "iqr": "Interquartile range",
}
_COLUMNS = 3
_ROW_HEIGHT = 140
_OUTER = 0.14
_INNER = 0.36


@dataclass(frozen=True)
class Overview:
    names: list[str]
    target: Axis
    caption: str
    scores: Scores  # of the features, or of the pairs
    depth: int  # by which they are ranked
    plots: dict[FeatureSet, Regions | None]
    matrix: list[int] = field(default_factory=list)  # its features, if pairs are shown
    is_signed: bool = False  # zero is the target's neutral value
    is_binary: bool = False  # the target is two classes, or the residuals of a model of them
    listed: list[int] = field(default_factory=list)  # the scores that were searched for, in order
    shortlist: Shortlist = field(default_factory=Shortlist)
    offers_steps: bool = False  # A click would add to the model whose residuals these are.

    @property
    def is_of_pairs(self) -> bool:
        return bool(self.scores.sets) and len(self.scores.sets[0]) == 2

    @cached_property
    def spans(self) -> dict[int, AxisRange]:
        """For each plotted feature. It is the same in all its plots, since they share axes."""
        return _spans(self)

    def key(self, features: FeatureSet) -> str:
        return "\t".join(self.names[index] for index in features)

    def is_spent(self, features: FeatureSet, withdrawn: frozenset[FeatureSet]) -> bool:
        """Whether it has nothing to add, as was known at the ranking or has been found since."""
        in_order = tuple(sorted(features))
        return in_order in self.scores.spent or in_order in withdrawn


class PartitionPlot(MosaicView[Overview]):
    outlines_selection = False
    arrangement = "domain"
    statistic = "mean"
    colouring = "automatic"
    limit = 0.0
    chosen: Sequence[str] = ()
    # Places along the enlarged feature that can be dragged.
    thresholds: list[float] | None = None
    withdrawn: frozenset[FeatureSet] = frozenset()
    plot_clicked = pyqtSignal(list, bool)
    thresholds_changed = pyqtSignal(list)

    def draw(self, content: Overview) -> None:
        if content.is_of_pairs:
            n_shown = len(content.matrix)
            scale = self._colours(content)
            self.lay_out(self._matrix(content, scale), has_gutters=False)
            keys = [scale.key(f"{STATISTICS[self.statistic]} of {content.target.title}")]
        else:
            tiles = self._list(content)
            n_shown = len(tiles)
            self.lay_out(tiles, _ROW_HEIGHT)
            names = ["Median", "Quartiles", "5% to 95%"]
            if content.is_binary:
                names = ["Mean" if content.is_signed else "Share", "± 2 standard errors"]
            colours = self.theme.text, self.theme.ink(_INNER), self.theme.ink(_OUTER)
            keys = [Key(n, "band" if i else "line", (colours[i],)) for i, n in enumerate(names)]
            if tiles and _has_medians_beyond(content, self._shown(content), tiles[0].y):
                keys.append(cut_off_key(self.theme))
        if self._has_handles:
            add_handles(self.panels[0], np.array(self.thresholds), self._move_thresholds)
            keys.append(
                Key(
                    "Splits: drag, or double-click to add or remove", "dashed", (self.theme.accent,)
                )
            )
        words = content.shortlist.words(n_shown, len(content.names), "features")
        is_enlarged = n_shown > 0 and not self.tiles
        self.set_legend(
            keys, content.caption if is_enlarged else f"{content.caption} {words}".strip()
        )

    def tile_clicked(self, tile: Tile | None, pointer: Pointer | None, adds: bool) -> None:
        if self.tiles:
            self.plot_clicked.emit(tile.key.split("\t") if tile else [], adds)

    def sets_in_sight(self) -> list[FeatureSet]:
        if self.content is None:
            return []
        places = {name: place for place, name in enumerate(self.content.names)}
        return [tuple(places[name] for name in key.split("\t")) for key in self.frames]

    @property
    def _has_handles(self) -> bool:
        return self.thresholds is not None and [p.key for p in self.panels] == [self.enlarged]

    @property
    def _by_frequency(self) -> bool:
        return self.arrangement == "frequency" and not (
            self.thresholds is not None and self.enlarged
        )

    def _move_thresholds(self, places: list[float], is_done: bool) -> None:
        if is_done:
            self.thresholds_changed.emit(places)

    def _shown(self, content: Overview) -> list[int]:
        """The first of the listed features, and any further one that is selected or enlarged."""
        count = content.shortlist.count
        sets = content.scores.sets
        wanted = {*self.chosen, self.enlarged}
        further = [
            index
            for index in content.scores.order(content.depth)
            if content.key(sets[index]) in wanted and index not in content.listed[:count]
        ]
        return [i for i in content.listed[:count] + further if content.plots.get(sets[i])]

    def _list(self, content: Overview) -> list[Tile]:
        shown = self._shown(content)
        plots = (content.plots[content.scores.sets[index]] for index in shown)
        bands = [_bands(r, content)[_are_well_filled(r)] for r in plots if r]
        heights = np.concatenate(
            [np.zeros(1 if content.is_signed or not bands else 0), *map(np.ravel, bands)]
        )
        margin = 0.04 * np.ptp(heights) or 0.5
        up = AxisRange(content.target, heights.min() - margin, heights.max() + margin)
        tiles: list[Tile] = []
        for index in shown:
            features = content.scores.sets[index]
            row, column = divmod(len(tiles), _COLUMNS)
            if regions := content.plots.get(features):
                best = content.scores.values[
                    index, content.depth if content.depth >= 0 else slice(None)
                ].max()
                draw = partial(self._draw_bands, content, regions, content.key(features))
                tile = self._tile(content, features, (column, row), draw, up, (True, column == 0))
                is_spent = content.is_spent(features, self.withdrawn)
                heading = "Nothing to add" if is_spent else f"R² {best:z.3f}"
                tiles.append(replace(tile, heading=heading, can_turn=True, is_named_above=True))
        return tiles

    def _matrix(self, content: Overview, scale: Scale) -> list[Tile]:
        tiles = []
        last = len(content.matrix) - 2
        for row, y in enumerate(content.matrix[1:]):
            for column, x in enumerate(content.matrix[: row + 1]):
                if regions := content.plots.get((x, y)):
                    draw = partial(self._draw_cells, regions, scale, content.key((x, y)))
                    tiles.append(
                        self._tile(
                            content, (x, y), (column, row), draw, None, (row == last, column == 0)
                        )
                    )
        return tiles

    def _tile(
        self,
        content: Overview,
        features: FeatureSet,
        cell: tuple[int, int],
        draw: Callable[[Plotter], None],
        up: AxisRange | None,
        names: tuple[bool, bool],
    ) -> Tile:
        regions = content.plots[features]
        key = content.key(features)
        assert regions is not None
        spans = [content.spans[index] for index in features]
        if self.thresholds is not None and key == self.enlarged:
            # Its handles stand at values, which must then be positions too.
            spans = [span._replace(is_skewed=False) for span in spans]
        if self._by_frequency:
            spans = [_by_share(regions, side) for side in range(len(features))]
        up = up or spans[1]
        if content.is_spent(features, self.withdrawn):
            draw = partial(_draw_faded, draw)
        describe = partial(self._describe_region, content, regions)
        region_at = partial(self._extent_at, regions)
        is_marked = set(key.split("\t")) <= set(self.chosen)
        return Tile(
            key,
            *cell,
            spans[0],
            up,
            draw,
            describe,
            region_at=region_at,
            names=names,
            is_marked=is_marked,
        )

    def _boxes(self, regions: Regions) -> Floats:
        return regions.by_frequency if self._by_frequency else regions.by_domain

    def _draw_bands(self, content: Overview, regions: Regions, key: str, plotter: Plotter) -> None:
        x = self._boxes(regions)[:, 0]
        bands = _bands(regions, content)
        medians, theme = bands[:, 2], self.theme
        if regions.axes[0].levels:
            x = x + np.diff(x) * [0.06, -0.06]
        plotter.boxes(x, bands[:, [0, 4]], theme.ink(_OUTER))
        plotter.boxes(x, bands[:, [1, 3]], theme.ink(_INNER))
        if content.is_signed:
            plotter.rule(1, 0, theme.fit, 1.2)
        plotter.segments(
            x[:, 0], medians, x[:, 1], medians, theme.text, 3 if plotter.is_large else 2
        )
        plotter.mark_cut_off(x.mean(axis=1), medians)
        if (own := self._selected(regions, key)).any():
            shade = translucent(theme.accent, 0.3)
            plotter.boxes(x[own], bands[own][:, [0, 4]], shade, theme.accent, 2)

    def _draw_cells(self, regions: Regions, scale: Scale, key: str, plotter: Plotter) -> None:
        x, y = self._boxes(regions).swapaxes(0, 1)
        ink = self.theme.text
        edge = translucent(ink, 0.15) if plotter.is_large else None
        plotter.boxes(x, y, scale.pixels(regions.statistic(self.statistic)), edge)
        if (own := self._selected(regions, key)).any():
            plotter.boxes(x[own], y[own], translucent(ink, 0), ink, 2.5)

    def _selected(self, regions: Regions, key: str) -> np.ndarray:
        own = np.zeros(len(regions.counts), dtype=bool)
        for region in (each for each in self.regions if each.panel == key):
            ends = np.reshape(region[1:], (2, 2))[: len(regions.axes)]
            own |= (
                (regions.extents[..., 0] >= ends[:, 0]) & (regions.extents[..., 1] <= ends[:, 1])
            ).all(axis=1)
        return own

    def _colours(self, content: Overview) -> Scale:
        plots = [regions for regions in content.plots.values() if regions]
        values = np.concatenate(
            [r.statistic(self.statistic)[r.counts >= min(5, r.counts.max())] for r in plots]
            or [np.zeros(1)]
        )
        low, high = np.percentile(values, [1, 99])
        is_signed = content.is_signed and self.statistic in ("mean", "median")
        if self.colouring == "diverging" or (self.colouring == "automatic" and is_signed):
            centre = 0.0 if is_signed else float(np.median(values))
            return Diverging(self.limit or max(high - centre, centre - low), self.theme, centre)
        return Sequential(low, self.limit or high, self.theme)

    def _region_at(self, regions: Regions, x: float, y: float) -> int | None:
        boxes = self._boxes(regions)
        point = np.array([x, y])[: boxes.shape[1]]
        inside = np.flatnonzero(((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1))
        return int(inside[0]) if len(inside) else None

    def _extent_at(self, regions: Regions, x: float, y: float) -> QRectF | None:
        """The rows' own ranges, which mean the same in either layout."""
        if (index := self._region_at(regions, x, y)) is None:
            return None
        (left, right), (bottom, top) = (*regions.extents[index], (0, 0))[:2]
        slack = 1e-12 * np.abs([left, right, bottom, top]).max()
        return QRectF(QPointF(left - slack, bottom - slack), QPointF(right + slack, top + slack))

    def _describe_region(self, content: Overview, regions: Regions, x: float, y: float) -> Lines:
        if (index := self._region_at(regions, x, y)) is None:
            return [("Rows", "none")]
        lines = [
            (axis.title, " to ".join(dict.fromkeys(text.on_axis(axis, end) for end in ends)))
            for axis, ends in zip(regions.axes, regions.extents[index], strict=True)
        ]
        lines.append(("Rows", f"{regions.counts[index]:,}"))
        return lines + [
            (title, text.number(regions.statistic(name)[index]))
            for name, title in STATISTICS.items()
        ]


def _by_share(regions: Regions, side: int) -> AxisRange:
    """Labelled with the values or levels that lie along the first column or row of regions."""
    axis, boxes = regions.axes[side], regions.by_frequency
    along = np.flatnonzero((np.delete(boxes[:, :, 0], side, axis=1) <= 1e-9).all(axis=1))
    along = along[np.argsort(boxes[along, side, 0])]
    ends, values = boxes[along, side], regions.extents[along, side]
    if axis.levels:
        largest_first = np.argsort(ends[:, 0] - ends[:, 1], kind="stable")
        marks = tuple((ends[i].mean(), text.on_axis(axis, values[i, 0])) for i in largest_first)
    else:
        places, starts = [*ends[:, 0], ends[-1, 1]], [*values[:, 0], values[-1, 1]]
        labels = (text.on_axis(axis, start) for start in starts)
        marks = spread_out(list(zip(places, labels, strict=True)))
    title = f"{axis.title}, spaced by its share of the rows"
    return AxisRange(MarkedAxis(title, short_title=axis.title, marks=marks), 0, 1)


def _are_well_filled(regions: Regions) -> np.ndarray:
    """The wide band of a rare region must not set the axis."""
    counts = regions.counts
    return counts >= min(max(5, counts.sum() / 100), counts.max())


def _draw_faded(draw: Callable[[Plotter], None], plotter: Plotter) -> None:
    draw(plotter)
    if not plotter.is_large:
        plotter.veil()


def _spans(content: Overview) -> dict[int, AxisRange]:
    """Levels are sorted by what is drawn: the middle of a band, or for pairs the mean."""
    spans: dict[int, AxisRange] = {}
    plots_of_factor = defaultdict(list)
    for features, regions in content.plots.items():
        if regions is None:
            continue
        heights = regions.mean if content.is_of_pairs else _bands(regions, content)[:, 2]
        for side, index in enumerate(features):
            axis, limits = regions.axes[side], regions.limits[side]
            span = AxisRange(axis, *limits, is_skewed=regions.are_skewed[side])
            spans[index] = span.around(regions.crowded[side])
            if axis.levels:
                plots_of_factor[index].append((regions, side, heights))
    for index, plots in plots_of_factor.items():
        spans[index] = spans[index].with_effects(*level_effects(plots))
    return spans


def _has_medians_beyond(content: Overview, shown: list[int], up: AxisRange) -> bool:
    """Regions of very few rows do not set the axis."""
    plots = (content.plots[content.scores.sets[index]] for index in shown)
    medians = np.concatenate([_bands(regions, content)[:, 2] for regions in plots if regions])
    return bool(((medians < up.low) | (medians > up.high)).any())


def _bands(regions: Regions, content: Overview) -> Floats:
    """Five heights for each region. Percentiles of zeros and ones would show nothing."""
    if not content.is_binary:
        return regions.percentiles
    errors = np.sqrt(regions.variance / regions.counts)
    bands = regions.mean[:, None] + np.outer(errors, [-2, -2, 0, 2, 2])
    return np.clip(bands, -1 if content.is_signed else 0, 1)

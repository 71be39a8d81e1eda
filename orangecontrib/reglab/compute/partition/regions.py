"""The target's distribution in each region of a partition, laid out for drawing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.axis import Axis
from ..runtime.arrays import Floats, Indices
from .features import SortedFeature
from .tree import Partition

PERCENTILES = (5, 25, 50, 75, 95)
MOST_REGIONS = 5000


@dataclass(frozen=True)
class PlotPartition:
    """How a plot is partitioned: by "domain" or by "frequency". 0 intervals means n^¼."""

    by: str = "frequency"
    intervals: int = 0
    depth: int = 4
    min_size: int = 10


@dataclass(frozen=True)
class Regions:
    """Boxes have shape (regions, features, 2), for the low and the high end."""

    axes: tuple[Axis, ...]
    limits: tuple[tuple[float, float], ...]
    by_domain: Floats
    by_frequency: Floats  # on the unit square, with areas as the shares of the rows
    extents: Floats  # of the rows themselves
    counts: Indices
    mean: Floats
    variance: Floats
    percentiles: Floats  # (regions, 5)
    crowded: tuple[tuple[float, float] | None, ...] = ()  # where nearly all rows lie, by feature
    are_skewed: tuple[bool, ...] = ()

    def statistic(self, name: str) -> Floats:
        """The mean, median, variance or iqr."""
        others = {
            "median": self.percentiles[:, 2],
            "iqr": self.percentiles[:, 3] - self.percentiles[:, 1],
        }
        return others[name] if name in others else getattr(self, name)


def level_effects(plots: Sequence[tuple[Regions, int, Floats]]) -> tuple[Floats, Floats]:
    """The codes of a factor's levels, and the mean height of each over its rows.

    A plot comes with the factor's place in it, and a height for each region. Missing values can
    keep a level out of one plot, so the mean is taken over all of them.
    """
    codes = np.concatenate([regions.extents[:, side, 0] for regions, side, _ in plots])
    counts = np.concatenate([regions.counts for regions, _, _ in plots])
    heights = np.concatenate([own for _, _, own in plots])
    found, level_of = np.unique(codes, return_inverse=True)
    return found, np.bincount(level_of, counts * heights) / np.bincount(level_of, counts)


class Target:
    """A target that is sorted once for the percentiles of all plots."""

    def __init__(self, y: Floats, weights: Floats) -> None:
        self._order = np.argsort(y)
        self._y, self._weights = y[self._order], weights[self._order]

    def regions(
        self, features: Sequence[SortedFeature], partition: PlotPartition
    ) -> Regions | None:
        """None if there are no rows to show, or too many levels."""
        if np.prod([len(f.axis.levels) or 1.0 for f in features]) > MOST_REGIONS:
            return None
        split = _by_domain if partition.by == "domain" else _by_frequency
        cells, domain, frequency = split(features, partition)
        cells = cells[self._order]
        rows = np.flatnonzero(cells >= 0)
        if len(rows) == 0:
            return None
        rows = rows[np.argsort(cells[rows].astype(np.min_scalar_type(len(domain))), kind="stable")]
        starts = np.flatnonzero(np.diff(cells[rows], prepend=-1))
        filled = cells[rows[starts]]
        counts = np.diff(np.r_[starts, len(rows)])
        y, weights = self._y[rows], self._weights[rows]
        totals = np.add.reduceat(weights, starts)
        mean = np.add.reduceat(weights * y, starts) / totals
        variance = np.add.reduceat(weights * (y - np.repeat(mean, counts)) ** 2, starts) / totals
        # Each row stands at the middle of its weight, which for equal weights is Hazen's rule.
        places = np.cumsum(weights) - weights / 2
        wanted = (np.cumsum(totals) - totals)[:, None] + np.outer(totals, PERCENTILES) / 100
        wanted = np.clip(wanted, places[starts, None], places[starts + counts - 1, None])
        x = np.array([each.values[self._order[rows]] for each in features])
        extents = np.stack(
            [end.reduceat(x, starts, axis=1).T for end in (np.minimum, np.maximum)], -1
        )
        axes = tuple(f.axis for f in features)
        limits = tuple(f.limits for f in features)
        crowded = tuple(f.crowded for f in features)
        are_skewed = tuple(f.is_skewed for f in features)
        boxes = domain[filled], frequency[filled], extents
        figures = counts, mean, variance, np.interp(wanted, places, y)
        return Regions(axes, limits, *boxes, *figures, crowded, are_skewed)


def _by_domain(
    features: Sequence[SortedFeature], partition: PlotPartition
) -> tuple[Indices, Floats, Floats]:
    """Each row's cell, and each cell's box in the two layouts."""
    count = partition.intervals or max(round(len(features[0].values) ** 0.25), 2)
    edges = [np.linspace(*each.limits, (len(each.axis.levels) or count) + 1) for each in features]
    shape = [len(each) - 1 for each in edges]
    steps = tuple(np.searchsorted(e[1:-1], f.values) for e, f in zip(edges, features, strict=True))
    known = np.all([each.is_known for each in features], axis=0)
    cells = np.where(known, np.ravel_multi_index(steps, shape), -1)
    grid = np.indices(shape).reshape(len(shape), -1)
    domain = np.stack(
        [np.column_stack([e[i], e[i + 1]]) for e, i in zip(edges, grid, strict=True)], 1
    )
    return cells, domain, _mosaic(np.bincount(cells[known], minlength=len(domain)).reshape(shape))


def _mosaic(counts: np.ndarray) -> Floats:
    """Strips for the feature whose rows are spread more evenly, each cut by the other."""
    if counts.ndim == 1:
        return _shares(counts)[:, None]
    unevenness = [np.std(each / max(each.mean(), 1e-9)) for each in (counts.sum(1), counts.sum(0))]
    is_turned = unevenness[1] < unevenness[0]
    counts = counts.T if is_turned else counts
    strips = np.broadcast_to(_shares(counts.sum(axis=1))[:, None], (*counts.shape, 2))
    boxes = np.stack([strips, _shares(counts)], axis=2)
    if is_turned:
        boxes = boxes.transpose(1, 0, 2, 3)[:, :, ::-1]
    return boxes.reshape(-1, 2, 2)


def _shares(counts: np.ndarray) -> Floats:
    ends = np.cumsum(counts, axis=-1)
    total = np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return np.stack([(ends - counts) / total, ends / total], axis=-1)


def _by_frequency(
    features: Sequence[SortedFeature], partition: PlotPartition
) -> tuple[Indices, Floats, Floats]:
    """As `_by_domain`, with a cell for each node of a tree of median splits."""
    from ._loops import AXIS, CHILD, START, STOP

    numeric = [place for place, each in enumerate(features) if not each.axis.levels]
    if not numeric:
        return _by_domain(features, partition)
    tree = Partition.grow(features, partition.depth, partition.min_size)
    values = np.array([each.values for each in tree.numeric])
    cells = tree.leaves(values, [each.values for each in tree.factors])
    sizes = tree.nodes[:, STOP] - tree.nodes[:, START]

    # Each root has the whole square or, with a factor, its level's strip.
    frequency = np.tile([0.0, 1.0], (len(sizes), len(features), 1))
    levels = np.zeros(len(sizes))
    factor_place = 1 - numeric[0]
    if tree.factors:
        n_roots = len(tree.combinations)
        levels[:n_roots] = tree.combinations
        frequency[:n_roots, factor_place] = _shares(sizes[:n_roots])
    # Two children share their parent's box in proportion to their rows.
    for node in np.flatnonzero(tree.nodes[:, CHILD] >= 0):
        left = tree.nodes[node, CHILD]
        children = [left, left + 1]
        axis = numeric[tree.nodes[node, AXIS]]
        low, high = frequency[node, axis]
        cut = low + (high - low) * sizes[left] / sizes[node]
        levels[children] = levels[node]
        frequency[children] = frequency[node]
        frequency[children, axis] = [(low, cut), (cut, high)]

    domain = np.empty((len(sizes), len(features), 2))
    domain[:, numeric] = tree.bounds.reshape(-1, 2, 2)[:, : len(numeric)]
    if tree.factors:
        domain[:, factor_place] = levels[:, None] + [-0.5, 0.5]
    for place in numeric:
        known = features[place].sorted
        if len(known) == 0 or known[0] == known[-1]:
            domain[:, place] = features[place].limits
    return cells, domain, frequency

"""The target's median in every region of a partition, from one sort of the target."""

import numpy as np

from ..runtime.arrays import Floats, Indices
from .tree import Partition


class RegionMedians:
    """Where the weight divides evenly between two values, the median is halfway between them."""

    def __init__(self, y: Floats, weights: Floats) -> None:
        self._order = np.argsort(y)
        self._y = y[self._order]
        self._weights = weights[self._order]

    def of(self, tree: Partition, depth: int) -> Floats:
        """For each node. One that is a region at no depth up to `depth` gets 0."""
        from ._loops import BORN, SPLIT, START, STOP

        nodes = tree.nodes
        leader = (tree.numeric or tree.factors)[0]
        rows = leader.order[tree.rows >> 32]
        is_region = (nodes[:, BORN] < nodes[:, SPLIT]) & (nodes[:, START] < nodes[:, STOP])
        medians = np.zeros(len(nodes))
        for born in range(depth + 1):
            new = np.flatnonzero(is_region & (nodes[:, BORN] == born))
            if len(new) == 0:
                continue
            starts, sizes = nodes[new, START], nodes[new, STOP] - nodes[new, START]
            places = np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
            # The other rows get the last label. NumPy sorts small integers by radix.
            labels = np.full(len(self._y), len(new), dtype=np.min_scalar_type(len(new)))
            labels[rows[places]] = np.repeat(np.arange(len(new)), sizes)
            medians[new] = self._of_groups(labels, sizes)
        return medians

    def _of_groups(self, labels: Indices, sizes: Indices) -> Floats:
        grouped = np.argsort(labels[self._order], kind="stable")[: sizes.sum()]
        y, weights = self._y[grouped], self._weights[grouped]
        last = np.cumsum(sizes) - 1
        first = last - sizes + 1
        reached = np.cumsum(weights)
        half = np.add.reduceat(weights, first) / 2
        middle = reached[last] - half
        slack = 1e-9 * half
        lower = np.clip(np.searchsorted(reached, middle - slack), first, last)
        upper = np.clip(np.searchsorted(reached, middle + slack), first, last)
        return (y[lower] + y[upper]) / 2

"""The partition of one feature or two, at every depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Indices
from .features import SortedFeature


@dataclass(frozen=True)
class Partition:
    """Factors split first, into a group for each combination of levels. Numbers then take turns."""

    numeric: tuple[SortedFeature, ...]
    factors: tuple[SortedFeature, ...]
    combinations: Indices  # each group's levels as one number
    rows: Indices  # as the loops keep them, leaf by leaf
    nodes: Indices
    cuts: Floats
    bounds: Floats  # for each node, the low and high end along each number

    @classmethod
    def grow(
        cls, features: Sequence[SortedFeature], depth: int, min_size: int, halves: bool = False
    ) -> "Partition":
        """Splits are at medians or, with `halves`, in the middle of the range."""
        from ._loops import grow

        numeric = tuple(each for each in features if not each.axis.levels)
        factors = tuple(each for each in features if each.axis.levels)
        first, last = (numeric or factors)[0], (numeric or factors)[-1]
        rows = _complete_rows(features, numeric or factors[:1], last)
        combinations: Indices = np.zeros(1, dtype=np.intp)
        starts: Indices = np.array([0, rows.shape[1]])
        if factors:
            rows, combinations, starts = _grouped_by_levels(rows, first, factors)
        values = tuple(each.sorted if len(each.sorted) else np.zeros(1) for each in (first, last))
        # The less skewed of two numbers splits first.
        lead = 1 if len(numeric) == 2 and last.skew < first.skew else 0
        least = 1 if halves else min_size
        rows = np.ascontiguousarray(rows)
        nodes, cuts, bounds = grow(rows, values, len(numeric), starts, lead, depth, least, halves)
        return cls(numeric, factors, combinations, rows[0], nodes, cuts, bounds)

    def leaves(self, numeric: Floats, factors: Sequence[Floats]) -> Indices:
        """The leaf of each of some rows, or −1. `numeric` has shape (numbers, rows)."""
        from ._loops import leaves

        groups = np.where(np.isnan(numeric).any(axis=0) | (not len(self.rows)), -1, 0)
        if self.factors and len(self.rows):
            keys = _combination(self.factors, [np.nan_to_num(values) for values in factors])
            places = np.minimum(
                np.searchsorted(self.combinations, keys), len(self.combinations) - 1
            )
            is_seen = (self.combinations[places] == keys) & ~np.isnan(factors).any(axis=0)
            groups = np.where(is_seen & (groups == 0), places, -1)
        return leaves(self.nodes, self.cuts, groups, numeric)


def _complete_rows(
    features: Sequence[SortedFeature], ordering: Sequence[SortedFeature], last: SortedFeature
) -> Indices:
    """The rows that have all the features, as the loops keep them, in each order."""
    from ._loops import paired

    first = ordering[0]
    if len(ordering) == 2 and first.is_complete and last.is_complete:
        return paired(first.order, last.order, first.ranks, last.ranks)
    known = np.all([each.is_known for each in features], axis=0)
    packed = first.ranks.astype(np.int64) << 32 | last.ranks
    return np.array([packed[each.order[known[each.order]]] for each in ordering])


def _grouped_by_levels(
    rows: Indices, first: SortedFeature, factors: Sequence[SortedFeature]
) -> tuple[Indices, Indices, Indices]:
    """The rows in groups, each group's combination of levels, and where each starts."""
    places = first.order[rows[0] >> 32]
    keys = _combination(factors, [each.values[places] for each in factors])
    # NumPy sorts small integers by radix, which is much faster.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return rows[:, order], keys[order[starts]], np.r_[starts, len(keys)]


def _combination(factors: Sequence[SortedFeature], values: Sequence[Floats]) -> Indices:
    codes = tuple(each.astype(np.intp) for each in values)
    return np.asarray(np.ravel_multi_index(codes, [len(each.axis.levels) for each in factors]))

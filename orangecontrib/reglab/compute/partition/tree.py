"""The partition of one feature or two, at every depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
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
        from ._loops import grow, paired

        numeric = tuple(each for each in features if not each.axis.levels)
        factors = tuple(each for each in features if each.axis.levels)
        first = (numeric or factors)[0]
        if len(numeric) == 2 and first.is_complete and numeric[1].is_complete:
            rows = paired(first.order, numeric[1].order, first.ranks, numeric[1].ranks)
        else:
            known = np.all([each.is_known for each in features], axis=0)
            orders = [each.order[known[each.order]] for each in numeric or factors[:1]]
            ranks = first.ranks.astype(np.int64) << 32, (numeric or factors)[-1].ranks
            rows = np.array([ranks[0][order] | ranks[1][order] for order in orders])
        combinations = np.zeros(1, dtype=np.intp)
        starts = np.array([0, rows.shape[1]])
        if factors:
            keys = _combination(factors, [f.values[first.order[rows[0] >> 32]] for f in factors])
            order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
            firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            rows = rows[:, order]
            combinations = keys[order[firsts]]
            starts = np.r_[firsts, len(keys)]
        values = tuple(
            each.sorted if len(each.sorted) else np.zeros(1)
            for each in (first, (numeric or factors)[-1])
        )
        lead = int(len(numeric) == 2 and numeric[1].skew < numeric[0].skew)
        rows = np.ascontiguousarray(rows)
        grown = grow(
            rows, values, len(numeric), starts, lead, depth, 1 if halves else min_size, halves
        )
        return cls(numeric, factors, combinations, rows[0], *grown)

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


def _combination(factors: Sequence[SortedFeature], values: Sequence[Floats]) -> Indices:
    codes = tuple(each.astype(np.intp) for each in values)
    return np.asarray(np.ravel_multi_index(codes, [len(each.axis.levels) for each in factors]))

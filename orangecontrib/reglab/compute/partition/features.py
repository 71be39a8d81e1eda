"""Features made ready for partitioning: each is sorted once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..drawing.scatter import crowded_range, is_skewed, limits_of
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.storage import stored_as


@stored_as("feature")
@dataclass(frozen=True)
class SortedFeature:
    """A factor's values are the positions of its levels. Missing ones are NaN."""

    axis: Axis
    values: Floats

    @classmethod
    def of(cls, column: pd.Series) -> "SortedFeature":
        return cls(*Axis.learn(column))

    @cached_property
    def is_known(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def is_complete(self) -> bool:
        return bool(self.is_known.all())

    @cached_property
    def order(self) -> Indices:
        return np.argsort(self.values)[: self.is_known.sum()].astype(np.int32)

    @cached_property
    def ranks(self) -> Indices:
        ranks = np.zeros(len(self.values), dtype=np.int32)
        ranks[self.order] = np.arange(len(self.order))
        return ranks

    @cached_property
    def sorted(self) -> Floats:
        return self.values[self.order]

    @cached_property
    def crowded(self) -> tuple[float, float] | None:
        return crowded_range(self.sorted)

    @cached_property
    def is_skewed(self) -> bool:
        """Whether a logarithmic axis would suit it."""
        return not (self.axis.levels or self.axis.is_date) and is_skewed(self.sorted)

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.sorted[[0, -1]] if len(self.sorted) else (0.0, 0.0)
        return limits_of(self.axis, low, high)

    @property
    def skew(self) -> float:
        """How far the median is from the middle of the range, as a share of that."""
        low, high = self.limits
        n = len(self.sorted)
        median = (self.sorted[(n - 1) // 2] + self.sorted[n // 2]) / 2 if n else low
        return abs((median - low) / (high - low) - 0.5)

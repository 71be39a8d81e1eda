"""The user's columns as the numbers that the terms are made of."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.columns import SECONDS_IN_DAY
from ..data.typical import typical_place
from ..runtime.arrays import Floats
from ..runtime.storage import stored_as

# Among a factor's codes: a level that the training rows did not have.
UNSEEN = -1


@stored_as("mars feature")
@dataclass(frozen=True)
class MARSFeature:
    """Its values are numbers, days since 1970, or the positions of levels. NaN is missing."""

    axis: Axis
    typical: float  # the median, or the commonest level
    spread: float = 0.0  # of a number, which says how many digits its knots need
    shares: tuple[float, ...] = ()  # of the rows, for each level
    had_gaps: bool = False

    @classmethod
    def learned(cls, column: pd.Series) -> tuple["MARSFeature", Floats]:
        """The feature of a training column, and the column's values."""
        axis, values = Axis.learn(column)
        values = cls(axis, 0.0).from_numbers(values)
        known = values[~np.isnan(values)]
        typical = typical_place(axis, known, np.ones(len(known))) if len(known) else 0.0
        feature = cls(axis, typical, had_gaps=len(known) < len(values))
        if axis.levels:
            counts = np.bincount(known.astype(int), minlength=1)
            return replace(feature, shares=tuple((counts / len(values)).tolist())), values
        distances = np.abs(known[known != typical] - typical)
        spread = float(np.median(distances)) if len(distances) else 0.0
        return replace(feature, spread=spread), values

    @property
    def name(self) -> str:
        return self.axis.title

    def values(self, column: pd.Series) -> Floats:
        """The values of any rows."""
        return self.from_numbers(self.axis.read(column, UNSEEN, warns=True))

    def from_numbers(self, values: Floats) -> Floats:
        """A date comes in seconds, but a slope per day is the easier to read."""
        return values / SECONDS_IN_DAY if self.axis.is_date else values

    def filled(self, values: Floats) -> Floats:
        """A gap gets the typical value, except in a factor whose gaps were a level of their own."""
        if self.axis.levels and self.had_gaps:
            return values
        return np.where(np.isnan(values), self.typical, values)

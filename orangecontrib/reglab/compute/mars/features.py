"""The user's columns as the numbers that the terms are made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..data.columns import SECONDS_IN_DAY, is_numeric, level_codes, numbers
from ..drawing.scatter import Axis
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import notify, quoted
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
        """With the column's values."""
        if is_numeric(column):
            blank = cls(Axis.of(column), 0.0)
            values = blank.values(column)
            known = values[~np.isnan(values)]
            if len(known) == 0:
                return blank, values
            median = float(np.median(known))
            distances = np.abs(known[known != median] - median)
            spread = float(np.median(distances)) if len(distances) else 0.0
            had_gaps = len(known) < len(values)
            return replace(blank, typical=median, spread=spread, had_gaps=had_gaps), values
        codes, levels = level_codes(column)
        counts = np.bincount(codes[codes >= 0], minlength=1)
        feature = cls(
            Axis(str(column.name), levels=tuple(levels) or ("?",)),
            typical=float(counts.argmax()),
            shares=tuple((counts / len(codes)).tolist()),
            had_gaps=bool((codes < 0).any()),
        )
        return feature, np.where(codes < 0, np.nan, codes)

    @property
    def name(self) -> str:
        return self.axis.title

    def values(self, column: pd.Series) -> Floats:
        """Of any rows. Levels match by name."""
        if not self.axis.levels:
            return self.from_numbers(numbers(column))
        codes, levels = level_codes(column)
        places = self.places_of(levels)
        if unseen := [name for name, place in zip(levels, places, strict=True) if place == UNSEEN]:
            notify(
                f"The model has not seen {quoted(unseen)} in '{self.name}', "
                "and gives such rows the average effect."
            )
        return np.r_[places, np.nan][codes]

    def from_numbers(self, values: Floats) -> Floats:
        """A date comes in seconds, but a slope per day is the easier to read."""
        return values / SECONDS_IN_DAY if self.axis.is_date else values

    def places_of(self, levels: Sequence[str]) -> Indices:
        places = {name: place for place, name in enumerate(self.axis.levels)}
        return np.array([places.get(name, UNSEEN) for name in levels], dtype=np.intp)

    def filled(self, values: Floats) -> Floats:
        """A gap gets the typical value, except in a factor whose gaps were a level of their own."""
        if self.axis.levels and self.had_gaps:
            return values
        return np.where(np.isnan(values), self.typical, values)

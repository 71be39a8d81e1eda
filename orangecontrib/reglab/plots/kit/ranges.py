"""The range of a small plot's axis, and where along it a value is drawn."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...compute.data.axis import Axis
from ...compute.drawing.level_order import own_order
from ...compute.drawing.scatter import without_strays
from ...compute.runtime.arrays import Floats

Ends = tuple[float, float]

LETTERS_IN_GRID = 30  # along the foot of a small plot
_HEADING_SHARE = 0.16


def are_long(levels: Sequence[str], room_in_letters: int = LETTERS_IN_GRID) -> bool:
    """Whether they are too many or too long to stand side by side.

    Levels that are numbers never are: they have an order of their own, and short names.
    """
    if all(name.lstrip("-").replace(".", "", 1).isdigit() for name in levels):
        return False
    # An upright axis would slant more than seven names, and those need more room.
    longest = max(map(len, levels)) + (1 if len(levels) <= 7 else 2)
    return len(levels) * longest > room_in_letters


class AxisRange(NamedTuple):
    """Its ends are positions, which differ from values once it is logarithmic or sorted."""

    axis: Axis
    low: float
    high: float
    whole: Ends | None = None  # its ends when enlarged, if they are wider
    is_skewed: bool = False  # so that it can be logarithmic
    rising: tuple[int, ...] = ()  # the codes of the levels, from the lowest effect to the highest
    is_sorted: bool = False  # the levels are drawn in that order, and `axis` names them in it

    @property
    def ends(self) -> Ends:
        return self.low, self.high

    def around(self, crowded: Ends | None) -> "AxisRange":
        """Without any stray rows that lie far beyond this range."""
        low, high = self.ends if self.axis.levels else without_strays(self.ends, crowded)
        if (low, high) == self.ends:
            return self
        return self._replace(low=low, high=high, whole=self.ends)

    def below_heading(self) -> "AxisRange":
        """With room at the top, for a tile whose heading lies inside it."""
        return self._replace(high=self.high + _HEADING_SHARE * (self.high - self.low))

    def widened(self, share: float) -> "AxisRange":
        """With room at both ends, for dots that lie on them."""
        margin = 0 if self.axis.levels else share * (self.high - self.low)
        return self._replace(low=self.low - margin, high=self.high + margin)

    def with_effects(self, codes: Floats, effects: Floats) -> "AxisRange":
        """A factor then knows which levels to name first, and how to sort them.

        Months, weekdays and ranges go by their own order, whatever their effects.
        """
        if not self.axis.levels:
            return self
        rising = np.round(codes[np.argsort(effects, kind="stable")]).astype(int).tolist()
        if (order := own_order(self.axis.levels)) is not None:
            rising = [code for code in order if code in rising]
        return self._replace(rising=tuple(rising))

    @property
    def can_be_sorted(self) -> bool:
        return len(self.rising) > 1 and are_long(self.axis.levels)

    def sorted(self) -> "AxisRange":
        """In order of effect. Levels that have none, for lack of rows, are left out."""
        axis = replace(self.axis, levels=tuple(self.axis.levels[code] for code in self.rising))
        return self._replace(axis=axis, low=-0.5, high=len(self.rising) - 0.5, is_sorted=True)

    def logarithmic(self) -> "AxisRange":
        """It has room for the stray rows too."""
        low, high = map(math.log10, self.whole or self.ends)
        return AxisRange(replace(self.axis, is_log=True), low, high)

    def position(self, values: Any) -> Floats:
        """A value beside a level's code stays as far beside it. A level left out is NaN."""
        values = np.asarray(values, dtype=float)
        if not self.is_sorted:
            return self.axis.position(values)
        places = np.full(max(self.rising) + 2, np.nan)
        places[list(self.rising)] = np.arange(len(self.rising))
        codes = np.clip(np.round(np.nan_to_num(values)), -1, len(places) - 1).astype(int)
        return places[codes] + values - codes

    def value(self, positions: Any) -> Floats:
        """What lies there."""
        positions = np.asarray(positions, dtype=float)
        if not self.is_sorted:
            return self.axis.value(positions)
        places = np.clip(np.round(positions), 0, len(self.rising) - 1).astype(int)
        return np.array(self.rising)[places] + np.clip(positions - places, -0.49, 0.49)

    def box_positions(self, ends: Floats) -> Floats:
        """For boxes of shape (boxes, 2). Those of a sorted factor each lie within one level."""
        if not self.is_sorted:
            return self.position(ends)
        middles = ends.mean(axis=1, keepdims=True)
        return self.position(middles) + ends - middles

    def values_between(self, low: float, high: float) -> list[Ends]:
        """The stretches of values that are drawn between two positions."""
        if not self.is_sorted:
            return [(float(self.value(low)), float(self.value(high)))]
        codes = [code for place, code in enumerate(self.rising) if low <= place <= high]
        return [(code - 0.5, code + 0.5) for code in codes]

    def positions_between(self, low: float, high: float) -> list[Ends]:
        """Where the values between two others are drawn."""
        if not self.is_sorted:
            return [(float(self.position(low)), float(self.position(high)))]
        places = [place for place, code in enumerate(self.rising) if low <= code <= high]
        return [(place - 0.5, place + 0.5) for place in places]

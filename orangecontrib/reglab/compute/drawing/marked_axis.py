"""An axis whose positions are not the values that it is labelled with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.axis import Axis
from ..runtime.arrays import Floats


@dataclass(frozen=True)
class MarkedAxis(Axis):
    """Such as log(x) in the units of x, or shares of the rows with the values that lie there."""

    marks: tuple[tuple[float, str], ...] = ()  # positions and labels, the most wanted first
    positions: tuple[float, ...] = ()  # rising
    values: tuple[float, ...] = ()  # at those positions

    def value(self, position: Any) -> Any:
        return np.interp(position, self.positions, self.values) if self.values else position


def in_own_units(title: str, values: Floats, positions: Floats) -> MarkedAxis:
    """`positions` are a rising or falling function of `values`, which are fine and rise."""
    low, high = values[0], values[-1]
    least = max(low, values[values > 0].min(initial=high))
    powers = (
        range(math.floor(math.log10(least)), math.ceil(math.log10(high)) + 1) if high > 0 else []
    )
    step = 10.0 ** math.floor(math.log10((high - low) / 3))
    rounds = [0.0, *(digit * 10.0**power for digit in (1, 3, 2, 5) for power in powers)]
    if len([each for each in rounds if low <= each <= high]) < 5:
        rounds = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
        rounds.sort(key=lambda each: (round(each / step) % 10 > 0, round(each / step) % 5 > 0))
    marks = [
        (float(np.interp(each, values, positions)), f"{each:,.10g}".replace("-", "−"))
        for each in rounds
        if low <= each <= high
    ]
    order = np.argsort(positions)
    table = {"positions": tuple(positions[order]), "values": tuple(values[order])}
    return MarkedAxis(title, marks=tuple(marks), **table)  # type: ignore[arg-type]


def spread_out(marks: Sequence[tuple[float, str]]) -> tuple[tuple[float, str], ...]:
    """Both ends first, then the middle, and so on, so that any first few lie evenly."""
    last = len(marks) - 1
    shares = (step / parts for parts in (1, 2, 4, 8, 16) for step in range(parts + 1))
    return tuple(marks[i] for i in dict.fromkeys(round(last * share) for share in shares))

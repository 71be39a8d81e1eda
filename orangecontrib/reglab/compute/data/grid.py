"""The values along a variable at which a model is evaluated."""

from dataclasses import dataclass

import numpy as np

from ..drawing.scatter import limits_of, rug
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, whole_number
from ..runtime.public import brief
from .axis import Axis
from .rows import CodedRows

MOST_STEPS = 100
MOST_LEVELS = 100


@brief
@dataclass(frozen=True)
class Grid:
    """The values of one feature at which a model is evaluated.

    Attributes
    ----------
    index : int
        The feature's place among the data's.
    axis : Axis
        Its name, and any levels.
    values : ndarray of shape (n_points,)
        Distinct observed values, sorted. Levels stand as their positions, and dates as seconds.
    rug : ndarray
        Marks that show where the rows lie.
    """

    index: int
    axis: Axis
    values: Floats
    rug: Floats

    @classmethod
    def of(cls, rows: CodedRows, index: int, size: int) -> "Grid":
        whole_number(size, "The grid size", 2, MOST_STEPS)
        axis = rows.axes[index]
        known = np.sort(rows.known(index)[0])
        if len(known) == 0:
            raise InputError(f"Every value of '{axis.title}' is missing.")
        values = axis.in_phase(known[np.r_[True, np.diff(known) > 0]])
        if axis.levels and len(values) > MOST_LEVELS:
            raise InputError(
                f"'{axis.title}' has {len(values):,} levels; the most is {MOST_LEVELS}."
            )
        if len(values) > size and not axis.levels:
            # Halfway between even steps and quantiles, so that neither a crowd nor a tail is lost.
            share = np.searchsorted(known, values) / np.searchsorted(known, values[-1])
            blend = (share + (values - values[0]) / np.ptp(values)) / 2
            values = values[np.unique(np.searchsorted(blend, np.linspace(0, blend[-1], size)))]
        return cls(index, axis, values, rug(known))

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of a plot along it."""
        return limits_of(self.axis, self.values[0], self.values[-1])

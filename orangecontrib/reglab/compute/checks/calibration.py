"""Whether a class is as frequent as its predicted probability says."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, check_level, whole_number
from ..runtime.public import brief

_ROWS_IN_GROUP = 30
_GROUPS = (3, 15)


@brief
@dataclass(frozen=True)
class Calibration:
    """Rows in groups of like probability, with the share of each group that is in the class.

    Attributes
    ----------
    predicted, observed : ndarray of shape (n_groups,)
        Each group's mean probability, and the share that was found.
    lower, upper : ndarray of shape (n_groups,)
        The interval in which `observed` should lie if the probabilities are right.
    count : ndarray of shape (n_groups,)
        How many rows each group has.
    group_of_row : ndarray of shape (n_rows,)
        Each row's group, or −1 if it lacks a probability or an outcome.
    level : float
        The interval's level.
    """

    predicted: Floats
    observed: Floats
    lower: Floats
    upper: Floats
    count: Indices
    group_of_row: Indices
    level: float

    @property
    def outside(self) -> Mask:
        """For each group, whether its share lies outside its interval."""
        return (self.observed < self.lower) | (self.observed > self.upper)

    def to_frame(self) -> pd.DataFrame:
        """The groups as a table.

        Returns
        -------
        DataFrame
            A row for each group, with `predicted`, `observed`, `lower`, `upper` and `count`.
        """
        names = "predicted", "observed", "lower", "upper", "count"
        return pd.DataFrame({name: getattr(self, name) for name in names})


class NamedCalibration(NamedTuple):
    curve: Calibration
    event: str


def calibration_curve(
    probability: ArrayLike, y: ArrayLike, bins: int | None = None, level: float = 0.95
) -> Calibration:
    """Compare a classifier's probabilities with how often the class is found.

    Parameters
    ----------
    probability : array of shape (n_rows,)
        The predicted probability of one class.
    y : array of shape (n_rows,)
        1 for the rows that are in that class, and 0 for the others. Missing values are skipped.
    bins : int, optional
        The most groups. They have about equal counts, and equal probabilities stay together. The
        default is a group for each 30 rows, but from 3 to 15 groups.
    level : float, default 0.95
        The chance with which each interval should hold.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> calibration_curve([0.1] * 4 + [0.9] * 4, [0, 0, 0, 1, 0, 0, 1, 1]).observed
    array([0.25, 0.5 ])
    """
    check_level(level)
    chances = np.asarray(probability, dtype=float)
    outcomes = np.asarray(y, dtype=float)
    if chances.ndim != 1 or chances.shape != outcomes.shape:
        raise InputError("A calibration curve needs one probability and one outcome for each row.")
    known = ~np.isnan(chances + outcomes)
    chances, outcomes = chances[known], outcomes[known]
    if not known.any():
        raise InputError("No row has both a probability and an outcome.")
    if chances.min() < 0 or chances.max() > 1 or not np.isin(outcomes, (0, 1)).all():
        raise InputError("Probabilities must lie from 0 to 1, and each outcome must be 0 or 1.")
    if bins is None:
        bins = int(np.clip(len(chances) // _ROWS_IN_GROUP, *_GROUPS))
    groups = _groups(chances, whole_number(bins, "The number of bins", 1))
    count = np.bincount(groups)
    predicted = np.minimum(np.bincount(groups, chances) / count, 1)
    observed = np.bincount(groups, outcomes) / count
    # Unequal chances within a group only narrow its spread, so the binomial errs on the safe side.
    lower, upper = np.array(stats.binom.interval(level, count, predicted)) / count
    group_of_row = np.full(len(known), -1, dtype=np.intp)
    group_of_row[known] = groups
    return Calibration(predicted, observed, lower, upper, count, group_of_row, level)


def _groups(chances: Floats, bins: int) -> Indices:
    """A run of equal values goes where its middle rank does, so a long one stands alone."""
    _, value_of_row, counts = np.unique(chances, return_inverse=True, return_counts=True)
    if len(counts) <= bins:
        return value_of_row
    middles = np.cumsum(counts) - counts / 2
    steps = (middles * bins / len(chances)).astype(np.intp)
    return np.unique(steps, return_inverse=True)[1][value_of_row]

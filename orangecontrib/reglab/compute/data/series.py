"""Rows that follow each other in time, as one series or as one for each group."""

import numpy as np
import pandas as pd

from ..runtime.arrays import Indices
from .levels import level_codes


def series_codes(column: pd.Series) -> Indices:
    """A number for each row's series, or −1 if that is unknown.

    The rows of each value make a series. But in a column of True and False, as in mgcv's
    `AR.start`, each True begins a new one.
    """
    codes, names = level_codes(column)
    if marks_starts(column):
        return np.cumsum(np.array([*(name.upper() == "TRUE" for name in names), False])[codes])
    return codes


def marks_starts(column: pd.Series) -> bool:
    return {name.upper() for name in level_codes(column)[1]} in ({"TRUE"}, {"TRUE", "FALSE"})


def previous_rows(series: Indices) -> Indices:
    """For each row, the one before it in its series, or −1 for the first."""
    order = np.argsort(series, kind="stable")
    follows = series[order[1:]] == series[order[:-1]]
    previous = np.full(len(series), -1)
    previous[order[1:][follows]] = order[:-1][follows]
    return previous

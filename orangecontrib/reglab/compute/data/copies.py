"""Recognising rows by their values, as when one file has been read twice."""

import numpy as np
import pandas as pd

from ..runtime.arrays import Mask
from .columns import is_numeric, numbers
from .levels import level_codes

_STANDARD_ERRORS = 4
# If new rows would match so often by chance, their matching tells nothing.
_TOO_COMMON = 0.9


def copies_among(rows: pd.DataFrame, others: pd.DataFrame) -> Mask | None:
    """Which of the `rows` are taken from the `others`. None if their values cannot tell that.

    In columns of few values, new rows match old ones by chance, about as often as the old ones
    match each other (Good 1953). So matches count only if they are clearly more than that.
    """
    own, old = _fingerprints(rows), _fingerprints(others).value_counts()
    is_copy = own.isin(old.index).to_numpy()
    if (own.value_counts().reindex(old.index, fill_value=0) == old).all():
        return is_copy
    chance = 1 - (old == 1).sum() / old.sum()
    if is_copy.all() and chance > _TOO_COMMON:
        return None
    # Both the chance and the count of matches are estimates.
    error = np.sqrt((chance + 1 / old.sum()) * (1 - chance) * (1 / len(own) + 2 / old.sum()))
    return is_copy & (is_copy.mean() > chance + _STANDARD_ERRORS * error)


def _fingerprints(frame: pd.DataFrame) -> pd.Series:
    """A hash of each row. Numbers are rounded, as a file may have rounded them."""
    columns = {}
    for name, column in frame.items():
        if is_numeric(column):
            fraction, exponent = np.frexp(numbers(column))
            columns[name] = np.ldexp(np.round(fraction, 10), exponent) + 0.0
        else:
            codes, levels = level_codes(column)
            columns[name] = pd.Categorical.from_codes(codes, levels)
    return pd.util.hash_pandas_object(pd.DataFrame(columns), index=False)

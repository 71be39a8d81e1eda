"""The names of a factor's levels, and finding them again in a column of another type."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..runtime.arrays import Indices

PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?")
_TRUTHS = {"FALSE": "0", "TRUE": "1"}


def level_codes(column: pd.Series) -> tuple[Indices, list[str]]:
    """Each row's code (−1 for missing) among the names of the levels that occur."""
    codes, values = pd.factorize(column, sort=True)
    # 3 and 3.0 are one level, whichever way a column happens to be stored.
    names = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    distinct = {name: index for index, name in enumerate(dict.fromkeys(names))}
    return np.array([*(distinct[name] for name in names), -1])[codes], list(distinct)


def places_among(levels: Sequence[str], names: Sequence[str]) -> Indices:
    """The place of each name among the levels, or −1.

    A trip through a file turns 05 into 5 and TRUE into True or 1. So a name that is no level stands
    for the one that means the same, unless that is in doubt.
    """
    exact = {level: place for place, level in enumerate(levels)}
    places = np.array([exact.get(name, -1) for name in names], dtype=np.intp)
    if (places >= 0).all():
        return places
    meanings = {level: meaning_of(level) for level in exact.keys() - set(names)}
    counts = Counter(meanings.values())
    loose = {meaning: exact[level] for level, meaning in meanings.items() if counts[meaning] == 1}
    for index in np.flatnonzero(places < 0):
        places[index] = loose.get(meaning_of(names[index]), -1)
    return places


def as_factor(column: ArrayLike, levels: Sequence[str], ordered: bool = False) -> pd.Categorical:
    """A column as a factor with these levels, though a file has turned 05 into 5 or TRUE into 1.

    Parameters
    ----------
    column : array of shape (n_rows,)
        Numbers, texts or truth values.
    levels : sequence of str
        The levels' names, in their order. Any other value becomes missing.
    ordered : bool, default False
        Whether the factor is an ordered one.

    Returns
    -------
    Categorical
    """
    codes, names = level_codes(pd.Series(column))
    return pd.Categorical.from_codes(np.r_[places_among(levels, names), -1][codes], levels, ordered)


def meaning_of(name: str) -> Decimal | str:
    """What the spellings of one number, truth value or date have in common."""
    text = _TRUTHS.get(name.strip().upper(), name.strip())
    if PLAIN_NUMBER.fullmatch(text):
        return Decimal(text)
    if ISO_DATE.fullmatch(text):
        return re.sub(r"( 00:00)?(:00)?Z?$", "", text.replace("T", " "))
    return text

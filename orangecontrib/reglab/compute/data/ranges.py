"""What was seen of each column in training, and what is doubtful about new rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Mask
from .axis import Axis
from .columns import is_known

Doubts = Iterator[tuple[str, Mask]]  # each with the rows that it is about


class SeenRange(NamedTuple):
    axis: Axis
    low: float
    high: float

    @classmethod
    def of(cls, column: pd.Series) -> "SeenRange":
        axis, values = Axis.learn(column)
        return cls(axis, np.fmin.reduce(values), np.fmax.reduce(values))

    def doubts(self, column: pd.Series, name: str) -> Doubts:
        values: Floats = self.axis.read(column, unseen=np.inf)
        if self.axis.levels:
            yield f"{name} has a level that is new", np.isinf(values)
        else:
            yield f"{name} lies outside the data", (values < self.low) | (values > self.high)


def gaps_in(frame: pd.DataFrame) -> Doubts:
    for name, column in frame.items():
        yield f"{name} is missing, and was filled in", ~is_known(column)


def notes_from(doubts: Doubts, n_rows: int) -> np.ndarray:
    """A text for each row. Rows with the same doubts share one, which saves memory."""
    codes, texts = np.zeros(n_rows, dtype=np.intp), [""]
    for doubt, rows in doubts:
        before, places = np.unique(codes[rows], return_inverse=True)
        codes[rows] = len(texts) + places
        texts += [
            texts[old] if doubt in texts[old] else f"{texts[old]}; {doubt}".removeprefix("; ")
            for old in before
        ]
    return np.array(texts, dtype=object)[codes]

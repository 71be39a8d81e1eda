"""Holding rows out, and a model's errors on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import is_numeric
from ..data.folds import Holdout
from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError

# As a `level`: whole groups of the column, drawn at random.
WHOLE_GROUPS = "\twhole groups"


class Split(NamedTuple):
    """Validation rows: a random `share`, the top `share` along a `column`, or one `level` of it."""

    column: str
    level: str
    share: float
    seed: int

    def held_out(self, frame: pd.DataFrame | None, usable: Mask) -> Mask:
        """The frame has the `column`, if there is one."""
        held = np.zeros(len(usable), dtype=bool)
        if frame is None:
            held[usable] = Holdout.at_random(int(usable.sum())).split(self.share, self.seed)
        elif self.level == WHOLE_GROUPS:
            held[usable] = Holdout.by_group(frame[usable]).split(self.share, self.seed)
        elif is_numeric(frame[self.column]):
            held[usable] = Holdout.forward(frame[self.column][usable]).split(self.share)
        else:
            held = (frame[self.column] == self.level).to_numpy()
        if min((usable & held).sum(), (usable & ~held).sum()) < 2:
            raise InputError("The split leaves fewer than two rows for training or for validation.")
        return held


def rmse_and_bias(residuals: Floats, weights: Floats) -> tuple[float, float]:
    known = np.isfinite(residuals * weights)
    squares, mean = np.average([residuals[known] ** 2, residuals[known]], 1, weights[known])
    return float(np.sqrt(squares)), float(mean)


def log_loss(residuals: Floats, weights: Floats) -> float:
    """From the residuals of two classes, whose size is the chance given to the wrong one."""
    known = np.isfinite(residuals * weights)
    chances = np.maximum(1 - np.abs(residuals[known]), 1e-15)
    return float(np.average(-np.log(chances), weights=weights[known]))

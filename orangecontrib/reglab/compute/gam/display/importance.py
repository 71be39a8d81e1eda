"""How much each term matters: how far, on average over the rows, it moves the prediction."""

import numpy as np
import pandas as pd

from ...drawing.scatter import thin
from ...runtime.arrays import Floats
from ...runtime.messages import collect_notices
from ..estimator import GAM

_MOST_ROWS = 20_000


def mean_deviation(values: Floats, weights: Floats) -> float:
    """Of those that are known. Unlike a standard deviation, it is not ruled by a few odd rows."""
    counts = np.isfinite(values) & (weights > 0)
    if not counts.any():
        return 0.0
    values, weights = values[counts], weights[counts]
    mean = np.average(values, weights=weights)
    return float(np.average(np.abs(values - mean), weights=weights))


def term_importances(gam: GAM, frame: pd.DataFrame, weights: Floats) -> dict[str, float]:
    """By the terms' names, on the scale of each one's link."""
    rows = thin(np.flatnonzero(weights > 0), _MOST_ROWS)
    with collect_notices():  # The fit has told of these rows already.
        encoded = gam.fit_.design.encode(frame.iloc[rows])
    found = {}
    for label in gam.terms_["term"]:
        fitted = gam.term(label)
        values = fitted.at(np.array([encoded[each] for each in fitted.term.inputs]))
        found[label] = mean_deviation(values, weights[rows])
    return found

"""Totals and means by group. The rows' errors partly cancel, and the model's own error does not."""

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.predictive import Predictive
from ..runtime.arrays import Floats, Indices

_DRAWS = (60, 1000)
_MOST_DRAWN_VALUES = 2_000_000
# With fewer draws their tails are too rough, but then the sums are long, and so nearly normal.
_FEWEST_FOR_QUANTILES = 400


def totals(rows: Predictive, codes: Indices, level: float, seed: int = 0) -> pd.DataFrame:
    """A row for each code from 0 up. Rows with no prediction count for nothing."""
    is_known = np.isfinite(rows.prediction)

    def sums(values: Floats) -> Floats:
        return np.bincount(codes[is_known], values[is_known], codes.max() + 1).astype(float)

    count = int(np.clip(_MOST_DRAWN_VALUES // len(codes), *_DRAWS))
    drawn = [list(map(sums, each)) for each in rows.draws(count, np.random.default_rng(seed))]
    sizes = sums(np.ones(len(codes)))
    draws = np.array(drawn) if drawn else np.full((2, 2, len(sizes)), np.nan)
    tails = np.array([(1 - level) / 2, (1 + level) / 2])
    if count >= _FEWEST_FOR_QUANTILES:
        lower, upper = np.quantile(draws, tails, axis=0)
    else:
        lower, upper = draws.mean(axis=0) + special.ndtri(tails)[:, None, None] * draws.std(axis=0)
    figures = {"": sums(rows.prediction), "_lower": lower[1], "_upper": upper[1]}
    figures |= {"_expected_lower": lower[0], "_expected_upper": upper[0]}
    if rows.transform is not np.asarray and drawn:  # Its predictions are medians, which do not add.
        figures = {"": draws[:, 1].mean(axis=0), "_lower": lower[1], "_upper": upper[1]}
    table = {"rows": sizes.astype(int)} | {f"total{end}": own for end, own in figures.items()}
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(table | {f"average{end}": v / sizes for end, v in figures.items()})

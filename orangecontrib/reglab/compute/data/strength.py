"""How much one column tells about a target: a quick guess, for choosing what to show first."""

import numpy as np
from scipy import stats

from ..runtime.arrays import Floats

_MOST_BINS = 8
_ROWS_IN_BIN = 8


def explained_shares(x: Floats, are_factors: list[bool], y: Floats) -> Floats:
    """For each column, the share of the variance of y's ranks that its bins explain beyond chance.

    Ranks keep a few huge values from deciding, and bins see a curve that no line would. Rows with
    a gap explain nothing, so a column that is mostly empty comes late.
    """
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    shares = np.zeros(x.shape[1])
    if len(y) < 3 or np.ptp(y) == 0:
        return shares
    target = stats.zscore(stats.rankdata(y))
    n_bins = int(np.clip(len(y) // _ROWS_IN_BIN, 2, _MOST_BINS))
    for place, (column, is_factor) in enumerate(zip(x.T, are_factors, strict=True)):
        known = np.isfinite(column)
        if not known.any():
            shares[place] = -np.inf
            continue
        values, own = column[known], target[known] - target[known].mean()
        if not is_factor:
            edges = np.sort(values)[len(values) * np.arange(1, n_bins) // n_bins]
            # A value that fills a whole bin, as zero often does, is a bin of its own.
            values = edges.searchsorted(values, "left") + edges.searchsorted(values, "right")
        bins = values.astype(np.intp)
        counts = np.bincount(bins)
        explained = np.sum(np.bincount(bins, own) ** 2 / np.maximum(counts, 1))
        shares[place] = (explained - (np.count_nonzero(counts) - 1)) / len(y)
    return shares

"""Sorting many residuals, in a time that grows no faster than their number."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..runtime.arrays import Floats

# A bucket of this many is sorted inside the processor's cache.
BUCKET = 100_000
_FEWEST_BUCKETS = 10
_CELLS = 16_384
_SAMPLE = 50_000
_THREADS = 2


def sorted_values(values: Floats) -> Floats:
    """As `np.sort`. Many values are first dealt into buckets, at the quantiles of a sample."""
    n_buckets = min(len(values) // BUCKET, _CELLS)
    if n_buckets < _FEWEST_BUCKETS:
        return np.sort(values)
    sample = values[:: max(len(values) // _SAMPLE, 1)]
    sample = np.sort(sample[np.abs(sample) < 1e300])
    low, high = np.quantile(sample, [0.001, 0.999]) if len(sample) else (0, 0)
    if not high - low > 1e-300:
        return np.sort(values)
    from ._loops import deal, find_buckets

    below = np.searchsorted(sample, np.linspace(low, high, _CELLS))
    by_cell = (below * n_buckets // (len(sample) + 1)).astype(np.uint16)
    parts = np.array_split(values, _THREADS)
    result = np.empty_like(values)
    with ThreadPoolExecutor(_THREADS) as pool:
        found = pool.map(lambda part: find_buckets(part, low, high, by_cell, n_buckets), parts)
        buckets, counts = zip(*found, strict=True)
        edges = np.r_[0, np.cumsum(np.sum(counts, axis=0))]
        starts = edges[:-1] + np.cumsum(counts, axis=0) - counts
        list(pool.map(deal, parts, buckets, starts, [result] * _THREADS))
        list(pool.map(np.ndarray.sort, np.split(result, edges[1:-1])))
    return result

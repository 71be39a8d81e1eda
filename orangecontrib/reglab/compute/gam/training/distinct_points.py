"""The distinct points of partitioned rows, among which a basis places its knots.

Of very many, those with the lowest hashes are kept. They are a fair share, and the same however
the rows are partitioned.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...arrays import Floats
from ..model.terms import Chunk, Input
from .partitions import Partitions

MOST_DISTINCT = 1_000_000
_SPARE_HASHES = 1.05
_POINTS_IN_RUN = 8192  # which stay in the cache
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # the first 64 bits of its fraction
_LISTS_OF_POINTS_AT_ONCE = 32


def distinct_points(
    chunks: Partitions[Chunk], inputs: Sequence[Input], sample: Chunk, n_rows: int
) -> Floats:
    """At most `MOST_DISTINCT` combinations of the inputs' values. Single values come sorted."""
    sampled = sample.values(inputs).T
    share = _SPARE_HASHES * MOST_DISTINCT / n_rows
    if share < 1 and len(_without_repeats(sampled)) > 0.999 * len(sampled):
        # Hardly any point repeats, so the hashes to keep are known before the pass.
        highest = np.uint64(share * 2.0**64)
        candidates = np.vstack(list(chunks.each(partial(_points_up_to, inputs, highest))))
        found, _ = _some_distinct(candidates, highest)
        if len(found) == MOST_DISTINCT:
            return found
    return _in_waves(chunks, inputs)


def _in_waves(chunks: Partitions[Chunk], inputs: Sequence[Input]) -> Floats:
    """Each wave lowers the hash up to which the next one's partitions send their points."""
    found: Floats = np.empty((0, len(inputs)))
    highest = None
    for wave in chunks.waves(_LISTS_OF_POINTS_AT_ONCE):
        more = wave.each(partial(_distinct_up_to, inputs, highest))
        found, highest = _some_distinct(np.vstack([found, *more]), highest)
    return found


def _points_up_to(inputs: Sequence[Input], highest: np.uint64 | None, chunk: Chunk) -> Floats:
    points = chunk.values(inputs).T
    if highest is None:
        return points
    return points.compress(_hashes(points) <= highest, axis=0)  # five times as fast as indexing


def _distinct_up_to(inputs: Sequence[Input], highest: np.uint64 | None, chunk: Chunk) -> Floats:
    return _some_distinct(_points_up_to(inputs, highest, chunk), highest)[0]


def _some_distinct(points: Floats, highest: np.uint64 | None) -> tuple[Floats, np.uint64 | None]:
    """Those to keep, and the highest hash worth keeping, which falls if some are left out."""
    points = _without_repeats(points)
    if len(points) <= MOST_DISTINCT:
        return points, highest
    hashes = _hashes(points)
    highest = np.partition(hashes, MOST_DISTINCT - 1)[MOST_DISTINCT - 1]
    return points.compress(hashes <= highest, axis=0), highest


def _without_repeats(points: Floats) -> Floats:
    if points.shape[1] > 1:
        return pd.DataFrame(points).drop_duplicates().to_numpy()
    values = np.sort(points[:, 0])  # quicker than hashing
    is_new = np.ones(len(values), dtype=bool)
    is_new[1:] = values[1:] > values[:-1]
    return (values if is_new.all() else values[is_new])[:, None]


def _hashes(points: Floats) -> np.ndarray:
    """Multiplying by an odd number spreads bits upwards, and folding brings them down again."""
    hashes = np.zeros(len(points), dtype=np.uint64)
    for start in range(0, len(points), _POINTS_IN_RUN):
        own = hashes[start : start + _POINTS_IN_RUN]
        for column in points[start : start + _POINTS_IN_RUN].T:
            own ^= (column + 0.0).view(np.uint64)  # The sum turns −0 into 0.
            for _ in range(3):
                own ^= own >> np.uint64(32)
                own *= _GOLDEN_RATIO
    return hashes

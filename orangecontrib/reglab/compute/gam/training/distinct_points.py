"""The distinct points of partitioned rows, among which a basis places its knots.

Of very many, those with the lowest hashes are kept. They are a fair share, and the same however
the rows are partitioned. Where one variable has no ties, its quantiles are those of the rows, and
counting rows finds them more precisely while sending far less.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...runtime.arrays import Floats, distinct_of_sorted
from ..model.terms import Chunk, Input
from .partitions import Partitions

MOST_DISTINCT = 1_000_000
_SPARE_HASHES = 1.05
_N_MARKS = 16_000  # values whose ranks are counted
_MOST_RANKS = 10_000_000  # which take 80 MB for a variable
_POINTS_IN_RUN = 8192  # which stay in the cache
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # the first 64 bits of its fraction
_LISTS_OF_POINTS_AT_ONCE = 32


def distinct_values(
    chunks: Partitions[Chunk], variable: Input, sample: Chunk, n_rows: int
) -> Floats:
    """One variable's, sorted. Of very many, stand-ins that are spread as they are."""
    inner = None
    if _are_very_many([variable], sample, n_rows):
        inner = _at_even_ranks(chunks, variable, n_rows)
    if inner is None:
        inner = distinct_points(chunks, [variable], sample, n_rows)[:, 0]
    low, high = variable.limits
    return distinct_of_sorted(np.r_[low, inner, high])


def distinct_points(
    chunks: Partitions[Chunk], inputs: Sequence[Input], sample: Chunk, n_rows: int
) -> Floats:
    """At most `MOST_DISTINCT` combinations of the inputs' values. Single values come sorted."""
    if _are_very_many(inputs, sample, n_rows):
        candidates = _fair_share(chunks, inputs, _SPARE_HASHES * MOST_DISTINCT / n_rows)
        found, _ = _some_distinct(candidates, None)
        if len(found) == MOST_DISTINCT:
            return found
    return _in_waves(chunks, inputs)


def _are_very_many(inputs: Sequence[Input], sample: Chunk, n_rows: int) -> bool:
    """Whether the rows are more than are kept, and hardly any in the sample repeats a point."""
    if n_rows <= _SPARE_HASHES * MOST_DISTINCT:
        return False
    sampled = sample.values(inputs).T
    return len(_without_repeats(sampled)) > 0.999 * len(sampled)


def _fair_share(chunks: Partitions[Chunk], inputs: Sequence[Input], share: float) -> Floats:
    """The points whose hashes lie in the lowest share of all possible ones, with any repeats."""
    highest = np.uint64(share * 2.0**64)
    return np.vstack(list(chunks.each(partial(_points_up_to, inputs, highest))))


def _at_even_ranks(chunks: Partitions[Chunk], variable: Input, n_rows: int) -> Floats | None:
    """Interpolated between some of the values, whose ranks are counted. None if those have ties."""
    marks = np.sort(_fair_share(chunks, [variable], _N_MARKS / n_rows)[:, 0])
    if len(marks) < 2 or (marks[1:] == marks[:-1]).any():
        return None
    ranks = np.zeros(len(marks))
    for counts in chunks.each(partial(_rows_below, variable, marks)):
        ranks += counts
    # The outermost marks stand in for the tails. Towards an outlier, values would lie in a void.
    ranks[[0, -1]] = 0, n_rows - 1
    # With a value for each rank, a thin plate draws its knots at the same ranks as in memory.
    size = n_rows if n_rows <= _MOST_RANKS else MOST_DISTINCT
    wanted = np.linspace(0, n_rows - 1, size)
    return np.interp(wanted[1:-1], ranks, marks)


def _rows_below(variable: Input, marks: Floats, chunk: Chunk) -> np.ndarray:
    values = np.sort(chunk.encoded[variable])
    return np.searchsorted(values, marks).astype(np.min_scalar_type(len(values)))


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

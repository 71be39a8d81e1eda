"""What the bases share that are sums of one function of the distance to each knot."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from ...runtime.arrays import Floats, Indices
from ...runtime.messages import notify
from ...runtime.progress import batches, checkpoint, stage
from ...runtime.threads import in_threads
from .basis import VALUES_IN_BATCH
from .constructor import Margin
from .r_random import r_sample

MOST_KNOTS = 2000
# Above this, a matrix's leading eigenpairs are found from its products with vectors alone.
ROWS_PER_EIGENPAIR = 10
_MOST_TO_SORT_AS_TEXT = 200_000


def knots_of(margin: Margin, centre: Floats) -> Floats:
    """The given knots, or else the points, less the `centre` and sorted by the first variable."""
    points = margin.points
    if margin.knots is not None and len(margin.knots) >= margin.k:
        points = margin.knots
    elif margin.knots is not None:
        notify(f"'{margin.axes[0].title}' has fewer knots than k = {margin.k}, so they are unused.")
    points = _some_knots(points.reshape(-1, len(centre)), centre)
    return points[np.argsort(points[:, 0])] - centre


def tame_unit(knots: Floats, longest: float = 1e3) -> float:
    """1, as in mgcv, unless the knots' range is so far from that as to cost precision."""
    extent = float(np.ptp(knots, axis=0).max())
    return extent / min(max(extent, 1e-2), longest)


def radial_sums(points: Floats, kernel: Callable[[Floats], Floats], weights: Floats) -> Floats:
    """Of shape (sums, points). `kernel` gives some points' values for each knot."""
    sums = np.empty((len(points), weights.shape[1]))

    def fill(batch: slice) -> None:
        checkpoint()
        np.matmul(kernel(points[batch]), weights, out=sums[batch])

    with stage(0, 0):
        in_threads(fill, _runs(points, weights))
    return sums.T


def radial_means(points: Floats, kernel: Callable[[Floats], Floats], weights: Floats) -> Floats:
    """The means of `radial_sums`. Averaging the kernel first leaves one row to multiply."""

    def total(batch: slice) -> Floats:
        checkpoint()
        values = kernel(points[batch])
        return np.ones(len(values)) @ values @ weights

    with stage(0, 0):
        return np.sum(in_threads(total, _runs(points, weights)), axis=0) / len(points)


def _runs(points: Floats, weights: Floats) -> list[slice]:
    return list(batches(len(points), VALUES_IN_BATCH // len(weights)))


def n_polynomials(n_inputs: int, order: int) -> int:
    return math.comb(order + n_inputs - 1, n_inputs)


def _some_knots(points: Floats, centre: Floats) -> Floats:
    """The answer depends on which knots are drawn, so draw those that mgcv does.

    It samples from the points in sorted order, and sorts those of several variables as text.
    """
    if len(points) <= MOST_KNOTS:
        return points
    if len(centre) > 1 and len(points) <= _MOST_TO_SORT_AS_TEXT:
        points = points[_order_as_text(points - centre)]
    return points[r_sample(len(points), MOST_KNOTS, seed=1)]


def _order_as_text(points: Floats) -> Indices:
    """That of each point's numbers written in a line. The first mostly decides it alone."""
    first = _as_text(points[:, 0])
    order = np.argsort(first)
    is_tie = first[order[1:]] == first[order[:-1]]
    is_tied = np.r_[is_tie, False] | np.r_[False, is_tie]
    tied = order[is_tied]
    others = [_as_text(column) for column in points[tied, 1:].T]
    order[is_tied] = tied[np.lexsort([*others[::-1], first[tied]])]
    return order


def _as_text(values: Floats) -> np.ndarray:
    unique, places = np.unique(values, return_inverse=True)
    return np.array([b"%.15g" % value for value in unique.tolist()], dtype=bytes)[places]


def polynomials(points: Floats, order: int) -> Floats:
    powers = itertools.product(range(order), repeat=points.shape[1])
    return np.column_stack([np.prod(points ** p[::-1], axis=1) for p in powers if sum(p) < order])


def largest_eigenpairs(matrix: Floats | LinearOperator, k: int) -> tuple[Floats, Floats]:
    """Those of the largest magnitude, from the most positive down."""
    size = matrix.shape[0]
    if size > ROWS_PER_EIGENPAIR * k:
        start = np.random.default_rng(0).standard_normal(size)
        values, vectors = eigsh(matrix, k, which="LM", v0=start)
    else:
        values, vectors = linalg.eigh(matrix)
    kept = np.argsort(np.abs(values))[-k:]
    kept = kept[np.argsort(-values[kept])]
    return values[kept], vectors[:, kept]

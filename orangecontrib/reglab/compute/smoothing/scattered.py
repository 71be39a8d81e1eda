"""A local regression on many rows of three or four predictors: a spline through exact fits.

A grid of exact fits grows too fast with the predictors, and most of it lies where no rows are. So
the fits are made at rows, each as far as possible from the earlier ones, until the spline through
the earlier ones foretells the newest.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..arrays import Floats, Mask
from ..progress import batches, checkpoint, stage
from ..storage import stored_as
from ..threads import in_threads, one_blas_thread
from .local_regression import DEGENERATE, FIT, LEVERAGE, SQUARED_NORM, VARIANCE, LocalRegression

FEWEST_POINTS = 10_000
_FIRST_NODES = 250
_GROWTH = 0.4
# An attempt that fails is wasted, so it may cost only this share of fitting at every point.
_MOST_SHARE = 0.3
_MOST_NODES = 4000
# The error falls about as this power of the number of nodes, which tells early when to give up.
_RATE = 1.3
# Every third node is the farthest of only so many random points, to probe where rows are dense.
_CANDIDATES = 10
# The newest fits are where the spline is at its worst, and they then join it.
_FIT_TOLERANCE = 7e-4
_VARIANCE_TOLERANCE = 0.02
_POSITIVE = [LEVERAGE, SQUARED_NORM, VARIANCE]
_CELLS_IN_BATCH = 100_000


@stored_as("polyharmonic spline")
@dataclass(frozen=True)
class PolyharmonicSpline:
    """Σ cᵢ‖x − nodeᵢ‖⁵ plus a cubic, for the fit and the logs of the positive columns.

    It holds within `reach` of a node. The `nodes` are measured from the `origin`.
    """

    origin: Floats
    nodes: Floats
    coefficients: Floats
    reach: float

    @classmethod
    def through(cls, points: Floats, values: Floats, reach: float) -> "PolyharmonicSpline":
        origin = points.mean(axis=0)
        nodes = points - origin
        cubics = _cubics(nodes)
        kernel = _fifth_powers(cdist(nodes, nodes, "sqeuclidean"))
        system = np.block([[kernel, cubics], [cubics.T, np.zeros((cubics.shape[1],) * 2)]])
        targets = np.zeros((len(system), 1 + len(_POSITIVE)))
        targets[: len(nodes)] = np.column_stack([values[:, FIT], np.log(values[:, _POSITIVE])])
        # A singular system gives a spline that fails its check, so LAPACK's status is not needed.
        return cls(origin, nodes, linalg.lapack.dgesv(system, targets)[2], reach)

    def evaluate(self, points: Floats) -> tuple[Floats, Mask]:
        """The columns of `LocalRegression.evaluate`, and at which points they hold."""
        points = points - self.origin
        sums = _cubics(points) @ self.coefficients[len(self.nodes) :]
        is_near = np.empty(len(points), dtype=bool)
        for batch in batches(len(points), _CELLS_IN_BATCH // len(self.nodes)):
            squares = cdist(points[batch], self.nodes, "sqeuclidean")
            is_near[batch] = squares.min(axis=1) <= self.reach**2
            sums[batch] += _fifth_powers(squares) @ self.coefficients[: len(self.nodes)]
        values = np.zeros((len(points), 5))
        values[:, FIT] = sums[:, 0]
        with np.errstate(over="ignore"):  # Far from the nodes.
            values[:, _POSITIVE] = np.exp(sums[:, 1:])
        return values, is_near


def verified_spline(regression: LocalRegression, y_scale: float) -> PolyharmonicSpline | None:
    """None if exact fits everywhere are not much dearer."""
    points = regression.neighbourhoods.points
    if points.shape[1] < 3 or len(points) < FEWEST_POINTS:
        return None
    most = min(_MOST_SHARE * len(points), _MOST_NODES)
    spline = None
    nodes, values = points[:0], np.empty((0, 5))
    with one_blas_thread():
        for more, reach in _farthest_points(points, most):
            checkpoint(len(nodes) / most)
            with stage(0, 0):
                exact = np.vstack(in_threads(regression.evaluate, np.array_split(more, 4)))
                if exact[:, DEGENERATE].any() or (exact[:, _POSITIVE] <= 0).any():
                    return None
                miss = np.inf if spline is None else _miss(spline, more, exact, y_scale)
            if spline is not None and not miss <= (most / len(nodes)) ** _RATE:
                return None
            nodes, values = np.vstack([nodes, more]), np.vstack([values, exact])
            spline = PolyharmonicSpline.through(nodes, values, reach)
            if miss <= 1:
                return spline
    return None


def _miss(spline: PolyharmonicSpline, points: Floats, exact: Floats, y_scale: float) -> float:
    """The largest error, in tolerances."""
    allowed = _VARIANCE_TOLERANCE * exact
    allowed[:, FIT] = _FIT_TOLERANCE * y_scale
    errors = np.abs(spline.evaluate(points)[0] - exact)
    return float((errors[:, :DEGENERATE] / allowed[:, :DEGENERATE]).max())


def _farthest_points(points: Floats, most: float) -> Iterator[tuple[Floats, float]]:
    """Ever more of the points, and how far any point then is from the nearest of those."""
    squares = np.full(len(points), np.inf)
    random = np.random.default_rng(0)
    n_taken, size = 0, _FIRST_NODES
    while n_taken + size <= most:
        taken = []
        for turn in range(size):
            if turn % 3 == 2:
                few = random.integers(len(points), size=_CANDIDATES)
                taken.append(few[squares[few].argmax()])
            else:
                taken.append(squares.argmax())
            np.minimum(squares, cdist(points[taken[-1:]], points, "sqeuclidean")[0], out=squares)
        yield points[taken], float(np.sqrt(squares.max())) * (1 + 1e-9)
        n_taken += size
        size = int(_GROWTH * n_taken)


def _fifth_powers(squares: Floats) -> Floats:
    powers = np.sqrt(squares)
    powers *= squares
    powers *= squares
    return powers


def _cubics(points: Floats) -> Floats:
    factors = [np.ones(len(points)), *points.T]
    triples = itertools.combinations_with_replacement(factors, 3)
    return np.column_stack([first * second * third for first, second, third in triples])

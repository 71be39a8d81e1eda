"""Splines through a local regression's exact values at scattered points."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..runtime.arrays import Floats, Mask
from ..runtime.progress import batches, stage
from ..runtime.storage import stored_as
from .counting import with_four_axes
from .local_regression import FIT, LEVERAGE, SQUARED_NORM, VARIANCE

POSITIVE = [LEVERAGE, SQUARED_NORM, VARIANCE]
_MOST_COLUMNS = 4
# Of the largest kernel value. Nodes that nearly coincide would otherwise get huge coefficients.
_RIDGE = 1e-14
_CELLS_IN_BATCH = 5_000_000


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
        """From the columns of `LocalRegression.evaluate`."""
        columns = np.column_stack([values[:, FIT], np.log(values[:, POSITIVE])])
        return cls.of_columns(points, columns, reach)

    @classmethod
    def of_columns(cls, points: Floats, columns: Floats, reach: float) -> "PolyharmonicSpline":
        from ._spline_loops import fill_kernel

        origin = points.mean(axis=0)
        nodes = np.ascontiguousarray(points - origin)
        cubics = _cubics(nodes)
        system = np.zeros((len(nodes) + cubics.shape[1],) * 2)
        fill_kernel(np.ascontiguousarray(nodes.T), nodes, system)
        diagonal = np.arange(len(nodes))
        system[diagonal, diagonal] = -_RIDGE * system.max()  # This kernel is negative definite.
        system[: len(nodes), len(nodes) :] = cubics
        system[len(nodes) :, : len(nodes)] = cubics.T
        targets = np.zeros((len(system), columns.shape[1]))
        targets[: len(nodes)] = columns
        # A singular system gives a spline that fails its check, so LAPACK's status is not needed.
        solved = linalg.lapack.dsysv(system.T, targets, lwork=64 * len(system), overwrite_a=True)
        return cls(origin, nodes, solved[2], reach)

    def columns(self, points: Floats) -> tuple[Floats, Mask]:
        """The columns that it interpolates, and at which points they hold."""
        from ._spline_loops import add_kernel_sums

        points = np.ascontiguousarray(points - self.origin)
        n_nodes, n_columns = len(self.nodes), self.coefficients.shape[1]
        coefficients = np.pad(self.coefficients, ((0, 0), (0, _MOST_COLUMNS - n_columns)))
        nodes = np.ascontiguousarray(with_four_axes(self.nodes).T)
        kernel = nodes, np.ascontiguousarray(coefficients[:n_nodes].T)
        sums = _cubics(points) @ coefficients[n_nodes:]
        n_near = np.zeros(len(points), dtype=np.intp)
        queries = with_four_axes(points)
        for batch in batches(len(points), _CELLS_IN_BATCH // n_nodes):
            add_kernel_sums(*kernel, queries[batch], self.reach, sums[batch], n_near[batch])
        return sums[:, :n_columns], n_near > 0

    def evaluate(self, points: Floats) -> tuple[Floats, Mask]:
        """The columns of `LocalRegression.evaluate`, and at which points they hold."""
        sums, is_near = self.columns(points)
        values = np.zeros((len(points), 5))
        values[:, FIT] = sums[:, 0]
        with np.errstate(over="ignore"):  # Far from the nodes.
            values[:, POSITIVE] = np.exp(sums[:, 1:])
        return values, is_near


@stored_as("halved spline")
@dataclass(frozen=True)
class HalvedSpline:
    """A spline on each side of a `cut` across an `axis`. A side with none needs exact fits."""

    axis: int
    cut: float
    below: "PolyharmonicSpline | HalvedSpline | None"
    above: "PolyharmonicSpline | HalvedSpline | None"

    def evaluate(self, points: Floats) -> tuple[Floats, Mask]:
        """As `PolyharmonicSpline.evaluate`."""
        values = np.zeros((len(points), 5))
        holds = np.zeros(len(points), dtype=bool)
        is_below = points[:, self.axis] < self.cut
        for spline, side in ((self.below, is_below), (self.above, ~is_below)):
            if spline is not None and side.any():
                with stage(0, 0):
                    values[side], holds[side] = spline.evaluate(points[side])
        return values, holds


def _cubics(points: Floats) -> Floats:
    factors = [np.ones(len(points)), *points.T]
    triples = itertools.combinations_with_replacement(factors, 3)
    return np.column_stack([first * second * third for first, second, third in triples])

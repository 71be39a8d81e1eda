"""The part of a local regression that no spline can follow.

A window reaches to its kth nearest row, so its radius wavers from one point to the next. On a sharp
surface the fit wavers with it, by more than an interpolation may miss. But a ball of a smooth
radius tells by how many rows it falls short of k, and counting is far cheaper than fitting. That
shortfall gives the true radius, and what the difference does to the fit is the jitter. What is left
is smooth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..progress import stage
from ..storage import stored_as
from ..threads import in_threads
from .counting import Boxes
from .local_regression import FIT, LocalRegression, Neighbourhoods
from .moments import fits_from_moments
from .polyharmonic import HalvedSpline, PolyharmonicSpline

_NARROWER = 0.98
# Each count corrects the radius, and leaves about the root of its shortfall.
_COUNTS = 2
# At a node the radius is the distance of a row, and rounding must not decide whether it counts.
_MARGIN = 1e-7


@stored_as("jitter")
@dataclass(frozen=True)
class Jitter:
    """Its `guide` gives a smooth log radius, what a row adds to that, and the fit's slope in it."""

    neighbourhoods: Neighbourhoods
    guide: PolyharmonicSpline

    @classmethod
    def of(cls, regression: LocalRegression, nodes: Floats, fits: Floats) -> "Jitter | None":
        """From the exact fits at some nodes. None if the windows hold all the rows, or too few."""
        windows = regression.neighbourhoods
        narrower = regression.with_span(_NARROWER * windows.span)
        n_lost = windows.n_nearest - narrower.neighbourhoods.n_nearest
        if windows.span >= 1 or n_lost == 0:
            return None

        def targets(some: Indices) -> Floats:
            logs = _log_radii(windows, nodes[some])
            steps = logs - _log_radii(narrower.neighbourhoods, nodes[some])
            rises = fits[some] - fits_from_moments(narrower, nodes[some])[:, FIT]
            slopes = np.divide(rises, steps, out=np.zeros(len(some)), where=steps > 0)
            return np.column_stack([logs, steps / n_lost, slopes])

        found = np.vstack(in_threads(targets, np.array_split(np.arange(len(nodes)), 4)))
        return cls(windows, PolyharmonicSpline.of_columns(nodes, found, np.inf))

    def at(self, points: Floats) -> Floats:
        smooth, steps, slopes = self.guide.columns(points)[0].T
        logs = smooth
        for _ in range(_COUNTS):
            with np.errstate(over="ignore"):  # Far from the nodes.
                counts = self._boxes.count_within(points, np.exp(logs + _MARGIN))
            logs = logs + steps * (self.neighbourhoods.n_nearest - counts)
        return slopes * (logs - smooth)

    @cached_property
    def _boxes(self) -> Boxes:
        return Boxes.of(self.neighbourhoods.rows)


@stored_as("spline with jitter")
@dataclass(frozen=True)
class SplineWithJitter:
    """`smooth` goes through the fits less their jitter."""

    smooth: HalvedSpline
    jitter: Jitter

    def evaluate(self, points: Floats) -> tuple[Floats, Mask]:
        """As `PolyharmonicSpline.evaluate`."""
        values, holds = self.smooth.evaluate(points)
        with stage(0, 0):
            parts = in_threads(self.jitter.at, np.array_split(points[holds], 4))
        values[holds, FIT] += np.concatenate(parts)
        return values, holds


def _log_radii(windows: Neighbourhoods, points: Floats) -> Floats:
    return np.log(np.maximum(windows.radii(points), 1e-300))

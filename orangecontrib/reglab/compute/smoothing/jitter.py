"""The part of a local regression that no spline can follow.

A window reaches to its kth nearest row, so its radius wavers from one point to the next. On a sharp
surface the fit wavers with it, by more than an interpolation may miss. But a ball of a smooth
radius tells by how many rows it falls short of k, and counting is far cheaper than fitting. That
shortfall gives the true radius, and what the difference does to the fit is the jitter. What is left
is smooth.

A count takes longer with more rows, but the jitter shrinks. So points where it is negligible are
not counted, and the time stays about in proportion to the rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.progress import stage
from ..runtime.storage import stored_as
from ..runtime.threads import in_threads
from .counting import Boxes
from .local_regression import FIT, LocalRegression, Neighbourhoods
from .moments import fits_from_moments
from .polyharmonic import HalvedSpline, PolyharmonicSpline

_NARROWER = 0.98
# A ball of the smooth radius typically misses k rows by this share of √k.
_USUAL_SHORTFALL = 0.2
# Shares of the error that the spline is allowed.
_NEGLIGIBLE, _TOLERABLE = 0.06, 0.08
# At a node the radius is the distance of a row, and rounding must not decide whether it counts.
_MARGIN = 1e-7


@stored_as("jitter")
@dataclass(frozen=True)
class Jitter:
    """Its `guide` gives a smooth log radius, what a row adds to that, and the fit's slope in it.

    It leaves out what is likely to be `negligible`. Where two counts may leave more than is
    `tolerable`, it finds the true radius, which is far dearer.
    """

    neighbourhoods: Neighbourhoods
    guide: PolyharmonicSpline
    negligible: float = 0.0
    tolerable: float = np.inf
    least_step: float = -np.inf  # since the guide can undershoot, even below zero

    @classmethod
    def of(
        cls, regression: LocalRegression, nodes: Floats, fits: Floats, tolerance: float
    ) -> "Jitter | None":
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
        guide = PolyharmonicSpline.of_columns(nodes, found, np.inf)
        least_step = float(found[:, 1].min())
        return cls(windows, guide, _NEGLIGIBLE * tolerance, _TOLERABLE * tolerance, least_step)

    def at(self, points: Floats) -> Floats:
        smooth, steps, slopes = self.guide.columns(points)[0].T
        steps = np.maximum(steps, self.least_step)
        slopes = self._faded(slopes, steps)
        per_row = np.abs(slopes * steps)
        # Each count corrects the radius, and leaves about the root of its shortfall.
        first = self._shortfalls(points, smooth, per_row > 0)
        logs = smooth + steps * first
        is_in_doubt = per_row * np.sqrt(np.abs(first) + 1) > self.negligible
        second = self._shortfalls(points, logs, is_in_doubt)
        logs += steps * second
        is_still_in_doubt = per_row * np.sqrt(np.abs(second) + 1) > self.tolerable
        logs[is_still_in_doubt] = _log_radii(self.neighbourhoods, points[is_still_in_doubt])
        return slopes * (logs - smooth)

    def _faded(self, slopes: Floats, steps: Floats) -> Floats:
        """Zero where the jitter is negligible. They fade, since a spline cannot follow a jump."""
        if self.negligible == 0:
            return slopes
        usual = np.abs(slopes * steps) * _USUAL_SHORTFALL * np.sqrt(self.neighbourhoods.n_nearest)
        return slopes * np.clip(usual / self.negligible - 1, 0, 1)

    def _shortfalls(self, points: Floats, log_radii: Floats, is_wanted: Mask) -> Indices:
        """How many rows each wanted ball lacks, and 0 for the others."""
        with np.errstate(over="ignore"):  # Far from the nodes.
            radii = np.exp(log_radii[is_wanted] + _MARGIN)
        counts = self._boxes.count_within(points[is_wanted], radii)
        shortfalls = np.zeros(len(points), dtype=np.intp)
        shortfalls[is_wanted] = self.neighbourhoods.n_nearest - counts
        return shortfalls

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

"""A local regression for many rows: polynomial patches between exact fits.

A box of points gets a patch only if the patch agrees with further exact fits
inside it; otherwise the box is halved. Wherever no patch lies, the fit is exact.
With three or four predictors, splines take the place of the patches if they can.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Indices, kron
from ..runtime.progress import checkpoint, stage
from ..runtime.storage import stored_as
from ..runtime.threads import in_threads, one_blas_thread
from .local_regression import DEGENERATE, FIT, LocalRegression
from .moments import fits_from_moments
from .regions import FEWEST_ROWS_BEHIND_FIT, are_at_rim
from .scattered import Spline, are_remote, suits_splines, verified_spline

MOST_EXACT_POINTS = 2000
# A fifth of the promised 1e-3 of sd(y), since probes can miss the worst point.
_FIT_TOLERANCE = 2e-4
_VARIANCE_TOLERANCE = 4e-3
# Moments are summed over all the rows, which pays only for enough windows that are wide enough.
_FEWEST_FOR_MOMENTS, _LEAST_SPAN_FOR_MOMENTS = 32, 0.5
_QUERIES_IN_PART = 256

_NODES = -np.cos(np.linspace(0, np.pi, 5))
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


@stored_as("patch")
@dataclass(frozen=True)
class Patch:
    """A polynomial of degree four along each axis of a box."""

    low: Floats
    high: Floats
    coefficients: Floats

    def evaluate(self, points: Floats) -> Floats:
        unit = 2 * (points - self.low) / np.where(self.high > self.low, self.high - self.low, 1) - 1
        powers = np.ones((1, len(points)))
        for along in unit.T:
            more = np.empty((len(powers), len(_NODES), len(points)))
            more[:, 0] = powers
            for degree in range(1, len(_NODES)):
                np.multiply(more[:, degree - 1], along, out=more[:, degree])
            powers = more.reshape(len(powers) * len(_NODES), len(points))
        return (self.coefficients.T @ powers).T


@stored_as("patchwork")
@dataclass(frozen=True)
class Interpolant:
    regression: LocalRegression
    patches: tuple[Patch, ...]
    spline: Spline | None = None
    fewest_rows: int = 0  # behind a fit that the spline may give

    @classmethod
    def over(cls, regression: LocalRegression, y_scale: float) -> "Interpolant":
        """Cover the regression's points with patches, where that is cheaper than exact fits."""
        points = regression.neighbourhoods.points
        if suits_splines(points):
            return cls(regression, (), verified_spline(regression, y_scale), FEWEST_ROWS_BEHIND_FIT)
        if len(points) <= MOST_EXACT_POINTS:
            return cls(regression, ())
        return cls(regression, tuple(_patches(regression, y_scale)))

    def evaluate(self, points: Floats) -> Floats:
        """As `LocalRegression.evaluate`, for points ordered by their first column."""
        if self.spline is not None:
            values, holds = self.spline.evaluate(points)
            holds &= ~are_at_rim(values, self.fewest_rows)
            holds &= ~are_remote(self.regression.neighbourhoods, points)
            values[~holds] = _exact(self.regression, points[~holds])
            return values
        values = np.empty((len(points), 5), order="F")
        exact = np.ones(len(points), dtype=bool)
        first = np.ascontiguousarray(points[:, 0])
        for patch in self.patches:
            start = np.searchsorted(first, patch.low[0], side="left")
            strip = points[start : np.searchsorted(first, patch.high[0], side="right")]
            size = 50_000 // len(patch.coefficients)
            for offset in range(0, len(strip), size):
                checkpoint()
                some = strip[offset : offset + size]
                inside: slice | Indices = slice(start + offset, start + offset + len(some))
                if points.shape[1] > 1:
                    is_inside = ((some >= patch.low) & (some <= patch.high)).all(axis=1)
                    some = some[is_inside]
                    inside = start + offset + np.flatnonzero(is_inside)
                values[inside] = patch.evaluate(some)
                exact[inside] = False
        values[exact] = _exact(self.regression, points[exact])
        return values


def _patches(regression: LocalRegression, y_scale: float) -> list[Patch]:
    """All the boxes of one depth are tried together, so that they can share the cores."""
    points = regression.neighbourhoods.points
    fewest = 3 * (len(_NODES) ** points.shape[1] + 2 * _n_probes(regression))
    verified = functools.partial(_verified_patch, regression, y_scale=y_scale)
    patches: list[Patch] = []
    boxes = [points]
    while boxes := [box for box in boxes if len(box) >= fewest]:
        checkpoint(1 - sum(map(len, boxes)) / len(points))
        with stage(0, 0):
            # On a line, a patch takes less time than handing it to a thread.
            found = (
                list(map(verified, boxes)) if points.shape[1] == 1 else in_threads(verified, boxes)
            )
        patches += filter(None, found)
        missed = [box for box, patch in zip(boxes, found, strict=True) if patch is None]
        boxes = [half for box in missed for half in _halves(box)]
    return patches


def _halves(box: Floats) -> list[Floats]:
    if box.shape[1] == 1:
        middle = np.searchsorted(box[:, 0], (box[0, 0] + box[-1, 0]) / 2, side="right")
        return [box[:middle], box[middle:]]
    along = box[:, np.ptp(box, axis=0).argmax()]
    is_lower = along <= (along.min() + along.max()) / 2
    return [box[is_lower], box[~is_lower]]


def _exact(regression: LocalRegression, queries: Floats) -> Floats:
    """`regression.evaluate`, by the quickest way for many rows of several predictors."""
    windows = regression.neighbourhoods
    n_points, n_axes = windows.points.shape
    if n_axes == 1 or n_points <= MOST_EXACT_POINTS or not len(queries):
        return regression.evaluate(queries)
    by_moments = windows.span >= _LEAST_SPAN_FOR_MOMENTS and len(queries) >= _FEWEST_FOR_MOMENTS

    def fits(start: int) -> Floats:
        part = queries[start : start + _QUERIES_IN_PART]
        with stage(start / len(queries), start / len(queries)):
            return fits_from_moments(regression, part) if by_moments else regression.evaluate(part)

    with one_blas_thread():
        return np.vstack(in_threads(fits, range(0, len(queries), _QUERIES_IN_PART)))


def _n_probes(regression: LocalRegression) -> int:
    """The other weights are less smooth than the tricube, so a miss hides between probes sooner."""
    windows = regression.neighbourhoods
    return (4 if windows.weighting == "tricube" else 16) * windows.points.shape[1] ** 2


def _verified_patch(regression: LocalRegression, box: Floats, y_scale: float) -> Patch | None:
    n_axes = box.shape[1]
    low, high = box[[0, -1]] if n_axes == 1 else (box.min(axis=0), box.max(axis=0))
    n_probes = _n_probes(regression)
    # In a box wider than a window, a narrow bump could hide between the probes.
    radius = regression.neighbourhoods.radii(((low + high) / 2)[None, :])[0]
    if (high - low).max() > radius * np.sqrt(n_axes):
        return None

    nodes = low + (high - low) * (np.array(list(itertools.product(_NODES, repeat=n_axes))) + 1) / 2
    # Probe both where the rows are and evenly through the box.
    steps, even = _probe_places(n_probes, n_axes)
    probes = np.vstack([box[(steps * len(box)).astype(int)], low + (high - low) * even])
    exact = _exact(regression, np.vstack([nodes, probes]))
    at_nodes, at_probes = exact[: len(nodes)], exact[len(nodes) :]
    if at_nodes[:, DEGENERATE].any():
        return None
    patch = Patch(low, high, kron([_TO_POWERS] * n_axes) @ at_nodes)
    return patch if _agree(patch.evaluate(probes), at_probes, y_scale) else None


@functools.cache
def _probe_places(n_probes: int, n_axes: int) -> tuple[Floats, Floats]:
    """Even steps from 0 to 1, and a Latin hypercube of them."""
    steps = (np.arange(n_probes) + 0.5) / n_probes
    return steps, np.random.default_rng(0).permuted(np.tile(steps, (n_axes, 1)), axis=1).T


def _agree(values: Floats, exact: Floats, y_scale: float) -> bool:
    allowed = _VARIANCE_TOLERANCE * exact
    allowed[:, FIT] = _FIT_TOLERANCE * y_scale
    return bool((np.abs(values - exact) <= allowed).all())

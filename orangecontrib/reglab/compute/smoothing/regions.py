"""A region of a local regression's points, and where in it to make the next exact fits."""

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.progress import stage
from ..runtime.threads import in_threads
from .local_regression import FIT, SQUARED_NORM
from .polyharmonic import PolyharmonicSpline

# A fit that rests on fewer rows, as at the rim of the data, is too rough for a spline.
FEWEST_ROWS_BEHIND_FIT = 400
# Each half keeps this share of the other's nodes, so that it does not extrapolate to the cut.
_OVERLAP = 0.25
_CANDIDATES = 10
_SUSPECTS = 96


@dataclass(frozen=True)
class ProbedRegion:
    """Some of the points, and the exact `values` at `nodes` in and around them."""

    points: Floats
    gaps: Floats  # each point's squared distance from the nearest node
    doubts: Floats  # how far recent nodes moved the spline at each point, in tolerances
    guesses: Floats  # the spline's values at the points
    nodes: Floats
    values: Floats

    @property
    def n_fitted(self) -> int:
        return int(np.count_nonzero(self.gaps == 0))

    def spline(self) -> PolyharmonicSpline:
        reach = float(np.sqrt(self.gaps.max())) * (1 + 1e-9)
        return PolyharmonicSpline.through(self.nodes, self.values, reach)

    def half(self, axis: int, cut: float, is_below: bool) -> "ProbedRegion":
        own: Mask = (self.points[:, axis] < cut) == is_below
        beyond = (self.nodes[:, axis] - cut) * (1 if is_below else -1)
        n_beyond = np.count_nonzero(beyond > 0)
        kept = np.argsort(beyond)[: len(beyond) - int((1 - _OVERLAP) * n_beyond)]
        of_points = self.points[own], self.gaps[own], self.doubts[own], self.guesses[own]
        return ProbedRegion(*of_points, self.nodes[kept], self.values[kept])


def are_at_rim(values: Floats, fewest_rows: int) -> Mask:
    """Which fits are less precise than a mean of so many rows, whose Σ l² is 1 / rows."""
    with np.errstate(all="ignore"):  # Far from its nodes, a spline overflows.
        return values[:, SQUARED_NORM] * fewest_rows > 1


def next_nodes(region: ProbedRegion, count: int) -> tuple[Indices, Floats]:
    """The places of the points where the spline is likeliest to miss, and the gaps that they leave.

    They take turns: the farthest from any node; the farthest of a few random points, which probes
    where rows are dense; and one that is both far and in doubt.
    """
    from ._local_loops import squared_distances

    points, gaps = region.points, region.gaps.copy()
    by_axis, squares = np.ascontiguousarray(points.T), np.empty(len(points))
    random = np.random.default_rng(0)
    taken = np.empty(count, dtype=np.intp)
    for turn in range(count):
        if turn % 3 == 1:
            few = random.integers(len(points), size=_CANDIDATES)
            place = few[gaps[few].argmax()]
        elif turn % 3 == 2:
            place = (gaps * region.doubts).argmax()
        if turn % 3 == 0 or gaps[place] == 0:
            place = gaps.argmax()
        taken[turn] = place
        squared_distances(by_axis, 0, points[place].copy(), squares)
        np.minimum(gaps, squares, out=gaps)
    return taken, gaps


def prime_suspects(region: ProbedRegion, spline: PolyharmonicSpline) -> Indices:
    """The places of the points, far from nodes, where half the nodes would give another fit.

    A bump that no probe has hit shows there first.
    """

    def fits_from(half: slice) -> Floats:
        through_half = PolyharmonicSpline.through(region.nodes[half], region.values[half], np.inf)
        return through_half.columns(region.points)[0][:, 0]

    values = on_all_cores(spline, region.points)
    of_halves = in_threads(fits_from, [slice(0, None, 2), slice(1, None, 2)])
    disagreements = np.abs(np.array(of_halves) - values[:, FIT]).sum(axis=0)
    suspicions = disagreements * np.sqrt(region.gaps)
    suspicions[are_at_rim(values, FEWEST_ROWS_BEHIND_FIT)] = 0  # They get exact fits anyway.
    places = np.argsort(suspicions)[-_SUSPECTS:]
    return places[region.gaps[places] > 0]


def on_all_cores(spline: PolyharmonicSpline, points: Floats) -> Floats:
    """The spline's values."""
    with stage(0, 0):
        parts = in_threads(spline.evaluate, np.array_split(points, 2))
    return np.vstack([values for values, _ in parts])

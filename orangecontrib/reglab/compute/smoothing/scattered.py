"""A local regression on many rows of three or four predictors: splines through exact fits.

A grid of exact fits grows too fast with the predictors, and most of it lies where no rows are. So
the fits are made at rows, each far from the earlier ones, until the spline through the earlier ones
foretells the newest. A region that needs very many is halved, and each half goes on by itself. So
the fits gather where the surface is sharp, and their number does not grow with the rows. The halves
go through the fits less their `jitter`.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..progress import checkpoint, stage
from ..threads import in_threads, one_blas_thread
from .jitter import Jitter, SplineWithJitter
from .local_regression import DEGENERATE, FIT, LocalRegression, Neighbourhoods
from .moments import fits_from_moments
from .polyharmonic import POSITIVE, HalvedSpline, PolyharmonicSpline

Spline = PolyharmonicSpline | HalvedSpline | SplineWithJitter

FEWEST_POINTS = 10_000
_FIRST_NODES = 250
_GROWTH = 0.4
_FEWEST_PROBES = 90
# An attempt that fails is wasted, so it may cost only this share of fitting at every point.
_MOST_SHARE = 0.4
# In one region. Solving for a spline takes the cube of its nodes.
_MOST_NODES = 1000
# More, since a gentle surface then needs neither halves nor their jitter.
_MOST_NODES_OF_WHOLE = 1400
# Each half keeps this share of the other's nodes, so that it does not extrapolate to the cut.
_OVERLAP = 0.25
# The error falls about as this power of the number of nodes, which tells early when to give up.
_RATE = 1.3
_CANDIDATES = 10
# In trimmed standard deviations. The fifth powers of longer distances would drown all the others.
_REMOTE = 30
# A doubt lingers, since a spline that stood still may only have had no new node nearby.
_LINGERING = 0.5
# The newest fits are where the spline is at its worst, and they then join it.
_FIT_TOLERANCE = 6e-4
_VARIANCE_TOLERANCE = 0.02


@dataclass(frozen=True)
class _Region:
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

    def half(self, axis: int, cut: float, is_below: bool) -> "_Region":
        own: Mask = (self.points[:, axis] < cut) == is_below
        beyond = (self.nodes[:, axis] - cut) * (1 if is_below else -1)
        n_beyond = np.count_nonzero(beyond > 0)
        kept = np.argsort(beyond)[: len(beyond) - int((1 - _OVERLAP) * n_beyond)]
        of_points = self.points[own], self.gaps[own], self.doubts[own], self.guesses[own]
        return _Region(*of_points, self.nodes[kept], self.values[kept])


def suits_splines(points: Floats) -> bool:
    return points.shape[1] >= 3 and len(points) >= FEWEST_POINTS


def are_remote(windows: Neighbourhoods, points: Floats) -> Mask:
    """Which points lie so far out in a long tail that they are left to exact fits."""
    return (np.abs(points - windows.centre) > _REMOTE).any(axis=1)


def verified_spline(regression: LocalRegression, y_scale: float) -> Spline | None:
    """For the points that are not remote. None if exact fits everywhere are not much dearer."""
    windows = regression.neighbourhoods
    points = windows.points[~are_remote(windows, windows.points)]
    whole = _Region(
        points=points,
        gaps=np.full(len(points), np.inf),
        doubts=np.ones(len(points)),
        guesses=np.full((len(points), 5), np.nan),
        nodes=points[:0],
        values=np.empty((0, 5)),
    )
    with one_blas_thread():
        search = _Search(regression, y_scale)
        with stage(0, 0.4):
            found = search.grown(whole, _MOST_NODES_OF_WHOLE)
            if not isinstance(found, _Region):
                return found
        with stage(0.4, 0.4):
            guides = slice(_MOST_NODES)
            tolerance = _FIT_TOLERANCE * y_scale
            jitter = Jitter.of(
                regression, found.nodes[guides], found.values[guides, FIT], tolerance
            )
            search = replace(search, jitter=jitter)
            found = replace(found, values=search.steadied(found.nodes, found.values))
        with stage(0.4, 1):
            halves = search.halved(found)
    return halves if halves is None or jitter is None else SplineWithJitter(halves, jitter)


@dataclass(frozen=True)
class _Search:
    """For splines through a regression's fits, less any `jitter`."""

    regression: LocalRegression
    y_scale: float
    jitter: Jitter | None = None

    def steadied(self, nodes: Floats, values: Floats) -> Floats:
        values = values.copy()
        if self.jitter is not None:
            values[:, FIT] -= self.jitter.at(nodes)
        return values

    def grown(self, region: _Region, most_nodes: int) -> PolyharmonicSpline | _Region | None:
        """A spline that foretold its newest nodes; the region, if it is full; or None."""
        affordable = _MOST_SHARE * len(region.points)
        while len(region.nodes) < most_nodes:
            checkpoint(len(region.nodes) / most_nodes)
            n_fitted = region.n_fitted
            size = max(int(_GROWTH * n_fitted), _FEWEST_PROBES) if n_fitted else _FIRST_NODES
            if n_fitted + size > affordable:
                return None
            with stage(0, 0):
                if len(region.nodes):
                    region = _guessed(region, self.y_scale)
                taken, gaps = _next_nodes(region, size)
                more = region.points[taken]
                exact = np.vstack(in_threads(self._exact, np.array_split(more, 2)))
            if exact[:, DEGENERATE].any() or (exact[:, POSITIVE] <= 0).any():
                return None
            misses = _misses(region.guesses[taken], exact, self.y_scale)
            if n_fitted and np.median(misses) > (affordable / n_fitted) ** _RATE:
                return None
            nodes, values = np.vstack([region.nodes, more]), np.vstack([region.values, exact])
            region = replace(region, gaps=gaps, nodes=nodes, values=values)
            if misses.max() <= 1:
                # The newest nodes make another spline, which rounding may have spoilt.
                spline = region.spline()
                with stage(0, 0):
                    at_nodes = spline.evaluate(nodes)[0]
                if _misses(at_nodes, values, self.y_scale).max() <= 1:
                    return spline
        return region

    def halved(self, region: _Region) -> HalvedSpline | None:
        """Each half gets as many of the region's own nodes."""
        fitted = region.points[region.gaps == 0]
        axis = int(fitted.std(axis=0).argmax())
        cut = float(np.median(fitted[:, axis]))
        if cut == fitted[:, axis].min():  # Most are tied there.
            cut = float(fitted[:, axis].mean())
        share = float(np.mean(region.points[:, axis] < cut))
        splines = []
        for is_below, progress in ((True, (0, share)), (False, (share, 1))):
            with stage(*progress):
                with stage(0, 0):
                    found = self.grown(region.half(axis, cut, is_below), _MOST_NODES)
                splines.append(self.halved(found) if isinstance(found, _Region) else found)
        return HalvedSpline(axis, cut, *splines) if any(splines) else None

    def _exact(self, points: Floats) -> Floats:
        return self.steadied(points, fits_from_moments(self.regression, points))


def _guessed(region: _Region, y_scale: float) -> _Region:
    """With the values of the spline through its present nodes."""
    with stage(0, 0):
        spline = region.spline()
        parts = in_threads(spline.evaluate, np.array_split(region.points, 2))
    guesses = np.vstack([values for values, _ in parts])
    moves = np.nan_to_num(_misses(region.guesses, guesses, y_scale), nan=1, posinf=1)
    doubts = np.maximum(moves, _LINGERING * region.doubts)
    return replace(region, guesses=guesses, doubts=doubts)


def _misses(values: Floats, exact: Floats, y_scale: float) -> Floats:
    """Each point's error, in tolerances. It is NaN where there is no value."""
    allowed = _VARIANCE_TOLERANCE * exact[:, :DEGENERATE]
    allowed[:, FIT] = _FIT_TOLERANCE * y_scale
    with np.errstate(all="ignore"):
        return (np.abs(values - exact)[:, :DEGENERATE] / allowed).max(axis=1)


def _next_nodes(region: _Region, count: int) -> tuple[Indices, Floats]:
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

"""A local regression on many rows of three or four predictors: splines through exact fits.

A grid of exact fits grows too fast with the predictors, and most of it lies where no rows are. So
the fits are made at rows, each far from the earlier ones, until the spline through the earlier ones
foretells the newest. A region that needs very many is halved, and each half goes on by itself. So
the fits gather where the surface is sharp, and their number does not grow with the rows. The halves
go through the fits less their `jitter`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ..runtime.arrays import Floats, Mask
from ..runtime.progress import checkpoint, stage
from ..runtime.threads import in_threads, one_blas_thread
from .jitter import Jitter, SplineWithJitter
from .local_regression import DEGENERATE, FIT, LocalRegression, Neighbourhoods
from .moments import fits_from_moments
from .polyharmonic import POSITIVE, HalvedSpline, PolyharmonicSpline
from .regions import ProbedRegion, next_nodes, on_all_cores, prime_suspects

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
# The error falls about as this power of the number of nodes, which tells early when to give up.
_RATE = 1.3
# In trimmed standard deviations. The fifth powers of longer distances would drown all the others.
_REMOTE = 30
# A doubt lingers, since a spline that stood still may only have had no new node nearby.
_LINGERING = 0.5
# The newest fits are where the spline is at its worst, and they then join it.
_FIT_TOLERANCE = 6e-4
_VARIANCE_TOLERANCE = 0.02


def suits_splines(points: Floats) -> bool:
    return points.shape[1] >= 3 and len(points) >= FEWEST_POINTS


def are_remote(windows: Neighbourhoods, points: Floats) -> Mask:
    """Which points lie so far out in a long tail that they are left to exact fits."""
    return np.abs(points - windows.centre).max(axis=1) > _REMOTE


def verified_spline(regression: LocalRegression, y_scale: float) -> Spline | None:
    """For the points that are not remote. None if exact fits everywhere are not much dearer."""
    windows = regression.neighbourhoods
    points = windows.points[~are_remote(windows, windows.points)]
    whole = ProbedRegion(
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
            if not isinstance(found, ProbedRegion):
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

    def grown(
        self, region: ProbedRegion, most_nodes: int
    ) -> PolyharmonicSpline | ProbedRegion | None:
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
                taken, gaps = next_nodes(region, size)
                more = region.points[taken]
            if (exact := self._exact(more)) is None:
                return None
            misses = _misses(region.guesses[taken], exact, self.y_scale)
            if n_fitted and np.median(misses) > (affordable / n_fitted) ** _RATE:
                return None
            nodes, values = np.vstack([region.nodes, more]), np.vstack([region.values, exact])
            region = replace(region, gaps=gaps, nodes=nodes, values=values)
            if misses.max() <= 1:
                with stage(0, 0):
                    checked = self._checked(region)
                if not isinstance(checked, ProbedRegion):
                    return checked
                region = checked
        return region

    def halved(self, region: ProbedRegion) -> HalvedSpline | None:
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
                splines.append(self.halved(found) if isinstance(found, ProbedRegion) else found)
        return HalvedSpline(axis, cut, *splines) if any(splines) else None

    def _checked(self, region: ProbedRegion) -> PolyharmonicSpline | ProbedRegion | None:
        """Its spline, if that holds at its suspects. Otherwise they become nodes of the region."""
        spline = region.spline()
        suspects = region.points[prime_suspects(region, spline)]
        if (exact := self._exact(suspects)) is None:
            return None
        nodes, values = np.vstack([region.nodes, suspects]), np.vstack([region.values, exact])
        # At the nodes too, since rounding can spoil a spline.
        if _misses(spline.evaluate(nodes)[0], values, self.y_scale).max() <= 1:
            return spline
        gaps = np.minimum(region.gaps, cdist(suspects, region.points, "sqeuclidean").min(axis=0))
        return replace(region, gaps=gaps, nodes=nodes, values=values)

    def _exact(self, points: Floats) -> Floats | None:
        """The steadied fits. None if any of them is degenerate."""

        def fits(some: Floats) -> Floats:
            return self.steadied(some, fits_from_moments(self.regression, some))

        with stage(0, 0):
            exact = np.vstack(in_threads(fits, np.array_split(points, 2)))
        if exact[:, DEGENERATE].any() or (exact[:, POSITIVE] <= 0).any():
            return None
        return exact


def _guessed(region: ProbedRegion, y_scale: float) -> ProbedRegion:
    """With the values of the spline through its present nodes."""
    guesses = on_all_cores(region.spline(), region.points)
    moves = np.nan_to_num(_misses(region.guesses, guesses, y_scale), nan=1, posinf=1)
    doubts = np.maximum(moves, _LINGERING * region.doubts)
    return replace(region, guesses=guesses, doubts=doubts)


def _misses(values: Floats, exact: Floats, y_scale: float) -> Floats:
    """Each point's error, in tolerances. It is NaN where there is no value."""
    allowed = _VARIANCE_TOLERANCE * exact[:, :DEGENERATE]
    allowed[:, FIT] = _FIT_TOLERANCE * y_scale
    with np.errstate(all="ignore"):
        return (np.abs(values - exact)[:, :DEGENERATE] / allowed).max(axis=1)

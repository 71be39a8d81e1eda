"""Looking beyond the first optimum. REML can have several, and has a plateau at each λ = ∞.

Along one smoothing parameter, the criterion of a quadratic likelihood has a closed form. Let D be
that parameter's penalty, V = (H + S)⁻¹, and I − D^½ V D^½ = Q diag(g) Qᵀ. Multiplying λ by t
multiplies |H + S| by the product of the c = g + t(1 − g). By Woodbury's identity it also adds
(t − 1) Σ u² / c to the misfit, where u = Qᵀ D^½ β.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats, Mask
from ...runtime.progress import checkpoint
from ...runtime.threads import in_threads
from ..model.structured import Structured, work_to_factorise
from .newton import trial_at
from .penalties import Limits, Penalties, middle_of
from .quadratic import Point, Quadratic

# A smaller gain is not worth another answer.
WORTHWHILE = 2e-3
# The tolerance at which it is clear where a descent is heading.
ROUGH = 0.1
_GRID_STEP = 0.5
# Where each point of a trace needs its own factorisation: their distance, and the work for all.
_COARSE_STEP = 1.0
_WORK_FOR_TRACES = 2e9
_FEWEST_FOR_THREADS = 300
# A valley this far above the present one may still be deeper, once the other terms have adapted.
_HIGHEST_RIVAL = 10.0
_MOST_ROUNDS = 30
_MOST_STARTS = 20
_WORK_FOR_STARTS = 2e8
# Where the other starts lie, from the balanced one.
_WIGGLY = -5.0
_STIFF = 8.0
_ALIKE = 0.1  # a correlation


class Optimum(Protocol):
    @property
    def standing(self) -> float:
        """The lower, the better."""


Found = TypeVar("Found", bound=Optimum)


def affordable_starts(work: float) -> int:
    """How many further descents to risk, if a step takes this many multiplications.

    Counted and not timed, so that a model is the same on any machine.
    """
    return int(min(_MOST_STARTS, _WORK_FOR_STARTS // work))


def best_optimum(
    first: Found,
    approximation: Callable[[Found], tuple[Quadratic, Point]],
    descend: Callable[[Found, Floats], Found | None],
    penalties: Penalties,
    limits: Limits,
    may_try_another: Callable[[], bool],
) -> Found:
    """The lowest of `first` and the optima that `descend` reaches from other values of rho.

    It always follows a valley that is seen to be lower. It follows starts that only might lead
    lower for as long as it `may_try_another`. `approximation` is the quadratic model at an optimum.
    """
    model, point = approximation(first)
    # Tracing one rho at a time can miss a valley if the likelihood is not quadratic,
    # or if the valley needs two penalties to change together.
    may_hide_valleys = model.log_det_slope is not None or _are_coupled(model, penalties)
    fresh_starts = _fresh_starts(point.rho, penalties, limits, may_hide_valleys)
    random_starts = _random_starts(point.rho, penalties, limits)

    def lower_than(best: Found) -> Found | None:
        valleys, switches = _starts(*approximation(best), penalties, limits)
        others: Iterator[Floats] = fresh_starts
        if may_hide_valleys:
            others = itertools.chain(fresh_starts, switches, random_starts)
        for rho, is_known_lower in itertools.chain(valleys, ((rho, False) for rho in others)):
            if not is_known_lower and not may_try_another():
                return None
            found = descend(best, rho)
            if found is not None and found.standing < best.standing - WORTHWHILE:
                return found
        return None

    best = first
    for _ in range(_MOST_ROUNDS):
        lower = lower_than(best)
        if lower is None:
            break
        best = lower
    return best


def _are_coupled(model: Quadratic, penalties: Penalties) -> bool:
    """Whether two penalties act on the same columns, or on columns that are alike."""
    reached = penalties.on_coefficients[penalties.estimated] > 0
    if (reached.sum(axis=0) > 1).any():
        return True
    if isinstance(model.hessian, Structured):
        return False
    scale = np.abs(model.hessian.diagonal())
    is_penalised = reached.any(axis=0)
    for own in reached:
        others = is_penalised & ~own
        squares = model.hessian[np.ix_(own, others)] ** 2
        if (squares > _ALIKE**2 * np.outer(scale[own], scale[others])).any():
            return True
    return False


def _fresh_starts(
    rho: Floats, penalties: Penalties, limits: Limits, may_hide_valleys: bool
) -> Iterator[Floats]:
    """Each is given once, however often the search moves on."""
    if not penalties.estimated.any():
        return
    shifts = [_WIGGLY, _STIFF, 0.0] if may_hide_valleys else [_WIGGLY]
    for shift in shifts:
        yield np.where(penalties.estimated, middle_of(limits) + shift, rho)


def _random_starts(rho: Floats, penalties: Penalties, limits: Limits) -> Iterator[Floats]:
    random = np.random.default_rng(0)
    for _ in range(penalties.estimated.sum() - 1):
        shifts = random.uniform(_WIGGLY, -_WIGGLY, len(rho))
        yield np.where(penalties.estimated, middle_of(limits) + shifts, rho)


def _starts(
    model: Quadratic, point: Point, penalties: Penalties, limits: Limits
) -> tuple[list[tuple[Floats, bool]], list[Floats]]:
    """Values of rho that differ from the present one in one place, the most promising first.

    First come the valleys, with whether each is known to be lower, and then the switches.
    """
    valleys, switches = [], []
    for j, grid, rises in _traces(model, point, penalties, limits):
        valleys += [(rises[i], j, grid[i]) for i in _other_minima(rises, grid, point.rho[j])]
        switches += [(rises[i], j, grid[i]) for i in _switches(rises, grid, point.rho[j])]

    def moved(j: int, value: float) -> Floats:
        return np.where(np.arange(len(point.rho)) == j, value, point.rho)

    rivals = [(rise, j, value) for rise, j, value in sorted(valleys) if rise < _HIGHEST_RIVAL]
    return (
        [(moved(j, value), rise < -WORTHWHILE) for rise, j, value in rivals],
        [moved(j, value) for _, j, value in sorted(switches)],
    )


def _traces(
    model: Quadratic, point: Point, penalties: Penalties, limits: Limits
) -> list[tuple[int, Floats, Floats]]:
    """For each estimated rho: its place, a grid across its range, and the rises along that."""

    by_refitting = _lack_closed_form(model, penalties)
    n_refits = (limits[1] - limits[0])[by_refitting & penalties.estimated].sum() / _COARSE_STEP
    is_affordable = n_refits * work_to_factorise(model.hessian) <= _WORK_FOR_TRACES

    def trace(j: int) -> tuple[int, Floats, Floats]:
        checkpoint()
        grid = np.arange(
            limits[0][j], limits[1][j], _COARSE_STEP if by_refitting[j] else _GRID_STEP
        )
        rises = _rises_by_refitting if by_refitting[j] else rises_along
        return j, grid, rises(model, point, penalties, j, grid)

    places = np.flatnonzero(penalties.estimated & (is_affordable | ~by_refitting)).tolist()
    if len(point.beta) > _FEWEST_FOR_THREADS:
        return in_threads(trace, places)
    return [trace(j) for j in places]


def _lack_closed_form(model: Quadratic, penalties: Penalties) -> Mask:
    """It is REML's, and needs a diagonal penalty on few enough coefficients."""
    lacking = penalties.is_mixed | (model.method != "REML")
    if isinstance(model.hessian, Structured):
        lacking |= penalties.diagonals[:, model.hessian.own].any(axis=1)
    return lacking


def is_back(found: Point, best: Point) -> bool:
    """Whether a rough descent has only come back to the valley of the best optimum."""
    apart = found.rho - best.rho
    # A plateau has no curvature, so by its own measure every point would be near it.
    distance = max(apart @ best.hessian @ apart, apart @ found.hessian @ apart)
    return found.criterion > best.criterion and bool(distance < 0.5)


def rises_along(
    model: Quadratic, point: Point, penalties: Penalties, j: int, grid: Floats
) -> Floats:
    """By how much the criterion rises if rho[j] alone takes each value. Infinite if it cannot."""
    own = np.flatnonzero(penalties.diagonals[j])
    weight = np.exp(point.rho[j]) * penalties.diagonals[j, own]
    root = np.sqrt(weight)
    others = penalties.total(np.where(np.arange(len(point.rho)) == j, -np.inf, point.rho)).weights
    # I − VD, as V(H + S − D): on a plateau the subtraction would leave only rounding.
    rest = (
        point.inverse[own] @ model.hessian[:, own] + point.inverse[np.ix_(own, own)] * others[own]
    )
    rest *= root[:, None] / root
    g, axes = np.linalg.eigh(np.nan_to_num(rest + rest.T) / 2)
    u = axes.T @ (root * point.beta[own])

    t = np.exp(grid - point.rho[j])[:, None]
    with np.errstate(all="ignore"):
        c = g + t * np.maximum(1 - g, 0)
        shrinkage = (t - 1) * u / c
        misfit = shrinkage @ u
        if model.squares is not None:
            present = model.misfit(point.beta - model.origin, penalties.total(point.rho))
            misfit = model.residual_df * np.log1p(misfit / model.deviance(present))
        penalty_growth = (others[own] + t * weight) / (others[own] + weight)
        rises = (misfit + np.log(c / penalty_growth).sum(axis=1)) / 2
        if model.log_det_slope is not None:
            rises -= shrinkage @ (axes.T @ (root * (point.inverse[own] @ model.log_det_slope)))
    return np.where(np.isfinite(rises), rises, np.inf)


def _rises_by_refitting(
    model: Quadratic, point: Point, penalties: Penalties, j: int, grid: Floats
) -> Floats:
    """As `rises_along`, where that closed form does not hold."""
    rises = np.full(len(grid), np.inf)
    for i, value in enumerate(grid):
        checkpoint()
        rho = np.where(np.arange(len(point.rho)) == j, value, point.rho)
        with contextlib.suppress(linalg.LinAlgError):
            rises[i] = trial_at(model, penalties, rho).criterion - point.criterion
    return np.where(np.isfinite(rises), rises, np.inf)


def _other_minima(rises: Floats, grid: Floats, present: float) -> list[int]:
    """The lowest point of each stretch of the grid that a ridge, or a gain, sets apart."""
    here = int(np.abs(grid - present).argmin())
    minima = []
    for way in (np.arange(here, len(grid)), np.arange(here, -1, -1)):
        # Rounded, so that a plateau counts once, at its near edge.
        heights = np.round(rises[way] / WORTHWHILE * 4)
        falls = np.flatnonzero(heights[1:] < heights[:-1]) + 1
        climbs = np.flatnonzero(heights[1:] > heights[:-1]) + 1
        stretch_of_fall = np.searchsorted(climbs, falls)
        for stretch in np.unique(stretch_of_fall):
            last_fall = falls[stretch_of_fall == stretch][-1]
            minima.append(int(way[last_fall]))
    return [i for i in minima if abs(grid[i] - present) > 1 or rises[i] < -WORTHWHILE]


def _switches(rises: Floats, grid: Floats, present: float) -> list[int]:
    """Where a penalty lets its term bend clearly more, and where it flattens the term.

    Terms that can mimic each other may do better to swap their parts, which neither gains by alone.
    """
    wiggly = np.flatnonzero((grid < present - 3) & (rises > 3) & np.isfinite(rises))[-1:]
    if abs(rises[-1]) < 0.05 or not np.isfinite(rises[-1]):
        return wiggly.tolist()
    flat = np.flatnonzero((grid > present + 2) & (np.abs(rises - rises[-1]) < 0.05))[:1]
    return [*wiggly.tolist(), *flat.tolist()]

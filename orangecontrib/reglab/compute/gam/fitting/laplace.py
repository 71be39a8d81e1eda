"""Laplace-approximate REML for any family (Wood, Pya and Säfken 2016), or ML, or GCV.

Passes over the rows are what costs. So each outer step is not one Newton step but
the optimum of the quadratic model at the current mode, with a linear term that gives it
the exact gradient (see `quadratic`). The true criterion then accepts or shortens the step.
"""

import contextlib
import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats, Indices
from ...runtime.progress import checkpoint, stage
from ..model.structured import Arrow, work_to_factorise
from .likelihood import Likelihood
from .modes import Mode, ModeFinder, penalised
from .multistart import ROUGH, WORTHWHILE, affordable_starts, best_optimum, is_back
from .newton import can_move, newton_step, optimise, point_at, quick_tolerance
from .penalties import Limits, Penalties, middle_of
from .quadratic import Point, Quadratic
from .uncertainty import Curvature

_MOST_WARM_UPS = 8
_MOST_OUTER_STEPS = 100
# How far one outer step may take rho down and up, and theta either way.
_RHO_DOWN = 4.0
_RHO_UP = 10.0
_THETA_STEP = 2.0
# A step that had to be cut to less than this share was badly proposed.
_SHORT_STEP = 0.2
# Inner steps from another start: how many it usually takes, and after how many it is given up.
_STEPS_FOR_A_START = 20
_MOST_STEPS_TO_EXPLORE = 150


class Start(NamedTuple):
    """Where a search begins. With a `rho` it is a fit already, and needs no warming up."""

    beta: Floats
    theta: Floats
    rho: Floats | None = None
    lowest_rho: Floats | float = -np.inf


class Proposal(NamedTuple):
    """An outer step, and by how much it is expected to lower the criterion."""

    rho: Floats
    theta_step: Floats
    gain: float
    beta: Floats | None = None  # where it is already known


class LaplaceFit:
    """The search for rho and theta, each step of which needs a mode of the coefficients."""

    def __init__(
        self, likelihood: Likelihood, penalties: Penalties, method: str, is_quick: bool = False
    ) -> None:
        self._method = method
        self._is_quick = is_quick
        self._likelihood = likelihood
        self._penalties = penalties
        self._family = likelihood.family
        # Sums over many rows are rounded more coarsely.
        self._tolerance = 1e-5 + 2e-9 * likelihood.model.matrix.n_rows
        if is_quick:
            self._tolerance = max(self._tolerance, quick_tolerance(penalties))
        self._modes = ModeFinder(likelihood, penalties, self._tolerance, method, is_quick)
        self._steps_explored = 0
        self._rho_limits: Limits  # The starts set them.
        # Of one outer step: a few passes over the rows, and a few factorisations.
        self._work = likelihood.work + 4 * work_to_factorise(likelihood.model.gram)

    def run(self, start: Start) -> Mode:
        """The best mode that can be found from this start."""
        beta, theta, rho, lowest_rho = start
        self._theta_limits = self._family.theta_limits(theta)
        if self._method == "GCV":  # It is the same at any dispersion.
            self._theta_limits = theta, theta
        with stage(0, 0.2):
            starts = self._starts(beta, theta) if rho is None else self._near(beta, rho, theta)
        self._rho_limits = np.maximum(self._rho_limits[0], lowest_rho), self._rho_limits[1]
        with stage(0.2, 0.9):
            first = self._first_optimum(starts, theta)
        if self._is_quick:
            return self._with_best_theta(first)
        with stage(0.9, 0.9):
            first = self._with_best_theta(first)
            budget = _STEPS_FOR_A_START * affordable_starts(self._work)
            best = best_optimum(
                first,
                approximation=lambda mode: (mode.model, mode.point),
                descend=self._explore,
                penalties=self._penalties,
                limits=self._rho_limits,
                may_try_another=lambda: self._steps_explored < budget,
            )
            return first if best is first else self._descend(best, self._tolerance)

    def curvature(self, mode: Mode) -> Curvature:
        """Exact or, for a large model, the quadratic one's. They agree better as the rows grow."""
        if self._is_small:
            return self._modes.curvature(mode)
        return Curvature.of(mode.point, self._penalties)

    @property
    def _is_small(self) -> bool:
        """Whether the model is cheap enough for the slower and surer methods."""
        return affordable_starts(self._work) > 0 and not self._is_quick

    def _starts(self, beta: Floats, theta: Floats) -> list[tuple[Floats, Floats]]:
        """Pairs of coefficients and rho, from the most warmed up to the plainest."""
        n_predictors = self._family.n_predictors
        warm_beta, rho = beta, None
        starts: list[tuple[Floats, Floats]] = []
        # Free from the start, skew and tails would explain what the scale has not yet learned.
        for n_free in sorted({min(2, n_predictors), n_predictors}):
            warm_beta, rho = self._warm_up(warm_beta, rho, theta, n_free)
            starts.insert(0, (warm_beta, rho))
        balanced_rho = middle_of(self._rho_limits)
        without_curves = np.where(self._penalties.is_free, beta, 0)
        return [*starts, (beta, balanced_rho), (without_curves, balanced_rho)]

    def _near(self, beta: Floats, rho: Floats, theta: Floats) -> list[tuple[Floats, Floats]]:
        information = self._likelihood.expand(beta, theta, expected=True).hessian
        balanced = self._modes.with_fixed_sp(self._penalties.balanced(information), theta)
        self._rho_limits = self._penalties.limits(balanced)
        return [(beta, np.clip(rho, self._rho_limits[0], self._halfway_up)), (beta, balanced)]

    @property
    def _halfway_up(self) -> Floats:
        """Not so smooth yet that a term could not come back."""
        return (middle_of(self._rho_limits) + self._rho_limits[1]) / 2

    def _descend(self, mode: Mode, tolerance: float) -> Mode:
        """To the nearest optimum of rho and theta."""
        n_short_steps = 0
        for count in range(_MOST_OUTER_STEPS):
            checkpoint(count / (count + 4))
            # Where the rows' weights change fast, the quadratic model misjudges the curvature.
            is_exact = n_short_steps >= 2 and self._is_small
            with stage(0, 0):
                proposal = self._propose_exactly(mode) if is_exact else self._propose(mode)
                if proposal.gain < tolerance:
                    return replace(mode, converged=True)
                better, share = self._line_search(mode, proposal)
            if share < _SHORT_STEP:
                n_short_steps += 1
            is_stuck = better is None or mode.criterion - better.criterion < tolerance / 100
            mode = better or mode
            if is_stuck:
                is_near = proposal.gain < 0.05 + 100 * self._tolerance
                if is_near or is_exact or not self._is_small:
                    return replace(mode, converged=is_near)
                n_short_steps = 2  # Try exact steps before giving up.
        return replace(mode, converged=False)

    def _with_best_theta(self, mode: Mode) -> Mode:
        rivals = self._family.rival_thetas(mode.theta)
        if not rivals or not self._is_small:
            return mode
        beta = mode.point.beta
        theta = max(rivals, key=lambda each: self._likelihood.whole_value(beta, each))
        with contextlib.suppress(linalg.LinAlgError):
            start = self._modes.find(beta, self._modes.with_fixed_sp(mode.point.rho, theta), theta)
            if start.criterion < mode.criterion - WORTHWHILE:
                return self._descend(start, self._tolerance)
        return mode

    def _explore(self, mode: Mode, rho: Floats) -> Mode | None:
        """The optimum that lies nearest to another rho, if one is reached."""
        guess = self._guess_at(mode, rho)
        self._modes.steps_left = _MOST_STEPS_TO_EXPLORE
        try:
            start = self._modes.find(guess, rho, mode.theta, fallback=mode.point.beta)
            rough = self._descend(start, ROUGH)
            if mode.converged and is_back(
                _with_whole_criterion(rough), _with_whole_criterion(mode)
            ):
                return None
            found = self._descend(rough, max(WORTHWHILE / 4, self._tolerance))
        except linalg.LinAlgError:
            return None
        finally:
            steps_taken = _MOST_STEPS_TO_EXPLORE - self._modes.steps_left
            self._steps_explored += max(steps_taken, _STEPS_FOR_A_START)
            self._modes.steps_left = sys.maxsize
        return found if found.converged or not mode.converged else None

    def _guess_at(self, mode: Mode, rho: Floats) -> Floats:
        """The mode's own coefficients, or its quadratic model's at this rho if they are better."""
        penalty = self._penalties.total(rho)
        with contextlib.suppress(linalg.LinAlgError):
            guess = mode.model.optimum(penalty)
            return self._modes.better_of(mode.point.beta, guess, mode.theta, penalty)
        return mode.point.beta

    def _warm_up(
        self, beta: Floats, rho: Floats | None, theta: Floats, n_free: int
    ) -> tuple[Floats, Floats]:
        """Fisher scoring of the first `n_free` predictors, with new smoothness at every step."""
        design = self._likelihood.model.design
        frozen = np.arange(design.of_predictor(n_free - 1)[-1] + 1, design.size)
        for count in range(_MOST_WARM_UPS):
            checkpoint(count / _MOST_WARM_UPS)
            here = self._likelihood.expand(beta, theta, expected=True)
            model = Quadratic(beta, here.gradient, here.hessian)
            _freeze(model, frozen)
            if rho is None:
                rho = self._modes.with_fixed_sp(self._penalties.balanced(here.hessian), theta)
                self._rho_limits = self._penalties.limits(rho)
            highest = np.minimum(rho + _RHO_UP, self._halfway_up)
            limits = self._within_reach(rho - 2 * _RHO_DOWN, highest)
            with stage(0, 0):
                start = point_at(model, self._penalties, rho)
                point, _ = optimise(model, self._penalties, start, limits, 0.1, most_steps=6)
            rho = point.rho
            penalty = self._penalties.total(rho)
            before = penalised(here.value, penalty, beta)
            beta, after = self._modes.shortened(beta, point.beta - beta, theta, penalty, before)
            if after - before < 1 + 0.01 * self._likelihood.model.matrix.n_rows:
                break
        assert rho is not None
        return beta, rho

    def _first_optimum(self, starts: list[tuple[Floats, Floats]], theta: Floats) -> Mode:
        """From the first pair of coefficients and rho that leads to one.

        A likelihood that is not concave can lead the warm-up astray, so plainer starts follow.
        If it can have several modes, a small model tries them all.
        """
        best = None
        last_start = np.inf
        for beta, rho in starts:
            try:
                start = self._first_mode(beta, rho, theta)
                if abs(start.criterion - last_start) < WORTHWHILE:
                    continue
                last_start = start.criterion
                mode = self._descend(start, self._tolerance)
            except linalg.LinAlgError:
                continue
            if best is None or mode.standing < best.standing - WORTHWHILE:
                best = mode
            is_settled = best.converged and not self._family.has_several_modes
            if is_settled or not self._is_small:
                break
        if best is None:
            raise linalg.LinAlgError("No start leads to a proper mode.")
        return best

    def _first_mode(self, beta: Floats, rho: Floats, theta: Floats) -> Mode:
        """A likelihood with no proper mode at this smoothness may have one at a greater."""
        for stiffer in (0, 3, 6):
            with contextlib.suppress(linalg.LinAlgError):
                return self._modes.find(
                    beta, self._modes.with_fixed_sp(rho + stiffer, theta), theta
                )
        return self._modes.find(beta, self._modes.with_fixed_sp(self._rho_limits[1], theta), theta)

    def _propose(self, mode: Mode) -> Proposal:
        """Where the quadratic model would go, with a Newton step for theta."""
        point, slopes = mode.point, mode.slopes
        limits = self._within_reach(point.rho - _RHO_DOWN, point.rho + _RHO_UP)
        tolerance = self._tolerance / 4
        target, _ = optimise(mode.model, self._penalties, point, limits, tolerance, most_steps=8)

        gradient = self._modes.theta_gradient(mode)
        hessian = slopes.theta_hessian - slopes.cross.T @ point.inverse @ slopes.cross
        moving = can_move(mode.theta, gradient, self._theta_limits)
        step = newton_step(gradient, hessian, moving, _THETA_STEP)
        gain = point.criterion - target.criterion - float(gradient @ step) / 2
        return Proposal(target.rho, step, gain, target.beta)

    def _propose_exactly(self, mode: Mode) -> Proposal:
        """Newton's step for rho and theta together."""
        estimated = self._penalties.estimated
        hessian = self.curvature(mode).hessian
        gradient = np.r_[mode.point.gradient[estimated], self._modes.theta_gradient(mode)]
        if len(hessian) < len(gradient):  # The exact curvature could not be had.
            return self._propose(mode)
        here = np.r_[mode.point.rho[estimated], mode.theta]
        low = np.r_[self._rho_limits[0][estimated], self._theta_limits[0]]
        high = np.r_[self._rho_limits[1][estimated], self._theta_limits[1]]
        moving = can_move(here, gradient, (low, high)) & (np.abs(gradient) > self._tolerance / 10)
        step = np.clip(here + newton_step(gradient, hessian, moving, _THETA_STEP), low, high) - here
        rho_step, theta_step = np.split(step, [estimated.sum()])
        rho = mode.point.rho.copy()
        rho[estimated] += rho_step
        return Proposal(rho, theta_step, -float(gradient @ step) / 2)

    def _line_search(self, mode: Mode, proposal: Proposal) -> tuple[Mode | None, float]:
        """A lower mode, if there is one on the way, and the share of the step that reaches it."""
        point = mode.point
        for share in 0.4 ** np.arange(7):
            theta = np.clip(mode.theta + share * proposal.theta_step, *self._theta_limits)
            rho = self._modes.with_fixed_sp(point.rho + share * (proposal.rho - point.rho), theta)
            with contextlib.suppress(linalg.LinAlgError):
                beta = proposal.beta
                if beta is None or share < 1:
                    beta = mode.model.optimum(self._penalties.total(rho))
                trial = self._modes.find(beta, rho, theta, fallback=point.beta)
                if trial.criterion < mode.criterion:
                    return trial, share
        return None, 0.0

    def _within_reach(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return np.maximum(low, self._rho_limits[0]), np.minimum(high, self._rho_limits[1])


def _freeze(model: Quadratic, frozen: Indices) -> None:
    """Keep these coefficients where they are, and apart from the others."""
    model.gradient[frozen] = 0
    hessian = model.hessian
    if isinstance(hessian, Arrow):  # Its groups are in the first predictor, which is never frozen.
        frozen = frozen - len(hessian.cross)
        hessian.cross[:, frozen] = 0
        hessian = hessian.dense
    dense = np.asarray(hessian)
    own = dense[np.ix_(frozen, frozen)]
    dense[frozen] = 0
    dense[:, frozen] = 0
    dense[np.ix_(frozen, frozen)] = own


def _with_whole_criterion(mode: Mode) -> Point:
    """A point's own criterion is measured from its own mode, so two cannot be compared."""
    return replace(mode.point, criterion=mode.criterion)

"""Laplace-approximate REML for any family (Wood, Pya and Säfken 2016).

Passes over the rows are what costs. So each outer step is not one Newton step but
the optimum of the quadratic model at the current mode, tilted to have the exact
gradient; the true criterion then accepts or shortens it.
"""

import contextlib
import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...arrays import Floats
from ...progress import checkpoint, stage
from .likelihood import Likelihood
from .modes import Mode, ModeFinder, penalised
from .reml import REACH, Penalties, Quadratic, newton_step, optimise, point_at
from .uncertainty import Curvature
from .valleys import ROUGH, WORTHWHILE, affordable, best_optimum, is_back

_MOST_WARM_UPS = 8
_MOST_OUTER_STEPS = 100
# How far one outer step may take rho down and up, and theta either way.
_RHO_DOWN = 4.0
_RHO_UP = 10.0
_THETA_STEP = 2.0
# A step that had to be cut to less than this share was badly proposed.
_SHORT_STEP = 0.2
# Inner steps from another start: how many it usually takes, and after how many it is given up.
_STEPS_FOR_A_GAMBLE = 20
_MOST_STEPS_TO_EXPLORE = 150
_WORK_FOR_A_ROW = 2000  # apart from its cross-products


class Proposal(NamedTuple):
    """An outer step, and by how much it is expected to lower the criterion."""

    rho: Floats
    theta_step: Floats
    gain: float
    beta: Floats | None = None  # where it is already known


class LaplaceFit:
    def __init__(self, likelihood: Likelihood, penalties: Penalties) -> None:
        self._likelihood = likelihood
        self._penalties = penalties
        self._family = likelihood.family
        # Sums over many rows are rounded more coarsely.
        self._tolerance = 1e-5 + 2e-9 * likelihood.model.matrix.n_rows
        self._modes = ModeFinder(likelihood, penalties, self._tolerance)
        self._steps_explored = 0
        model = likelihood.model
        width = sum(block.basis.width for block in model.design.blocks)
        # Of one outer step: a few passes over the rows, and a few factorisations.
        self._work = model.matrix.n_rows * (width**2 + _WORK_FOR_A_ROW) + 4 * model.design.size**3

    def run(self, beta: Floats, theta: Floats) -> Mode:
        """The best mode that can be found from these starting values."""
        self._theta_limits = self._family.theta_limits(theta)
        with stage(0, 0.2):
            rho = None
            plain_start = beta
            stages = []
            # Free from the start, skew and tails would explain what the scale has not yet learned.
            for n_free in sorted({min(2, self._family.n_predictors), self._family.n_predictors}):
                beta, rho = self._warm_up(beta, rho, theta, n_free)
                stages.append((beta, rho))
        starts = [*reversed(stages), (plain_start, self._rho_limits[0] + REACH)]
        with stage(0.2, 0.9):
            first = self._first_optimum(starts, theta)
        with stage(0.9, 0.9):
            first = self._with_best_theta(first)
            best = best_optimum(
                first,
                lambda mode: (mode.model, mode.point),
                self._explore,
                self._penalties,
                self._rho_limits,
                lambda: self._steps_explored < _STEPS_FOR_A_GAMBLE * affordable(self._work),
            )
            return first if best is first else self._descend(best, self._tolerance)

    def curvature(self, mode: Mode) -> Curvature:
        """Exact or, for a large model, the quadratic one's. They agree better as the rows grow."""
        if affordable(self._work):
            return self._modes.curvature(mode)
        return Curvature.of(mode.point, self._penalties)

    def _descend(self, mode: Mode, tolerance: float) -> Mode:
        """To the nearest optimum of rho and theta."""
        n_misled = 0
        for count in range(_MOST_OUTER_STEPS):
            checkpoint(count / (count + 4))
            # Where the rows' weights change fast, the quadratic model misjudges the curvature.
            is_exact = n_misled >= 2 and affordable(self._work) > 0
            with stage(0, 0):
                proposal = self._propose_exactly(mode) if is_exact else self._propose(mode)
                if proposal.gain < tolerance:
                    return replace(mode, converged=True)
                better, share = self._line_search(mode, proposal)
            n_misled += share < _SHORT_STEP
            if better is None or mode.criterion - better.criterion < tolerance / 100:
                mode = better or mode
                is_near = proposal.gain < 0.05 + 100 * self._tolerance
                if is_near or is_exact or not affordable(self._work):
                    return replace(mode, converged=is_near)
                n_misled = 2
            else:
                mode = better
        return replace(mode, converged=False)

    def _with_best_theta(self, mode: Mode) -> Mode:
        rivals = self._family.rival_thetas(mode.theta)
        if not rivals or not affordable(self._work):
            return mode
        beta = mode.point.beta
        theta = max(rivals, key=lambda each: self._likelihood.whole_value(beta, each))
        with contextlib.suppress(linalg.LinAlgError):
            start = self._modes.find(beta, self._modes.held(mode.point.rho, theta), theta)
            if start.criterion < mode.criterion - WORTHWHILE:
                return self._descend(start, self._tolerance)
        return mode

    def _explore(self, mode: Mode, rho: Floats) -> Mode | None:
        """The optimum that lies nearest to another rho, if one is reached."""
        penalty = self._penalties.total(rho)
        guesses = [mode.point.beta]
        with contextlib.suppress(linalg.LinAlgError):
            guesses.append(mode.model.optimum(penalty))
        values = [penalised(self._likelihood.value(b, mode.theta), penalty, b) for b in guesses]
        guess = guesses[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]
        self._modes.steps_left = _MOST_STEPS_TO_EXPLORE
        try:
            start = self._modes.find(guess, rho, mode.theta, fallback=mode.point.beta)
            rough = self._descend(start, ROUGH)
            # Its own quadratic model measures from its own mode, so take the whole criterion.
            points = (replace(each.point, criterion=each.criterion) for each in (rough, mode))
            if mode.converged and is_back(*points):
                return None
            found = self._descend(rough, max(WORTHWHILE / 4, self._tolerance))
        except linalg.LinAlgError:
            return None
        finally:
            self._steps_explored += max(
                _MOST_STEPS_TO_EXPLORE - self._modes.steps_left, _STEPS_FOR_A_GAMBLE
            )
            self._modes.steps_left = sys.maxsize
        return found if found.converged or not mode.converged else None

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
            model.gradient[frozen] = 0
            own = model.hessian[np.ix_(frozen, frozen)]
            model.hessian[frozen] = model.hessian[:, frozen] = 0
            model.hessian[np.ix_(frozen, frozen)] = own
            if rho is None:
                rho = self._modes.held(self._penalties.balanced(here.hessian), theta)
                self._rho_limits = rho - REACH, rho + REACH
            with stage(0, 0):
                start = point_at(model, self._penalties, rho)
                # Not so smooth yet that a term could not come back.
                limits = (
                    rho - 2 * _RHO_DOWN,
                    np.minimum(rho + _RHO_UP, self._rho_limits[1] - REACH / 2),
                )
                point = optimise(
                    model, self._penalties, start, self._within_reach(*limits), 0.1, 6
                )[0]
            rho = point.rho
            penalty = self._penalties.total(point.rho)
            before = penalised(here.value, penalty, beta)
            beta, after = self._modes.shortened(beta, point.beta - beta, theta, penalty, before)
            if after - before < 1 + 0.01 * self._likelihood.model.matrix.n_rows:
                break
        assert rho is not None
        return beta, rho

    def _first_optimum(self, starts: list[tuple[Floats, Floats]], theta: Floats) -> Mode:
        """From the first pair of coefficients and rho that leads to one.

        A likelihood that is not concave can lead the warm-up astray, so plainer starts follow.
        """
        unconverged = []
        for beta, rho in starts:
            with contextlib.suppress(linalg.LinAlgError):
                mode = self._descend(self._first_mode(beta, rho, theta), self._tolerance)
                if mode.converged or not affordable(self._work):
                    return mode
                unconverged.append(mode)
        if not unconverged:
            raise linalg.LinAlgError("No start leads to a proper mode.")
        return min(unconverged, key=lambda mode: mode.criterion)

    def _first_mode(self, beta: Floats, rho: Floats, theta: Floats) -> Mode:
        """A likelihood with no proper mode at this smoothness may have one at a greater."""
        for stiffer in (0, 3, 6):
            with contextlib.suppress(linalg.LinAlgError):
                return self._modes.find(beta, self._modes.held(rho + stiffer, theta), theta)
        return self._modes.find(beta, self._modes.held(self._rho_limits[1], theta), theta)

    def _propose(self, mode: Mode) -> Proposal:
        """Where the quadratic model would go, with a Newton step for theta."""
        point = mode.point
        slopes = mode.slopes
        rho = mode.point.rho
        limits = self._within_reach(rho - _RHO_DOWN, rho + _RHO_UP)
        target = optimise(mode.model, self._penalties, point, limits, self._tolerance / 4, 8)[0]

        gradient = self._modes.theta_gradient(mode)
        hessian = slopes.theta_hessian - slopes.cross.T @ point.inverse @ slopes.cross
        low, high = self._theta_limits
        free = ~np.where(gradient > 0, mode.theta <= low, mode.theta >= high)
        step = np.zeros(len(gradient))
        step[free] = newton_step(gradient[free], hessian[np.ix_(free, free)], _THETA_STEP)
        gain = point.criterion - target.criterion - float(gradient @ step) / 2
        return Proposal(target.rho, step, gain, target.beta)

    def _propose_exactly(self, mode: Mode) -> Proposal:
        """Newton's step for rho and theta together."""
        estimated = self._penalties.estimated
        hessian = self.curvature(mode).hessian
        gradient = np.r_[mode.point.gradient[estimated], self._modes.theta_gradient(mode)]
        if len(hessian) < len(gradient):
            return self._propose(mode)
        here = np.r_[mode.point.rho[estimated], mode.theta]
        low, high = (
            np.r_[of_rho[estimated], of_theta]
            for of_rho, of_theta in zip(self._rho_limits, self._theta_limits, strict=True)
        )
        free = ~np.where(gradient > 0, here <= low, here >= high)
        free &= np.abs(gradient) > self._tolerance / 10
        step = np.zeros(len(here))
        step[free] = newton_step(gradient[free], hessian[np.ix_(free, free)], _THETA_STEP)
        step = np.clip(here + step, low, high) - here
        rho = mode.point.rho.copy()
        rho[estimated] += step[: estimated.sum()]
        return Proposal(rho, step[estimated.sum() :], -float(gradient @ step) / 2)

    def _line_search(self, mode: Mode, proposal: Proposal) -> tuple[Mode | None, float]:
        """A lower mode, if there is one on the way, and the share of the step that reaches it."""
        point = mode.point
        for share in 0.4 ** np.arange(7):
            theta = np.clip(mode.theta + share * proposal.theta_step, *self._theta_limits)
            rho = self._modes.held(point.rho + share * (proposal.rho - point.rho), theta)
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

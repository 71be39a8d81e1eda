"""Laplace-approximate REML for any family (Wood, Pya and Säfken 2016).

Passes over the rows are what costs. So each outer step is not one Newton step but
the optimum of the quadratic model at the current mode, tilted to have the exact
gradient; the true criterion then accepts or shortens it.
"""

import contextlib
import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...arrays import Floats
from ...progress import checkpoint, stage
from .likelihood import Expansion, Likelihood, Slopes
from .reml import REACH, Factor, Penalties, Point, Quadratic, newton_step, optimise, point_at
from .uncertainty import Curvature
from .valleys import WORTHWHILE, affordable, best_optimum

_MOST_WARM_UPS, _MOST_OUTER_STEPS, _MOST_INNER_STEPS = 8, 100, 100
# How far one outer step may take rho down and up, and theta either way.
_RHO_DOWN, _RHO_UP, _THETA_STEP = 4.0, 10.0, 2.0
_CURVATURE_STEP, _SHORT_STEP = 0.01, 0.2
# Inner steps from another start: how many it usually takes, and after how many it is given up.
_STEPS_FOR_A_GAMBLE, _MOST_STEPS_TO_EXPLORE = 20, 150
_WORK_FOR_A_ROW = 2000  # apart from its cross-products


@dataclass(frozen=True)
class Mode:
    """The best coefficients for one choice of rho and theta."""

    theta: Floats
    model: Quadratic
    point: Point
    slopes: Slopes
    criterion: float
    converged: bool = False  # whether rho and theta are at an optimum too


class Proposal(NamedTuple):
    """An outer step, and by how much it is expected to lower the criterion."""

    rho: Floats
    theta_step: Floats
    gain: float
    beta: Floats | None = None  # where it is already known


class LaplaceFit:
    def __init__(self, likelihood: Likelihood, penalties: Penalties) -> None:
        self._likelihood, self._penalties, self._family = likelihood, penalties, likelihood.family
        # Sums over many rows are rounded more coarsely.
        self._tolerance = 1e-5 + 2e-9 * likelihood.model.matrix.n_rows
        self._unitless = np.zeros(len(penalties.ridge), dtype=bool)
        for k, link in enumerate(self._family.links):
            self._unitless[likelihood.model.design.of_predictor(k)] = link.limits is not None
        self._unitless &= penalties.is_free
        self._steps_left, self._steps_explored = sys.maxsize, 0
        model = likelihood.model
        width = sum(block.basis.width for block in model.design.blocks)
        # Of one outer step: a few passes over the rows, and a few factorisations.
        self._work = model.matrix.n_rows * (width**2 + _WORK_FOR_A_ROW) + 4 * model.design.size**3

    def run(self, beta: Floats, theta: Floats) -> Mode:
        """The best mode that can be found from these starting values."""
        self._theta_limits = self._family.theta_limits(theta)
        with stage(0, 0.2):
            rho = None
            # Free from the start, skew and tails would explain what the scale has not yet learned.
            for n_free in sorted({min(2, self._family.n_predictors), self._family.n_predictors}):
                beta, rho = self._warm_up(beta, rho, theta, n_free)
        assert rho is not None
        with stage(0.2, 0.9):
            first = self._descend(self._first_mode(beta, rho, theta), self._tolerance)
        with stage(0.9, 0.9):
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
        """By differences of the exact gradient or, for a large model, from the quadratic one.

        The two agree ever better as the rows grow.
        """
        rough = Curvature.of(mode.point, self._penalties)
        if not affordable(self._work):
            return rough
        estimated = np.flatnonzero(self._penalties.estimated)
        sensitivity = np.c_[rough.sensitivity, mode.point.inverse @ mode.slopes.cross]

        def gradient(shift: Floats) -> Floats:
            rho, theta = mode.point.rho.copy(), mode.theta + shift[len(estimated) :]
            rho[estimated] += shift[: len(estimated)]
            moved = self._mode(mode.point.beta + sensitivity @ shift, self._held(rho, theta), theta)
            return np.r_[moved.point.gradient[estimated], self._theta_gradient(moved)]

        size = sensitivity.shape[1]
        try:
            centre = gradient(np.zeros(size))
            rows = [gradient(shift) - centre for shift in _CURVATURE_STEP * np.eye(size)]
        except linalg.LinAlgError:
            return rough
        hessian = np.reshape(rows, (size, size)) / _CURVATURE_STEP
        return Curvature((hessian + hessian.T) / 2, sensitivity)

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
                mode, is_near = better or mode, proposal.gain < 0.05 + 100 * self._tolerance
                if is_near or is_exact or not affordable(self._work):
                    return replace(mode, converged=is_near)
                n_misled = 2
            else:
                mode = better
        return replace(mode, converged=False)

    def _explore(self, mode: Mode, rho: Floats) -> Mode | None:
        """The optimum that lies nearest to another rho, if one is reached."""
        penalty, guesses = self._penalties.total(rho), [mode.point.beta]
        with contextlib.suppress(linalg.LinAlgError):
            guesses.append(mode.model.optimum(penalty))
        values = [_penalised(self._likelihood.value(b, mode.theta), penalty, b) for b in guesses]
        guess = guesses[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]
        self._steps_left = _MOST_STEPS_TO_EXPLORE
        try:
            start = self._mode(guess, rho, mode.theta, fallback=mode.point.beta)
            found = self._descend(start, max(WORTHWHILE / 4, self._tolerance))
        except linalg.LinAlgError:
            return None
        finally:
            self._steps_explored += max(
                _MOST_STEPS_TO_EXPLORE - self._steps_left, _STEPS_FOR_A_GAMBLE
            )
            self._steps_left = sys.maxsize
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
                rho = self._held(self._penalties.balanced(here.hessian), theta)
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
            rho, penalty = point.rho, self._penalties.total(point.rho)
            before = _penalised(here.value, penalty, beta)
            beta, after = self._shortened(beta, point.beta - beta, theta, penalty, before)
            if after - before < 1 + 0.01 * self._likelihood.model.matrix.n_rows:
                break
        assert rho is not None
        return beta, rho

    def _first_mode(self, beta: Floats, rho: Floats, theta: Floats) -> Mode:
        """A likelihood with no proper mode at this smoothness may have one at a greater."""
        for stiffer in (0, 3, 6):
            with contextlib.suppress(linalg.LinAlgError):
                return self._mode(beta, self._held(rho + stiffer, theta), theta)
        return self._mode(beta, self._held(self._rho_limits[1], theta), theta)

    def _propose(self, mode: Mode) -> Proposal:
        """Where the quadratic model would go, with a Newton step for theta."""
        point, slopes, rho = mode.point, mode.slopes, mode.point.rho
        limits = self._within_reach(rho - _RHO_DOWN, rho + _RHO_UP)
        target = optimise(mode.model, self._penalties, point, limits, self._tolerance / 4, 8)[0]

        gradient = self._theta_gradient(mode)
        hessian = slopes.theta_hessian - slopes.cross.T @ point.inverse @ slopes.cross
        low, high = self._theta_limits
        free = ~np.where(gradient > 0, mode.theta <= low, mode.theta >= high)
        step = np.zeros(len(gradient))
        step[free] = newton_step(gradient[free], hessian[np.ix_(free, free)], _THETA_STEP)
        gain = point.criterion - target.criterion - float(gradient @ step) / 2
        return Proposal(target.rho, step, gain, target.beta)

    def _propose_exactly(self, mode: Mode) -> Proposal:
        """Newton's step for rho and theta together."""
        estimated, hessian = self._penalties.estimated, self.curvature(mode).hessian
        gradient = np.r_[mode.point.gradient[estimated], self._theta_gradient(mode)]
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

    def _theta_gradient(self, mode: Mode) -> Floats:
        point, slopes = mode.point, mode.slopes
        gradient = slopes.theta_gradient + slopes.tilt @ (point.inverse @ slopes.cross)
        gradient -= (point.beta - mode.model.origin) @ slopes.cross
        if self._family.has_dispersion:
            gradient[0] -= point.gradient[~self._penalties.estimated].sum()
        return gradient

    def _line_search(self, mode: Mode, proposal: Proposal) -> tuple[Mode | None, float]:
        """A lower mode, if there is one on the way, and the share of the step that reaches it."""
        point = mode.point
        for share in 0.4 ** np.arange(7):
            theta = np.clip(mode.theta + share * proposal.theta_step, *self._theta_limits)
            rho = self._held(point.rho + share * (proposal.rho - point.rho), theta)
            with contextlib.suppress(linalg.LinAlgError):
                beta = proposal.beta
                if beta is None or share < 1:
                    beta = mode.model.optimum(self._penalties.total(rho))
                trial = self._mode(beta, rho, theta, fallback=point.beta)
                if trial.criterion < mode.criterion:
                    return trial, share
        return None, 0.0

    def _mode(
        self, beta: Floats, rho: Floats, theta: Floats, fallback: Floats | None = None
    ) -> Mode:
        """Newton's method on the coefficients, from a guess that may be impossible."""
        likelihood, penalty = self._likelihood, self._penalties.total(rho)
        here = likelihood.expand(beta, theta)
        if fallback is not None and not np.isfinite(here.value):
            beta, here = fallback, likelihood.expand(fallback, theta)
        information = None
        for _ in range(min(_MOST_INNER_STEPS, self._steps_left)):
            self._steps_left -= 1
            pull, value = here.gradient - penalty * beta, _penalised(here.value, penalty, beta)
            try:
                factor, is_newton = Factor(here.hessian, penalty), True
            except linalg.LinAlgError:
                if information is None:
                    information = likelihood.expand(beta, theta, expected=True).hessian
                factor, is_newton = _blended(here.hessian, information, penalty), False
            step = factor.solve(pull)
            # Under separation a coefficient can still be on its way when the likelihood is flat.
            if (
                step @ pull < 10 * self._tolerance
                and not (np.abs(step[self._unitless]) > 1e-3).any()
            ):
                if not is_newton:
                    break
                return self._at_mode(beta, rho, theta, here, factor)
            moved: Floats = beta + step
            there = likelihood.expand(moved, theta)
            if not _penalised(there.value, penalty, moved) > value - self._tolerance / 100:
                moved, after = self._shortened(beta, step / 2, theta, penalty, value)
                if after <= value:
                    break
                there = likelihood.expand(moved, theta)
            beta, here = moved, there
        raise linalg.LinAlgError("The penalised likelihood has no proper mode.")

    def _at_mode(
        self, beta: Floats, rho: Floats, theta: Floats, here: Expansion, factor: Factor
    ) -> Mode:
        slopes = self._likelihood.slopes(beta, theta, factor.inverse())
        model = Quadratic(beta, here.gradient, here.hessian, tilt=slopes.tilt)
        # The quadratic model also accounts for the last small step that was not taken.
        point = point_at(model, self._penalties, rho)
        return Mode(theta, model, point, slopes, point.criterion - here.value - slopes.normaliser)

    def _shortened(
        self, beta: Floats, step: Floats, theta: Floats, penalty: Floats, before: float
    ) -> tuple[Floats, float]:
        """As much of the step as raises the penalised likelihood, and its value there."""
        for halvings in range(25):
            moved = beta + step / 2**halvings
            after = _penalised(self._likelihood.value(moved, theta), penalty, moved)
            if after > before:
                return moved, after
        return beta, before

    def _held(self, rho: Floats, theta: Floats) -> Floats:
        """A fixed `sp` is relative to the dispersion, as in mgcv."""
        fixed = self._penalties.fixed - np.log(self._family.dispersion(theta))
        return np.where(self._penalties.estimated, rho, fixed)

    def _within_reach(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return np.maximum(low, self._rho_limits[0]), np.minimum(high, self._rho_limits[1])


def _penalised(value: float, penalty: Floats, beta: Floats) -> float:
    return value - float(penalty @ beta**2) / 2


def _blended(hessian: Floats, information: Floats, penalty: Floats) -> Factor:
    """As close to Newton's step as is downhill. Fisher scoring alone can crawl."""
    for share in (0.1, 0.3, 0.6):
        with contextlib.suppress(linalg.LinAlgError):
            return Factor((1 - share) * hessian + share * information, penalty)
    return Factor(information, penalty)

"""Laplace-approximate REML for any family (Wood, Pya and Säfken 2016).

Passes over the rows are what costs. So each outer step is not one Newton step but
the optimum of the quadratic model at the current mode, tilted to have the exact
gradient; the true criterion then accepts or shortens it.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...arrays import Floats
from ...progress import checkpoint, stage
from .likelihood import Expansion, Likelihood, Slopes
from .reml import REACH, Factor, Penalties, Point, Quadratic, newton_step, optimise, point_at

_MOST_WARM_UPS, _MOST_OUTER_STEPS, _MOST_INNER_STEPS = 8, 100, 100
# How far one outer step may take rho down and up, and theta either way.
_RHO_DOWN, _RHO_UP, _THETA_STEP = 4.0, 10.0, 2.0


@dataclass(frozen=True)
class Mode:
    """The best coefficients for one choice of rho and theta."""

    theta: Floats
    model: Quadratic
    point: Point
    slopes: Slopes
    criterion: float


class LaplaceFit:
    def __init__(self, likelihood: Likelihood, penalties: Penalties) -> None:
        self._likelihood, self._penalties, self._family = likelihood, penalties, likelihood.family
        # Sums over many rows are rounded more coarsely.
        self._tolerance = 1e-5 + 2e-9 * likelihood.model.matrix.n_rows
        self._unitless = np.zeros(len(penalties.ridge), dtype=bool)
        for k, link in enumerate(self._family.links):
            self._unitless[likelihood.model.design.of_predictor(k)] = link.limits is not None
        self._unitless &= penalties.is_free

    def run(self, beta: Floats, theta: Floats) -> tuple[Mode, bool]:
        """The final mode, and whether the search converged."""
        self._theta_limits = self._family.theta_limits(theta)
        with stage(0, 0.2):
            rho = None
            # Free from the start, skew and tails would explain what the scale has not yet learned.
            for n_free in sorted({min(2, self._family.n_predictors), self._family.n_predictors}):
                beta, rho = self._warm_up(beta, rho, theta, n_free)
        assert rho is not None
        mode = self._first_mode(beta, rho, theta)
        for count in range(_MOST_OUTER_STEPS):
            checkpoint(0.2 + 0.8 * count / (count + 4))
            with stage(0, 0):
                target, theta_step, gain = self._propose(mode)
                if gain < self._tolerance:
                    return mode, True
                better = self._line_search(mode, target, theta_step)
            if better is None or mode.criterion - better.criterion < self._tolerance / 100:
                return better or mode, gain < 0.05 + 100 * self._tolerance
            mode = better
        return mode, False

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

    def _propose(self, mode: Mode) -> tuple[Point, Floats, float]:
        """Where the quadratic model would go, a step for theta, and the gain expected of both."""
        point, slopes, rho = mode.point, mode.slopes, mode.point.rho
        limits = self._within_reach(rho - _RHO_DOWN, rho + _RHO_UP)
        target = optimise(mode.model, self._penalties, point, limits, self._tolerance / 4, 8)[0]

        response = point.inverse @ slopes.cross
        gradient = slopes.theta_gradient + slopes.tilt @ response
        gradient -= (point.beta - mode.model.origin) @ slopes.cross
        hessian = slopes.theta_hessian - slopes.cross.T @ response
        if self._family.has_dispersion:
            gradient[0] -= point.gradient[~self._penalties.estimated].sum()
        low, high = self._theta_limits
        free = ~np.where(gradient > 0, mode.theta <= low, mode.theta >= high)
        step = np.zeros(len(gradient))
        step[free] = newton_step(gradient[free], hessian[np.ix_(free, free)], _THETA_STEP)
        return target, step, point.criterion - target.criterion - float(gradient @ step) / 2

    def _line_search(self, mode: Mode, target: Point, theta_step: Floats) -> Mode | None:
        point = mode.point
        for share in 0.4 ** np.arange(7):
            theta = np.clip(mode.theta + share * theta_step, *self._theta_limits)
            rho = self._held(point.rho + share * (target.rho - point.rho), theta)
            with contextlib.suppress(linalg.LinAlgError):
                beta = (
                    target.beta if share == 1 else point_at(mode.model, self._penalties, rho).beta
                )
                trial = self._mode(beta, rho, theta, fallback=point.beta)
                if trial.criterion < mode.criterion:
                    return trial
        return None

    def _mode(
        self, beta: Floats, rho: Floats, theta: Floats, fallback: Floats | None = None
    ) -> Mode:
        """Newton's method on the coefficients, from a guess that may be impossible."""
        likelihood, penalty = self._likelihood, self._penalties.total(rho)
        here = likelihood.expand(beta, theta)
        if fallback is not None and not np.isfinite(here.value):
            beta, here = fallback, likelihood.expand(fallback, theta)
        information = None
        for _ in range(_MOST_INNER_STEPS):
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

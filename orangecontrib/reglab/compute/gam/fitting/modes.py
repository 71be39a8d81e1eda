"""The coefficients that maximise a penalised likelihood, with the Laplace criterion there."""

import contextlib
import sys
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from ..model.structured import Matrix
from .cholesky import Factorised, factorise
from .likelihood import Expansion, Likelihood, Slopes
from .newton import trial_at
from .penalties import Penalties, Penalty
from .quadratic import Point, Quadratic
from .uncertainty import Curvature

_MOST_INNER_STEPS = 100
# By how much the last step, which is not taken, may still change the criterion. That change is
# allowed for to first order, so about its square is lost.
_MOST_DRIFT = 0.01
_STEPS_FOR_ROUGH_ERRORS = 20
_CURVATURE_STEP = 0.01
_UNCONVERGED_HANDICAP = 10.0


@dataclass(frozen=True)
class Mode:
    """The best coefficients for one choice of rho and theta."""

    theta: Floats
    model: Quadratic
    point: Point
    slopes: Slopes
    criterion: float
    converged: bool = False  # whether rho and theta are at an optimum too

    @property
    def standing(self) -> float:
        """What modes are compared by.

        Where H + S turns singular, log|H + S| takes the criterion down without end. That is the
        Laplace approximation failing, so a true optimum that is nearly as low comes first.
        """
        return self.criterion if self.converged else self.criterion + _UNCONVERGED_HANDICAP


class ModeFinder:
    """Finds modes for any rho and theta. It gives up when it has no `steps_left`.

    A step that gains on the whole can throw a rare class's probabilities far out, from where
    Newton's method only crawls back. If it `is_wary`, it goes on halving a step while that helps.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        penalties: Penalties,
        tolerance: float,
        method: str,
        is_wary: bool = False,
    ) -> None:
        self._is_wary = is_wary
        self._method = method
        self._likelihood = likelihood
        self._penalties = penalties
        self._family = likelihood.family
        self._tolerance = tolerance
        self.steps_left = sys.maxsize
        self._unitless = np.zeros(len(penalties.ridge), dtype=bool)
        for k, link in enumerate(self._family.links):
            self._unitless[likelihood.model.design.of_predictor(k)] = link.limits is not None
        self._unitless &= penalties.is_free

    def find(
        self, beta: Floats, rho: Floats, theta: Floats, fallback: Floats | None = None
    ) -> Mode:
        """Newton's method on the coefficients, from a guess that may be impossible."""
        likelihood = self._likelihood
        penalty = self._penalties.total(rho)
        if self._is_wary and fallback is not None:
            beta = self.better_of(fallback, beta, theta, penalty)
        here = likelihood.expand(beta, theta)
        if fallback is not None and not np.isfinite(here.value):
            beta = fallback
            here = likelihood.expand(beta, theta)
        information = None
        for _ in range(min(_MOST_INNER_STEPS, self.steps_left)):
            self.steps_left -= 1
            gradient = here.gradient - penalty.times(beta)
            value = penalised(here.value, penalty, beta)
            is_concave = True
            try:
                cholesky = factorise(here.hessian, penalty)
            except linalg.LinAlgError:
                is_concave = False
                if information is None:
                    information = likelihood.expand(beta, theta, expected=True).hessian
                cholesky = _blended(here.hessian, information, penalty)
            step = cholesky.solve(gradient)
            if is_concave and self._is_negligible(step, gradient):
                mode = self._at_mode(beta, rho, theta, here)
                # On a flat ridge, a step that leaves the likelihood alone still moves log|H + S|.
                if abs(mode.slopes.log_det_slope @ step) < _MOST_DRIFT:
                    return mode
            moved: Floats = beta + step
            if self._is_wary and not self._is_negligible(step, gradient):
                moved, after = self.shortened(beta, step, theta, penalty, value)
                if after <= value:
                    moved = beta + step
            there = likelihood.expand(moved, theta)
            if not penalised(there.value, penalty, moved) > value - self._tolerance / 100:
                moved, after = self.shortened(beta, step / 2, theta, penalty, value)
                if after <= value:
                    break
                there = likelihood.expand(moved, theta)
            beta, here = moved, there
        raise linalg.LinAlgError("The penalised likelihood has no proper mode.")

    def better_of(self, first: Floats, second: Floats, theta: Floats, penalty: Penalty) -> Floats:
        """The coefficients with the higher penalised likelihood."""
        values = [penalised(self._likelihood.value(b, theta), penalty, b) for b in (first, second)]
        return (first, second)[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]

    def rough_fit(self, beta: Floats, rho: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """Coefficients and standard errors after some Newton steps, in a concave likelihood."""
        penalty = self._penalties.total(rho)
        for _ in range(_STEPS_FOR_ROUGH_ERRORS):
            here = self._likelihood.expand(beta, theta)
            cholesky = factorise(here.hessian, penalty)
            gradient = here.gradient - penalty.times(beta)
            step = cholesky.solve(gradient)
            if step @ gradient < self._tolerance:
                break
            before = penalised(here.value, penalty, beta)
            beta, _ = self.shortened(beta, step, theta, penalty, before)
        return beta, np.sqrt(cholesky.inverse().diagonal())

    def _is_negligible(self, step: Floats, gradient: Floats) -> bool:
        # Under separation a coefficient can still be on its way when the likelihood is flat.
        is_moving = (np.abs(step[self._unitless]) > 1e-3).any()
        return bool(step @ gradient < 10 * self._tolerance and not is_moving)

    def _at_mode(self, beta: Floats, rho: Floats, theta: Floats, here: Expansion) -> Mode:
        model = self.quadratic(beta, theta, here)
        trial = trial_at(model, self._penalties, rho)
        is_expected = model.information is not None
        slopes = self._likelihood.slopes(beta, theta, trial.response_to_hessian(), is_expected)
        # The quadratic model also accounts for the last small step that was not taken.
        trial.add_slope(slopes.log_det_slope)
        point = trial.point()
        criterion = point.criterion
        if model.squares is None:
            criterion -= here.value + slopes.normaliser
        return Mode(theta, trial.model, point, slopes, criterion)

    def quadratic(self, beta: Floats, theta: Floats, here: Expansion) -> Quadratic:
        """The expansion at these coefficients, with what the method needs beyond it."""
        likelihood = self._likelihood
        model = Quadratic(beta, here.gradient, here.hessian, method=self._method)
        if self._method != "GCV":
            return model
        if not self._family.has_canonical_link:
            information = likelihood.expand(beta, theta, expected=True).hessian
            model = replace(model, information=information)
        if self._family.has_dispersion:
            n_rows = likelihood.model.matrix.n_rows / likelihood.gamma
            model = replace(model, squares=-2 * here.value, residual_df=n_rows)
        return model

    def shortened(
        self, beta: Floats, step: Floats, theta: Floats, penalty: Penalty, before: float
    ) -> tuple[Floats, float]:
        """As much of the step as raises the penalised likelihood, and its value there."""
        best, highest = beta, before
        for halvings in range(25):
            moved = beta + step / 2**halvings
            after = penalised(self._likelihood.value(moved, theta), penalty, moved)
            if after > highest:
                best, highest = moved, after
            if best is not beta and not (self._is_wary and best is moved):
                break
        return best, highest

    def with_fixed_sp(self, rho: Floats, theta: Floats) -> Floats:
        """A fixed `sp` is relative to the dispersion, as in mgcv."""
        fixed = self._penalties.fixed - np.log(self._family.dispersion(theta))
        return np.where(self._penalties.estimated, rho, fixed)

    def theta_gradient(self, mode: Mode) -> Floats:
        """The criterion's: its slope at fixed β, and what β's own change with theta adds."""
        point, slopes = mode.point, mode.slopes
        gradient = slopes.theta_gradient + slopes.log_det_slope @ (point.inverse @ slopes.cross)
        gradient -= (point.beta - mode.model.origin) @ slopes.cross
        if self._family.has_dispersion:
            gradient[0] -= point.gradient[~self._penalties.estimated].sum()
        return gradient

    def curvature(self, mode: Mode) -> Curvature:
        """By differences of the exact gradient, at a pass over the rows for each estimate."""
        rough = Curvature.of(mode.point, self._penalties)
        estimated = np.flatnonzero(self._penalties.estimated)
        sensitivity = np.c_[rough.sensitivity, mode.point.inverse @ mode.slopes.cross]

        def gradient(shift: Floats) -> Floats:
            rho = mode.point.rho.copy()
            theta = mode.theta + shift[len(estimated) :]
            rho[estimated] += shift[: len(estimated)]
            moved = self.find(
                mode.point.beta + sensitivity @ shift, self.with_fixed_sp(rho, theta), theta
            )
            return np.r_[moved.point.gradient[estimated], self.theta_gradient(moved)]

        size = sensitivity.shape[1]
        try:
            centre = gradient(np.zeros(size))
            rows = [gradient(shift) - centre for shift in _CURVATURE_STEP * np.eye(size)]
        except linalg.LinAlgError:
            return rough
        hessian = np.reshape(rows, (size, size)) / _CURVATURE_STEP
        return Curvature((hessian + hessian.T) / 2, sensitivity)


def penalised(value: float, penalty: Penalty, beta: Floats) -> float:
    return value - penalty.of(beta) / 2


def _blended(hessian: Matrix, information: Matrix, penalty: Penalty) -> Factorised:
    """As close to Newton's step as is downhill. Fisher scoring alone can crawl."""
    for share in (0.001, 0.01, 0.1, 0.3, 0.6):
        with contextlib.suppress(linalg.LinAlgError):
            return factorise(hessian * (1 - share) + information * share, penalty)
    return factorise(information, penalty)

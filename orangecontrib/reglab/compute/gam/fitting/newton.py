"""Newton's method on the smoothness of a quadratic likelihood, for any criterion."""

import contextlib
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats, Mask
from ...runtime.progress import checkpoint
from ..model.structured import work_to_factorise
from .gcv import PredictionError
from .penalties import Limits, Penalties
from .quadratic import Point, Quadratic, Trial
from .reml import MarginalLikelihood, MarginalPosterior

_LONGEST_STEP = 4.0
_DEAR_STEP = 500**3  # multiplications


def trial_at(model: Quadratic, penalties: Penalties, rho: Floats) -> Trial:
    if penalties.hyperprior is not None:
        return MarginalPosterior(model, penalties, rho)
    judged_by = PredictionError if model.method == "GCV" else MarginalLikelihood
    return judged_by(model, penalties, rho)


def point_at(model: Quadratic, penalties: Penalties, rho: Floats) -> Point:
    return trial_at(model, penalties, rho).point()


def quick_tolerance(penalties: Penalties) -> float:
    """At this, a typical rho is within a twentieth of its own standard error of the optimum."""
    return 1e-3 * penalties.n_uses


def nearer_start(model: Quadratic, penalties: Penalties, rho: Floats) -> Floats:
    """Newton's steps stray when far from the optimum. If they are dear, begin with another kind."""
    if model.method != "REML" or work_to_factorise(model.hessian) < _DEAR_STEP:
        return rho
    step = MarginalLikelihood(model, penalties, rho).fellner_schall_step()
    return rho + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)


def optimise(
    model: Quadratic,
    penalties: Penalties,
    start: Point,
    limits: Limits,
    tolerance: float = 1e-7,
    most_steps: int = 200,
) -> tuple[Point, bool]:
    """Minimise the criterion by Newton's method. Also says whether it converged."""
    point = start
    for count in range(most_steps):
        checkpoint(count / (count + 10))
        gradient = point.gradient
        moving = penalties.estimated & can_move(point.rho, gradient, limits)
        moving &= np.abs(gradient) > tolerance / 10
        step = newton_step(gradient, point.hessian, moving, _LONGEST_STEP)
        expected_gain = -step @ gradient
        if expected_gain < tolerance:
            return point, True
        for attempt in _trial_steps(step, gradient):
            checkpoint()
            rho = np.where(moving, np.clip(point.rho + attempt, *limits), point.rho)
            with contextlib.suppress(linalg.LinAlgError):
                trial = trial_at(model, penalties, rho)
                if trial.criterion < point.criterion:
                    point = trial.point()
                    break
        else:
            # What is left to gain is lost in rounding, unless the slope is still steep.
            return point, bool(expected_gain < 1e-2 or _is_exact(model, point))
    return point, False


def _trial_steps(step: Floats, gradient: Floats) -> Iterator[Floats]:
    # Towards λ = ∞ the criterion flattens like exp(−rho), on which Newton takes unit steps.
    is_flattening = (np.abs(step - 1) < 0.25) & (np.abs(gradient) < 0.2)
    if is_flattening.any():
        yield np.where(is_flattening, step + 3, step)
    for halvings in range(12):
        yield step / 2**halvings


def can_move(values: Floats, gradient: Floats, limits: Limits) -> Mask:
    """Whether each value is free of the limit that the gradient pushes it towards."""
    low, high = limits
    return ~np.where(gradient > 0, values <= low, values >= high)


def newton_step(gradient: Floats, hessian: Floats, moving: Mask, longest: float) -> Floats:
    """Downhill even where the criterion curves the wrong way, and bounded in each direction."""
    curvature, directions = np.linalg.eigh(hessian[np.ix_(moving, moving)])
    lengths = -(directions.T @ gradient[moving]) / np.maximum(np.abs(curvature), 1e-12)
    step = np.zeros(len(gradient))
    step[moving] = directions @ np.clip(lengths, -longest, longest)
    return step


def _is_exact(model: Quadratic, point: Point) -> bool:
    explained = float(model.gradient @ (point.beta - model.origin))
    return model.squares is not None and model.squares - explained <= 1e-9 * model.squares

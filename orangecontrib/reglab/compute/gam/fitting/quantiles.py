"""Quantile GAMs with a calibrated band, after Fasiolo et al. (2021).

A first Gaussian fit, and a second one of the size of its residuals, give each row a spread. Rows
are divided by it, so that one bandwidth and one scale of the loss suit them all. The bandwidth is
the one of least mean squared error for a sinh-arcsinh fit of the residuals (their section 3.2).
It would pull a curve towards the nearer tail, so the loss aims at the level that undoes that for
the residuals.

A loss is no likelihood, so its scale σ must be set for the posterior to have the right width.
With Σ for the covariance of the score, that is when tr(VΣ) = tr(VH), as it is for a likelihood.
"""

import contextlib
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from ...distributions import SinhArcsinh
from ...drawing.scatter import thin
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, notify
from ...runtime.progress import announce, stage, step_of
from ..building import Assembled
from ..families import Gaussian
from ..families.location_scale import Shash
from ..families.quantile import Quantile
from ..model.batch import Batch
from ..model.design import Design
from ..model.matrix import ModelMatrix
from ..model.structured import restricted, trace_of_product
from ..model.whitened import divided_rows
from .cholesky import factorise
from .criterion import Criterion
from .engine import Solution, solve
from .laplace import Start
from .likelihood import Likelihood
from .penalties import Penalties

_ROWS_FOR_DENSITY = 5000
_MOST_CALIBRATIONS = 4
_MOST_WIDENINGS = 4
# The scale is calibrated once it would change by less than this share.
_CALIBRATED = 0.1
_FEWEST_ROWS_BEYOND = 3


def solve_quantiles(model: Assembled, family: Quantile, criterion: Criterion) -> Solution:
    """Fit each level alone. It sets the family's bandwidths and scales."""
    _check(model, family)
    with stage(0, 0.1):
        residuals, edf = _gaussian_residuals(_of_predictor(model, 0))
        spreads = _spreads(_of_predictor(model, 0), residuals)
    family.spread = float(np.sqrt(np.mean(residuals**2)))
    law = _sinh_arcsinh(residuals / spreads)
    fits = []
    is_quick = criterion.is_quick_for(Penalties.of(_of_predictor(model, 0).design))
    growth = 1.0
    for k, level in enumerate(family.levels):
        announce(f"Fitting the quantile {level:g}")
        alone = Quantile()
        alone.set_levels(level)
        _start(alone, law, edf / len(residuals))
        by_law = alone.scales[0]
        if is_quick:  # The law is wrong about one level's scale much as it was about the last.
            alone.scales *= growth
        own = _of_predictor(model, k)
        with stage(0.1, 1), step_of(k, len(family.levels)):
            solution = _round_enough(_divided(own, spreads), alone, residuals / spreads, criterion)
        growth = alone.scales[0] / by_law
        fits.append(_at_its_level(own, solution, level))
        family.bandwidths[k], family.scales[k] = alone.bandwidths[0], alone.scales[0]
        family.densities[k], family.aims[k] = alone.densities[0], alone.aims[0]
    if len(fits) == 1:
        return fits[0]
    beta = np.concatenate([each.beta for each in fits])
    rho = np.concatenate([each.rho for each in fits])
    information = Likelihood(_divided(model, spreads), family).expand(beta, np.empty(0)).hessian
    penalties = Penalties.of(model.design)
    inverse = factorise(information, penalties.total(rho)).inverse()
    converged = all(each.converged for each in fits)
    return Solution(beta, np.empty(0), information, inverse, converged, penalties, rho)


def _check(model: Assembled, family: Quantile) -> None:
    n_rows = model.matrix.n_rows
    if n_rows > len(model.sample.y):
        raise InputError("Quantiles need all the rows in memory.")
    for level in family.levels:
        if n_rows * min(level, 1 - level) < _FEWEST_ROWS_BEYOND:
            notify(
                f"Hardly any of {n_rows:,} rows lie beyond the quantile {level:g}, so it is unsure."
            )


def _of_predictor(model: Assembled, k: int) -> Assembled:
    design = model.design
    if design.n_predictors == 1:
        return model
    terms = tuple(replace(term, predictor=0) for term in design.terms if term.predictor == k)
    own = Design(terms, tuple((0, each) for owner, each in design.offsets if owner == k), 1)
    gram = restricted(model.gram, design.of_predictor(k))
    return Assembled(own, model.sample, ModelMatrix(own, model.sample), gram)


def _divided(model: Assembled, spreads: Floats) -> Assembled:
    matrix = divided_rows(model.matrix, spreads)
    return replace(model, matrix=matrix, whitened=matrix)


def _gaussian_residuals(model: Assembled) -> tuple[Floats, float]:
    """And the fit's EDF."""
    solution = solve(model, Gaussian())
    fitted = model.matrix.predictors(model.design.to_raw(solution.beta))[0]
    return model.sample.y - fitted, trace_of_product(solution.inverse, solution.information)


def _spreads(model: Assembled, residuals: Floats) -> Floats:
    """Each row's, from a fit of the log of its residual's size, less what chance would explain."""
    typical = float(np.abs(residuals).mean())
    if typical <= 1e-9 * np.abs(model.sample.y).mean():
        raise InputError("The terms leave no noise, so every quantile is the Gaussian fit.")
    sizes = np.log(np.abs(residuals) / typical + 0.05)
    design = replace(model.design, offsets=())
    rows = model.sample._replace(y=sizes)
    left, edf = _gaussian_residuals(Assembled(design, rows, ModelMatrix(design, rows), model.gram))
    pattern = sizes - left - np.mean(sizes - left)
    by_chance = (edf - 1) * np.sum(left**2) / max(len(left) - edf, 1)
    kept = max(1 - by_chance / (np.sum(pattern**2) + 1e-100), 0)
    spreads = np.exp(np.clip(kept * pattern, -3, 3))
    return spreads * np.sqrt(np.mean((residuals / spreads) ** 2))


def _sinh_arcsinh(values: Floats) -> SinhArcsinh:
    """The distribution of these standardised values, by maximum likelihood."""
    sample = np.sort(values)[thin(np.arange(len(values)), _ROWS_FOR_DENSITY)]

    def parameters(point: Floats) -> list[Floats]:
        location, log_scale, skew, log_tail = point[:, None]
        return [location, np.exp(log_scale), skew, np.exp(log_tail)]

    def misfit(point: Floats) -> float:
        ones = np.ones(len(sample))
        return -Shash().unnormalised_log_likelihood(sample, parameters(point), ones, ones).mean()

    bounds = [(-3, 3), (-3, 2), (-2, 2), (-1.2, 0.7)]
    return SinhArcsinh(*parameters(optimize.minimize(misfit, np.zeros(4), bounds=bounds).x))


def _start(alone: Quantile, law: SinhArcsinh, edf_share: float) -> None:
    """Its bandwidth, and the scale that would be right if the rows followed this law."""
    level = alone.levels[0]
    grid = np.linspace(0.002, 0.998, 499)
    quantiles = law.ppf(grid)
    densities = np.gradient(grid, quantiles)
    slopes = np.gradient(densities, quantiles)
    # At the mode the slope is zero, and the rule would give no limit.
    mode = grid[densities.argmax()]
    away = level if abs(level - mode) >= 0.05 else mode + np.copysign(0.05, level - mode)
    density, slope = (np.interp(away, grid, each) for each in (densities, slopes))
    bandwidth = np.cbrt(9 * edf_share * density / (np.pi**4 * slope**2))
    alone.bandwidths[0] = min(bandwidth, 0.5 * (law.ppf(0.75) - law.ppf(0.25))[0])
    alone.densities[0] = np.interp(level, grid, densities)
    alone.scales[0] = level * (1 - level) / alone.densities[0]


def _aim(alone: Quantile, residuals: Floats) -> None:
    """The rounded loss is least where a smoothed share of the rows, and not the true one, is τ."""
    quantile = np.quantile(residuals, alone.levels[0], method="weibull")
    alone.aims[0] = special.expit((quantile - residuals) / alone.bandwidths[0]).mean()


def _round_enough(
    model: Assembled, alone: Quantile, residuals: Floats, criterion: Criterion
) -> Solution:
    """Ties can make the bandwidth so narrow that no row gives the loss any curvature."""
    for _ in range(_MOST_WIDENINGS):
        _aim(alone, residuals)
        with contextlib.suppress(np.linalg.LinAlgError):
            return _calibrated(model, alone, criterion)
        alone.bandwidths *= 4
    raise np.linalg.LinAlgError("The loss has no proper minimum at any bandwidth.")


def _at_its_level(model: Assembled, solution: Solution, level: float) -> Solution:
    """Beside many tied rows, the rounded loss can push the whole curve past them. Shift it back."""
    _, y, weights = model.sample
    residuals = y - model.matrix.predictors(model.design.to_raw(solution.beta))[0]
    share_below = np.average(residuals < 0, weights=weights)
    intercept = model.design.intercept(0)
    if intercept is None or abs(share_below - level) < 2 * np.sqrt(level * (1 - level) / len(y)):
        return solution
    order = np.argsort(residuals)
    place = np.searchsorted(np.cumsum(weights[order])[:-1], level * weights.sum())
    beta = solution.beta.copy()
    beta[intercept] += residuals[order[place]]
    return replace(solution, beta=beta)


def _calibrated(model: Assembled, alone: Quantile, criterion: Criterion) -> Solution:
    """Σ falls with the square of the scale and H with the scale, so their ratio is the step."""
    near = None
    for count in range(_MOST_CALIBRATIONS):
        with step_of(count, _MOST_CALIBRATIONS):
            solution = solve(model, alone, criterion, near)
        ratio = _variance_over_curvature(model, alone, solution)
        if abs(np.log(ratio)) < _CALIBRATED or count == _MOST_CALIBRATIONS - 1:
            break
        growth = np.clip(ratio, 0.2, 5)
        alone.scales *= growth
        # A penalty that falls with the loss leaves the same coefficients best.
        near = Start(solution.beta, solution.theta, solution.rho - np.log(growth * criterion.gamma))
    return solution


def _variance_over_curvature(model: Assembled, alone: Quantile, solution: Solution) -> float:
    """Each row's score is the one it would have had if it had been left out of the fit."""
    raw = model.design.to_raw(solution.beta)
    raw_inverse = np.ascontiguousarray(model.design.covariance_to_raw(solution.inverse))

    def traces(batch: Batch) -> list[float]:
        y, w, theta = batch.y, batch.weights, solution.theta
        eta = batch.predictors(raw)
        variances = batch.quadratic_forms(raw_inverse)[0, 0]
        score, curvature = alone.derivatives(y, list(eta), theta, w)
        leverage = np.minimum(variances * curvature[0, 0], 0.9)
        left_out = eta - score * variances / (1 - leverage)
        score, curvature = alone.derivatives(y, list(left_out), theta, w)
        return [variances @ (score[0] ** 2 / w), variances @ curvature[0, 0]]

    of_variance, of_curvature = model.matrix.sums(traces, 2)
    return float(of_variance / of_curvature)

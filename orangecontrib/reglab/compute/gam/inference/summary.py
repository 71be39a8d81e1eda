"""From an engine's solution to the fitted model and the figures that describe it."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import optimize

from ...runtime.arrays import Floats
from ...runtime.threads import in_threads, one_thread
from ..building import Assembled
from ..families.base import Family, Parameters, RowMean
from ..families.censored import Cox
from ..fitting import Solution
from ..fitting.partial_likelihood import PartialLikelihood
from ..fitting.uncertainty import Shrinkage, added_covariances, band_degrees_of_freedom
from ..model.fit import Fit
from ..model.structured import trace_of_product
from ..training.preparation import Training
from . import diagnostics
from .cuts import constants_root
from .fitted_rows import FittedRows, FittedRun
from .separation import warn_of_limits
from .significance import KNOWN_DISPERSION_DF
from .tables import coefficient_table, smoothing_parameters, term_table
from .variances import variance_components

_ABOVE_HIGHEST = 1.25
_FEWEST_FOR_THREADS = 300  # coefficients


@dataclass(frozen=True)
class Summary:
    """A fitted model, and the figures that `GAM` shows as attributes of the same names.

    Attributes
    ----------
    fit : Fit
        What predicts.
    edf, log_likelihood, aic, deviance_explained, variance_explained : float
        Figures for the whole model.
    smoothing_parameters : Series
        On mgcv's scale.
    terms, coefficients, basis_check, concurvity, variance_components : DataFrame
        Its tables.
    """

    fit: Fit
    edf: float
    log_likelihood: float
    aic: float
    deviance_explained: float
    variance_explained: float
    smoothing_parameters: pd.Series
    terms: pd.DataFrame
    coefficients: pd.DataFrame
    basis_check: pd.DataFrame
    concurvity: pd.DataFrame
    variance_components: pd.DataFrame


def summarise(training: Training, model: Assembled, solution: Solution, tested: bool) -> Summary:
    """Turn an engine's estimates into a fitted model, with its tests and checks.

    Parameters
    ----------
    training : Training
        The response and the family.
    model : Assembled
        The terms and their rows.
    solution : Solution
        The estimates.
    tested : bool
        Without it, all p-values are NaN.

    Returns
    -------
    Summary
    """
    family = training.family
    n_rows = model.matrix.n_rows
    shrinkage = Shrinkage.of(solution.inverse, solution.penalties.total(solution.rho))
    edf = shrinkage.edf(solution.penalties) if solution.edf is None else solution.edf
    reference_df = shrinkage.reference_df(solution.penalties) if solution.edf is None else edf
    residual_df = max(n_rows - edf.sum(), 1e-3)

    eta = model.matrix.predictors(model.design.to_raw(solution.beta))
    if family.has_risk_sets:
        partial_likelihood = PartialLikelihood(model, family)
        cast(Cox, family).baselines = partial_likelihood.baselines(solution.beta)
    rows = FittedRows(model, family, solution.beta, eta)
    mean = rows.mean
    # With autocorrelated errors, the variance and the likelihood are the whitened rows'.
    independent_mean = replace(rows, other_rows=model.whitened).mean
    theta = family.reported_theta(independent_mean, solution.theta, residual_df / n_rows)
    rescale = family.dispersion(theta) / family.dispersion(solution.theta)

    def misfits(y: Floats, p: Parameters, w: Floats) -> list[Floats]:
        errors = y - family.mean(p, theta)
        return [w, w * y, w * family.deviance(y, p, theta), w * errors**2]

    mean_weight, weighted_y, deviance, squared_error = mean(misfits)
    mean_y = weighted_y / mean_weight
    fit = Fit(
        design=model.design,
        family=family,
        response=training.response,
        beta=solution.beta,
        covariance=solution.inverse * rescale
        if solution.covariance is None
        else solution.covariance,
        theta=theta,
        residual_df=residual_df if family.has_dispersion else KNOWN_DISPERSION_DF,
        mean_weight=mean_weight,
        ceiling=_ceiling(model, family, eta),
    )
    # These are independent of each other, and together a third of a large model's time.
    steps: list[Callable[[], Any]] = [
        partial(_allowing_for_smoothness, fit, solution, rescale, edf, shrinkage),
        partial(term_table, fit, solution, rescale, edf, reference_df, tested),
        partial(diagnostics.concurvity, fit, model.gram),
        partial(diagnostics.basis_check, fit, model.sample, eta, edf),
    ]
    with one_thread() if len(edf) < _FEWEST_FOR_THREADS else nullcontext():
        (fit, aic_df), terms, concurvity, basis_check = in_threads(lambda step: step(), steps)

    if family.has_ordered_classes and len(theta):
        fit = replace(fit, constants_root=constants_root(fit, model))
    null_deviance, variance = (
        (1.0, 1.0) if family.has_risk_sets else _null_deviance_and_variance(rows, theta, mean_y)
    )
    independent_deviance = deviance
    if model.whitened is not None:
        (independent_deviance,) = independent_mean(lambda y, p, w: [family.deviance(y, p, theta)])
    aic_theta = family.theta_for_aic(solution.theta, independent_deviance)
    log_likelihood = n_rows * _mean_log_likelihood(independent_mean, family, aic_theta)
    has_mean = not (family.takes_classes or family.repeats_formula or family.is_censored)
    if (errors := training.variables.autocorrelation) is not None:
        log_likelihood += errors.log_determinant(model.sample.weights)
    warn_of_limits(fit, model.sample, eta, mean, n_rows, mean_y)

    coefficients, total_edf = coefficient_table(fit), float(edf.sum())
    if family.has_risk_sets:  # Its intercept is no estimate, and it has no saturated model.
        coefficients, total_edf, aic_df = (
            coefficients[1:].reset_index(drop=True),
            total_edf - 1,
            aic_df - 1,
        )
        log_likelihood, deviance = partial_likelihood.plain_value(solution.beta), np.nan
    return Summary(
        fit=fit,
        edf=total_edf,
        log_likelihood=float(log_likelihood),
        aic=2 * (aic_df + len(theta) - log_likelihood),
        deviance_explained=_explained(deviance, null_deviance),
        variance_explained=_explained(squared_error, variance) if has_mean else np.nan,
        smoothing_parameters=smoothing_parameters(
            model.design, solution.rho, family.dispersion(solution.theta)
        ),
        terms=terms,
        coefficients=coefficients if tested else coefficients.assign(p_value=np.nan),
        basis_check=basis_check,
        concurvity=concurvity,
        variance_components=variance_components(fit, solution),
    )


def _allowing_for_smoothness(
    fit: Fit, solution: Solution, rescale: float, edf: Floats, shrinkage: Shrinkage
) -> tuple[Fit, float]:
    """The fit with its unconditional covariance, and the degrees of freedom that AIC charges."""
    if solution.curvature is None:
        return fit, float(edf.sum())
    penalties, rho = solution.penalties, solution.rho
    through_beta, through_root = added_covariances(
        fit.design,
        solution.information,
        solution.inverse,
        penalties,
        rho,
        shrinkage,
        solution.curvature,
    )
    # A Gaussian fit has a dispersion of 1 inside, which its coefficients do not depend on.
    added = through_beta + through_root * rescale
    band_df = band_degrees_of_freedom(
        fit.design, penalties, rho, solution.curvature, shrinkage, fit.residual_df
    )
    # Estimating the smoothness costs degrees of freedom, up to the bound of Wood et al. (2016).
    aic_df = float(edf.sum()) + trace_of_product(added, solution.information) / rescale
    aic_df = min(aic_df, max(shrinkage.reference_df(penalties).sum(), edf.sum()))
    return replace(fit, unconditional=fit.covariance + added, band_df=band_df), aic_df


def _ceiling(model: Assembled, family: Family, eta: Floats) -> float:
    """Under a log link, effects multiply, so a new mix of ordinary values can also shoot off."""
    levels_off = any(each.leniency.levels_off for each in model.design.inputs)
    if levels_off and family.link_name == "log" and not model.design.offsets:
        return float(eta[0].max() + np.log(_ABOVE_HIGHEST))
    return np.inf


def _explained(left: float, whole: float) -> float:
    return 1 - left / whole if whole > 0 else 0.0


def _mean_log_likelihood(mean: RowMean, family: Family, theta: Floats) -> float:
    """As it counts in AIC."""
    if not family.has_likelihood:
        return np.nan
    return float(mean(lambda y, p, w: [family.log_likelihood(y, p, theta, w)])[0])


def _null_deviance_and_variance(fitted: FittedRows, theta: Floats, mean_y: float) -> Floats:
    """For each row, with the first linear predictor cut down to its offset and a constant."""
    model, family = fitted.model, fitted.family
    has_offset = any(k == 0 for k, _ in model.design.offsets)
    constants = family.constant_fit(model.sample.y, model.sample.weights)

    def null_parameters(rows: FittedRun, constant: float | None) -> list[Floats]:
        if constants is not None:
            return [np.full(len(rows.y), each) for each in constants]
        if constant is None:
            first: Floats = np.full(len(rows.y), mean_y)
        else:
            first = family.links[0].inverse(np.full(len(rows.y), constant) + rows.offset)
        if family.n_predictors == 1:
            return [first]
        return [first, *family.from_predictors(rows.eta)[1:]]

    def misfit(constant: float) -> float:
        def of_rows(rows: FittedRun) -> float:
            p = null_parameters(rows, constant)
            return -family.unnormalised_log_likelihood(rows.y, p, theta, rows.weights).sum()

        return float(fitted.sums(of_rows)[0])

    best = None
    if constants is None and (has_offset or not family.mean_fits_best):
        terms = fitted.eta[0] - fitted.offset()
        ends = terms.min() - 3 * terms.std(), terms.max() + 3 * terms.std()
        best = optimize.minimize_scalar(
            misfit, bounds=ends, options={"xatol": 1e-6 * np.ptp(ends)}
        ).x

    def misfits(rows: FittedRun) -> list[float]:
        deviances = family.deviance(rows.y, null_parameters(rows, best), theta)
        return [(rows.weights * each).sum() for each in (deviances, (rows.y - mean_y) ** 2)]

    return fitted.sums(misfits, 2) / model.matrix.n_rows

"""From an engine's solution to the fitted model and the figures that describe it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...arrays import Floats
from ..bases.basis import LinearBasis
from ..building import Assembled
from ..families.base import Family
from ..fitting import Solution
from ..fitting.uncertainty import added_covariances, band_degrees_of_freedom
from ..model.design import Design
from ..model.fit import Fit
from ..model.matrix import Batch
from ..training.preparation import Training
from . import diagnostics
from .limits import warn_of_limits
from .significance import ShrunkTerms, parametric_p_value, smooth_p_value

_KNOWN_DISPERSION_DF = 1e9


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
    terms, coefficients, basis_check, concurvity : DataFrame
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
    design = model.design
    n_rows = model.matrix.n_rows
    influence = solution.inverse @ solution.information
    edf = _coefficient_edf(solution, influence)
    reference_df = 2 * np.diag(influence) - np.einsum("ij,ji->i", influence, influence)
    eta = model.matrix.predictors(design.to_raw(solution.beta))
    mean = partial(_row_mean, model, family, solution.beta, eta)
    residual_df = max(n_rows - edf.sum(), 1e-3)
    theta = family.reported_theta(mean, solution.theta, residual_df / n_rows)
    rescale = family.dispersion(theta) / family.dispersion(solution.theta)
    covariance = solution.inverse * rescale if solution.covariance is None else solution.covariance
    test_df = residual_df if family.has_dispersion else _KNOWN_DISPERSION_DF
    weight, weighted_y, deviance = mean(
        lambda y, p, w: [w, w * y, w * family.deviance(y, p, theta)]
    )
    mean_y = weighted_y / weight
    fit = Fit(design, family, training.response, solution.beta, covariance, theta, test_df, weight)
    charged = float(edf.sum())
    if solution.curvature is not None:
        through_beta, through_root = added_covariances(
            design, solution.information, solution.penalties, solution.rho, edf, solution.curvature
        )
        # A Gaussian fit has a dispersion of 1 inside, which its coefficients do not depend on.
        added = through_beta + rescale * through_root
        band_df = band_degrees_of_freedom(
            design, solution.penalties, solution.rho, solution.curvature, edf, reference_df, test_df
        )
        fit = replace(fit, unconditional=covariance + added, band_df=band_df)
        # Estimating the smoothness costs degrees of freedom, up to the bound of Wood et al. (2016).
        charged += float(np.sum(added * solution.information)) / rescale
        charged = min(charged, max(reference_df.sum(), edf.sum()))

    null_deviance = _null_deviance(model, family, solution.beta, eta, theta, mean_y)
    best = family.theta_for_aic(solution.theta, deviance)
    likelihood, errors, spread = mean(
        lambda y, p, w: [
            family.log_likelihood(y, p, best, w),
            w * (y - family.mean(p, theta)) ** 2,
            w * (y - mean_y) ** 2,
        ]
    )
    likelihood *= n_rows
    warn_of_limits(fit, model.sample, eta, mean, n_rows, mean_y)

    terms = _term_table(fit, solution, rescale, edf, reference_df, tested)
    coefficients = _coefficient_table(fit)
    return Summary(
        fit,
        float(edf.sum()),
        float(likelihood),
        2 * (charged + len(theta) - likelihood),
        1 - deviance / null_deviance if null_deviance > 0 else 0.0,
        1 - errors / spread if spread > 0 else 0.0,
        _smoothing_parameters(design, solution.rho, family.dispersion(solution.theta)),
        terms,
        coefficients if tested else coefficients.assign(p_value=np.nan),
        diagnostics.basis_check(fit, model.sample, eta, edf),
        diagnostics.concurvity(fit, model.gram),
    )


def _coefficient_edf(solution: Solution, influence: Floats) -> Floats:
    """The diagonal of (H + S)⁻¹H. As 1 − diag((H + S)⁻¹S), rounding cannot take it out of range."""
    if solution.edf is not None:
        return solution.edf
    direct = np.diag(influence)
    penalty = solution.penalties.total(solution.rho)
    by_penalty = np.clip(1 - np.diag(solution.inverse) * penalty, 0, 1)
    return np.where(
        (np.abs(direct - by_penalty) < 1e-3) & (direct >= 0), np.minimum(direct, 1), by_penalty
    )


def _smoothing_parameters(design: Design, rho: Floats, dispersion: float) -> pd.Series:
    """Named as mgcv names them. A model that was fitted elsewhere has none."""
    names: list[str] = []
    units: list[float] = []
    for term in design.terms:
        count = len(term.sp_units)
        names += [term.label] if count == 1 else [f"{term.label}{j + 1}" for j in range(count)]
        units += term.sp_units
    return pd.Series(np.exp(rho) * dispersion / np.array(units), names, float, "sp")


def _row_mean(model: Assembled, family: Family, beta: Floats, eta: Floats, terms: Any) -> Floats:
    """A `RowMean`, once it has the coefficients and their linear predictors at the sample."""
    raw = model.design.to_raw(beta)
    _, y, w = model.sample

    def sums(batch: Batch) -> list[Floats]:
        p = family.from_predictors(batch.predictors(raw))
        return [each.sum() for each in terms(batch.y, p, batch.weights)]

    size = len(terms(y[:1], family.from_predictors(eta[:, :1]), w[:1]))
    return model.matrix.sums(sums, size) / model.matrix.n_rows


def _null_deviance(
    model: Assembled, family: Family, beta: Floats, eta: Floats, theta: Floats, mean_y: float
) -> float:
    """For each row, with the first linear predictor cut down to its offset and a constant."""
    link = family.links[0]
    raw = model.design.to_raw(beta)
    offsets = [model.sample.encoded[each] for k, each in model.design.offsets if k == 0]

    def total(figure: Callable[[Batch, list[Floats]], Floats], constant: float | None) -> float:
        def own(batch: Batch) -> Floats:
            others = (
                family.from_predictors(batch.predictors(raw))[1:] if len(batch.offsets) > 1 else []
            )
            null = (
                np.full(len(batch.y), mean_y)
                if constant is None
                else link.inverse(batch.offsets[0] + constant)
            )
            return figure(batch, [null, *others]).sum()

        return float(model.matrix.sums(own)[0])

    best = None
    if offsets or not family.mean_fits_best:
        rest = eta[0] - sum(offsets)
        ends = rest.min() - 3 * rest.std(), rest.max() + 3 * rest.std()
        misfit = partial(
            total, lambda b, p: -family.unnormalised_log_likelihood(b.y, p, theta, b.weights)
        )
        best = optimize.minimize_scalar(
            misfit, bounds=ends, options={"xatol": 1e-6 * np.ptp(ends)}
        ).x
    return (
        total(lambda b, p: b.weights * family.deviance(b.y, p, theta), best) / model.matrix.n_rows
    )


def _term_table(
    fit: Fit,
    solution: Solution,
    rescale: float,
    edf: Floats,
    reference_df: Floats,
    tested: bool,
) -> pd.DataFrame:
    rows = []
    information = solution.information
    shrunk = ShrunkTerms(fit.design, solution, rescale)
    for term, place in fit.design.places():
        if term.kind == "intercept":
            continue
        beta = fit.beta[place]
        covariance = fit.covariance[place, place]
        df = fit.residual_df
        if not tested:
            p_value = np.nan
        elif not term.sp:
            p_value = parametric_p_value(beta, covariance, df)
        elif term.is_free.any():
            rank = reference_df[place].sum()
            p_value = smooth_p_value(beta, covariance, information[place, place], rank, df)
        else:
            p_value = shrunk.p_value(place, df)
        rows.append((term.label, edf[place].sum() if term.sp else term.size, p_value))
    return diagnostics.table(rows, term=object, edf=float, p_value=float)


def _coefficient_table(fit: Fit) -> pd.DataFrame:
    """The intercepts and the parametric terms, with slopes in the data's own units."""
    design = fit.design
    listed = [(term, place) for term, place in design.places() if term.names]
    places = np.array([i for _, place in listed for i in range(place.start, place.stop)], dtype=int)
    to_units = np.eye(len(places))
    for term, place in listed:
        own = np.searchsorted(places, range(place.start, place.stop))
        for margin in term.basis.margins:
            if isinstance(margin, LinearBasis):
                to_units[own, own] /= margin.scale
                if margin.centre:
                    intercept = np.searchsorted(places, design.intercept(term.predictor) or 0)
                    to_units[intercept, own] = -margin.centre / margin.scale
    estimate = to_units @ fit.beta[places]
    error = np.sqrt((to_units @ fit.covariance[np.ix_(places, places)] * to_units).sum(axis=1))
    return pd.DataFrame(
        {
            "coefficient": pd.Series(
                [name for term, _ in listed for name in term.names], dtype=object
            ),
            "estimate": estimate,
            "standard_error": error,
            "p_value": 2 * special.stdtr(fit.residual_df, -np.abs(estimate / error)),
        }
    )

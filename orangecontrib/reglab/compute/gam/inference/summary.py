"""From an engine's solution to the fitted model and the figures that describe it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...arrays import Floats
from ...messages import counted, notify
from ..bases.basis import LinearBasis
from ..building import Assembled
from ..fitted import Fit
from ..fitting import Solution
from ..training import Training
from . import diagnostics
from .significance import parametric_p_value, shrunk_p_value, smooth_p_value

_KNOWN_DISPERSION_DF = 1e9
# A fitted probability or count this close to its limit is there because nothing holds it back.
_AT_LIMIT = 3e-5


@dataclass(frozen=True)
class Summary:
    fit: Fit
    edf: float
    log_likelihood: float
    aic: float
    deviance_explained: float
    terms: pd.DataFrame
    coefficients: pd.DataFrame
    basis_check: pd.DataFrame
    concurvity: pd.DataFrame


def summarise(training: Training, model: Assembled, solution: Solution, tested: bool) -> Summary:
    """Without `tested`, all p-values are NaN."""
    family, design, y, w = training.family, model.design, training.y, training.weights
    influence = solution.inverse @ solution.information
    edf = np.diag(influence) if solution.edf is None else solution.edf
    reference_df = 2 * np.diag(influence) - np.einsum("ij,ji->i", influence, influence)
    eta = model.matrix.predictors(design.to_raw(solution.beta))
    p = family.from_predictors(eta)
    residual_df = max(len(y) - edf.sum(), 1e-3)
    theta = family.reported_theta(y, p, solution.theta, w, residual_df)
    rescale = family.dispersion(theta) / family.dispersion(solution.theta)
    covariance = solution.inverse * rescale if solution.covariance is None else solution.covariance
    test_df = residual_df if family.has_dispersion else _KNOWN_DISPERSION_DF
    fit = Fit(
        design, family, training.response, solution.beta, covariance, theta, test_df, w.mean()
    )

    deviance = float((w * family.deviance(y, p, theta)).sum())
    null_deviance = _null_deviance(training, model, p, theta)
    best_theta = solution.theta
    if family.name in ("gaussian", "expectile") and family.has_dispersion:
        best_theta = np.log([max(deviance / len(y), 1e-200)])
    likelihood = float(
        (family.kernel(y, p, best_theta, w) + family.normaliser(y, best_theta, w)).sum()
    )
    # Estimating the smoothness costs degrees of freedom, up to the bound of Wood et al. (2016).
    charged = min(
        edf.sum() + solution.smoothing_variance / rescale, max(reference_df.sum(), edf.sum())
    )
    _warn_of_separation(training, p[0])

    terms = _term_table(fit, solution.information, influence, edf, reference_df, tested)
    coefficients = _coefficient_table(fit)
    return Summary(
        fit,
        float(edf.sum()),
        likelihood,
        2 * (charged + len(theta) - likelihood),
        1 - deviance / null_deviance if null_deviance > 0 else 0.0,
        terms,
        coefficients if tested else coefficients.assign(p_value=np.nan),
        diagnostics.basis_check(fit, training, eta, edf),
        diagnostics.concurvity(fit, model.gram),
    )


def _null_deviance(training: Training, model: Assembled, p: list[Floats], theta: Floats) -> float:
    """With the first linear predictor cut down to its offset and a constant."""
    family, y, w, link = training.family, training.y, training.weights, training.family.links[0]
    offsets = [model.encoded[each] for k, each in model.design.offsets if k == 0]
    null = np.full(len(y), np.average(y, weights=w))
    with np.errstate(all="ignore"):
        if offsets or not family.mean_fits_best:
            offset = sum(offsets, np.zeros(len(y)))
            rest = link.link(p[0]) - offset

            def misfit(constant: float) -> float:
                return -family.kernel(y, [link.inverse(offset + constant), *p[1:]], theta, w).sum()

            ends = rest.min() - 3 * rest.std(), rest.max() + 3 * rest.std()
            best = optimize.minimize_scalar(
                misfit, bounds=ends, options={"xatol": 1e-6 * np.ptp(ends)}
            )
            null = link.inverse(offset + best.x)
        return float((w * family.deviance(y, [null, *p[1:]], theta)).sum())


def _warn_of_separation(training: Training, mu: Floats) -> None:
    family, y = training.family, training.y
    if family.name not in ("binomial", "poisson", "negative_binomial"):
        return
    extreme = np.minimum(mu, 1 - mu) if family.name == "binomial" else mu
    if stuck := int((extreme < _AT_LIMIT * min(y.mean(), 1)).sum()):
        notify(
            f"The fit is all but certain of {counted(stuck, 'row')}, a sign of perfect separation. "
            "Predictions are finite, but the estimates and p-values behind them mean little."
        )


def _term_table(
    fit: Fit,
    information: Floats,
    influence: Floats,
    edf: Floats,
    reference_df: Floats,
    tested: bool,
) -> pd.DataFrame:
    rows = []
    for term, place in fit.design.places():
        if term.kind == "intercept":
            continue
        beta, covariance, df = fit.beta[place], fit.covariance[place, place], fit.residual_df
        if not tested:
            p_value = np.nan
        elif not term.sp:
            p_value = parametric_p_value(beta, covariance, df)
        elif term.is_free.any():
            rank = reference_df[place].sum()
            p_value = smooth_p_value(beta, covariance, information[place, place], rank, df)
        else:
            p_value = shrunk_p_value(beta, covariance, influence[place, place], df)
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

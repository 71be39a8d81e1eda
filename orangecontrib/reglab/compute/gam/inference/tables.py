"""A fitted model's tables of terms, of coefficients and of smoothing parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ...runtime.arrays import Floats, Indices
from ..bases.basis import LinearBasis
from ..fitting import Solution
from ..formula.expressions import Scaled
from ..model.design import Design
from ..model.fit import Fit
from .significance import ShrunkTerms, grouped_p_value, parametric_p_value, smooth_p_value


def typed_frame(rows: Sequence[tuple[object, ...]], **types: type) -> pd.DataFrame:
    """A frame whose columns have their types even when it is empty."""
    columns: dict[str, np.ndarray] = {}
    for place, (name, dtype) in enumerate(types.items()):
        columns[name] = np.array([row[place] for row in rows], dtype)
    return pd.DataFrame(columns)


def term_table(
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
        covariance = fit.covariance_at(place)
        df = fit.residual_df
        if not tested:
            p_value = np.nan
        elif not term.size:  # Its shape has flattened it.
            p_value = 1.0
        elif not term.sp:
            p_value = parametric_p_value(beta, covariance, df)
        elif term.slots is not None:
            p_value = grouped_p_value(solution, rescale, edf[place].sum(), df)
        elif term.is_free.any() or solution.penalties.hyperprior is not None:
            rank = reference_df[place].sum()
            p_value = smooth_p_value(beta, covariance, information[place, place], rank, df)
        else:
            p_value = shrunk.p_value(place, df)
        rows.append((term.label, edf[place].sum() if term.sp else term.size, p_value))
    return typed_frame(rows, term=object, edf=float, p_value=float)


def coefficient_table(fit: Fit) -> pd.DataFrame:
    """The intercepts and the parametric terms, with slopes in the data's own units."""
    terms = fit.design.terms
    is_parametric = np.repeat([term.is_parametric for term in terms], [term.size for term in terms])
    places = np.flatnonzero(is_parametric)
    to_units = _to_own_units(fit.design, places)
    estimate = to_units @ fit.beta[places]
    covariance = fit.covariance[np.ix_(places, places)]
    error = np.sqrt((to_units @ covariance * to_units).sum(axis=1))
    names = [name for term in terms for name in term.names]
    return pd.DataFrame(
        {
            "coefficient": pd.Series(names, dtype=object),
            "estimate": estimate,
            "standard_error": error,
            "p_value": 2 * special.stdtr(fit.residual_df, -np.abs(estimate / error)),
        }
    )


def _to_own_units(design: Design, places: Indices) -> Floats:
    """The matrix that undoes the centring and scaling of lines, for these coefficients."""
    to_units = np.eye(len(places))
    for term, place in design.places():
        if not term.is_parametric:
            continue
        own = np.searchsorted(places, range(place.start, place.stop))
        for line, variable in zip(term.basis.margins, term.inputs, strict=True):
            if not isinstance(line, LinearBasis) or isinstance(variable.expression, Scaled):
                continue
            to_units[own, own] /= line.scale
            if line.centre:
                intercept = np.searchsorted(places, design.intercept(term.predictor) or 0)
                to_units[intercept, own] = -line.centre / line.scale
    return to_units


def smoothing_parameters(design: Design, rho: Floats, dispersion: float) -> pd.Series:
    """Named as mgcv names them. A model that was fitted elsewhere has none."""
    named: dict[int, tuple[str, float]] = {}
    for term, places in zip(design.terms, design.sp_places, strict=True):
        for j, (place, unit) in enumerate(zip(places, term.sp_units, strict=False)):
            name = term.label if len(places) == 1 else f"{term.label}{j + 1}"
            named.setdefault(place, (name, unit))
    names = [name for name, _ in named.values()]
    units = [unit for _, unit in named.values()]
    return pd.Series(np.exp(rho) * dispersion / np.array(units), names, float, "sp")

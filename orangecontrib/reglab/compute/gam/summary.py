"""The tables and figures that describe a fit."""

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..arrays import Floats
from .basis import LinearBasis
from .design import Design
from .reml import PenalisedFit
from .significance import parametric_p_value, smooth_p_value


def degrees_of_freedom(fit: PenalisedFit, gram: Floats) -> tuple[Floats, Floats]:
    """For each coefficient: its EDF, diag(F), and the larger diag(2F − F²) that tests use."""
    influence = fit.inverse @ gram
    edf = np.diag(influence)
    return edf, 2 * edf - (influence * influence.T).sum(axis=1)


def term_table(
    design: Design, fit: PenalisedFit, gram: Floats, variance: float, residual_df: float
) -> pd.DataFrame:
    edf, reference_df = degrees_of_freedom(fit, gram)
    rows = []
    for term, block in design.blocks():
        beta, covariance = fit.coefficients[block], fit.inverse[block, block] * variance
        if term.is_smooth:
            rank = reference_df[block].sum()
            p_value = smooth_p_value(beta, covariance, gram[block, block], rank, residual_df)
        else:
            p_value = parametric_p_value(beta, covariance, residual_df)
        rows.append((term.label, edf[block].sum() if term.is_smooth else term.size, p_value))
    table = pd.DataFrame(rows, columns=["term", "edf", "p_value"])
    return table.astype({"edf": float, "p_value": float})


def coefficient_table(
    design: Design, coefficients: Floats, covariance: Floats, residual_df: float
) -> pd.DataFrame:
    """The intercept and the parametric terms, with slopes in the data's own units."""
    to_units = np.eye(design.size)
    names, places = ["(Intercept)"], [0]
    for term, block in design.blocks():
        if not term.is_smooth:
            names += term.names
            places += range(block.start, block.stop)
        if isinstance(term.basis, LinearBasis):
            to_units[block, block] = 1 / term.basis.scale
            to_units[0, block] = -term.basis.centre / term.basis.scale
    to_units = to_units[places]
    estimate = to_units @ coefficients
    error = np.sqrt((to_units @ covariance * to_units).sum(axis=1))
    p_value = 2 * special.stdtr(residual_df, -np.abs(estimate / error))
    return pd.DataFrame(
        {"coefficient": names, "estimate": estimate, "standard_error": error, "p_value": p_value}
    )


def corrected_edf(fit: PenalisedFit, gram: Floats, variance: float) -> float:
    """The EDF for AIC, raised because the smoothness was itself estimated.

    This is the first-order correction of Wood, Pya and Säfken (2016), with their upper bound.
    """
    edf, reference_df = degrees_of_freedom(fit, gram)
    if len(fit.hessian) == 0:
        return float(edf.sum())
    spread = fit.sensitivity.T @ gram @ fit.sensitivity
    correction = np.sum(spread * linalg.pinvh(fit.hessian)) / variance
    return float(min(edf.sum() + max(correction, 0), reference_df.sum()))

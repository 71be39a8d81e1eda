"""Bands that hold at each row."""

import numpy as np
import pandas as pd
from scipy import special

from ...distributions import Band, Normal
from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.messages import InputError
from ...runtime.progress import checkpoint
from ..model.fit import Fit

# Where the mean is this unsure, as a share of the rows' spread, a few nodes no longer do.
_UNSURE = 0.3
_FEW_NODES = np.polynomial.hermite_e.hermegauss(5)
_MANY_NODES = np.linspace(-4.5, 4.5, 61), np.exp(-(np.linspace(-4.5, 4.5, 61) ** 2) / 2)
_PRECISION = 1e-5  # as a share of the width of the band
_MOST_HALVINGS = 200


def row_band(fit: Fit, frame: pd.DataFrame, level: float, kind: str, of_groups: Floats) -> Band:
    """`of_groups` is the variance that each row has from the unknown effects of a new group."""
    family = fit.family
    if family.takes_classes or (family.fits_quantiles and kind != "confidence"):
        raise InputError(f"A model of the family '{family.name}' has no {kind} band.")
    tails = ((1 - level) / 2, (1 + level) / 2)
    multiple = special.stdtrit(max(fit.residual_df, 1), tails[1])
    if family.fits_quantiles:
        eta, errors = fit.predictors_and_errors(frame)
        return Band(
            fit.prediction(eta - multiple * errors), fit.prediction(eta + multiple * errors)
        )
    eta, error = fit.predictors_and_error_of_mean(frame)
    shift = np.zeros_like(eta)
    shift[0] = multiple * (error if kind == "confidence" else np.sqrt(error**2 + of_groups))
    ends = np.sort([fit.mean(eta - shift), fit.mean(eta + shift)], axis=0)
    if kind == "confidence":
        return Band(*ends)
    law = fit.of_new_rows(eta)
    if type(law) is Normal:
        margin = np.hypot(multiple * law.std(), (ends[1] - ends[0]) / 2)
        return Band(law.mean() - margin, law.mean() + margin)

    shift /= special.ndtri(tails[1])
    width = 4 * law.std()
    is_unsure = ends[1] - ends[0] > _UNSURE * width
    band = np.empty(ends.shape)
    for rows, nodes in ((~is_unsure, _FEW_NODES), (is_unsure, _MANY_NODES)):
        for side, tail in enumerate(tails if rows.any() else ()):
            etas = eta[:, rows] + nodes[0][:, None, None] * shift[:, rows]
            with np.errstate(all="ignore"):
                band[side, rows] = _quantile_of_mixture(fit, etas, nodes[1], tail, width[rows])
    return Band(*band)


def _quantile_of_mixture(
    fit: Fit, etas: Floats, chances: Floats, tail: float, width: Floats
) -> Floats:
    """By bisection between the parts' own quantiles. A part with an impossible mean is left out."""
    own = [fit.of_new_rows(eta).ppf(tail) for eta in etas]
    low, high = np.fmin.reduce(own), np.fmax.reduce(own)
    weights = chances[:, None] * np.isfinite(own)
    step = fit.family.resolution(fit.mean_weight)

    def reaches_tail(y: Floats, rows: Indices) -> Mask:
        below = np.exp([fit.of_new_rows(eta[:, rows]).logcdf(y + step / 4) for eta in etas])
        return np.nansum(weights[:, rows] * (below - tail), axis=0) >= 0

    rows = np.flatnonzero(high > low)
    high[rows] = np.where(reaches_tail(low[rows], rows), low[rows], high[rows])
    for _ in range(_MOST_HALVINGS):
        checkpoint()
        rows = np.flatnonzero(high - low > (1.5 * step or _PRECISION * width))
        if not len(rows):
            break
        middle = (low[rows] + high[rows]) / 2
        if step:
            middle = step * np.round(middle / step)
        is_high = reaches_tail(middle, rows)
        high[rows[is_high]], low[rows[~is_high]] = middle[is_high], middle[~is_high]
    return high

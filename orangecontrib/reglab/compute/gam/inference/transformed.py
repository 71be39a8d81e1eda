"""The AIC of a model of log(y) or the like, as that of a model of y."""

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.messages import notify
from ..model.fit import Fit
from ..model.response import Response

_STEP = 1e-5
# A density stands for the chance of a recorded value only if it is about even around that.
_MOST_CHANGE_OF_SLOPE = 3.0


def aic_in_own_units(aic: float, fit: Fit, y: Floats | None, weights: Floats | None) -> float:
    """`y` and `weights` are the training rows'. NaN, with a notice, if there is no such AIC."""
    response = fit.response
    if not response.is_transformed or fit.family.is_discrete or np.isnan(aic):
        return aic  # A chance, unlike a density, is the same on any scale.
    if y is None or weights is None:
        notify(
            f"The model of {response.label} has no AIC here, since its training rows are unknown."
        )
        return np.nan
    values, places, counts = np.unique(y, return_inverse=True, return_counts=True)
    gaps = np.diff(values, append=2 * values[-1] - values[-2:][0] + 1e-100)
    steps = _STEP * np.where(values == 0, gaps, np.abs(values))
    slopes = _slopes(response, values - steps, values + steps)
    is_uneven = slopes > _MOST_CHANGE_OF_SLOPE * _slopes(response, values, values + gaps)
    is_unfit = ~np.isfinite(slopes) | (is_uneven & (counts > 1))
    if is_unfit.any():
        notify(
            f"The model of {response.label} has no AIC that can be compared: the transform is too "
            f"steep where {response.own_name} is {values[is_unfit][0]:g}."
        )
        return np.nan
    repeats = weights if fit.family.weights_repeat_in_aic else 1
    return aic - 2 * float(np.sum(repeats * np.log(slopes)[places]))


def _slopes(response: Response, low: Floats, high: Floats) -> Floats:
    return np.abs(response.transformed(high) - response.transformed(low)) / (high - low)

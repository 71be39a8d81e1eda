"""The average survival of some rows under a Cox model, with its standard error.

The cumulative hazard is uncertain through the baseline's own jumps, and through the coefficients,
which also move the baseline (Tsiatis 1981).
"""

from typing import cast

import numpy as np
import pandas as pd

from ...distributions.survival import AverageSurvival
from ...runtime.arrays import Floats
from ..families.censored import Cox
from ..model.fit import Fit
from ..model.terms import values_at


def average_survival(
    fit: Fit, frame: pd.DataFrame, strata: Floats, weights: Floats
) -> AverageSurvival:
    """At the baselines' own times, up to the last at which all the rows' strata were seen."""
    ratios, encoded = np.exp(fit.predictors(frame)[0]), fit.design.encode(frame)
    rows = np.flatnonzero(np.isfinite(ratios + strata) & (weights > 0))
    if not len(rows):
        return AverageSurvival(*np.empty((3, 0)))
    ratios, strata, shares = (
        ratios[rows],
        strata[rows].astype(int),
        weights[rows] / weights[rows].sum(),
    )
    columns = np.hstack(
        [t.columns(values_at(encoded, t.inputs, rows, len(rows))) for t in fit.design.terms]
    )
    baselines = {code: cast(Cox, fit.family).baselines[code] for code in np.unique(strata)}
    last = min(own.last_time for own in baselines.values())
    times = np.unique(
        np.concatenate([[last], *(own.times[own.places] for own in baselines.values())])
    )
    times = times[times <= last]
    survival, variance = np.zeros((2, len(times)))
    gradient = np.zeros((len(times), columns.shape[1]))
    for code, baseline in baselines.items():
        own = strata == code
        hazards = baseline.hazards[baseline.place_of(times)]
        places = np.searchsorted(baseline.places, baseline.place_of(times), "right") - 1
        chances = np.exp(-np.outer(hazards, ratios[own])) * shares[own]
        slopes = chances @ ratios[own]
        survival += chances.sum(axis=1)
        variance += slopes**2 * baseline.variances[places]
        gradient += slopes[:, None] * baseline.gradients[places]
        gradient += hazards[:, None] * (chances * ratios[own] @ columns[own])
    variance += np.einsum("ij,ij->i", gradient @ fit.covariance, gradient)
    return AverageSurvival(times, survival, np.sqrt(np.maximum(variance, 0)))

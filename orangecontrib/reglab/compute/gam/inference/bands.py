"""Bands that hold at each row."""

import numpy as np
import pandas as pd
from scipy import special

from ...distributions import Band, Normal
from ...runtime.messages import InputError
from ..families.quantile import Quantile
from ..model.fit import Fit


def has_band(fit: Fit, kind: str) -> bool:
    if isinstance(fit.family, Quantile):
        return kind == "confidence"
    return not fit.family.takes_classes


def row_band(fit: Fit, frame: pd.DataFrame, level: float, kind: str) -> Band:
    if not has_band(fit, kind):
        raise InputError(f"A model of the family '{fit.family.name}' has no {kind} band.")
    tails = ((1 - level) / 2, (1 + level) / 2)
    multiple = special.stdtrit(max(fit.residual_df, 1), tails[1])
    if isinstance(fit.family, Quantile):
        eta, errors = fit.predictors_and_errors(frame)
        return Band(
            fit.prediction(eta - multiple * errors), fit.prediction(eta + multiple * errors)
        )
    eta, error = fit.predictors_and_error_of_mean(frame)
    shift = np.zeros_like(eta)
    shift[0] = multiple * error
    ends = np.sort([fit.mean(eta - shift), fit.mean(eta + shift)], axis=0)
    if kind == "confidence":
        return Band(*ends)
    law = fit.of_new_rows(eta)
    if type(law) is not Normal:
        return Band(law.ppf(tails[0]), law.ppf(tails[1]))
    margin = np.hypot(multiple * law.std(), (ends[1] - ends[0]) / 2)
    return Band(law.mean() - margin, law.mean() + margin)

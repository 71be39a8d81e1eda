"""How unsure a prediction is because its group is new, so that its random effects are unknown."""

import numpy as np
import pandas as pd

from ...runtime.arrays import Floats
from ...runtime.messages import collect_notices
from ..model.fit import Fit

_MOST_CURVES = 40


def variance_of_new_levels(fit: Fit, components: pd.DataFrame, frame: pd.DataFrame) -> Floats:
    """The same, and for a new level of a plain factor the variance of the levels that were seen."""
    variance = variance_of_new_groups(fit, components, frame)
    for term, place in fit.design.places():
        if term.kind == "parametric" and not term.predictor and len(term.inputs) == 1:
            (own,) = term.inputs
            if own.levels:
                effects = term.at(np.arange(float(len(own.levels)))[None], fit.beta[place])
                with collect_notices():
                    variance += (own.encode(frame) == len(own.levels)) * np.var(effects, ddof=1)
    return variance


def variance_of_new_groups(fit: Fit, components: pd.DataFrame, frame: pd.DataFrame) -> Floats:
    """What it adds to each row's first linear predictor. `components` has the estimated SDs."""
    variance, sds = (
        np.zeros(len(frame)),
        dict(zip(components["term"], components["sd"], strict=True)),
    )
    groups = set(fit.design.groups)
    if not groups:
        return variance
    with collect_notices():
        encoded = fit.design.encode(frame)
    for term, place in fit.design.places():
        own = [each for each in term.inputs if each in groups]
        is_new = np.any([encoded[each] == len(each.levels) for each in own], axis=0)
        if term.predictor or not is_new.any():
            continue
        values = np.array([encoded[each][is_new] for each in term.inputs])
        if term.label in sds:
            numbers = values[[not each.levels for each in term.inputs]]
            variance[is_new] += (sds[term.label] * numbers.prod(axis=0)) ** 2
        elif term.kind == "factor smooth":  # The curves that were seen stand for a new one.
            codes = np.linspace(0, len(own[0].levels) - 1, _MOST_CURVES).round()
            curves = []
            for code in np.unique(codes):
                values[term.inputs.index(own[0])] = code
                curves.append(term.columns(np.nan_to_num(values)) @ fit.beta[place])
            variance[is_new] += np.mean(np.square(curves), axis=0)
    return variance

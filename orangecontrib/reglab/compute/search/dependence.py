"""What the search does about rows that come in groups, or follow each other in time."""

import numpy as np
import pandas as pd

from ..data.columns import is_date, is_time_of_day
from ..data.folds import Holdout
from ..runtime.messages import InputError
from .sample_fit import SampleFit

_FEWEST_DATES = 8
# Serial rows are summed in so many blocks, which are then taken for independent.
_BLOCKS = 40
# Gamma starts at this power of the design effect. Terms that vary within a group, or from one
# row to the next, lose less by the dependence than a mean does.
_FIRST_POWER = {"groups": 0.75, "later": 0.4}
_OTHER_POWERS = (0, 0.4, 0.75, 1.1)


def holdout_for(
    predicts: str, features: pd.DataFrame, groups: pd.DataFrame | None, time: pd.Series | None
) -> Holdout:
    """The folds that suit a use. Without a `time`, a date among the features serves."""
    if predicts == "groups" and groups is None:
        raise InputError("To predict new groups, say which column holds the groups.")
    if groups is not None and predicts in ("auto", "groups"):
        return Holdout.by_group(groups)
    if time is None:
        time = likeliest_date(features)
    if predicts == "later" and time is None:
        time = pd.Series(np.arange(len(features)), name="the order of the rows")
    if predicts == "rows" or time is None:
        return Holdout.at_random(len(features))
    return Holdout.forward(time)


def likeliest_date(features: pd.DataFrame) -> pd.Series | None:
    """One that the rows are sorted by, or else the one that ends last."""
    dates = [
        column
        for _, column in features.items()
        if is_date(column) and not is_time_of_day(column) and column.nunique() >= _FEWEST_DATES
    ]
    return max(
        dates,
        key=lambda each: (each.dropna().is_monotonic_increasing, each.max().timestamp()),
        default=None,
    )


def gammas_to_try(fit: SampleFit) -> list[float]:
    """How many rows might count as one. The likeliest comes first."""
    powers = _FIRST_POWER[fit.sample.holdout.use], *_OTHER_POWERS
    effect = _design_effect(fit)
    return list(dict.fromkeys(float(f"{effect**power:.2g}") for power in powers))


def _design_effect(fit: SampleFit) -> float:
    """How many rows tell as much about a mean as one independent row would."""
    holdout, score = fit.sample.holdout, fit.pooled.score
    blocks = holdout.units()
    if holdout.use == "later":
        blocks = np.searchsorted(np.sort(holdout.keys), holdout.keys) * _BLOCKS // len(blocks)
    sums = np.array([np.bincount(blocks, own) for own in score])
    return float(np.clip(np.sum(sums**2) / (np.sum(score**2) + 1e-300), 1, len(blocks) / 20 + 1))

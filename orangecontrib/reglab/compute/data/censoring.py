"""Responses that are known only to lie beyond a value, and the column that tells which are."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, notify, quoted
from .columns import is_known
from .levels import level_codes, meaning_of, places_among

_EVENT_WORDS = {
    *("dead", "death", "deceased", "died", "event", "failed", "failure", "observed", "detected"),
    *("yes", "y"),
}
_OTHER_WORDS = {"alive", "censored", "living", "survived", "survivor", "none", "no", "n"}


@dataclass(frozen=True)
class CensoredValues:
    """Without its event, a row's true value lies above the one given, or below if `is_left`."""

    name: str
    values: Floats
    events: Floats  # 1, 0, or NaN where that is unknown
    strata: Floats  # a code for each row, or NaN
    is_left: bool = False

    def take(self, rows: Indices | Mask) -> "CensoredValues":
        return replace(
            self, values=self.values[rows], events=self.events[rows], strata=self.strata[rows]
        )

    @property
    def side(self) -> int:
        """The sign by which the true values lie above the censored ones."""
        return -1 if self.is_left else 1


def event_levels(column: pd.Series) -> tuple[str, str]:
    """Its value without the event, and with it. As in R, numbers are 0 and 1, or 1 and 2."""
    names = level_codes(column[is_known(column)])[1]
    if len(names) > 2:
        raise InputError(
            f"The event '{column.name}' has {len(names):,} values ({quoted(names)}), but it must "
            "tell just whether the event occurred. Merge some in Edit Domain, or name one in the "
            f"formula, as in Surv(time, status == 2)."
        )
    ranks = [_rank(name) for name in names] or [1]
    if len(ranks) == 1:
        name = "".join(names)
        return (name, "1") if ranks[0] <= 0 else ("0", name)
    first, second = names[::-1] if ranks[0] > ranks[1] else names
    if ranks[0] == ranks[1]:
        notify(
            f"{column.name} = '{second}' is taken for the event. If it is '{first}', swap the two "
            "in Edit Domain."
        )
    return first, second


def _rank(name: str) -> float:
    """Of two values, the event has the higher rank."""
    meaning = meaning_of(name)
    if not isinstance(meaning, str):
        return float(meaning)
    word = meaning.lower()
    return 1 if word in _EVENT_WORDS else 0 if word in _OTHER_WORDS else 0.5


def events_in(column: pd.Series, levels: tuple[str, ...]) -> Floats:
    codes, names = level_codes(column.where(is_known(column)))
    places = places_among(levels, names)
    if unknown := np.compress(places < 0, names).tolist():
        raise InputError(
            f"The event '{column.name}' has {quoted(unknown)}, which the model has not seen."
        )
    return np.r_[places, np.nan][codes]


def kaplan_meier(times: Floats, events: Floats, weights: Floats, at: Floats) -> Floats:
    """The share that is estimated to last beyond each of the times `at`."""
    distinct, places = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(places, weights)[::-1])[::-1]
    shares = np.cumprod(1 - np.bincount(places, weights * events) / at_risk)
    return np.r_[1.0, shares][np.searchsorted(distinct, at, "right")]

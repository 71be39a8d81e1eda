"""Whether each term's hazard ratio is the same at all times (Grambsch and Therneau 1994).

It is the score test of the term times g(t), where g is one less the Kaplan–Meier curve, as in R's
`cox.zph`. A penalised term counts as one column: its fitted values.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..data.censoring import kaplan_meier
from ..data.risk_sets import Risks, RiskSets
from ..models import Adapter, adapter_of
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, check_level, quoted
from ..runtime.public import brief

_MOST_STRETCHES, _EVENTS_IN_STRETCH = 6, 20


@brief
@dataclass(frozen=True)
class HazardCheck:
    """A test of proportional hazards for each term, and its hazard ratio along time.

    Attributes
    ----------
    tests : DataFrame
        A row for each `term`, with its `statistic`, `df` and `p_value`; and the `ratio` that the
        model has at all times. That is across the term's two values, or for a standard deviation.
    stretches : DataFrame
        For each `term` and each stretch of time: its middle `time`, and the `ratio` there alone,
        from `lower` to `upper`.
    time : str
        The name of the time.
    level : float
        That of the intervals.
    """

    tests: pd.DataFrame
    stretches: pd.DataFrame
    time: str
    level: float

    @property
    def changing(self) -> list[str]:
        """The terms whose effects change with time, with an allowance for their number."""
        return self.tests["term"][self.tests["p_value"] < 0.05 / len(self.tests)].tolist()

    @property
    def sentence(self) -> str:
        """What it has found."""
        if not self.changing:
            return "No term's hazard ratio clearly changes with time."
        return (
            f"The hazard ratio of {quoted(self.changing)} changes with time, so the model has only "
            "an average of it. A factor can go in strata() instead."
        )


def proportional_hazards(
    model: Any, frame: Any, level: float = 0.95, *, sample_weight: Any = None
) -> HazardCheck:
    """Check that the hazard ratios of a Cox model stay the same through time.

    Parameters
    ----------
    model : GAM
        A fitted model of the family "cox".
    frame : DataFrame
        Its training rows, with their times and events.
    level : float, default 0.95
        The chance with which each interval should hold.
    sample_weight : array of shape (n_rows,), optional
        The weights that it was fitted with.

    Returns
    -------
    HazardCheck
    """
    adapter = adapter_of(model).given(frame)
    return hazard_check(adapter, frame, adapter.weights(frame, sample_weight), level)


def hazard_check(adapter: Adapter, rows: Any, weights: Floats, level: float) -> HazardCheck:
    check_level(level)
    if not adapter.traits.is_relative:
        raise InputError("Only a Cox model has proportional hazards to check.")
    observed, (eta, terms) = adapter.censored(rows), adapter.term_columns(rows)
    used = np.flatnonzero(np.isfinite(observed.values + eta) & (weights > 0))
    observed = observed.take(used)
    sets = RiskSets(observed, weights[used])
    in_order = used[sets.order]
    terms = {name: own for name, own in terms.items() if own[1][in_order].std() > 1e-6}
    if not terms or len(sets.times) < 2:
        raise InputError("The check needs a term with an effect, and events at two times or more.")
    risks = sets.under(eta[in_order])
    before = np.nextafter(sets.times, -np.inf)
    g = 1 - kaplan_meier(observed.values, observed.events, weights[used], before)
    columns = [own[in_order] - own[in_order].mean(axis=0) for own, _ in terms.values()]
    effects = np.column_stack([own[in_order] - own[in_order].mean() for _, own in terms.values()])
    sizes = np.array(
        [np.ptp(own) if len(np.unique(own.round(9))) == 2 else own.std() for own in effects.T]
    )
    tests = _tests(risks, columns, g - np.average(g, weights=sets.counts))
    tests.insert(0, "term", list(terms))
    stretches = _stretches(risks, effects / sizes, sizes, list(terms), level)
    return HazardCheck(tests.assign(ratio=np.exp(sizes)), stretches, observed.name, level)


def _tests(risks: Risks, by_term: list[Floats], g: Floats) -> pd.DataFrame:
    columns = np.hstack(by_term)
    columns /= np.maximum(columns.std(axis=0), 1e-100)
    plain, cross, timed = (risks.information(columns, g**power) for power in range(3))
    through = cross @ linalg.pinvh(plain)
    # A penalised term's own score is not zero, and must not count as a change.
    score = risks.score(columns, g) - through @ risks.score(columns)
    information = timed - through @ cross
    lines = []
    for own in np.split(np.arange(len(score)), np.cumsum([each.shape[1] for each in by_term])[:-1]):
        inverse, rank = linalg.pinvh(information[np.ix_(own, own)], rtol=1e-9, return_rank=True)
        statistic = float(score[own] @ inverse @ score[own])
        lines.append((statistic, rank, special.chdtrc(rank, statistic)))
    return pd.DataFrame(lines, columns=["statistic", "df", "p_value"])


def _stretches(
    risks: Risks, columns: Floats, sizes: Floats, names: list[str], level: float
) -> pd.DataFrame:
    """Each has about as many events. Its ratio is one Newton step from the overall one."""
    times = risks.sets.times
    of_events = risks.sets.for_rows(times)[risks.sets.events > 0]
    count = int(np.clip(len(of_events) // _EVENTS_IN_STRETCH, 2, _MOST_STRETCHES))
    cuts = np.quantile(of_events, np.arange(1, count) / count)
    places, parts = np.searchsorted(cuts, times), []
    for place in np.unique(places):
        is_in = (places == place).astype(float)
        information = np.diag(risks.information(columns, is_in))
        information = np.where(information > 1e-6, information, np.nan)
        logs = sizes + risks.score(columns, is_in) / information
        margins = special.ndtri((1 + level) / 2) / np.sqrt(information)
        figures = np.exp(np.clip([logs, logs - margins, logs + margins], -20, 20))
        part = pd.DataFrame(figures.T, columns=["ratio", "lower", "upper"])
        parts.append(part.assign(term=names, time=np.median(times[places == place])))
    return pd.concat(parts, ignore_index=True)[["term", "time", "ratio", "lower", "upper"]]

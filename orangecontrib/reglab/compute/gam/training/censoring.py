"""What a censored response must learn from its training rows, and what they must have."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.censoring import CensoredValues, event_levels
from ...runtime.messages import InputError, counted, notify
from ..families import Family
from ..formula import Formula
from ..model.response import Response

_FEW_EVENTS = 10


def learn_censoring(
    response: Response, formula: Formula, family: Family, frame: pd.DataFrame
) -> Response:
    """With the value that marks an event, and the strata. Any other response stays as it is."""
    surv = response.surv
    if formula.strata and not family.has_risk_sets:
        raise InputError("strata() needs the Cox family. In any other, use the factor itself.")
    if surv is None and family.is_censored:
        raise InputError(
            f"The family '{family.name}' must know which rows had their event. Choose that column "
            "under Roles, or write the response as Surv(time, event)."
        )
    if surv is None:
        return response
    if not family.is_censored:
        raise InputError(
            "A response with an event needs the family 'cox', 'censored_normal' or "
            f"'censored_lognormal', not '{family.name}'."
        )
    for term in formula.terms:
        if set(term.variables) <= set(formula.strata):
            raise formula.error(
                f"A stratum has no hazard ratio, so take {term.label} out.", term.span
            )
    if surv.is_left and family.has_risk_sets:
        raise InputError("Values under a limit need the censored normal or log-normal family.")
    levels = () if surv.event is None else event_levels(surv.event.values(frame))
    return with_strata_of(replace(response, event_levels=levels, strata=formula.strata), frame)


def with_strata_of(response: Response, frame: pd.DataFrame) -> Response:
    return replace(response, stratum_names=tuple(response.strata_in(frame).dropna().unique()))


def check_events(rows: CensoredValues, every: CensoredValues, response: Response) -> None:
    """`rows` are those of `every` that are used."""
    if rows.events.all() and (every.events == 0).any():
        notify(
            f"Every censored row was left out, which misleads. Give those rows a '{rows.name}': "
            "the time when they were last seen, or the detection limit."
        )
    count = int(np.sum(rows.events))
    if not count:
        raise InputError(
            f"No row has its event ({response.event_text}), so there is nothing to fit."
        )
    if count < _FEW_EVENTS:
        notify(f"There is little to go by in {counted(count, 'event')}, so every figure is unsure.")

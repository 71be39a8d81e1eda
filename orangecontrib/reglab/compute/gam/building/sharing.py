"""Smooths that have one `id`. As in mgcv, they get one basis, made from all their values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...runtime.messages import InputError, notify, quoted
from ..formula import Formula, SmoothSpec, TermSpec
from .draft import Variables

# On a smaller share of a basis's range, all its functions are one line but for rounding.
_LEAST_SHARE_OF_RANGE = 1e-3


def pooled(specs: list[SmoothSpec], variables: Variables) -> Variables:
    """The values of all these smooths' variables, under the names of the first's."""
    columns = {}
    for same_place in zip(*(spec.smoothed for spec in specs), strict=True):
        inputs = [variables.inputs[each] for each in same_place]
        if len({each.levels for each in inputs}) > 1:
            raise InputError("Smooths with the same id must have factors with the same levels.")
        values = np.concatenate([variables.sample.encoded[each] for each in inputs])
        columns[same_place[0]] = pd.Series(inputs[0].axis.column(values))
    rows = pd.DataFrame(dict(enumerate(columns.values())))
    is_repeat = rows.duplicated().to_numpy()
    # mgcv sizes the functions on the distinct points, if that saves it a tenth of the rows.
    if is_repeat.mean() > 0.1:
        columns = {each: column[~is_repeat] for each, column in columns.items()}
        rows = rows[~is_repeat]
    ones = np.ones(len(rows))
    return Variables(columns, ones, ones)


def without_hopeless_ids(formula: Formula, variables: Variables) -> Formula:
    """Part the smooths whose variables differ so much in size that no basis can serve them all."""
    by_id: dict[str, list[SmoothSpec]] = {}
    for term in formula.terms:
        if isinstance(term, SmoothSpec) and term.id:
            by_id.setdefault(term.id, []).append(term)
    parted: dict[TermSpec, TermSpec] = {}
    for alike in by_id.values():
        if _least_share_of_range(alike, variables) < _LEAST_SHARE_OF_RANGE:
            notify(
                f"{quoted(each.label for each in alike)} differ too much in their ranges to share "
                "a basis, so each has its own smoothness. Put them on one scale first."
            )
            parted |= {each: replace(each, id="") for each in alike}
    return replace(formula, terms=tuple(parted.get(term, term) for term in formula.terms))


def _least_share_of_range(specs: list[SmoothSpec], variables: Variables) -> float:
    shares = [1.0]
    for same_place in zip(*(spec.smoothed for spec in specs), strict=False):
        limits = np.array([variables.inputs[each].limits for each in same_place])
        shares += [(high - low) / np.ptp(limits) for low, high in limits if high > low]
    return min(shares)

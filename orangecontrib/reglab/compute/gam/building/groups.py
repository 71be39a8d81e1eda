"""The one term of a model that is fitted group by group, because it has very many."""

import math

import numpy as np

from ...runtime.arrays import Indices
from ..bases import size
from ..bases.factor_smooth import RandomCurves
from ..bases.random_effect import RandomEffect
from ..formula import Formula, SmoothSpec
from ..model.terms import Input
from .draft import Variables


def term_to_group(formula: Formula, variables: Variables) -> SmoothSpec | None:
    """The largest random effect or random curve of the first formula, if it is large."""
    specs = [term for term in formula.terms if isinstance(term, SmoothSpec)]
    sizes = {spec: _size(spec, variables) for spec in specs if _can_be_grouped(spec, variables)}
    if (
        not (formula.intercept and variables.may_have_groups)
        or max(sizes.values(), default=0) <= size.MOST_UNGROUPED
    ):
        return None
    return max(sizes, key=sizes.__getitem__)


def seen_slots(factors: list[Input]) -> Indices:
    """The places of the combinations of levels, among those with an unseen level for each."""
    counts = [len(each.levels) for each in factors]
    size.check_grouped_size(math.prod(count + 1 for count in counts), 1)
    return np.flatnonzero(np.pad(np.ones(counts, dtype=bool), (0, 1)))


def _can_be_grouped(spec: SmoothSpec, variables: Variables) -> bool:
    is_random = type(spec.margins[0].constructor) in (RandomEffect, RandomCurves)
    if spec.function != "s" or not is_random or spec.id or 0 in spec.sp:
        return False
    if spec.by is not None and variables.inputs[spec.by].levels:
        return False
    factors = _factors(spec, variables)
    return bool(factors) and all(_holds_whole_series(each, variables) for each in factors)


def _holds_whole_series(factor: Input, variables: Variables) -> bool:
    """An autocorrelated row is fitted with the one before, which must be of the same group."""
    if variables.autocorrelation is None:
        return True
    previous = variables.autocorrelation.previous
    codes = variables.sample.encoded[factor]
    return bool(((codes[previous] == codes) | (previous < 0)).all())


def _factors(spec: SmoothSpec, variables: Variables) -> list[Input]:
    return [variables.inputs[each] for each in spec.smoothed if variables.inputs[each].levels]


def _size(spec: SmoothSpec, variables: Variables) -> int:
    (margin,) = spec.margins
    of_a_group = 1 if margin.constructor.is_random else margin.k or 10
    return of_a_group * math.prod(len(each.levels) for each in _factors(spec, variables))

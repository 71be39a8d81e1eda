"""Which variable plays which part in the model, where the user has not chosen."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from Orange.data import Table, Variable

from ...bridge.tables import known_rows

_USUAL_OTHERS = 20
_FEWEST_ROWS = 10


class Roles(NamedTuple):
    curve: list[str]  # Z, of one variable or two
    added: str  # W
    others: list[str]


def roles_in(
    data: Table | None,
    features: Sequence[Variable],
    first: str,
    second: str,
    added: str,
    left_out: Sequence[str],
    brought_in: Sequence[str],
) -> Roles:
    """What was chosen, where this data has it; and otherwise the first `features` that fit."""
    if data is None:
        return Roles([], "", [])
    numeric = [variable.name for variable in features if variable.is_continuous]
    if first not in numeric:
        first = _first_with_rows(data, numeric, given=[])
    curve = [first] if first else []
    if second in numeric and second != first:
        curve.append(second)

    rest = [variable.name for variable in features if variable.name not in curve]
    if added not in rest:
        added = _first_with_rows(data, rest, given=curve)
    rest = [name for name in rest if name != added]
    if not rest:
        return Roles(curve, added, [])

    offered = [name for name in rest[:_USUAL_OTHERS] if name not in left_out]
    others = {*_with_rows(data, offered, given=[*curve, added]), *brought_in}
    in_order = [each.name for each in data.domain.attributes if each.name in rest]
    return Roles(curve, added, [name for name in in_order if name in others])


def _first_with_rows(data: Table, names: list[str], given: list[str]) -> str:
    """If none has rows enough, the first of all, so that the fit says what is missing."""
    return next(_with_rows(data, names, given), names[0] if names else "")


def _with_rows(data: Table, names: list[str], given: list[str]) -> Iterator[str]:
    """The names, less those whose gaps would leave too few rows for a model with the `given`."""
    complete = np.ones(len(data), dtype=bool)
    for name in given:
        complete &= known_rows(data, data.domain[name])
    for name in names:
        left = complete & known_rows(data, data.domain[name])
        if left.sum() >= _FEWEST_ROWS or len(data) < _FEWEST_ROWS:
            complete = left
            yield name

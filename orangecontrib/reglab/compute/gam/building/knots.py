"""The knots that a user gives, by the names of their variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.messages import InputError, notify, quoted
from ..formula import Expression


class Knots:
    """It remembers which were asked for, so that a misspelt name does not pass in silence."""

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError('knots maps names to numbers, as in {"month": [0.5, 12.5]}.')
        self._given = {str(name): _checked(name, each) for name, each in (given or {}).items()}
        self._unused = dict.fromkeys(self._given)

    def of(self, variables: Sequence[Expression]) -> Floats | None:
        """Sorted for one variable; a row for each knot for several, if they all have some."""
        names = [each.label for each in variables]
        if not all(name in self._given for name in names):
            return None
        for name in names:
            self._unused.pop(name, None)
        columns = [self._given[name] for name in names]
        if len(columns) == 1:
            return np.unique(columns[0])
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"{quoted(names)} must have the same number of knots.")
        return np.unique(np.column_stack(columns), axis=0)

    def warn_of_unused(self) -> None:
        if self._unused:
            notify(f"No smooth uses the knots that are given for {quoted(self._unused)}.")


def _checked(name: object, values: Any) -> Floats:
    try:
        knots = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        knots = np.empty(0)
    if knots.ndim != 1 or not np.isfinite(knots).all() or len(np.unique(knots)) < 2:
        raise InputError(f"The knots of '{name}' must be two or more different numbers.")
    return knots

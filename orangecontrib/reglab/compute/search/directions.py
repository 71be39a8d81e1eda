"""Keeping the prediction rising or falling along some columns.

The search chooses its terms freely, and each step's formula is then written again. All the terms of
such a column alone become one curve with the shape, and each of its interactions a tensor that has
the shape at every value of the other variable. A sum of terms that rise rises.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..data.columns import is_numeric
from ..gam.formula import Column, Expression, MarginSpec, OffsetSpec, SmoothSpec, TermSpec
from ..gam.formula.expressions import AsFactor, DatePart, IsMissing
from ..gam.formula.specs import SHAPES
from ..runtime.messages import InputError, notify

_FEWEST_K, _K_OF_MARGIN = 10, 5


@dataclass(frozen=True)
class ColumnDirections:
    shapes: Mapping[str, str]  # by column
    frame: pd.DataFrame

    @classmethod
    def checked(
        cls, shapes: Mapping[str, str], frame: pd.DataFrame, target: pd.Series
    ) -> "ColumnDirections":
        for name, shape in shapes.items():
            if shape not in SHAPES[:2]:
                raise InputError(
                    f"The direction of '{name}' is 'increasing' or 'decreasing', not {shape!r}."
                )
        if shapes and not is_numeric(target) and target.nunique() > 2:
            raise InputError(
                f"A direction needs a number or two classes, but '{target.name}' has more."
            )
        if shapes:
            notify(
                "The steps' errors are those before the directions. Compare Models has them after."
            )
        return cls(shapes, frame)

    def kept_in(self, terms: Sequence[TermSpec]) -> tuple[TermSpec, ...]:
        kept: dict[object, TermSpec] = {}
        for term in terms:
            columns = [self._directed(each) for each in term.variables]
            if isinstance(term, OffsetSpec) or not any(columns):
                kept[term] = term
            elif len({next(each.columns()).name for each in term.variables}) == 1:
                kept.setdefault(max(columns), self._curve(max(columns), terms))
            else:
                tensor = self._tensor(term, columns)
                kept.setdefault(tensor.label, tensor)
        return tuple(kept.values())

    def _directed(self, variable: Expression) -> str:
        """Its column, if that has a direction. A gap and a season have no place along it."""
        name = next(variable.columns()).name
        return (
            name if name in self.shapes and not isinstance(variable, IsMissing | DatePart) else ""
        )

    def _form(self, variable: Expression, name: str) -> Expression:
        """The search's own transform, if that is a number. Each of those rises."""
        is_number = not isinstance(variable, AsFactor) and is_numeric(
            variable.values(self.frame[:1])
        )
        return variable if is_number else Column(name)

    def _margin(self, form: Expression, k: int) -> MarginSpec:
        values = form.values(self.frame)
        return MarginSpec(
            (form,), "cr", max(min(k, values.nunique()), 3) if is_numeric(values) else None
        )

    def _curve(self, name: str, terms: Sequence[TermSpec]) -> SmoothSpec:
        own = [t for t in terms if len(t.variables) == 1 and self._directed(t.variables[0]) == name]
        forms = [self._form(term.variables[0], name) for term in own]
        form = next((each for each in forms if each != Column(name)), Column(name))
        sizes = [term.margins[0].k or 0 for term in own if isinstance(term, SmoothSpec)]
        return SmoothSpec(
            "s", (self._margin(form, max([_FEWEST_K, *sizes])),), shapes=(self.shapes[name],)
        )

    def _tensor(self, term: TermSpec, columns: list[str]) -> SmoothSpec:
        given = {m.variables: m for m in term.margins} if isinstance(term, SmoothSpec) else {}
        margins = []
        for variable, name in zip(term.variables, columns, strict=True):
            own = given.get((variable,))
            k = max(own.k or 0, _K_OF_MARGIN) if own else _K_OF_MARGIN
            if name:
                margins.append(self._margin(self._form(variable, name), k))
            elif not is_numeric(variable.values(self.frame[:1])):
                margins.append(MarginSpec((variable,), "re"))
            else:
                margins.append(
                    own
                    if own and own.period
                    else replace(self._margin(variable, k), k=own.k if own else 3)
                )
        return SmoothSpec(
            "te", tuple(margins), shapes=tuple(self.shapes.get(name, "") for name in columns)
        )

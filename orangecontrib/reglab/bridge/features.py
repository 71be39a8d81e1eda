"""The variables of a table that an Orange model depends on, as floats that can be varied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Domain, Table, Variable
from scipy import sparse

from ..compute.data.axis import MISSING_LEVEL, Axis
from ..compute.data.coder import FeatureCoder
from ..compute.data.columns import as_dense
from ..compute.models.features import Features
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import notify, quoted
from .domains import axis_of, frame_of, recoded, require, roots
from .tables import to_frame


@dataclass(frozen=True)
class TableFeatures(Features):
    domain: Domain  # of the features
    is_sparse: bool


class TableCoder:
    """Its `variables` are the user's own, from before any preprocessing.

    A value is as Orange holds it, unless the model has levels that Orange's variable lacks, as with
    factor(x) or gaps. `in_model` says what the model takes a column for.
    """

    def __init__(
        self,
        model: Model,
        data: Table,
        responses: Sequence[str],
        in_model: Callable[[str], Axis | None],
    ) -> None:
        require(data, model.domain.attributes)
        self._model, self._data = model, data
        origins = {v.name: roots(v, data.domain) for v in model.domain.attributes}
        # A column that is computed from others follows them, and is no feature of its own.
        by_name = {
            v.name: v
            for v in data.domain.attributes
            if roots(v, data.domain) == [v] and v.name not in responses
        }
        by_name |= {v.name: v for own in origins.values() for v in own or ()}
        self.variables: list[Variable] = list(by_name.values())
        self._domain = Domain(self.variables)
        places = {name: place for place, name in enumerate(by_name)}
        self._origins = {
            name: frozenset(places[v.name] for v in own or self.variables)
            for name, own in origins.items()
        }
        self._places = {
            v.name: places[v.name] for v in model.domain.attributes if origins[v.name] == [v]
        }
        self._coders = {
            place: FeatureCoder(self._column(data, place), axis)
            for name, place in self._places.items()
            if (axis := in_model(name)) is not None and self._has_other_levels(place, axis)
        }
        cycles = {place: a.cycle for name, place in self._places.items() if (a := in_model(name))}
        self.axes = tuple(
            self._coders[place].axis
            if place in self._coders
            else replace(axis_of(variable), cycle=cycles.get(place, 0))
            for place, variable in enumerate(self.variables)
        )
        self.note_unseen_levels(data)

    @property
    def features(self) -> TableFeatures:
        return TableFeatures(
            axes=self.axes,
            take=lambda rows: self.read(self._data[rows]),
            column=self._whole,
            origins=self._origins,
            decode=self._decode,
            domain=self._domain,
            is_sparse=sparse.issparse(self._data.X),
        )

    def read(self, data: Table) -> Floats:
        """The rows of any table that has the model's variables."""
        x = as_dense(recoded(data, self._domain).X)
        for place in self._coders:
            x[:, place] = self.axes[place].read(self._column(data, place))
        return x

    def table(self, x: Any, places: Sequence[int] | None = None) -> Table:
        """A table of the features at these places. `x[place]` has the values of each."""
        places = range(len(self.variables)) if places is None else places
        columns = [
            axis_of(self.variables[j]).read(self._coders[j].decode(x[j]))
            if j in self._coders
            else x[j]
            for j in places
        ]
        return Table.from_numpy(
            Domain([self.variables[j] for j in places]), np.column_stack(columns)
        )

    def note_unseen_levels(self, data: Table) -> None:
        """Orange turns a level that the model's variable lacks into a missing value."""
        for place, variable in enumerate(self.variables):
            is_coded = place in self._coders and data is self._data
            if variable.is_discrete and not is_coded and (unseen := self._unseen(data, place)):
                notify(
                    f"The model has not seen {quoted(unseen)} in '{variable.name}', "
                    "which counts as a missing value."
                )

    def _unseen(self, data: Table, place: int) -> list[str]:
        variable = self.variables[place]
        if variable.name not in data.domain:
            return []
        own = data.domain[variable.name]
        if own.is_continuous or (own.is_discrete and own.values == variable.values):
            return []
        column = to_frame(data, [own])[own.name]
        return list(column[np.isinf(axis_of(variable).read(column, unseen=np.inf))].unique())

    def _has_other_levels(self, place: int, in_model: Axis) -> bool:
        if not (in_model.levels and self.variables[place].is_discrete):
            return bool(in_model.levels)
        return MISSING_LEVEL in in_model.levels or bool(self._unseen(self._data, place))

    def _column(self, data: Table, place: int) -> pd.Series:
        return frame_of(data, [self.variables[place]]).iloc[:, 0]

    def _whole(self, place: int) -> Floats:
        if place in self._coders:
            return self._coders[place].values(slice(None))
        return as_dense(recoded(self._data, Domain([self.variables[place]])).X)[:, 0]

    def _decode(self, x: Any, names: Sequence[str]) -> dict[str, pd.Series]:
        columns = {}
        if derived := [name for name in names if name not in self._places]:
            table = self.table(
                x, sorted(frozenset().union(*(self._origins[name] for name in derived)))
            )
            columns = dict(frame_of(table, [self._model.domain[name] for name in derived]))
        for name in set(names) - set(derived):
            j = self._places[name]
            columns[name] = (
                self._coders[j].decode(x[j]) if j in self._coders else self.axes[j].column(x[j])
            )
        return {name: columns[name] for name in names}

"""The left side of a formula, as the training rows make it concrete."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.columns import is_known, is_numeric, misread_numbers, numbers
from ...data.levels import level_codes, places_among
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, counted, quoted
from ...runtime.storage import stored_as
from ..formula.expressions import Expression, Function
from ..formula.inverses import steps_back


@stored_as("response")
@dataclass(frozen=True)
class Response:
    """A column, a function of one, or successes and failures. `classes` count as 0, 1 and so on."""

    parts: tuple[Expression, ...]
    classes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.parts[0].label if len(self.parts) == 1 else f"share of {self.parts[0].label}"

    @property
    def own_name(self) -> str:
        """What it is called in its own units."""
        return self.columns[0] if self.is_transformed else self.label

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column.name for part in self.parts for column in part.columns()))

    def values(self, frame: pd.DataFrame) -> pd.Series:
        """What the model's distribution is of."""
        column = self.parts[0].values(frame)
        if len(self.parts) == 2:
            with np.errstate(all="ignore"):
                values = numbers(column) / self.trials(frame)
        elif self.classes:
            values = self._class_codes(column)
        elif is_numeric(column):
            return column  # A date stays a date.
        else:
            values = numbers(column)
        return pd.Series(values, frame.index, name=self.label)

    def _class_codes(self, column: pd.Series) -> Floats:
        codes, names = level_codes(column.where(is_known(column)))
        places = places_among(self.classes, names)
        if unknown := np.compress(places < 0, names).tolist():
            raise InputError(
                misread_numbers(self.label, names)
                or f"'{self.label}' has {quoted(unknown)}, which the model has not seen."
            )
        return np.r_[places, np.nan][codes]

    def trials(self, frame: pd.DataFrame) -> Floats | float:
        """What the rows' weights are multiplied by."""
        if len(self.parts) == 1:
            return 1.0
        successes, failures = (numbers(part.values(frame)) for part in self.parts)
        if negative := int(((successes < 0) | (failures < 0)).sum()):
            raise InputError(
                f"cbind() needs counts from 0 up, but {counted(negative, 'row')} are below."
            )
        return successes + failures

    @property
    def is_transformed(self) -> bool:
        return len(self.parts) == 1 and isinstance(self.parts[0], Function)

    def transformed(self, y: Floats) -> Floats:
        """Apply a transform such as log(y) to values in the response's own units."""
        return self.parts[0].values(pd.DataFrame({self.columns[0]: y})).to_numpy()

    def in_own_units(self, values: Floats) -> Floats:
        """Undo a transform such as log(y)."""
        if self.is_transformed:
            for step in steps_back(self.parts[0]) or ():
                values = step(values)
        return values

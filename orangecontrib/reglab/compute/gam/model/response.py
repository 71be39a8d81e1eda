"""The left side of a formula, as the training rows make it concrete."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.censoring import CensoredValues, events_in
from ...data.columns import is_date, is_known, is_numeric, misread_numbers, numbers
from ...data.levels import level_codes, places_among
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, counted, quoted
from ...runtime.storage import stored_as
from ..formula.expressions import Expression, Function
from ..formula.inverses import steps_back
from ..formula.survival import Surv


@stored_as("response")
@dataclass(frozen=True)
class Response:
    """A column, a function of one, or successes and failures. `classes` count as 0, 1 and so on."""

    parts: tuple[Expression, ...]
    classes: tuple[str, ...] = ()
    # Of `Surv()`: the event's two values, and what tells the baselines apart.
    event_levels: tuple[str, ...] = ()
    strata: tuple[Expression, ...] = ()
    stratum_names: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.parts[0].label if len(self.parts) == 1 else f"share of {self.parts[0].label}"

    @property
    def own_name(self) -> str:
        """What it is called in its own units."""
        return self.columns[0] if self.is_transformed else self.label

    @property
    def columns(self) -> list[str]:
        parts = *self.parts, *self.strata
        return list(dict.fromkeys(column.name for part in parts for column in part.columns()))

    @property
    def surv(self) -> Surv | None:
        return self.parts[0] if isinstance(self.parts[0], Surv) else None

    @property
    def event_text(self) -> str:
        """Such as "status = 2"."""
        if self.surv is None or self.surv.event is None:
            return "every row"
        label = self.surv.event.label
        return label[2:-1] if label.startswith("I(") else f"{label} = {self.event_levels[1]}"

    def censored(self, frame: pd.DataFrame) -> CensoredValues:
        """A row that lacks its time, its event or its stratum has NaN for its value."""
        surv, strata = self.surv, self.stratum_codes(frame)
        assert surv is not None
        times = surv.time.values(frame)
        if not is_numeric(times) or is_date(times):
            raise InputError(f"'{self.label}' must be a number, such as the days until the event.")
        events = (
            np.ones(len(frame))
            if surv.event is None
            else events_in(surv.event.values(frame), self.event_levels)
        )
        values = np.where(np.isnan(events + strata), np.nan, numbers(times))
        return CensoredValues(self.label, values, events, strata, surv.is_left)

    def strata_in(self, frame: pd.DataFrame) -> pd.Series:
        """The name of each row's stratum. With no strata, that is empty."""
        names = pd.Series("", range(len(frame)), object)
        for place, each in enumerate(self.strata):
            codes, levels = level_codes(each.values(frame))
            own = [f"{', ' if place else ''}{each.label} = {level}" for level in levels]
            names += np.array([*own, np.nan], object)[codes]
        return names

    def stratum_codes(self, frame: pd.DataFrame) -> Floats:
        """NaN for a missing or an unseen one."""
        if not self.strata:
            return np.zeros(len(frame))
        codes = {name: code for code, name in enumerate(self.stratum_names)}
        return self.strata_in(frame).map(codes).to_numpy(float)

    def values(self, frame: pd.DataFrame) -> pd.Series:
        """What the model's distribution is of."""
        if self.surv is not None:
            return pd.Series(self.censored(frame).values, frame.index, name=self.label)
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

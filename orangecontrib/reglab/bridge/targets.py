"""What a ranking can be about: the response, or how predictions of it err."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table, Variable

from ..compute.data.axis import Axis
from ..compute.data.columns import misread_numbers, numbers
from ..compute.partition.ranking import as_number
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, quoted
from .domains import axis_of, frame_of
from .models import predict

# With the number of predictions that each needs.
KINDS = {"response": 0, "residual": 1, "absolute": 1, "difference": 2, "variance": 2}


@dataclass(frozen=True)
class Quantity:
    """`sources` are models, or columns of predictions, by name."""

    kind: str
    response: Variable
    sources: Mapping[str, Model | Variable]
    target_class: str = ""  # which stands against all the others. The default is the last.

    def __post_init__(self) -> None:
        if len(self.sources) < KINDS[self.kind]:
            count = "a prediction" if KINDS[self.kind] == 1 else "two predictions"
            raise InputError(f"This target needs {count}. Connect Models, or tick columns.")

    @property
    def names(self) -> Sequence[str]:
        """Of the sources that it uses."""
        if self.kind == "variance":
            return list(self.sources)
        return list(self.sources)[: KINDS[self.kind]]

    @property
    def chosen_class(self) -> str:
        classes = self.response.values
        return str(self.target_class if self.target_class in classes else classes[-1])

    @property
    def is_signed(self) -> bool:
        return self.kind in ("residual", "difference")

    @property
    def is_binary(self) -> bool:
        return self.kind == "response" and bool(self.response.is_discrete)

    @property
    def axis(self) -> Axis:
        name = self.response.name
        if self.response.is_discrete:
            name += f" = {self.chosen_class}"
        titles = {
            "residual": "Residual",
            "absolute": "|Residual|",
            "difference": "Difference in |residual|",
            "variance": "Variance",
        }
        if self.kind == "response":
            return axis_of(self.response) if self.response.is_time else Axis(name)
        return Axis(f"{titles[self.kind]} of {name}", short_title=titles[self.kind])

    @property
    def explanation(self) -> str:
        if self.kind == "difference":
            return (
                f"Where a plot lies below zero, {self.names[0]} predicts better than "
                f"{self.names[1]}."
            )
        return f"Predictions: {quoted(self.names)}." if self.names else ""

    def values(self, data: Table) -> pd.Series:
        observed = frame_of(data, [self.response]).iloc[:, 0]
        if self.response.is_discrete:
            classes = list(self.response.values)
            if len(classes) > 2 and (cause := misread_numbers(self.response.name, classes)):
                raise InputError(cause)
            y = np.where(observed.isna(), np.nan, observed == self.chosen_class)
        else:
            y = as_number(observed).to_numpy()
        if len(data) and self.names:
            predictions = np.array([self._predictions(name, data) for name in self.names])
            sizes = np.abs(y - predictions)
            figures = {"residual": y - predictions[0], "absolute": sizes[0]}
            figures |= {"difference": sizes[0] - sizes[-1], "variance": predictions.var(axis=0)}
            y = figures[self.kind]
        return pd.Series(y, name=self.response.name)

    def _predictions(self, name: str, data: Table) -> Floats:
        source = self.sources[name]
        if isinstance(source, Variable):
            return numbers(frame_of(data, [source]).iloc[:, 0])
        target = source.domain.class_var
        if target is None or (target.name, target.is_discrete) != (
            self.response.name,
            self.response.is_discrete,
        ):
            raise InputError(f"{name} does not predict '{self.response.name}'.")
        return predict(source, data, self.chosen_class if target.is_discrete else None)

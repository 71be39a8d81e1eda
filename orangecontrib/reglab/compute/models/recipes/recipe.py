"""A whole model as a recipe: the columns that it reads, its sums of terms, and its outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import SECONDS_IN_DAY
from ...runtime.arrays import Floats
from .evaluation import read_column
from .language import (
    DAYS_BEFORE_1970,
    OTHER_LEVEL,
    ColumnQuantity,
    Computed,
    LevelCode,
    NamedValue,
    as_node,
    filled,
    nodes_in,
    steps_in,
    total,
)
from .lookups import Lookup, TableSide

PREDICTION = "prediction"


@dataclass(frozen=True, eq=False)
class TermSum:
    """A linear predictor."""

    name: str
    intercept: float
    terms: Sequence[NamedValue]
    offsets: Sequence[NamedValue] = ()

    @cached_property
    def value(self) -> NamedValue:
        return NamedValue(self.name, total([self.intercept, *self.terms, *self.offsets]))


@dataclass(frozen=True)
class ModelRecipe:
    """A model of a number has its `prediction`. One of classes has their `probabilities`."""

    response: str
    all_sums: Sequence[TermSum]
    link: str  # between the first sum and the prediction, or "" if no one link says it
    prediction: Computed
    probabilities: Mapping[str, Computed] = field(default_factory=dict)
    quantiles: Mapping[str, Computed] = field(default_factory=dict)
    of_class: str = ""  # whose probability the prediction is
    is_median: bool = False  # as that of a transformed response is
    is_relative: bool = False  # as that of a Cox model is
    notes: tuple[str, ...] = ()  # what its user must know

    @classmethod
    def of_classes(
        cls, response: str, sums: Sequence[TermSum], link: str, chances: Mapping[str, Computed]
    ) -> "ModelRecipe":
        named = {name: NamedValue(f"chance of {name}", own) for name, own in chances.items()}
        last = list(named)[-1]
        return cls(response, sums, link, named[last], named, of_class=last)

    def for_class(self, code: int | None) -> "ModelRecipe":
        if code is None or not self.probabilities:
            return self
        name = list(self.probabilities)[code]
        if self.probabilities[name] is self.prediction:
            return self
        return replace(self, prediction=self.probabilities[name], of_class=name)

    def as_mean_of_classes(self) -> "ModelRecipe":
        """For classes that are numbers, such as grades."""
        if list(self.probabilities) == ["0", "1"]:
            return replace(self, of_class="")
        mean = total(float(name) * own for name, own in self.probabilities.items())
        return replace(self, prediction=mean, link="", of_class="")

    @property
    def meaning(self) -> str:
        """What its prediction is."""
        if self.is_relative:
            return "the hazard ratio against an average row"
        if self.of_class:
            return f"the probability that {self.response} is {self.of_class}"
        return f"the {'median' if self.is_median else 'predicted'} {self.response}"

    @property
    def outputs(self) -> dict[str, Computed]:
        outputs = {PREDICTION: self.prediction, **self.quantiles}
        if len(self.probabilities) > 2:
            outputs |= {f"probability of {name}": own for name, own in self.probabilities.items()}
        return outputs

    @cached_property
    def steps(self) -> list[NamedValue]:
        """Those that the outputs need, each after those that it needs."""
        return steps_in(self.outputs.values())

    @property
    def sums(self) -> list[TermSum]:
        return [each for each in self.all_sums if each.value in set(self.steps)]

    @property
    def terms(self) -> list[NamedValue]:
        return [term for each in self.sums for term in each.terms]

    @cached_property
    def readings(self) -> dict[str, list[ColumnQuantity | LevelCode]]:
        """For each of the user's columns, the ways in which it is read. A quantity comes first."""
        found: dict[str, list[ColumnQuantity | LevelCode]] = {}
        for node in nodes_in(self.outputs.values()):
            if isinstance(node, ColumnQuantity | LevelCode):
                own = found.setdefault(node.column, [])
                own.insert(0 if isinstance(node, ColumnQuantity) else len(own), node)
        return found


class RecipeColumns:
    """The user's columns as steps, each made once. `stand_ins` take the place of their gaps."""

    def __init__(self, stand_ins: Mapping[str, object]) -> None:
        self._stand_ins = stand_ins
        self._steps: dict[tuple[str, tuple[str, ...] | None], Computed] = {}

    def quantity(self, axis: Axis) -> Computed:
        """A number, or the days of a date."""
        reading = ColumnQuantity(axis.title, axis.is_date)
        key = axis.title, None
        if key not in self._steps:
            step = NamedValue(axis.title, reading, is_date=axis.is_date, is_variable=True)
            value: Any = self._filled(step, reading)
            self._steps[key] = (
                value - np.floor(value) + DAYS_BEFORE_1970 if axis.is_time_of_day else value
            )
        return self._steps[key]

    def code(self, name: str, levels: tuple[str, ...]) -> Computed:
        if (name, levels) not in self._steps:
            reading = LevelCode(name, levels)
            step = NamedValue(name, reading, (*levels, OTHER_LEVEL), is_variable=True)
            self._steps[name, levels] = self._filled(step, reading)
        return self._steps[name, levels]

    def in_any_way(self, name: str) -> Computed:
        """For where all that matters is whether the column has a value."""
        known = (step for (own, _), step in self._steps.items() if own == name)
        return next(known, None) or self.code(name, ())

    def _filled(self, step: NamedValue, reading: ColumnQuantity | LevelCode) -> Computed:
        if step.name not in self._stand_ins:
            return step
        return filled(step, read_column(reading, pd.Series([self._stand_ins[step.name]]))[0])


def table_input(name: str, value: Any, axis: Axis, limits: Sequence[float] | Floats) -> NamedValue:
    """A number that tables are looked up by. The limits are as the model has them."""
    low, high = from_model_units(axis, np.asarray(limits, dtype=float))
    return NamedValue(name, as_node(value), is_date=axis.is_date, limits=(low, high))


def to_model_units(axis: Axis, values: Any) -> Any:
    """A model has dates as seconds since 1970."""
    if not axis.is_date:
        return values
    return (values - DAYS_BEFORE_1970) * SECONDS_IN_DAY - axis.utc_offset


def from_model_units(axis: Axis, values: Floats) -> Floats:
    if not axis.is_date:
        return values
    return (values + axis.utc_offset) / SECONDS_IN_DAY + DAYS_BEFORE_1970


def term_of(name: str, sides: Sequence[TableSide], function: Any) -> NamedValue:
    inputs = tuple(dict.fromkeys(side.input for side in sides))
    return NamedValue(name, Lookup.of(sides, function, name), inputs=inputs)


def softmax(scores: Mapping[str, Any]) -> dict[str, Computed]:
    """The largest score is taken off first, or an exponential could overflow."""
    largest, *others = scores.values()
    for score in others:
        largest = NamedValue("largest score so far", np.maximum(largest, score))
    odds = {
        name: NamedValue(f"odds of {name}", np.exp(own - largest)) for name, own in scores.items()
    }
    whole = NamedValue("sum of the odds", total(odds.values()))
    return {name: own / whole for name, own in odds.items()}

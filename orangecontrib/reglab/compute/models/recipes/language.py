"""The arithmetic of recipes, which is little enough for a spreadsheet and for SQL.

Every value is a number, or is missing. What is computed from a missing value is missing too, and so
is the logarithm of zero, a division by zero, and the like. Only `fill` and `is_missing` end that.

NumPy's functions work on a node, and give a node. So a link or a transform that is written for
arrays needs no second spelling here.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.mixins import NDArrayOperatorsMixin

from ...data.axis import Axis
from ...data.columns import SECONDS_IN_DAY
from ...runtime.arrays import Floats

# A date is a number of days on the clock, counted as a spreadsheet counts them.
DAYS_BEFORE_1970 = 25_569
OTHER_LEVEL = "(any other)"

ARITHMETIC = ("add", "subtract", "multiply", "divide", "power", "minimum", "maximum")
COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
FUNCTIONS = ("absolute", "floor", "exp", "log", "sqrt", "sin", "cos")
_IN_OTHER_WORDS: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x,
    "negative": lambda x: -1 * x,
    "square": lambda x: x * x,
    "log10": lambda x: np.log(x) / np.log(10),
    "log2": lambda x: np.log(x) / np.log(2),
    "log1p": lambda x: np.log(1 + x),
    "exp2": lambda x: np.exp(np.log(2) * x),
    "expm1": lambda x: np.exp(x) - 1,
    "expit": lambda x: 1 / (1 + np.exp(-x)),
}


class Computed(NDArrayOperatorsMixin):
    """Something that has a value in each row."""

    # Two nodes are the same only if they are one.
    __eq__ = object.__eq__
    __ne__ = object.__ne__
    __hash__ = object.__hash__

    @property
    def parts(self) -> tuple["Computed", ...]:
        return ()

    def __array_ufunc__(self, ufunc: Any, method: str, /, *arguments: Any, **options: Any) -> Any:  # type: ignore[override]
        name = ufunc.__name__
        if name in _IN_OTHER_WORDS:
            return _IN_OTHER_WORDS[name](*arguments)
        if name not in (*ARITHMETIC, *COMPARISONS, *FUNCTIONS) or options or method != "__call__":
            return NotImplemented
        return applied(name, *arguments)

    def clip(self, low: float, high: float, **_: Any) -> "Computed":
        return applied("clip", self, low, high)


@dataclass(frozen=True, eq=False, repr=False)
class Fixed(Computed):
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Applied(Computed):
    """Besides NumPy's names above, the operation can be one of these.

    clip        the first argument, kept between the other two
    fill        the first argument or, where that is missing, the second
    is_missing  1 or 0
    safe_log, safe_sqrt    for an argument that is known to be positive
    """

    operation: str
    arguments: tuple[Computed, ...]

    @property
    def parts(self) -> tuple[Computed, ...]:
        return self.arguments


@dataclass(frozen=True, eq=False, repr=False)
class ColumnQuantity(Computed):
    """One of the user's columns, read as a number or as a date. A duration is in seconds."""

    column: str
    is_date: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class LevelCode(Computed):
    """The place of a column's value among the levels. Any other value is one past the last."""

    column: str
    levels: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Knot(Computed):
    """Inside a `KnotSum`: one coordinate of the knot."""

    place: int


@dataclass(frozen=True, eq=False, repr=False)
class KnotSum(Computed):
    """The sum over the knots of a weight times the `kernel`, which compares nothing."""

    knots: Floats  # (knots, coordinates)
    weights: Floats
    kernel: Computed

    @property
    def parts(self) -> tuple[Computed, ...]:
        return (self.kernel,)


@dataclass(frozen=True, eq=False, repr=False)
class NamedValue(Computed):
    """A step of a recipe: it is computed once, and gets a column or a line of its own."""

    name: str
    formula: Computed
    levels: tuple[str, ...] = ()  # what its values 0, 1 and so on stand for
    is_date: bool = False
    limits: tuple[float, float] = (0.0, 1.0)  # of its usual values
    is_variable: bool = False  # Its values are the user's own, so a rating table has bands of it.
    inputs: tuple["NamedValue", ...] = field(default=())  # what it is drawn along, if it is a term

    @property
    def parts(self) -> tuple[Computed, ...]:
        return (self.formula,)

    @property
    def axis(self) -> Axis:
        return Axis(self.name, self.is_date, self.levels)

    def on_axis(self, values: Any) -> Any:
        return (values - DAYS_BEFORE_1970) * SECONDS_IN_DAY if self.is_date else values

    def text(self, value: float) -> str:
        place = np.round(self.on_axis(value)) if self.is_date else value
        return self.axis.text(place)


def applied(operation: str, *arguments: Any) -> Applied:
    return Applied(operation, tuple(map(as_node, arguments)))


def as_node(value: Any) -> Computed:
    return value if isinstance(value, Computed) else Fixed(float(value))


def filled(value: Computed, stand_in: Any) -> Computed:
    return (
        value
        if not isinstance(stand_in, Computed) and pd.isna(stand_in)
        else applied("fill", value, stand_in)
    )


def total(values: Iterable[Any]) -> Computed:
    """One operation with many arguments, since a long chain would nest too deeply."""
    own = list(values) or [0]
    return as_node(own[0]) if len(own) == 1 else applied("add", *own)


def nodes_in(
    roots: Iterable[Computed], stops_at: Callable[[Computed], bool] = lambda _: False
) -> list[Computed]:
    """Each once, and after all of its parts."""
    found: dict[Computed, None] = {}
    waiting: list[tuple[Computed | None, Iterator[Computed]]] = [(None, iter(roots))]
    while waiting:
        node, parts = waiting[-1]
        part = next((each for each in parts if each not in found), None)
        if part is not None:
            waiting.append((part, iter(() if stops_at(part) else part.parts)))
            continue
        waiting.pop()
        if node is not None:
            found[node] = None
    return list(found)


def steps_in(roots: Iterable[Computed]) -> list[NamedValue]:
    return [node for node in nodes_in(roots) if isinstance(node, NamedValue)]


def variables_in(root: Computed) -> list[NamedValue]:
    def is_variable(node: Computed) -> bool:
        return isinstance(node, NamedValue) and node.is_variable

    found = nodes_in([root], is_variable)
    return [node for node in found if isinstance(node, NamedValue) and node.is_variable]

"""Columns and the arithmetic on them that a formula may ask for, such as `log(x + 1)`."""

import functools
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import column_of, is_known, is_numeric, numbers
from ...data.levels import level_codes, places_among
from ...runtime.messages import quoted
from ...runtime.storage import stored_as
from .date_parts import DATE_PARTS, local_times
from .syntax import Call, Constant, Mistake, Name, Node, Operation, Relation, Span, Sum, quote_name

FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "I": np.positive,
    "abs": np.abs,
    "as.numeric": np.positive,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sin": np.sin,
    "sqrt": np.sqrt,
}
CAPS = {"pmin": np.minimum, "pmax": np.maximum}
OPERATORS = {"*": np.multiply, "/": np.divide, "^": np.power}
RELATIONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_INSTEAD = {
    "scale": "It can be a whole line, as in scale(x) * g. Elsewhere write I((x - 50) / 10).",
    "relevel": "Choose the reference level in GAM Effects, or reorder the levels in Edit Domain.",
    "cut": "Make the bands first, as Discretize can, or let s() find the curve.",
    "ifelse": "A comparison is a term of its own, as in I(x > 0).",
    "lag": "Make a column of the earlier values first, or use Forecast.",
    "lo": "Write s(x) for a curve.",
    "rcs": "Write ns(x, df=3), or s(x).",
    "cluster": "Write (1 | group) for rows that belong together.",
    "tt": "No predictor can change with time. A factor can go in strata().",
}

_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)

Speller = Callable[[str], str]


class Expression(ABC):
    """A column, or a function of columns."""

    precedence = _ATOM

    @abstractmethod
    def spell(self, name: Speller) -> str:
        """The expression as R prints it, with `name` applied to its columns' names."""

    @abstractmethod
    def compute(self, frame: pd.DataFrame) -> Any: ...

    def parts(self) -> tuple["Expression", ...]:
        return ()

    @property
    def label(self) -> str:
        return self.spell(str)

    @property
    def text(self) -> str:
        """As a formula spells it, with backticks where they are needed."""
        return self.spell(quote_name)

    def columns(self) -> Iterator["Column"]:
        for part in self.parts():
            yield from part.columns()

    def values(self, frame: pd.DataFrame) -> pd.Series:
        with np.errstate(all="ignore"):
            return pd.Series(self.compute(frame), frame.index, name=self.label)

    def _spell_part(self, part: "Expression", name: Speller, loosest: int) -> str:
        return part.spell(name) if part.precedence >= loosest else f"({part.spell(name)})"


@stored_as("column")
@dataclass(frozen=True)
class Column(Expression):
    """One of the data's columns.

    Attributes
    ----------
    name : str
        Its name.
    span : Span
        Where the formula has it.
    """

    name: str
    span: Span = field(default=Span(0, 0), compare=False)

    def spell(self, name: Speller) -> str:
        return name(self.name)

    def compute(self, frame: pd.DataFrame) -> Any:
        return numbers(self.values(frame))

    def columns(self) -> Iterator["Column"]:
        yield self

    def values(self, frame: pd.DataFrame) -> pd.Series:
        return column_of(frame, self.name)


@stored_as("column as factor")
@dataclass(frozen=True)
class AsFactor(Expression):
    column: Column

    def spell(self, name: Speller) -> str:
        return f"factor({self.column.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return self.column.values(frame).replace([np.inf, -np.inf], np.nan).astype("category")

    def parts(self) -> tuple[Expression, ...]:
        return (self.column,)


@stored_as("column as ordered factor")
@dataclass(frozen=True)
class AsOrdered(AsFactor):
    def spell(self, name: Speller) -> str:
        return f"ordered({self.column.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return super().compute(frame).cat.as_ordered()


@stored_as("column as groups")
@dataclass(frozen=True)
class AsGroups(AsFactor):
    """The g of (1 | g), which is a factor whatever its column holds."""

    @property
    def label(self) -> str:
        return self.column.label


@stored_as("crossed factors")
@dataclass(frozen=True)
class Crossed(Expression):
    """A factor with a level for each combination. As in R, the first runs fastest."""

    factors: tuple[Expression, ...]

    def spell(self, name: Speller) -> str:
        return f"interaction({', '.join(each.spell(name) for each in self.factors)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        codes, names = zip(*(level_codes(each.values(frame)) for each in self.factors), strict=True)
        seen, places = np.unique(np.array(codes[::-1]).T, axis=0, return_inverse=True)
        levels = [
            None
            if min(row) < 0
            else ".".join(own[code] for own, code in zip(names, row[::-1], strict=True))
            for row in seen
        ]
        known = list(dict.fromkeys(filter(None, levels)))
        return pd.Categorical(np.array(levels, object)[places.ravel()], known)

    def parts(self) -> tuple[Expression, ...]:
        return self.factors


@stored_as("standardised")
@dataclass(frozen=True)
class Scaled(Expression):
    """Its values are its argument's. The line that holds it is centred, and counts in SDs."""

    argument: Expression

    def spell(self, name: Speller) -> str:
        return f"scale({self.argument.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return self.argument.compute(frame)

    def parts(self) -> tuple[Expression, ...]:
        return (self.argument,)


@stored_as("held column")
@dataclass(frozen=True)
class Held(Expression):
    """A number or a date whose terms keep their last value beyond the training rows."""

    column: Column

    def spell(self, name: Speller) -> str:
        return f"held({self.column.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return self.column.values(frame)

    def parts(self) -> tuple[Expression, ...]:
        return (self.column,)


@stored_as("whether missing")
@dataclass(frozen=True)
class IsMissing(Expression):
    """A factor of FALSE and TRUE. An infinite number counts as missing, as it does in a fit."""

    column: Column

    def spell(self, name: Speller) -> str:
        return f"is.na({self.column.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        codes = (~is_known(self.column.values(frame))).astype(int)
        return pd.Categorical.from_codes(codes, ["FALSE", "TRUE"])

    def parts(self) -> tuple[Expression, ...]:
        return (self.column,)


@stored_as("part of a date")
@dataclass(frozen=True)
class DatePart(Expression):
    function: str  # one of `DATE_PARTS`
    column: Column

    def spell(self, name: Speller) -> str:
        return f"{self.function}({self.column.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return DATE_PARTS[self.function](local_times(self.column.values(frame)))

    def parts(self) -> tuple[Expression, ...]:
        return (self.column,)


@stored_as("number")
@dataclass(frozen=True)
class Number(Expression):
    value: float

    def spell(self, name: Speller) -> str:
        return "pi" if self.value == math.pi else spell_number(self.value)

    def compute(self, frame: pd.DataFrame) -> Any:
        return np.float64(self.value)


@stored_as("function")
@dataclass(frozen=True)
class Function(Expression):
    function: str
    argument: Expression

    def spell(self, name: Speller) -> str:
        return f"{self.function}({self.argument.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return FUNCTIONS[self.function](self.argument.compute(frame))

    def values(self, frame: pd.DataFrame) -> pd.Series:
        """As in R, a comparison is a factor until it is used as a number."""
        values = super().values(frame)
        if self.function == "I" and isinstance(self.argument, Condition):
            codes = values.fillna(-1).to_numpy(int)
            factor = pd.Categorical.from_codes(codes, ["FALSE", "TRUE"])
            return pd.Series(factor, frame.index, name=self.label)
        return values

    def parts(self) -> tuple[Expression, ...]:
        return (self.argument,)


@stored_as("capped")
@dataclass(frozen=True)
class Capped(Expression):
    function: str  # one of `CAPS`
    argument: Expression
    limit: Expression

    def spell(self, name: Speller) -> str:
        return f"{self.function}({self.argument.spell(name)}, {self.limit.spell(name)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return CAPS[self.function](self.argument.compute(frame), self.limit.compute(frame))

    def parts(self) -> tuple[Expression, ...]:
        return self.argument, self.limit


@stored_as("arithmetic")
@dataclass(frozen=True)
class Arithmetic(Expression):
    operator: str
    left: Expression
    right: Expression

    def __post_init__(self) -> None:
        object.__setattr__(self, "precedence", _POWER if self.operator == "^" else _PRODUCT)

    def spell(self, name: Speller) -> str:
        left = self._spell_part(self.left, name, _ATOM if self.operator == "^" else _PRODUCT)
        operator = " * " if self.operator == "*" else self.operator
        return f"{left}{operator}{self._spell_part(self.right, name, _POWER)}"

    def compute(self, frame: pd.DataFrame) -> Any:
        return OPERATORS[self.operator](self.left.compute(frame), self.right.compute(frame))

    def parts(self) -> tuple[Expression, ...]:
        return self.left, self.right


@stored_as("sum")
@dataclass(frozen=True)
class Total(Expression):
    terms: tuple[tuple[bool, Expression], ...]
    precedence = _SUM

    def spell(self, name: Speller) -> str:
        text = ""
        for is_added, term in self.terms:
            if text:
                text += " + " if is_added else " - "
            elif not is_added:
                text = "-"
            text += self._spell_part(term, name, _PRODUCT)
        return text

    def compute(self, frame: pd.DataFrame) -> Any:
        signed = ((1 if added else -1) * term.compute(frame) for added, term in self.terms)
        return functools.reduce(np.add, signed)

    def parts(self) -> tuple[Expression, ...]:
        return tuple(term for _, term in self.terms)


@stored_as("text")
@dataclass(frozen=True)
class Text(Expression):
    """The name of a level, for a `Condition`."""

    value: str

    def spell(self, name: Speller) -> str:
        return '"' + re.sub(r'(["\\])', r"\\\1", self.value) + '"'

    def compute(self, frame: pd.DataFrame) -> Any:
        return self.value


@stored_as("condition")
@dataclass(frozen=True)
class Condition(Expression):
    """1 where it holds, 0 where it does not, and NaN where a value is missing."""

    operator: str
    left: Expression
    right: Expression
    precedence = _RELATION

    def spell(self, name: Speller) -> str:
        left, right = (self._spell_part(part, name, _SUM) for part in self.parts())
        return f"{left} {self.operator} {right}"

    def compute(self, frame: pd.DataFrame) -> Any:
        relation = RELATIONS[self.operator]
        level = self._level(frame)
        if level is not None:
            codes, names = level_codes(self.left.values(frame))
            holds = relation(places_among([level], names), 0)
            return np.array([*holds, np.nan])[codes]  # The code −1, for missing, takes the last.
        left, right = self.left.compute(frame), self.right.compute(frame)
        return np.where(np.isnan(left) | np.isnan(right), np.nan, relation(left, right))

    def parts(self) -> tuple[Expression, ...]:
        return self.left, self.right

    def _level(self, frame: pd.DataFrame) -> str | None:
        """What a categorical column is compared with. As in R, g == 1 asks for the level "1"."""
        if isinstance(self.right, Text):
            return self.right.value
        is_equality = self.operator in ("==", "!=")
        if is_equality and isinstance(self.right, Number) and isinstance(self.left, Column):
            return None if is_numeric(self.left.values(frame)) else self.right.label
        return None


_OF_ONE_COLUMN: dict[str, Callable[[Column], Expression]] = {
    "factor": AsFactor,
    "as.factor": AsFactor,
    "ordered": AsOrdered,
    "as.ordered": AsOrdered,
    "is.na": IsMissing,
    "held": Held,
    **{name: functools.partial(DatePart, name) for name in DATE_PARTS},
}


def spell_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def spell_vector(values: Iterable[float | str]) -> str:
    texts = [f"'{value}'" if isinstance(value, str) else spell_number(value) for value in values]
    return texts[0] if len(texts) == 1 else f"c({', '.join(texts)})"


def read_variable(node: Node) -> Expression:
    """A column, `factor()` of one, or a function of some."""
    if isinstance(node, Call) and node.function in _OF_ONE_COLUMN:
        column = _argument(node)
        if not isinstance(column, Name):
            raise Mistake(f"{node.function}() takes the name of one column.", column)
        return _OF_ONE_COLUMN[node.function](Column(column.name, column.span))
    if isinstance(node, Name):
        return Column(node.name, node.span)
    if isinstance(node, Call) and node.function == "interaction":
        factors = [read_variable(each.value) for each in node.arguments if not each.keyword]
        if len(factors) < 2:
            raise Mistake("interaction() takes two columns or more.", node)
        return Crossed(tuple(factors))
    variable = _expression(node)
    if not any(variable.columns()):
        raise Mistake("A column should come here.", node)
    if isinstance(variable, Condition):
        return Function("I", variable)
    return variable


def _expression(node: Node) -> Expression:
    match node:
        case Name(name="pi", quoted=False):
            return Number(math.pi)
        case Name():
            return Column(node.name, node.span)
        case Constant(value=float(value)) if math.isfinite(value):
            return Number(value)
        case Sum():
            return Total(tuple((added, _expression(term)) for added, term in node.terms))
        case Operation() if node.operator in OPERATORS:
            return Arithmetic(node.operator, _expression(node.left), _expression(node.right))
        case Relation():
            return _condition(node)
        case Call() if node.function in FUNCTIONS:
            return Function(node.function, _expression(_argument(node)))
        case Call(arguments=(first, second)) if node.function in CAPS:
            return Capped(node.function, _expression(first.value), _expression(second.value))
        case Call() if node.function in CAPS:
            raise Mistake(f"{node.function}() takes a column and a limit.", node)
        case Call(function="cbind" | "matrix" | "as.matrix"):
            raise Mistake("Regression Lab has no matrix arguments.", node)
        case Call(function="Surv"):
            raise Mistake("Surv() is a whole response, left of '~'.", node)
        case Call() if node.function in _INSTEAD:
            raise Mistake(f"{node.function}() cannot stand here. {_INSTEAD[node.function]}", node)
        case Call():
            known = quoted([*FUNCTIONS, *CAPS, "factor", "ordered", "is.na", *DATE_PARTS], most=30)
            reason = f"{node.function}() cannot stand here. The functions of columns are {known}."
            raise Mistake(reason, node)
    raise Mistake("A column or a number should come here. Names take `backticks`.", node)


def _condition(node: Relation) -> Condition:
    left = _expression(node.left)
    if not (isinstance(node.right, Constant) and isinstance(node.right.value, str)):
        return Condition(node.operator, left, _expression(node.right))
    if node.operator not in ("==", "!=") or not isinstance(left, Column):
        raise Mistake("Text can only be compared with a column, by == or !=.", node)
    return Condition(node.operator, left, Text(node.right.value))


def _argument(call: Call) -> Node:
    if len(call.arguments) != 1 or call.arguments[0].keyword:
        raise Mistake(f"{call.function}() takes one argument.", call)
    return call.arguments[0].value

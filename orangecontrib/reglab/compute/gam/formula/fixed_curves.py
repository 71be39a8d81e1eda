"""`poly()`, `ns()` and `bs()`: curves with several coefficients and no penalty."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...runtime.storage import stored_as
from .arguments import matched, read_logical, read_numbers, read_whole
from .expressions import (
    Arithmetic,
    Expression,
    Function,
    Number,
    Speller,
    read_variable,
    spell_vector,
)
from .syntax import Call, Mistake, Node

SIGNATURES = {
    "poly": ("x", "degree", "raw"),
    "ns": ("x", "df", "knots", "Boundary.knots"),
    "bs": ("x", "df", "knots", "degree", "Boundary.knots"),
}
_LARGEST = {"degree": 20, "df": 200}


@stored_as("fixed curve")
@dataclass(frozen=True)
class FixedCurve(Expression):
    """Its values are those of its argument. The term that holds it makes the columns."""

    function: str
    argument: Expression
    # Each option's keyword, its numbers, and whether the formula names it.
    options: tuple[tuple[str, tuple[float, ...], bool], ...]

    def option(self, keyword: str) -> tuple[float, ...]:
        return next((numbers for own, numbers, _ in self.options if own == keyword), ())

    def spell(self, name: Speller) -> str:
        parts = [self.argument.spell(name)]
        for keyword, numbers, is_named in self.options:
            prefix = f"{keyword} = " if is_named else ""
            parts.append(prefix + spell_vector(numbers))
        return f"{self.function}({', '.join(parts)})"

    def compute(self, frame: pd.DataFrame) -> Any:
        return self.argument.compute(frame)

    def values(self, frame: pd.DataFrame) -> pd.Series:
        return self.argument.values(frame)

    def parts(self) -> tuple[Expression, ...]:
        return (self.argument,)


def read_fixed_curve(call: Call) -> list[Expression]:
    """The curve or, for a raw polynomial, each of its powers."""
    given = matched(call, SIGNATURES[call.function])
    if "x" not in given:
        raise Mistake(f"{call.function}() needs a column.", call)
    argument = read_variable(given.pop("x"))
    is_raw = "raw" in given and read_logical(given.pop("raw"))
    named = {each.keyword for each in call.arguments}
    options = tuple((key, _numbers(key, node), key in named) for key, node in given.items())
    curve = FixedCurve(call.function, argument, options)
    if not is_raw:
        return [curve]
    (degree,) = curve.option("degree") or (1,)
    powers = (Arithmetic("^", argument, Number(power)) for power in range(2, int(degree) + 1))
    return [argument, *(Function("I", power) for power in powers)]


def _numbers(keyword: str, node: Node) -> tuple[float, ...]:
    if keyword in _LARGEST:
        return (float(read_whole(node, keyword, 1, _LARGEST[keyword])),)
    numbers = read_numbers(node)
    if keyword == "Boundary.knots" and not (len(numbers) == 2 and numbers[0] < numbers[1]):
        raise Mistake("Boundary.knots are the two ends of the curve.", node)
    return numbers

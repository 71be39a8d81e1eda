"""The literal values that a call in a formula takes: numbers, words and vectors of them."""

import math
import operator
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...runtime.messages import quoted
from .syntax import Call, Constant, Mistake, Name, Node, Operation, Sum

_LONGEST_VECTOR = 2000
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "floor", "log", "log10", "sqrt")},
    "ceiling": math.ceil,
    "round": lambda value, digits=0: round(value, int(digits)),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}


def elements_of(node: Node, function: str) -> list[Node]:
    if isinstance(node, Call) and node.function == function and node.arguments:
        return [argument.value for argument in node.arguments]
    return [node]


def only_element(node: Node) -> Node:
    """In R, c(x) is x."""
    first, *others = elements_of(node, "c")
    return node if others else first


def is_absent(node: Node) -> bool:
    return isinstance(node, Name) and not node.quoted and node.name in ("NA", "NULL")


def read_word(node: Node, option: str, words: Collection[str]) -> str:
    node = only_element(node)
    if not (isinstance(node, Constant) and node.value in words):
        raise Mistake(f"{option} must be one of {quoted(words, most=20)}, with the quotes.", node)
    return str(node.value)


def read_logical(node: Node) -> bool:
    if not (isinstance(node, Name) and node.name in ("TRUE", "T", "FALSE", "F")):
        raise Mistake("TRUE or FALSE should come here.", node)
    return node.name.startswith("T")


def read_number(node: Node) -> float:
    """A number, or arithmetic on some."""
    try:
        value = _arithmetic(only_element(node))
    except (ArithmeticError, TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise Mistake("A number should come here.", node)
    return float(value)


def _arithmetic(node: Node) -> float:
    match node:
        case Constant(value=float(value)):
            return value
        case Sum():
            return sum((1 if is_added else -1) * read_number(each) for is_added, each in node.terms)
        case Name(name="pi", quoted=False):
            return math.pi
        case Name() if not is_absent(node):
            raise Mistake(
                f"A number should come here. Write the value of '{node.name}', or paste the line "
                "that sets it too.",
                node,
            )
        case Operation() if node.operator in _OPERATORS:
            return _OPERATORS[node.operator](read_number(node.left), read_number(node.right))
        case Call() if node.function in _FUNCTIONS:
            values = [value for each in node.arguments for value in read_numbers(each.value)]
            return _FUNCTIONS[node.function](*values)
        case Call(function="length" | "nrow" | "nlevels"):
            raise Mistake(f"{node.function}() needs the data. Write the number itself.", node)
    return math.nan


def read_numbers(node: Node) -> tuple[float, ...]:
    """One number, or what `c()`, `a:b` or `seq()` makes."""
    if isinstance(node, Operation) and node.operator == ":":
        return _steps(read_number(node.left), read_number(node.right), 1.0, node)
    if isinstance(node, Call) and node.function == "seq":
        return _sequence(node)
    if isinstance(node, Call) and node.function == "c" and node.arguments:
        return tuple(number for each in node.arguments for number in read_numbers(each.value))
    if isinstance(node, Call) and node.function == "rep" and len(node.arguments) == 2:
        values, times = (each.value for each in node.arguments)
        if node.arguments[1].keyword in (None, "times"):
            return (read_numbers(values) * read_whole(times, "times", 1, 100))[:_LONGEST_VECTOR]
    return (read_number(node),)


def matched(call: Call, keywords: Sequence[str]) -> dict[str, Node]:
    """A call's arguments by name. As in R, those with none take the free `keywords` in order."""
    found: dict[str, Node] = {}
    named = {argument.keyword for argument in call.arguments}
    free = iter([keyword for keyword in keywords if keyword not in named])
    for argument in call.arguments:
        keyword = argument.keyword or next(free, None)
        if keyword is None or keyword not in keywords or keyword in found:
            known = quoted(keywords, most=20)
            raise Mistake(f"{call.function}() takes {known}, each at most once.", argument)
        found[keyword] = argument.value
    return found


def _sequence(call: Call) -> tuple[float, ...]:
    given = matched(call, ("from", "to", "by", "length.out", "length", "len"))
    if not {"from", "to"} <= given.keys():
        raise Mistake("seq() needs its two ends.", call)
    first, last = read_number(given.pop("from")), read_number(given.pop("to"))
    if "by" in given or not given:
        return _steps(first, last, read_number(given["by"]) if given else 1.0, call)
    count = read_whole(next(iter(given.values())), "The length", 2, _LONGEST_VECTOR)
    return tuple(np.linspace(first, last, count).tolist())


def _steps(first: float, last: float, step: float, node: Node) -> tuple[float, ...]:
    if not (step > 0 and 0 <= (last - first) / step < _LONGEST_VECTOR):
        raise Mistake(f"A sequence must rise, and have at most {_LONGEST_VECTOR:,} numbers.", node)
    return tuple(first + step * i for i in range(int((last - first) / step + 1e-10) + 1))


def read_whole(node: Node, option: str, low: int, high: int) -> int:
    value = read_number(node)
    if not (value.is_integer() and low <= value <= high):
        raise Mistake(f"{option} must be a whole number from {low} to {high}.", node)
    return int(value)

"""Reading the arguments of `s()`, `te()` and `ti()`."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from ...messages import quoted
from .expressions import Expression, read_variable
from .specs import BASES, SHAPES, MarginSpec, SmoothSpec, default_basis
from .syntax import Call, Constant, Mistake, Name, Node, Sum

MAX_BASIS_SIZE = 1000
MAX_VARIABLES = 5
_OPTIONS = ("k", "bs", "by", "sp", "fx", "m", "d", "period", "shape")
_ONE_VARIABLE = ("cr", "cs", "cc", "ps")

Value = TypeVar("Value")


def read_smooth(call: Call) -> SmoothSpec:
    variables, options = _arguments(call)
    groups = _groups(call, variables, options.get("d"))
    count = len(groups)
    bases = _each(options.get("bs"), count, lambda node: _word(node, "bs", BASES))
    sizes = _each(options.get("k"), count, _size)
    orders = _each(options.get("m"), count, _order, nested=True)
    periods = _each(options.get("period"), count, _period, nested=True)
    shapes = _shapes(options.get("shape"), variables)

    margins = []
    for group, chosen, k, order, period in zip(groups, bases, sizes, orders, periods, strict=True):
        basis = chosen or default_basis(call.function, len(group))
        if basis in _ONE_VARIABLE and len(group) > 1:
            raise Mistake(f"bs='{basis}' takes one variable. Use te() for several.", options["bs"])
        if basis == "cc" and k == 3:
            raise Mistake("A cyclic smooth needs k of at least 4.", options["k"])
        if order and basis not in ("tp", "ts", "ps"):
            raise Mistake("Only thin plate splines and P-splines take m.", options["m"])
        if shapes and basis in ("cc", "re"):
            raise Mistake(f"A smooth with bs='{basis}' cannot have a shape.", options["shape"])
        if basis == "re" and count > 2:
            raise Mistake("A tensor with bs='re' can have at most two margins.", options["bs"])
        cycle = period if period and basis == "cc" else ()
        margins.append(MarginSpec(group, basis, k, order or (), cycle))
    if any(periods) and not any(margin.period for margin in margins):
        raise Mistake("Only a cyclic smooth, bs='cc', has a period.", options["period"])

    fixed = _each(options.get("fx"), count, _logical)
    chosen_sp = _each(options.get("sp"), count, _number)
    sp = tuple(
        0.0 if fx else -1.0 if s is None else s for fx, s in zip(fixed, chosen_sp, strict=True)
    )
    by = read_variable(options["by"]) if "by" in options else None
    if shapes and by is not None:
        raise Mistake("A smooth with a shape cannot have by.", options["by"])
    return SmoothSpec(
        call.function, tuple(margins), by, sp if max(sp) >= 0 else (), shapes, span=call.span
    )


def _arguments(call: Call) -> tuple[list[Expression], dict[str, Node]]:
    variables: list[Expression] = []
    options: dict[str, Node] = {}
    for argument in call.arguments:
        keyword = argument.keyword
        if keyword is None:
            variable = read_variable(argument.value)
            if variable in variables:
                raise Mistake(f"'{variable.label}' is already in this smooth.", argument)
            variables.append(variable)
        elif keyword not in _OPTIONS:
            known = quoted(_OPTIONS, most=20)
            raise Mistake(f"{call.function}() has no option '{keyword}', only {known}.", argument)
        elif keyword in options:
            raise Mistake(f"'{keyword}' is given twice.", argument)
        else:
            options[keyword] = argument.value
    if not 1 <= len(variables) <= MAX_VARIABLES:
        raise Mistake(f"{call.function}() takes 1 to {MAX_VARIABLES} variables.", call)
    return variables, {key: node for key, node in options.items() if not _is_absent(node)}


def _groups(
    call: Call, variables: list[Expression], d: Node | None
) -> list[tuple[Expression, ...]]:
    """The variables of each margin."""
    if d is None:
        return [tuple(variables)] if call.function == "s" else [(each,) for each in variables]
    sizes = [_whole(node, "d", 1, MAX_VARIABLES) for node in _elements(d, "c")]
    if call.function == "s" or sum(sizes) != len(variables):
        raise Mistake("d says how many of a tensor's variables go to each margin.", d)
    return [tuple(variables[sum(sizes[:i]) :][:size]) for i, size in enumerate(sizes)]


def _each(
    node: Node | None, count: int, read: Callable[[Node], Value], nested: bool = False
) -> list[Value | None]:
    """A value for each margin. One that is itself a vector comes in `list()`, as in R."""
    if node is None:
        return [None] * count
    elements = _elements(node, "list")
    if len(elements) == 1 and (count > 1 or not nested):
        elements = _elements(node, "c")
    if len(elements) not in (1, count):
        wanted = "one value" if count == 1 else f"one value, or one for each of {count} margins"
        raise Mistake(f"This option takes {wanted}.", node)
    values = [None if _is_absent(element) else read(element) for element in elements]
    return values * (count // len(values))


def _elements(node: Node, function: str) -> list[Node]:
    if isinstance(node, Call) and node.function == function and node.arguments:
        return [argument.value for argument in node.arguments]
    return [node]


def _is_absent(node: Node) -> bool:
    return isinstance(node, Name) and not node.quoted and node.name in ("NA", "NULL")


def _word(node: Node, option: str, words: Sequence[str]) -> str:
    if not (isinstance(node, Constant) and node.value in words):
        raise Mistake(f"{option} must be one of {quoted(words, most=20)}, with the quotes.", node)
    return str(node.value)


def _logical(node: Node) -> bool:
    if not (isinstance(node, Name) and node.name in ("TRUE", "T", "FALSE", "F")):
        raise Mistake("TRUE or FALSE should come here.", node)
    return node.name.startswith("T")


def _number(node: Node) -> float:
    match node:
        case Constant(value=float(value)) if math.isfinite(value):
            return value
        case Sum(terms=((False, negated),)):
            return -_number(negated)
    raise Mistake("A number should come here.", node)


def _whole(node: Node, option: str, low: int, high: int) -> int:
    value = _number(node)
    if not (value.is_integer() and low <= value <= high):
        raise Mistake(f"{option} must be a whole number from {low} to {high}.", node)
    return int(value)


def _size(node: Node) -> int | None:
    # In mgcv, k = -1 asks for the default.
    return None if _number(node) == -1 else _whole(node, "k", 3, MAX_BASIS_SIZE)


def _order(node: Node) -> tuple[int, ...]:
    return tuple(_whole(element, "m", 1, 4) for element in _elements(node, "c")[:2])


def _period(node: Node) -> tuple[float, ...]:
    match [_number(element) for element in _elements(node, "c")]:
        case [length] if length > 0:
            return (length,)
        case [start, stop] if start < stop:
            return (start, stop)
    raise Mistake("A period is a positive length such as 24, or two ends such as c(0, 24).", node)


def _shapes(node: Node | None, variables: list[Expression]) -> tuple[str, ...]:
    if node is None:
        return ()
    if len(variables) > 1:
        raise Mistake("Only a smooth of one variable can have a shape.", node)
    shapes = tuple(dict.fromkeys(_word(each, "shape", SHAPES) for each in _elements(node, "c")))
    if set(SHAPES[:2]) <= set(shapes) or set(SHAPES[2:]) <= set(shapes):
        raise Mistake("These shapes contradict each other.", node)
    return shapes

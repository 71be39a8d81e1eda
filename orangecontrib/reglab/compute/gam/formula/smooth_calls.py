"""Reading the arguments of `s()`, `te()`, `ti()` and `t2()`."""

import itertools
from collections.abc import Callable
from typing import TypeVar

from ...runtime.messages import quoted
from ..bases import BASES, default_basis
from ..bases.factor_smooth import FactorSmooth
from .arguments import (
    elements_of,
    is_absent,
    read_logical,
    read_number,
    read_numbers,
    read_whole,
    read_word,
)
from .expressions import Expression, read_variable, spell_number
from .other_notations import in_our_notation
from .specs import SHAPES, MarginSpec, SmoothSpec
from .syntax import Call, Constant, Mistake, Node

MAX_BASIS_SIZE = 1000
MAX_VARIABLES = 5
_COMMON_OPTIONS = ("k", "bs", "by", "sp", "fx", "d", "shape", "id", "pc", "xt", "full")
_ESTIMATED = -1.0  # as a value of sp
_LEFT_OUT = {
    "so": "soap film smooths",
    "sf": "soap film smooths",
    "sw": "soap film smooths",
    "sos": "smooths on a sphere",
    "mrf": "Markov random fields",
}

Value = TypeVar("Value")


def read_smooth(call: Call) -> SmoothSpec:
    call = in_our_notation(call)
    variables, options = _arguments(call)
    margins = _margins(call, variables, options)
    shapes = _shapes(call, options.get("shape"), margins)
    for margin in margins:
        _check_margin(margin, call.function, options)
    for keyword in _basis_options():
        if keyword in options:
            margins = _with_option(margins, keyword, options[keyword])
    by = read_variable(options["by"]) if "by" in options else None
    return SmoothSpec(
        function=call.function,
        margins=tuple(margins),
        by=by,
        sp=_smoothing_parameters(options, _n_penalties(call, margins, options)),
        shapes=shapes,
        id=_id(options.get("id")),
        point=_point(options.get("pc"), variables),
        full=call.function == "t2" and "full" in options and read_logical(options["full"]),
        span=call.span,
    )


def _margins(call: Call, variables: list[Expression], options: dict[str, Node]) -> list[MarginSpec]:
    groups = _groups(call, variables, options.get("d"))
    bases = _each(options.get("bs"), len(groups), _basis)
    sizes = _each(options.get("k"), len(groups), lambda node: node)
    margins = []
    for group, basis, size in zip(groups, bases, sizes, strict=True):
        name = basis or default_basis(call.function, len(group))
        # A random effect's size is that of its factor, whatever k says.
        k = None if size is None or BASES[name].is_random else _size(size)
        margins.append(
            MarginSpec(group, name, k, level_basis=_level_basis(name, options.get("xt")))
        )
    return margins


def _basis(node: Node) -> str:
    if isinstance(node, Constant) and node.value in _LEFT_OUT and node.value not in BASES:
        raise Mistake(f"Regression Lab has no {_LEFT_OUT[str(node.value)]}.", node)
    return read_word(node, "bs", BASES)


def _check_margin(margin: MarginSpec, function: str, options: dict[str, Node]) -> None:
    constructor = margin.constructor
    named = f"bs='{margin.basis}'"
    if len(margin.variables) > 1 and not constructor.takes_several_variables:
        raise Mistake(f"{named} takes one variable. Use te() for several.", options["bs"])
    if margin.k is not None and margin.k < constructor.smallest_k:
        raise Mistake(f"{named} needs k of at least {constructor.smallest_k}.", options["k"])
    if isinstance(constructor, FactorSmooth) and function != "s":
        raise Mistake(f"{named} cannot be a margin of a tensor.", options["bs"])


def _level_basis(basis: str, xt: Node | None) -> str:
    if xt is None:
        return ""
    if isinstance(xt, Call) and xt.function == "list" and len(xt.arguments) == 1:
        xt = xt.arguments[0].value if xt.arguments[0].keyword in ("bs", None) else xt
    if not (isinstance(BASES[basis], FactorSmooth) and isinstance(xt, Constant)):
        raise Mistake("xt only names the basis of a factor smooth, as in xt=list(bs='cr').", xt)
    plain = [name for name, each in BASES.items() if not isinstance(each, FactorSmooth)]
    return read_word(xt, "xt", [name for name in plain if not BASES[name].is_random])


def _id(node: Node | None) -> str:
    if node is None:
        return ""
    if isinstance(node, Constant) and isinstance(node.value, str):
        return node.value
    return spell_number(read_number(node))


def _point(node: Node | None, variables: list[Expression]) -> tuple[float, ...]:
    if node is None:
        return ()
    values = [each for part in elements_of(node, "list") for each in read_numbers(part)]
    if len(values) != len(variables):
        raise Mistake("pc gives a value for each of the smooth's variables.", node)
    if isinstance(node, Call) and len(node.arguments) == len(values):
        named = dict(zip((each.keyword for each in node.arguments), values, strict=True))
        if named.keys() == {each.label for each in variables}:
            return tuple(named[each.label] for each in variables)
    return tuple(values)


def _n_penalties(call: Call, margins: list[MarginSpec], options: dict[str, Node]) -> int:
    """One for each margin. Where only the data can tell, as many as `sp` gives."""
    if call.function != "t2" and not margins[0].constructor.has_several_penalties:
        return len(margins)
    return len(elements_of(options["sp"], "c")) if "sp" in options else len(margins)


def _basis_options() -> dict[str, list[str]]:
    """For each option that some basis has, the bases that have it."""
    owners: dict[str, list[str]] = {}
    for name, constructor in BASES.items():
        for option in constructor.options:
            owners.setdefault(option.keyword, []).append(name)
    return owners


def _with_option(margins: list[MarginSpec], keyword: str, node: Node) -> list[MarginSpec]:
    """It goes to the margins whose basis has it, of which there must be one."""
    values = _each(node, len(margins), read_numbers, nested=True)
    changed = []
    for margin, numbers in zip(margins, values, strict=True):
        constructor = BASES[margin.level_basis or margin.basis]
        option = next((each for each in constructor.options if each.keyword == keyword), None)
        if numbers and option:
            if not option.accepts(numbers):
                raise Mistake(option.requirement, node)
            margin = margin.with_options({**margin.options, keyword: numbers})
        changed.append(margin)
    if any(values) and changed == margins:
        owners = quoted(_basis_options()[keyword], most=20)
        basis = margins[0].basis
        raise Mistake(f"bs='{basis}' takes no {keyword}. That is an option of bs={owners}.", node)
    return changed


def _smoothing_parameters(options: dict[str, Node], n_margins: int) -> tuple[float, ...]:
    """One for each margin, or none if all are to be estimated."""
    unpenalised = _each(options.get("fx"), n_margins, read_logical)
    given = _each(options.get("sp"), n_margins, read_number)
    sp = []
    for is_unpenalised, value in zip(unpenalised, given, strict=True):
        if is_unpenalised:
            sp.append(0.0)
        else:
            sp.append(_ESTIMATED if value is None else value)
    return tuple(sp) if max(sp) >= 0 else ()


def _arguments(call: Call) -> tuple[list[Expression], dict[str, Node]]:
    variables: list[Expression] = []
    options: dict[str, Node] = {}
    keywords = [*_COMMON_OPTIONS, *_basis_options()]
    for argument in call.arguments:
        keyword = argument.keyword
        if keyword is None:
            variable = read_variable(argument.value)
            if variable in variables:
                raise Mistake(f"'{variable.label}' is already in this smooth.", argument)
            variables.append(variable)
        elif keyword not in keywords:
            known = quoted(keywords, most=20)
            raise Mistake(f"{call.function}() has no option '{keyword}', only {known}.", argument)
        elif keyword in options:
            raise Mistake(f"'{keyword}' is given twice.", argument)
        else:
            options[keyword] = argument.value
    if not 1 <= len(variables) <= MAX_VARIABLES:
        raise Mistake(f"{call.function}() takes 1 to {MAX_VARIABLES} variables.", call)
    return variables, {key: node for key, node in options.items() if not is_absent(node)}


def _groups(
    call: Call, variables: list[Expression], d: Node | None
) -> list[tuple[Expression, ...]]:
    """The variables of each margin."""
    if d is None:
        return [tuple(variables)] if call.function == "s" else [(each,) for each in variables]
    sizes = [read_whole(node, "d", 1, MAX_VARIABLES) for node in elements_of(d, "c")]
    if call.function == "s" or sum(sizes) != len(variables):
        raise Mistake("d says how many of a tensor's variables go to each margin.", d)
    remaining = iter(variables)
    return [tuple(itertools.islice(remaining, size)) for size in sizes]


def _each(
    node: Node | None, count: int, read: Callable[[Node], Value], nested: bool = False
) -> list[Value | None]:
    """A value for each margin. One that is itself a vector comes in `list()`, as in R."""
    if node is None:
        return [None] * count
    if isinstance(node, Call) and node.function == "rep" and len(node.arguments) == 2:
        node = node.arguments[0].value
    elements = elements_of(node, "list")
    if len(elements) == 1 and (count > 1 or not nested):
        elements = elements_of(node, "c")
    if len(elements) not in (1, count):
        wanted = "one value" if count == 1 else f"one value, or one for each of {count} margins"
        raise Mistake(f"This option takes {wanted}.", node)
    values = [None if is_absent(element) else read(element) for element in elements]
    return values * (count // len(values))


def _size(node: Node) -> int | None:
    # In mgcv, k = -1 asks for the default.
    return None if read_number(node) == -1 else read_whole(node, "k", 3, MAX_BASIS_SIZE)


def _shapes(call: Call, node: Node | None, margins: list[MarginSpec]) -> tuple[str, ...]:
    if node is None:
        return ()
    is_surface = len(margins) > 1
    if any(len(each.variables) > 1 for each in margins) or (is_surface and call.function != "te"):
        example = "te(x, z, shape=c('increasing', NA))"
        raise Mistake(f"A surface with a shape is written as {example}.", node)
    if is_surface:
        given = _each(node, len(margins), lambda each: read_word(each, "shape", SHAPES[:2]))
        shapes = tuple(shape or "" for shape in given) if any(given) else ()
    else:
        words = (read_word(each, "shape", SHAPES) for each in elements_of(node, "c"))
        shapes = tuple(dict.fromkeys(words))
        if set(SHAPES[:2]) <= set(shapes) or set(SHAPES[2:]) <= set(shapes):
            raise Mistake("These shapes contradict each other.", node)
    for margin, shape in zip(margins, shapes, strict=False):
        if shape and not margin.constructor.takes_shape:
            raise Mistake(f"A smooth with bs='{margin.basis}' cannot have a shape.", node)
    return shapes

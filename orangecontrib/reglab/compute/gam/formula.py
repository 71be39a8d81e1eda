"""What a formula means: its response and its terms, each with its place in the text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..columns import missing_column
from ..messages import InputError, quoted
from .syntax import Call, Constant, FormulaError, Name, Node, Product, Span, Sum, parse

BASES = ("tp", "cr", "cc")
MAX_BASIS_SIZE = 1000


@dataclass(frozen=True)
class TermSpec:
    """A bare column: a linear term or a factor, as its values decide."""

    variable: str
    span: Span

    @property
    def label(self) -> str:
        return self.variable


@dataclass(frozen=True)
class FactorSpec(TermSpec):
    @property
    def label(self) -> str:
        return f"factor({self.variable})"


@dataclass(frozen=True)
class SmoothSpec(TermSpec):
    k: int = 10
    basis: str = "tp"
    # For a cyclic basis: the length of the cycle, or its two ends.
    period: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        return f"s({self.variable})"


@dataclass(frozen=True)
class Formula:
    text: str
    response: Name | None
    terms: tuple[TermSpec, ...]
    # Where `.` stands for all other columns.
    dot: Span | None = None

    @property
    def variables(self) -> list[str]:
        """The predictors that the terms name, each once."""
        return list(dict.fromkeys(term.variable for term in self.terms))

    def error(self, reason: str, span: Span) -> FormulaError:
        return FormulaError(reason, self.text, span)

    def resolve(self, columns: Sequence[str], response: str | None) -> "Formula":
        """Check the terms against the data's columns, and spell out `.`."""
        for term in self.terms:
            if term.variable == response:
                raise self.error(
                    f"'{response}' is the response, so it cannot be a term.", term.span
                )
            if term.variable not in columns:
                raise self.error(missing_column(term.variable, columns), term.span)
        if self.dot is None:
            return self
        taken = {response, *self.variables}
        others = [TermSpec(name, self.dot) for name in columns if name not in taken]
        return replace(self, terms=(*self.terms, *others), dot=None)


def parse_formula(text: str) -> Formula:
    """Read a formula, or raise a `FormulaError` that points at the mistake."""
    if not isinstance(text, str):
        raise InputError(f"A formula is text such as 'y ~ s(x)', not a {type(text).__name__}.")
    try:
        return _formula(text, *parse(text))
    except _Mistake as mistake:
        raise FormulaError(mistake.reason, text, mistake.node.span) from None


@dataclass
class _Mistake(Exception):
    reason: str
    node: Node


def _formula(text: str, left: Node | None, right: Node) -> Formula:
    if not isinstance(left, Name | None):
        raise _Mistake("The response must be the name of one column.", left)
    terms: dict[str, TermSpec] = {}
    dot = None
    for node in _summands(right):
        if isinstance(node, Name) and node.name == "." and not node.quoted:
            dot = node.span
        elif not (isinstance(node, Constant) and node.value == 1):
            term = _term(node)
            if term.label in terms:
                raise _Mistake(f"{term.label} is already in the formula.", node)
            terms[term.label] = term
    return Formula(text, left, tuple(terms.values()), dot)


def _summands(node: Node) -> Iterator[Node]:
    if not isinstance(node, Sum):
        yield node
        return
    for added, term in node.terms:
        if not added:
            raise _Mistake("Terms cannot be removed with '-'. Is it part of a `name`?", term)
        yield from _summands(term)


def _term(node: Node) -> TermSpec:
    match node:
        case Name():
            return TermSpec(node.name, node.span)
        case Call(function="s"):
            return _smooth(node)
        case Call(function="factor" | "as.factor"):
            column, _ = _arguments(node, ())
            return FactorSpec(column.name, column.span)
        case Call():
            raise _Mistake(f"{node.function}() is not known. Use s(), factor() or a column.", node)
        case Product():
            raise _Mistake("Interactions and arithmetic are not available. Join terms by +.", node)
    raise _Mistake("A term is a column, s() or factor(). Names are quoted with `backticks`.", node)


def _arguments(call: Call, keywords: Sequence[str]) -> tuple[Name, dict[str, Node]]:
    """The call's one column, and its options."""
    columns: list[Node] = []
    options: dict[str, Node] = {}
    for argument in call.arguments:
        if argument.keyword is None:
            columns.append(argument.value)
        elif argument.keyword not in keywords:
            known = f" Its options are {quoted(keywords)}." if keywords else ""
            raise _Mistake(
                f"{call.function}() has no option '{argument.keyword}'.{known}", argument
            )
        elif argument.keyword in options:
            raise _Mistake(f"'{argument.keyword}' is given twice.", argument)
        else:
            options[argument.keyword] = argument.value
    if len(columns) != 1 or not isinstance(columns[0], Name):
        at_fault = columns[-1] if columns else call
        raise _Mistake(f"{call.function}() takes the name of one column.", at_fault)
    return columns[0], options


def _smooth(call: Call) -> SmoothSpec:
    column, options = _arguments(call, ("k", "bs", "period"))
    smooth = SmoothSpec(column.name, column.span)
    if node := options.get("bs"):
        if not (isinstance(node, Constant) and node.value in BASES):
            raise _Mistake(f"bs must be one of {quoted(BASES)}, with the quotes.", node)
        smooth = replace(smooth, basis=str(node.value))
    # In mgcv, k = -1 asks for the default.
    if (node := options.get("k")) and (k := _number(node)) != -1:
        fewest = 4 if smooth.basis == "cc" else 3
        if not (k.is_integer() and fewest <= k <= MAX_BASIS_SIZE):
            raise _Mistake(f"k must be a whole number from {fewest} to {MAX_BASIS_SIZE}.", node)
        smooth = replace(smooth, k=int(k))
    if node := options.get("period"):
        if smooth.basis != "cc":
            raise _Mistake("Only a cyclic smooth, bs='cc', has a period.", node)
        smooth = replace(smooth, period=_period(node))
    return smooth


def _period(node: Node) -> tuple[float, ...]:
    is_vector = isinstance(node, Call) and node.function == "c"
    parts = [a.value for a in node.arguments] if isinstance(node, Call) and is_vector else [node]
    match [_number(part) for part in parts]:
        case [length] if length > 0:
            return (length,)
        case [start, stop] if start < stop:
            return (start, stop)
    raise _Mistake("A period is a positive length such as 24, or two ends such as c(0, 24).", node)


def _number(node: Node) -> float:
    match node:
        case Constant(value=float(value)) if math.isfinite(value):
            return value
        case Sum(terms=((False, negated),)):
            return -_number(negated)
    raise _Mistake("A number should come here.", node)

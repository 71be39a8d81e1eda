"""The grammar of R's model formulas: text in, a tree out. Nothing is ever evaluated."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...runtime.messages import InputError
from ...runtime.storage import stored_as

MAX_LENGTH = 20_000
MAX_NESTING = 20

_PLAIN_NAME = r"(?:[^\W\d]|\.(?!\d))[\w.]*"
_TOKEN = re.compile(
    rf"""(?P<space>\s+|\#[^\n]*|(?:mgcv|pscl|qgam|splines|stats|survival|nlme|base)::
        | {_PLAIN_NAME}\$)  # R's d$x is the column x.
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
      | (?P<name>{_PLAIN_NAME})
      | (?P<quoted>`(?:[^`\\]|\\.)+`)
      | (?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
      | (?P<relation>[<>]=?|[=!]=)
      | (?P<bar>\|\|?)
      | (?P<symbol>[-~+*/:^(),=])""",
    re.VERBOSE | re.DOTALL,
)


@stored_as("span")
class Span(NamedTuple):
    """A stretch of a formula's text.

    Attributes
    ----------
    start, stop : int
        Its first character, counted from 0, and the one after its last.
    """

    start: int
    stop: int


class FormulaError(InputError):
    """A mistake in a formula. It is a `ValueError`.

    Parameters
    ----------
    reason : str
        What is wrong.
    formula : str
        The formula's text.
    span : Span
        The characters that are at fault.
    """

    def __init__(self, reason: str, formula: str, span: Span) -> None:
        super().__init__(reason, formula, span)
        self.reason = reason
        self.formula = formula
        self.span = span

    def __str__(self) -> str:
        start, stop = self.span
        first = max(start - 50, 0)
        excerpt = re.sub(r"\s", " ", self.formula[first : start + 50])
        pointer = " " * (start - first) + "^" * max(min(stop - start, 50), 1)
        return f"{self.reason} (At character {start + 1}.)\n{excerpt}\n{pointer}"


@dataclass(frozen=True)
class Node:
    span: Span


@dataclass(frozen=True)
class Name(Node):
    name: str
    quoted: bool


@dataclass(frozen=True)
class Constant(Node):
    value: float | str


@dataclass(frozen=True)
class Argument(Node):
    keyword: str | None
    value: Node


@dataclass(frozen=True)
class Call(Node):
    function: str
    arguments: tuple[Argument, ...]


@dataclass(frozen=True)
class Sum(Node):
    """Terms, each with its sign: True for plus."""

    terms: tuple[tuple[bool, Node], ...]


@dataclass(frozen=True)
class Operation(Node):
    """Two operands joined by one of * / : ^."""

    operator: str
    left: Node
    right: Node


@dataclass(frozen=True)
class Relation(Node):
    """Two operands joined by one of < <= > >= == !=."""

    operator: str
    left: Node
    right: Node


@dataclass(frozen=True)
class ByGroup(Node):
    """Random effects as lme4 writes them: (effects | groups)."""

    effects: Node
    groups: Node
    are_correlated: bool  # with one bar, and not two


@dataclass
class Mistake(Exception):
    """Raised by what reads the tree, which does not have the text for a `FormulaError`."""

    reason: str
    node: Node


class _Token(NamedTuple):
    kind: str  # a symbol is its own kind
    text: str
    span: Span


def quote_name(name: str) -> str:
    """A column's name as a formula must spell it."""
    if re.fullmatch(_PLAIN_NAME, name) and name not in (".", "pi"):
        return name
    return "`" + re.sub(r"([`\\])", r"\\\1", name) + "`"


def parse(text: str) -> tuple[Node | None, Node]:
    """The trees to the left and to the right of `~`. The left may be absent, `~` included."""
    if len(text) > MAX_LENGTH:
        reason = f"A formula can have at most {MAX_LENGTH:,} characters."
        raise FormulaError(reason, text, Span(MAX_LENGTH, len(text)))
    return _Parser(text).formula()


def _tokens(text: str) -> Iterator[_Token]:
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            character = text[position]
            if character in "`'\"":
                reason = f"This {character} is never closed."
            elif character in "‘’“”":
                reason = "Use plain quotes, ' or \", in place of curly ones."
            else:
                reason = f"'{character}' cannot stand here. A name that holds it needs `backticks`."
            raise FormulaError(reason, text, Span(position, position + 1))
        kind, position = str(match.lastgroup), match.end()
        if kind != "space":
            yield _Token(match[0] if kind == "symbol" else kind, match[0], Span(*match.span()))
    yield _Token("end", "", Span(len(text), len(text)))


def _unquote(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1], flags=re.DOTALL)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = list(_tokens(text))
        self._position = 0
        self._depth = 0

    def formula(self) -> tuple[Node | None, Node]:
        has_left = any(token.kind == "~" for token in self._tokens)
        left = None if self._next.kind == "~" else self._relation() if has_left else self._sum()
        if left is not None and self._next.kind == "end":
            return None, left
        self._expect("~", "'~' or '+'")
        right = self._sum()
        self._expect("end", "'+'")
        return left, right

    def _relation(self) -> Node:
        """Only inside brackets: in R, y ~ x > 0 + z would compare x with all that follows."""
        start = self._next.span.start
        left = self._sum()
        if self._next.kind != "relation":
            return left
        operator = self._take().text
        right = self._sum()
        return Relation(self._since(start), operator, left, right)

    def _sum(self) -> Node:
        start = self._next.span.start
        terms = [] if self._next.kind == "-" else [(True, self._product())]
        while self._next.kind in ("+", "-"):
            terms.append((self._take().kind == "+", self._product()))
        if len(terms) == 1 and terms[0][0]:
            return terms[0][1]
        return Sum(self._since(start), tuple(terms))

    def _product(self) -> Node:
        return self._chain(("*", "/"), lambda: self._chain((":",), self._power))

    def _chain(self, operators: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        start = self._next.span.start
        depth = self._depth
        node = operand()
        while self._next.kind in operators:
            operator = self._open().kind
            right = operand()
            node = Operation(self._since(start), operator, node, right)
        self._depth = depth
        return node

    def _power(self) -> Node:
        start = self._next.span.start
        depth = self._depth
        if self._next.kind == "-":
            self._open()
            negated = self._power()
            node: Node = Sum(self._since(start), ((False, negated),))
        else:
            node = self._atom()
            if self._next.kind == "^":
                self._open()
                exponent = self._power()
                node = Operation(self._since(start), "^", node, exponent)
        self._depth = depth
        return node

    def _atom(self) -> Node:
        token = self._next
        if token.kind == "(":
            self._open()
            inner = self._relation()
            if self._next.kind == "bar":
                are_correlated = self._take().text == "|"
                groups = self._sum()
                inner = ByGroup(self._since(inner.span.start), inner, groups, are_correlated)
            self._close(token, "')'")
            return inner
        if token.kind not in ("number", "text", "quoted", "name"):
            found = "the formula ends" if token.kind == "end" else f"there is '{token.text}'"
            raise self._error(f"A term or a value should come here, but {found}.", token.span)
        self._take()
        if token.kind == "number":
            return Constant(token.span, float(token.text.removesuffix("L")))
        if token.kind == "text":
            return Constant(token.span, _unquote(token.text))
        if token.kind == "quoted":
            return Name(token.span, _unquote(token.text), quoted=True)
        if self._next.kind == "(":
            return self._call(token)
        return Name(token.span, token.text, quoted=False)

    def _call(self, function: _Token) -> Call:
        opening = self._open()
        arguments = [] if self._next.kind == ")" else [self._argument()]
        while self._next.kind == ",":
            self._take()
            arguments.append(self._argument())
        self._close(opening, "',' or ')'")
        return Call(self._since(function.span.start), function.text, tuple(arguments))

    def _argument(self) -> Argument:
        start = self._next.span.start
        keyword = None
        if self._next.kind in ("name", "quoted") and self._tokens[self._position + 1].kind == "=":
            token = self._take()
            keyword = token.text if token.kind == "name" else _unquote(token.text)
            self._take()
        value = self._relation()
        return Argument(self._since(start), keyword, value)

    def _open(self) -> _Token:
        self._depth += 1
        if self._depth > MAX_NESTING:
            reason = f"Brackets and operators can nest at most {MAX_NESTING} deep."
            raise self._error(reason, self._next.span)
        return self._take()

    def _close(self, opening: _Token, wanted: str) -> None:
        if self._next.kind == "end":
            raise self._error("This bracket is never closed.", opening.span)
        self._expect(")", wanted)
        self._depth -= 1

    def _expect(self, kind: str, wanted: str) -> None:
        token = self._next
        if token.kind != kind:
            reason = f"Expected {wanted} before '{token.text}'."
            if {token.kind, self._tokens[self._position - 1].kind} <= {"name", "number"}:
                reason += " A name with spaces needs `backticks`."
            elif token.kind == "bar":
                reason += " A random effect goes in brackets: (1 | group). 'Or' is I(a + b > 0)."
            elif token.kind == "relation":
                reason += " A comparison goes in I(), and a name with this sign in `backticks`."
            raise self._error(reason, token.span)
        self._take()

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self) -> _Token:
        self._position += 1
        return self._tokens[self._position - 1]

    def _since(self, start: int) -> Span:
        return Span(start, self._tokens[self._position - 1].span.stop)

    def _error(self, reason: str, span: Span) -> FormulaError:
        return FormulaError(reason, self._text, span)

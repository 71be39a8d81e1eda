"""A whole formula: its response, and the terms that + - * / : ^ make of its parts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ...data.columns import missing_column
from ...runtime.messages import InputError, quoted
from .expressions import (
    AsFactor,
    AsGroups,
    Column,
    Condition,
    Expression,
    Function,
    Scaled,
    read_variable,
)
from .fixed_curves import read_fixed_curve
from .inverses import INVERSES, steps_back
from .smooth_calls import read_smooth
from .specs import MarginSpec, OffsetSpec, ParametricSpec, SmoothSpec, TermSpec
from .survival import read_surv
from .syntax import (
    ByGroup,
    Call,
    Constant,
    FormulaError,
    Mistake,
    Name,
    Node,
    Operation,
    Span,
    Sum,
    parse,
)

MAX_TERMS = 500

# Stands for all other columns until the data is known.
_DOT = Column("")


@dataclass(frozen=True)
class Formula:
    """A formula that has been read.

    Attributes
    ----------
    source : str
        The text as it was given.
    response : tuple of Expression
        Nothing, one expression, or the successes and failures of `cbind()`.
    terms : tuple of TermSpec
        The terms, with products such as a*b written out.
    intercept : bool
        Whether the model has one.
    has_dot : bool
        Whether a `.` still stands for the other columns.
    asks_for_correlation : bool
        Whether it has a term such as (1 + x | g), whose effects lme4 would let be correlated.
    strata : tuple of Expression
        What `strata()` names. In a Cox model, each of their combinations has its own baseline.
    """

    source: str
    response: tuple[Expression, ...]
    terms: tuple[TermSpec, ...]
    intercept: bool = True
    has_dot: bool = False
    asks_for_correlation: bool = False
    strata: tuple[Expression, ...] = ()

    @property
    def text(self) -> str:
        """The formula written out term by term."""
        left = ", ".join(part.text for part in self.response)
        left = f"cbind({left})" if len(self.response) > 1 else left
        strata = (f"strata({each.text})" for each in self.strata)
        right = " + ".join([*(term.text for term in self.terms), *strata]) or "1"
        if not self.intercept:
            right += " - 1"
        return f"{left} ~ {right}".strip()

    @property
    def written_out(self) -> str:
        """The source as it was typed, unless that has a `.`, which is replaced by its columns."""
        return self.text if parse_formula(self.source).has_dot else self.source

    @property
    def variables(self) -> list[Expression]:
        """What the terms are functions of, each once."""
        return list(dict.fromkeys(each for term in self.terms for each in term.variables))

    @property
    def columns(self) -> list[str]:
        """The predictors' columns, each once."""
        used = [*self.variables, *self.strata]
        return list(dict.fromkeys(c.name for each in used for c in each.columns()))

    @property
    def response_columns(self) -> list[Column]:
        """The columns that the response is made of."""
        return [column for part in self.response for column in part.columns()]

    def error(self, reason: str, span: Span) -> FormulaError:
        """An error that points into this formula.

        Parameters
        ----------
        reason : str
            What is wrong.
        span : Span
            Where.

        Returns
        -------
        FormulaError
        """
        return FormulaError(reason, self.source, span)

    def resolve(
        self, columns: Sequence[str], responses: Sequence[str], dot: Sequence[str]
    ) -> "Formula":
        """Check the terms against the data's columns, and write out any `.`.

        Parameters
        ----------
        columns : sequence of str
            All the data's columns.
        responses : sequence of str
            Those that no term may use.
        dot : sequence of str
            Those that `.` may stand for.

        Returns
        -------
        Formula
        """
        formula = self
        if self.has_dot:
            taken = {*responses, *(c.name for each in self.strata for c in each.columns())}
            for term in self.terms:
                if not isinstance(term, ParametricSpec):
                    taken.update(c.name for each in term.variables for c in each.columns())
            formula = _read(self.source, [Column(name) for name in dot if name not in taken])
        for column in (c for each in (*formula.variables, *self.strata) for c in each.columns()):
            if column.name in responses:
                reason = f"'{column.name}' is the response, so it cannot be in a term."
                raise self.error(reason, column.span)
            if column.name not in columns:
                raise self.error(missing_column(column.name, columns), column.span)
        return formula


def parse_formula(text: str) -> Formula:
    """Read a formula. Nothing in it is ever run as code.

    Parameters
    ----------
    text : str
        A formula in mgcv's language.

    Returns
    -------
    Formula

    Raises
    ------
    FormulaError
        It points at the mistake.

    Examples
    --------
    >>> parse_formula("y ~ s(x) + a*b").text
    'y ~ s(x) + a + b + a:b'
    """
    if not isinstance(text, str):
        raise InputError(f"A formula is text such as 'y ~ s(x)', not a {type(text).__name__}.")
    return _read(text, None)


def read_weights(text: str) -> Expression:
    """A column, or arithmetic on some, such as 1 / se^2."""
    try:
        return read_variable(parse(text)[1])
    except Mistake as mistake:
        raise FormulaError(mistake.reason, text, mistake.node.span) from None


def _read(text: str, dot: list[Column] | None) -> Formula:
    left, right = parse(text)
    expansion = _Expansion([_DOT] if dot is None else dot)
    try:
        response, terms = _response(left), expansion.terms(right)
    except Mistake as mistake:
        raise FormulaError(mistake.reason, text, mistake.node.span) from None
    known = tuple(term for term in terms if _DOT not in term.variables)
    has_dot = len(known) < len(terms)
    return Formula(
        text,
        response,
        known,
        expansion.intercept,
        has_dot,
        expansion.asks_for_correlation,
        tuple(expansion.strata),
    )


def _response(node: Node | None) -> tuple[Expression, ...]:
    if node is None:
        return ()
    if isinstance(node, Call) and node.function == "cbind" and len(node.arguments) == 2:
        return tuple(read_variable(argument.value) for argument in node.arguments)
    if isinstance(node, Call) and node.function == "Surv":
        return (read_surv(node),)
    response = read_variable(node)
    if type(response) is AsFactor:  # The family says whether it has classes.
        return (response.column,)
    if isinstance(response, Function) and isinstance(response.argument, Condition):
        raise Mistake(
            "Put the column itself here. Of its two classes, the second is predicted.", node
        )
    if not isinstance(response, Column | Function) or steps_back(response) is None:
        reason = (
            f"The response is a column, cbind() of two, or {quoted(INVERSES)} of one. "
            "Inside those, it may be shifted or scaled, as in log(y + 1)."
        )
        raise Mistake(reason, node)
    return (response,)


def _identity(term: TermSpec) -> object:
    return frozenset(term.factors) if isinstance(term, ParametricSpec) else term


class _Expansion:
    """Turns R's operators on terms into a flat list of them, and notes any removed intercept."""

    def __init__(self, dot: list[Column]) -> None:
        self._dot = dot
        self.intercept = True
        self.asks_for_correlation = False
        self.strata: dict[Expression, None] = {}

    def terms(self, node: Node) -> list[TermSpec]:
        match node:
            case Sum():
                return self._sum(node)
            case Operation():
                return self._operation(node)
            case ByGroup():
                return self._random_effects(node)
            case Constant(value=0 | 1):
                self.intercept = node.value == 1
                return []
            case Name(name=".", quoted=False):
                dot = (replace(column, span=node.span) for column in self._dot)
                return self._united(node, (ParametricSpec((c,), span=node.span) for c in dot))
            case Call(function="s" | "te" | "ti" | "t2"):
                return [read_smooth(node)]
            case Call(function="poly" | "ns" | "bs"):
                return [ParametricSpec((each,), span=node.span) for each in read_fixed_curve(node)]
            case Call(function="scale", arguments=(argument,)):
                return [ParametricSpec((Scaled(read_variable(argument.value)),), span=node.span)]
            case Call(function="pspline", arguments=(argument, *_)):
                margin = MarginSpec((read_variable(argument.value),), "ps")
                return [SmoothSpec("s", (margin,), span=node.span)]
            case Call(function="frailty" | "frailty.gaussian", arguments=(argument, *_)):
                return self._random_effects(
                    ByGroup(node.span, Constant(node.span, 1.0), argument.value, False)
                )
            case Call(function="strata") if node.arguments:
                self.strata |= dict.fromkeys(read_variable(each.value) for each in node.arguments)
                return []
            case Call(function="offset", arguments=(argument,)):
                return [OffsetSpec(read_variable(argument.value), span=node.span)]
        return [ParametricSpec((read_variable(node),), span=node.span)]

    def _sum(self, node: Sum) -> list[TermSpec]:
        terms: list[TermSpec] = []
        for added, part in node.terms:
            found = self.terms(part)
            if added:
                terms = self._united(part, [*terms, *found])
            elif isinstance(part, Constant):
                self.intercept = not self.intercept
            else:
                removed = {_identity(term) for term in found}
                if removed.isdisjoint(map(_identity, terms)) and not self._awaits_data(terms):
                    raise Mistake("There is no such term to remove. Is it part of a `name`?", part)
                terms = [term for term in terms if _identity(term) not in removed]
        return terms

    def _operation(self, node: Operation) -> list[TermSpec]:
        left = self._parametric(node.left)
        if node.operator == "^":
            power = node.right.value if isinstance(node.right, Constant) else None
            if power not in (2, 3, 4, 5) or (len(left) < 2 and not self._awaits_data(left)):
                raise Mistake(
                    "Here ^ means interactions, as in (a + b)^2. A square is I(x^2).", node
                )
            terms: list[TermSpec] = list(left)
            for _ in range(int(power) - 1):
                terms = self._united(node, [*terms, *self._crossed(node, terms, left)])
            return terms
        right = self._parametric(node.right)
        if node.operator == "/":
            whole = ParametricSpec(tuple(dict.fromkeys(f for term in left for f in term.variables)))
            return self._united(node, [*left, *self._crossed(node, [whole], right)])
        crossed = self._crossed(node, left, right)
        return self._united(node, [*left, *right, *crossed]) if node.operator == "*" else crossed

    def _random_effects(self, node: ByGroup) -> list[TermSpec]:
        within = _Expansion([])
        slopes = within.terms(node.effects)
        if not all(isinstance(term, ParametricSpec) for term in slopes):
            raise Mistake("A curve for each group is s(x, group, bs='fs').", node.effects)
        if any(isinstance(each, Scaled) for term in slopes for each in term.variables):
            raise Mistake("A random slope takes no scale(). Write I((x - 50) / 10).", node.effects)
        effects = [(), *(term.variables for term in slopes)][0 if within.intercept else 1 :]
        self.asks_for_correlation |= node.are_correlated and len(effects) > 1
        terms: list[TermSpec] = []
        for grouping in _Expansion([])._parametric(node.groups):
            groups = [AsGroups(g) if isinstance(g, Column) else g for g in grouping.variables]
            margins = (MarginSpec((*groups, *effect), "re") for effect in effects)
            terms += [SmoothSpec("s", (margin,), span=node.span) for margin in margins]
        return terms

    def _parametric(self, node: Node) -> list[TermSpec]:
        terms = self.terms(node)
        if isinstance(node, Call) and node.function == "strata":
            raise Mistake("For a slope in each stratum, write x + x:g + strata(g).", node)
        if not terms or not all(isinstance(term, ParametricSpec) for term in terms):
            raise Mistake("Only columns can be crossed. Smooths take by=, and numbers I().", node)
        return terms

    def _crossed(self, node: Node, left: list[TermSpec], right: list[TermSpec]) -> list[TermSpec]:
        pairs = (dict.fromkeys((*a.variables, *b.variables)) for a in left for b in right)
        return self._united(node, (ParametricSpec(tuple(pair), span=node.span) for pair in pairs))

    @staticmethod
    def _awaits_data(terms: list[TermSpec]) -> bool:
        return any(_DOT in term.variables for term in terms)

    @staticmethod
    def _united(node: Node, terms: Iterable[TermSpec]) -> list[TermSpec]:
        united: dict[object, TermSpec] = {}
        for term in terms:
            key = term.label if isinstance(term, SmoothSpec) else _identity(term)
            if isinstance(term, SmoothSpec) and united.get(key, term) != term:
                raise Mistake(f"{term.label} is already in the formula.", node)
            united.setdefault(key, term)
            if len(united) > MAX_TERMS:
                raise Mistake(f"With this the formula has over {MAX_TERMS} terms.", node)
        return list(united.values())

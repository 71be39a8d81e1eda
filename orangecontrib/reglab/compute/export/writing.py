"""What the languages share: the walk through a formula, and polynomials and levels as text."""

import re
import textwrap
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal

from ..data.axis import MISSING_LEVEL
from ..data.levels import meaning_of
from ..models.recipes.language import (
    Applied,
    ColumnQuantity,
    Computed,
    Fixed,
    Knot,
    KnotSum,
    LevelCode,
    NamedValue,
)
from ..models.recipes.lookups import Lookup

_ADDED_AT_ONCE = 40
_TRUTHS = {0: ("FALSE", "False", "false"), 1: ("TRUE", "True", "true")}


# DuckDB makes a column of these words one of truth values when it reads a file.
_READ_AS_TRUTHS = (("no", "yes"), ("n", "y"), ("f", "t"))


class FormulaWriter(ABC):
    """A subclass has a template for each operation, and spells the other kinds of node."""

    templates: Mapping[str, str]

    def __init__(self) -> None:
        self._references: dict[Computed, str] = {}
        self.knot: Sequence[str] = ()  # the coordinates of the one whose kernel is being written

    def text(self, node: Computed) -> str:
        match node:
            case Fixed():
                return self.number(node.value)
            case NamedValue():
                if node not in self._references:
                    self._references[node] = self.step(node)
                return self._references[node]
            case Applied(operation="add"):
                return added([self.text(each) for each in node.arguments])
            case Applied():
                return self.apply(node.operation, [self.text(each) for each in node.arguments])
            case Knot():
                return self.knot[node.place]
            case KnotSum():
                return self.knot_sum(node)
            case Lookup():
                return self.lookup(node)
            case LevelCode():
                return self.level_code(node)
        assert isinstance(node, ColumnQuantity)
        return self.quantity(node)

    def apply(self, operation: str, arguments: Sequence[str]) -> str:
        return self.templates[operation].format(*arguments)

    def number(self, value: float) -> str:
        text = repr(float(value)).removesuffix(".0")
        return f"({text})" if text.startswith("-") else text

    @abstractmethod
    def step(self, step: NamedValue) -> str:
        """Write it down, and return what refers to it."""

    @abstractmethod
    def quantity(self, node: ColumnQuantity) -> str: ...

    @abstractmethod
    def level_code(self, node: LevelCode) -> str: ...

    @abstractmethod
    def lookup(self, node: Lookup) -> str: ...

    @abstractmethod
    def knot_sum(self, node: KnotSum) -> str: ...


def added(texts: Sequence[str]) -> str:
    """In brackets of some at a time, since parsers refuse a very long chain."""
    if len(texts) > _ADDED_AT_ONCE:
        starts = range(0, len(texts), _ADDED_AT_ONCE)
        return added([added(texts[start : start + _ADDED_AT_ONCE]) for start in starts])
    return f"({' + '.join(texts)})"


def polynomial(
    degrees: Sequence[int],
    distances: Sequence[str],
    coefficient: Callable[[tuple[int, ...]], str],
    powers: tuple[int, ...] = (),
) -> str:
    """By Horner's rule. A coefficient of zero is an empty text, and so is a sum of nothing else."""
    side = len(powers)
    if side == len(degrees):
        return coefficient(powers)
    text = ""
    for power in range(degrees[side], -1, -1):
        own = polynomial(degrees, distances, coefficient, (*powers, power))
        raised = text and f"{text}*{distances[side]}"
        text = f"({raised}+{own})" if raised and own else raised or own
    return text


def spellings(levels: Sequence[str]) -> dict[str, int]:
    """Each level's code, by its name and by what a file or a database may have made of that."""
    codes = {level: code for code, level in enumerate(levels)}
    meanings = [meaning_of(level) for level in levels]
    counts, are_truths = Counter(meanings), set(meanings) - {MISSING_LEVEL} <= {0, 1}
    words = [level.lower() for level in levels if level != MISSING_LEVEL]
    for pair in _READ_AS_TRUTHS:
        if set(words) <= set(pair) and len(set(words)) == len(words):
            for code, level in enumerate(levels):
                if level != MISSING_LEVEL:
                    codes |= dict.fromkeys(_TRUTHS[pair.index(level.lower())], code)
    for code, meaning in enumerate(meanings):
        if isinstance(meaning, Decimal) and counts[meaning] == 1:
            others = [f"{float(meaning):.15g}", repr(float(meaning))]
            others = [each for each in others if meaning_of(each) == meaning]
            for other in (*others, *(_TRUTHS[int(meaning)] if are_truths else ())):
                codes.setdefault(other, code)
    return codes


def on_one_line(text: str) -> str:
    """For a comment, which a line break in a name would end."""
    return re.sub(r"\s+", " ", "".join(each if each.isprintable() else " " for each in text))


def comment(mark: str, sentences: Iterable[str]) -> str:
    lines = (line for each in sentences for line in textwrap.wrap(on_one_line(each), 96))
    return "\n".join(f"{mark} {line}" for line in lines)

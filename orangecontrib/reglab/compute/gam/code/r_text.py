"""Cutting the text of R into arguments, with regard to its brackets, quotes and comments."""

import re
from collections.abc import Iterator

from ..formula.syntax import FormulaError, Span

# Comments, text in quotes, or any one character.
PIECE = re.compile(r"""#[^\n]*|([`'"])(?:\\.|(?!\1).)*\1|.""", re.DOTALL)
_OF_FORMULAS = ("form", "fixed", "model")
_KEYWORD = re.compile(r"\s*([\w.]+)\s*=(?!=)")


def split(text: str, start: int, separator: str, stop: int | None = None) -> Iterator[Span]:
    """The stretches between separators outside all brackets, up to `stop` or a closing bracket."""
    depth = 0
    opening = start - 1
    for piece in PIECE.finditer(text, start, stop or len(text)):
        if piece[0] in ("(", "[", "{"):
            depth += 1
        elif piece[0] in (")", "]", "}"):
            depth -= 1
        if depth < 0 or (depth == 0 and piece[0] == separator):
            yield Span(start, piece.start())
            start = piece.end()
        if depth < 0:
            return
    if stop is None:
        raise FormulaError("This bracket is never closed.", text, Span(opening, opening + 1))
    yield Span(start, stop)


def named_arguments(text: str, start: int, positions: tuple[str, ...]) -> dict[str, Span]:
    """Of the call whose bracket ends at `start`. Those with no name take the free `positions`."""
    named: dict[str, Span] = {}
    unnamed = []
    for span in split(text, start, ","):
        if keyword := _KEYWORD.match(without_comments(text, span)):
            name = (
                "formula"
                if keyword[1] in _OF_FORMULAS and "~" in cleaned(text, span)
                else keyword[1]
            )
            named[name] = Span(span.start + keyword.end(), span.stop)
        elif cleaned(text, span):
            unnamed.append(span)
    free = [keyword for keyword in positions if keyword not in named]
    if len(unnamed) > len(free):
        raise FormulaError("This argument needs its name.", text, unnamed[len(free)])
    return named | dict(zip(free, unnamed, strict=False))


def without_comments(text: str, span: Span) -> str:
    """With spaces in their place, so that the rest stays where it was."""
    pieces = (piece[0] for piece in PIECE.finditer(text, *span))
    return "".join(" " * len(piece) if piece.startswith("#") else piece for piece in pieces)


def cleaned(text: str, span: Span) -> str:
    return re.sub(r"\s*\n\s*", " ", without_comments(text, span)).strip()

"""Reading a whole call of mgcv's `gam()` or `bam()`, as people paste it. Nothing is evaluated."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ...runtime.messages import InputError, notify
from ..families import family_named, in_our_words
from ..fitting.criterion import R_METHODS
from ..formula.arguments import elements_of, matched, read_logical, read_number, read_numbers
from ..formula.syntax import Call, Constant, FormulaError, Mistake, Name, Node, Span, parse

_START = re.compile(
    r"(?:\s|#[^\n]*\n)*(?:[\w.]+\s*(?:<-|=)\s*)?(?:\w+::)?(gam|bam|m?qgam|zeroinfl)\s*\("
)
# Comments, text in quotes, or any one character.
_PIECE = re.compile(r"""#[^\n]*|([`'"])(?:\\.|(?!\1).)*\1|.""", re.DOTALL)
_KEYWORD = re.compile(r"\s*([\w.]+)\s*=(?!=)")
_POSITIONS = {
    "qgam": ("formula", "data", "qu"),
    "mqgam": ("formula", "data", "qu"),
    "zeroinfl": ("formula", "data"),
    "gam": ("formula", "family", "data", "weights", "subset"),
    "bam": ("formula", "family", "data", "weights", "subset"),
}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "gam": {"method": "GCV"},
    "qgam": {"family": "quantile"},
    "mqgam": {"family": "quantile"},
    "zeroinfl": {"family": "zero_inflated_poisson", "method": "ML"},
}
_ADVICE = {
    "weights": "Give the weights with the data: in Orange, as its row weights.",
    "subset": "Choose the rows before the fit: in Orange, with Select Rows.",
    "sp": "Give each smooth its own, as in s(x, sp=0.1).",
    "rho": "In R too, only bam() takes it.",
    "AR.start": "In R too, only bam() takes it.",
    "scale": "For a dispersion to be estimated, use a quasi family.",
}
# They tell R where the data is and how to compute, and leave the model as it is.
_HARMLESS = {
    *("data", "na.action", "control", "optimizer", "drop.unused.levels", "discrete", "nthreads"),
    *("cluster", "chunk.size", "gc.level", "samfrac", "use.chol", "in.out", "start"),
}


def is_r_call(text: str) -> bool:
    """Whether the text is a call such as gam(...), and not a formula."""
    return _START.match(text) is not None


def read_knots(text: str) -> dict[str, list[float]]:
    """From what R's `knots=list(...)` would have between its brackets."""
    try:
        whole = f"list({text})"
        return _read(whole, Span(0, len(whole)), _knots)["knots"]
    except FormulaError as error:
        raise InputError(f"Knots are written as month = c(0.5, 12.5). {error.reason}") from None


def read_r_call(text: str) -> dict[str, Any]:
    """The parameters of the `GAM` that a call in R describes.

    As in mgcv, `gam()` with no method means GCV. A warning names any argument that would change
    the model and is left out, such as `weights`.

    Parameters
    ----------
    text : str
        A call of `gam`, `bam`, `qgam` or `zeroinfl`, perhaps assigned to a name.

    Returns
    -------
    dict
        Keyword arguments for `GAM`.

    Examples
    --------
    >>> read_r_call('m <- gam(y ~ s(x), family = nb(), data = d, method = "ML")')
    {'method': 'ML', 'formula': ['y ~ s(x)'], 'family': 'negative_binomial'}
    """
    start = _START.match(text)
    if start is None:
        raise InputError("This is no call of gam() or bam().")
    parameters = dict(_DEFAULTS.get(start[1], {}))
    arguments = _named(text, _split(text, start.end(), ","), _POSITIONS[start[1]])
    if "formula" not in arguments:
        raise FormulaError("This call has no formula.", text, Span(*start.span(1)))
    parameters["formula"] = _formulas(text, arguments.pop("formula"), start[1])
    if "offset" in arguments:
        parameters["formula"][0] += f" + offset({_cleaned(text, arguments.pop('offset'))})"
    if "data" in arguments and not re.fullmatch(r"[\w.$:]+", _cleaned(text, arguments["data"])):
        notify(f"What the call does to its 'data' is left out. {_ADVICE['subset']}")
    for keyword, span in arguments.items():
        if keyword in _READERS and (start[1] == "bam" or keyword not in ("rho", "AR.start")):
            parameters |= _read(text, span, _READERS[keyword])
        elif keyword not in _HARMLESS:
            notify(f"The call's '{keyword}' is left out. {_ADVICE.get(keyword, '')}".strip())
    if "method" not in arguments:
        _drop_unsuited_method(parameters)
    return parameters


def _drop_unsuited_method(parameters: dict[str, Any]) -> None:
    """mgcv's default is GCV only for the families that can have it."""
    family = family_named(parameters.get("family", "gaussian"))
    if family is not None and len(parameters["formula"]) > 1:
        family = family.for_several_formulas()
    if family is not None and parameters.get("method") not in family.methods:
        parameters.pop("method", None)


def _split(text: str, start: int, separator: str, stop: int | None = None) -> Iterator[Span]:
    """The stretches between separators outside all brackets, up to `stop` or a closing bracket."""
    depth = 0
    opening = start - 1
    for piece in _PIECE.finditer(text, start, stop or len(text)):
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


def _named(text: str, spans: Iterator[Span], positions: tuple[str, ...]) -> dict[str, Span]:
    named: dict[str, Span] = {}
    unnamed = []
    for span in spans:
        if keyword := _KEYWORD.match(_without_comments(text, span)):
            named[keyword[1]] = Span(span.start + keyword.end(), span.stop)
        elif _cleaned(text, span):
            unnamed.append(span)
    if "form" in named:
        named["formula"] = named.pop("form")
    free = [keyword for keyword in positions if keyword not in named]
    if len(unnamed) > len(free):
        raise FormulaError("This argument needs its name.", text, unnamed[len(free)])
    return named | dict(zip(free, unnamed, strict=False))


def _without_comments(text: str, span: Span) -> str:
    """With spaces in their place, so that the rest stays where it was."""
    pieces = (piece[0] for piece in _PIECE.finditer(text, *span))
    return "".join(" " * len(piece) if piece.startswith("#") else piece for piece in pieces)


def _cleaned(text: str, span: Span) -> str:
    return re.sub(r"\s*\n\s*", " ", _without_comments(text, span)).strip()


def _formulas(text: str, span: Span, function: str) -> list[str]:
    if function == "zeroinfl":  # With no bar, both parts have the same terms.
        counts, *zeros = (_cleaned(text, s) for s in _split(text, span.start, "|", span.stop))
        return [counts, f"~ {zeros[0] if zeros else counts.partition('~')[2].strip()}"]
    spans = [span]
    if several := re.match(r"\s*list\s*\(", _without_comments(text, span)):
        spans = list(_split(text, span.start + several.end(), ","))
    for each in spans:
        if "~" not in _cleaned(text, each):
            raise FormulaError("Put the formula itself here, and not its name.", text, each)
    return [_cleaned(text, each) for each in spans]


def _read(text: str, span: Span, reader: Callable[[Node], dict[str, Any]]) -> dict[str, Any]:
    # data$column is the column. Spaces in front keep the places of any mistake.
    own = re.sub(r"[\w.]+\$", lambda found: " " * len(found[0]), text[span.start : span.stop])
    try:
        return reader(parse(" " * span.start + own)[1])
    except Mistake as mistake:
        raise FormulaError(mistake.reason, text, mistake.node.span) from None
    except FormulaError as error:
        raise FormulaError(error.reason, text, error.span) from None


def _name(node: Node) -> str:
    if isinstance(node, Name):
        return node.name
    if isinstance(node, Constant) and isinstance(node.value, str):
        return node.value
    raise Mistake("A name should come here.", node)


def _family(node: Node) -> dict[str, Any]:
    name = node.function if isinstance(node, Call) else _name(node)
    link = None
    for place, argument in enumerate(node.arguments if isinstance(node, Call) else ()):
        is_number = isinstance(argument.value, Constant) and not isinstance(
            argument.value.value, str
        )
        if argument.keyword == "link" or (place == 0 and not argument.keyword and not is_number):
            link = _name(elements_of(argument.value, "list")[0])
        elif argument.keyword == "theta" or name not in (
            "multinom",
            "ocat",
        ):  # Not a count of classes.
            notify(f"The constants of {name}() are estimated, and not fixed as the call has them.")
    name, link = in_our_words(name, link)
    return {"family": name} if link is None else {"family": name, "link": link}


def _knots(node: Node) -> dict[str, Any]:
    if isinstance(node, Name) and node.name == "NULL":
        return {}
    if not (isinstance(node, Call) and node.function in ("list", "data.frame")):
        raise Mistake("The knots themselves should come here: list(month = c(0.5, 12.5)).", node)
    given = matched(node, [each.keyword for each in node.arguments if each.keyword])
    return {"knots": {name: list(read_numbers(values)) for name, values in given.items()}}


def _levels(node: Node) -> dict[str, Any]:
    levels = read_numbers(node)
    return {"tau": levels[0] if len(levels) == 1 else list(levels)}


def _counts(node: Node) -> dict[str, Any]:
    families = {"poisson": "zero_inflated_poisson", "negbin": "zero_inflated_negative_binomial"}
    if _name(node) not in families:
        raise Mistake('dist must be "poisson" or "negbin".', node)
    return {"family": families[_name(node)]}


_READERS: dict[str, Callable[[Node], dict[str, Any]]] = {
    "family": _family,
    "method": lambda node: {"method": R_METHODS.get(_name(node), _name(node))},
    "select": lambda node: {"select": read_logical(node)},
    "gamma": lambda node: {"gamma": read_number(node)},
    "knots": _knots,
    "rho": lambda node: {"rho": read_number(node)},
    "AR.start": lambda node: {"series": _name(node)},
    "qu": _levels,
    "dist": _counts,
}

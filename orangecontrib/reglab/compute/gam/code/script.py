"""A piece of script: the models that it calls, and the values that it has given names to."""

import re
from collections.abc import Collection, Iterator, Mapping

from ...runtime.messages import InputError
from ..families import family_named
from ..formula.arguments import read_number
from ..formula.expressions import spell_number
from ..formula.syntax import MAX_LENGTH, FormulaError, Mistake, Span, parse
from .r_text import PIECE, cleaned, split

_NAME = r"[^\W\d][\w.]*"
_ASSIGNMENT = re.compile(rf"(?:^|[;{{])[ \t]*({_NAME})[ \t]*(?:<<?-|=(?!=))\s*", re.MULTILINE)
_TOKEN = re.compile(r"""([`'"])(?:\\.|(?!\1).)*\1|#[^\n]*|[\w.$]+|.""", re.DOTALL)
# In these arguments a name is a column, or a table, whatever the script has called so.
_OF_COLUMNS = {"", "formula", "by", "weights", "offset", "subset", "data", "AR.start", "event"}
_CONTINUES = tuple("+-*/~,|&=%>")
_MOST_CHARACTERS = 10 * MAX_LENGTH


def calls_in(text: str, functions: Collection[str]) -> list[re.Match[str]]:
    """Each ends after its bracket, and its first group is its function."""
    names = "|".join(map(re.escape, functions))
    return list(re.finditer(rf"(?<![\w.$])({names})\s*\(", _bare(text)))


def changed_columns(text: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r"\$([\w.]+)\s*(?:<-|=(?!=))", _bare(text))))


def changes_rows(text: str) -> bool:
    """Whether it seems to choose rows, or to change columns other than by $."""
    verbs = r"mutate\w*|transform|within|filter|subset|slice\w*|sample_\w+"
    return bool(re.search(rf"\b({verbs})\s*\(|:=|\]\s*<-|<-\s*[\w.]+\[[^\]]*,\s*\]", _bare(text)))


def with_values(text: str, start: int) -> str:
    """The script with values in place of their names, in the call whose bracket ends at `start`."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            "The script is too long. Paste just the model and the lines that it needs."
        )
    values: dict[str, str] = {}
    for name, span in _assignments(text, start):
        values[name] = _as_number(
            _substituted(cleaned(text, span), values, is_option="~" not in text[slice(*span)])
        )
    stop = list(split(text, start, ","))[-1].stop
    return text[:start] + _substituted(text[start:stop], values, is_option=False) + text[stop:]


def _bare(text: str) -> str:
    """With spaces in place of comments and of text in quotes."""
    return "".join(
        own[0] if len(own[0]) == 1 else " " * len(own[0]) for own in PIECE.finditer(text)
    )


def _assignments(text: str, stop: int) -> Iterator[tuple[str, Span]]:
    """Those that end before `stop`. Inside a call's brackets, name = value is no assignment."""
    bare = _bare(text)
    for found in _ASSIGNMENT.finditer(bare, 0, stop):
        if bare.count("(", 0, found.start(1)) > bare.count(")", 0, found.start(1)):
            continue
        start = found.end() - (len(found[0]) - len(found[0].rstrip()))
        for line in split(text, start, "\n", len(text)):
            so_far = cleaned(text, Span(start, line.stop))
            if so_far and not so_far.endswith(_CONTINUES):
                span = next(split(text, start, ";", line.stop))
                if span.stop < stop:
                    yield found[1], span
                break


def _as_number(value: str) -> str:
    try:
        left, node = parse(value)
        return value if left is not None or "~" in value else spell_number(read_number(node))
    except (FormulaError, Mistake):
        return value


def _substituted(text: str, values: Mapping[str, str], is_option: bool) -> str:
    """A number or a formula goes anywhere, and any other value only where no column can stand."""
    keywords, parts = ["option" if is_option else ""], []
    for token in _TOKEN.finditer(text):
        word, after = token[0], text[token.end() : token.end() + 80].lstrip()
        if word == "(":
            keywords.append(keywords[-1])
        elif word in (")", ",") and len(keywords) > 1:
            keywords[-1:] = [] if word == ")" else keywords[-2:-1]
        elif word == ",":
            keywords = [""]
        elif after.startswith("=") and not after.startswith("==") and re.fullmatch(_NAME, word):
            keywords[-1] = word
        elif word in values and not after.startswith(("(", "[")) and keywords[-1] != "data":
            value = values[word]
            if re.fullmatch(r"-?[\d.]+(e[+-]?\d+)?", value):
                word = f"({value})" if value.startswith("-") else value
            elif _is_formula(value) or _is_model_part(value) or keywords[-1] not in _OF_COLUMNS:
                word = value
        parts.append(word)
    if sum(map(len, parts)) > _MOST_CHARACTERS:
        raise InputError("The script's values are too long. Write the model's formula out.")
    return "".join(parts)


def _is_model_part(value: str) -> bool:
    function = value.partition("(")[0].removeprefix("survival::")
    return function == "Surv" or family_named(function) is not None


def _is_formula(value: str) -> bool:
    """Or a list of them, or the text of one. A call of another model is none."""
    head = value.partition("~")[0]
    return "~" in value and (
        head.count("(") == head.count(")") or bool(re.match(r"(list|(as\.)?formula)\s*\(", value))
    )

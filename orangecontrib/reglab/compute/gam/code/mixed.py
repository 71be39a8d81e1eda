"""The random effects and the correlated errors of `gamm()` and `gamm4()`."""

import re
from typing import Any

from ..formula.syntax import FormulaError, Span
from .r_text import cleaned, named_arguments, split

_NAME = r"`[^`]+`|[\w.]+"
_AR1 = "Only corAR1() is known, as in corAR1(form = ~ day | subject)."


def random_effects_of(text: str, span: Span | None) -> tuple[list[str], str]:
    """As terms in lme4's notation, and the groups that nlme would take for the series."""
    if span is None:
        return [], ""
    whole = cleaned(text, span)
    if bare := re.fullmatch(r"~\s*([^(].*\|(.*))", whole):
        return [f"({bare[1]})"], bare[2].strip()
    if whole.startswith("~"):
        return [whole[1:].strip()], ""
    terms, groups = [], []
    listed = re.fullmatch(r"list\s*\((.*)\)", whole)
    for own in split(whole, listed.start(1), ",") if listed else [Span(0, len(whole))]:
        entry = rf"({_NAME})\s*=\s*(?:~(.*)|pd(Diag|Symm|LogChol)\(\s*(?:form\s*=\s*)?~(.*)\))"
        if not (found := re.fullmatch(entry, cleaned(whole, own))):
            raise FormulaError("Write the random effects as list(subject = ~ 1).", text, span)
        groups.append(found[1])  # Each is nested in those before it.
        bar = "||" if found[3] == "Diag" else "|"
        terms.append(f"({(found[2] or found[4]).strip()} {bar} {':'.join(groups)})")
    return terms, "/".join(groups)


def correlation_of(text: str, span: Span, groups: str) -> dict[str, Any]:
    whole = cleaned(text, span)
    if not (start := re.match(r"(?:nlme::)?cor(AR1|CAR1|ARMA)\s*\(", whole)):
        raise FormulaError(_AR1, text, span)
    spans = named_arguments(whole, start.end(), ("value", "formula", "fixed"))
    given = {keyword: cleaned(whole, own) for keyword, own in spans.items()}
    if start[1] == "ARMA" and (given.get("p"), given.get("q", "0")) != ("1", "0"):
        raise FormulaError(_AR1, text, span)
    time, _, series = (
        part.strip() for part in given.get("formula", "~1").lstrip("~").partition("|")
    )
    columns = {"series": series or groups, "time": "" if time == "1" else time}
    if not all(re.fullmatch(_NAME, name) for name in columns.values() if name):
        reason = "The time and the series must each be one column, as in form = ~ day | subject."
        raise FormulaError(reason, text, span)
    rho: float | str = "estimate"
    if given.get("fixed") in ("TRUE", "T"):
        try:
            rho = float(given.get("value", "0"))
        except ValueError:
            raise FormulaError("A fixed correlation must be a number.", text, span) from None
    return {"rho": rho} | {key: name.strip("`") for key, name in columns.items() if name}

"""Terms and coefficients in plain words. mgcv's names, such as s.1(x):gA, stay in the tables."""

import re

from ..building.parametric import suffix
from ..estimator import GAM
from ..model.terms import Term

_TRENDS = {".L": "linear trend", ".Q": "quadratic trend", ".C": "cubic trend"}


def owner_of(gam: GAM, term: Term) -> str:
    """What its formula is for, such as "scale"."""
    return gam.fit_.family.parameters[term.predictor].removeprefix("log-odds of ")


def plain_term(term: Term) -> str:
    """Without the number of its formula, and with any level set apart from its factor."""
    label = term.label
    if term.by is not None and (factor := term.inputs[-1]).levels:
        level = factor.levels[int(term.by)]
        label = label.removesuffix(f":{factor.axis.title}{level}")
        label = f"{label}, {factor.axis.title} = {level}"
    if term.is_parametric:
        return label.removesuffix(suffix(term.predictor))
    return re.sub(r"^(\w+)\.\d+\(", r"\1(", label)


def plain_coefficients(term: Term) -> dict[str, str]:
    """By their names in `coefficients_`."""
    words: dict[str, str] = {}
    for factor in (each for each in term.inputs if each.levels):
        title = factor.axis.title
        words |= {f"{title}={level}": f"{title} = {level}" for level in factor.levels}
        if factor.is_ordered:
            words |= {title + code: f"{title}, {trend}" for code, trend in _TRENDS.items()}
    plain = {}
    for name in term.names:
        bare = name.removesuffix(suffix(term.predictor))
        parts = [bare] if bare in words else bare.split(":")
        plain[name] = " × ".join(words.get(part, part) for part in parts)
    return plain

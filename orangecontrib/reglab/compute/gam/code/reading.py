"""Reading the call of a model in R, as people paste it. Nothing is evaluated."""

import re
from collections.abc import Callable
from typing import Any

from ...runtime.messages import InputError, notify, quoted
from ..families import family_named, in_our_words
from ..fitting.criterion import R_METHODS
from ..formula.algebra import read_weights
from ..formula.arguments import (
    elements_of,
    matched,
    only_element,
    read_logical,
    read_number,
    read_numbers,
)
from ..formula.syntax import Call, Constant, FormulaError, Mistake, Name, Node, Span, parse
from .mixed import correlation_of, random_effects_of
from .r_text import cleaned, named_arguments, split, without_comments
from .script import calls_in, changed_columns, changes_rows, with_values

_POSITIONS = {
    "gamm": ("formula", "random", "correlation", "family", "data"),
    "gamm4": ("formula", "random", "family", "data"),
    "scam": ("formula", "family", "data"),
    "glm": ("formula", "family", "data", "weights", "subset"),
    "glmer": ("formula", "data", "family"),
    "lmer": ("formula", "data"),
    "lme": ("formula", "data", "random", "correlation"),
    "gls": ("formula", "data", "correlation"),
    "lm": ("formula", "data", "subset", "weights"),
    **dict.fromkeys(("coxph", "survreg", "glm.nb"), ("formula", "data", "weights", "subset")),
    "qgam": ("formula", "data", "qu"),
    "mqgam": ("formula", "data", "qu"),
    "zeroinfl": ("formula", "data"),
    "gam": ("formula", "family", "data", "weights", "subset"),
    "bam": ("formula", "family", "data", "weights", "subset"),
}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "gam": {"method": "GCV"},
    "gamm": {"method": "ML"},
    "glmer": {"method": "ML"},
    "glm.nb": {"family": "negative_binomial", "method": "ML"},
    "coxph": {"family": "cox"},
    "qgam": {"family": "quantile"},
    "mqgam": {"family": "quantile"},
    "zeroinfl": {"family": "zero_inflated_poisson", "method": "ML"},
}
_ADVICE = {
    "cluster": "Write (1 | group) in the formula, for rows that belong together.",
    "paraPen": "Write s(g, bs='re') to shrink a factor.",
    "subset": "Choose the rows before the fit: in Orange, with Select Rows.",
    "sp": "Give each smooth its own, as in s(x, sp=0.1).",
    "rho": "In R too, only bam() takes it.",
    "AR.start": "In R too, only bam() takes it.",
    "scale": "For a dispersion to be estimated, use a quasi family.",
}
# They tell R where the data is and how to compute, and leave the model as it is.
_HARMLESS = {
    *("data", "na.action", "control", "optimizer", "drop.unused.levels", "discrete", "nthreads"),
    *("x", "y", "model", "verbosePQL", "niterPQL", "nAGQ", "singular.ok", "ties"),
    *("chunk.size", "gc.level", "samfrac", "use.chol", "in.out", "start"),
}


_HARMLESS_IN = {("cluster", "bam"), ("method", "coxph"), ("method", "glm"), ("method", "lm")}
_ONLY_IN = {
    "rho": ["bam"],
    "AR.start": ["bam"],
    "method": ["gam", "bam", "gamm", "qgam", "mqgam", "lme", "gls"],
}
_UNREAD = (
    "update",
    "gamlss",
    "brm",
    "nls",
    "nlme",
    "glmmTMB",
    "polr",
    "step",
    "stepAIC",
    "lrm",
    "cph",
)
_NO_WEIBULL = 'For times, write dist = "lognormal" or "gaussian", or use coxph().'


def is_r_call(text: str) -> bool:
    """Whether the text has a call such as gam(...), and so is no mere formula."""
    return bool(calls_in(text, [*_POSITIONS, *_UNREAD]))


def read_knots(text: str) -> dict[str, list[float]]:
    """From what R's `knots=list(...)` would have between its brackets."""
    try:
        whole = f"list({text})"
        return _read(whole, Span(0, len(whole)), _knots)["knots"]
    except FormulaError as error:
        raise InputError(f"Knots are written as month = c(0.5, 12.5). {error.reason}") from None


def read_r_call(text: str) -> dict[str, Any]:
    """The parameters of the `GAM` that a call in R describes.

    As in mgcv, `gam()` with no method means GCV. A warning names anything that would change the
    model and is left out, such as `subset`.

    Parameters
    ----------
    text : str
        A piece of script, whose last model counts: a call of `gam`, `bam`, `gamm`, `gamm4`, `scam`,
        `qgam`, `lm`, `glm`, `glm.nb`, `lmer`, `glmer`, `lme`, `gls`,
        `zeroinfl`, `coxph` or `survreg`. Numbers,
        formulas and the like may be assigned to names before it.

    Returns
    -------
    dict
        Keyword arguments for `GAM`.

    Examples
    --------
    >>> read_r_call('m <- gam(y ~ s(x), family = nb(), data = d, method = "ML")')
    {'method': 'ML', 'formula': ['y ~ s(x)'], 'family': 'negative_binomial'}
    """
    if not (calls := calls_in(text, [*_POSITIONS, *_UNREAD])):
        raise InputError("This has no call of a model such as gam() or glm().")
    if calls[-1][1] in _UNREAD:
        reason = (
            f"{calls[-1][1]}() cannot be read. Write the model that it gives as gam(y ~ s(x) + g)."
        )
        raise FormulaError(reason, text, Span(*calls[-1].span(1)))
    if len(calls) > 1:
        notify(f"The script has {len(calls)} models, of which the last is taken.")
    start, function = calls[-1], calls[-1][1]
    text = with_values(text, start.end())
    parameters = dict(_DEFAULTS.get(function, {}))
    arguments = named_arguments(text, start.end(), _POSITIONS[function])
    if "formula" not in arguments:
        raise FormulaError("This call has no formula.", text, Span(*start.span(1)))
    parameters["formula"] = _formulas(text, arguments.pop("formula"), function)
    _tell_of_what_differs(text, start.start(), function, arguments, parameters["formula"])
    arguments = {key: own for key, own in arguments.items() if cleaned(text, own) != "NULL"}
    if "offset" in arguments:
        parameters["formula"][0] += f" + offset({cleaned(text, arguments.pop('offset'))})"
    terms, groups = random_effects_of(text, arguments.pop("random", None))
    parameters["formula"][0] += "".join(f" + {term}" for term in terms)
    if "correlation" in arguments:
        parameters |= correlation_of(text, arguments.pop("correlation"), groups)
    weights = arguments.pop("weights", None)
    for keyword, span in arguments.items():
        if keyword in _READERS and function in _ONLY_IN.get(keyword, [function]):
            parameters |= _read(text, span, _READERS[keyword])
        elif keyword not in _HARMLESS and (keyword, function) not in _HARMLESS_IN:
            notify(f"The call's '{keyword}' is left out. {_ADVICE.get(keyword, '')}".strip())
    if function == "survreg" and "dist" not in arguments:
        raise InputError(f"survreg() means the Weibull distribution. {_NO_WEIBULL}")
    if weights is not None:
        _add_weights(parameters, cleaned(text, weights), function)
    if parameters.get("family") == "cox" and function != "coxph":
        parameters["formula"][0] = _with_surv(
            parameters["formula"][0], parameters.pop("weights", "")
        )
    if "method" not in arguments:
        _drop_unsuited_method(parameters)
    return parameters


def _tell_of_what_differs(
    text: str, start: int, function: str, arguments: dict[str, Span], formulas: list[str]
) -> None:
    if changes_rows(text[:start]):
        notify(f"What the script does to the data before the fit is left out. {_ADVICE['subset']}")
    if "data" in arguments and not re.fullmatch(r"[\w.$:]+", cleaned(text, arguments["data"])):
        notify(f"What the call does to its 'data' is left out. {_ADVICE['subset']}")
    used = set(re.findall(r"[\w.]+", " ".join(formulas)))
    if changed := [name for name in changed_columns(text[:start]) if name in used]:
        notify(
            f"What the script does to {quoted(changed)} is left out. Do the same to the data, or "
            "in the formula, as with factor(g) or log(x)."
        )
    if function == "coxph" and "breslow" not in "".join(
        cleaned(text, own) for own in arguments.values()
    ):
        notify("Tied times are handled as by Breslow, and not as by Efron. That seldom matters.")


def _add_weights(parameters: dict[str, Any], weights: str, function: str) -> None:
    if function in ("gamm", "lme", "gls") and weights.startswith("var"):
        notify("The call's 'weights' are left out. Give the scale a formula of its own instead.")
        return
    try:
        parameters["weights"] = read_weights(weights).text
    except FormulaError:
        notify("The call's 'weights' are left out. Make a column of them, and name that.")


def _with_surv(formula: str, event: str) -> str:
    """mgcv's Cox model has its events for weights, and any strata beside the time."""
    left, _, right = (part.strip() for part in formula.partition("~"))
    if left.startswith("Surv"):
        return formula
    if both := re.fullmatch(r"cbind\((.+),(.+)\)", left):
        left, right = both[1].strip(), f"{right} + strata({both[2].strip()})"
    return f"Surv({', '.join(filter(None, [left, event]))}) ~ {right}"


def _drop_unsuited_method(parameters: dict[str, Any]) -> None:
    """mgcv's default is GCV only for the families that can have it."""
    family = family_named(parameters.get("family", "gaussian"))
    if family is not None and len(parameters["formula"]) > 1:
        family = family.for_several_formulas()
    if family is not None and parameters.get("method") not in family.methods:
        parameters.pop("method", None)


def _formulas(text: str, span: Span, function: str) -> list[str]:
    if function == "zeroinfl":  # With no bar, both parts have the same terms.
        counts, *zeros = (cleaned(text, s) for s in split(text, span.start, "|", span.stop))
        return [counts, f"~ {zeros[0] if zeros else counts.partition('~')[2].strip()}"]
    spans = [span]
    if several := re.match(r"\s*list\s*\(", without_comments(text, span)):
        spans = list(split(text, span.start + several.end(), ","))
    for each in spans:
        if "~" not in cleaned(text, each):
            raise FormulaError(
                "Put the formula itself here, or paste the line that sets it too.", text, each
            )
    return [_unwrapped(cleaned(text, each)) for each in spans]


def _unwrapped(formula: str) -> str:
    """Without any as.formula(), quotes, or d$ before its columns."""
    if inner := re.fullmatch(r"(?:as\.)?formula\((.*)\)", formula):
        formula = inner[1].strip()
    if formula[0] in "'\"" and formula[-1] == formula[0]:
        formula = formula[1:-1].replace(f"\\{formula[0]}", formula[0])
    return re.sub(
        r"([`'\"])(?:\\.|(?!\1).)*\1|[\w.]+\$", lambda found: found[0] if found[1] else "", formula
    )


def _read(text: str, span: Span, reader: Callable[[Node], dict[str, Any]]) -> dict[str, Any]:
    own = text[span.start : span.stop]
    try:  # Spaces in front keep the places of any mistake.
        return reader(parse(" " * span.start + own)[1])
    except Mistake as mistake:
        raise FormulaError(mistake.reason, text, mistake.node.span) from None
    except FormulaError as error:
        raise FormulaError(error.reason, text, error.span) from None


def _name(node: Node) -> str:
    node = only_element(node)
    if isinstance(node, Name):
        return node.name
    if isinstance(node, Constant) and isinstance(node.value, str):
        return node.value
    raise Mistake("A name should come here.", node)


def _family(node: Node) -> dict[str, Any]:
    node = only_element(node)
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


def _dist(node: Node) -> dict[str, Any]:
    families = {"poisson": "zero_inflated_poisson", "negbin": "zero_inflated_negative_binomial"}
    families |= {"gaussian": "censored_normal", "lognormal": "censored_lognormal"}
    if _name(node) not in families:
        raise Mistake(f'For counts, dist must be "poisson" or "negbin". {_NO_WEIBULL}', node)
    return {"family": families[_name(node)]}


_READERS: dict[str, Callable[[Node], dict[str, Any]]] = {
    "family": _family,
    "method": lambda node: {"method": R_METHODS.get(_name(node), _name(node))},
    "select": lambda node: {"select": read_logical(node)},
    "gamma": lambda node: {"gamma": read_number(node)},
    "knots": _knots,
    "rho": lambda node: {"rho": read_number(node)},
    "AR.start": lambda node: {"series": _name(node)},
    "REML": lambda node: {"method": "REML" if read_logical(node) else "ML"},
    "qu": _levels,
    "dist": _dist,
}

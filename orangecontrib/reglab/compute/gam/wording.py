"""A fitted GAM in plain words. mgcv's names, such as s.1(x):gA, stay in the tables."""

import re

import numpy as np
import pandas as pd

from ..runtime.messages import counted
from ..runtime.numerals import number
from .building.parametric import suffix
from .estimator import GAM
from .model.terms import Term

_MOST_SPREADS = 3
_CONSTANTS = {"sigma": "typical error (sigma)", "df": "lightness of the tails (df)"}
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


def term_summary(gam: GAM) -> pd.DataFrame:
    """Each term's test, with the checks of its basis and its concurvity."""
    basis = gam.basis_check_.drop(columns="edf").rename(columns={"p_value": "k_p_value"})
    overlap = gam.concurvity_[["term", "observed"]].rename(columns={"observed": "concurvity"})
    table = gam.terms_.merge(basis, "left", "term").merge(overlap, "left", "term")
    basis_verdict = table.pop("too_small").map({True: "too small", False: "enough"})
    return table.assign(basis=pd.Categorical(basis_verdict, ["enough", "too small"]))


def shown_coefficients(gam: GAM) -> pd.DataFrame:
    shown = marked_if_searched(gam, gam.coefficients_.drop(columns="after_search", errors="ignore"))
    terms = {name: term for term in gam.fit_.design.terms for name in term.names}
    words: dict[str, str] = {}
    for term in gam.fit_.design.terms:
        words |= plain_coefficients(term)
    names = shown["coefficient"]
    shown = shown.assign(coefficient=names.map(words))
    if gam.fit_.family.n_predictors > 1:
        shown.insert(1, "of", [owner_of(gam, terms[name]) for name in names])
    return shown


def marked_if_searched(gam: GAM, table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={"p_value": "p_value_after_search"}) if gam.after_search_ else table


def figures_of(gam: GAM) -> str:
    family = gam.family_.replace("_", " ").capitalize()
    parts = [f"{family}, {gam.link_} link", f"{gam.n_rows_:,} rows", f"EDF {gam.edf_:.1f}"]
    if np.isfinite(gam.aic_):
        parts.append(f"AIC {gam.aic_:,.1f}")
    if gam.n_events_ is not None:
        parts.insert(2, f"{counted(gam.n_events_, 'event')} ({gam.fit_.response.event_text})")
    if np.isfinite(_explained(gam)):
        parts.append(f"{_explained(gam):.1%} of deviance explained")
    parts += [f"{_CONSTANTS.get(name, name)} {number(x)}" for name, x in gam.constants_.items()]
    if gam.rho:
        parts.append(f"rho {gam.rho_:.3g}")
    if gam.method_ != "REML":
        pooled = "weak effects pulled towards zero"
        parts.append(pooled if gam.method_ == "pooled" else f"smoothness by {gam.method_}")
    sentences = [", ".join(parts)]
    if gam.after_search_:
        sentences.append("A search chose its terms on these rows, so its p-values are too small")
    if gam.engine_ == "pygam":
        sentences.append("Fitted by pyGAM, so there are no p-values.")
    # In a pooled model every factor is a random effect, and their spreads are not the point.
    n_spreads = 0 if gam.method_ == "pooled" else _MOST_SPREADS
    for row in gam.variance_components_.query("term != 'scale'")[:n_spreads].itertuples():
        ends = f" ({number(row.lower)} to {number(row.upper)})"
        interval = ends if row.lower > 0 and row.upper < 1e3 * row.sd else ""
        sentences.append(f"The groups of {row.term} have an SD of {number(row.sd)}{interval}")
    return ". ".join(sentences)


def _explained(gam: GAM) -> float:
    """With a formula for the scale, as if it were constant, so that models stay comparable."""
    return (
        gam.variance_explained_
        if "scale" in gam.fit_.family.parameters
        else gam.deviance_explained_
    )

"""What each kind of model says of itself, in a summary and in a report."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..documents.document import Block, Document, Paragraph, TextTable
from ..runtime.messages import counted, quoted
from ..runtime.numerals import number, p_value

if TYPE_CHECKING:
    from ..gam import GAM

_MOST_SETTINGS = 12
_FAMILIES = {
    "gaussian": "a normal distribution",
    "binomial": "a binomial distribution",
    "multinomial": "a multinomial distribution",
    "ordinal": "an ordered logistic distribution, with proportional odds",
    "poisson": "a Poisson distribution",
    "negative_binomial": "a negative binomial distribution",
    "quasipoisson": "a variance in proportion to its mean (quasi-Poisson)",
    "quasibinomial": "a variance in proportion to a binomial's (quasi-binomial)",
    "zero_inflated_poisson": "a Poisson distribution with extra zeros (Lambert 1992)",
    "zero_inflated_negative_binomial": (
        "a negative binomial distribution with extra zeros (Lambert 1992)"
    ),
    "censored_normal": "a normal distribution, censored in some rows (Tobin 1958)",
    "censored_lognormal": "a log-normal distribution, censored in some rows (Tobin 1958)",
    "gamma": "a gamma distribution",
    "beta": "a beta distribution",
    "tweedie": "a Tweedie distribution",
    "student_t": "a scaled Student t distribution",
    "shash": "a sinh-arcsinh distribution (Jones and Pewsey 2009)",
}
_METHODS = {
    "REML": "restricted maximum likelihood (Wood 2011)",
    "ML": "maximum marginal likelihood (Wood 2011)",
    "pooled": "restricted maximum likelihood (Wood 2011), with every term shrunk towards zero",
}


@dataclass(frozen=True)
class ModelAccount:
    """A citation in its sentences, such as (Wood 2017), gets its reference in a report."""

    kind: str  # such as "a generalised additive model"
    methods: Sequence[str] = ()
    formulas: Sequence[str] = ()
    figures: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by their captions
    findings: Sequence[str] = ()  # of the checks that it makes of itself
    cautions: Sequence[str] = ()  # those findings that go wherever its numbers go
    limits: Sequence[str] = ()

    def summary(self, response: str) -> Document:
        kind = self.kind.removeprefix("an ").removeprefix("a ")
        blocks: list[Block] = [Paragraph(text, "code") for text in self.formulas]
        blocks += [Paragraph(self.figures)] if self.figures else []
        blocks += [TextTable(table, caption) for caption, table in self.tables.items()]
        blocks += map(Paragraph, self.findings)
        return Document(kind[0].upper() + kind[1:] + (response and f" of {response}"), blocks)


def settings_of(estimator: Any) -> list[str]:
    """A sentence with those of its parameters that are not at their defaults."""
    if not hasattr(estimator, "get_params"):
        return []
    defaults = inspect.signature(type(estimator)).parameters
    changed = [
        f"{name} = {value}"
        for name, value in estimator.get_params(deep=False).items()
        if isinstance(value, str | int | float)
        and name in defaults
        and value != defaults[name].default
    ]
    if not changed:
        return ["Its settings were the defaults."]
    return [f"Its settings were {', '.join(changed[:_MOST_SETTINGS])}, and otherwise the defaults."]


def simple_figures(model: Any) -> str:
    parts = [counted(model.n_rows_, "row"), f"EDF {model.edf_:.1f}"]
    if np.isfinite(sigma := getattr(model, "sigma_", np.nan)):
        parts.append(f"residual standard deviation {number(sigma)}")
    return ", ".join(parts) + "."


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """With its numbers rounded, and with headings for a reader."""
    columns = {}
    for name, column in table.items():
        title = str(name).replace("p_value", "p-value").replace("_", " ")
        title = {"edf": "EDF", "r2 lost": "R² lost without it"}.get(
            title, title if title.startswith("p-") else title[0].upper() + title[1:]
        )
        spell = (
            p_value
            if title.startswith("p-")
            else "{:.2f}".format
            if name in ("edf", "concurvity")
            else number
        )
        columns[title] = [
            "" if pd.isna(own) else spell(own) if isinstance(own, float) else str(own)
            for own in column
        ]
    return pd.DataFrame(columns)


def account_of_gam(gam: "GAM", groups: Sequence[str]) -> ModelAccount:
    from ..gam import wording

    terms = wording.term_summary(gam)
    own = [gam.term(label).term for label in terms["term"]]
    shown = wording.marked_if_searched(gam, terms[["term", "edf", "p_value"]])
    shown = shown.assign(term=list(map(wording.plain_term, own)))
    if gam.fit_.family.n_predictors > 1:
        shown.insert(1, "of", [wording.owner_of(gam, term) for term in own])
    coefficients = wording.shown_coefficients(gam)
    tables = {
        (
            "The terms. An EDF (effective degrees of freedom) of 1 is a straight line, and more "
            "is wigglier."
        ): shown,
        (
            f"The coefficients of lines and levels, on the scale of the {gam.link_} link."
        ): coefficients,
    }
    has_curves = any(term.kind == "smooth" for term in own)
    is_linear = all(term.is_parametric for term in own)
    kind = "a generalised linear model" if is_linear else "a generalised additive model"
    return ModelAccount(
        kind=kind if not gam.fit_.family.has_risk_sets else "a Cox proportional hazards model",
        methods=_methods_of_gam(gam, has_curves, groups),
        formulas=[" ".join(text.split()) for text in gam.formulas_],
        figures=wording.figures_of(gam).removesuffix(".") + ".",
        tables={caption: formatted(table) for caption, table in tables.items() if len(table)},
        findings=_findings_of_gam(gam, terms, has_curves),
        cautions=gam.cautions_,
        limits=["A level that the data lacks can only be guessed at."]
        if all(each.levels for each in gam.fit_.design.inputs if each not in gam.fit_.exposures)
        else [
            (
                "Beyond the range of the data the terms go on unchecked, so predictions there "
                "are guesses."
            )
            if gam.extrapolate
            else (
                "Beyond the range of the data the curves level off, so predictions there are "
                "guesses."
            )
        ],
    )


def _methods_of_gam(gam: "GAM", has_curves: bool, groups: Sequence[str]) -> list[str]:
    fit, family = gam.fit_, gam.fit_.family
    if family.fits_quantiles:
        levels = ", ".join(f"{level:g}" for level in family.levels)
        sentences = [
            f"It describes the quantiles {levels} of {gam.response_} (Fasiolo et al. 2021)."
        ]
    elif family.has_risk_sets:
        sentences = [
            f"Its terms add up to the log hazard of the event along {gam.response_} (Cox 1972), "
            "and tied events share their risk set (Breslow 1974)."
        ]
        if strata := [each.label for each in fit.response.strata]:
            sentences.append(f"Each stratum of {quoted(strata)} has its own baseline hazard.")
    elif gam.expectile is not None:
        sentences = [f"It describes the expectile {gam.expectile:g} of {gam.response_}."]
    else:
        law = _FAMILIES.get(family.name, f"the distribution '{family.name}'")
        link = (
            ""
            if family.takes_classes or gam.link_ == "identity"
            else f", with the {gam.link_} link"
        )
        sentences = [f"It gives {gam.response_} {law}{link} (Wood 2017)."]
    if fit.response.surv is not None and fit.response.surv.is_left:
        sentences.append(
            f"The value is exact ({fit.response.event_text}) in "
            f"{counted(gam.n_events_ or 0, 'row')}. In the others it is known only to lie under a "
            "limit."
        )
    elif gam.n_events_ is not None:
        sentences.append(
            f"The event ({fit.response.event_text}) occurred in {counted(gam.n_events_, 'row')}. "
            "Censoring is taken to say nothing more about the others."
        )
    if gam.after_search_:
        sentences.append(
            "An automatic search chose its family and its terms, by their error on held-out rows."
        )
    if has_curves:
        method = _METHODS.get(gam.method_, f"the criterion {gam.method_}")
        if gam.engine_ == "pygam":
            method = "a search in pyGAM (Servén and Brummitt 2018)"
        sentences.append(
            f"Its curves are penalised splines, whose smoothness was chosen by {method}."
        )
    if gam.select:
        sentences.append("A further penalty could remove a whole curve (Marra and Wood 2011).")
    if has_curves and gam.engine_ != "pygam":
        sentences.append("The test of each curve is that of Wood (2013).")
    if groups:
        sentences.append(f"Random effects allow for the groups of {quoted(groups)}.")
    if fit.exposures:
        sentences.append(f"An offset makes it a model of the rate, {fit.rate_name}.")
    if gam.rho:
        how = "an estimated" if gam.rho == "estimate" else "a"
        within = f" within each {gam.series}" if gam.series else ""
        sentences.append(f"Neighbouring errors{within} have {how} correlation of {gam.rho_:.2f}.")
    if shaped := [term.label for term in fit.design.terms if term.shapes]:
        sentences.append(
            f"The shape of {quoted(shaped)} was held by inequalities on the coefficients, to the "
            "same end as in Pya and Wood (2015)."
        )
    if gam.is_weighted_:
        sentences.append("The rows have weights.")
    if gam.fill_gaps:
        sentences.append(
            "A missing number gets its median, and a missing level is a level of its own."
        )
    return sentences


def _findings_of_gam(gam: "GAM", terms: pd.DataFrame, has_curves: bool) -> list[str]:
    found = [] if gam.converged_ else ["The fit did not converge, so every figure is in doubt."]
    found += gam.cautions_
    if has_curves and terms["basis"].notna().any():
        tight = terms["term"][terms["basis"] == "too small"]
        found.append(
            f"The data may ask for more bends than {quoted(tight)} can make."
            if len(tight)
            else "Each curve was free to bend as much as the data asks for."
        )
    if has_curves and (overlap := terms["concurvity"]).notna().sum() > 1:
        worst = terms["term"][overlap.idxmax()]
        verdict = (
            "so its own effect is poorly known"
            if overlap.max() > 0.8
            else "so the effects can be told apart"
        )
        found.append(
            f"The other terms can mimic at most {overlap.max():.0%} of a term, that of {worst}, "
            f"{verdict}."
        )
    return found

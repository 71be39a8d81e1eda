"""Response distributions. To add one, subclass `Family` and list it here."""

from ...messages import InputError, quoted
from .base import Family
from .beta import Beta
from .censored import CensoredLogNormal, CensoredNormal, Cox
from .classes import Multinomial, Ordinal
from .expectile import Expectile
from .exponential import (
    Binomial,
    ExponentialFamily,
    Gamma,
    Gaussian,
    NegativeBinomial,
    Poisson,
    TweedieFamily,
)
from .location_scale import Shash
from .quantile import Quantile
from .quasi import QuasiBinomial, QuasiPoisson
from .student_t import StudentT
from .zero_inflated import ZeroInflatedNegativeBinomial, ZeroInflatedPoisson

__all__ = [
    "FAMILIES",
    "Binomial",
    "Expectile",
    "ExponentialFamily",
    "Family",
    "Gaussian",
    "make_family",
    "register_family",
]

FAMILIES: dict[str, type[Family]] = {}
# R's names: ours, with R's usual link where that is not ours.
_R_NAMES = {
    "nb": ("negative_binomial", None),
    "tw": ("tweedie", None),
    "Gamma": ("gamma", "inverse"),
    "betar": ("beta", None),
    "scat": ("student_t", None),
    "gaulss": ("gaussian", None),
    "negbin": ("negative_binomial", None),
    "Tweedie": ("tweedie", None),
    "multinom": ("multinomial", None),
    "ocat": ("ordinal", None),
    "cox.ph": ("cox", None),
    "cnorm": ("censored_normal", None),
}


def register_family(family: type[Family]) -> None:
    """Let `GAM` and the GAM widget use a family.

    Parameters
    ----------
    family : type
        A subclass of `Family`. It replaces any family of the same name.
    """
    FAMILIES[family.name] = family


def family_named(name: str) -> type[Family] | None:
    """By our name for it, or by R's."""
    return FAMILIES.get(in_our_words(name, None)[0])


def in_our_words(name: str, link: str | None) -> tuple[str, str | None]:
    """Our name for a family that R may call otherwise, and its link if that is not ours."""
    if name in FAMILIES or name not in _R_NAMES:
        return name, link
    name, usual_link = _R_NAMES[name]
    return name, link or usual_link


def make_family(name: str, link: str | None, n_formulas: int) -> Family:
    """The family for one fit.

    Parameters
    ----------
    name : str
        A key of `FAMILIES`, or what R calls one of them.
    link : str or None
        The link of its first parameter, or None for the usual one.
    n_formulas : int
        How many of its parameters have a formula.

    Returns
    -------
    Family
    """
    name, link = in_our_words(name, link)
    if name == "cox.pht" and name not in FAMILIES:
        raise InputError("Regression Lab has no predictors that change with time. Use 'cox'.")
    if name in ("ziP", "ziplss") and name not in FAMILIES:
        raise InputError(
            f"mgcv's {name} is a hurdle model. The nearest here is 'zero_inflated_poisson'."
        )
    if name not in FAMILIES:
        raise InputError(f"There is no family '{name}'. They are {quoted(FAMILIES, most=20)}.")
    family = FAMILIES[name]
    if n_formulas > 1:
        family = family.for_several_formulas()
    if n_formulas > len(family.parameters) and not family.repeats_formula:
        raise InputError(
            f"The family '{name}' takes a formula for {quoted(family.parameters)}, "
            f"but there are {n_formulas} formulas."
        )
    return family(link, n_formulas)


# The GAM widget lists them in this order.
register_family(Gaussian)
register_family(Binomial)
register_family(Multinomial)
register_family(Ordinal)
register_family(Poisson)
register_family(NegativeBinomial)
register_family(QuasiPoisson)
register_family(ZeroInflatedPoisson)
register_family(ZeroInflatedNegativeBinomial)
register_family(Gamma)
register_family(Beta)
register_family(QuasiBinomial)
register_family(TweedieFamily)
register_family(StudentT)
register_family(Shash)
register_family(Quantile)
register_family(Cox)
register_family(CensoredNormal)
register_family(CensoredLogNormal)

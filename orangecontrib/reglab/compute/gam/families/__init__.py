"""Response distributions. To add one, subclass `Family` and list it here."""

from ...messages import InputError, quoted
from .base import Family
from .exponential import Binomial, Gamma, Gaussian, NegativeBinomial, Poisson, TweedieFamily
from .location_scale import GaussianLocationScale, Shash
from .other import Beta, Expectile, StudentT

__all__ = ["FAMILIES", "Binomial", "Expectile", "Family", "Gaussian", "make_family"]

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        Gaussian,
        Binomial,
        Poisson,
        NegativeBinomial,
        Gamma,
        Beta,
        TweedieFamily,
        StudentT,
        Shash,
    )
}


def make_family(name: str, link: str | None, n_formulas: int) -> Family:
    if name not in FAMILIES:
        raise InputError(f"There is no family '{name}'. They are {quoted(FAMILIES, most=20)}.")
    family = GaussianLocationScale if name == "gaussian" and n_formulas > 1 else FAMILIES[name]
    if n_formulas > len(family.parameters):
        raise InputError(
            f"The family '{name}' takes a formula for {quoted(family.parameters)}, "
            f"but there are {n_formulas} formulas."
        )
    return family(link, n_formulas)

"""The GAM widget's settings for a call that was pasted from R."""

from typing import Any

from ...compute.gam import read_r_call
from ...compute.gam.families import make_family
from ...compute.gam.fitting import Criterion
from ...compute.gam.formula import parse_formula
from ...compute.gam.formula.expressions import spell_number, spell_vector
from ...compute.gam.formula.syntax import quote_name
from ...compute.messages import InputError, notify
from .formula_tabs import formula_keys

RHO_LIMITS = (-0.999, 0.999)
GAMMA_LIMITS = (0.01, 1000.0)


def read_pasted(text: str) -> tuple[dict[str, str], dict[str, Any]]:
    """The formulas by their keys, and the other settings. What the call omits is reset."""
    call = read_r_call(text)
    texts = call["formula"]
    name = call.get("family", "gaussian")
    family = make_family(name, call.get("link"), len(texts))
    criterion = Criterion.checked(call.get("method", "REML"), call.get("gamma", 1.0))
    rho = call.get("rho", 0.0)
    if not (GAMMA_LIMITS[0] <= criterion.gamma <= GAMMA_LIMITS[1] and abs(rho) <= RHO_LIMITS[1]):
        raise InputError("Here gamma lies between 0.01 and 1,000, and rho within ±0.999.")
    if family.repeats_formula and len({parse_formula(each).terms for each in texts}) > 1:
        notify("The widget gives every class the first formula. Python can give each its own.")
    if rho and not family.is_least_squares:
        notify("The call's 'rho' is left out. It takes a plain Gaussian model.")
        rho = 0.0
    keys = formula_keys(type(family))
    formulas = dict.fromkeys(keys, "") | dict(zip(keys, texts, strict=False))
    knots = call.get("knots", {})
    settings = {
        "family": name,
        "link": "" if family.link_name == family.link_names[0] else family.link_name,
        "select": call.get("select", False),
        "method": criterion.method,
        "gamma": criterion.gamma,
        "knots": ", ".join(f"{quote_name(key)} = {spell_vector(knots[key])}" for key in knots),
        "rho": rho,
        "series": call.get("series", ""),
        "use_expectile": False,
    }
    if "tau" in call:
        levels = call["tau"] if isinstance(call["tau"], list) else [call["tau"]]
        settings["tau"] = ", ".join(map(spell_number, levels))
    return formulas, settings

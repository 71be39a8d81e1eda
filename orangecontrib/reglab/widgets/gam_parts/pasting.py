"""The GAM widget's settings for a call that was pasted from R, or for a model to start from."""

from typing import Any

import numpy as np

from ...compute.gam import GAM, read_r_call
from ...compute.gam.families import make_family
from ...compute.gam.fitting import Criterion
from ...compute.gam.formula import parse_formula
from ...compute.gam.formula.algebra import read_weights
from ...compute.gam.formula.expressions import Column, spell_number, spell_vector
from ...compute.gam.formula.syntax import quote_name
from ...compute.runtime.messages import InputError, notify
from .formula_tabs import formula_keys

RHO_LIMITS = (-0.999, 0.999)
GAMMA_LIMITS = (0.01, 1000.0)


def read_pasted(text: str) -> tuple[dict[str, str], dict[str, Any]]:
    """The formulas by their keys, and the other settings. What the call omits is reset."""
    return _settings_of(read_r_call(text))


def settings_of_model(gam: GAM) -> tuple[dict[str, str], dict[str, Any]]:
    """The same for a fitted model."""
    given = {name: value for name, value in gam.get_params().items() if value is not None}
    family = "gaussian" if gam.expectile is not None else gam.family_
    repeats_first = gam.fit_.family.repeats_formula
    texts = gam.formulas_[:1] if repeats_first else gam.formulas_
    if "tau" in given:
        given["tau"] = np.atleast_1d(given["tau"]).tolist()
    formulas, settings = _settings_of(
        given | {"formula": texts, "family": family, "link": gam.link_}
    )
    if gam.expectile is not None:
        settings |= {"use_expectile": True, "expectile": float(gam.expectile)}
    settings |= {"is_thorough": gam.search == "thorough"}
    settings |= {"shares_smoothness": gam.shares_smoothness_}
    by_pygam = gam.engine_ == "pygam" and gam.expectile is None
    return formulas, settings | {"after_search": gam.after_search_, "shapes_by_pygam": by_pygam}


def _roles_of(call: dict[str, Any]) -> dict[str, list[str]]:
    roles = {"time": [call["time"]]} if call.get("time") else {}
    if not call.get("weights"):
        return roles
    if isinstance(weights := read_weights(call["weights"]), Column):
        return roles | {"weights": [weights.name]}
    notify(
        f"The call's weights, {weights.label}, are left out. Make a column of them with Formula, "
        "and choose it under Roles."
    )
    return roles


def _settings_of(call: dict[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    """From the parameters of `GAM`."""
    texts = call["formula"]
    name = call.get("family", "gaussian")
    family = make_family(name, call.get("link"), len(texts))
    criterion = Criterion.checked(call.get("method", "REML"), call.get("gamma", 1.0))
    estimates_rho = call.get("rho") == "estimate"
    rho = 0.0 if estimates_rho else call.get("rho", 0.0)
    if not (GAMMA_LIMITS[0] <= criterion.gamma <= GAMMA_LIMITS[1] and abs(rho) <= RHO_LIMITS[1]):
        raise InputError("Here gamma lies between 0.01 and 1,000, and rho within ±0.999.")
    if family.repeats_formula and len({parse_formula(each).terms for each in texts}) > 1:
        notify("The widget gives every class the first formula. Python can give each its own.")
    if call.get("rho") and not family.is_least_squares:
        notify("The call's 'rho' is left out. It takes a plain Gaussian model.")
        rho, estimates_rho = 0.0, False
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
        "fill_gaps": call.get("fill_gaps", False),
        "levels_off": not call.get("extrapolate", True),
        "after_search": False,
        "estimates_rho": estimates_rho,
        "shapes_by_pygam": False,
        "is_thorough": False,
        "shares_smoothness": False,
        "roles": _roles_of(call),
    }
    if "tau" in call:
        levels = call["tau"] if isinstance(call["tau"], list) else [call["tau"]]
        settings["tau"] = ", ".join(map(spell_number, levels))
    return formulas, settings

"""A fitted model as the Python that fits it again."""

from typing import Any

import numpy as np

from ...data.columns import as_frame, column_of, is_date, is_numeric
from ...data.levels import level_codes
from ...runtime.public import renamed
from ..estimator import GAM
from ..formula import parse_formula


@renamed(gam="model", X="frame")
def as_python_code(model: GAM, frame: Any) -> str:
    """Python that fits the same model to a DataFrame called `data`.

    Parameters
    ----------
    model : GAM
        A fitted model.
    frame : DataFrame
        Its training rows, with the response. They tell the columns' types and their levels' order.

    Returns
    -------
    str
    """
    frame = as_frame(frame)
    lines = ["import pandas as pd", "", "import orangecontrib.reglab as rl", ""]
    lines += ["# `data` is your table, as a DataFrame.", "frame = data.copy()"]
    formulas = model.formulas_[:1] if _repeats_one_formula(model) else model.formulas_
    parsed = [parse_formula(text) for text in formulas]
    names = [*model.fit_.response.columns, *(name for each in parsed for name in each.columns)]
    for name in dict.fromkeys(names):
        column = column_of(frame, name)
        own = f"frame[{name!r}]"
        if is_date(column):
            lines.append(f"{own} = pd.to_datetime({own})")
        elif not is_numeric(column):
            order = ", ordered=True" if getattr(column.dtype, "ordered", False) else ""
            levels = level_codes(column)[1]
            lines.append(f"{own} = pd.Categorical({own}.astype(str), {levels!r}{order})")

    first = formulas[0]
    if not parsed[0].response:
        first = f"{model.fit_.response.parts[0].text} {parsed[0].text}"
    arguments = [repr(first if len(formulas) == 1 else [first, *formulas[1:]])]
    chosen = model.get_params() | {"formula": None, "family": model.family_}
    if model.expectile is not None:
        chosen["family"] = "gaussian"
    elif model.link_ != model.fit_.family.link_names[0]:
        chosen["link"] = model.link_
    for keyword, default in GAM().get_params().items():
        if (value := _literal(chosen[keyword])) != default:
            arguments.append(f"{keyword}={value!r}")
    lines += ["gam = rl.GAM(", *(f"    {each}," for each in arguments), ")"]
    if model.is_weighted_:
        lines += ["# `weights` holds each row's weight.", "gam.fit(frame, sample_weight=weights)"]
    else:
        lines.append("gam.fit(frame)")
    return "\n".join([*lines, "print(gam.terms_)", ""])


def _repeats_one_formula(gam: GAM) -> bool:
    terms = {parse_formula(text).terms for text in gam.formulas_[1:]}
    return gam.fit_.family.repeats_formula and terms <= {parse_formula(gam.formula_).terms}


def _literal(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    return np.asarray(value).tolist()

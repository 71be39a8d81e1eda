"""A fitted model as the Python that fits it again."""

from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import as_frame, column_of, is_date, is_duration, is_numeric
from ...runtime.public import renamed
from ..estimator import GAM
from ..formula import parse_formula
from .files import level_read_as_gap, levels_in_file

_MISSING_TO_PANDAS = ("NA", "N/A", "n/a", "<NA>", "#N/A", "NULL", "null", "NaN", "nan", "None")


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
    names = [*model.fit_.response.columns, *model.predictors_]
    for name in dict.fromkeys([*names, *filter(None, [model.time])]):
        if code := _conversion(column_of(frame, name)):
            lines.append(f"frame[{name!r}] = {code}")

    first = formulas[0]
    if not parsed[0].response:
        first = f"{model.fit_.response.parts[0].text} {parsed[0].text}"
    arguments = [repr(first if len(formulas) == 1 else [first, *formulas[1:]])]
    chosen = model.get_params() | {"formula": None, "family": model.family_}
    chosen["share_smoothness"] = model.shares_smoothness_ or None
    if model.expectile is not None:
        chosen["family"] = "gaussian"
    elif model.link_ != model.fit_.family.link_names[0]:
        chosen["link"] = model.link_
    for keyword, default in GAM().get_params().items():
        if (value := _literal(chosen[keyword])) != default:
            arguments.append(f"{keyword}={value!r}")
    lines += ["gam = rl.GAM(", *(f"    {each}," for each in arguments), ")"]
    if model.is_weighted_ and not model.weights:
        lines += ["# `weights` holds each row's weight.", "gam.fit(frame, sample_weight=weights)"]
    else:
        lines.append("gam.fit(frame)")
    return "\n".join([*lines, "print(gam.terms_)", ""])


def _conversion(column: pd.Series) -> str:
    """Code that gives the column back, from what `pd.read_csv` makes of it."""
    own = f"frame[{column.name!r}]"
    if is_duration(column):
        return f"pd.to_timedelta({own})"
    if is_date(column):
        zone = "None" if column.dt.tz is None else repr(str(column.dt.tz))
        read = f"pd.to_datetime({own}, format='mixed', utc=True, errors='coerce')"
        return f"{read}.dt.tz_convert({zone})"
    if is_numeric(column):  # A file may mark its gaps with a question mark.
        return f"pd.to_numeric({own}, errors='coerce')" if column.isna().any() else ""
    levels = levels_in_file(column)
    if lost := level_read_as_gap(column, _MISSING_TO_PANDAS):
        own = f"{own}.fillna({lost!r})"
    order = ", ordered=True" if getattr(column.dtype, "ordered", False) else ""
    return f"rl.as_factor({own}, {levels!r}{order})"


def _repeats_one_formula(gam: GAM) -> bool:
    terms = {parse_formula(text).terms for text in gam.formulas_[1:]}
    return gam.fit_.family.repeats_formula and terms <= {parse_formula(gam.formula_).terms}


def _literal(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    return np.asarray(value).tolist()

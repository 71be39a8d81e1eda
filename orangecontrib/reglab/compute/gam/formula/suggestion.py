"""A sensible first model for data that comes with no formula."""

import numpy as np
import pandas as pd

from ...data.columns import distinct_values, is_known, is_numeric, misread_numbers
from ...runtime.messages import counted, notify, quoted
from .syntax import quote_name

_MOST_LEVELS = 50
_MOST_TERMS = 100
_FEWEST_VALUES_TO_SMOOTH = 5
_ROWS_PER_COEFFICIENT = 3
_USUAL_K = 10
_SMALLEST_K = 3


def suggest_formula(predictors: pd.DataFrame, response: str, y: pd.Series | None = None) -> str:
    """A smooth of each numeric column, and a factor for each categorical one.

    Bases shrink, down to straight lines, until there are three rows to a coefficient. A warning
    names any column that is left out.

    Parameters
    ----------
    predictors : DataFrame
        The columns to use.
    response : str
        The name to put left of `~`.
    y : Series, optional
        The response's values. With them, it leaves out columns whose gaps would hide all but one.

    Returns
    -------
    str

    Examples
    --------
    >>> suggest_formula(pd.DataFrame({"age": range(60), "sex": ["f", "m"] * 30}), "wage")
    "wage ~ s(age, bs='cr') + sex"
    """
    if y is not None and 0 < is_known(y).mean() < 0.5:
        # A column that is known wherever the response is would count as mostly missing.
        predictors, y = predictors[is_known(y)], y[is_known(y)]
    usable, n_complete = _usable_columns(predictors, y)
    numeric = {name for name in usable if is_numeric(predictors[name])}
    smooth = {name for name in numeric if usable[name] >= _FEWEST_VALUES_TO_SMOOTH}
    n_unsmoothed = _size_with_lines(predictors, usable) - len(smooth)
    spare = n_complete // _ROWS_PER_COEFFICIENT - n_unsmoothed
    largest = min(_USUAL_K, 1 + spare // max(len(smooth), 1))
    if smooth and largest < _SMALLEST_K:
        notify(
            f"With {counted(n_complete, 'complete row')} for {counted(len(usable), 'feature')}, "
            "the automatic formula uses straight lines. For curves, choose fewer features."
        )
    terms = []
    for name, n_values in usable.items():
        k = min(largest, n_values)
        if name not in smooth or k < _SMALLEST_K:
            terms.append(quote_name(name))
        elif k == _USUAL_K:
            terms.append(f"s({quote_name(name)}, bs='cr')")
        else:
            terms.append(f"s({quote_name(name)}, k={k}, bs='cr')")
    return f"{quote_name(response)} ~ {' + '.join(terms) or '1'}"


def _usable_columns(predictors: pd.DataFrame, y: pd.Series | None) -> tuple[dict[str, int], int]:
    """Each usable column's number of distinct values, and the rows that have all of them."""
    usable: dict[str, int] = {}
    left_out: dict[str, list[str]] = {}
    for name in predictors:
        column = predictors[name]
        known = column[is_known(column)]
        n_values = known.nunique()
        if reason := _why_unusable(known, n_values, len(column)):
            left_out.setdefault(reason, []).append(name)
        elif len(usable) == _MOST_TERMS:
            left_out.setdefault(f"beyond the first {_MOST_TERMS} columns", []).append(name)
        else:
            usable[name] = n_values
    has_value = pd.DataFrame({name: is_known(predictors[name]) for name in usable})
    while _are_too_few(int(has_value.all(axis=1).sum()), predictors, usable):
        gappiest = str(has_value.sum().idxmin())
        left_out.setdefault("their gaps would leave too few rows", []).append(gappiest)
        del usable[gappiest], has_value[gappiest]
    while y is not None and (hiding := _hides_variation(has_value, y)):
        left_out.setdefault("their gaps would leave a constant response", []).append(hiding)
        del usable[hiding], has_value[hiding]
    for reason, names in left_out.items():
        notify(f"The automatic formula leaves out {quoted(names)}: {reason}.")
    return usable, int(has_value.all(axis=1).sum())


def _hides_variation(has_value: pd.DataFrame, y: pd.Series) -> str | None:
    """If `y` varies, but not in the complete rows: the column that most other rows lack."""
    if has_value.all(axis=None):
        return None
    has_y = np.asarray(is_known(y))
    in_complete_rows = y[has_y & has_value.all(axis=1).to_numpy()]
    if in_complete_rows.nunique() != 1:
        return None
    differs = has_y & (y != in_complete_rows.iloc[0]).to_numpy()
    return str(has_value[differs].sum().idxmin()) if differs.any() else None


def _size_with_lines(predictors: pd.DataFrame, n_values: dict[str, int]) -> int:
    return 1 + sum(1 if is_numeric(predictors[name]) else n - 1 for name, n in n_values.items())


def _are_too_few(n_complete: int, predictors: pd.DataFrame, n_values: dict[str, int]) -> bool:
    """Whether gaps take most of the rows, and leave too few even for straight lines."""
    needed = _ROWS_PER_COEFFICIENT * _size_with_lines(predictors, n_values)
    return len(n_values) > 1 and n_complete < min(needed, len(predictors) / 2)


def _why_unusable(known: pd.Series, n_values: int, n_rows: int) -> str | None:
    if len(known) < n_rows / 2:
        return "mostly missing"
    if n_values < 2:
        return "constant"
    if is_numeric(known):
        return None
    if cause := misread_numbers(known.name, distinct_values(known)):
        return cause.rstrip(".")
    if n_values > min(_MOST_LEVELS, max(n_rows / 2, 2)):
        return "too many different values for a factor (groups can be a random effect)"
    return None

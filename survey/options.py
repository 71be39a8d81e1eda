"""Making GAMs by rule that use the further bases, methods and families."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .models import Case, cases_in_turn, suits

KINDS = (
    *("gaussian", "multinomial", "quasipoisson", "binomial", "ordinal", "gaussian", "poisson"),
    *("zero_inflated_poisson", "quasibinomial", "gamma", "quantile", "gaussian"),
    *("zero_inflated_negative_binomial", "negative_binomial"),
)
_CURVES = (
    *("s({})", "s({}, bs='cr')", "s({}, bs='ad', k=12, m=3)", "s({}, bs='gp')", "s({}, bs='ds')"),
    *("s({}, bs='bs')", "s({}, bs='cp')", "{0} + s({0}, m=c(2, 0))", "poly({}, 3)", "ns({}, 3)"),
    "bs({}, 4)",
)
_OF_TWO = ("t2({}, {}, k=4)", "s({0}) + te({0}, {1}, k=4)", "s({}, id=1) + s({}, id=1)")
# No thin plate of order 2 in `fs`: how mgcv turns its two straight parts depends on rounding.
_BY_GROUP = (
    "s({0}) + s({0}, {1}, bs='fs', k=4, m=1)",
    "s({0}, {1}, bs='fs', k=4, xt='cr')",
    "s({0}) + s({1}, {0}, bs='sz', k=4, id=2)",
    "s({0}) + ordered({1}) + s({0}, by=ordered({1}), k=4)",
    "{1} + s({0}, by={1}, k=4, id=2)",
)
_CLASSES = (3, 4, 5)
_FEWEST_IN_GROUP = 8
_ROWS_FOR_A_COEFFICIENT = 4


def random_cases(seed: int) -> Iterator[Case]:
    return cases_in_turn(seed, KINDS, _case)


def _case(table: str, frame: pd.DataFrame, kind: str, random: np.random.Generator) -> Case | None:
    responses = [name for name in frame if _suits(frame[name].dropna(), kind)]
    if not responses:
        return None
    response = str(random.choice(responses))
    others = list(random.permutation([name for name in frame if name != response]))
    numbers = [n for n in others if frame[n].dtype != "category" and frame[n].nunique() >= 15][:2]
    factors = [n for n in others if frame[n].dtype == "category" and frame[n].nunique() <= 12][:1]
    rows = frame[[response, *numbers, *factors]].dropna().reset_index(drop=True)
    for name in rows.select_dtypes("category"):
        rows[name] = rows[name].cat.remove_unused_categories()
    numbers = [name for name in numbers if rows[name].nunique() >= 15]
    if not numbers or len(rows) < 60 or not _suits(rows[response], kind):
        return None
    rows[response] = _coded(rows[response], kind)

    if kind.startswith("zero_inflated"):  # pscl has no smooths.
        formulas = [f"{response} ~ ns({numbers[0]}, 2)", f"~ {numbers[-1]}"]
        return Case(
            table, rows[[response, *numbers]], tuple(formulas), kind, False, {"method": "ML"}
        )
    right, size = _right_side(rows, numbers, factors, random)
    # mgcv loses columns of these bases to rounding in large units. Ours are tested in any.
    for name in re.findall(r"s\((\w+), bs='(?:ds|gp)'", right):
        rows[name] = rows[name] / 10 ** np.floor(np.log10(np.ptp(rows[name])))
    formulas = [f"{response} ~ {right}"]
    if kind == "multinomial":
        formulas += [f"~ {right}"] * int(rows[response].max() - 1)
    if size * len(formulas) * _ROWS_FOR_A_COEFFICIENT > len(rows):
        return None
    used = [name for name in rows if re.search(rf"\b{name}\b", formulas[0])]
    case = Case(table, rows[used], tuple(formulas), kind, False)
    return replace(case, options=_options(kind, random))


def _suits(y: pd.Series, kind: str) -> bool:
    if kind in ("multinomial", "ordinal"):
        counts = y.value_counts()
        return y.nunique() in _CLASSES and bool(counts[counts > 0].min() >= 15)
    if kind.startswith("zero_inflated"):
        return suits(y, "poisson") and bool(0.15 < (y == 0).mean() < 0.8)
    like = {"quasipoisson": "poisson", "quasibinomial": "beta", "quantile": "gaussian"}
    return suits(y, like.get(kind, kind))


def _coded(y: pd.Series, kind: str) -> pd.Series:
    """As mgcv takes it."""
    if kind in ("multinomial", "ordinal", "binomial"):
        codes = pd.Series(pd.factorize(y, sort=True)[0], y.index)
        return codes + 1 if kind == "ordinal" else codes
    return y / 100 if kind == "quasibinomial" and y.max() >= 1 else y


def _right_side(
    rows: pd.DataFrame, numbers: list[str], factors: list[str], random: np.random.Generator
) -> tuple[str, int]:
    """And about how many coefficients it has."""
    first, *rest = numbers
    for factor in factors:
        counts = rows.groupby(factor, observed=True)[first].nunique()
        if len(counts) > 1 and counts.min() >= _FEWEST_IN_GROUP and random.random() < 0.7:
            return str(random.choice(_BY_GROUP)).format(first, factor), 10 + 4 * len(counts)
    if rest and random.random() < 0.3:
        return str(random.choice(_OF_TWO)).format(*numbers), 25
    return " + ".join(str(random.choice(_CURVES)).format(n) for n in numbers), 10 * len(numbers)


def _options(kind: str, random: np.random.Generator) -> dict[str, Any]:
    if kind == "quantile":
        return {"tau": [0.1, 0.5, 0.9]}
    if kind == "multinomial":
        return {}
    methods = ["REML", "ML"] if kind in ("ordinal", "negative_binomial") else ["REML", "ML", "GCV"]
    options: dict[str, Any] = {"method": str(random.choice(methods))}
    if random.random() < 0.2:
        options["gamma"] = 1.4
    elif kind == "gaussian" and options["method"] == "REML" and random.random() < 0.5:
        options["rho"] = 0.4
    return options

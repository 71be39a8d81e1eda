"""Making a GAM for a table by rule, as an analyst who has just met it might."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .tables import random_tables

LOCATION_SCALE = "gaussian with a scale formula"
# Each in turn. Gaussian and binomial models are the commonest, so they come more often.
KINDS = (
    *("gaussian", "binomial", "poisson", "negative_binomial", "gamma", "beta", "tweedie"),
    "student_t",
    "shash",
    LOCATION_SCALE,
    "gaussian",
    "gaussian",
    "binomial",
)
_FEWEST_ROWS = {"shash": 200, LOCATION_SCALE: 100}
_MOST_ROWS_FOR_SHASH = 500  # on which mgcv already takes some seconds
_ROWS_FOR_A_COEFFICIENT = 3
# No `cs`: how mgcv shares its shrinkage between the constant and the line depends on rounding.
_BASES = {"tp": 0.45, "cr": 0.35, "ps": 0.1, "ts": 0.05, "cc": 0.05}


@dataclass(frozen=True)
class Case:
    """`frame` has complete rows of just the columns that the formulas use."""

    table: str
    frame: pd.DataFrame
    formulas: tuple[str, ...]
    family: str
    select: bool
    options: Mapping[str, Any] = field(default_factory=dict)  # further arguments of `GAM`

    def __str__(self) -> str:
        select = ", select" if self.select else ""
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        model = f"{self.family}{select}{options}: {list(self.formulas)}"
        return f"{self.table} ({len(self.frame)} rows), {model}"


def random_cases(seed: int) -> Iterator[Case]:
    return cases_in_turn(seed, KINDS, usual_case)


def cases_in_turn(
    seed: int,
    kinds: Sequence[str],
    make: Callable[[str, pd.DataFrame, str, np.random.Generator], Case | None],
) -> Iterator[Case]:
    """A case of each kind in turn, from the next random table that suits it."""
    random, turns = np.random.default_rng(seed), itertools.cycle(kinds)
    kind = next(turns)
    while True:
        for name, frame in random_tables(random, fewest_rows=30, most_rows=1500):
            if (case := make(name, _with_plain_names(frame), kind, random)) is not None:
                yield case
                kind = next(turns)


def _with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Names and levels that R reads as they are, so that it gives terms our labels."""
    names = [
        f"{re.sub('[^A-Za-z]', '', str(name))[:10] or 'x'}_{i}" for i, name in enumerate(frame)
    ]
    frame = frame.set_axis(names, axis=1).replace([np.inf, -np.inf], np.nan)
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.rename_categories(
            [f"L{code:04}" for code in range(len(frame[name].cat.categories))]
        )
    return frame.loc[:, frame.notna().mean() > 0.8].select_dtypes(["number", "category"])


def usual_case(
    table: str, frame: pd.DataFrame, kind: str, random: np.random.Generator
) -> Case | None:
    responses = [name for name in frame if suits(frame[name].dropna(), kind)]
    if not responses:
        return None
    response = str(random.choice(responses))
    others = list(random.permutation([name for name in frame if name != response]))
    numbers = [n for n in others if frame[n].dtype != "category" and frame[n].nunique() >= 12][:4]
    factors = [n for n in others if frame[n].dtype == "category" and frame[n].nunique() <= 40][:2]
    rows = frame[[response, *numbers, *factors]].dropna()
    if kind == "shash":
        rows = rows.iloc[:: -(-len(rows) // _MOST_ROWS_FOR_SHASH) or 1]
    rows = rows.reset_index(drop=True)
    for name in rows.select_dtypes("category"):
        rows[name] = rows[name].cat.remove_unused_categories()
    numbers = [name for name in numbers if rows[name].nunique() >= 12]
    factors = [name for name in factors if rows[name].nunique() >= 2]
    if not numbers or len(rows) < _FEWEST_ROWS.get(kind, 30) or not suits(rows[response], kind):
        return None

    terms, size = _terms(rows, numbers, factors, random)
    formulas = [f"{response} ~ {' + '.join(terms)}"]
    if kind in (LOCATION_SCALE, "shash"):
        formulas.append(f"~ s({numbers[0]}, k=6)")
        size += 6
    if kind == "shash":
        formulas += ["~ 1", "~ 1"]
    if size * _ROWS_FOR_A_COEFFICIENT > len(rows):
        return None
    if rows[response].dtype == "category":
        rows[response] = rows[response].cat.codes
    elif kind == "binomial":
        rows[response] = (rows[response] == rows[response].max()).astype(int)
    elif kind == "beta" and rows[response].max() >= 1:
        rows[response] /= 100
    family = "gaussian" if kind == LOCATION_SCALE else kind
    used = [name for name in rows if re.search(rf"\b{name}\b", " ".join(formulas))]
    return Case(table, rows[used], tuple(formulas), family, bool(random.random() < 0.1))


def suits(y: pd.Series, kind: str) -> bool:
    if kind == "binomial":
        return y.nunique() == 2 and y.value_counts().nlargest(2).min() >= 10
    if y.dtype == "category" or y.nunique() < 5:
        return False
    if kind in ("poisson", "negative_binomial"):
        return bool((y % 1 == 0).all() and 0 <= y.min() <= 20 and y.max() < 10_000)
    if kind == "tweedie":
        return bool(y.min() == 0 and y.nunique() >= 20)
    if kind == "beta":  # Shares, or what may be percentages. mgcv alters those next to zero.
        return bool(y.min() > 1e-11 and y.max() < 100 and y.nunique() >= 20)
    return y.nunique() >= 20 and (kind != "gamma" or y.min() > 0)


def _terms(
    rows: pd.DataFrame, numbers: list[str], factors: list[str], random: np.random.Generator
) -> tuple[list[str], int]:
    """The terms, and about how many coefficients they have."""

    def smooth(name: str, more: str = "") -> str:
        return f"s({name}, bs='{random.choice(list(_BASES), p=list(_BASES.values()))}'{more})"

    numbers, terms, size = numbers[: random.integers(1, 5)], [], 1
    if len(numbers) > 1 and random.random() < 0.35:
        a, b, *numbers = numbers
        forms = f"te({a}, {b})", f"s({a}) + s({b}) + ti({a}, {b})", f"s({a}, {b}, k=20)"
        terms.append(str(random.choice(forms, p=[0.5, 0.35, 0.15])))
        size += 30
    for factor in factors:
        n_levels, use = rows[factor].nunique(), random.random()
        size += n_levels
        is_rich = numbers and rows.groupby(factor, observed=True)[numbers[0]].nunique().min() >= 12
        if use < 0.4 and n_levels <= 4 and is_rich:
            terms += [factor, smooth(numbers.pop(0), f", by={factor}")]
            size += 9 * n_levels
        elif use < 0.8 and n_levels >= 3:
            terms.append(f"s({factor}, bs='re')")
        elif n_levels <= 8:
            terms.append(factor)
    return terms + [smooth(name) for name in numbers], size + 9 * len(numbers)

"""Cutting a table down to what a search can work on: some rows, and the best features."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import numbers
from ..data.levels import level_codes
from ..gam.bases.size import MOST_UNGROUPED
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import notify, quoted
from .blocks import SearchRows
from .effort import Effort
from .features import Feature
from .sample_fit import FamilyAndLink

# A formula has at most 500 terms and 20,000 characters, of which some are for later stages.
_MOST_FEATURES = 300
_MOST_CHARACTERS = 15_000
_CHARACTERS_AROUND_NAME = 28
# The share of the coefficients that the first lines and factors may take, and that one factor may.
_SHARE_FOR_LINES = 0.8
_SHARE_FOR_FACTOR = 0.55
_FEWEST_OF_A_CLASS = 20
_MOST_GROUPS = 15_000
_MOST_DENSE_LEVELS = 1_200


class Screened(NamedTuple):
    features: list[Feature]
    forced: frozenset[Feature]
    large_factors: list[Feature]  # that only the final fit has room for


def sampled_rows(y: Floats, n_classes: int, effort: Effort, seed: int) -> Indices:
    """In their own order. Even a rare class has some."""
    order = np.random.default_rng(seed).permutation(len(y))
    chosen = order[: effort.most_rows // max(n_classes - 1, 1)]
    for code in range(n_classes):
        if (y[chosen] == code).sum() < _FEWEST_OF_A_CLASS:
            chosen = np.union1d(chosen, order[y[order] == code][:_FEWEST_OF_A_CLASS])
    return np.sort(chosen)


def screened(
    features: Sequence[Feature],
    rows: SearchRows,
    whole: pd.DataFrame,
    forced_columns: Collection[str],
    family: FamilyAndLink,
    effort: Effort,
) -> Screened:
    """If the features are too many, those that tell most alone. A notice names the rest."""
    forced = {each.column: each for each in reversed(features) if each.column in forced_columns}
    main = [each for each in features if not each.is_extra]
    main.sort(key=lambda each: (each not in forced.values(), -_relevance(each, rows, family)))
    n_predictors = max(family.n_classes - 1, 1)
    n_levels = {each: each.form.values(whole).nunique() for each in main if each.is_factor}
    most_levels = _SHARE_FOR_FACTOR * effort.most_coefficients / n_predictors
    if n_predictors > 1:
        most_levels = min(most_levels, MOST_UNGROUPED)
    large = [each for each in n_levels if n_levels[each] > most_levels]
    room = _SHARE_FOR_LINES * effort.most_coefficients / n_predictors
    kept = _as_many_as_fit([each for each in main if each not in large], room)
    large = _affordable(large, n_levels) if n_predictors == 1 else []
    columns = {each.column for each in (*kept, *large)}
    if lost := list(dict.fromkeys(each.column for each in main if each.column not in columns)):
        notify(f"The model has no room for {quoted(lost)}. It keeps the features that tell most.")
    in_order = [
        each for each in features if each in kept or (each.is_extra and each.column in columns)
    ]
    return Screened(in_order, frozenset(forced.values()) & kept, large)


def _as_many_as_fit(features: Sequence[Feature], n_coefficients: float) -> set[Feature]:
    kept: set[Feature] = set()
    n_characters = 0
    for feature in features[:_MOST_FEATURES]:
        size = feature.n_values if feature.is_factor and feature.n_values > 2 else 1
        n_characters += len(feature.form.text) + _CHARACTERS_AROUND_NAME
        if size <= n_coefficients and n_characters < _MOST_CHARACTERS:
            kept.add(feature)
            n_coefficients -= size
    return kept


def _affordable(factors: Sequence[Feature], n_levels: Mapping[Feature, int]) -> list[Feature]:
    """The largest is fitted group by group. The others share a dense matrix."""
    kept = [each for each in factors if n_levels[each] <= _MOST_GROUPS][:1]
    for each in factors:
        sizes = sorted(n_levels[other] for other in (*kept, each))
        if each not in kept and sum(sizes[:-1]) <= _MOST_DENSE_LEVELS and sizes[-1] <= _MOST_GROUPS:
            kept.append(each)
    return kept


def _relevance(feature: Feature, rows: SearchRows, family: FamilyAndLink) -> float:
    """The largest share of the response's ranks, or of a class, that it explains beyond chance."""
    column = feature.form.values(rows.frame)
    if family.n_classes:
        targets = (rows.y == np.arange(family.n_classes)[:, None]).astype(float)
    else:
        targets = pd.Series(rows.y).rank().to_numpy()[None]
    targets = targets - targets.mean(axis=1, keepdims=True)
    if feature.is_factor:
        codes = level_codes(column)[0] + 1
        counts = np.maximum(np.bincount(codes), 1)
        explained = [np.sum(np.bincount(codes, each) ** 2 / counts) for each in targets]
        by_chance = feature.n_values - 1
    else:
        ranks = pd.Series(numbers(column)).rank()
        x = (ranks - ranks.mean()).fillna(0).to_numpy()
        explained = list((targets @ x) ** 2 / (x @ x + 1e-300))
        by_chance = 1
    return float(np.max(explained / ((targets**2).sum(axis=1) + 1e-300)) - by_chance / len(rows))

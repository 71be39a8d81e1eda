"""The recipe of MARS. The products of the same features share a table."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from scipy import special

from ...data.axis import MISSING_LEVEL
from ...data.columns import SECONDS_IN_DAY
from ...mars.estimators import BaseMARS
from ...mars.features import UNSEEN, MARSFeature
from ...mars.terms import Product, features_in, names_in, weighted_sum
from ...runtime.arrays import Floats
from .language import OTHER_LEVEL, NamedValue, applied, filled
from .lookups import TableSide
from .recipe import (
    ModelRecipe,
    RecipeColumns,
    TermSum,
    from_model_units,
    softmax,
    table_input,
    term_of,
    to_model_units,
)

_SPREADS_SHOWN = 3


def mars_recipe(
    model: BaseMARS, response: str, classes: Sequence[str], stand_ins: Mapping[str, object]
) -> ModelRecipe:
    columns = RecipeColumns(stand_ins)
    products, coefficients = model.products_, model.coefficients_
    steps = {name: _step(own, products, columns) for name, own in features_in(products).items()}
    gaps = {
        name: NamedValue(
            f"{name} is missing", applied("is_missing", columns.in_any_way(name)), ("no", "yes")
        )
        for name in steps
    }
    groups: dict[frozenset[str], list[int]] = {}
    for place, product in enumerate(products[1:], start=1):
        groups.setdefault(frozenset(names_in(product)), []).append(place)
    sums = []
    for k, own in enumerate(coefficients.T):
        whose = f" for {classes[k]}" if coefficients.shape[1] > 1 else ""
        terms = [
            _term([products[i] for i in places], own[places], steps, gaps, whose)
            for places in groups.values()
        ]
        sums.append(TermSum(f"sum of the terms{whose}", float(own[0]), terms))
    if not classes:
        return ModelRecipe(response, sums, "identity", sums[0].value)
    if len(sums) > 1:
        scores = {name: own.value for name, own in zip(classes, sums, strict=True)}
        return ModelRecipe.of_classes(response, sums, "", softmax(scores))
    chances = {classes[0]: special.expit(-sums[0].value), classes[1]: special.expit(sums[0].value)}
    return ModelRecipe.of_classes(response, sums, "logit", chances)


def _in_seconds(feature: MARSFeature, values: Sequence[float]) -> Floats:
    return np.array(values, dtype=float) * (SECONDS_IN_DAY if feature.axis.is_date else 1)


def _step(feature: MARSFeature, products: Sequence[Product], columns: RecipeColumns) -> NamedValue:
    axis = feature.axis
    if axis.levels:
        code = filled(columns.code(feature.name, axis.levels), len(axis.levels) + 1)
        return NamedValue(feature.name, code, (*axis.levels, OTHER_LEVEL, MISSING_LEVEL))
    reach = _SPREADS_SHOWN * feature.spread
    usual = [*_knots(feature, products), feature.typical - reach, feature.typical + reach]
    typical = from_model_units(axis, _in_seconds(feature, [feature.typical]))[0]
    limits = _in_seconds(feature, [min(usual), max(usual)])
    return table_input(feature.name, filled(columns.quantity(axis), typical), axis, limits)


def _knots(feature: MARSFeature, products: Sequence[Product]) -> list[float]:
    pieces = (piece for own in products for piece in own if piece.feature.name == feature.name)
    return [piece.at for piece in pieces if piece.kind in ("above", "below")]


def _term(
    products: Sequence[Product],
    coefficients: Floats,
    steps: Mapping[str, NamedValue],
    gaps: Mapping[str, NamedValue],
    whose: str,
) -> NamedValue:
    features = features_in(products)
    sides = []
    for name, feature in features.items():
        if feature.axis.levels:
            sides.append(TableSide.of_levels(steps[name]))
        else:
            knots = from_model_units(feature.axis, _in_seconds(feature, _knots(feature, products)))
            sides.append(TableSide.of_number(steps[name], knots, 1))
    asks_for_gaps = {
        piece.feature.name for own in products for piece in own if piece.kind == "missing"
    }
    with_gaps = [name for name in features if name in asks_for_gaps and not steps[name].levels]
    sides += [TableSide.of_levels(gaps[name]) for name in with_gaps]
    function = partial(_values, products, coefficients, with_gaps)
    return term_of(" × ".join(features) + whose, sides, function)


def _values(
    products: Sequence[Product], coefficients: Floats, with_gaps: list[str], x: Floats
) -> Floats:
    features, values = features_in(products), {}
    for (name, feature), own in zip(features.items(), x, strict=False):
        if count := len(feature.axis.levels):
            values[name] = np.r_[np.arange(count), UNSEEN, np.nan][own.astype(int)]
        else:
            values[name] = feature.from_numbers(to_model_units(feature.axis, own))
    for name, is_missing in zip(with_gaps, x[len(features) :], strict=True):
        values[name] = np.where(is_missing, np.nan, values[name])
    return weighted_sum(products, coefficients[:, None], values, x.shape[1])[:, 0]

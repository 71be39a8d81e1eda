"""The recipe of a treed linear model. Each table has a side for each split as well."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from scipy import special

from ...partition.treed import LOGARITHM, Monomial, TreedLinear
from ...runtime.arrays import Floats
from .language import OTHER_LEVEL, NamedValue
from .lookups import TableSide, just_above
from .recipe import (
    ModelRecipe,
    RecipeColumns,
    TermSum,
    from_model_units,
    table_input,
    term_of,
    to_model_units,
)


def treed_recipe(
    model: TreedLinear,
    response: str,
    classes: Sequence[str],
    is_logistic: bool,
    stand_ins: Mapping[str, object],
) -> ModelRecipe:
    tables = _TreedTables(model, RecipeColumns(stand_ins))
    groups: dict[tuple[frozenset[str], bool], list[Monomial]] = {}
    for monomial in model._terms():
        is_log = monomial[0][1] == LOGARITHM
        groups.setdefault((frozenset(name for name, _ in monomial), is_log), []).append(monomial)
    terms = [tables.term(monomials) for monomials in groups.values()]
    intercept = float(model._common[0])
    if tables.thresholds:
        terms.insert(0, tables.term([()]))
    whole = TermSum("sum of the terms", 0.0 if tables.thresholds else intercept, terms)
    if not is_logistic:
        return ModelRecipe(response, [whole], "identity", whole.value)
    if not classes:
        return ModelRecipe(response, [whole], "logit", special.expit(whole.value))
    chances = {classes[0]: special.expit(-whole.value), classes[1]: special.expit(whole.value)}
    return ModelRecipe.of_classes(response, [whole], "logit", chances)


class _TreedTables:
    def __init__(self, model: TreedLinear, columns: RecipeColumns) -> None:
        self._model = model
        self._axes = {name: feature.axis for name, feature in model._features.items()}
        self._steps = {
            name: NamedValue(name, columns.code(name, axis.levels), (*axis.levels, OTHER_LEVEL))
            if axis.levels
            else table_input(name, columns.quantity(axis), axis, model._ranges[name])
            for name, axis in self._axes.items()
        }
        self.thresholds: dict[str, list[float]] = {}
        for step in model.steps:
            if step.kind == "split":
                self.thresholds.setdefault(step.first, []).extend(step.thresholds)

    def term(self, monomials: Sequence[Monomial]) -> NamedValue:
        degrees = dict.fromkeys(self.thresholds, 0)
        logged = [name for own in monomials for name, power in own if power == LOGARITHM]
        names = list(dict.fromkeys(name for own in monomials for name, _ in own))
        for name in () if logged else names:
            degrees[name] = max(sum(p for n, p in own if n == name) for own in monomials)
        sides = [self._side(name, degree) for name, degree in degrees.items()]
        sides += [TableSide.of_number(self._logarithm(name), (), 1) for name in logged]
        title = f"log of {logged[0]}" if logged else " × ".join(names) or "level of each part"
        return term_of(title, sides, partial(self._values, monomials, list(degrees), bool(logged)))

    def _side(self, name: str, degree: int) -> TableSide:
        step = self._steps[name]
        if step.levels:
            return TableSide.of_levels(step)
        cuts = from_model_units(self._axes[name], np.array(self.thresholds.get(name, []), float))
        return TableSide.of_number(step, just_above(cuts, step), degree)

    def _logarithm(self, name: str) -> NamedValue:
        value = self._model._logarithm(name, to_model_units(self._axes[name], self._steps[name]))
        low, high = self._model._logarithm(name, np.array(self._model._ranges[name]))
        return NamedValue(f"log of {name}", value, limits=(low, high))

    def _values(
        self, monomials: Sequence[Monomial], names: list[str], is_log: bool, x: Floats
    ) -> Floats:
        model, n = self._model, x.shape[1]
        values: dict[str, Floats] = {name: np.zeros(n) for name in self._axes}
        for name, own in zip(names, x, strict=False):
            axis = self._axes[name]
            is_new = own == len(axis.levels)
            values[name] = (
                np.where(is_new, np.nan, own) if axis.levels else to_model_units(axis, own)
            )
        keys, parts = np.unique(model._keys(values, n), return_inverse=True)
        coefficients = np.array([model._parts.get(key, model._common) for key in keys])
        sums, start = np.zeros(n), 0
        for monomial in [(), *model._terms()]:
            width = model._width(monomial)
            if monomial in monomials:
                columns = x[-1][:, None] if is_log else model._block(monomial, values, n)
                sums += (columns * coefficients[parts, start : start + width]).sum(axis=1)
            start += width
        return sums

"""A recipe's terms in forms that people read: as curves, and as one long table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.axis import MISSING_LEVEL
from ..models.recipes.evaluation import RecipeValues
from ..models.recipes.language import OTHER_LEVEL, NamedValue
from ..models.recipes.lookups import Lookup, TableSide
from ..models.recipes.recipe import ModelRecipe
from ..runtime.arrays import Floats

_POINTS = 80
_MOST_LEVELS = 40
_MOST_CURVES = 6
_SHARES = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class TermProfile:
    """A term along one of its inputs, with a curve for some values of a second."""

    term: NamedValue
    along: NamedValue
    x: Floats
    curves: dict[str, Floats]
    held: str  # where any further inputs are

    @classmethod
    def of(cls, term: NamedValue, on_rows: RecipeValues) -> "TermProfile":
        along, *others = sorted(term.inputs, key=lambda each: bool(each.levels))
        known = {each: _known(each, on_rows) for each in term.inputs}
        x = shown_values(along, known[along], _POINTS)
        middles = {each: _middle(each, known[each]) for each in others[1:]}
        settings: dict[str, dict[NamedValue, float]] = {term.name: {}}
        if others:
            second, own = others[0], known[others[0]]
            values = (
                _commonest(second, own, _MOST_CURVES)
                if second.levels
                else np.unique(np.quantile(own, _SHARES))
            )
            settings = {
                f"{second.name} = {second.text(value)}": {second: value} for value in values
            }
        curves = {
            name: RecipeValues.at(
                {along: x}
                | {each: np.full(len(x), value) for each, value in (middles | own).items()}
            )(term)
            for name, own in settings.items()
        }
        held = ", ".join(f"{each.name} = {each.text(value)}" for each, value in middles.items())
        return cls(term, along, x, curves, held)

    @property
    def title(self) -> str:
        return f"{self.term.name}, at {self.held}" if self.held else self.term.name


def shown_values(step: NamedValue, known: Floats, n_points: int) -> Floats:
    if step.levels:
        return _commonest(step, known, _MOST_LEVELS)
    return np.linspace(known.min(), known.max(), n_points)


def _known(step: NamedValue, on_rows: RecipeValues) -> Floats:
    """Its values in the rows. Where those say too little, it spans its limits."""
    values = on_rows(step)
    values = values[~np.isnan(values)]
    if step.levels:
        usual = [
            code
            for code, name in enumerate(step.levels)
            if name not in (OTHER_LEVEL, MISSING_LEVEL)
        ]
        return np.r_[values, usual]
    return values if len(np.unique(values)) >= 10 else np.linspace(*step.limits, 11)


def _commonest(step: NamedValue, codes: Floats, most: int) -> Floats:
    counts = np.bincount(codes.astype(int), minlength=len(step.levels))
    order = np.argsort(-counts, kind="stable")[:most]
    return np.sort(order[counts[order] > 0]).astype(float)


def _middle(step: NamedValue, values: Floats) -> float:
    return float(_commonest(step, values, 1)[0] if step.levels else np.median(values))


def long_table(recipe: ModelRecipe) -> pd.DataFrame:
    """Within `where`, a term is the sum of its coefficients, each `times` something."""
    rows = []
    for whole in recipe.sums:
        rows.append((whole.name, "intercept", "", "1", whole.intercept))
        for term in whole.terms:
            table = term.formula
            if not isinstance(table, Lookup):
                rows.append((whole.name, term.name, "", "a formula: see the workbook", np.nan))
                continue
            for pieces, coefficients in zip(table.cells, table.rows, strict=True):
                sides = list(zip(table.sides, pieces, strict=True))
                where = "; ".join(side.piece_text(piece) for side, piece in sides)
                rows += [
                    (whole.name, term.name, where, _product_text(sides, powers), coefficient)
                    for powers, coefficient in zip(table.powers, coefficients, strict=True)
                    if coefficient or not any(powers)
                ]
        rows += [(whole.name, "offset", "", each.name, 1.0) for each in whole.offsets]
    table = pd.DataFrame(rows, columns=["sum", "term", "where", "times", "coefficient"])
    return table.astype({"sum": "category", "term": "category"})


def _product_text(sides: list[tuple[TableSide, int]], powers: tuple[int, ...]) -> str:
    factors = []
    for (side, piece), power in zip(sides, powers, strict=True):
        step, origin = side.input, side.origins[piece]
        distance = f"({step.name} {'+' if origin < 0 else '−'} {abs(origin):.15g})"
        if step.is_date:
            distance = f"(days from {step.text(origin)} to {step.name})"
        if power:
            factors.append(distance + (f"^{power}" if power > 1 else ""))
    return " × ".join(factors) or "1"

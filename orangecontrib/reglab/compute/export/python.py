"""A recipe as the source of a Python function that needs only the standard library."""

from collections.abc import Iterable
from importlib import resources
from typing import Any

from ..models.recipes.evaluation import EXPONENTS
from ..models.recipes.language import COMPARISONS, ColumnQuantity, KnotSum, LevelCode, NamedValue
from ..models.recipes.lookups import Lookup
from ..models.recipes.recipe import PREDICTION
from .checked import Export
from .writing import FormulaWriter, comment, on_one_line, spellings

_SAFE_FUNCTIONS = {
    "divide": "operator.truediv",
    "power": "math.pow",
    "minimum": "min",
    "maximum": "max",
    **{
        name: f"operator.{short}"
        for name, short in zip(COMPARISONS, ["lt", "le", "gt", "ge", "eq", "ne"], strict=True)
    },
}
_TEMPLATES = {
    "subtract": "({0} - {1})",
    "multiply": "({0} * {1})",
    "absolute": "abs({0})",
    "clip": "_clip({0}, {1}, {2})",
    "exp": f"math.exp(_clip({{0}}, {EXPONENTS[0]}, {EXPONENTS[1]}))",
    "fill": "_fill({0}, {1})",
    "is_missing": "float(math.isnan({0}))",
    "safe_log": "math.log({0})",
    "safe_sqrt": "math.sqrt({0})",
    **{name: f"_safely(math.{name}, {{0}})" for name in ("floor", "log", "sqrt", "sin", "cos")},
    **{name: f"_safely({function}, {{0}}, {{1}})" for name, function in _SAFE_FUNCTIONS.items()},
}
_SOURCE = '''{heading}

import bisect
import datetime
import math
import operator


def predict(row):
    """The prediction for a dict of one row's values. None stands for a missing one."""
    return predict_all(row)[{prediction!r}]


def predict_all(row):
    """The same, with any further outputs, as a dict. One that the model cannot give is None."""
{steps}
    outputs = {{
{outputs}
    }}
    return {{name: value if math.isfinite(value) else None for name, value in outputs.items()}}


{helpers}

{tables}
'''


def as_function(model: Any, *, frame: Any = None, target_class: object = None) -> str:
    """The source of a module with `predict(row)`, which needs only the standard library.

    Its `row` is a dict, in which None is a missing value. It returns None where the model has no
    prediction. `predict_all(row)` also gives each class's probability, or each quantile.

    Parameters
    ----------
    model : object
        A fitted GAM, Auto GAM, MARS, smoother or treed model.
    frame : DataFrame, optional
        Rows on which the export checks itself. Its opening comment states the largest error.
    target_class : object, optional
        The class whose probability is the prediction. The default is the last.

    Returns
    -------
    str
        Save it as UTF-8.
    """
    return function_of(Export.of(model, frame, target_class))


def function_of(export: Export) -> str:
    writer, recipe = _PythonWriter(), export.recipe
    for step in recipe.steps:
        writer.text(step)
    outputs = [f"        {name!r}: {writer.text(node)}," for name, node in recipe.outputs.items()]
    columns = f"A row needs these keys: {', '.join(map(repr, recipe.readings)) or 'none'}."
    # Python would take the word "coding" in either of the first two lines for the file's encoding.
    heading = ["A model as a function.", "Call predict(row).", *export.heading, columns]
    return _SOURCE.format(
        heading=comment("#", heading),
        prediction=PREDICTION,
        steps="\n".join(writer.lines),
        outputs="\n".join(outputs),
        helpers=resources.files(__package__).joinpath("python_helpers.txt").read_text("utf-8"),
        tables="\n\n".join(writer.tables),
    )


class _PythonWriter(FormulaWriter):
    templates = _TEMPLATES

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.tables: list[str] = []

    def step(self, step: NamedValue) -> str:
        formula = self.text(step.formula)
        if formula.isidentifier():
            return formula
        name = f"v{len(self.lines) + 1}"
        self.lines.append(f"    {name} = {formula}  # {on_one_line(step.name)}")
        return name

    def quantity(self, node: ColumnQuantity) -> str:
        return f"{'_days' if node.is_date else '_number'}(row, {node.column!r})"

    def level_code(self, node: LevelCode) -> str:
        codes = self._table("LEVELS", repr(spellings(node.levels)))
        return f"_code(row[{node.column!r}], {codes}, {len(node.levels)})"

    def lookup(self, node: Lookup) -> str:
        sides = ((side.breaks.tolist(), side.origins.tolist(), side.degree) for side in node.sides)
        table = self._table("TABLE", f"({_listed(sides)}, {_listed(node.rows.tolist())})")
        return f"_look_up({table}, {', '.join(map(self.text, node.parts))})"

    def knot_sum(self, node: KnotSum) -> str:
        knots = self._table(
            "KNOTS", _listed(zip(node.weights.tolist(), node.knots.tolist(), strict=True))
        )
        self.knot = [f"knot[{place}]" for place in range(node.knots.shape[1])]
        return f"sum(weight * {self.text(node.kernel)} for weight, knot in {knots})"

    def _table(self, kind: str, text: str) -> str:
        name = f"_{kind}_{len(self.tables) + 1}"
        self.tables.append(f"{name} = {text}")
        return name


def _listed(rows: Iterable[object]) -> str:
    return "[\n" + "".join(f"    {row!r},\n" for row in rows) + "]"

"""The recipe of a smoother: one curve, or one for each level of a factor."""

from collections.abc import Mapping

import numpy as np

from ...data.axis import Axis
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...smoothing import Grouped, Smoother
from .language import OTHER_LEVEL, NamedValue, applied
from .lookups import TableSide, hair_of, just_above, refined
from .recipe import (
    ModelRecipe,
    RecipeColumns,
    TermSum,
    from_model_units,
    table_input,
    term_of,
    to_model_units,
)

_TOLERANCE = 2e-5  # as a share of the curve's spread
_MOST_BENDS = 3000
_DISTANCES = np.geomspace(1e-3, 300, 80)  # beyond the data, as shares of its range


def smoother_recipe(
    model: Smoother | Grouped, response: str, stand_ins: Mapping[str, object]
) -> ModelRecipe:
    columns = RecipeColumns(stand_ins)
    whole = model.pooled_ if isinstance(model, Grouped) else model
    if len(whole.predictors_) > 1:
        raise InputError(
            "A LOESS of several predictors cannot be exported, since it needs all its rows. "
            "A GAM with te() of the same predictors can."
        )
    name = whole.predictors_[0]
    axis = whole._column_axes[0] if whole._column_axes else Axis(name)
    x = table_input(name, columns.quantity(axis), axis, (whole._x.min(), whole._x.max()))
    if isinstance(model, Grouped):
        levels = (*model.smoothers_, OTHER_LEVEL)
        group = NamedValue(model.by, columns.code(model.by, levels[:-1]), levels)
        terms = []
        for code, own in enumerate([*model.smoothers_.values(), whole]):
            title = f"curve of {name}, {model.by} = {levels[code]}"
            curve = _curve(title, own, x, axis).formula
            terms.append(
                NamedValue(title, applied("equal", group, code) * curve, inputs=(x, group))
            )
    else:
        terms = [_curve(f"curve of {name}", whole, x, axis)]
    one = TermSum("sum of the terms", 0.0, terms)
    return ModelRecipe(response, [one], "identity", one.value)


def _curve(name: str, smoother: Smoother, step: NamedValue, axis: Axis) -> NamedValue:
    def curve(x: Floats) -> Floats:
        return smoother._evaluate(to_model_units(axis, x)[:, None])[0][:, None]

    shape = smoother._shape()
    if shape is None:
        raise InputError(
            f"{type(smoother).__name__} cannot be exported, since its form is unknown."
        )
    ends, joints = (
        from_model_units(axis, own)
        for own in (np.array([smoother._x.min(), smoother._x.max()]), shape.joints)
    )
    breaks, bends = ends, joints[:: 1 + len(joints) // _MOST_BENDS]
    if shape.jumps:
        # Right at a jump, a tie decides. So that point gets a piece of its own.
        joints = np.unique(joints)
        joints = joints[np.r_[True, np.diff(joints) > 4 * hair_of(joints[1:], step)][: len(joints)]]
        outer = ends + 4 * hair_of(ends, step) * [-1, 1]
        breaks = np.r_[outer, joints - hair_of(joints, step), just_above(joints, step)]
    if shape.bends_beyond:
        distances = np.ptp(ends) * _DISTANCES
        bends = np.r_[bends, ends, ends[0] - distances, ends[1] + distances]
        breaks = np.r_[breaks, bends.min(), bends.max()]
    side = TableSide.of_number(step, breaks, shape.degree, shape.outer_degree)
    if (shape.bends_beyond or not shape.jumps) and np.ptp(ends):
        side = refined(side, curve, bends, _TOLERANCE)
    return term_of(name, [side], lambda x: curve(x[0])[:, 0])

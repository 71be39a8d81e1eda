"""Where along a panel its rows lie, which decides what its axes must show."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import numbers
from ...drawing.marked_axis import MarkedAxis, in_own_units
from ...drawing.scatter import Density, is_skewed, rug, scatter, thin
from ...runtime.arrays import Floats
from ...runtime.messages import collect_notices
from .parts import EffectPanel, ModelRows

_TAIL = 0.01
_FINE = np.linspace(0, 1, 300)
_FEWEST_ROWS_OF_LEVEL = 10


def with_crowding(panel: EffectPanel) -> EffectPanel:
    """With its rare levels, or the stretch that holds all but the outermost rows."""
    if panel.places is None or panel.surface is not None:
        return panel
    x = _known(panel.places[0])
    if not len(x):
        return panel
    if n_levels := len(panel.axes[0].levels):
        counts = np.bincount(np.round(x).astype(int), minlength=n_levels)
        is_rare = counts < min(_FEWEST_ROWS_OF_LEVEL, _TAIL * len(x))
        return replace(panel, rare_levels=tuple(np.flatnonzero(is_rare).tolist()))
    low, high = np.quantile(x, [_TAIL, 1 - _TAIL])
    return replace(panel, crowded=(float(low), float(high)))


def can_be_logarithmic(panel: EffectPanel) -> bool:
    """Whether it is a curve along a positive number, most of whose rows are squeezed together."""
    axis = panel.axes[0]
    is_plain = not (axis.levels or axis.is_date or isinstance(axis, MarkedAxis))
    if panel.places is None or panel.surface or not is_plain:
        return False
    grids = (effect.grid[panel.moving[0]] for effect in panel.effects.values())
    return (
        panel.style != "points"
        and all(x.min() > 0 for x in grids)
        and is_skewed(_known(panel.places[0]))
    )


def on_logarithmic_axis(panel: EffectPanel) -> EffectPanel:
    """Its positions become logarithms, so it gets another key for its selection."""
    assert panel.places is not None
    moving = panel.moving[0]
    axis = replace(panel.axes[0], is_log=True)
    effects = {}
    for place, effect in panel.effects.items():
        axes, grid = list(effect.axes), list(effect.grid)
        axes[moving], grid[moving] = axis, axis.position(grid[moving])
        effects[place] = replace(effect, axes=tuple(axes), grid=tuple(grid))
    x, y = axis.position(panel.places[0]), panel.places[1]
    cloud = panel.scatter and scatter(x, y, (64, 56), dense=isinstance(panel.scatter, Density))
    return replace(
        panel,
        key=f"{panel.key}, logarithmic",
        effects=effects,
        places=(x, y),
        scatter=cloud,
        conditional=None,
        reference=panel.reference and float(axis.position(np.array([panel.reference]))[0]),
        rug=rug(x, cells=150),
        means={place: replace(own, x=axis.position(own.x)) for place, own in panel.means.items()},
    )


def own_unit_axes(model: ModelRows) -> dict[str, Axis]:
    """For each input such as log(x), by its title, an axis that is labelled in the units of x."""
    axes: dict[str, Axis] = {}
    for each in model.gam.fit_.design.inputs:
        is_number = not (each.levels or each.axis.is_date) and len(each.columns) == 1
        column = model.frame.get(each.columns[0]) if is_number else None
        if column is None or column.name == each.axis.title or column.dtype.kind not in "iuf":
            continue
        rows = _known(np.where(model.used, numbers(column), np.nan))
        if not len(rows) or not np.ptp(rows):
            continue
        values = np.union1d(np.quantile(rows, _FINE), rows.min() + np.ptp(rows) * _FINE**3)
        with collect_notices():
            positions = numbers(each.expression.values(pd.DataFrame({column.name: values})))
        steps = np.diff(positions)
        if np.isfinite(positions).all() and ((steps >= 0).all() or (steps <= 0).all()):
            axes[each.axis.title] = in_own_units(str(column.name), values, positions)
    return axes


def with_axes(panel: EffectPanel, axes: Mapping[str, Axis]) -> EffectPanel:
    """Only the labels change, so a selection stays where it is."""
    effects = {
        place: replace(effect, axes=tuple(axes.get(axis.title, axis) for axis in effect.axes))
        for place, effect in panel.effects.items()
    }
    return replace(panel, effects=effects)


def _known(x: Floats) -> Floats:
    return x[thin(np.flatnonzero(np.isfinite(x)), 100_000)]

"""Where along a panel its rows lie, which decides what its axes must show."""

from dataclasses import replace

import numpy as np

from ...drawing.scatter import Density, is_skewed, rug, scatter, thin
from ...runtime.arrays import Floats
from .parts import EffectPanel

_TAIL = 0.01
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
    if panel.places is None or panel.surface or axis.levels or axis.is_date:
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


def _known(x: Floats) -> Floats:
    return x[thin(np.flatnonzero(np.isfinite(x)), 100_000)]

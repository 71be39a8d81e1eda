"""The range of an effect's axis. The effect fills it, and what would flatten that is cut off."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...compute.drawing.scatter import Density
from ...compute.gam.display import EffectPanel
from ...compute.gam.inference.effects import Effect
from ...compute.runtime.arrays import Floats, Mask

# How far all else may widen the range that the effect has where the rows are, on each side.
_ROOM = 0.4


def shared_heights(sources: Sequence[EffectPanel], with_band: bool, with_rows: bool) -> Floats:
    """For panels on one axis. A few with very wide bands must not flatten all the others."""
    margins = [_usual_margin(s, effect) for s in sources for effect in s.effects.values()]
    most = float(np.median(margins))
    return np.concatenate([heights_of(each, with_band, with_rows, most) for each in sources])


def heights_of(
    source: EffectPanel, with_band: bool, with_rows: bool, most_margin: float = np.inf
) -> Floats:
    """The least and the greatest height to show."""
    core: list[Floats] = []
    everything = []
    for effect in source.effects.values():
        curves = np.array([effect.effect, *effect.more.values()])
        is_core = _among_the_rows(source, effect)
        usual = min(_usual_margin(source, effect), most_margin) if with_band else 0
        core += [curves[:, is_core] - usual, curves[:, is_core] + usual]
        everything += [curves, effect.lower, effect.upper] if with_band else [curves]
    if source.neutral is not None:
        core.append(np.array(source.neutral))
    if with_rows:
        everything += [y for _, y in rows_of(source)]
    low, high = _ends(core)
    lowest, highest = _ends(
        [*everything, np.array([low, high] if source.neutral is None else source.neutral)]
    )
    if low == high:  # A flat effect with no band leaves the scale to the rest.
        return np.array([lowest, highest])
    room = _ROOM * (high - low)
    return np.array([max(lowest, low - room), min(highest, high + room)])


def drawn_points(source: EffectPanel, with_band: bool, with_rows: bool) -> tuple[Floats, Floats]:
    """All that may turn out to be cut off."""
    parts = list(rows_of(source)) if with_rows else []
    for effect in source.effects.values():
        x = np.resize(effect.grid[source.moving[0]], len(effect.effect))
        curves = (effect.effect, effect.lower, effect.upper) if with_band else (effect.effect,)
        parts += [(x, y) for y in curves]
    return np.concatenate([x for x, _ in parts]), np.concatenate([y for _, y in parts])


def rows_of(source: EffectPanel) -> Iterator[tuple[Floats, Floats]]:
    """The places of its rows, or of the cells and the groups that stand for them."""
    cloud = source.scatter
    if isinstance(cloud, Density):
        shares = (np.argwhere(cloud.counts) + 0.5) / cloud.counts.shape
        yield (
            np.interp(shares[:, 0], (0, 1), cloud.x_range),
            np.interp(shares[:, 1], (0, 1), cloud.y_range),
        )
    elif cloud is not None:
        yield cloud.x, cloud.y
    yield from ((means.x, means.y) for means in source.means.values())


def _usual_margin(source: EffectPanel, effect: Effect) -> float:
    margins = (effect.upper - effect.lower)[_among_the_rows(source, effect)] / 2
    return float(np.median(margins[margins > 0])) if (margins > 0).any() else 0.0


def _among_the_rows(source: EffectPanel, effect: Effect) -> Mask:
    x = np.resize(effect.grid[source.moving[0]], len(effect.effect))
    is_core = ~np.isin(x, source.rare_levels)
    if source.crowded is not None and source.style != "points":
        is_core = (source.crowded[0] <= x) & (x <= source.crowded[1])
    return is_core if is_core.any() else np.ones(len(x), dtype=bool)


def _ends(parts: list[Floats]) -> tuple[float, float]:
    values = np.concatenate([np.ravel(part) for part in parts])
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)

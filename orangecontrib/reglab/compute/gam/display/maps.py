"""A surface of longitude and latitude, as a map."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...runtime.arrays import Floats
from ..model.terms import Input
from .parts import EffectPanel

_NAMES = (
    re.compile(r"(?<![a-z])(lon|long|lng|longitude)(?![a-z])", re.IGNORECASE),
    re.compile(r"(?<![a-z])(lat|latitude)(?![a-z])", re.IGNORECASE),
)
_DEGREES = (360, 90)


def map_places(inputs: Sequence[Input]) -> tuple[int, int] | None:
    """Those of the longitude and the latitude, which are known by their names and ranges."""
    found = [
        [
            place
            for place, each in enumerate(inputs)
            if name.search(each.axis.title)
            and not each.levels
            and np.abs(each.limits).max() <= most
        ]
        for name, most in zip(_NAMES, _DEGREES, strict=True)
    ]
    is_map = all(len(own) == 1 for own in found) and found[0] != found[1]
    return (found[0][0], found[1][0]) if is_map else None


def as_map(panel: EffectPanel, inputs: Sequence[Input]) -> EffectPanel:
    """With north at the top. A panel that is no map stays as it is."""
    places = map_places(inputs)
    if places is None or panel.surface is None or set(places) != set(panel.moving):
        return panel
    middle = np.radians(np.mean(inputs[places[1]].limits))
    panel = replace(panel, aspect=max(float(np.cos(middle)), 0.1))
    return panel if places == panel.moving else _transposed(panel)


def _transposed(panel: EffectPanel) -> EffectPanel:
    effect, surface = panel.first, panel.surface
    assert surface is not None
    assert panel.places is not None
    order = list(range(len(effect.axes)))
    first, second = panel.moving
    shape = surface.noisy.shape
    order[first], order[second] = second, first

    def turned(values: Floats) -> Floats:
        grid = values.reshape(*values.shape[:-1], *shape)
        return grid.swapaxes(-1, -2).reshape(values.shape)

    figures = ("effect", "standard_error", "lower", "upper", "draws")
    effect = replace(
        effect,
        axes=tuple(effect.axes[i] for i in order),
        grid=tuple(effect.grid[i] for i in order),
        **{name: turned(getattr(effect, name)) for name in figures},  # type: ignore[arg-type]
    )
    surface = replace(
        surface,
        contours={far: [line[:, ::-1] for line in own] for far, own in surface.contours.items()},
        residuals=surface.residuals[[1, 0, 2]],
        **{name: getattr(surface, name).T for name in ("is_near", "noisy", "opacity", "certainty")},
    )
    return replace(panel, effects={0: effect}, surface=surface, places=panel.places[::-1])

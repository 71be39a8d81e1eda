"""What GAM Effects draws, and the words that go with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...compute.data.axis import Axis
from ...compute.gam.display import EffectPanel
from ...compute.marginal.curves import PredictionCurves
from ...compute.marginal.ratio_curves import RatioCurve
from ...compute.runtime.arrays import Indices
from ..kit import text
from ..kit.panel import Lines


@dataclass(frozen=True)
class Effects:
    panels: list[EffectPanel]
    model_names: list[str]
    band: str  # what it is called
    name: str = "Effect"  # of a curve
    marks_significance: bool = False
    caption: str = ""
    rows_name: str = "Partial residuals"
    selects_stretches: bool = False  # of the horizontal axis, whatever the height
    are_ratios: bool = False  # whose logarithms the panels have, against their references


def ratios_content(curves: Sequence[RatioCurve], band: str = "") -> Effects:
    first = curves[0]
    return Effects(
        panels=[each.panel for each in curves],
        model_names=first.names,
        band=band or f"{text.percent(first.level)} band",
        name=first.title,
        caption=first.caption,
        selects_stretches=True,
        are_ratios=True,
    )


def predictions_content(curves: PredictionCurves, band: str = "") -> Effects:
    scales = {panel.scale for panel in curves.panels}
    what = scales.pop() if len(scales) == 1 else "Predictions"
    return Effects(
        panels=curves.panels,
        model_names=curves.names,
        band=band or f"{text.percent(curves.level)} band",
        name="Prediction",
        caption=f"{what}, {curves.rows}, with one variable set to each value.",
        rows_name="Observed means, adjusted for the other variables",
        selects_stretches=True,
    )


def searched_name(panel: EffectPanel) -> str:
    """Its variables, and then its heading."""
    return " ".join([*(axis.title for axis in panel.first.axes), panel.label])


def headings(panel: EffectPanel) -> tuple[str, str]:
    if panel.reference is not None:
        return f"{panel.label}, against {text.on_axis(panel.axes[0], panel.reference)}", panel.label
    if panel.held:
        at = ", ".join(f"{axis.title} = {text.on_axis(axis, value)}" for axis, value in panel.held)
        return f"{panel.label} at {at}", at
    if math.isfinite(panel.edf):
        return f"{panel.label}, EDF {round(panel.edf, 1):g}", panel.label
    return panel.label, panel.label


def notable_levels(panel: EffectPanel, most: int) -> Indices:
    """Those that surely stand out come first, and not those that are merely unsure."""
    effect = panel.first
    known = effect.effect[np.isfinite(effect.effect)]
    distances = np.abs(effect.effect - (np.median(known) if len(known) else 0))
    distances -= np.nan_to_num(effect.upper - effect.lower) / 2
    distances[list(panel.rare_levels)] = -np.inf
    if panel.reference is not None:
        distances[int(panel.reference)] = np.inf
    return np.argsort(-distances, kind="stable")[:most]


def headings_of_list(panel: EffectPanel, n_shown: int) -> tuple[str, ...]:
    """For a plot whose levels stand where the factor's name would."""
    title, n_all = panel.axes[0].title, len(panel.first.effect)
    name = panel.label if title in panel.label else ": ".join(filter(None, [title, panel.label]))
    if n_shown == n_all:
        return (name,)
    return f"{name}: {n_shown} of {n_all:,} levels", f"{name}: {n_shown} of {n_all:,}"


def describe(content: Effects, panel: EffectPanel, up: Axis, *point: float) -> Lines:
    if panel.names:
        return _describe_group(panel, up, point[0], point[1])
    shown = [*zip(panel.axes, point, strict=False), *panel.held]
    lines = [(axis.title, text.on_axis(axis, value)) for axis, value in shown]
    for place, effect in panel.effects.items():
        grids = [effect.grid[index] for index in panel.moving]
        nearest = [np.abs(grid - value).argmin() for grid, value in zip(grids, point, strict=False)]
        i = np.ravel_multi_index(nearest, [len(grid) for grid in grids])
        value, lower, upper = (
            text.on_axis(up, v[i]) for v in (effect.effect, effect.lower, effect.upper)
        )
        if math.isfinite(effect.lower[i]):
            value += f" ({lower} to {upper})"
        lines.append((content.model_names[place], value))
    if math.isfinite(panel.p_value):
        name = "p-value, after a search" if panel.is_after_search else "p-value of the term"
        lines.append((name, text.p_value(panel.p_value)))
    return lines


def _describe_group(panel: EffectPanel, up: Axis, x: float, y: float) -> Lines:
    """The dot or the curve that is nearest."""
    effect = panel.first
    grid = effect.grid[panel.moving[0]]
    i = group = int(np.abs(grid - x).argmin())
    if panel.style == "groups":
        group = int(np.abs(effect.effect[i :: len(grid)] - y).argmin())
        i += group * len(grid)
    value = text.on_axis(up, effect.effect[i])
    if math.isfinite(effect.lower[i]):
        value += f" ({text.on_axis(up, effect.lower[i])} to {text.on_axis(up, effect.upper[i])})"
    return [("Group", panel.names[group]), (up.title, value)]

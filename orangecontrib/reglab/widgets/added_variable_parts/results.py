"""The Added Variable Plot's background work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from Orange.data import Table, Variable

from ...bridge.domains import frame_of, no_numeric_features, target_of
from ...bridge.tables import row_weights, to_table
from ...compute.added_variable import KINDS, AddedVariable, added_variable
from ...compute.added_variable.frames import MOST_POINTS, Cloud, Moving
from ...compute.data.axis import Axis
from ...compute.data.columns import stacked
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError, counted
from ...compute.runtime.progress import stage
from ...plots.added_variable.animation import Animation
from .roles import Roles

TITLES = {
    "partial": "Partial residuals",
    "augmented": "Augmented partial residuals",
    "ceres": "CERES",
}
PLOTS = {
    **TITLES,
    "three": "Those three, side by side",
    "ares": "Residuals and fit (ARES)",
    "classic": "Added variable (a still)",
}


@dataclass(frozen=True)
class Animated:
    data: Table
    content: Animation
    coefficients: Table


def animate(data: Table, roles: Roles, plot: str, interaction: bool) -> Animated:
    target = target_of(data.domain)
    if not roles.curve:
        raise no_numeric_features(data)
    if not roles.added:
        raise InputError("The data needs a second feature, to add to the model.")
    names = [*roles.curve, roles.added, *roles.others]
    frame = frame_of(data, [target, *(data.domain[name] for name in names)])
    weights = row_weights(data)
    fits = {}
    with stage(0, 0.5):
        for kind in _kinds_behind(plot):
            fits[kind] = added_variable(
                frame, target.name, *roles, kind, interaction=interaction, sample_weight=weights
            )

    first = next(iter(fits.values()))
    along = [Axis.of(frame[name]) for name in roles.curve]
    up = Axis(f"Partial residual of {target.name}", short_title="Partial residual")
    content = Animation(roles.added, _caption(len(first.y)))
    with stage(0.5, 1):
        if len(along) == 2:
            content = replace(content, cloud=Cloud.of((*along, up), first))
        elif plot == "ares":
            content = replace(content, plots=[_ares_plot(first, target.name)])
        elif plot == "classic":
            still = _classic_plot(first, target.name, data.domain[roles.added])
            content = replace(content, plots=[still])
        else:
            plots = [_curve_plot(kind, fit, (along[0], up)) for kind, fit in fits.items()]
            content = replace(content, plots=plots)
    table = stacked({kind: fit.coefficient_table for kind, fit in fits.items()}, "plot")
    return Animated(data, content, to_table(table, "coefficients"))


def _kinds_behind(plot: str) -> Sequence[str]:
    if plot == "three":
        return KINDS
    return [plot] if plot in KINDS else ["partial"]


def _caption(n_rows: int) -> str:
    if n_rows > MOST_POINTS:
        return f"{counted(n_rows, 'row')}, of which {MOST_POINTS:,} are drawn."
    return f"{counted(n_rows, 'row')}."


def _curve_plot(kind: str, fit: AddedVariable, axes: tuple[Axis, Axis]) -> Moving:
    return Moving.of(kind, TITLES[kind], axes, _at_both_ends(fit.z.T), fit.ordinate_ends, fit)


def _ares_plot(fit: AddedVariable, target: str) -> Moving:
    axes = Axis(f"Fitted {target}"), Axis(f"Residual of {target}")
    fitted = fit.y - fit.residual_ends
    return Moving.of("ares", PLOTS["ares"], axes, fitted, fit.residual_ends, fit)


def _classic_plot(fit: AddedVariable, target: str, added: Variable) -> Moving:
    name = f"Effect of {added.name}" if added.is_discrete else added.name
    axes = (
        Axis(f"{name}, less what the others explain"),
        Axis(f"{target}, less what the others explain"),
    )
    x = _at_both_ends(fit.added_residuals)
    y = _at_both_ends(fit.residual_ends[0])
    return Moving.of("classic", "Added variable plot", axes, x, y, fit)


def _at_both_ends(values: Floats) -> Floats:
    """For what stands still between λ = 0 and λ = 1."""
    return np.tile(values, (2, 1))

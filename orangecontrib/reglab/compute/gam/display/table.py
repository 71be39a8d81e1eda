"""The plotted effects as one table."""

from collections.abc import Collection, Sequence

import pandas as pd

from ...data.axis import Axis
from .parts import EffectPanel


def effects_frame(
    panels: Sequence[EffectPanel], names: Sequence[str], with_groups: bool = False
) -> pd.DataFrame:
    """All the plotted values in long form.

    Parameters
    ----------
    panels : sequence of EffectPanel
        What is plotted.
    names : sequence of str
        The models' names.
    with_groups : bool, default False
        Whether random effects get a column `group`, with the name of each.

    Returns
    -------
    DataFrame
        A row for each `model`, `term` and grid point. A term's first number goes to `x`, its second
        to `x2` and so on; likewise `date` and `level`.
    """
    parts = []
    order = {"model": None, "term": None}
    for panel in panels:
        for place, effect in panel.effects.items():
            columns: dict[str, object] = {"model": names[place], "term": effect.term}
            for axis, values in zip(effect.axes, effect.variables(), strict=True):
                name = _free_name(axis, columns)
                columns[name] = values.astype(object) if axis.levels else values
            if with_groups and panel.style == "points":
                columns["group"] = panel.names
            order |= dict.fromkeys(columns)
            parts.append(effect.figures().assign(**columns))
    frame = pd.concat(parts, ignore_index=True)
    frame = frame[[*order, *(name for name in frame if name not in order)]]
    for name in ("model", "term"):
        frame[name] = pd.Categorical(frame[name], frame[name].unique())
    return frame


def _free_name(axis: Axis, taken: Collection[str]) -> str:
    if axis.levels:
        stem = "level"
    elif axis.is_date:
        stem = "date"
    else:
        stem = "x"
    names = [stem, *(f"{stem}{number}" for number in range(2, len(taken) + 2))]
    return next(name for name in names if name not in taken)

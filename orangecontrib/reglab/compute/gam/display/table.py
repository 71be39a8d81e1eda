"""The plotted effects as one table."""

from collections.abc import Sequence

import pandas as pd

from .parts import EffectPanel


def effects_frame(panels: Sequence[EffectPanel], names: Sequence[str]) -> pd.DataFrame:
    """All the plotted values in long form.

    Parameters
    ----------
    panels : sequence of EffectPanel
        What is plotted.
    names : sequence of str
        The models' names.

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
                kind = "level" if axis.levels else "date" if axis.is_date else "x"
                free = (
                    name
                    for name in (kind, *(f"{kind}{n}" for n in range(2, 9)))
                    if name not in columns
                )
                columns[next(free)] = values.astype(object) if axis.levels else values
            order |= dict.fromkeys(columns)
            parts.append(effect.figures().assign(**columns))
    frame = pd.concat(parts, ignore_index=True)
    frame = frame[[*order, *(name for name in frame if name not in order)]]
    for name in ("model", "term"):
        frame[name] = pd.Categorical(frame[name], frame[name].unique())
    return frame

"""Predict's survival curves: which rows get one, and the table of their medians."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from Orange.data import Table

from ...bridge.tables import to_frame
from ...compute.data.axis import Axis
from ...compute.models import Adapter
from ...compute.prediction.survival import SurvivalCurves, curves_of_groups, rows_by_value
from ...compute.runtime.arrays import Indices
from ...compute.runtime.messages import notify
from ...plots.kit import text
from ...plots.prediction.survival import MOST_DRAWN

_SCENARIOS_OF_MANY = 5


def survival_of(
    adapter: Adapter, rows: Table, varied: Sequence[str], by: str, level: float
) -> SurvivalCurves:
    """A curve for each group, each scenario or each of a few rows; or else one for all the rows."""
    places = np.arange(len(rows))
    groups: dict[str, Indices] = {"All rows": places}
    if by in rows.domain:
        groups = rows_by_value(to_frame(rows, [rows.domain[by]])[by])
        if len(groups) > MOST_DRAWN:
            notify(f"The first {MOST_DRAWN} of {len(groups):,} curves are drawn.")
    elif varied:
        columns = [
            Axis.learn(own) for _, own in to_frame(rows, [rows.domain[n] for n in varied]).items()
        ]
        if len(rows) > MOST_DRAWN:
            places = np.linspace(0, len(rows) - 1, _SCENARIOS_OF_MANY).round().astype(np.intp)
            notify(
                f"Curves are drawn for {len(places)} of the {len(rows):,} scenarios. Type the "
                "values to choose."
            )
        names = (
            ", ".join(f"{axis.title} = {axis.text(float(values[row]))}" for axis, values in columns)
            for row in places
        )
        groups = dict(zip(names, places[:, None], strict=True))
    elif len(rows) <= MOST_DRAWN:
        groups = {f"Row {row + 1}": np.array([row]) for row in places}
    return curves_of_groups(adapter, rows, groups, adapter.weights(rows), level)


def shown_medians(curves: SurvivalCurves) -> pd.DataFrame:
    def spell(time: float) -> str:
        return "not reached" if np.isnan(time) else text.number(time)

    medians = curves.medians()
    figures = ["{} ({} to {})".format(*map(spell, own)) for own in medians.iloc[:, 1:].to_numpy()]
    title = f"median {curves.time} ({text.percent(curves.level)} interval)"
    return pd.DataFrame({"curve": medians["curve"], title: figures})

"""QQ Plot's view of the rows or groups that move a fit most."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...bridge.adapter import adapter_for
from ...bridge.roles import holdout_of, role_columns, roles_of
from ...bridge.tables import to_table
from ...compute.checks.influence import most_moved_curve
from ...compute.data.axis import Axis
from ...compute.data.folds import group_names
from ...compute.drawing.selection import Region, select
from ...compute.runtime.messages import InputError, counted
from ...compute.runtime.progress import stage
from ...plots.checks.influence import Influence
from ..common.checking import CheckInput, CheckResult


def check_influence(given: CheckInput, regions: Sequence[Region]) -> CheckResult:
    """The curve is drawn without the selected rows, or else without the most influential."""
    model, data = given.assessed.model, given.assessed.data
    if not given.assessed.on_training_rows:
        raise InputError(
            "Only a model's own training rows move its fit. Connect those, or no Data."
        )
    adapter, roles = adapter_for(model), roles_of(model)
    roles = roles._replace(groups=roles.groups or adapter.traits.groups[:1])
    groups = holdout_of(data, roles, "groups").units() if roles.groups else None
    with stage(0, 0.3):
        distances = adapter.influence(data, groups)
    if groups is None:
        axis, units, places = Axis("Row"), np.arange(len(data)), 1.0 + np.arange(len(data))
    else:
        names = group_names(role_columns(data, roles.groups, "groups"), groups)
        axis = Axis(roles.groups_title, levels=tuple(names))
        units, places = groups, np.arange(float(len(names)))

    key = f"influence of {axis.title} on {given.assessed.name}"
    coordinates = {key: (places[units], distances[units])}
    left_out = np.unique(units[select(regions, coordinates).rows])
    if not len(left_out):
        left_out = np.argsort(-np.nan_to_num(distances))[:1]
    name = counted(len(left_out), "row" if groups is None else "group")
    if len(left_out) == 1:
        own = axis.text(places[left_out[0]])
        name = f"row {own}" if groups is None else f"{axis.title} '{own}'"
    with stage(0.3, 1):
        curve = most_moved_curve(adapter, data, np.flatnonzero(np.isin(units, left_out)))
    caption = f"{given.assessed.name}. Select points on the left to see the fit without them."
    content = Influence(key, caption, axis, places, distances, left_out, name, curve)
    table = pd.DataFrame({axis.title: axis.column(places), "cooks_distance": distances})
    return given.result(content, coordinates, to_table(table, "influence"))

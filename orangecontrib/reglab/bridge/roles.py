"""The roles of a Table's columns: reading them, and noticing that one is missing."""

import numpy as np
import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Domain, Table

from ..compute.data import noticing
from ..compute.data.columns import is_numeric, missing_column, numbers
from ..compute.data.folds import Holdout, holdout_for
from ..compute.data.roles import ROW_ORDER, ColumnRoles
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, counted, notify
from .tables import all_variables, row_weights, to_frame, with_domain


def roles_of(owner: Model | Learner | None) -> ColumnRoles:
    """Orange's own models and learners have none."""
    return getattr(owner, "roles", ColumnRoles())


def role_columns(data: Table, names: tuple[str, ...], role: str) -> pd.DataFrame:
    for name in names:
        if name not in data.domain:
            known = (variable.name for variable in all_variables(data.domain))
            raise InputError(f"{missing_column(name, known)} It should hold the {role}.")
        if data.domain[name] in data.domain.class_vars:
            raise InputError(f"'{name}' is the target, so it cannot hold the {role}.")
    return to_frame(data, [data.domain[name] for name in names])


def sizes_in(data: Table, name: str, role: str) -> Floats:
    """A column of weights or of exposures."""
    column = role_columns(data, (name,), role)[name]
    if not is_numeric(column):
        raise InputError(f"'{name}' is not numeric, so it cannot hold the {role}.")
    values = numbers(column)
    if negative := int((values < 0).sum()):
        rows = counted(negative, "row")
        raise InputError(f"'{name}' holds the {role}, but it is negative in {rows}.")
    return values


def weights_in(data: Table, roles: ColumnRoles) -> Floats:
    """The column takes the place of the table's own weights. New rows may lack it."""
    if roles.weights and roles.weights in data.domain:
        return sizes_in(data, roles.weights, "weights")
    return row_weights(data)


def with_roles(data: Table, roles: ColumnRoles, keeps_groups: bool = False) -> Table:
    """The rows as a learner gets them: weighted, and with such columns as no features."""
    if not any(roles):
        return data
    role_columns(data, roles.groups, "groups")
    role_columns(data, (roles.event,) if roles.event else (), "event")
    role_columns(data, () if roles.time in ("", ROW_ORDER) else (roles.time,), "time")
    if roles.exposure and (zeros := int((sizes_in(data, roles.exposure, "exposure") == 0).sum())):
        notify(f"The exposure is zero in {counted(zeros, 'row')}, where there is no rate to fit.")
    if roles.weights:
        data = with_domain(data, data.domain, W=sizes_in(data, roles.weights, "weights"))
    # Several columns that together make the groups each say something of their own.
    is_id = len(roles.groups) == 1 and not keeps_groups
    aside = {roles.weights, roles.exposure, roles.event, *(roles.groups if is_id else ())}
    domain = data.domain
    features = [variable for variable in domain.attributes if variable.name not in aside]
    moved = [variable for variable in domain.attributes if variable.name in aside]
    if not moved:
        return data
    return Table.from_table(Domain(features, domain.class_vars, [*domain.metas, *moved]), data)


def marked_event(domain: Domain) -> str:
    """Orange's Survival Analysis add-on makes targets of the time and the event."""
    marks = {v.attributes.get("_time_to_event_var"): v.name for v in domain.class_vars}
    return marks["event"] if marks.keys() == {"time", "event"} else ""


def with_event_aside(data: Table) -> Table:
    """With the time for its only target."""
    domain, name = data.domain, marked_event(data.domain)
    if not name:
        return data
    (time,) = (v for v in domain.class_vars if v.name != name)
    return Table.from_table(Domain(domain.attributes, time, [*domain.metas, domain[name]]), data)


def holdout_of(
    data: Table, roles: ColumnRoles, predicts: str = "auto", dates: pd.DataFrame | None = None
) -> Holdout:
    """With no role of time, one of the `dates` can serve."""
    groups = time = None
    if roles.groups and predicts in ("auto", "groups"):
        groups = role_columns(data, roles.groups, "groups")
    elif roles.time == ROW_ORDER:
        time = pd.Series(np.arange(len(data)), name=roles.time_title)
    elif roles.time and predicts != "rows":
        time = role_columns(data, (roles.time,), "time")[roles.time]
    features = pd.DataFrame(index=range(len(data))) if dates is None else dates
    return holdout_for(predicts, features, groups, time)


def noticed_in(data: Table, roles: ColumnRoles) -> noticing.Noticed | None:
    """Nothing, once the user has said how the rows go together."""
    target = data.domain.class_var
    if roles.groups or roles.time or target is None:
        return None
    rows = data[: noticing.MOST_ROWS]
    features = data.domain.attributes[: noticing.MOST_COLUMNS]
    frame = to_frame(rows, [*data.domain.metas[: noticing.MOST_COLUMNS], *features])
    y = np.asarray(rows.get_column(target), dtype=float)
    if target.is_discrete and np.isfinite(y).any():  # The commonest class stands against the rest.
        commonest = np.bincount(y[np.isfinite(y)].astype(int)).argmax()
        y = np.where(np.isnan(y), np.nan, y == commonest)
    return noticing.noticed(frame, y, [variable.name for variable in features])

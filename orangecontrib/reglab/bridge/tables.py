"""Orange's Table to pandas' DataFrame and back."""

import copy
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import (
    ContinuousVariable,
    DiscreteVariable,
    Domain,
    StringVariable,
    Table,
    TimeVariable,
    Variable,
)
from Orange.data.util import get_unique_names, get_unique_names_duplicates
from scipy import sparse

from ..compute.data.columns import (
    SECONDS_IN_DAY,
    dates,
    is_date,
    is_duration,
    is_numeric,
    is_time_of_day,
    numbers,
    utc_offset,
)
from ..compute.runtime.arrays import Floats, Mask
from ..compute.runtime.messages import InputError

MAX_DENSE_CELLS = 100_000_000


def all_variables(domain: Domain) -> tuple[Variable, ...]:
    return (*domain.attributes, *domain.class_vars, *domain.metas)


def to_frame(table: Table, variables: Iterable[Variable] | None = None) -> pd.DataFrame:
    """The table's columns, or just these: categories as categoricals and dates as dates."""
    chosen = all_variables(table.domain) if variables is None else tuple(variables)
    if table.is_sparse() and len(table) * len(chosen) > MAX_DENSE_CELLS:
        raise InputError(
            f"The data is sparse, and its {len(table):,} rows of {len(chosen):,} columns "
            "are too many to make dense. Use fewer columns."
        )
    columns = {variable.name: _column(table, variable) for variable in chosen}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def offset_of(variable: TimeVariable) -> int:
    """By how many seconds the time zone in which Orange shows it is ahead of UTC."""
    offset = variable.timezone.utcoffset(None)
    return int(offset.total_seconds()) if offset else 0


def known_rows(table: Table, variable: Variable) -> Mask:
    """Where a numeric or categorical column has a value."""
    return np.isfinite(np.asarray(table.get_column(variable), dtype=float))


def row_weights(table: Table) -> Floats:
    return np.array(table.W, dtype=float).ravel() if table.has_weights() else np.ones(len(table))


def to_table(
    frame: pd.DataFrame,
    name: str = "untitled",
    target: str | None = None,
    metas: Collection[str] = (),
    weights: Floats | None = None,
) -> Table:
    """A new table. Text becomes meta columns, and repeated names get a number."""
    features, targets, others = {}, {}, {}
    names = get_unique_names_duplicates([str(column) for column in frame.columns])
    for index, title in enumerate(names):
        variable, values = _variable(title, frame.iloc[:, index])
        if title == target:
            targets[variable] = values
        elif title in metas or variable.is_string:
            others[variable] = values
        else:
            features[variable] = values

    def as_array(columns: dict[Variable, np.ndarray]) -> np.ndarray:
        dtype = object if any(variable.is_string for variable in columns) else float
        values = np.array(list(columns.values()), dtype)
        return values.reshape(len(columns), len(frame)).T.copy()

    domain = Domain(list(features), list(targets), list(others))
    arrays = map(as_array, (features, targets, others))
    table = Table.from_numpy(domain, *arrays, W=weights)
    table.name = name
    return table


def with_columns(table: Table, columns: Mapping[str, Floats]) -> Table:
    """The same rows with further meta columns, renamed if their names are taken.

    Texts become levels, which take far less memory than a text in each row.
    """
    domain, added, arrays = table.domain, [], []
    for name, own in zip(get_unique_names(domain, list(columns)), columns.values(), strict=True):
        if np.asarray(own).dtype == object:
            variable, own = _variable(name, pd.Series(own).mask(own == "").astype("category"))
        else:
            variable = ContinuousVariable(name)
        added.append(variable)
        arrays.append(own)
    values = np.column_stack(arrays)
    if sparse.issparse(table.metas):
        metas = sparse.hstack([table.metas, values], format="csc")
    else:
        # Kept as floats where possible: ten million Python objects take seconds.
        metas = np.hstack([table.metas, values]) if domain.metas else values
    wider = Domain(domain.attributes, domain.class_vars, (*domain.metas, *added))
    return with_domain(table, wider, metas=metas)


def with_domain(table: Table, domain: Domain, **arrays: Any) -> Table:
    """A table of the same class and contents, with another domain and some other arrays.

    Orange's `transform` would make sparse features dense, and some subclasses change its domain.
    """
    changed = object.__new__(type(table))  # A `copy` would get new ids.
    vars(changed).update(vars(table), attributes=copy.deepcopy(table.attributes))
    with changed.unlocked_reference():
        changed.domain = domain
        for name, array in arrays.items():
            setattr(changed, name, array)
    return changed


def _column(table: Table, variable: Variable) -> object:
    own = table.domain[variable.name]
    values = table.get_column(own)
    if own.is_string:
        return pd.Series(values, dtype=object).mask(lambda texts: texts == "")
    values = np.array(values, dtype=float)
    if own.is_discrete:
        codes = np.where((values >= 0) & (values < len(own.values)), values, -1).astype(int)
        return pd.Categorical.from_codes(codes, own.values)
    return dates(values, offset_of(own)) if own.is_time else values


def _variable(name: str, column: pd.Series) -> tuple[Variable, np.ndarray]:
    if is_date(column):
        seconds = numbers(column)
        offset = utc_offset(column)
        have_time = bool(offset or np.nansum(seconds % SECONDS_IN_DAY))
        variable = TimeVariable(name, have_date=not is_time_of_day(column), have_time=have_time)
        variable.timezone = timezone(timedelta(seconds=offset))
        return variable, seconds
    if is_numeric(column):
        whole = pd.api.types.is_integer_dtype(column)
        variable = ContinuousVariable(name, number_of_decimals=0 if whole else None)
        if is_duration(column):
            return variable, numbers(column)
        return variable, column.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        levels = pd.Categorical(column)
        variable = DiscreteVariable(name, [str(level) for level in levels.categories])
        return variable, np.where(levels.codes < 0, np.nan, levels.codes)
    return StringVariable(name), column.fillna("").astype(str).to_numpy(dtype=object)

"""From a file's columns to a table with the expected names, types, levels and roles."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from Orange.data import (
    ContinuousVariable,
    DiscreteVariable,
    Domain,
    StringVariable,
    Table,
    TimeVariable,
    Variable,
)
from Orange.misc.collections import natural_sorted

from ...bridge.tables import all_variables
from ...compute.data.columns import missing_column
from ...compute.runtime.messages import notify, quoted
from ..errors import WorkflowError
from .expected import FileColumn, Origin, folded, matched
from .values import as_dates, as_number, is_missing, marks_of

_UNNAMED = re.compile(r"Feature \d+")


def expected_columns(
    like: Domain, columns: Sequence[FileColumn], origin: Origin
) -> dict[str, FileColumn]:
    """The columns by their names in the workflow. Only metas may be lacking."""
    found = matched(all_variables(like), columns, origin)
    names = [each.name for each in columns]
    if lacking := [each for each in like.variables if each.name not in found]:
        name = origin.unedited.get(lacking[0].name, lacking[0]).name
        message = missing_column(name, names).removeprefix("The data")
        raise WorkflowError(f"it{message} Its columns are {quoted(names, 12)}.")
    known = {*(folded(each.name) for each in found.values()), *map(folded, origin.skipped)}
    if others := [n for n in names if folded(n) not in known and not _UNNAMED.fullmatch(n)]:
        notify(f"Left out {quoted(others)}, which the workflow's data does not have.")
    return found


def without_units(like: Domain, found: Mapping[str, FileColumn]) -> Mapping[str, FileColumn]:
    """A first row that has text, but no number and no known level, describes the columns."""
    first = {each: found[each.name].cells[:1] for each in like.variables}
    if not all(first.values()) or not any(each.is_continuous for each in first):
        return found
    for variable, (cell,) in first.items():
        if variable.is_discrete:
            is_value = folded(cell) in map(folded, variable.values)
        elif variable.is_time:
            is_value = bool(re.search(r"\d\d", str(cell)))
        else:
            is_value = bool(marks_of(cell))
        if is_value:
            return found
    if all(is_missing(cell) and cell.strip() != "-" for (cell,) in first.values()):
        return found
    line = next(iter(found.values())).lines[0]
    notify(f"Skipped line {line}, which looks like a row of units.")
    return {
        name: column._replace(cells=column.cells[1:], lines=column.lines[1:])
        for name, column in found.items()
    }


def guessed_domain(columns: Sequence[FileColumn]) -> Domain:
    """The types are read off the values, and there is no target."""
    variables = [_guessed(column) for column in columns]
    features = [each for each in variables if each.is_primitive()]
    return Domain(features, None, [each for each in variables if each.is_string])


def converted_table(like: Domain, found: Mapping[str, FileColumn], mark: str) -> Table:
    """`mark` is the decimal mark of numbers that are still text."""
    roles = [
        [_converted(each, found[each.name], mark) for each in role if each.name in found]
        for role in (like.attributes, like.class_vars, like.metas)
    ]
    n_rows = max((len(column.cells) for column in found.values()), default=0)
    if n_rows == 0:
        raise WorkflowError("it has no rows below a header.")
    arrays = [
        np.array([values for _, values in role], kind).reshape(len(role), n_rows).T.copy()
        for role, kind in zip(roles, (float, float, object), strict=True)
    ]
    return Table.from_numpy(Domain(*([each for each, _ in role] for role in roles)), *arrays)


def _guessed(column: FileColumn) -> Variable:
    cells = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    if sum(bool(marks_of(cell)) for cell in cells) > 0.8 * len(cells) or not cells:
        return ContinuousVariable(column.name)
    if np.isfinite(as_dates(cells, TimeVariable(column.name))).all():
        return TimeVariable(column.name)
    if len(cells) > max(len(column.cells) ** 0.7, 2):
        return StringVariable(column.name)
    return DiscreteVariable(column.name, sorted({str(cell).strip() for cell in cells}))


def _converted(like: Variable, column: FileColumn, mark: str) -> tuple[Variable, list[Any]]:
    """A plain variable, since a computed one would be computed again."""
    if like.is_string:
        return StringVariable(like.name), _as_texts(column)
    distinct = list(dict.fromkeys(column.cells))
    read: Callable[[Any], float | None]
    if like.is_discrete:
        variable, read, wanted = *_levels(like, distinct, mark), "a level"
    elif like.is_time:
        variable, read, wanted = *_times(like, column, distinct), "a date"
    else:
        # Orange's own variable knows how many decimals to show.
        shown: Any = column.variable if type(column.variable) is ContinuousVariable else like
        variable = shown.copy(compute_value=None, name=like.name)
        read = partial(as_number, mark=mark)
        wanted = f"a number with the decimal mark '{mark}'"
    values = {cell: read(cell) for cell in distinct}
    for cell, value in values.items():
        if value is None:
            raise column.refusal(cell, wanted)
    return variable, [values[cell] for cell in column.cells]


def _as_texts(column: FileColumn) -> list[str]:
    if column.variable is None or not column.variable.is_continuous:
        return [str(cell).strip() for cell in column.cells]
    numbers = [cell for cell in column.cells if cell != ""]
    are_whole = not column.variable.is_time and all(each.is_integer() for each in numbers)
    spell = "{:.0f}".format if are_whole else column.variable.repr_val
    return [cell if cell == "" else spell(cell) for cell in column.cells]


def _times(
    like: Variable, column: FileColumn, cells: list[Any]
) -> tuple[Variable, Callable[[Any], float | None]]:
    """The variable takes the file's time zone, and whether it has dates, times or both."""
    if column.variable is not None:
        own = column.variable if column.variable.is_time else TimeVariable(like.name)
        variable = own.copy(name=like.name)
        variable.timezone = own.timezone
        return variable, partial(as_number, mark=".")
    variable = TimeVariable(like.name)
    seconds = dict(zip(cells, as_dates(cells, variable).tolist(), strict=True))

    def read(cell: Any) -> float | None:
        return None if np.isnan(seconds[cell]) and not is_missing(cell) else seconds[cell]

    return variable, read


def _levels(
    like: DiscreteVariable, cells: list[Any], mark: str
) -> tuple[Variable, Callable[[Any], float]]:
    """A cell is the level that is spelled the same, or much the same, or is the same number."""

    def key(cell: Any, mark: str) -> object:
        number = as_number(cell, mark)
        return folded(cell) if number is None or np.isnan(number) else number

    exact = {level: place for place, level in enumerate(like.values)}
    loose = {key(level, "."): place for level, place in reversed(exact.items())}
    places = {cell: exact.get(cell, loose.get(key(cell, mark))) for cell in cells}
    unknown = [cell for cell in cells if places[cell] is None and not is_missing(cell)]
    # As the File widget spells the numbers that it makes categorical.
    are_whole = all(cell.is_integer() for cell in cells if isinstance(cell, float))
    new: dict[object, str] = {}
    for cell in unknown:
        name = f"{cell:.0f}" if isinstance(cell, float) and are_whole else str(cell).strip()
        new.setdefault(key(cell, mark), name)
    added = natural_sorted(new.values())
    if added and like.values:
        notify(f"'{like.name}' has the new levels {quoted(added)}.")
    exact |= {name: len(like.values) + place for place, name in enumerate(added)}
    places |= {cell: exact[new[key(cell, mark)]] for cell in unknown}
    variable = DiscreteVariable(like.name, (*like.values, *added))
    return variable, lambda cell: np.nan if places[cell] is None else float(places[cell] or 0)

"""Choosing between Orange's reading of a file and our own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from Orange.data import ContinuousVariable, Domain, Table

from ...bridge.tables import all_variables
from ...compute.runtime.messages import collect_notices, notify
from ..errors import UntrustedError, WorkflowError
from .conversion import converted_table, expected_columns, guessed_domain, without_units
from .expected import Origin, matched
from .grids import best_grid, check_size, is_text_or_xlsx
from .headers import best_header, columns_below
from .orange_readers import columns_of, has_expected_types, holds_numbers, orange_tables
from .values import decimal_mark


class Hints(NamedTuple):
    """What the user has said of a file that does not say it itself."""

    encoding: str | None = None
    decimal: str | None = None


@dataclass
class _Reading:
    """A table with its notices, or why there is none."""

    table: Table | None = None
    error: WorkflowError | None = None
    notices: list[str] = field(default_factory=list)

    @classmethod
    def attempt(cls, read: Callable[[], Table | None]) -> "_Reading":
        reading = cls()
        try:
            with collect_notices() as reading.notices:
                reading.table = read()
        except UntrustedError:
            raise
        except WorkflowError as error:
            reading.error = error
        return reading


def read_table(
    path: Path, like: Domain | None, hints: Hints, origin: Origin | None = None
) -> Table:
    """The file with the columns, types, levels and roles of `like`; with none, as it comes."""
    try:
        check_size(path)
        chosen = _best_reading(path, like, hints, origin or Origin())
        if chosen.table is None:
            raise chosen.error or WorkflowError("it is not a table that Orange reads.")
    except WorkflowError as error:
        raise WorkflowError(f"{path}: {error}") from None
    for notice in chosen.notices:
        notify(notice)
    chosen.table.name = path.stem
    return chosen.table


def _best_reading(path: Path, like: Domain | None, hints: Hints, origin: Origin) -> _Reading:
    if not is_text_or_xlsx(path):
        return _Reading.attempt(lambda: _as_orange_reads(path, like, origin, any_types=True))
    ours = _Reading.attempt(lambda: _as_we_read(path, like, hints, origin))
    if hints.encoding and ours.error:
        return ours
    orange = _Reading.attempt(lambda: _as_orange_reads(path, like, origin, any_types=False))
    if orange.table is None:
        return ours
    if ours.table is None:
        orange.notices.append(f"It is read as Orange reads it, but {ours.error}")
        return orange
    if any(hints) and like is not None:
        return ours
    return ours if _makes_more_sense(ours.table, orange.table, like) else orange


def _makes_more_sense(ours: Table, orange: Table, like: Domain | None) -> bool:
    """Orange reads a wrong code page as new levels, and decimal commas or a title as text."""
    variables = [all_variables(table.domain) for table in (ours, orange)]
    if like is not None:
        n_levels = [sum(len(v.values) for v in own if v.is_discrete) for own in variables]
        return len(variables[0]) > len(variables[1]) or n_levels[0] < n_levels[1]
    if orange.domain.class_vars or orange.has_weights():
        return False
    return sum(map(holds_numbers, variables[0])) > sum(map(holds_numbers, variables[1]))


def _as_orange_reads(
    path: Path, like: Domain | None, origin: Origin, any_types: bool
) -> Table | None:
    """From the first sheet that has the expected columns."""
    first = None
    for table in orange_tables(path, origin):
        if like is None or _is_like(table.domain, like, origin):
            return table
        first = table if first is None else first
        found = matched(all_variables(like), columns_of(table), origin)
        is_whole = all(variable.name in found for variable in like.variables)
        if is_whole and (any_types or has_expected_types(all_variables(like), found, origin)):
            return _conformed(table, like, origin)
    if any_types and like is not None and first is not None:
        return _conformed(first, like, origin)  # which says what is lacking
    return None


def _is_like(domain: Domain, like: Domain, origin: Origin) -> bool:
    def described(own: Domain) -> list[object]:
        return [
            [(each.name, type(each), getattr(each, "values", ())) for each in role]
            for role in (own.attributes, own.class_vars, own.metas)
        ]

    is_renamed = any(name != before.name for name, before in origin.unedited.items())
    return described(domain) == described(like) and not is_renamed


def _conformed(table: Table, like: Domain, origin: Origin) -> Table:
    result = converted_table(like, expected_columns(like, columns_of(table), origin), ".")
    with result.unlocked_reference():
        result.W = table.W
        result.attributes = table.attributes
    return result


def _as_we_read(path: Path, like: Domain | None, hints: Hints, origin: Origin) -> Table:
    variables = () if like is None else all_variables(like)
    names = {name for each in variables for name in origin.names_of(each)}
    levels = [level for each in variables if each.is_discrete for level in each.values]
    grid, delimiter = best_grid(
        path, hints.encoding, " ".join([*names, *levels]), lambda rows: best_header(rows, names)[0]
    )
    columns = columns_below(grid, best_header(grid[:60], names)[1], names)
    like = guessed_domain(columns) if like is None else like
    found = without_units(like, expected_columns(like, columns, origin))
    numeric = [column for name, column in found.items() if type(like[name]) is ContinuousVariable]
    cells = (cell for column in numeric for cell in set(column.cells))
    return converted_table(like, found, hints.decimal or decimal_mark(cells, delimiter))

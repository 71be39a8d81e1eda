"""From a grid of cells to a table with the expected columns, types and roles."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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

from ...bridge.tables import all_variables
from ...compute.columns import missing_column
from ...compute.messages import counted, notify, quoted
from ..errors import WorkflowError
from .grids import Grid, best_grid
from .values import as_dates, as_number, decimal_mark, is_missing, marks_of

# In the second row of Orange's own three-row header.
_TYPE_WORDS = {"c", "continuous", "d", "discrete", "s", "string", "t", "time"}


class Hints(NamedTuple):
    """What the user has said of a file that does not say it itself."""

    encoding: str | None = None
    decimal: str | None = None


class _Column(NamedTuple):
    name: str
    cells: Sequence[Any]
    lines: Sequence[int]

    def refusal(self, cell: Any, wanted: str) -> WorkflowError:
        line = self.lines[self.cells.index(cell)]
        return WorkflowError(
            f"line {line} has '{str(cell)[:60]}' in '{self.name}', which is not {wanted}."
        )


def read_table(path: Path, like: Domain | None, hints: Hints) -> Table:
    """With no domain to be `like`, the types are read off the values, and there is no target."""
    expected = {} if like is None else {_folded(each.name): each for each in all_variables(like)}
    known = " ".join(
        word for each in expected.values() for word in (each.name, *getattr(each, "values", ()))
    )
    try:
        grid, delimiter = best_grid(path, hints.encoding, known, lambda g: _header(g, expected)[0])
        columns = _columns(grid, _header(grid[:60], expected)[1])
        if like is None:
            expected = {key: _guessed(column) for key, column in columns.items()}
            like = Domain(
                [v for v in expected.values() if v.is_primitive()],
                None,
                [v for v in expected.values() if v.is_string],
            )
        _compare_names(like, columns)
        numeric = [
            key
            for key, each in expected.items()
            if key in columns and type(each) is ContinuousVariable
        ]
        mark = hints.decimal or decimal_mark(
            (cell for key in numeric for cell in set(columns[key].cells)), delimiter
        )
        roles = [
            [
                _converted(each, columns[_folded(each.name)], mark)
                for each in role
                if _folded(each.name) in columns
            ]
            for role in (like.attributes, like.class_vars, like.metas)
        ]
    except WorkflowError as error:
        raise WorkflowError(f"{path}: {error}") from None
    n_rows = len(next(iter(columns.values())).cells)
    arrays = [
        np.array([values for _, values in role], kind).reshape(len(role), n_rows).T.copy()
        for role, kind in zip(roles, (float, float, object), strict=True)
    ]
    table = Table.from_numpy(Domain(*([each for each, _ in role] for role in roles)), *arrays)
    table.name = path.stem
    return table


def _folded(name: object) -> str:
    """Without what people change without meaning to: case, and spaces or underscores."""
    text = f"{name:.15g}" if isinstance(name, float) else str(name)
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def _header(grid: Grid, expected: dict[str, Variable]) -> tuple[tuple[int, int], int]:
    """How well the best row does as the header, and its place."""
    widths = [sum(bool(str(cell).strip()) for cell in cells) for _, cells in grid]
    usual = Counter(widths).most_common(1)[0][0] if grid else 0
    merits = [
        (len(expected.keys() & map(_folded, cells)), usual if width >= usual else 0)
        for (_, cells), width in zip(grid, widths, strict=True)
    ]
    return (max(merits), merits.index(max(merits))) if merits else ((0, 0), 0)


def _columns(grid: Grid, place: int) -> dict[str, _Column]:
    if len(grid) <= place + 1:
        raise WorkflowError("it has no rows below a header.")
    names, rows = [str(cell).strip() for cell in grid[place][1]], grid[place + 1 :]
    if sum(str(cell).strip() in _TYPE_WORDS for cell in rows[0][1]) > len(names) / 2 and rows[1:]:
        rows = [row for row in rows if row[0] > grid[place][0] + 2]
    width = max(index + 1 for index, name in enumerate(names) if name)
    for line, cells in rows:
        is_text = all(isinstance(cell, str) for cell in cells)
        if any(str(cell).strip() for cell in cells[len(names) :]) or (
            is_text and len(cells) < width
        ):
            count = counted(len(cells), "cell")
            raise WorkflowError(f"line {line} has {count}, and the header has {width}.")
        cells += [""] * (width - len(cells))
    lines, columns = [line for line, _ in rows], {}
    for index, name in enumerate(names):
        if _folded(name) in columns:
            raise WorkflowError(f"several columns are called '{name}'.")
        if name:
            columns[_folded(name)] = _Column(name, [cells[index] for _, cells in rows], lines)
    return columns


def _compare_names(like: Domain, columns: dict[str, _Column]) -> None:
    names = [column.name for column in columns.values()]
    if lacking := [each.name for each in like.variables if _folded(each.name) not in columns]:
        message = missing_column(lacking[0], names).removeprefix("The data")
        raise WorkflowError(f"it{message} Its columns are {quoted(names, 12)}.")
    wanted = {_folded(each.name) for each in all_variables(like)}
    if others := [column.name for key, column in columns.items() if key not in wanted]:
        notify(f"Left out {quoted(others)}, which the workflow's data does not have.")


def _guessed(column: _Column) -> Variable:
    cells = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    if sum(bool(marks_of(cell)) for cell in cells) > 0.8 * len(cells) or not cells:
        return ContinuousVariable(column.name)
    if np.isfinite(as_dates(cells, column.name)).all():
        return TimeVariable(column.name, have_date=True, have_time=True)
    if len(cells) > max(len(column.cells) ** 0.7, 2):
        return StringVariable(column.name)
    return DiscreteVariable(column.name, sorted({str(cell).strip() for cell in cells}))


def _converted(like: Variable, column: _Column, mark: str) -> tuple[Variable, list[Any]]:
    """A plain variable, since a computed one would be computed again."""
    distinct, variable = list(dict.fromkeys(column.cells)), like.copy(compute_value=None)
    read: Callable[[Any], Any] = partial(as_number, mark=mark)
    wanted = f"a number with the decimal mark '{mark}'"
    if like.is_string:
        return variable, [str(cell).strip() for cell in column.cells]
    if like.is_discrete:
        variable, read = _levels(like, distinct)
    elif like.is_time:
        seconds = dict(zip(distinct, as_dates(distinct, like.name).tolist(), strict=True))
        read, wanted = (
            lambda cell: (
                None if np.isnan(seconds[cell]) and not is_missing(cell) else seconds[cell]
            ),
            "a date",
        )
    values = {cell: read(cell) for cell in distinct}
    for cell in (cell for cell in distinct if values[cell] is None):
        raise column.refusal(cell, wanted)
    return variable, [values[cell] for cell in column.cells]


def _levels(like: DiscreteVariable, cells: list[Any]) -> tuple[Variable, Callable[[Any], float]]:
    exact = {level: place for place, level in enumerate(like.values)}
    loose = {_folded(level): place for level, place in exact.items()}
    new = {
        _folded(c): str(c).strip()
        for c in cells[::-1]
        if _folded(c) not in loose and not is_missing(c)
    }
    if new and like.values:
        notify(f"'{like.name}' has the new levels {quoted(sorted(new.values()))}.")
    loose |= {key: len(exact) + place for place, key in enumerate(sorted(new))}
    variable = DiscreteVariable(like.name, (*like.values, *(new[key] for key in sorted(new))))
    return variable, lambda cell: exact.get(cell, loose.get(_folded(cell), np.nan))

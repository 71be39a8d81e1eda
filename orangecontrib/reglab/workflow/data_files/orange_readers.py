"""A file as Orange's File widget reads it."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from Orange.data import Table, Variable
from Orange.data.io import FileFormat

from ...bridge.tables import all_variables
from ..errors import UntrustedError
from .expected import FileColumn, Origin
from .values import marks_of


def orange_tables(path: Path, origin: Origin) -> Iterator[Table]:
    """The table of each sheet, starting with the widget's own. None if Orange cannot read it."""
    reader = None
    sheets = []
    with _attempt():
        reader = _reader(path, origin)
        sheets = sorted(
            reader.sheets, key=lambda name: (name != origin.sheet, name != reader.sheet)
        )
    if reader is None:
        return
    for sheet in sheets if len(sheets) > 1 else [None]:
        table = None
        with _attempt():
            reader.select_sheet(sheet)
            table = reader.read()
        if table is not None and len(table):
            yield table


def columns_of(table: Table) -> list[FileColumn]:
    """Levels are their names. Numbers and times stay numbers, and what is missing is empty."""
    columns = []
    rows = range(1, len(table) + 1)
    for variable in all_variables(table.domain):
        values = table.get_column(variable)
        if variable.is_string:
            cells = list(values)
        elif variable.is_discrete:
            cells = ["" if np.isnan(code) else variable.values[int(code)] for code in values]
        else:
            cells = ["" if np.isnan(number) else float(number) for number in values]
        columns.append(FileColumn(variable.name, cells, rows, variable))
    return columns


def holds_numbers(variable: Variable) -> bool:
    """Orange takes a column of two or three different numbers for categories."""
    if variable.is_discrete:
        return all("." in marks_of(level) for level in variable.values)
    return bool(variable.is_continuous)


def has_expected_types(
    variables: Sequence[Variable], found: Mapping[str, FileColumn], origin: Origin
) -> bool:
    """Whether Orange has read the columns as it read those of the workflow's own file."""
    for variable in variables:
        if variable.name not in found:
            continue
        now: Any = found[variable.name].variable
        before = origin.unedited.get(variable.name, variable)
        if type(now) is type(before):
            continue
        if (before.is_discrete and not now.is_time) or (before.is_string and now.is_discrete):
            continue
        if before.is_continuous and not before.is_time and now.is_discrete and holds_numbers(now):
            continue
        return False
    return True


def _reader(path: Path, origin: Origin) -> FileFormat:
    """By the file's extension. The widget's own choice serves a file with none that is known."""
    try:
        return FileFormat.get_reader(str(path))
    except OSError:
        if origin.reader is None:
            raise
        return origin.reader(str(path))


@contextlib.contextmanager
def _attempt() -> Iterator[None]:
    """Orange's readers fail in many ways, and our own reading then says what is wrong."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UntrustedError:
        raise
    except Exception:
        return

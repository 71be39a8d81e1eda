"""Finding the header in a grid of cells, and the columns below it."""

import itertools
import re
from collections import Counter
from collections.abc import Collection

from ...compute.runtime.messages import counted
from ..errors import WorkflowError
from .expected import FileColumn, folded
from .grids import Grid

# In the second row of Orange's own three-row header.
_TYPE_WORDS = {"c", "continuous", "d", "discrete", "s", "string", "t", "time"}
# In its one-row header, a role, a type or both stand before the name, as in cC#price.
_FLAGS = re.compile(r"^([cimw][CNDST]?|[CNDST][cimw]?)#")


def best_header(grid: Grid, expected: Collection[str]) -> tuple[tuple[int, int], int]:
    """How well the best row does as the header of these folded names, and its place."""
    widths = [sum(bool(str(cell).strip()) for cell in cells) for _, cells in grid]
    usual = Counter(widths).most_common(1)[0][0] if grid else 0
    merits = []
    for (_, cells), width in zip(grid, widths, strict=True):
        names = {folded(_FLAGS.sub("", cell) if isinstance(cell, str) else cell) for cell in cells}
        merits.append((len(names.intersection(expected)), usual if width >= usual else 0))
    return (max(merits), merits.index(max(merits))) if merits else ((0, 0), 0)


def columns_below(grid: Grid, place: int, expected: Collection[str]) -> list[FileColumn]:
    """Columns with no name get Orange's, and are kept only if that name is expected."""
    if len(grid) <= place + 1:
        raise WorkflowError("it has no rows below a header.")
    names = [_FLAGS.sub("", str(cell).strip()) for cell in grid[place][1]]
    rows = grid[place + 1 :]
    types = [str(cell).strip() in _TYPE_WORDS for cell in rows[0][1]]
    has_flags_next = len(rows) > 1 and (rows[1][0] > rows[0][0] + 1 or _are_flags(rows[1][1]))
    if sum(types) > len(names) / 2 and has_flags_next:
        rows = [row for row in rows if row[0] > grid[place][0] + 2]
    width = max(index + 1 for index, name in enumerate(names) if name)
    for line, cells in rows:
        is_text = all(isinstance(cell, str) for cell in cells)
        is_long = any(str(cell).strip() for cell in cells[len(names) :])
        if is_long or (is_text and len(cells) < width):
            count = counted(len(cells), "cell")
            raise WorkflowError(f"line {line} has {count}, and the header has {width}.")
        cells += [""] * (len(names) - len(cells))
    lines = [line for line, _ in rows]
    columns = {}
    spare_names = (f"Feature {number}" for number in itertools.count(1))
    for index, given in enumerate(names):
        name = given or next(spare_names)
        if folded(name) in columns:
            raise WorkflowError(f"several columns are called '{name}'.")
        if given or folded(name) in expected:
            columns[folded(name)] = FileColumn(name, [cells[index] for _, cells in rows], lines)
    return list(columns.values())


def _are_flags(cells: list[object]) -> bool:
    flags = {"c", "class", "i", "ignore", "m", "meta", "w", "weight"}
    words = (word for cell in cells for word in str(cell).replace("\\ ", "").split())
    return all(word in flags or "=" in word for word in words)

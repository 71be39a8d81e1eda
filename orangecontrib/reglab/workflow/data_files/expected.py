"""What a workflow expects of a file, and the columns that a reading of the file offers."""

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from Orange.data import Variable

from ..errors import WorkflowError


@dataclass(frozen=True)
class Origin:
    """How a File widget made its table from its file."""

    # By a column's name in the workflow: the column as it was before it was renamed or retyped.
    unedited: Mapping[str, Variable] = field(default_factory=dict)
    skipped: Collection[str] = ()
    reader: type | None = None  # if the user chose one
    sheet: str | None = None

    def names_of(self, variable: Variable) -> list[str]:
        """Folded. A new file may have the name of the old file, or that of the workflow."""
        return [folded(self.unedited.get(variable.name, variable).name), folded(variable.name)]


class FileColumn(NamedTuple):
    """Cells are texts, numbers or dates. Orange's reading also tells their `variable`."""

    name: str
    cells: Sequence[Any]
    lines: Sequence[int]
    variable: Variable | None = None

    def refusal(self, cell: Any, wanted: str) -> WorkflowError:
        number = self.lines[self.cells.index(cell)]
        place = "line" if self.variable is None else "row"
        return WorkflowError(
            f"{place} {number} has '{str(cell)[:60]}' in '{self.name}', which is not {wanted}."
        )


def folded(name: object) -> str:
    """Without what people change without meaning to: case, and spaces or underscores."""
    text = f"{name:.15g}" if isinstance(name, float) else str(name)
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def matched(
    variables: Sequence[Variable], columns: Sequence[FileColumn], origin: Origin
) -> dict[str, FileColumn]:
    """The column for each variable that has one, by the variable's name."""
    exact = {column.name: column for column in columns}
    loose = {folded(column.name): column for column in reversed(columns)}
    found = {}
    for variable in variables:
        candidates = [exact.get(origin.unedited.get(variable.name, variable).name)]
        candidates += [loose.get(name) for name in origin.names_of(variable)]
        if column := next((each for each in candidates if each is not None), None):
            found[variable.name] = column
    return found

"""The signal type of the VIVI widgets. The canvas imports it at start, so it imports little."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from Orange.data import Table, Variable

from .tables import to_frame

if TYPE_CHECKING:
    from ..compute.explain import VIVI


@dataclass(frozen=True, eq=False)
class VIVIMatrix:
    """The signal between the VIVI widgets."""

    scores: "VIVI"
    variables: Mapping[str, Variable]
    name: str
    target: str = ""  # what the scores are about
    target_class: str = ""  # of a classifier

    @classmethod
    def from_table(cls, table: Table) -> "VIVIMatrix":
        """From a square of numbers. A column that names the rows may give them another order."""
        from ..compute.explain import VIVI

        variables = {v.name: v for v in table.domain.variables if v.is_continuous}
        frame = to_frame(table, variables.values())
        for other in (
            v for v in (*table.domain.variables, *table.domain.metas) if not v.is_continuous
        ):
            labels = list(to_frame(table, [other])[other.name])
            if set(labels) == set(variables):
                frame.index = labels
        return cls(VIVI.from_matrix(frame), variables, table.name)

"""What some columns are for, besides predicting."""

from typing import NamedTuple

# As the time: the rows follow each other in the table's own order. No file gives a name a tab.
ROW_ORDER = "\trow order"


class ColumnRoles(NamedTuple):
    """The names of the columns that have a role. An empty one stands for none.

    Attributes
    ----------
    weights : str
        How much each row counts.
    exposure : str
        What each row's count or amount is out of, such as years at risk.
    groups : tuple of str
        Rows that are alike in these columns belong together. As a rule it is one, such as an ID.
    time : str
        What puts the rows in order.
    event : str
        Whether each row had its event. If not, its target is censored.
    """

    weights: str = ""
    exposure: str = ""
    groups: tuple[str, ...] = ()
    time: str = ""
    event: str = ""

    @property
    def columns(self) -> set[str]:
        return {self.weights, self.exposure, *self.groups, self.time, self.event} - {"", ROW_ORDER}

    @property
    def groups_title(self) -> str:
        first, *others = self.groups or ("",)
        return f"{first} and {len(others)} more" if others else first

    @property
    def time_title(self) -> str:
        return "the order of the rows" if self.time == ROW_ORDER else self.time

    def filled_from(self, other: "ColumnRoles") -> "ColumnRoles":
        """With the other's roles where it has none."""
        return ColumnRoles._make(own or theirs for own, theirs in zip(self, other, strict=True))

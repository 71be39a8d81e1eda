"""Reading a table as people save it, into the columns that a workflow expects.

Whatever a file marks or only one reading fits is taken. What is ambiguous is refused.
"""

from .reading import Hints, read_table

__all__ = ["Hints", "read_table"]

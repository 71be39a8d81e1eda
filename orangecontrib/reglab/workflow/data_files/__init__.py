"""Reading a table as people save it, into the columns that a workflow expects.

A file that Orange reads into those columns gives Orange's table. Of any other, whatever it marks
or only one reading fits is taken, and what is ambiguous is refused.
"""

from .expected import Origin
from .reading import Hints, read_table

__all__ = ["Hints", "Origin", "read_table"]

"""Reading a table as people save it, into the columns that a workflow expects.

A file that Orange reads into those columns gives Orange's table. Of any other, whatever it marks
or only one reading fits is taken, and what is ambiguous is refused.

Orange's reader is tried first, and the cells are split by `csv` and openpyxl. The choice between
readings is ours because the sniffers of Orange and pandas look at the file alone. They do not
find a header below a title, a decimal comma or the right sheet, and they guess where a file is
ambiguous. Here the workflow's columns are known, and they settle those questions.
"""

from .expected import Origin
from .reading import Hints, read_table

__all__ = ["Hints", "Origin", "read_table"]

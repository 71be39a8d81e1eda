"""Writes the tutorials that are named, or all of them."""

import sys

from . import all_tutorials
from .scheme import PACKAGE

tutorials = all_tutorials()
for name in sys.argv[1:] or tutorials:
    tutorials[name].write(PACKAGE / "tutorials" / f"{name}.ows")

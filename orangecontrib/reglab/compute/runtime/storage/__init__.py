"""Saved models as plain data, so that the classes inside a model are free to change.

The pickle of an estimator names its public class, and holds `{"format": 2, "attributes": ...}`.
`records` turns the attributes into arrays and literals, and `format_1` reads older pickles.
"""

from .estimators import MODEL_FORMAT, SavedAsPlainData, check_format
from .format_1 import keep_old_names
from .records import stored_as

__all__ = ["MODEL_FORMAT", "SavedAsPlainData", "check_format", "keep_old_names", "stored_as"]

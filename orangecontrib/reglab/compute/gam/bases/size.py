"""How large a model may be."""

import math
from collections.abc import Iterable

from ...runtime.messages import InputError

MAX_COEFFICIENTS = 4000
MAX_RAW_COLUMNS = 8000
# A random effect or a random curve with more coefficients than this is fitted group by group.
MOST_UNGROUPED = 500


def check_size(coefficients: Iterable[int], raw_columns: Iterable[int]) -> None:
    """Refuse a product of margins that is too large, before its matrices are made."""
    _refuse_above(math.prod(coefficients), MAX_COEFFICIENTS, "coefficients")
    _refuse_above(math.prod(raw_columns), MAX_RAW_COLUMNS, "basis columns")


def check_grouped_size(raw_columns: int, other_raw_columns: int) -> None:
    """A grouped term needs a cross-product of each of its columns with each of the others."""
    _refuse_above(raw_columns, MAX_RAW_COLUMNS**2 // max(other_raw_columns, 10), "basis columns")


def _refuse_above(size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(f"This makes {size:,} {what}; a model can have {most:,}.")

"""How large a model may be."""

import math
from collections.abc import Iterable

from ...messages import InputError

MAX_COEFFICIENTS = 4000
MAX_RAW_COLUMNS = 8000


def check_size(coefficients: Iterable[int], raw_columns: Iterable[int]) -> None:
    """Refuse a product of margins that is too large, before its matrices are made."""
    if (size := math.prod(coefficients)) > MAX_COEFFICIENTS:
        raise InputError(
            f"This makes {size:,} coefficients; a model can have {MAX_COEFFICIENTS:,}."
        )
    if (size := math.prod(raw_columns)) > MAX_RAW_COLUMNS:
        raise InputError(
            f"This makes {size:,} basis columns; a model can have {MAX_RAW_COLUMNS:,}."
        )

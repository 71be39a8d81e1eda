"""What becomes of a factor's levels when copied code reads them from the user's own file."""

from collections.abc import Collection

import pandas as pd

from ...data.levels import PLAIN_NUMBER, level_codes, meaning_of
from ...runtime.messages import InputError, quoted


def levels_in_file(column: pd.Series) -> list[str]:
    """Its levels, unless two such as 5 and 05 would be read as one number."""
    levels = level_codes(column)[1]
    are_numbers = all(PLAIN_NUMBER.fullmatch(level) for level in levels)
    if are_numbers and len(set(map(meaning_of, levels))) < len(levels):
        raise InputError(
            f"Some levels of '{column.name}' are the same number, so code that reads your file "
            "would merge them. Rename them."
        )
    return levels


def level_read_as_gap(column: pd.Series, read_as_missing: Collection[str]) -> str:
    """The level, such as "NA", that any gap must then be. It is empty if there is none."""
    lost = [level for level in level_codes(column)[1] if level in read_as_missing]
    if len(lost) > 1 or (lost and column.isna().any()):
        raise InputError(
            f"Code that reads your file could not tell {quoted(lost)} from a gap in "
            f"'{column.name}'. Rename that level."
        )
    return "".join(lost)

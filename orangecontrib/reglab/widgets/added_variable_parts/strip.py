"""The values of λ in a strip of frames, as they are typed and stored."""

from collections.abc import Sequence

USUAL = (0.0, 0.3, 0.6, 1.0)
MOST_FRAMES = 6
RULE = (
    f"A strip takes 2 to {MOST_FRAMES} different values of λ from 0 to 1, such as 0, 0.1, 0.3, 1."
)


def is_strip(values: object) -> bool:
    if not isinstance(values, list) or not all(type(each) in (int, float) for each in values):
        return False
    are_distinct = len(set(values)) == len(values)
    return are_distinct and 2 <= len(values) <= MOST_FRAMES and all(0 <= v <= 1 for v in values)


def read(text: str) -> list[float] | None:
    """In rising order, or None if the text is no strip."""
    try:
        values = sorted({float(word) for word in text.replace(",", " ").replace(";", " ").split()})
    except ValueError:
        return None
    return values if is_strip(values) else None


def written(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)

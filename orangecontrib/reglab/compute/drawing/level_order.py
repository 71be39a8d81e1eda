"""Levels that have an order of their own, which no plot should change."""

import re
from collections.abc import Sequence

_CALENDARS = (
    "january february march april may june july august september october november december",
    "monday tuesday wednesday thursday friday saturday sunday",
)
_NUMBER = r"-?(?:\d[\d,]*(?:\.\d+)?(?:e[+-]?\d+)?|inf)"
# Such as 50-100, (50,100], $50k to $100k, <50, under 50 and 100+.
_RANGE = re.compile(
    rf"(?P<below><|≤|under|below|less than|up to)?(?:>|≥|over|above|more than)?=?[\s(\[$€£]*"
    rf"(?P<start>{_NUMBER})(?P<rest>.*)"
)
_SIGNS_OF_RANGE = re.compile(r"\d\s*k?\s*(?:[-–,+]|to|or|and)|[<>≤≥]|under|over|than|below|above")


def own_order(levels: Sequence[str]) -> list[int] | None:
    """The places of months, weekdays or ranges, from first to last. None for other levels."""
    names = [name.casefold().strip() for name in levels]
    keys = _in_calendar(names) or _starts_of_ranges(names)
    return None if keys is None else sorted(range(len(names)), key=keys.__getitem__)


def _in_calendar(names: list[str]) -> list[tuple[float, ...]] | None:
    for calendar in map(str.split, _CALENDARS):
        found = [
            [float(i) for i, whole in enumerate(calendar) if whole.startswith(name.rstrip("."))]
            for name in names
        ]
        if all(len(name) > 1 and len(own) == 1 for name, own in zip(names, found, strict=True)):
            places = [own[0] for own in found]
            # A week from Sunday, or a year from July, is in order already.
            turns = sum(a > b for a, b in zip(places, places[1:] + places[:1], strict=True))
            return [(place,) for place in (range(len(names)) if turns == 1 else places)]
    return None


def _starts_of_ranges(names: list[str]) -> list[tuple[float, ...]] | None:
    """One level may be no range, such as "unknown". It comes last."""
    matches = [_RANGE.fullmatch(name) for name in names]
    n_ranges = sum(bool(m and _SIGNS_OF_RANGE.search(m.string)) for m in matches)
    if n_ranges < max(len(names) / 2, 2) or matches.count(None) > 1:
        return None
    return [(_start(m), not m["below"]) if m else (float("inf"), 2) for m in matches]


def _start(match: re.Match[str]) -> float:
    # In (50,100] the comma parts two numbers, and in 1,500 it parts thousands.
    is_interval = match.string[0] in "(["
    return float(match["start"].split(",")[0] if is_interval else match["start"].replace(",", ""))

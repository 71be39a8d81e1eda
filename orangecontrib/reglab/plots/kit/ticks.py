"""Round numbers for an axis, as many as its length has room for."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

_GAP = 8  # pixels, at least, between two labels
_FEWEST = 3
_SHORT_AXIS = 320
# The digits that get a tick, and in every how many powers of ten.
_LOG_STEPS = (
    ((1, 1.5, 2, 3, 5, 7), 1),
    ((1, 2, 5), 1),
    ((1, 3), 1),
    *(((1,), every) for every in (1, 2, 3, 5, 10, 20, 50)),
)
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def tick_text(value: float, step: float, largest: float, length: float = math.inf) -> str:
    """Thousands are parted only from 10,000 on, so that a year is 2004. A short axis has 50k."""
    if length < _SHORT_AXIS and 10_000 <= largest < 1e9 and step >= 1000 and abs(value) > step / 2:
        return f"{value / 1e6:.6g}M" if step >= 1e5 and largest >= 1e6 else f"{value / 1e3:.6g}k"
    if largest >= 1e9 and step >= largest / 1000 and abs(value) > step / 2:
        power = 3 * int(math.log10(largest) // 3)
        return f"{value / 10.0**power:.6g}×10{str(power).translate(_RAISED)}"
    # Twelve digits, or 1000000.1 and 1000000.2 would get the same label.
    return f"{round(value / step) * step + 0.0:{',' if largest >= 10_000 else ''}.12g}"


def marks_apart(
    marks: Sequence[tuple[float, str]],
    low: float,
    high: float,
    length: float,
    size_of: Callable[[str], float],
) -> list[tuple[float, str]]:
    """As many of the first marks as have room between these positions, from low to high."""
    kept: list[tuple[float, str]] = []
    taken: list[tuple[float, float]] = []
    for position, label in marks:
        half = size_of(label) / 2
        # A label at an end is pushed inwards.
        middle = min(max((position - low) / (high - low) * length, half), length - half)
        is_free = all(abs(middle - other) >= half + reach + 6 for other, reach in taken)
        if low <= position <= high and is_free and 2 * half <= length:
            kept.append((position, label))
            taken.append((middle, half))
    return sorted(kept)


def round_ticks(
    low: float,
    high: float,
    length: float,
    size_of: Callable[[str], float],
    usual_distance: float,
    least_step: float = 0,
) -> tuple[float, list[float]]:
    """The step and the ticks. They lie closer than usual if there would be too few to read.

    `size_of` gives a label's extent along the axis, in the units of `length`.
    """
    found: tuple[float, list[float]] = (1.0, [])
    if not (math.isfinite(high - low) and high - low > 1e-300 and length > 0):
        return found
    largest = max(abs(low), abs(high))
    for step in _falling_steps(high - low):
        ticks = [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
        distance = step / (high - low) * length
        widest = max((size_of(tick_text(tick, step, largest, length)) for tick in ticks), default=0)
        is_crowded = len(ticks) > 1 and distance < widest + _GAP
        has_enough = len(found[1]) >= _FEWEST and distance < max(usual_distance, widest + 2 * _GAP)
        if is_crowded and step >= least_step:
            # One tick gives no scale, so the outer two of a finer step are better.
            # A label that would hang over an end of the axis is not drawn.
            overhang = widest / 2 * step / distance
            finer, coarser = (
                [tick for tick in own if low + overhang <= tick <= high - overhang]
                for own in (ticks, found[1])
            )
            if len(coarser) < 2 and distance * (len(finer) - 1) >= widest + _GAP:
                return step, [finer[0], finer[-1]]
        if is_crowded or has_enough or (step < least_step and found[1]):
            break
        found = step, ticks
    return found


def log_text(position: float, length: float = math.inf) -> str:
    value = float(f"{10**position:.3g}")
    if length < _SHORT_AXIS and 10_000 <= value < 1e9:
        return f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k"
    return f"{value:,.0f}" if 10_000 <= value < 1e12 else f"{value:g}"


def log_ticks(
    low: float, high: float, length: float, size_of: Callable[[str], float]
) -> list[float]:
    """Round numbers at their logarithms to base 10: the finest set whose labels keep apart."""
    if not (low < high and length > 0):
        return []
    powers = range(math.floor(max(low, -99)), math.ceil(min(high, 99)) + 1)
    for digits, every in _LOG_STEPS:
        ticks = (p + math.log10(digit) for p in powers if p % every == 0 for digit in digits)
        inside = [tick for tick in ticks if low <= tick <= high]
        sizes = [size_of(log_text(tick, length)) for tick in inside]
        gaps = (
            (second - first) / (high - low) * length - (sizes[index] + sizes[index + 1]) / 2
            for index, (first, second) in enumerate(itertools.pairwise(inside))
        )
        if min(gaps, default=math.inf) >= _GAP:
            return inside
    return []


def _falling_steps(span: float) -> Iterator[float]:
    top = math.floor(math.log10(span))
    for power in range(top, top - 3, -1):
        yield from (digit * 10.0**power for digit in (5, 2, 1))

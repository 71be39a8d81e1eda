"""What the statistics tell their user: refusals, and notices of repaired input."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral


class InputError(ValueError):
    """Input that cannot be used. The message is written for the person who gave it."""


class RepairWarning(UserWarning):
    """Input that was used after a repair, such as dropping its incomplete rows."""


# warnings.catch_warnings is global, so widgets that fit at the same time
# would collect each other's notices. A context variable is local to its thread.
_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notify(message: str) -> None:
    """Report a repair: to `collect_notices` if it is listening, else as a warning."""
    notices = _collected.get()
    if notices is None:
        warnings.warn(message, RepairWarning, stacklevel=3)
    elif message not in notices:
        notices.append(message)


@contextmanager
def collect_notices() -> Iterator[list[str]]:
    """Gather this thread's notices in a list, each once, in place of warnings."""
    notices: list[str] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def counted(count: int, noun: str) -> str:
    """'1 row', '2,500 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(names: Iterable[object], most: int = 5) -> str:
    """Names in quotes, cut short where the list would swamp a message."""
    texts = [f"'{name}'" for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def check_level(level: float) -> None:
    """Refuse a confidence level that is not a probability."""
    if not 0 < level < 1:
        raise InputError(f"The level must lie between 0 and 1, as 0.95 does, not {level}.")


def whole_number(value: object, what: str, least: int, most: int | None = None) -> int:
    """Refuse what is not a whole number within these limits."""
    if isinstance(value, Integral) and least <= int(value) and (most is None or int(value) <= most):
        return int(value)
    limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{what} must be a whole number {limits}, not {value!r}.")

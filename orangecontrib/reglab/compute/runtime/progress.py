"""Progress and cancellation, without a callback in every signature.

Long loops call `checkpoint`. Whoever started the work may listen with `watch`,
and stops it by raising `Cancelled` from the listener.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[float], None]

_listener: ContextVar[Listener] = ContextVar("progress", default=lambda fraction: None)


_announcer: ContextVar[Callable[[str], None]] = ContextVar("activity", default=lambda name: None)


class Cancelled(BaseException):
    """Stops the work. Not an Exception, so that no library's handler swallows it."""


def checkpoint(fraction: float = 0.0) -> None:
    """Say how much of the current stage is done, and give way to a cancellation."""
    _listener.get()(fraction)


def announce(activity: str) -> None:
    """Say in a few words what is being done, from now until the next such call."""
    _announcer.get()(activity)


@contextmanager
def hear(listener: Callable[[str], None]) -> Iterator[None]:
    """Send what this thread announces to `listener`."""
    token = _announcer.set(listener)
    try:
        yield
    finally:
        _announcer.reset(token)


def announcing(activity: str) -> AbstractContextManager[None]:
    """Announce this, and nothing that is announced inside the block."""
    announce(activity)
    return hear(lambda inner: None)


@contextmanager
def watch(listener: Listener) -> Iterator[None]:
    """Send this thread's checkpoints to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def also_watch(listener: Listener) -> AbstractContextManager[None]:
    """Send the checkpoints to `listener`, after whoever listens already."""
    outer = _listener.get()

    def both(fraction: float) -> None:
        outer(fraction)
        listener(fraction)

    return watch(both)


def stage(start: float, stop: float) -> AbstractContextManager[None]:
    """Map the checkpoints inside the block to this part of the enclosing stage."""
    outer = _listener.get()
    return watch(lambda fraction: outer(start + fraction * (stop - start)))


def step_of(index: int, count: int) -> AbstractContextManager[None]:
    """The stage of one among `count` equal steps."""
    return stage(index / count, (index + 1) / count)


def batches(length: int, size: int) -> Iterator[slice]:
    """Cut `range(length)` into slices, with a checkpoint before each."""
    size = max(size, 1)
    for start in range(0, length, size):
        checkpoint(start / length)
        yield slice(start, min(start + size, length))

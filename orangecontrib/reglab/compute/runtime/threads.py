"""Sharing the cores: our own threads, and keeping the linear algebra libraries out of their way."""

import contextvars
import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4
_lock = threading.Lock()
_limit = ExitStack()
_users = 0
_is_alone = contextvars.ContextVar("keeps to one thread", default=False)


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """NumPy and SciPy each bring a BLAS whose idle threads spin, and starve our passes over rows.

    The limit is the whole process's, so it ends with the last of the fits that overlap.
    """
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_held_by_own_thread())
        _users += 1
    try:
        with _blas_limit():  # Some libraries keep a limit for each thread.
            yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


def _blas_limit() -> AbstractContextManager[object]:
    return _controller().limit(limits=1, user_api="blas")


@contextmanager
def _held_by_own_thread() -> Iterator[None]:
    """Hold the limit in a thread of its own, since only the thread that set it may lift it."""
    with ThreadPoolExecutor(1) as keeper:
        limit = ExitStack()
        keeper.submit(lambda: limit.enter_context(_blas_limit())).result()
        try:
            yield
        finally:
            keeper.submit(limit.close).result()


@contextmanager
def one_thread() -> Iterator[None]:
    """Inside this block `in_threads` starts none, since whoever called has shared the cores out."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order. Unlike `in_parallel`, it always stays on this machine.

    As in a plain loop, an error or a cancellation keeps the later items from starting.
    """
    workers = min(os.cpu_count() or 1, _MOST_THREADS, len(items))
    if workers < 2 or _is_alone.get():
        return [work(item) for item in items]

    failed_places: list[int] = []

    def alone(place: int) -> Result:
        if any(failed < place for failed in failed_places):
            raise CancelledError  # Nobody sees it, since the earlier error is raised first.
        try:
            with one_thread():
                return work(items[place])
        except BaseException:
            failed_places.append(place)
            raise

    with ThreadPoolExecutor(workers) as pool:
        # Each in a copy of this context, so that checkpoints reach whoever may cancel.
        futures = [
            pool.submit(contextvars.copy_context().run, alone, place) for place in range(len(items))
        ]
        return [future.result() for future in futures]

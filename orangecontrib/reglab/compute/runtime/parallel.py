"""Spreading independent pieces of work with joblib: over the cores, or over a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

import joblib

from .messages import collect_notices, notify
from .progress import announcing, batches, step_of

Piece = TypeVar("Piece")
Result = TypeVar("Result")

# Each running piece may hold a few vectors as long as the data.
_MOST_THREADS = 4
# joblib looks for results this often, so it would only slow a batch that takes less.
_POLLING_SECONDS = 0.01
# joblib's own configuration holds for one thread, and each widget computes on another.
_clients: list[Any] = []


@contextmanager
def on_cluster(client: Any) -> Iterator[None]:
    """Inside this block, send the work of every thread to a Dask cluster.

    Parameters
    ----------
    client : distributed.Client
        The cluster's client.

    Returns
    -------
    context manager
    """
    _clients.append(client)
    try:
        yield
    finally:
        _clients.remove(client)


def in_parallel(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
    """The results in order. Keep the pieces short: a cancellation waits for those under way."""
    if len(pieces) == 1:
        yield work(pieces[0])
        return
    parallel, n_workers = _parallel()
    is_brief = False
    with parallel:
        for batch in batches(len(pieces), 2 * n_workers):
            # With no arguments, joblib leaves nothing on a worker that its death could lose.
            calls = [partial(_run, work, piece) for piece in pieces[batch]]
            if is_brief:
                done = [call() for call in calls]
            else:
                done = parallel(joblib.delayed(call)() for call in calls)
            is_brief = not _clients and sum(seconds for *_, seconds in done) < _POLLING_SECONDS
            for result, notices, _ in done:
                for notice in notices:
                    notify(notice)
                yield result


def on_workers(
    work: Callable[[Piece], Result], pieces: Sequence[Piece], name: str
) -> Iterator[Result]:
    """The same for long pieces that use all the cores: with no cluster, they take turns.

    `name` is what a piece is called where the progress is shown.
    """
    if _clients:
        yield from in_parallel(work, pieces)
        return
    for place, piece in enumerate(pieces):
        counting = (
            announcing(f"{name} {place + 1} of {len(pieces)}") if len(pieces) > 1 else nullcontext()
        )
        with step_of(place, len(pieces)), counting:
            result = work(piece)
        yield result


spread = in_parallel  # Programs written against the first release use this name.


def in_pieces(items: Sequence[Piece], size: int) -> list[Sequence[Piece]]:
    """The items cut into runs of this size, of which the last may be shorter."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def _parallel() -> tuple[joblib.Parallel, int]:
    if not _clients:
        n_workers = min(joblib.cpu_count(), _MOST_THREADS)
        return joblib.Parallel(n_workers, prefer="threads"), n_workers
    with joblib.parallel_config("dask", client=_clients[-1]):
        return joblib.Parallel(-1), 2 * max(sum(_clients[-1].nthreads().values()), 1)


def _run(work: Callable[[Piece], Result], piece: Piece) -> tuple[Result, list[str], float]:
    start = time.thread_time()
    with collect_notices() as notices:
        return work(piece), notices, time.thread_time() - start

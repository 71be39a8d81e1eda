"""Spreading independent pieces of work over the cores with joblib."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import joblib

from .messages import collect_notices, notify
from .progress import batches, stage

Piece = TypeVar("Piece")
Result = TypeVar("Result")

# Each running piece may hold a few vectors as long as the data.
_MOST_THREADS = 4


def spread(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
    """The results in order. Keep the pieces short: a cancellation waits for those under way."""
    if len(pieces) == 1:
        with stage(0, 1):
            result = work(pieces[0])
        yield result
        return
    workers = min(joblib.cpu_count(), _MOST_THREADS)
    with joblib.Parallel(workers, prefer="threads") as parallel:
        for batch in batches(len(pieces), 2 * workers):
            calls = (joblib.delayed(_with_notices)(work, piece) for piece in pieces[batch])
            for result, notices in parallel(calls):
                for notice in notices:
                    notify(notice)
                yield result


def _with_notices(work: Callable[[Piece], Result], piece: Piece) -> tuple[Result, list[str]]:
    with collect_notices() as notices:
        return work(piece), notices

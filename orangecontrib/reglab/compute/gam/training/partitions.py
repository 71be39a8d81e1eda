"""Running a function on each of Dask's partitions, and keeping results where they were made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import dask
import dask.threaded

from ...messages import collect_notices
from ...progress import checkpoint
from ...threads import one_thread

Content = TypeVar("Content")
Result = TypeVar("Result")

_FEWEST_AT_ONCE = 32
_AT_ONCE_FOR_A_THREAD = 4
# Dask moves results to disk once they fill 60% of a worker's memory.
_SHARE_OF_MEMORY = 0.5
_ROOM_WITHOUT_CLUSTER = 1e9


@dataclass(frozen=True)
class Partitions(Generic[Content]):
    """Dask's delayed values, the bytes that may be kept of them, and how many to run at once."""

    parts: Sequence[Any]
    room: float
    at_once: int

    @classmethod
    def of(cls, frame: Any) -> "Partitions[Any]":
        """Those of a Dask DataFrame, on the scheduler that Dask is now set to."""
        scheduler = dask.base.get_scheduler()
        client: Any = getattr(scheduler, "__self__", None)
        if hasattr(client, "nthreads"):
            workers = client.run(_memory_and_threads, on_error="ignore").values()
            room = _SHARE_OF_MEMORY * sum(memory for memory, _ in workers)
            at_once = _AT_ONCE_FOR_A_THREAD * sum(threads for _, threads in workers)
            return cls(frame.to_delayed(), room, max(at_once, _FEWEST_AT_ONCE))
        # A pool of processes would be sent whatever is kept, again for each pass.
        shares_memory = scheduler in (None, dask.threaded.get, dask.local.get_sync)
        room = _ROOM_WITHOUT_CLUSTER if shares_memory else 0
        return cls(frame.to_delayed(), room, _FEWEST_AT_ONCE)

    def each(self, function: Callable[[Content], Result]) -> Iterator[Result]:
        """The results in order, a few at a time so that they never pile up."""
        for wave in self.waves(self.at_once):
            checkpoint()
            yield from dask.compute(*wave._tasks(partial(_quietly, function)))

    def waves(self, size: int) -> Iterator["Partitions[Content]"]:
        """Runs of this many partitions."""
        for start in range(0, len(self.parts), size):
            yield replace(self, parts=self.parts[start : start + size])

    def changed(self, change: Callable[[Content], Result], n_bytes: float) -> "Partitions[Result]":
        """Kept on the workers if there is room for `n_bytes` in all, or else made for each pass.

        Dask makes a kept part again if its worker dies, and frees it once nothing here holds it.
        """
        n_bytes_each = int(n_bytes / len(self.parts))
        parts = self._tasks(partial(_boxed, change, n_bytes_each))
        if n_bytes > self.room:
            return Partitions(parts, self.room, self.at_once)
        return Partitions(dask.persist(*parts), self.room - n_bytes, self.at_once)

    def _tasks(self, function: Callable[[Any], Any]) -> list[Any]:
        task = dask.delayed(function, name="reglab", pure=False)
        return [task(part) for part in self.parts]


class _Box:
    """Dask does not look inside it, and learns from its size not to move it between workers."""

    def __init__(self, content: Any, n_bytes: int) -> None:
        self.content = content
        self._n_bytes = n_bytes

    def __sizeof__(self) -> int:
        return self._n_bytes


def _boxed(change: Callable[[Any], Any], n_bytes: int, part: Any) -> _Box:
    return _Box(_quietly(change, part), n_bytes)


def _quietly(function: Callable[[Any], Result], part: Any) -> Result:
    """The sample has given any notices already, and Dask shares out the cores."""
    with collect_notices(), one_thread():
        return function(part.content if isinstance(part, _Box) else part)


def _memory_and_threads(dask_worker: Any) -> tuple[int, int]:
    from distributed.system import MEMORY_LIMIT

    return dask_worker.memory_manager.memory_limit or MEMORY_LIMIT, dask_worker.state.nthreads

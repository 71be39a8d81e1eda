"""Running a function on each of Dask's partitions, and keeping results where they were made."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, Generic, TypeVar

import cloudpickle
import dask
import dask.threaded
import numpy as np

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
# Blocks just too small for the C library to map one by one, and enough of them for 16 MB.
_BLOCK_BYTES, _N_BLOCKS = 120_000, 140


@dataclass(frozen=True)
class Partitions(Generic[Content]):
    """Dask's delayed values, the bytes that may be kept of them, and how many to run at once."""

    parts: Sequence[Any]
    room: float
    at_once: int
    client: Any = None  # of a cluster
    threads: dict[str, int] = field(default_factory=dict)  # of each of its workers

    @classmethod
    def of(cls, frame: Any) -> "Partitions[Any]":
        """Those of a Dask DataFrame, on the scheduler that Dask is now set to."""
        scheduler = dask.base.get_scheduler()
        client: Any = getattr(scheduler, "__self__", None)
        if hasattr(client, "nthreads"):
            workers = client.run(_memory_and_threads, on_error="ignore")
            room = _SHARE_OF_MEMORY * sum(memory for memory, _ in workers.values())
            threads = {address: count for address, (_, count) in workers.items()}
            at_once = max(_AT_ONCE_FOR_A_THREAD * sum(threads.values()), _FEWEST_AT_ONCE)
            return cls(frame.to_delayed(), room, at_once, client, threads)
        # A pool of processes would be sent whatever is kept, again for each pass.
        shares_memory = scheduler in (None, dask.threaded.get, dask.local.get_sync)
        room = _ROOM_WITHOUT_CLUSTER if shares_memory else 0
        return cls(frame.to_delayed(), room, _FEWEST_AT_ONCE)

    def each(self, function: Callable[[Content], Result]) -> Iterator[Result]:
        """The results in order, a few at a time so that they never pile up."""
        for wave in self.waves(self.at_once):
            checkpoint()
            groups = wave._groups()
            computed = wave._computed(partial(_of_each, function), groups)
            results = dict(zip(chain(*groups), chain(*computed), strict=True))
            yield from (results[place] for place in range(len(wave.parts)))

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
            return replace(self, parts=parts)  # type: ignore[return-value]
        kept = dask.persist(*parts)
        return replace(self, parts=kept, room=self.room - n_bytes)  # type: ignore[return-value]

    def _groups(self) -> list[list[int]]:
        """The places of the parts for each task.

        A task costs the scheduler some milliseconds, so the parts that a worker holds get only one
        for each of its threads.
        """
        futures = self._futures
        if not futures:
            return [[place] for place in range(len(self.parts))]
        # Nobody holds a part until it is made. Dask's `wait` would need a default client.
        for future in futures:
            if not future.done():
                future.exception()  # This waits, and leaves any error for the pass to raise.
        # Asked at each pass, since parts move when a worker comes or goes.
        holders = self.client.who_has(futures)
        groups = []
        held = defaultdict(list)
        for place, part in enumerate(self.parts):
            if holders.get(part.key):
                held[min(holders[part.key])].append(place)
            else:
                groups.append([place])
        for worker, places in held.items():
            count = min(self.threads.get(worker, len(places)), len(places))
            groups += [places[start::count] for start in range(count)]
        return groups

    def _computed(self, function: Callable[[Any], Any], groups: list[list[int]]) -> Sequence[Any]:
        """The function of each group's list of parts."""
        if futures := self._futures:  # They need no graph, which is slow to make and to send.
            lists = [[futures[place] for place in group] for group in groups]
            # In one message. As bytes, the function is not pickled again for each task and hop.
            call = partial(_call_pickled, cloudpickle.dumps(function))
            return self.client.gather(self.client.map(call, lists, pure=False))
        lists = [[self.parts[place] for place in group] for group in groups]
        return dask.compute(*replace(self, parts=lists)._tasks(function))

    @cached_property
    def _futures(self) -> list[Any]:
        """One for each part, if a cluster keeps them all. Otherwise none."""
        if self.client is None:
            return []
        from distributed import futures_of

        by_key = {future.key: future for future in futures_of(list(self.parts))}
        is_kept = all(part.key in by_key for part in self.parts)
        return [by_key[part.key] for part in self.parts] if is_kept else []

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


def _call_pickled(function: bytes, parts: Sequence[Any]) -> Any:
    return cloudpickle.loads(function)(parts)


def _of_each(function: Callable[[Any], Result], parts: Sequence[Any]) -> list[Result]:
    with _reusing_memory():
        return [_quietly(function, part) for part in parts]


@contextmanager
def _reusing_memory() -> Iterator[None]:
    """Leave a gap in the heap, below a block in use, for the short-lived arrays of a pass.

    Dask sets its workers to hand free memory at the top of the heap straight back to the system.
    Each such array would then wait for new pages, which can take a quarter of a pass.
    """
    blocks = [np.empty(_BLOCK_BYTES, dtype=np.uint8) for _ in range(_N_BLOCKS)]
    blocks = [max(blocks, key=lambda block: block.ctypes.data)]
    yield


def _quietly(function: Callable[[Any], Result], part: Any) -> Result:
    """The sample has given any notices already, and Dask shares out the cores."""
    with collect_notices(), one_thread():
        return function(part.content if isinstance(part, _Box) else part)


def _memory_and_threads(dask_worker: Any) -> tuple[int, int]:
    from distributed.system import MEMORY_LIMIT

    return dask_worker.memory_manager.memory_limit or MEMORY_LIMIT, dask_worker.state.nthreads
